"""The fleet: who its owners are, and how their days go in one replication."""

from dataclasses import dataclass

import numpy as np

from sim.draws.arrivals import TIME_GRID
from sim.draws.streams import Streams, amounts, gamma_factors, pick
from sim.study.base import WEEKDAYS, minutes_of
from sim.study.calendar import Timeline
from sim.study.fleet import Fleet


@dataclass(frozen=True)
class Commuters:
    """One entry for each car: what is the same in every replication, and so known to planners."""

    home: np.ndarray  # site names
    work: np.ndarray
    behaviour: np.ndarray  # names
    daily_kwh: np.ndarray
    arrive_work_minute: np.ndarray  # on the local clock
    leave_work_minute: np.ndarray


@dataclass(frozen=True)
class Commutes:
    """One row for each car and one column for each working day. Times are simulated minutes."""

    midnight: np.ndarray  # of each working day, counted back from its noon so that a clock change does not shift it
    arrive_work: np.ndarray
    leave_work: np.ndarray
    trip_kwh: np.ndarray  # each way
    soc_start: np.ndarray  # for owners with no schedule


def settle_fleet(fleet: Fleet, streams: Streams) -> Commuters:
    def spread(source: str) -> np.ndarray:
        """Evenly spaced levels in random order, so that the fleet has the stated shares exactly."""
        return (streams.of("fleet", source).permutation(fleet.size) + 0.5) / fleet.size

    def names(key: str) -> np.ndarray:
        weights = getattr(fleet, key)
        return np.array(list(weights), dtype=object)[pick(list(weights.values()), spread(key))]

    def usual_minute(key: str) -> np.ndarray:
        return minutes_of(getattr(fleet, key)) + fleet.habit_minutes * (2 * spread(key) - 1)

    daily_kwh = amounts(fleet.daily_kwh, spread("daily_kwh"))
    times = usual_minute("arrive_work"), usual_minute("leave_work")
    return Commuters(names("homes"), names("workplaces"), names("owners"), daily_kwh, *times)


def draw_commutes(fleet: Fleet, commuters: Commuters, timeline: Timeline, streams: Streams) -> Commutes:
    first_weekday = timeline.calendar.start.weekday()
    days = [day for day in range(timeline.calendar.days) if WEEKDAYS[(first_weekday + day) % 7] in fleet.workdays]
    midnight = np.array([timeline.minutes_at(day, 720) - 720 for day in days])
    shape = fleet.size, len(days)

    def times(usual_minute: np.ndarray, source: str) -> np.ndarray:
        jitter = streams.of("commutes", source).uniform(-fleet.jitter_minutes, fleet.jitter_minutes, shape)
        return np.round((midnight + usual_minute[:, None] + jitter) * TIME_GRID) / TIME_GRID

    factors = gamma_factors(streams.of("commutes", "energy"), fleet.day_variation, shape)
    # Anywhere in the range that such an owner cycles through, but with enough for the first day.
    daily_soc = commuters.daily_kwh / fleet.battery_kwh
    lowest = np.minimum(np.maximum(fleet.plug_below_soc, fleet.soc_min + daily_soc), fleet.soc_max)
    return Commutes(
        midnight,
        times(commuters.arrive_work_minute, "arrive"),
        times(commuters.leave_work_minute, "leave"),
        commuters.daily_kwh[:, None] * factors / 2,
        streams.of("commutes", "soc").uniform(lowest, fleet.soc_max),
    )
