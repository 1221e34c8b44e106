"""Confidence intervals over independent replications. Drivers within one replication are not independent."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from sim.assess.catalogue import describe

# Drivers are turned away in bunches. With no event seen, the bunch size cannot be measured, so it is assumed.
UNSEEN_BUNCH = 5.0


class Estimate(NamedTuple):
    """A metric's expected value, with its confidence interval and the replications behind it."""

    mean: float
    low: float
    high: float
    n: int


def pooled(values: np.ndarray, weights: np.ndarray) -> tuple[float, np.ndarray]:
    """The weighted mean, and each replication's share in its error (the delta method for a ratio of totals)."""
    if not weights.any():
        return math.nan, np.full(len(values), math.nan)
    values = np.where(weights > 0, values, 0.0)
    counted = values[weights > 0]
    with np.errstate(invalid="ignore"):
        mean = counted[0] if (counted == counted[0]).all() else (values * weights).sum() / weights.sum()
        return float(mean), weights * (values - mean) / weights.mean()


def half_width(errors: np.ndarray, confidence: float) -> float:
    """Student's t. One replication says nothing about the spread."""
    n = len(errors)
    return float(stdtrit(n - 1, (1 + confidence) / 2) * errors.std(ddof=1) / math.sqrt(n)) if n > 1 else math.nan


def estimate(
    name: str, values: np.ndarray, weights: np.ndarray, confidence: float = 0.95, new_drivers: bool = True
) -> Estimate:
    """`new_drivers` is false when every replication replays the same drivers."""
    metric, n = describe(name), len(values)
    mean, errors = pooled(values, weights)
    if not math.isfinite(mean):
        bound = mean if (values == mean).all() else math.nan
        return Estimate(mean, bound, bound, n)
    half = half_width(errors, confidence)
    if metric.counts_events:
        trials = weights.sum() if new_drivers else weights.mean()
        if n == 1 and new_drivers:
            return Estimate(mean, 0.0, 1.0, n)
        return Estimate(mean, *_rate_interval(mean, np.nan_to_num(half), trials, confidence), n)
    if name == "capex":  # not random
        half = 0.0
    low, high = mean - half, mean + half
    if not metric.signed:
        low, high = np.maximum(low, 0.0), np.minimum(high, 1.0 if metric.unit == "share" else math.inf)
    return Estimate(mean, float(low), float(high), n)


def _rate_interval(rate: float, half: float, trials: float, confidence: float) -> tuple[float, float]:
    """Clopper and Pearson's interval on the number of independent trials that would give the observed spread.

    This is the method of Korn and Graubard for clustered samples.
    """
    tail = (1 - confidence) / 2
    if rate in (0, 1):
        trials /= UNSEEN_BUNCH
    elif half > 0:
        trials = min(trials, rate * (1 - rate) * (ndtri(tail) / half) ** 2)
    events = rate * trials
    low = betaincinv(events, trials - events + 1, tail) if rate > 0 else 0.0
    high = betaincinv(events + 1, trials - events, 1 - tail) if rate < 1 else 1.0
    return float(low), float(high)
