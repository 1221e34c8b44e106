"""The values that a survey may try along one axis, and how it finds the best with few trials."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import TypeVar

Value = TypeVar("Value", int, float)
Rank = tuple[float, ...]  # higher is better


def counts(least: int, most: int, growth: float) -> list[int]:
    """One by one at first, and in steps of `growth` where the numbers are large."""
    values = [least]
    while values[-1] < most:
        values.append(min(most, max(values[-1] + 1, int(values[-1] * growth))))
    return values


def supplies_kw(
    base_kw: float, least_kw: float, most_kw: float, growth: float, marks_kw: Iterable[float]
) -> list[float]:
    """Both ends, the marks between them, and whole kW whose distance from `base_kw` grows in steps of `growth`."""
    rungs_kw = [math.ceil(base_kw) + spare_kw for spare_kw in counts(0, math.ceil(most_kw), growth)]
    between_kw = [float(kw) for kw in (*rungs_kw, *marks_kw) if least_kw < kw < most_kw]
    return sorted({min(least_kw, most_kw), *between_kw, most_kw})


def best_of(values: Sequence[Value], near: float, rank_of: Callable[[Value], Rank]) -> Value:
    """The best of rising values whose rank has one top. Strides double from `near`, and then the bracket is halved."""
    rank_at = cache(lambda place: rank_of(values[place]))
    best = min(range(len(values)), key=lambda place: abs(values[place] - near))
    below = -1  # like the next, the nearest place that is known to be worse
    above = len(values)

    def improves(place: int) -> bool:
        nonlocal below, best, above
        is_better = rank_at(best) < rank_at(place)
        best, worse = (place, best) if is_better else (best, place)
        below, above = (worse, above) if worse < best else (below, worse)
        return is_better

    for stride in (-1, 1):
        while (place := min(max(best + stride, below + 1), above - 1)) != best and improves(place):
            stride *= 2
    while above - below > 2:
        wider_end = below if best - below > above - best else above
        improves((best + wider_end) // 2)
    return values[best]
