"""Which of two points is better: roughly on a few periods, or for certain on many."""

import operator
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from sim.campaign.refine.lever import Point
from sim.campaign.refine.levers import Levers
from sim.campaign.refine.limits import Limits
from sim.campaign.refine.marks import MISS_PRICE, Calibration, Mark, violation
from sim.campaign.refine.periods import calibration_count, check_count, exploring_count, most_typical
from sim.campaign.refine.scores import Score, Scorer

# All of these are assumed.
_BLIND = 0.4  # rough periods that show less than this share of a miss cannot steer by it
_MOST_ADDED_PERIODS = 3
_KEPT_POINTS = 4  # when the rough periods change


class _Best(NamedTuple):
    mark: Mark
    points: int  # that it is the best of
    basis: tuple[object, ...]  # all that a mark depends on


class Judge:
    def __init__(self, levers: Levers, limits: Limits, scorer: Scorer, minimises_capex: bool = False) -> None:
        self.levers = levers
        self.limits = limits
        self.scorer = scorer
        self.work = scorer.simulations.work
        self.rough_periods = list(range(exploring_count(scorer.inputs, scorer.simulations)))
        self.calibration = Calibration()
        self.is_a_shortfall = [bound.is_a_shortfall for bound in scorer.bounds]
        self.tolerated: np.ndarray | float = 0.0  # excess that counts as none, where no plan is safe
        self.checked: dict[Point, Score] = {}
        self.money = 1.0  # the order of the plan's NPV or investment
        self._minimises_capex = minimises_capex
        self._calibrated_at = levers.start
        self._added_periods = 0
        self._calibrates_by_checks = False
        self._rough: dict[Point, tuple[Score, np.ndarray]] = {}
        self._best: _Best | None = None

    def mark(self, point: Point) -> Mark:
        return self.marks([point])[0]

    def marks(self, points: Sequence[Point]) -> list[Mark]:
        new = [point for point in dict.fromkeys(points) if point not in self._rough]
        scores = self.scorer.scores([self.levers.plan(point) for point in new], self.rough_periods)
        for point, score in zip(new, scores, strict=True):
            self._rough[point] = score, self.limits.excess(point)
        return [self._mark(point) for point in points]

    def _mark(self, point: Point) -> Mark:
        score, limits = self._rough[point]
        targets = self.calibration.slope * score.safe_excess + self.calibration.shift - self.tolerated
        return Mark(point, self._worth(point, score.worths) / self.money, limits, targets)

    def _worth(self, point: Point, worths: np.ndarray) -> float:
        return -self.limits.capex(point) if self._minimises_capex else self.scorer.worth(worths)

    def ranking(self) -> list[Mark]:
        """All that it has seen on the present rough periods, the best first."""
        return sorted(map(self._mark, self._rough), key=lambda mark: mark.rank)

    def best(self) -> Mark:
        """The first of `ranking`. Only the points that are new since the last call are looked at."""
        basis = self._rough, self.calibration, self.tolerated, self.money
        known = self._best
        if known is not None and not all(map(operator.is_, basis, known.basis)):
            known = None
        new = map(self._mark, islice(self._rough, known.points if known else 0, None))
        best = min(chain([known.mark] if known else [], new), key=lambda mark: mark.rank)
        self._best = _Best(best, len(self._rough), basis)
        return best

    def best_with_slack(self, slack: np.ndarray | float) -> Point:
        """If each bound allowed this much more excess."""
        marks = [replace(mark, targets=mark.targets - slack) for mark in self.ranking()]
        return min(marks, key=lambda mark: mark.rank).point

    def lead(self) -> Mark:
        """The best, unless the point of the last calibration has only just fallen outside a target."""
        best = self.best()
        calibrated = self.mark(self._calibrated_at)
        return calibrated if calibrated.promise > best.promise and not violation(calibrated.limits) else best

    def check_periods(self, point: Point) -> range:
        return range(check_count(self.scorer.inputs, self.scorer.simulations, self.levers.plan(point)))

    def check(self, point: Point) -> Score:
        """Simulate a point on many periods, and calibrate on it."""
        score = self._checked_score(point)
        self._calibrate_on(point, score)
        return score

    def _checked_score(self, point: Point) -> Score:
        if point not in self.checked:
            periods = self.check_periods(point)
            (self.checked[point],) = self.scorer.scores([self.levers.plan(point)], periods, len(periods))
        return self.checked[point]

    def calibrate(self, point: Point) -> None:
        """The same on fewer periods, which is enough to steer by."""
        self._calibrate_on(point, self._calibration_score(point))

    def calibrate_by_checks(self) -> None:
        """From now on, since the search is nearly done and must know exactly where the margin lies."""
        self._calibrates_by_checks = True

    def _calibration_score(self, point: Point) -> Score:
        if point in self.checked or self._calibrates_by_checks:
            return self._checked_score(point)
        periods = len(self.check_periods(point))
        return self.scorer.scores([self.levers.plan(point)], range(calibration_count(periods)), periods)[0]

    def choose_periods(self, count: int, points: Sequence[Point], afresh: bool = False) -> None:
        """Go on with the periods that are most typical for the first of these points. The others are carried over."""
        score = self._calibration_score(points[0])
        figures = np.column_stack([score.worths, score.period_excess[:, : len(self.scorer.bounds)]])
        chosen = [] if afresh else self.rough_periods
        if afresh and self.scorer.aims_at_the_worst:  # the rough worth is then that of this period
            chosen = [int(np.abs(score.worths - self.scorer.worth(score.worths)).argmin())]
        self._use_periods(most_typical(figures, count, chosen), points)
        self._calibrate_on(points[0], score)

    def _use_periods(self, periods: list[int], points: Sequence[Point]) -> None:
        if sorted(periods) != self.rough_periods:
            self.rough_periods = sorted(periods)
            self._rough = {}
        with self.work.unlimited():
            self.marks(points)

    def _calibrate_on(self, point: Point, score: Score) -> None:
        """From now on, a rough mark of this point agrees with this score, margin included."""
        with self.work.unlimited():
            self.mark(point)
        self._add_a_hard_period(point, score)
        self.calibration = Calibration.through(
            self._rough[point][0].safe_excess, score.safe_excess, self.is_a_shortfall
        )
        self.money = max(abs(self._worth(point, score.worths)), self.limits.capex(point), self.limits.usual_capex, 1.0)
        self._calibrated_at = point

    def _add_a_hard_period(self, point: Point, score: Score) -> None:
        """A miss that the rough periods hardly show cannot be mended on them."""
        rough = self._rough[point][0].safe_excess
        is_unseen = rough + 1 < _BLIND * (score.safe_excess + 1)
        failures = slice(len(self.scorer.bounds), None)
        is_unseen[failures] = rough[failures] <= 0
        unseen_misses = np.flatnonzero(is_unseen & (score.safe_excess > 0))
        if len(unseen_misses) and self._added_periods < _MOST_ADDED_PERIODS:
            trouble = score.period_excess[:, unseen_misses[0]].copy()
            trouble[[period for period in self.rough_periods if period < len(trouble)]] = -np.inf
            self._added_periods += 1
            kept = [mark.point for mark in self.ranking()[:_KEPT_POINTS]]
            self._use_periods(list({*self.rough_periods, int(trouble.argmax())}), [point, *kept])

    def is_safe(self, point: Point) -> bool:
        """Of a point that has been checked."""
        return not violation(self.limits.excess(point)) and not violation(self.checked[point].safe_excess)

    def winner(self) -> Point:
        """Of those that were checked, on the periods that they share. The first wins a tie."""
        shared_periods = min(len(score.worths) for score in self.checked.values())
        return min(self.checked, key=lambda point: self.rank(point, shared_periods, self.money))

    def rank(self, point: Point, periods: int, money: float) -> tuple[float, bool, bool, float]:
        """Of a point that has been checked, on its first `periods`. Lower is better."""
        score = self.checked[point]
        worth = self._worth(point, score.worths[:periods]) / money
        missed = violation(score.safe_excess - self.tolerated)
        broken_limits = violation(self.limits.excess(point))
        return broken_limits, violation(score.excess) > 0, missed > 0, MISS_PRICE * missed - worth
