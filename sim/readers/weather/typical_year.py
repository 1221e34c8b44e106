"""Typical years, whose months come from different years: their dates, and their output."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.series.intervals import Series, ends_of
from sim.readers.times import zones
from sim.readers.times.dates import EPOCH, MINUTE, dates_of, naive
from sim.readers.weather import pv
from sim.study.errors import InputError
from sim.study.files import WeatherFile

MID_HOUR = 0.5  # where the sun is taken to stand for an hour's mean irradiance

# Any years would do, as long as the second has a leap day.
_COMMON_YEAR = 2001
_LEAP_YEAR = 2004
_LEAST_DATED_SHARE = 0.9  # assumed
# Formats mark a missing value with a number such as 9999, -9900 or 99.9. Real values lie within these (assumed).
_LOWEST_W_M2 = -100
_HIGHEST_W_M2 = 2000
_HIGHEST_CELSIUS_OR_M_S = 90


@dataclass
class Weather:
    """The hours of a typical year at one place."""

    latitude: float
    longitude: float
    start_utc: np.ndarray
    measured_after_hours: float  # from the start of each hour to the instant that its irradiance stands for
    ghi_w_m2: np.ndarray  # global horizontal irradiance
    dni_w_m2: np.ndarray  # direct normal
    dhi_w_m2: np.ndarray  # diffuse horizontal
    air_celsius: np.ndarray
    wind_m_s: np.ndarray


def times_in_one_year(month: np.ndarray, day: np.ndarray, hour: np.ndarray, offset_hours: float = 0) -> np.ndarray:
    """UTC of these dates and hours, on a clock `offset_hours` east of it. NaT for a row with none, such as totals."""
    has_leap_day = ((month == 2) & (day == 29)).any()
    year = np.full(len(month), _LEAP_YEAR if has_leap_day else _COMMON_YEAR)
    dates = dates_of(year, np.nan_to_num(month).astype(int), np.nan_to_num(day).astype(int))
    minutes = np.round(np.where((hour >= 0) & (hour <= 24), hour, np.nan) * 60)
    return dates + minutes.astype("timedelta64[m]") - round(offset_hours * 60) * MINUTE


def in_one_year(times: np.ndarray, offset_hours: float = 0) -> np.ndarray:
    """As `times_in_one_year`, for the month, day and hour of each time."""
    index = pd.DatetimeIndex(times)
    return times_in_one_year(np.asarray(index.month), np.asarray(index.day), np.asarray(index.hour), offset_hours)


def as_series(start_utc: np.ndarray, values: np.ndarray, reading: Reading) -> Series:
    """The rows in order, without those that have no time or are duplicates."""
    dated = ~np.isnat(start_utc)
    if dated.mean() < _LEAST_DATED_SHARE:
        raise InputError(f"{reading.file}: data row {dated.argmin() + 1:,} has no readable date and time")
    if not dated.all():
        reading.left_out["with no readable time"] = int((~dated).sum())
    rows = pd.DataFrame({"start": start_utc[dated], "value": values[dated]})
    distinct = rows.drop_duplicates().sort_values("start")
    clashing = distinct["start"][distinct["start"].duplicated()]
    if len(clashing):
        twice = clashing.iloc[0]
        raise InputError(f"{reading.file}: {twice:%d %B %H:%M} UTC comes twice, but this format holds one year")
    if len(distinct) < len(rows):
        reading.left_out["duplicates"] = len(rows) - len(distinct)
    start = naive(distinct["start"])
    return Series(start, ends_of(start), distinct["value"].to_numpy())


def output_in(weather: Weather, spec: WeatherFile, reading: Reading) -> Series:
    """AC kW per installed kW, for panels with the orientation and the losses of `spec`."""
    if not (abs(weather.latitude) <= 90 and abs(weather.longitude) <= 180):
        raise InputError(f"{reading.file}: the lines over the header give no latitude and longitude")
    tilt, azimuth = pv.default_orientation(weather.latitude)
    if spec.tilt_degrees is not None:
        tilt = spec.tilt_degrees
    if spec.azimuth_degrees is not None:
        azimuth = spec.azimuth_degrees
    plane_w_m2 = pv.plane_irradiance(_sky(weather), weather.latitude, weather.longitude, tilt, azimuth)
    reading.facts.append(
        f"irradiance at {weather.latitude:g}, {weather.longitude:g}, on panels tilted {tilt:.0f}° towards "
        f"{azimuth:.0f}°, less losses of {spec.losses:.0%}"
    )
    output = pv.output_per_kw(plane_w_m2, _if_real(weather.air_celsius), _if_real(weather.wind_m_s), spec.losses)
    return as_series(weather.start_utc, output, reading)


def _sky(weather: Weather) -> pd.DataFrame:
    """The irradiance as `pv.plane_irradiance` takes it, with NaN for a missing value."""
    # One missing time would stop pvlib's iteration for the sun's position early, in every row.
    start_utc = np.where(np.isnat(weather.start_utc), EPOCH, weather.start_utc)
    instants = zones.aware(start_utc + round(weather.measured_after_hours * 60) * MINUTE)
    sky = pd.DataFrame({"ghi": weather.ghi_w_m2, "dni": weather.dni_w_m2, "dhi": weather.dhi_w_m2}, instants)
    return sky.where((sky > _LOWEST_W_M2) & (sky < _HIGHEST_W_M2)).clip(lower=0)


def _if_real(celsius_or_m_s: np.ndarray) -> np.ndarray:
    return np.where(np.abs(celsius_or_m_s) < _HIGHEST_CELSIUS_OR_M_S, celsius_or_m_s, np.nan)
