"""Whether the light in a file comes when the sun is up at its place.

A *lag* is the hours by which the file's light comes after the true sun.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.series.intervals import Series
from sim.readers.times.dates import DAY, HOUR, MINUTE
from sim.readers.weather.place import DEGREES_PER_HOUR, Place, city_of, odd_noon
from sim.study.calendar import Calendar
from sim.study.errors import InputError
from sim.study.files import WeatherFile

# All assumed.
MOST_LAG_HOURS = 0.7  # less than the hour of a wrong zone, and more than hourly rows and clouds explain
_HOPELESS_LAG_HOURS = 1.5
_DAYLIGHT_SHARE_OF_PEAK = 0.02  # so little that dawn and dusk reach it, whichever way the panels face
# Between these, with the sun 6° below and 12° above the horizon, a row may be light or dark.
_COS_ZENITH_OF_NIGHT = -0.1
_COS_ZENITH_OF_DAY = 0.2
_LEAST_CONTRAST = 0.15  # of day and night; a polar summer has less
_LEAST_BEAM_W_M2 = 50
_FEWEST_BEAM_ROWS = 6
_MOST_BEAM_MISFIT = 0.06
_LEAST_SEASON_MISFIT_HOURS = 0.5  # in a day
_RADIANS_PER_HOUR = 2 * np.pi / 24


class _TrueSun:
    """cos(zenith) = level + swing * cos(hour angle), with pvlib's declination and equation of time after Spencer."""

    def __init__(self, utc: np.ndarray, place: Place) -> None:
        from pvlib import solarposition

        day_of_year = pd.DatetimeIndex(utc).dayofyear.to_numpy()
        declination = solarposition.declination_spencer71(day_of_year)
        ahead_hours = place.longitude / DEGREES_PER_HOUR + solarposition.equation_of_time_spencer71(day_of_year) / 60
        utc_hour = (utc - utc.astype("datetime64[D]")) / HOUR
        self.hour_angle = (utc_hour + ahead_hours - 12) * _RADIANS_PER_HOUR
        self.level = np.sin(np.radians(place.latitude)) * np.sin(declination)
        self.swing = np.cos(np.radians(place.latitude)) * np.cos(declination)

    def cos_zenith(self, lag_hours: float) -> np.ndarray:
        return self.level + self.swing * np.cos(self.hour_angle - lag_hours * _RADIANS_PER_HOUR)


def beam_lag_hours(utc: np.ndarray, ghi: np.ndarray, dni: np.ndarray, dhi: np.ndarray, place: Place) -> float | None:
    """The lag at which GHI - DHI = DNI cos(zenith), whatever the clouds. None if it holds at no lag."""
    usable = (dni > _LEAST_BEAM_W_M2) & (ghi > dhi) & ~np.isnat(utc)
    if usable.sum() < _FEWEST_BEAM_ROWS:
        return None
    sun = _TrueSun(utc[usable], place)
    normal = dni[usable]
    horizontal = (ghi - dhi)[usable]
    # cos(angle - lag) is linear in cos(lag) and sin(lag), so least squares finds them.
    terms = (normal * sun.swing)[:, None] * np.column_stack([np.cos(sun.hour_angle), np.sin(sun.hour_angle)])
    cosine, sine = np.linalg.lstsq(terms, horizontal - normal * sun.level)[0]
    lag_hours = float(np.arctan2(sine, cosine) / _RADIANS_PER_HOUR)
    misfit = np.abs(normal * sun.cos_zenith(lag_hours) - horizontal).sum() / horizontal.sum()
    return lag_hours if misfit < _MOST_BEAM_MISFIT else None


@dataclass
class Daylight:
    """When a file shows light."""

    utc: np.ndarray
    light: np.ndarray  # from 0 in the dark to 1 from just after dawn

    @classmethod
    def of(cls, series: Series) -> "Daylight":
        """From irradiance or output. Only whole days count, and only rows short enough to show the time of day."""
        middle = series.start + (series.end - series.start) / 2
        whole_days = (series.end[-1] - series.start[0] + HOUR) // DAY
        usable = (middle < series.start[0] + whole_days * DAY) & (series.hours <= 1) & ~np.isnan(series.values)
        values = np.maximum(series.values[usable], 0)
        if not values.any():
            return cls(middle[:0], values[:0])
        return cls(middle[usable], np.minimum(values / (_DAYLIGHT_SHARE_OF_PEAK * values.max()), 1))

    def lag_hours(self, place: Place) -> float | None:
        """From solar noon to midway between dawn and dusk. None if the file does not show them."""
        if not len(self.light):
            return None
        mean = np.average(np.exp(1j * _TrueSun(self.utc, place).hour_angle), weights=self.light)
        return float(np.angle(mean) / _RADIANS_PER_HOUR) if abs(mean) > _LEAST_CONTRAST else None

    def fits_other_hemisphere(self, place: Place) -> bool:
        """Whether its days are clearly as long as those across the equator."""
        lag_hours = self.lag_hours(place)
        if lag_hours is None:
            return False

        def misfit_hours(latitude: float) -> float:
            cos_zenith = _TrueSun(self.utc, Place(latitude, place.longitude)).cos_zenith(lag_hours)
            light_at_night = self.light * (cos_zenith < _COS_ZENITH_OF_NIGHT)
            dark_by_day = (self.light == 0) & (cos_zenith > _COS_ZENITH_OF_DAY)
            return float(24 * (light_at_night + dark_by_day).mean())

        here = misfit_hours(place.latitude)
        across = misfit_hours(-place.latitude)
        return here > max(2 * across, across + _LEAST_SEASON_MISFIT_HOURS)


def moved(series: Series, hours: float) -> Series:
    """Every interval later by `hours`. For part of an hour the ends stretch, so that the file still covers its days."""
    shift = round(hours * 60) * MINUTE
    start = series.start + shift
    end = series.end + shift
    if abs(hours) < 1:
        start[0] = min(start[0], series.start[0])
        end[-1] = max(end[-1], series.end[-1])
    return Series(start, end, series.values)


def check_at_place(
    daylight: Daylight, lag_hours: float | None, place: Place, spec: WeatherFile, reading: Reading
) -> None:
    """Warn of a sun that disagrees with its place. Stop at one that is hours off, unless the user set its clock."""
    if daylight.fits_other_hemisphere(place):
        reading.warnings.append(
            f"its seasons are those of the other hemisphere than {place}; check the sign of `latitude`, and the dates"
        )
    if lag_hours is None or abs(lag_hours) <= MOST_LAG_HOURS:
        return
    cause = (
        f"its light comes {abs(lag_hours):.1f} h {'after' if lag_hours > 0 else 'before'} the sun at {place}; "
        "set the file's `timezone` to the zone of its times, or move them with `shift_minutes`"
    )
    lag_if_mirrored = (lag_hours - 2 * place.longitude / DEGREES_PER_HOUR + 12) % 24 - 12
    if abs(lag_if_mirrored) <= MOST_LAG_HOURS:
        cause += f", or set `longitude: {-place.longitude:g}` if its sign is wrong"
    if abs(lag_hours) > _HOPELESS_LAG_HOURS and not spec.timezone and spec.shift_minutes is None:
        raise InputError(f"{reading.file}: {cause}")
    reading.warnings.append(cause)


def check_in_zone(daylight: Daylight, calendar: Calendar, reading: Reading) -> None:
    """For a file with no place: its light must suit some place that keeps the calendar's clock."""
    zone = calendar.timezone
    after_greenwich_hours = daylight.lag_hours(Place(0, 0))
    if after_greenwich_hours is None:
        if daylight.light.any() and daylight.light.min() > 0:
            reading.warnings.append("the sun shines at midnight and never sets; check the column under `columns`")
        return
    noon = odd_noon(-after_greenwich_hours * DEGREES_PER_HOUR, calendar)
    if noon:
        reading.warnings.append(
            f"its daylight centres on {noon}, standard time in {zone}; "
            "check the file's `timezone` and `calendar.timezone`"
        )
    city = city_of(zone)
    if city and daylight.fits_other_hemisphere(city):
        reading.warnings.append(
            f"its seasons are those of the other hemisphere than {zone}; check `calendar.timezone`, and the dates"
        )
