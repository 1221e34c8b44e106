"""How strongly dates suggest that their day and month have changed places.

Each clue counts something odd, in the dates as written and in the dates swapped back. Its weight is roughly minus the
log of the chance that a swap would mend one such oddity in a sound file. All constants are assumed.
"""

import math

import numpy as np

from sim.readers.times.dates import DAY, day_of_month

_FAR = 20 * DAY  # a swap turns the next day into the next month
_LONG_STAY = 7 * DAY
_LEAP_WEIGHT = 1.5
_STAY_WEIGHT = 3.0
_ORDER_WEIGHT = 2.0
_LEAST_RATIO = 4  # a clue counts only if one reading has this many times the oddities of the other


def evidence_in_column(written: np.ndarray, swapped: np.ndarray) -> float:
    """Above 0 for the swap, and below 0 against it. Both hold a date for each row, in the file's order."""
    both = ~np.isnat(written) & ~np.isnat(swapped)
    written = written[both]
    swapped = swapped[both]
    evidence = _LEAP_WEIGHT * _mended(_leaps(written), _leaps(swapped))
    if _is_in_order(written) and not _is_in_order(swapped):
        evidence -= _ORDER_WEIGHT
    certain = np.unique(written[day_of_month(written) > 12])
    if len(certain):
        months = len(np.unique(certain.astype("datetime64[M]")))
        chance_to_land_among_them = min(months / 12, 0.5)
        strays_mended = _mended(_strays(written, certain), _strays(swapped, certain))
        evidence -= math.log(chance_to_land_among_them) * strays_mended
    return evidence


def evidence_in_stays(written: list[np.ndarray], swapped: list[np.ndarray]) -> float:
    """As `evidence_in_column`, from the arrivals, which come first, and the events that follow them."""
    return _STAY_WEIGHT * _mended(odd_stays(written), odd_stays(swapped))


def odd_stays(dates_by_event: list[np.ndarray]) -> int:
    """On how many days a stay starts that ends before it began, or lasts for weeks."""
    arrivals, *later_events = dates_by_event
    odd = np.zeros(len(arrivals), bool)
    for dates in later_events:
        odd |= (dates < arrivals) | (dates > arrivals + _LONG_STAY)
    return len(np.unique(arrivals[odd]))


def _mended(as_written: int, if_swapped: int) -> int:
    """How many oddities the swap takes away; 0 if both readings have their share."""
    fewer, more = sorted((as_written, if_swapped))
    return as_written - if_swapped if more >= _LEAST_RATIO * fewer else 0


def _leaps(dates: np.ndarray) -> int:
    """How many dates lie far after that of a row beside them."""
    is_leap = np.abs(np.diff(dates)) > _FAR
    later = np.maximum(dates[:-1], dates[1:])
    return len(np.unique(later[is_leap]))


def _is_in_order(dates: np.ndarray) -> bool:
    return bool((dates[1:] >= dates[:-1]).all() or (dates[1:] <= dates[:-1]).all())


def _strays(dates: np.ndarray, certain: np.ndarray) -> int:
    """How many dates lie far from all the sorted `certain` ones, which no swap can have touched."""
    distinct = np.unique(dates)
    none_near = np.searchsorted(certain, distinct - _FAR) == np.searchsorted(certain, distinct + _FAR, "right")
    return int(none_near.sum())
