"""Which of two points is better: roughly on a few periods, or for certain on many."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim.assess.finance import present_value
from sim.campaign.refine.levers import Levers, Point
from sim.campaign.refine.limits import Limits
from sim.campaign.refine.scores import Score, Scorer
from sim.campaign.refine.simulations import STRESSED_CUT_OFF, series
from sim.study.study import ALL_SITES

# All of these are assumed.
MISS_PRICE = 100  # in units of `Judge.money`, for missing a target by all that it tolerates
_VISITS_TO_EXPLORE = 3000  # enough to rank plans roughly, since all meet the same drivers
_VISITS_TO_POLISH = 10_000
_MOST_DEEPENING = 3  # times the periods of exploring
_CALIBRATION_SHARE = 0.35  # of a check's periods
_JUMP = 0.002  # in units of `Judge.money`
_CHECK_SHARE = 0.03  # of all the work, for one check
_MOST_CHECK_PERIODS = 40
_LEAST_CHECK_PERIODS = 4
_ROUNDING = 1e-9


def violation(excess: np.ndarray) -> float:
    """The total excess of all that is broken."""
    return float(excess[excess > _ROUNDING].sum())


@dataclass(frozen=True)
class Mark:
    """A point as the rough periods see it."""

    point: Point
    worth: float  # in units of `Judge.money`
    limits: np.ndarray  # the excess over each limit
    targets: np.ndarray  # the excess over each bound, as a check would probably find it

    @property
    def is_feasible(self) -> bool:
        return not violation(self.limits) and not violation(self.targets)

    @property
    def merit(self) -> float:
        return self.worth - MISS_PRICE * violation(self.targets)

    @property
    def rank(self) -> tuple[float, bool, float]:
        """Lower is better: keep to the limits, meet the targets, earn most."""
        return violation(self.limits), violation(self.targets) > 0, -self.merit


class Judge:
    def __init__(self, levers: Levers, limits: Limits, scorer: Scorer, minimises_capex: bool = False) -> None:
        self.levers = levers
        self.limits = limits
        self.scorer = scorer
        self.work = scorer.simulations.work
        self.rough_periods = list(range(rough_period_count(scorer)))
        self.shift: np.ndarray | float = 0.0  # from a rough excess to a safe one, as the last check found it
        self.checked: dict[Point, Score] = {}
        self.money = 1.0  # the order of the plan's NPV or investment
        self._minimises_capex = minimises_capex
        self._rough: dict[Point, tuple[Score, np.ndarray]] = {}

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
        return Mark(point, self._worth(point, score.worths) / self.money, limits, score.safe_excess + self.shift)

    def _worth(self, point: Point, worths: np.ndarray) -> float:
        return -self.limits.capex(point) if self._minimises_capex else float(worths.mean())

    def ranking(self) -> list[Mark]:
        """All that it has seen, the best first."""
        return sorted(map(self._mark, self._rough), key=lambda mark: mark.rank)

    def best(self) -> Mark:
        return self.ranking()[0]

    def deepen(self, finalists: Sequence[Point]) -> None:
        """Go on with more periods where they are short. Of all that it has seen, only these points are kept."""
        periods = period_count(self.scorer, _VISITS_TO_POLISH, most=_MOST_DEEPENING * rough_period_count(self.scorer))
        if not set(range(periods)) <= set(self.rough_periods):
            self.rough_periods = sorted({*self.rough_periods, *range(periods)})
            self._rough = {}
            self.marks(finalists)
            self.calibrate(finalists[0])

    def check_periods(self, point: Point) -> range:
        simulations = self.scorer.simulations
        study = self.scorer.inputs.study
        if not simulations.is_random:
            return range(1)
        affordable = _CHECK_SHARE * self.work.allowed / simulations.plan_work(self.levers.plan(point))
        least = max(study.campaign.training_replications, _LEAST_CHECK_PERIODS)
        return range(max(least, min(int(affordable), _MOST_CHECK_PERIODS)))

    def check(self, point: Point) -> Score:
        """Simulate a point on many periods, and calibrate on it."""
        if point not in self.checked:
            periods = self.check_periods(point)
            (self.checked[point],) = self.scorer.scores([self.levers.plan(point)], periods, len(periods))
        self._shift_to(point, self.checked[point])
        return self.checked[point]

    def calibrate(self, point: Point) -> None:
        """The same on fewer periods, which is enough to steer by."""
        periods = self.check_periods(point)
        fewer = periods[: max(round(_CALIBRATION_SHARE * len(periods)), _LEAST_CHECK_PERIODS)]
        self._shift_to(point, self.scorer.scores([self.levers.plan(point)], fewer, len(periods))[0])

    def _shift_to(self, point: Point, score: Score) -> None:
        """From now on, a rough mark of this point agrees with this score, margin included."""
        self.mark(point)
        bounds = len(self.scorer.bounds)
        if violation(score.safe_excess[bounds:]) and not violation(self._rough[point][0].safe_excess[bounds:]):
            self._add_hardest_period(point, range(len(score.worths)))
        self.shift = score.safe_excess - self._rough[point][0].safe_excess
        self.shift[bounds:] = 0.0
        self.money = max(abs(self._worth(point, score.worths)), self.limits.capex(point), self.limits.usual_capex, 1.0)

    def _add_hardest_period(self, point: Point, periods: range) -> None:
        """A failure that the rough periods do not show cannot be mended on them."""
        (played,) = self.scorer.simulations.play([self.levers.plan(point)], periods)
        trouble = sum(series(played, (site, STRESSED_CUT_OFF))[0] for site in self.levers.sites)
        if not np.any(trouble):
            trouble = np.nanmax([series(played, (site, "backlog_growth"))[0] for site in self.levers.sites], axis=0)
        hardest = int(np.argmax(trouble))
        if hardest not in self.rough_periods:
            periods_then = [*self.rough_periods, hardest]
            (score,) = self.scorer.scores([self.levers.plan(point)], periods_then)
            self.rough_periods = periods_then
            self._rough = {point: (score, self.limits.excess(point))}

    def batteries_at_a_jump(self, point: Point) -> list[int]:
        """The places of the battery levers, if some periods need more replacements than others."""
        costs = self.scorer.inputs.study.costs
        if costs is None or costs.battery_replacement != "whole":
            return []
        (played,) = self.scorer.simulations.play([self.levers.plan(point)], self.check_periods(point))
        npv, yearly = (series(played, (ALL_SITES, metric))[0] for metric in ("npv", "yearly_cash_flow"))
        after_replacements = npv - yearly * present_value([1.0] * costs.years, costs.discount_rate)
        if after_replacements.max() - after_replacements.mean() < _JUMP * self.money:
            return []
        batteries = [place for site in self.levers.sites for place in self.levers.find(site, "battery_kwh")]
        return [place for place in batteries if point[place]]

    def is_safe(self, point: Point) -> bool:
        """Of a point that has been checked."""
        return not violation(self.limits.excess(point)) and not violation(self.checked[point].safe_excess)

    def winner(self) -> Point:
        """Of those that were checked. The first wins a tie."""
        shared_periods = min(len(score.worths) for score in self.checked.values())

        def rank(point: Point) -> tuple[float, bool, bool, float]:
            score = self.checked[point]
            worth = self._worth(point, score.worths[:shared_periods]) / self.money
            missed = violation(score.safe_excess)
            return (
                violation(self.limits.excess(point)),
                violation(score.excess) > 0,
                missed > 0,
                MISS_PRICE * missed - worth,
            )

        return min(self.checked, key=rank)


def rough_period_count(scorer: Scorer) -> int:
    return period_count(scorer, _VISITS_TO_EXPLORE, most=scorer.inputs.study.campaign.training_replications)


def period_count(scorer: Scorer, visits: float, most: int) -> int:
    """As many periods as come nearest to this many visits."""
    if not scorer.simulations.is_random:
        return 1
    return min(max(round(visits / max(scorer.inputs.arrivals_per_replication, 1)), 1), most)
