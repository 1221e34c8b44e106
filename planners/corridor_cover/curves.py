"""How much of a flow is covered with so many chargers along its path, by either way of counting capacity."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from planners.corridor_cover.options import CoverOptions
from planners.corridor_cover.queues import TINY, erlang_b, with_spaces
from planners.corridor_cover.sites import Candidate
from planners.corridor_cover.traffic import Flow, Traffic

_CHORD_ERROR = 1e-3  # share of a flow's trips that may go uncounted between the points of a curve


@dataclass(frozen=True)
class Curve:
    """Concave, from no chargers to those that cover the flow fully."""

    chargers: np.ndarray
    trips: np.ndarray  # a day


def daily_curve(flow: Flow, busy_hours: float) -> Curve:
    stay = flow.vehicles.stay
    return Curve(np.array([0, flow.per_day * stay.hours / busy_hours]), np.array([0, flow.per_day * stay.charged]))


def queueing_curve(
    traffic: Traffic, sites: dict[str, Candidate], flow: Flow, cells: np.ndarray, options: CoverOptions
) -> Curve:
    """Erlang's loss in each hour, up to the first count that holds the targets in the peak hour.

    A driver is lost only when every site is full, so a path's chargers work as one pool, wherever they stand.
    """
    stay, company = flow.vehicles.stay, _company(traffic, flow)
    rates, cell = np.unique(flow.per_hour[cells], return_inverse=True)
    trips = (np.bincount(cell, traffic.hours[cells]) * rates)[:, None] * traffic.day_factors * traffic.day_shares
    loads = rates[:, None] * traffic.day_factors * stay.hours * company
    spaces = min(sites[name].spaces for name in flow.sites)
    queue = partial(_pool, flow, spaces)

    def served(chargers: int) -> float:
        return float(((1 - queue(chargers, loads)[0]) * trips).sum())

    def enough(chargers: int) -> bool:
        (lost, waiting), peak = queue(chargers, loads[-1]), loads[-1] @ traffic.day_shares
        loss = (lost * loads[-1]) @ traffic.day_shares / peak
        wait_minutes = 60 * stay.hours * (waiting @ traffic.day_shares) / max(peak * (1 - loss), TINY)
        floor = options.min_coverage / stay.charged
        return (
            loss <= options.max_loss
            and wait_minutes <= (options.max_wait_minutes or math.inf)
            and (floor >= 1 or not floor or served(chargers) >= floor * trips.sum() * (1 + 1e-6))
        )

    points = _corners(served, _first_that(enough), _CHORD_ERROR * trips.sum())
    return Curve(np.array(list(points)) / company, np.array(list(points.values())) * stay.charged)


def _pool(flow: Flow, spaces: int, chargers: int, loads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return with_spaces(erlang_b(chargers, loads), loads / chargers, flow.vehicles.useful_spaces(spaces, chargers))


def _company(traffic: Traffic, flow: Flow) -> float:
    """The traffic that shares the flow's sites, as a multiple of its own. A larger pool needs fewer spare chargers."""
    others = (traffic.flows[number] for site in flow.sites for number in traffic.at_site[site])
    company = sum(other.per_day / len(other.sites) for other in others if other.vehicles is flow.vehicles)
    return round(company / flow.per_day, 9)


def _first_that(holds: Callable[[int], bool]) -> int:
    high = 1
    while not holds(high):
        high *= 2
    return bisect_left(range(high + 1), True, lo=high // 2 + 1, key=holds)


def _corners(served: Callable[[int], float], most: int, error: float) -> dict[int, float]:
    """Halve each stretch until its chord is within `error` of the curve at its middle."""
    points, stretches = {0: 0.0, most: served(most)}, [(0, most)]
    while stretches:
        low, high = stretches.pop()
        middle = (low + high) // 2
        if middle > low:
            value = served(middle)
            if value - np.interp(middle, (low, high), (points[low], points[high])) > error:
                points[middle] = value
                stretches += [(low, middle), (middle, high)]
    return dict(sorted(points.items()))
