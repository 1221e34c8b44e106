"""Queueing formulas on arrays.

A load is in erlangs: the arrival rate times the mean stay. Chargers may be fractional. The peakedness of a stream is
the variance over the mean of the chargers that it would hold if there were no end to them: 1 for random (Poisson)
arrivals, and more for the bursts that a full site turns away.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincc, gammaln

TINY = 1e-12  # in place of a load or a count of 0, which cannot be divided by
# Floats reach from about 1e-308 to exp(709). These three stay inside.
SMALLEST = 1e-300
_SMALLEST_TAIL = 1e-280
_LARGEST_EXPONENT = 700

_LEAST_LOG_UTILISATION = 1e-5  # at a utilisation of exactly 1, the sum of the geometric series is 0 / 0
_POISSON_PEAKEDNESS = 1 + 1e-9  # with room for rounding
# For the secant method. All four are assumed; the tests hold the result to a Markov chain.
_SECANT_STEPS = 3
_SECOND_GUESS = 1.05  # times the first
_GUESS_WITHIN = 4  # the root is sought within this factor of the first guess
_CONVERGED = 1e-11


def erlang_b(chargers: ArrayLike, load: ArrayLike) -> np.ndarray:
    """Share of random arrivals that find every charger busy, when nobody waits. It holds for any spread of stays.

    B(c, a) = a^c exp(-a) / Gamma(c + 1, a), with the upper incomplete gamma function, for c chargers and a erlangs.
    """
    c, a = np.broadcast_arrays(np.asarray(chargers, float), np.maximum(load, TINY))
    tail = gammaincc(c + 1, a)
    exact = np.exp(c * np.log(a) - a - gammaln(c + 1) - np.log(np.maximum(tail, _SMALLEST_TAIL)))
    # Far into overload the tail underflows, and its continued fraction has converged after two terms.
    excess = np.maximum(a - c, 1)
    overloaded = (excess + c / (excess + 2)) / a
    return np.minimum(np.where(tail > _SMALLEST_TAIL, exact, overloaded), 1)


def with_spaces(blocking: ArrayLike, utilisation: ArrayLike, spaces: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Share turned away and mean queue length of M/M/c/K, from Erlang B and the load for each charger.

    Up to a common factor, a charger is free with probability 1 - B, and all are busy with n cars waiting with
    probability B utilisation^n, for n from 0 to `spaces`.
    """
    blocking = np.asarray(blocking, float)
    spaces = np.asarray(spaces, float)
    if not spaces.any():
        return blocking, np.zeros_like(blocking)
    log_utilisation = np.log(np.clip(utilisation, TINY, 1 / TINY))
    is_balanced = np.abs(log_utilisation) < _LEAST_LOG_UTILISATION
    log_utilisation = np.where(is_balanced, _LEAST_LOG_UTILISATION, log_utilisation)

    # The geometric series is summed from its largest term, scaled to 1, so that it cannot overflow.
    # That term is the full queue in overload, and else the empty queue.
    is_overloaded = log_utilisation > 0
    decay = np.abs(log_utilisation)
    series_sum, mean_from_largest = _geometric_series(decay, spaces + 1)
    smallest_term = np.exp(-decay * spaces)
    empty_queue = np.where(is_overloaded, smallest_term, 1)
    full_queue = np.where(is_overloaded, 1, smallest_term)
    queue_when_busy = np.where(is_overloaded, spaces - mean_from_largest, mean_from_largest)

    all_states = np.maximum((1 - blocking) * empty_queue + blocking * series_sum, SMALLEST)
    turned_away = blocking * full_queue / all_states
    queue_length = queue_when_busy * blocking * series_sum / all_states
    return turned_away, queue_length


def _geometric_series(decay: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sum of exp(-decay n) for n from 0 to terms - 1, and the mean of n under those weights."""
    total = np.expm1(-decay * terms) / np.expm1(-decay)
    mean = 1 / np.expm1(decay) - terms / np.expm1(np.minimum(decay * terms, _LARGEST_EXPONENT))
    return total, mean


def overflow(chargers: ArrayLike, load: np.ndarray, peakedness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Share of a bursty stream that is turned away, and the peakedness of what drives on.

    Wilkinson's equivalent random method: the stream is taken as what N imagined chargers left of a random load A.
    Then c more chargers turn away B(N + c, A) / B(N, A) of it. Riordan's formula gives the peakedness of an overflow
    of M erlangs: 1 - M + A / (N + c + 1 - A + M).
    """
    load = np.maximum(load, TINY)
    random_load, imagined_chargers = _equivalent_random(load, peakedness)
    all_chargers = imagined_chargers + chargers
    share_reaching = np.maximum(erlang_b(imagined_chargers, random_load), SMALLEST)
    turned_away = np.minimum(erlang_b(all_chargers, random_load) / share_reaching, 1)
    onward_load = load * turned_away
    onward_peakedness = 1 - onward_load + random_load / np.maximum(all_chargers + 1 - random_load + onward_load, TINY)
    return turned_away, np.maximum(onward_peakedness, 1)


def _equivalent_random(load: np.ndarray, peakedness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The random load, and the chargers it has passed, whose overflow has this mean and peakedness."""
    if peakedness.max() < _POISSON_PEAKEDNESS:
        return load, np.zeros_like(load)

    def chargers_for(random_load: np.ndarray) -> np.ndarray:
        """Riordan's formula, solved for the chargers."""
        return np.maximum(random_load * (load + peakedness) / (load + (peakedness - 1)) - load - 1, 0)

    def log_error(random_load: np.ndarray) -> np.ndarray:
        overflow_load = random_load * erlang_b(chargers_for(random_load), random_load)
        return np.log(np.maximum(overflow_load, SMALLEST) / load)

    guess = load * peakedness + 3 * peakedness * (peakedness - 1)  # Rapp's approximation
    lowest = np.maximum(load, guess / _GUESS_WITHIN)
    highest = guess * _GUESS_WITHIN
    current = guess
    previous = guess * _SECOND_GUESS
    previous_error = log_error(previous)
    for _ in range(_SECANT_STEPS):
        error = log_error(current)
        change = error - previous_error
        step = error * (current - previous) / np.where(np.abs(change) > _CONVERGED, change, np.inf)
        previous = current
        previous_error = error
        current = np.clip(current - step, lowest, highest)
    return current, chargers_for(current)
