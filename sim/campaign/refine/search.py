"""The order of the search: explore on a few periods, polish on more, and check the result on many."""

from collections.abc import Iterator
from contextlib import contextmanager

from sim.campaign.refine.descent import SMALL_GAIN, descend
from sim.campaign.refine.exploring import Explorer
from sim.campaign.refine.judge import Judge, Mark
from sim.campaign.refine.levers import Kind, Point
from sim.campaign.refine.work import OutOfWork

# All of these are assumed. Steps are shares of a lever's size, and gains are in units of `Judge.money`.
_QUICK_POLICIES_SHARE = 0.45  # of the work, by which the slow policies get their turn
_EXPLORING_SHARE = 0.7
_FINALISTS = 5
_POLISHING_STEP = 0.05
_POLISHING_ROUNDS = 3
_POLISHES = 4
_LAST_CHECKS = 2
_PAST_A_JUMP = (1.03, 1.08)  # times a battery's size


class Search:
    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.ran_out_of_work = False

    def run(self, start: Point, work_allowed: float) -> Point:
        """The best point that was checked."""
        judge = self.judge
        done_before = judge.work.done
        judge.calibrate(start)
        explorer = Explorer(judge)
        if explorer.has_slow_policies(start):
            with self._until(done_before + _QUICK_POLICIES_SHARE * work_allowed):
                explorer.explore_quick_policies(start)
        with self._until(done_before + _EXPLORING_SHARE * work_allowed):
            explorer.explore(start)
        judge.deepen([mark.point for mark in self._finalists()])
        with self._until(done_before + work_allowed):
            self._polish()
        self._check_the_last_findings()
        if not judge.is_safe(judge.winner()) or judge.mark(start).rank <= judge.mark(judge.winner()).rank:
            judge.check(start)
        return judge.winner()

    @contextmanager
    def _until(self, work_done: float) -> Iterator[None]:
        try:
            with self.judge.work.until(work_done):
                yield
        except OutOfWork:
            self.ran_out_of_work = True

    def _finalists(self) -> list[Mark]:
        """The best point of each of the best few settings of the counts and policies."""
        levers = self.judge.levers.all
        best: dict[Point, Mark] = {}
        for mark in self.judge.ranking():
            layout = tuple(value for lever, value in zip(levers, mark.point, strict=True) if lever.kind != Kind.SIZE)
            best.setdefault(layout, mark)
        return list(best.values())[:_FINALISTS]

    def _polish(self) -> None:
        """Each check tells the rough periods more exactly where the margin lies."""
        judge = self.judge
        best = judge.best()
        for _ in range(_POLISHES):
            judge.check(best.point)
            checked = judge.mark(best.point)
            start = min(judge.best(), checked, key=lambda mark: -mark.merit if not checked.is_feasible else mark.rank)
            descend(judge, start, _POLISHING_STEP, _POLISHING_ROUNDS)
            best = judge.best()
            is_settled = checked.is_feasible and best.merit < checked.merit + 2 * SMALL_GAIN
            if is_settled or best.point in judge.checked:
                return

    def _check_the_last_findings(self) -> None:
        """These are worth more than the limit on the work."""
        judge = self.judge
        for _ in range(_LAST_CHECKS):
            best = judge.best()
            if best.point in judge.checked:
                break
            if judge.checked and judge.is_safe(judge.winner()):
                if best.merit < judge.mark(judge.winner()).worth + 2 * SMALL_GAIN:
                    break
            judge.check(best.point)
        winner = judge.winner()
        if not judge.is_safe(winner):
            judge.check(winner)
            judge.check(descend(judge, judge.mark(winner), _POLISHING_STEP, 1).point)
        self._get_past_jumps(judge.winner())

    def _get_past_jumps(self, point: Point) -> None:
        """A battery that just saves a replacement in the rough periods needs one more in many others."""
        judge = self.judge
        for place in judge.batteries_at_a_jump(point):
            for factor in _PAST_A_JUMP:
                judge.check(judge.levers.moved(point, {place: factor * point[place]}))
