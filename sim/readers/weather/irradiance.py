"""From the horizontal irradiance of any format to output, with each value at the instant that it stands for."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.series.intervals import Series, usual_step
from sim.readers.times import zones
from sim.readers.times.dates import EPOCH, HOUR, MINUTE
from sim.readers.weather import pv, timing
from sim.readers.weather.output import SolarOutput
from sim.readers.weather.place import Place
from sim.readers.weather.typical_year import as_series
from sim.study.files import WeatherFile

MID_HOUR = 0.5  # where the sun is taken to stand for an hour's mean irradiance

# Formats mark a missing value with a number such as 9999, -9900 or 99.9. Real values lie within these (assumed).
_LOWEST_W_M2 = -100
_HIGHEST_W_M2 = 2000
_HIGHEST_CELSIUS_OR_M_S = 90
_LEAST_MENDED_LAG_HOURS = 0.15  # assumed; a smaller lag may be the fit's own error


@dataclass
class Weather:
    """The rows of a weather file. A part of the irradiance that it lacks is all NaN."""

    place: Place
    start_utc: np.ndarray
    measured_after_hours: float  # from the start of each row to the instant that its irradiance stands for
    ghi_w_m2: np.ndarray  # global horizontal irradiance
    dni_w_m2: np.ndarray  # direct normal
    dhi_w_m2: np.ndarray  # diffuse horizontal
    air_celsius: np.ndarray
    wind_m_s: np.ndarray
    is_typical_year: bool = True

    def later_by(self, hours: float) -> "Weather":
        return replace(self, measured_after_hours=self.measured_after_hours + hours)

    @property
    def instants_utc(self) -> np.ndarray:
        return self.start_utc + round(self.measured_after_hours * 60) * MINUTE

    @property
    def parts_w_m2(self) -> list[np.ndarray]:
        """GHI, DNI and DHI, with NaN for a missing value."""
        parts = (self.ghi_w_m2, self.dni_w_m2, self.dhi_w_m2)
        return [np.where((part > _LOWEST_W_M2) & (part < _HIGHEST_W_M2), np.maximum(part, 0), np.nan) for part in parts]

    def series_of(self, values: np.ndarray, reading: Reading) -> Series:
        """Each value in an interval that is centred on its instant."""
        series = as_series(self.start_utc, values, reading)
        return timing.moved(series, self.measured_after_hours - usual_step(series.start) / HOUR / 2)

    def daylight(self, reading: Reading) -> timing.Daylight:
        ghi, _, dhi = self.parts_w_m2
        return timing.Daylight.of(self.series_of(np.fmax(ghi, dhi), Reading(reading.file, reading.kind)))

    def beam_lag_hours(self) -> float | None:
        ghi, dni, dhi = self.parts_w_m2
        return timing.beam_lag_hours(self.instants_utc, ghi, dni, dhi, self.place)

    def lag_hours(self, reading: Reading) -> float | None:
        exact = self.beam_lag_hours()
        return self.daylight(reading).lag_hours(self.place) if exact is None else exact


def output_in(weather: Weather, spec: WeatherFile, reading: Reading) -> SolarOutput:
    """AC kW per installed kW, for panels with the orientation and the losses of `spec`."""
    weather = weather.later_by((spec.shift_minutes or 0) / 60)
    as_measured = _timed_by_the_sun(weather, reading) if spec.shift_minutes is None else weather
    place = weather.place
    timing.check_at_place(as_measured.daylight(reading), as_measured.lag_hours(reading), place, spec, reading)

    tilt, azimuth = pv.default_orientation(place.latitude)
    if spec.tilt_degrees is not None:
        tilt = spec.tilt_degrees
    if spec.azimuth_degrees is not None:
        azimuth = spec.azimuth_degrees
    sky = _sky(as_measured)
    if sky["dni"].isna().all() and sky["dhi"].isna().all():
        reading.facts.append("it has only GHI, which the Erbs model splits into direct and diffuse light")
    plane_w_m2 = pv.plane_irradiance(sky, place.latitude, place.longitude, tilt, azimuth)
    reading.facts.append(
        f"irradiance at {place}, on panels tilted {tilt:.0f}° towards {azimuth:.0f}°, less losses of {spec.losses:.0%}"
    )
    air_celsius = _if_real(weather.air_celsius)
    wind_m_s = _if_real(weather.wind_m_s)
    if np.isnan(air_celsius).all():
        reading.facts.append(f"it has no air temperature, so {pv.USUAL_AIR_CELSIUS} °C is assumed")
    if np.isnan(wind_m_s).all():
        reading.facts.append(f"it has no wind speed, so {pv.USUAL_WIND_M_S} m/s is assumed")
    output = pv.output_per_kw(plane_w_m2, air_celsius, wind_m_s, spec.losses)
    series = weather.series_of(output, reading)
    return SolarOutput(series, reading, weather.is_typical_year, place, is_from_irradiance=True)


def _timed_by_the_sun(weather: Weather, reading: Reading) -> Weather:
    """Files differ in which instant of its hour a value stands for, and the three parts of the irradiance show it.

    That instant only places the sun. The output stays in the interval that the file gives it.
    """
    lag_hours = weather.beam_lag_hours()
    if lag_hours is None or not _LEAST_MENDED_LAG_HOURS < abs(lag_hours) <= timing.MOST_LAG_HOURS:
        return weather
    reading.facts.append(
        f"the sun is placed at each time {-60 * lag_hours:+.0f} min, where its irradiance fits; "
        f"`shift_minutes: {-60 * lag_hours:.0f}` would move the output there too"
    )
    return weather.later_by(-lag_hours)


def _sky(weather: Weather) -> pd.DataFrame:
    """The irradiance as `pv.plane_irradiance` takes it."""
    # One missing time would stop pvlib's iteration for the sun's position early, in every row.
    instants = zones.aware(np.where(np.isnat(weather.start_utc), EPOCH, weather.instants_utc))
    return pd.DataFrame(dict(zip(("ghi", "dni", "dhi"), weather.parts_w_m2, strict=True)), instants)


def _if_real(celsius_or_m_s: np.ndarray) -> np.ndarray:
    return np.where(np.abs(celsius_or_m_s) < _HIGHEST_CELSIUS_OR_M_S, celsius_or_m_s, np.nan)
