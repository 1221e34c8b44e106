"""Simulated times lie on a binary grid of about a microsecond, so that their sums are exact and ties are real."""

import numpy as np

from sim.compilable import compilable

TICKS_PER_MINUTE = 2.0**26
TICK_MINUTES = 1 / TICKS_PER_MINUTE
_ROUNDER = 2.0**52 * TICK_MINUTES  # a float has 52 bits after its first, so the last bit of this one is a tick


@compilable
def on_time_grid(minutes: float) -> float:
    """The nearest whole number of ticks. Adding a large number drops the smaller bits, and is faster than `round`."""
    return (minutes + _ROUNDER) - _ROUNDER


def all_on_time_grid(minutes: np.ndarray) -> np.ndarray:
    return np.round(minutes * TICKS_PER_MINUTE) / TICKS_PER_MINUTE
