"""How much of a flow is covered with so many chargers along its path, by either way of counting capacity."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planners.corridor_cover.options import CoverOptions
from planners.corridor_cover.queues import TINY, erlang_b, with_spaces
from planners.corridor_cover.sites import CandidateSite
from planners.corridor_cover.traffic import Flow, Traffic
from planners.tightest import tightest

_CHORD_ERROR = 1e-3  # share of a flow's trips that may go uncounted between the points of a curve; assumed
_CLEAR_OF_ROUNDING = 1 + 1e-6


@dataclass(frozen=True)
class CoverageCurve:
    """The breakpoints of a concave curve, from no chargers to those that cover the flow fully."""

    chargers: np.ndarray
    trips_per_day: np.ndarray

    @property
    def full_chargers(self) -> float:
        return float(self.chargers[-1])

    @property
    def full_trips_per_day(self) -> float:
        return float(self.trips_per_day[-1])


def daily_curve(flow: Flow, busy_hours: float) -> CoverageCurve:
    """The straight line of Mourad et al. (2021), (5) and (6): a charger takes busy_hours / stay vehicles a day."""
    stay = flow.vehicles.stay
    return CoverageCurve(
        chargers=np.array([0, flow.per_day * stay.hours / busy_hours]),
        trips_per_day=np.array([0, flow.per_day * stay.charged_share]),
    )


def queueing_curve(
    traffic: Traffic, sites: dict[str, CandidateSite], flow: Flow, slices: np.ndarray, options: CoverOptions
) -> CoverageCurve:
    """Erlang's loss in each of these time slices, up to the first count of chargers that meets the targets."""
    waiting_spaces = min(sites[name].waiting_spaces for name in flow.sites)
    pool = _ChargerPool(traffic, flow, slices, waiting_spaces)
    full_chargers = _first_count_that(lambda chargers: pool.meets_targets(chargers, options))
    admitted = _breakpoints(pool.admitted_per_day, full_chargers, _CHORD_ERROR * pool.offered_per_day)
    return CoverageCurve(
        chargers=np.array(list(admitted)) / pool.pooling_factor,
        trips_per_day=np.array(list(admitted.values())) * flow.vehicles.stay.charged_share,
    )


class _ChargerPool:
    """All of a path's chargers as one station. A driver is lost only when every site is full, wherever they stand.

    Arrays have a row for each arrival rate, with the peak last, and a column for each day type.
    """

    def __init__(self, traffic: Traffic, flow: Flow, slices: np.ndarray, waiting_spaces: int) -> None:
        self._vehicles = flow.vehicles
        self._waiting_spaces = waiting_spaces
        self._day_shares = traffic.day_shares
        self.pooling_factor = _pooling_factor(traffic, flow)
        per_hour, rate_of_slice = np.unique(flow.per_hour[slices], return_inverse=True)
        hours = np.bincount(rate_of_slice, traffic.slice_hours[slices])
        self._trips_per_day = (hours * per_hour)[:, None] * traffic.day_factors * traffic.day_shares
        self._loads = per_hour[:, None] * traffic.day_factors * flow.vehicles.stay.hours * self.pooling_factor
        self.offered_per_day = self._trips_per_day.sum()

    def admitted_per_day(self, chargers: int) -> float:
        """The flow's own drivers who get a charger."""
        turned_away, _ = self._queue(chargers, self._loads)
        return float(((1 - turned_away) * self._trips_per_day).sum())

    def meets_targets(self, chargers: int, options: CoverOptions) -> bool:
        loss, wait_minutes = self._peak_loss_and_wait(chargers)
        return (
            loss <= options.max_loss
            and wait_minutes <= tightest(options.max_wait_minutes)
            and self._reaches_coverage(chargers, options.min_coverage)
        )

    def _peak_loss_and_wait(self, chargers: int) -> tuple[float, float]:
        """The share turned away in the peak hour, and by Little's law the mean wait of the others in minutes."""
        loads = self._loads[-1]
        turned_away, queue_length = self._queue(chargers, loads)
        mean_load = loads @ self._day_shares
        loss = (turned_away * loads) @ self._day_shares / mean_load
        carried_load = max(mean_load * (1 - loss), TINY)
        return loss, 60 * self._vehicles.stay.hours * (queue_length @ self._day_shares) / carried_load

    def _reaches_coverage(self, chargers: int, min_coverage: float) -> bool:
        """A high `min_coverage` may take more chargers than `max_loss` does. One that none can reach is ignored."""
        share_to_admit = min_coverage / self._vehicles.stay.charged_share
        if not 0 < share_to_admit < 1:
            return True
        return self.admitted_per_day(chargers) >= share_to_admit * self.offered_per_day * _CLEAR_OF_ROUNDING

    def _queue(self, chargers: int, loads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spaces = self._vehicles.useful_spaces(self._waiting_spaces, chargers)
        return with_spaces(erlang_b(chargers, loads), loads / chargers, spaces)


def _pooling_factor(traffic: Traffic, flow: Flow) -> float:
    """The traffic that shares the flow's sites, as a multiple of its own, with each flow spread evenly over its sites.

    A larger pool needs fewer spare chargers. So the curve is worked out for all this traffic, and then scaled down.
    """
    sharing: list[Flow] = []
    for site in flow.sites:
        sharing += [traffic.flows[number] for number in traffic.flows_of_class(site, flow.vehicles.name)]
    shared_per_day = sum(other.per_day / len(other.sites) for other in sharing)
    return round(shared_per_day / flow.per_day, 9)  # so that a flow on its own has exactly 1


def _first_count_that(holds: Callable[[int], bool]) -> int:
    """The least count from 1 up for which a condition holds, by doubling and then bisection."""
    high = 1
    while not holds(high):
        high *= 2
    return bisect_left(range(high + 1), True, lo=high // 2 + 1, key=holds)


def _breakpoints(curve: Callable[[int], float], end: int, tolerance: float) -> dict[int, float]:
    """Points of a concave curve from 0 to `end`. Each segment is halved until its middle is within the tolerance."""
    points = {0: 0.0, end: curve(end)}
    segments = [(0, end)]
    while segments:
        low, high = segments.pop()
        middle = (low + high) // 2
        if middle == low:
            continue
        on_curve = curve(middle)
        on_chord = np.interp(middle, (low, high), (points[low], points[high]))
        if on_curve - on_chord > tolerance:
            points[middle] = on_curve
            segments += [(low, middle), (middle, high)]
    return dict(sorted(points.items()))
