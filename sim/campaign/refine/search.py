"""The order of the search: descend, leap, descend again, and check the result on many periods."""

from collections.abc import Iterator
from contextlib import contextmanager

from sim.campaign.refine.combine import Move
from sim.campaign.refine.descent import SMALL_GAIN, descend, fit
from sim.campaign.refine.judge import Judge, Mark
from sim.campaign.refine.leaps import Leap, leaps
from sim.campaign.refine.levers import Point
from sim.campaign.refine.probes import levers_in_play, probe
from sim.campaign.refine.work import OutOfWork

# All of these are assumed. Steps are shares of a lever's size, and gains are in units of `Judge.money`.
_FIRST_STEP = 0.25
_FIRST_ROUNDS = 8
_WIDE_STEPS = (0.08, 0.4)  # at which the levers are measured for the leaps
_FOLLOWED_LEAPS = 3
_FOLLOWING_STEP = 0.15
_FOLLOWING_ROUNDS = 2
_HOPELESS = 0.03  # a leap that promises this much less than the best is not followed
_WORTHWHILE = 5e-4
_POLISHING_STEP = 0.04
_POLISHING_ROUNDS = 4
_POLISHES = 5
_EXPLORING_SHARE = 0.78  # of the search's work


class Search:
    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.ran_out_of_work = False
        self._followed: set[Point] = set()

    def run(self, start: Point, work_allowed: float) -> Point:
        """The best point that was checked."""
        judge = self.judge
        done_before = judge.work.done
        judge.check(start)
        with self._until(done_before + _EXPLORING_SHARE * work_allowed):
            self._explore(start)
        with self._until(done_before + work_allowed):
            self._polish()
        self._make_safe()
        return judge.winner()

    @contextmanager
    def _until(self, work_done: float) -> Iterator[None]:
        try:
            with self.judge.work.until(work_done):
                yield
        except OutOfWork:
            self.ran_out_of_work = True

    def _explore(self, start: Point) -> None:
        judge = self.judge
        best = descend(judge, judge.mark(start), _FIRST_STEP, _FIRST_ROUNDS)
        while True:
            judge.check(best.point)
            best = descend(
                judge, judge.best(), _POLISHING_STEP, _POLISHING_ROUNDS if not judge.best().is_feasible else 1
            )
            self._leap_from(best)
            found = judge.best()
            if found.rank[:2] == best.rank[:2] and found.merit < best.merit + _WORTHWHILE:
                return
            best = descend(judge, found, _FOLLOWING_STEP, _FIRST_ROUNDS)

    def _leap_from(self, centre: Mark) -> None:
        """Every leap is fitted with the moves that are known from the centre. The most hopeful get their own."""
        judge = self.judge
        moves = probe(judge, centre, dict.fromkeys(levers_in_play(judge.levers, centre.point), _WIDE_STEPS))
        hopes: dict[object, tuple[float, Leap, Mark]] = {}
        for site in judge.levers.sites:
            for hope, leap, mark in self._fitted_leaps(centre, site, moves):
                if leap.family not in hopes or hope > hopes[leap.family][0]:
                    hopes[leap.family] = hope, leap, mark
        ranked = sorted(hopes.values(), key=lambda hope: -hope[0])
        ranked = [hope for hope in ranked if hope[2].point not in self._followed]
        for number, (hope, leap, mark) in enumerate(ranked):
            best = judge.best()
            if number >= _FOLLOWED_LEAPS and not leap.changes_the_rules:
                continue
            if hope < best.merit - _HOPELESS * (3 if leap.changes_the_rules else 1):
                continue
            self._followed.add(mark.point)
            held = [
                place
                for place in leap.held
                if not leap.changes_the_rules and judge.levers.all[place].kind.value != "size"
            ]
            step = _FIRST_STEP * 1.5 if leap.changes_the_rules else _FOLLOWING_STEP
            descend(judge, mark, step, _FOLLOWING_ROUNDS, held)

    def _fitted_leaps(self, centre: Mark, site: str, moves: list[Move]) -> Iterator[tuple[float, Leap, Mark]]:
        judge = self.judge
        found = list(leaps(judge.levers, centre.point, site))
        for leap, mark in zip(found, judge.marks([leap.point for leap in found]), strict=True):
            fitted = fit(judge, mark, moves, leap.held, to_beat=centre.merit - _HOPELESS / 3)
            yield fitted.hope, leap, fitted.best

    def _polish(self) -> None:
        """Each check tells the rough periods more exactly where the margin lies."""
        judge = self.judge
        best = judge.best()
        for _ in range(_POLISHES):
            judge.check(best.point)
            checked = judge.mark(best.point)
            best = descend(judge, judge.best(), _POLISHING_STEP, _POLISHING_ROUNDS)
            is_settled = checked.is_feasible and best.merit < checked.merit + SMALL_GAIN
            if is_settled or best.point in judge.checked:
                return

    def _make_safe(self) -> None:
        """Whatever the work, the last findings are checked."""
        judge = self.judge
        for _ in range(2):
            best = judge.best()
            winner = judge.winner()
            if best.point in judge.checked or (
                judge.is_safe(winner) and best.merit < judge.mark(winner).worth + _WORTHWHILE
            ):
                return
            judge.check(best.point)
