"""How many digits of a figure are known. Digits are counted as `round` counts them: -3 decimals is to the thousand."""

import math
from collections.abc import Iterable

_LEAST_DIGITS = 2  # assumed, like the next: one alone would move a figure by up to a third
_DIGITS_WITH_NO_INTERVAL = 3
_MOST_DIGITS = 15  # that a float holds for certain
ALL = 400  # more decimals than any float has


def _decimals_for(number: float, digits: int) -> int:
    """Those that leave so many significant digits."""
    return digits - 1 - math.floor(math.log10(abs(number))) if number else ALL


def known_decimals(mean: float, low: float, high: float) -> int:
    """Down to the first digit of the interval's margin: 1,970,109 ± 13,800 is known to the ten thousand.

    A figure with no margin is exact. One from a single replication has an unknown margin, and keeps three digits.
    """
    margin = (high - low) / 2
    if not math.isfinite(mean) or margin == 0:
        return ALL
    if not math.isfinite(margin):
        return _decimals_for(mean, _DIGITS_WITH_NO_INTERVAL)
    return max(_decimals_for(margin, 1), _decimals_for(max(abs(mean), margin), _LEAST_DIGITS))


def keeping_its_side(number: float, decimals: int, bounds: Iterable[float]) -> int:
    """These decimals, or as many more as keep the number from being rounded onto a bound, or across it."""
    bounds = list(bounds)

    def sides(value: float) -> list[tuple[bool, bool]]:
        return [(value < bound, value > bound) for bound in bounds]

    while sides(round(number, decimals)) != sides(number) and decimals < _decimals_for(number, _MOST_DIGITS):
        decimals += 1
    return decimals
