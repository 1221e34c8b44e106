"""How many chargers a PV farm can feed, and how many of those have power as the sun comes and goes."""

from dataclasses import dataclass

import numpy as np

from planners.corridor_cover.queues import SMALLEST, TINY
from planners.corridor_cover.traffic import Traffic

# The share of a farm's chargers that have power, at the edges between dark, dim, fair and bright. Assumed.
_LEVEL_EDGES = (0, 0.4, 0.8)


@dataclass(frozen=True)
class SunLevel:
    """Time slices with about the same sun."""

    slices: np.ndarray
    powered_share: dict[str, float]  # by farm: the share of the chargers that it feeds that have power


@dataclass(frozen=True)
class Sunlight:
    capacity_factor: dict[str, float]  # by farm: the kW of chargers that each installed kW may feed
    levels: list[SunLevel]


def daily_sunlight(traffic: Traffic, busy_hours: float) -> Sunlight:
    """For `capacity: daily`: a mean day's energy, spread evenly over the hours in which chargers work."""
    capacity_factor = {}
    for farm, sun in traffic.sun.items():
        kwh_per_kw_day = float(sun @ traffic.slice_hours)
        capacity_factor[farm] = min(kwh_per_kw_day / busy_hours, 1)
    always = SunLevel(np.flatnonzero(traffic.trips_per_day), dict.fromkeys(capacity_factor, 1.0))
    return Sunlight(capacity_factor, [always])


def hourly_sunlight(traffic: Traffic) -> Sunlight:
    """For `capacity: queueing`: a farm's mean output in daylight, weighted by trips. With less sun, chargers idle."""
    trips = traffic.trips_per_day
    capacity_factor = {}
    powered_share = {}
    for farm, sun in traffic.sun.items():
        daylight_trips = max(trips[sun > 0].sum(), SMALLEST)
        capacity_factor[farm] = float(sun @ trips / daylight_trips)
        powered_share[farm] = np.minimum(sun / max(capacity_factor[farm], TINY), 1)
    return Sunlight(capacity_factor, _levels(powered_share, trips))


def _levels(powered_share: dict[str, np.ndarray], trips: np.ndarray) -> list[SunLevel]:
    """Group the time slices that have traffic by the mean of all farms."""
    mean_share = np.mean(list(powered_share.values()), axis=0) if powered_share else np.zeros_like(trips)
    level_of_slice = np.digitize(mean_share, _LEVEL_EDGES, right=True)
    levels = []
    for level in np.unique(level_of_slice[trips > 0]):
        slices = np.flatnonzero((level_of_slice == level) & (trips > 0))
        means = {farm: float(np.average(share[slices], weights=trips[slices])) for farm, share in powered_share.items()}
        levels.append(SunLevel(slices, means))
    return levels
