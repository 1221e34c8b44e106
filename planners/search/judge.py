"""The score of a design: its NPV, and how far it is from each target."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from loky import cpu_count
from scipy.special import stdtrit

from planners.search.space import Space
from sim import Estimate, Plan, Problem, Study, Target, Verdict

HUGE_EXCESS = 1e6  # assumed: beyond any real one, and finite so that the optimisers can do sums with it
_HIDDEN_FAILURE_EXCESS = 1.0  # assumed: as bad as missing the target by all of its value
_INTERVAL_QUANTILE = 0.975  # the upper end of an estimate's 95% interval
_MOST_THREADS = 4  # assumed: much of a replication holds Python's lock, so more would only wait

PointKey = tuple[float, ...]


class Bound(NamedTuple):
    """One side of a target."""

    metric: str
    sign: int  # 1 for a max, -1 for a min
    limit: float
    target: Target

    def excess(self, value: float) -> float:
        """How far a value breaks the limit, as a share of it; negative if it holds. NaN breaks nothing."""
        share = self.sign * (value - self.limit) / (abs(self.limit) or 1)
        if math.isnan(share):
            return 0.0
        return min(max(share, -HUGE_EXCESS), HUGE_EXCESS)

    def worst_excess(self, verdict: Verdict, margin: Callable[[Estimate], float] | None = None) -> float:
        """At the worst of the places where the target applies, with the mean moved towards the limit by a margin."""
        excesses = []
        for (site, metric), judged in verdict.targets.items():
            if metric == self.metric:
                found = verdict.estimates[site, metric]
                clearance = margin(found) if margin else 0.0
                excesses.append(self.excess(found.mean + self.sign * clearance))
                if judged == "fail" and self.target.allows(found.mean):  # for a failure that the metric does not count
                    excesses.append(_HIDDEN_FAILURE_EXCESS)
        return max(excesses)


@dataclass(frozen=True)
class Score:
    npv: float
    excess: np.ndarray  # of the mean, for each bound
    safe_excess: np.ndarray  # with the margin that a verdict on fresh periods needs
    means: dict[str, float]
    breach: float = 0.0  # of the budget and the sites' `required`
    cut_off_kwh: float = 0.0  # of the sites' other load

    def rank(self) -> tuple[float, ...]:
        """Lower is better: keep to the limits, serve the other load, meet the targets, with a margin, earn most."""
        return self.breach, self.cut_off_kwh, violation(self.excess), violation(self.safe_excess), -self.npv


def violation(excess: np.ndarray) -> float:
    """The total excess of the bounds that are broken."""
    return float(np.maximum(excess, 0).sum())


def is_quick(problem: Problem) -> bool:
    """Whether a thousand designs are within reach: the twin simulates them, and no power flow follows."""
    return not problem.twin_lacks and problem.study.network is None


class Judge:
    """Scores points on the first `periods` training periods of a problem, and remembers them."""

    def __init__(self, problem: Problem, space: Space, periods: int) -> None:
        self.problem = problem
        self.space = space
        self.periods = periods
        self.bounds = _bounds(problem.study)
        self.scores: dict[PointKey, Score] = {}
        self.designs_simulated = 0

    def score(self, point: np.ndarray) -> Score:
        return self.score_all([point])[0]

    def score_all(self, points: Iterable[np.ndarray]) -> list[Score]:
        """Each point is snapped first. Only new designs that may be built are simulated."""
        keys = [tuple(self.space.snap(point).tolist()) for point in points]
        to_simulate: dict[PointKey, Plan] = {}
        for key in keys:
            if key in self.scores:
                continue
            plan = self.space.plan(np.array(key))
            if breach := self.space.breach(plan):
                self.scores[key] = self._forbidden(plan, breach)
            else:
                to_simulate[key] = plan
        verdicts = self._estimate_all(list(to_simulate.values()))
        for key, verdict in zip(to_simulate, verdicts, strict=True):
            self.scores[key] = self._score_of(verdict)
        self.designs_simulated += len(verdicts)
        return [self.scores[key] for key in keys]

    def best(self) -> np.ndarray:
        """Of all the points that it has scored. The first wins a tie."""
        return np.array(min(self.scores, key=lambda key: self.scores[key].rank()))

    def _estimate_all(self, plans: Sequence[Plan]) -> list[Verdict]:
        # Only the twin's loop lets other threads run, and `estimate` already gives several periods a thread each.
        if self.problem.twin_lacks or self.periods > 1 or len(plans) < 2:
            return [self._estimate(plan) for plan in plans]
        with ThreadPoolExecutor(min(cpu_count(), _MOST_THREADS)) as threads:
            return list(threads.map(self._estimate, plans))

    def _estimate(self, plan: Plan) -> Verdict:
        return self.problem.estimate(plan, self.periods)

    def _score_of(self, verdict: Verdict) -> Score:
        return Score(
            npv=verdict["npv"].mean,
            excess=np.array([bound.worst_excess(verdict) for bound in self.bounds]),
            safe_excess=np.array([bound.worst_excess(verdict, self._margin) for bound in self.bounds]),
            means={metric: verdict[metric].mean for metric in ("npv", *self.problem.study.targets)},
            cut_off_kwh=verdict["unserved_load_kwh"].mean if verdict.cuts_off_load else 0.0,
        )

    def _margin(self, estimate: Estimate) -> float:
        error = standard_error(estimate)
        return self.problem.margin(error, estimate.n) if error else 0.0

    def _forbidden(self, plan: Plan, breach: float) -> Score:
        """Worse than any design that may be built, and the worse the further it is from that."""
        excess = np.full(len(self.bounds), HUGE_EXCESS)
        return Score(-self.space.capex(plan), excess, excess, means={}, breach=breach)


def _bounds(study: Study) -> list[Bound]:
    bounds = []
    for metric, target in study.targets.items():
        if target.max is not None:
            bounds.append(Bound(metric, 1, target.max, target))
        if target.min is not None:
            bounds.append(Bound(metric, -1, target.min, target))
    return bounds


def standard_error(estimate: Estimate) -> float:
    """That which an interval implies: half width = Student's t x standard error."""
    mean, low, high, periods = estimate
    if periods < 2 or not math.isfinite(high - low):
        return 0.0
    if mean in (0, 1) and mean in (low, high):  # such a rate has its interval from an assumption, not from a spread
        return 0.0
    half_width = max(high - mean, mean - low)
    return half_width / float(stdtrit(periods - 1, _INTERVAL_QUANTILE))
