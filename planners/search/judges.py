"""The fitness of a point: its NPV and how far it is from each target, by the kernel or by the engine."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import nctdtrit, stdtrit

from planners.search.period import METRICS, Period
from planners.search.space import Space
from sim import Plan, Study

_RATES = ("blocking_rate", "loss_rate", "coverage")
_FAR = 1e6  # an excess beyond any real one


def kernel_lacks(space: Space) -> list[str]:
    """What the study uses and the kernel does not model."""
    study = space.problem.study
    sites, blocks = study.sites.values(), study.demand
    with_battery = [study.sites[v.site] for v in space.variables if v.name == "battery_kwh"]
    uses = {
        "several sites": len(sites) > 1,
        "commuters": study.fleet is not None,
        "road traffic": any(block.kind == "road" for block in blocks),
        "a network": study.network is not None,
        "PV farms": any(site.farm for site in sites),
        "charger outages": any(site.outages for site in sites),
        "chargers for one class": any(group.serves for site in sites for group in site.existing),
        "min_power_share": any(getattr(block, "min_power_share", 0) for block in blocks),
    }
    lacks = [what for what, used in uses.items() if used]
    lacks += [f"{s.dispatch.name} dispatch" for s in with_battery if s.dispatch.name != "renewables-first"]
    lacks += [f"{s.sharing.name} sharing" for s in sites if s.sharing.name not in ("equal", "fifo")]
    lacks += [f"{n} owners" for block in blocks for n in block.owners if n not in ("forgetful", "cooperative")]
    lacks += [f"the metric {name}" for name in study.targets if name not in METRICS]
    return list(dict.fromkeys(lacks))


def kernel_can_approximate(study: Study) -> bool:
    """Whether it can run the study at all, leaving out what it lacks, and give every metric that has a target."""
    return len(study.sites) == 1 and study.fleet is None and study.targets.keys() <= METRICS.keys()


class Sample(NamedTuple):
    mean: float
    sd: float  # from one period to the next


class Bound(NamedTuple):
    metric: str
    sign: int  # 1 for a max, -1 for a min
    value: float

    def excess(self, found: float) -> float:
        """How far it is broken, as a share of itself; negative if it holds. A metric with no value breaks nothing."""
        share = self.sign * (found - self.value) / (abs(self.value) or 1)
        return 0.0 if math.isnan(share) else min(max(share, -_FAR), _FAR)


@dataclass(frozen=True)
class Score:
    npv: float
    excess: np.ndarray  # of the mean, for each bound
    safe_excess: np.ndarray  # with the margin that a verdict on fresh periods needs
    means: dict[str, float]
    affordable: bool = True

    def rank(self) -> tuple[float, float, float]:
        """Lower is better: first meet the targets, then with a margin, then earn most."""
        return broken(self.excess), broken(self.safe_excess), -self.npv


def broken(excess: np.ndarray) -> float:
    return float(np.maximum(excess, 0).sum())


class Judge(ABC):
    """Scores points on the first `periods` training periods, and remembers them."""

    def __init__(self, space: Space, periods: int) -> None:
        self.space, self.periods = space, periods
        self.scores: dict[bytes, Score] = {}
        self.simulated = 0
        study = space.problem.study
        self.bounds = [
            Bound(name, sign, value)
            for name, target in study.targets.items()
            for sign, value in ((1, target.max), (-1, target.min))
            if value is not None
        ]
        self.margin = margin_sds(periods, study.campaign.max_replications or study.campaign.replications)

    def __call__(self, points: Iterable[np.ndarray]) -> list[Score]:
        points = [self.space.snap(point) for point in points]
        plans = {point.tobytes(): self.space.plan(point) for point in points if point.tobytes() not in self.scores}
        for key, plan in list(plans.items()):
            if self.space.budget is not None and (over := self.space.capex(plan) / self.space.budget - 1) > 0:
                excess = np.full(len(self.bounds) + 1, _FAR * (1 + over))
                self.scores[key] = Score(-self.space.capex(plans.pop(key)), excess, excess, {}, affordable=False)
        self.simulated += len(plans)
        self.scores |= zip(plans, map(self._score, self.measure(list(plans.values()))), strict=True)
        return [self.scores[point.tobytes()] for point in points]

    def _score(self, samples: dict[str, list[Sample]]) -> Score:
        def excess(sds: float) -> np.ndarray:
            worst = (max(b.excess(s.mean + b.sign * sds * s.sd) for s in samples[b.metric][1:]) for b in self.bounds)
            return np.array([*worst, 0.0])  # the last place is the budget's

        means = {name: found[0].mean for name, found in samples.items()}
        return Score(means["npv"], excess(0), excess(self.margin), means)

    @abstractmethod
    def measure(self, plans: Sequence[Plan]) -> list[dict[str, list[Sample]]]:
        """For each plan and metric: the study as a whole, then each place where a target applies."""


def margin_sds(training: int, replications: int) -> float:
    """How many standard deviations of one period a training mean must clear a target by.

    The verdict's mean differs from ours by the error of both, and its whole 95% interval must lie within the target.
    Our standard deviation is an estimate too, so this is a tolerance bound: it holds 39 times in 40. With under four
    periods it would be absurdly wide, so those get the bound for four and hold less often.
    """
    if training < 2:
        return 0.0
    error = math.sqrt(1 / training + 1 / replications)
    half_width = stdtrit(replications - 1, 0.975) / math.sqrt(replications) if replications > 1 else 0.0
    return float(error * nctdtrit(max(training - 1, 3), half_width / error, 0.975))


class KernelJudge(Judge):
    def __init__(self, space: Space, periods: Sequence[Period]) -> None:
        super().__init__(space, len(periods))
        self._periods = periods
        self._names = list(dict.fromkeys(["npv", *space.problem.study.targets]))

    def measure(self, plans: Sequence[Plan]) -> list[dict[str, list[Sample]]]:
        jobs = [(plan, period) for plan in plans for period in self._periods]
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as threads:  # the kernel releases the GIL
            table = np.array(list(threads.map(self._run, jobs)), float)
        return [
            {name: [_pooled(name, *of_plan[:, column].T)] * 2 for column, name in enumerate(self._names)}
            for of_plan in table.reshape(len(plans), self.periods, len(self._names), 2)
        ]

    def _run(self, job: tuple[Plan, Period]) -> list[tuple[float, float]]:
        plan, period = job
        outcome = period.run(plan.sites[period.name])
        return [METRICS[name](outcome) for name in self._names]


def _pooled(name: str, values: np.ndarray, weights: np.ndarray) -> Sample:
    if not weights.any():
        return Sample(math.nan, 0.0)
    values = np.where(weights > 0, values, 0.0)
    mean = float(values @ weights / weights.sum())
    sd = float((weights * (values - mean) / weights.mean()).std(ddof=1)) if len(values) > 1 else 0.0
    # A few periods can agree by chance, but a rate never varies less than independent drivers would make it.
    return Sample(mean, max(sd, math.sqrt(max(mean * (1 - mean), 0) / weights.mean())) if name in _RATES else sd)


class EngineJudge(Judge):
    def measure(self, plans: Sequence[Plan]) -> list[dict[str, list[Sample]]]:
        return [self._evaluate(plan) for plan in plans]

    def _evaluate(self, plan: Plan) -> dict[str, list[Sample]]:
        problem = self.space.problem
        verdict = problem.evaluate(plan, self.periods)

        def sample(site: str, name: str) -> Sample:
            mean, low, high, n = verdict.estimates[site, name]
            # A rate of 0 or 1 has an interval from an assumption, not from a spread.
            has_spread = n > 1 and math.isfinite(high - low) and not (mean in (0, 1) and mean in (low, high))
            half = max(high - mean, mean - low)
            return Sample(mean, half * math.sqrt(n) / float(stdtrit(n - 1, 0.975)) if has_spread else 0.0)

        samples = {name: [sample("all", name)] for name in ("npv", *problem.study.targets)}
        for site, name in verdict.targets:
            samples[name].append(sample(site, name))
        return samples
