"""Queueing formulas on arrays. A load is the arrival rate times the mean stay; chargers may be fractional."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincc, gammaln

TINY = 1e-12


def erlang_b(chargers: ArrayLike, load: ArrayLike) -> np.ndarray:
    """Share of random arrivals that find every charger busy, when nobody waits. It holds for any spread of stays."""
    c, a = np.broadcast_arrays(np.asarray(chargers, float), np.maximum(load, TINY))
    tail = gammaincc(c + 1, a)
    exact = np.exp(c * np.log(a) - a - gammaln(c + 1) - np.log(np.maximum(tail, 1e-280)))
    # Far into overload the tail underflows, and its continued fraction has converged after two terms.
    excess = np.maximum(a - c, 1)
    return np.minimum(np.where(tail > 1e-280, exact, (excess + c / (excess + 2)) / a), 1)


def with_spaces(blocked: ArrayLike, busy: ArrayLike, spaces: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Share turned away and mean queue length of M/M/c/K, from Erlang B and the load for each charger.

    Each further waiting car is `busy` times as likely as the one before, so the queue is a cut-off geometric series.
    """
    blocked, k = np.asarray(blocked, float), np.asarray(spaces, float)
    if not k.any():
        return blocked, np.zeros_like(blocked)
    x = np.log(np.clip(busy, TINY, 1 / TINY))
    x = np.where(np.abs(x) < 1e-5, 1e-5, x)
    decay = np.abs(x)  # the series is summed from its heavier end, so that it cannot overflow
    total = np.expm1(-decay * (k + 1)) / np.expm1(-decay)
    from_heavy_end = 1 / np.expm1(decay) - (k + 1) / np.expm1(np.minimum(decay * (k + 1), 700))
    light = np.exp(-decay * k)
    states = np.maximum((1 - blocked) * np.where(x > 0, light, 1) + blocked * total, 1e-300)
    queue = np.where(x > 0, k - from_heavy_end, from_heavy_end) * blocked * total / states
    return blocked * np.where(x > 0, 1, light) / states, queue


def overflow(chargers: ArrayLike, load: np.ndarray, peakedness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Share of a bursty stream that is turned away, and the peakedness (variance over mean) of what drives on.

    Wilkinson's equivalent random method: the stream is taken as what some chargers left of a random one.
    """
    load = np.maximum(load, TINY)
    first, passed = _equivalent_random(load, peakedness)
    total = passed + chargers
    lost = np.minimum(erlang_b(total, first) / np.maximum(erlang_b(passed, first), 1e-300), 1)
    left = load * lost
    return lost, np.maximum(1 - left + first / np.maximum(total + 1 - first + left, TINY), 1)


def _equivalent_random(load: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The random load, and the chargers it has passed, whose overflow has this mean and peakedness."""
    if z.max() < 1 + 1e-9:
        return load, np.zeros_like(load)

    def passed(first: np.ndarray) -> np.ndarray:  # Riordan's variance formula, solved for the chargers
        return np.maximum(first * (load + z) / (load + (z - 1)) - load - 1, 0)

    def miss(first: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(first * erlang_b(passed(first), first), 1e-300) / load)

    guess = load * z + 3 * z * (z - 1)  # Rapp's approximation, refined by secant steps
    before, first = guess * 1.05, guess
    missed_before = miss(before)
    for _ in range(3):
        missed = miss(first)
        change = missed - missed_before
        step = missed * (first - before) / np.where(np.abs(change) > 1e-11, change, np.inf)
        before, missed_before, first = first, missed, np.clip(first - step, np.maximum(load, guess / 4), guess * 4)
    return first, passed(first)
