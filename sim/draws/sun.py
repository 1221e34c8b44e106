"""PV output for each installed kW: from files, or from a clear sky and random clouds."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from sim.draws.streams import Streams, correlated_uniforms
from sim.readers.reading import Reading
from sim.study.calendar import Calendar, Timeline
from sim.study.errors import InputError
from sim.study.weather import SEASONS, CloudFile, CloudTable, SolarFile, SolarModel

_DEFAULT_CLEARNESS = 0.7
# Assumed shapes of cloudy weather. They leave the mean yield as it is.
_BETA_CONCENTRATION = 2.5
_DAY_TO_DAY = 0.3
_PERIOD_TO_PERIOD = 0.8
_PERIODS = 8
_SHUFFLE_DAYS = 14


class Sun(Protocol):
    def draw(self, streams: Streams) -> np.ndarray:
        """kW for each installed kW, in each step. All sites use one stream: they share a sky."""


@dataclass
class MeasuredYears:
    years: np.ndarray

    def draw(self, streams: Streams) -> np.ndarray:
        return self.years[streams.replication % len(self.years)]


@dataclass
class ShuffledYear:
    year: np.ndarray
    steps_per_day: int

    def draw(self, streams: Streams) -> np.ndarray:
        if streams.replication == 0:
            return self.year
        days = len(self.year) // self.steps_per_day
        order = np.argsort(np.arange(days) // _SHUFFLE_DAYS + streams.of("sun").random(days))
        whole = days * self.steps_per_day
        return np.concatenate([self.year[:whole].reshape(days, -1)[order].ravel(), self.year[whole:]])


@dataclass
class CloudyDays:
    clear: np.ndarray
    day: np.ndarray
    clearness: float

    def draw(self, streams: Streams) -> np.ndarray:
        if self.clearness == 1:
            return self.clear
        uniforms = correlated_uniforms(streams.of("sun"), self.day[-1] + 1, _DAY_TO_DAY)
        shape = _BETA_CONCENTRATION * self.clearness, _BETA_CONCENTRATION * (1 - self.clearness)
        return self.clear * betaincinv(*shape, uniforms)[self.day]


@dataclass
class CloudScenarios:
    clear: np.ndarray
    period: np.ndarray  # running number of each step's three-hour period
    cloudiness: np.ndarray  # step, scenario
    cumulative: np.ndarray  # step, scenario

    def draw(self, streams: Streams) -> np.ndarray:
        uniforms = correlated_uniforms(streams.of("sun"), self.period.max() + 1, _PERIOD_TO_PERIOD)[self.period]
        scenario = (uniforms[:, None] >= self.cumulative[:, :-1]).sum(axis=1)
        return self.clear * (1 - self.cloudiness[np.arange(len(scenario)), scenario])


def prepare_sun(spec: SolarFile | SolarModel, timeline: Timeline) -> tuple[Sun, Reading]:
    if isinstance(spec, SolarFile):
        from sim.readers.weather.sun import solar_on

        years, reading = solar_on(spec, timeline)
        if len(years) == 1 and spec.shuffle and spec.year is None and timeline.calendar.days >= 365:
            reading.facts.append("one year: later replications shuffle its days within each fortnight")
            return ShuffledYear(years[0], 1440 // timeline.step_minutes), reading
        return MeasuredYears(years), reading
    reading = Reading(f"sun at {spec.latitude:g}, {spec.longitude:g}", "solar model")
    clear = clear_sky(spec, timeline)
    if spec.clouds is None:
        return CloudyDays(clear, timeline.day, _clearness(spec, timeline, reading)), reading
    if isinstance(spec.clouds, CloudFile):
        from sim.readers.weather.sun import read_cloudiness

        history, reading = read_cloudiness(spec.clouds, timeline.calendar.timezone)
        levels, weights = cluster_clouds(history.tz_convert(timeline.calendar.timezone), spec.clouds.scenarios)
    else:
        levels, weights = _tabled_clouds(spec.clouds)
    cell = _season(timeline.local), timeline.minute_of_day // 180
    total = weights[cell].sum(axis=1, keepdims=True)
    for step in np.flatnonzero((total[:, 0] == 0) & (clear > 0)):
        when = f"{SEASONS[cell[0][step]]} from {cell[1][step] * 3:02}:00 to {cell[1][step] * 3 + 3:02}:00"
        raise InputError(f"{reading.file}: has no cloudiness for {when}, which the calendar needs")
    cumulative = np.cumsum(weights[cell], axis=1) / np.where(total > 0, total, 1)
    return CloudScenarios(clear, timeline.day * _PERIODS + cell[1], levels[cell], cumulative), reading


def clear_sky(spec: SolarModel, timeline: Timeline) -> np.ndarray:
    """Ineichen's clear sky on the panel plane, less the system losses, at the middle of each step."""
    import pvlib

    from sim.readers.weather.sun import default_orientation

    times = (timeline.utc + pd.Timedelta(minutes=timeline.step_minutes / 2)).as_unit("ns")
    place = pvlib.location.Location(spec.latitude, spec.longitude, altitude=0)
    position = place.get_solarposition(times, method="ephemeris")
    sky = place.get_clearsky(times, solar_position=position)
    tilt, azimuth = default_orientation(spec.latitude)
    plane = pvlib.irradiance.get_total_irradiance(
        tilt if spec.tilt_degrees is None else spec.tilt_degrees,
        azimuth if spec.azimuth_degrees is None else spec.azimuth_degrees,
        *(position[key] for key in ("apparent_zenith", "azimuth")),
        *(sky[key] for key in ("dni", "ghi", "dhi")),
    )
    return np.clip(np.nan_to_num(plane["poa_global"].to_numpy()) / 1000 * (1 - spec.losses), 0, 1)


def _clearness(spec: SolarModel, timeline: Timeline, reading: Reading) -> float:
    year = Timeline(Calendar(start=timeline.calendar.start, days=365, step_minutes=60))
    clear_kwh = float(clear_sky(spec, year).sum())
    clearness = spec.clearness or (spec.kwh_per_kw_year or _DEFAULT_CLEARNESS * clear_kwh) / clear_kwh
    if clearness > 1:
        cause = f"kwh_per_kw_year is above the {clear_kwh:,.0f} that a clear sky gives"
        raise InputError(f"{reading.file}: {cause}")
    yearly = f"{clearness:.0%} of a clear sky, {clearness * clear_kwh:,.0f} kWh a year for each kW"
    if spec.clearness is None and spec.kwh_per_kw_year is None:
        reading.warnings.append(f"assumed {yearly}; set kwh_per_kw_year or use a weather file")
    reading.facts.append(yearly)
    return clearness


def _season(times: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(times.month % 12 // 3)


def _tabled_clouds(table: CloudTable) -> tuple[np.ndarray, np.ndarray]:
    shape = len(SEASONS), _PERIODS, len(table.cloudiness)
    weights = np.array([table.seasons[season] for season in SEASONS])  # type: ignore[index]
    return np.broadcast_to(table.cloudiness, shape), np.broadcast_to(weights[:, None], shape)


def cluster_clouds(history: pd.Series, scenarios: int) -> tuple[np.ndarray, np.ndarray]:
    """Cloudiness and weight of each scenario, by season and three-hour period, from k-means."""
    levels, weights = np.zeros((2, len(SEASONS), _PERIODS, scenarios))
    for cell, values in history.groupby([_season(history.index), history.index.hour // 3]):
        centres, sizes = _k_means(values.to_numpy(float), scenarios)
        levels[cell][: len(centres)], weights[cell][: len(sizes)] = centres, sizes
    return levels, weights


def _k_means(shares: np.ndarray, clusters: int) -> tuple[np.ndarray, np.ndarray]:
    """Centres and sizes. On a line the best clusters are runs, so dynamic programming needs no lucky start."""
    percent = np.unique(np.round(shares * 100), return_inverse=True)[1]
    size, total = (np.append(0, np.bincount(percent, weights).cumsum()) for weights in (None, shares))
    run_size, run_total = size - size[:, None], total - total[:, None]  # from the row's percent to the column's
    explained = np.where(run_size > 0, run_total**2 / np.maximum(run_size, 1), -np.inf)
    best, starts = explained[0], []
    for _ in range(min(clusters, len(size) - 1) - 1):
        starts.append((best[:, None] + explained).argmax(axis=0))
        best = (best[:, None] + explained).max(axis=0)
    edges = [len(size) - 1]
    for start in reversed(starts):
        edges.insert(0, start[edges[0]])
    sizes = np.diff(size[[0, *edges]])
    return np.diff(total[[0, *edges]]) / sizes, sizes
