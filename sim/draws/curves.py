"""Charge curves as bands of constant power, since the engine keeps power constant between events."""

import math

import numpy as np

BAND_SOC = 0.05
Bands = tuple[tuple[float, float], ...]  # (state of charge at which the band ends, share of top power)


def bands(curve: tuple[tuple[float, float], ...] | None) -> Bands:
    """Each band gets the power that crosses it in the same time as the curve. The last band never ends."""
    if not curve:
        return ((math.inf, 1.0),)
    points = [(0.0, curve[0][1]), *curve]
    steps: list[tuple[float, float]] = []
    for (soc, share), (next_soc, next_share) in zip(points, curve, strict=False):
        pieces = math.ceil((next_soc - soc) / BAND_SOC - 1e-9)
        socs, shares = np.linspace(soc, next_soc, pieces + 1), np.linspace(share, next_share, pieces + 1)
        steps += [(float(socs[n + 1]), _log_mean(shares[n], shares[n + 1])) for n in range(pieces)]
    steps.append((math.inf, curve[-1][1]))
    return tuple(step for step, after in zip(steps, [*steps[1:], (0, 0)], strict=True) if step[1] != after[1])


def _log_mean(first: float, second: float) -> float:
    return float(first if math.isclose(first, second) else (first - second) / math.log(first / second))
