"""The order of the search: explore on a few periods, polish on more, and check the result on many."""

from collections.abc import Iterator
from contextlib import contextmanager

from sim.campaign.refine.descent import descend
from sim.campaign.refine.exploring import Explorer
from sim.campaign.refine.judge import Judge
from sim.campaign.refine.lever import Kind, Point
from sim.campaign.refine.periods import polishing_count
from sim.campaign.refine.work import OutOfWork

# All of these are assumed. Steps are shares of a lever's size, and gains are in units of `Judge.money`.
# The first four are the shares of the work by which each stage ends.
_QUICK_POLICIES_SHARE = 0.4
_FIRST_PERIODS_SHARE = 0.55
_EXPLORING_SHARE = 0.78
_LAST_MENDING_SHARE = 1.4
_FINALISTS = 5
_POLISHING_STEP = 0.05
_POLISHING_ROUNDS = 3
_POLISHES = 4
_LAST_CHECKS = 3
_WORTH_A_CHECK = 5e-4
_JUMP = 0.002
_PAST_A_JUMP = (1.03, 1.08)  # times a battery's size


class Search:
    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.ran_out_of_work = False

    def run(self, start: Point, work_allowed: float) -> Point:
        """The best point that was checked."""
        judge = self.judge
        self._done_before = judge.work.done
        self._work_allowed = work_allowed
        judge.calibrate(start)
        self._explore(start)
        with self._until(1.0):
            self._polish()
        self._check_the_last_findings()
        self._get_past_jumps(judge.winner())
        judge.check(start)
        return judge.winner()

    @contextmanager
    def _until(self, share: float) -> Iterator[None]:
        """The stage ends when this share of the work is done."""
        try:
            with self.judge.work.until(self._done_before + share * self._work_allowed):
                yield
        except OutOfWork:
            self.ran_out_of_work = True

    def _explore(self, start: Point) -> None:
        judge = self.judge
        explorer = Explorer(judge)
        if explorer.has_slow_policies(start):
            with self._until(_QUICK_POLICIES_SHARE):
                explorer.explore_quick_policies(start)
        will_deepen = self._polishing_periods(start) > len(judge.rough_periods)
        with self._until(_FIRST_PERIODS_SHARE if will_deepen else _EXPLORING_SHARE):
            explorer.explore(start)
        judge.calibrate_by_checks()
        periods = self._polishing_periods(judge.lead().point)
        if periods > len(judge.rough_periods):
            judge.choose_periods(periods, self._finalists())
        if will_deepen or self.ran_out_of_work:
            self.ran_out_of_work = False
            with self._until(_EXPLORING_SHARE):
                explorer.explore_on()

    def _polishing_periods(self, point: Point) -> int:
        scorer = self.judge.scorer
        return polishing_count(scorer.inputs, scorer.simulations, self.judge.levers.plan(point))

    def _finalists(self) -> list[Point]:
        """The best point of each of the best few settings of the counts and policies."""
        levers = self.judge.levers.all
        best: dict[Point, Point] = {}
        for mark in [self.judge.lead(), *self.judge.ranking()]:
            layout = tuple(value for lever, value in zip(levers, mark.point, strict=True) if lever.kind != Kind.SIZE)
            best.setdefault(layout, mark.point)
        return list(best.values())[:_FINALISTS]

    def _polish(self) -> None:
        """Each check tells the rough periods more exactly where the margin lies."""
        judge = self.judge
        best = judge.lead()
        for _ in range(_POLISHES):
            judge.check(best.point)
            checked = judge.mark(best.point)
            descend(judge, judge.lead(), _POLISHING_STEP, _POLISHING_ROUNDS)
            best = judge.best()
            is_settled = checked.is_feasible and best.merit < checked.merit + _WORTH_A_CHECK
            if is_settled or best.point in judge.checked:
                return

    def _check_the_last_findings(self) -> None:
        """To hand in a plan that is known to be safe is worth more than the limit on the work."""
        judge = self.judge
        if not judge.checked:
            judge.check(judge.lead().point)
        for _ in range(_LAST_CHECKS):
            best = judge.lead()
            winner = judge.winner()
            if judge.is_safe(winner) and best.promise < judge.mark(winner).worth + _WORTH_A_CHECK:
                return
            if not best.is_feasible:
                with self._until(_LAST_MENDING_SHARE):
                    best = descend(judge, best, 2 * _POLISHING_STEP, rounds=1)
            if best.point in judge.checked:
                return
            judge.check(best.point)

    def _get_past_jumps(self, point: Point) -> None:
        """A battery that just saves a replacement in the rough periods needs one more in many others."""
        judge = self.judge
        levers = judge.levers
        replacements = judge.scorer.replacement_costs(levers.plan(point), judge.check_periods(point))
        if replacements.mean() - replacements.min() > _JUMP * judge.money:
            batteries = [place for site in levers.sites for place in levers.find(site, "battery_kwh")]
            for factor in _PAST_A_JUMP:
                judge.check(levers.moved(point, {place: factor * point[place] for place in batteries}))
