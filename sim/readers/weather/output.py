"""What every format of weather is brought to, and the settings that override what a file says of itself."""

import math
from dataclasses import dataclass

from sim.readers.reading import Reading
from sim.readers.series.intervals import Series
from sim.readers.weather.place import Place, standard_offset_hours
from sim.study.calendar import Calendar
from sim.study.errors import InputError
from sim.study.files import WeatherFile

_FURTHEST_OFFSET_HOURS = 14  # Kiribati's


@dataclass
class SolarOutput:
    series: Series  # AC kW per installed kW
    reading: Reading
    is_typical_year: bool  # and not the weather of real dates
    place: Place | None
    is_from_irradiance: bool = False  # on the horizontal, so that the panels are ours and the timing is checked


def known_place(spec: WeatherFile, latitude: float | None, longitude: float | None) -> Place | None:
    """The place of the settings, or else the one that the file states."""
    latitude = latitude if spec.latitude is None else spec.latitude
    longitude = longitude if spec.longitude is None else spec.longitude
    if latitude is None or longitude is None or not (abs(latitude) <= 90 and abs(longitude) <= 360):
        return None
    return Place(latitude, longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180)


def place_and_offset(
    spec: WeatherFile,
    calendar: Calendar,
    reading: Reading,
    stated: tuple[float | None, float | None, float | None],
) -> tuple[Place, float]:
    """The place, and the clock's hours east of UTC. `stated` has the file's own latitude, longitude and hours."""
    latitude, longitude, offset_hours = stated
    place = known_place(spec, latitude, longitude)
    if spec.timezone:
        offset_hours = standard_offset_hours(spec.timezone, calendar.start.year)
    if offset_hours is None:
        offset_hours = math.nan
    missing = [] if place else ["`latitude`", "`longitude`"]
    if not abs(offset_hours) <= _FURTHEST_OFFSET_HOURS:
        missing.append("`timezone`")
    if missing or place is None:
        raise InputError(f"{reading.file}: the lines over the header do not give them, so set {', '.join(missing)}")
    source = f", the standard time of `timezone: {spec.timezone}`" if spec.timezone else ""
    reading.facts.append(f"times are in UTC{offset_hours:+g}{source}")
    return place, offset_hours
