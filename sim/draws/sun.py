"""PV output for each installed kW: from files, or from a clear sky and random clouds."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from sim.draws.clouds import PERIOD_HOURS, PERIODS_PER_DAY, cluster_clouds, season_of, tabled_clouds
from sim.draws.streams import Streams, correlated_uniforms
from sim.readers.reading import Reading
from sim.study.calendar import Calendar, Timeline
from sim.study.errors import InputError
from sim.study.weather import SEASONS, CloudFile, Clouds, SolarFile, SolarModel

_DEFAULT_CLEARNESS = 0.7  # assumed, and the user is warned
# Assumed shapes of cloudy weather. They leave the mean yield as it is.
_BETA_CONCENTRATION = 2.5  # the sum of the two parameters of a day's beta distribution; less gives more extreme days
_DAY_TO_DAY_CORRELATION = 0.3
_PERIOD_TO_PERIOD_CORRELATION = 0.8
_SHUFFLE_DAYS = 14  # assumed short enough to keep the seasons
_RATED_W_PER_M2 = 1000  # the irradiance at which a panel gives its installed power


class Sun(Protocol):
    def draw(self, streams: Streams) -> np.ndarray:
        """kW for each installed kW, in each step. All sites use one stream: they share a sky."""


@dataclass
class MeasuredYears:
    """Replications take the years of a file in turn."""

    years: np.ndarray  # year, step

    def draw(self, streams: Streams) -> np.ndarray:
        return self.years[streams.replication % len(self.years)]


@dataclass
class ShuffledYear:
    """One measured year. Every replication but the first shuffles its days within each fortnight."""

    year: np.ndarray
    steps_per_day: int

    def draw(self, streams: Streams) -> np.ndarray:
        if streams.replication == 0:
            return self.year
        days = len(self.year) // self.steps_per_day
        fortnight = np.arange(days) // _SHUFFLE_DAYS
        order = np.argsort(fortnight + streams.of("sun").random(days))  # a fraction moves no day out of its fortnight
        end_of_whole_days = days * self.steps_per_day
        whole_days = self.year[:end_of_whole_days].reshape(days, -1)
        return np.concatenate([whole_days[order].ravel(), self.year[end_of_whole_days:]])


@dataclass
class CloudyDays:
    """Each day gets a share of its clear-sky output, from a beta distribution whose mean is `clearness`."""

    clear_output: np.ndarray
    day_of_step: np.ndarray
    clearness: float

    def draw(self, streams: Streams) -> np.ndarray:
        if self.clearness == 1:
            return self.clear_output
        days = self.day_of_step[-1] + 1
        uniforms = correlated_uniforms(streams.of("sun"), days, _DAY_TO_DAY_CORRELATION)
        alpha = _BETA_CONCENTRATION * self.clearness
        beta = _BETA_CONCENTRATION * (1 - self.clearness)
        daily_clearness = betaincinv(alpha, beta, uniforms)
        return self.clear_output * daily_clearness[self.day_of_step]


@dataclass
class CloudScenarios:
    """Each three-hour period gets one scenario, and output = clear-sky output x (1 - cloudiness)."""

    clear_output: np.ndarray
    period_of_step: np.ndarray  # counted from the start of the calendar
    cloudiness: np.ndarray  # step, scenario
    cumulative_chance: np.ndarray  # step, scenario

    def draw(self, streams: Streams) -> np.ndarray:
        periods = self.period_of_step.max() + 1
        uniforms = correlated_uniforms(streams.of("sun"), periods, _PERIOD_TO_PERIOD_CORRELATION)
        uniform_of_step = uniforms[self.period_of_step]
        cloudiness = self.cloudiness[:, 0]
        for scenario in range(1, self.cloudiness.shape[1]):
            is_reached = uniform_of_step >= self.cumulative_chance[:, scenario - 1]
            cloudiness = np.where(is_reached, self.cloudiness[:, scenario], cloudiness)
        return self.clear_output * (1 - cloudiness)


def prepare_sun(spec: SolarFile | SolarModel, timeline: Timeline) -> tuple[Sun, Reading]:
    """All the work that replications share, and what to tell the user about it."""
    if isinstance(spec, SolarFile):
        return _measured_sun(spec, timeline)
    from sim.readers.weather.place import Place, zone_warnings

    place = Place(spec.latitude, spec.longitude)
    reading = Reading(f"sun at {place}", "solar model")
    clear_output = clear_sky(spec, timeline)
    sun: Sun
    if spec.clouds is None:
        sun = CloudyDays(clear_output, timeline.day, _clearness(spec, timeline, reading))
    else:
        sun, reading = _cloud_scenarios(spec.clouds, clear_output, timeline, reading)
    reading.warnings += zone_warnings(place, timeline.calendar)
    return sun, reading


def _measured_sun(spec: SolarFile, timeline: Timeline) -> tuple[Sun, Reading]:
    from sim.readers.weather.sun import solar_on

    years, reading = solar_on(spec, timeline)
    if len(years) == 1 and spec.shuffle and spec.year is None and timeline.calendar.days >= 365:
        reading.facts.append("one year: later replications shuffle its days within each fortnight")
        return ShuffledYear(years[0], steps_per_day=24 * 60 // timeline.step_minutes), reading
    return MeasuredYears(years), reading


def _cloud_scenarios(
    clouds: Clouds, clear_output: np.ndarray, timeline: Timeline, reading: Reading
) -> tuple[Sun, Reading]:
    """The reading of a file of clouds takes the place of `reading`."""
    if isinstance(clouds, CloudFile):
        from sim.readers.weather.clouds import read_cloudiness

        history, reading = read_cloudiness(clouds, timeline.calendar.timezone)
        cloudiness, weights = cluster_clouds(history.tz_convert(timeline.calendar.timezone), clouds.scenarios)
    else:
        cloudiness, weights = tabled_clouds(clouds)
    season = season_of(timeline.local)
    period = timeline.minute_of_day // (60 * PERIOD_HOURS)
    step_weights = weights[season, period]
    total_weight = step_weights.sum(axis=1, keepdims=True)

    sunlit_steps_without_clouds = np.flatnonzero((total_weight[:, 0] == 0) & (clear_output > 0))
    if len(sunlit_steps_without_clouds):
        step = sunlit_steps_without_clouds[0]
        hour = period[step] * PERIOD_HOURS
        when = f"{SEASONS[season[step]]} from {hour:02}:00 to {hour + PERIOD_HOURS:02}:00"
        raise InputError(f"{reading.file}: has no cloudiness for {when}, which the calendar needs")
    sun = CloudScenarios(
        clear_output,
        period_of_step=timeline.day * PERIODS_PER_DAY + period,
        cloudiness=cloudiness[season, period],
        cumulative_chance=np.cumsum(step_weights, axis=1) / np.where(total_weight > 0, total_weight, 1),
    )
    return sun, reading


def clear_sky(spec: SolarModel, timeline: Timeline) -> np.ndarray:
    """kW for each installed kW under a clear sky, at the middle of each step.

    Output = irradiance on the panels / 1000 W/m² x (1 - losses), at most 1. The irradiance is from pvlib's Ineichen
    model, at sea level.
    """
    import pvlib

    from sim.readers.weather.pv import default_orientation

    times = (timeline.utc + pd.Timedelta(minutes=timeline.step_minutes / 2)).as_unit("ns")
    place = pvlib.location.Location(spec.latitude, spec.longitude, altitude=0)
    position = place.get_solarposition(times, method="ephemeris")
    sky = place.get_clearsky(times, solar_position=position)
    default_tilt, default_azimuth = default_orientation(spec.latitude)
    on_panels = pvlib.irradiance.get_total_irradiance(
        surface_tilt=default_tilt if spec.tilt_degrees is None else spec.tilt_degrees,
        surface_azimuth=default_azimuth if spec.azimuth_degrees is None else spec.azimuth_degrees,
        solar_zenith=position["apparent_zenith"],
        solar_azimuth=position["azimuth"],
        dni=sky["dni"],
        ghi=sky["ghi"],
        dhi=sky["dhi"],
    )
    irradiance_w_per_m2 = np.nan_to_num(on_panels["poa_global"].to_numpy())
    return np.clip(irradiance_w_per_m2 / _RATED_W_PER_M2 * (1 - spec.losses), 0, 1)


def _clearness(spec: SolarModel, timeline: Timeline, reading: Reading) -> float:
    """Mean output as a share of clear-sky output. The yearly yield that it gives is noted in `reading`."""
    from sim.readers.weather.pv import LOWEST_KWH_PER_KW_YEAR

    hourly_year = Timeline(Calendar(start=timeline.calendar.start, days=365, step_minutes=60))
    clear_kwh = float(clear_sky(spec, hourly_year).sum())
    if spec.clearness is not None:
        clearness = spec.clearness
    else:
        yearly_kwh = spec.kwh_per_kw_year or _DEFAULT_CLEARNESS * clear_kwh
        clearness = yearly_kwh / clear_kwh
    if clearness > 1:
        cause = f"kwh_per_kw_year is above the {clear_kwh:,.0f} that a clear sky gives"
        raise InputError(f"{reading.file}: {cause}")
    yearly = f"{clearness:.0%} of a clear sky, {clearness * clear_kwh:,.0f} kWh a year for each kW"
    if spec.clearness is None and spec.kwh_per_kw_year is None:
        reading.warnings.append(f"assumed {yearly}; set kwh_per_kw_year or use a weather file")
    if spec.kwh_per_kw_year is not None and spec.kwh_per_kw_year < LOWEST_KWH_PER_KW_YEAR:
        reading.warnings.append(f"{yearly} is implausible; check that `kwh_per_kw_year` is in kWh, for a whole year")
    reading.facts.append(yearly)
    return clearness
