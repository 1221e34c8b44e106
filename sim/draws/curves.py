"""Charge curves as bands of constant power, since power is constant between events."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

BAND_SOC = 0.05  # the widest band: narrower ones follow the curve more closely, and cost more events


class Band(NamedTuple):
    end_soc: float
    share: float  # of the vehicle's top power


Bands = tuple[Band, ...]
CONSTANT_POWER: Bands = (Band(math.inf, 1.0),)


def bands(curve: tuple[tuple[float, float], ...] | None) -> Bands:
    """Each band gets the power that crosses it in the same time as the curve. The last band never ends."""
    if not curve:
        return CONSTANT_POWER
    first_share, last_share = curve[0][1], curve[-1][1]
    found: list[Band] = []
    for (soc, share), (next_soc, next_share) in pairwise([(0.0, first_share), *curve]):
        pieces = math.ceil((next_soc - soc) / BAND_SOC - 1e-9)
        socs = np.linspace(soc, next_soc, pieces + 1)
        shares = np.linspace(share, next_share, pieces + 1)
        found += [Band(float(socs[n + 1]), _log_mean(shares[n], shares[n + 1])) for n in range(pieces)]
    found.append(Band(math.inf, last_share))
    # A band with the same power as the next is part of it.
    distinct = [band for band, following in pairwise(found) if band.share != following.share]
    return (*distinct, found[-1])


def _log_mean(first: float, second: float) -> float:
    """The constant power that takes as long as one that runs from `first` to `second` in a line over the energy."""
    return float(first if math.isclose(first, second) else (first - second) / math.log(first / second))
