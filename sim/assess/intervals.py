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


def student_t(n: int, confidence: float) -> float:
    """Standard errors from the mean of `n` replications to either end of its interval."""
    return float(stdtrit(n - 1, (1 + confidence) / 2)) if n > 1 else math.nan


def estimate(
    name: str, mean: float, standard_error: float, weight: float, n: int, confidence: float, new_drivers: bool = True
) -> Estimate:
    """`weight` is the total of all replications. `new_drivers` is false when each replays the same drivers."""
    metric, half = describe(name), student_t(n, confidence) * standard_error
    if not math.isfinite(mean) or name == "capex":  # one infinite value settles a mean, and capex is not random
        return Estimate(mean, mean, mean, n)
    if metric.counts_events:
        if n == 1 and new_drivers:
            return Estimate(mean, 0.0, 1.0, n)
        rate = min(max(mean, 0.0), 1.0)
        return Estimate(rate, *_rate_interval(rate, half, weight if new_drivers else weight / n, confidence), n)
    low, high = mean - half, mean + half
    if n > 1 and not metric.signed:
        low, high = max(low, 0.0), min(high, max(mean, 1.0) if metric.unit == "share" else math.inf)
    return Estimate(mean, low, high, n)


def _rate_interval(rate: float, half: float, drivers: float, confidence: float) -> tuple[float, float]:
    """Clopper and Pearson's interval on the number of independent trials that would give the observed spread.

    This is the method of Korn and Graubard for clustered samples.
    """
    tail, trials = (1 - confidence) / 2, drivers
    if half > 0 and 0 < rate < 1:
        trials = min(drivers, rate * (1 - rate) * (ndtri(tail) / half) ** 2)
    events = rate * trials
    low = betaincinv(events, trials - events + 1, tail) if rate > 0 else 0.0
    high = betaincinv(events + 1, trials - events, 1 - tail) if rate < 1 else 1.0
    # The bound after no event at all. A few events must not look better than none.
    unseen = 1 - tail ** (UNSEEN_BUNCH / drivers)
    return float(min(low, 1 - unseen)), float(max(high, unseen))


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
    """Of the interval of a mean, from the errors that `pooled` gives."""
    n = len(errors)
    return student_t(n, confidence) * float(errors.std(ddof=1)) / math.sqrt(n) if n > 1 else math.nan
