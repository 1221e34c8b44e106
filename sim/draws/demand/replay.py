"""The sessions of a log."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.draws.arrivals import Route, Source
from sim.draws.demand.visitors import Origin, VisitorDemand, draw_drivers
from sim.draws.streams import Streams
from sim.study.calendar import Timeline
from sim.study.demand import Replay
from sim.study.files import SessionFile

# Where a copy of a session goes. All three are assumed.
_LEAST_WEEKDAYS = 4  # with fewer Mondays than this in the log, a Monday's session may go to any day
_JITTER_MINUTES = 30
_ONE_DAY_JITTER_MINUTES = 180  # in a log that has no other day


class ReplayDemand(VisitorDemand[Replay]):
    def make_sources(self) -> list[Source]:
        from sim.readers.sessions.log import sessions_on

        block = self.block
        setting = self.setting
        file = SessionFile.model_construct(**{key: getattr(block, key) for key in SessionFile.model_fields})
        log, reading = setting.files.read("sessions", file, lambda: sessions_on(block, setting.timeline))
        setting.readings.append(reading)
        for key in ("battery_kwh", "soc_arrival"):
            lacking = int(log[key].isna().sum())
            if lacking and any(vehicle.curve and getattr(vehicle, key) is None for vehicle in block.mix()):
                reading.warnings.append(f"{lacking:,} sessions have no {key}, so they charge without the curve")
        reading.warnings += self._too_much_energy(log)
        route = Route("", (setting.study.site_of(block),))
        return [ReplaySource(block, Origin(setting.number, route.path, setting.first_kind), route, log)]

    def _too_much_energy(self, log: pd.DataFrame) -> list[str]:
        """The logged energy holds, so a battery that is too small only distorts the charge curve."""
        sizes = [vehicle.battery_kwh for vehicle in self.block.mix()]
        numbers_kwh = [size for size in sizes if isinstance(size, int | float)]
        if len(numbers_kwh) < len(sizes):
            return []
        too_much = int((log["battery_kwh"].isna() & (log["energy_kwh"] > max(numbers_kwh))).sum())
        if not too_much:
            return []
        return [f"{too_much:,} sessions have an energy_kwh above the block's battery_kwh of {max(numbers_kwh):g}"]


@dataclass(frozen=True)
class ReplaySource(Source):
    block: Replay
    origin: Origin
    route: Route
    log: pd.DataFrame
    per_hour: None = None

    def expected_arrivals(self, timeline: Timeline) -> float:
        return len(self.log) * self.block.scale

    def draw(self, behaviours: list[str], timeline: Timeline, streams: Streams) -> dict[str, np.ndarray]:
        sessions = self._scaled_log(timeline, self.origin.stream(streams, "times"))
        if not self.block.keep_departures:
            del sessions["stay_minutes"]
        return draw_drivers(self.block, self.origin, sessions, behaviours, streams)

    def _scaled_log(self, timeline: Timeline, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """The log, thinned or added to by `scale`. An added driver copies a session into another day."""
        log = self.log
        times_used = np.floor(self.block.scale + rng.random(len(log))).astype(int)  # `scale` on average
        rows = np.repeat(np.arange(len(log)), times_used)
        columns = {name: log[name].to_numpy(float)[rows] for name in log.columns}
        columns["minute"] = columns.pop("arrival_minutes")
        copies = np.flatnonzero(np.diff(rows, prepend=-1) == 0)
        if len(copies):
            moved = _on_other_days(log["arrival_minutes"].to_numpy(float), rows[copies], rng)
            columns["minute"][copies] = moved % timeline.end_minutes
        return columns


def _on_other_days(minutes: np.ndarray, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The time of day of `rows`, each on the day of another session. Beside its original, a copy would crowd it.

    The weekday is kept where the log has enough of them.
    """
    day = (minutes // 1440).astype(int)
    if day.min() == day.max():
        return minutes[rows] + rng.uniform(-_ONE_DAY_JITTER_MINUTES, _ONE_DAY_JITTER_MINUTES, len(rows))
    old_day = day[rows]
    new_day = np.empty(len(rows), int)
    for weekday in range(7):
        candidates = np.sort(day[day % 7 == weekday])
        if len(np.unique(candidates)) < _LEAST_WEEKDAYS:
            candidates = np.sort(day)
        moving = old_day % 7 == weekday
        new_day[moving] = _pick_another(candidates, old_day[moving], rng)
    return minutes[rows] + 1440 * (new_day - old_day) + rng.uniform(-_JITTER_MINUTES, _JITTER_MINUTES, len(rows))


def _pick_another(days: np.ndarray, own_days: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each of `own_days`, a random entry of the sorted `days` that is not that day."""
    first_own = np.searchsorted(days, own_days, "left")
    own_count = np.searchsorted(days, own_days, "right") - first_own
    index = rng.integers(len(days) - own_count)
    return days[np.where(index < first_own, index, index + own_count)]
