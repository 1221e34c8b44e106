"""A place on Earth, and whether the study's zone fits it."""

import math
import re
from importlib import resources
from typing import NamedTuple

from sim.readers.times import zones
from sim.study.calendar import Calendar

DEGREES_PER_HOUR = 15
_EARTH_RADIUS_KM = 6371
# Assumed, from the edges of wide zones: solar noon in standard time is at about 11:00 in Assam and 14:00 in Nome.
_EARLIEST_NOON_HOUR = 10.6
_LATEST_NOON_HOUR = 14.25
_LATEST_NOON_HOUR_IN = {"Asia/Shanghai": 15.25}  # all China has one clock
# Assumed distances from the city that a zone is named after.
_NEAR_KM = 1500
_FAR_KM = 5000
_TIMES_NEARER = 3  # a slip must bring a place this much nearer to be the likely cause
_COORDINATES = re.compile(r"([+-])(\d\d)(\d\d)\d*([+-])(\d{3})(\d\d)")  # +4852+00220, in degrees and minutes


class Place(NamedTuple):
    latitude: float
    longitude: float

    def __str__(self) -> str:
        return f"{self.latitude:g}, {self.longitude:g}"

    def km_to(self, other: "Place") -> float:
        """Along a great circle, by the spherical law of cosines."""
        here = math.radians(self.latitude)
        there = math.radians(other.latitude)
        apart = math.radians(self.longitude - other.longitude)
        cosine = math.sin(here) * math.sin(there) + math.cos(here) * math.cos(there) * math.cos(apart)
        return _EARTH_RADIUS_KM * math.acos(max(min(cosine, 1), -1))


def standard_offset_hours(zone: str, year: int) -> float:
    """Hours east of UTC, without summer time."""
    return min(zones.offsets_by_abbreviation(zone, year).values()) / 60


def city_of(zone: str) -> Place | None:
    """From the time zone database. None for a zone such as UTC."""
    for line in resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8").splitlines():
        cells = line.split("\t")
        if cells[2:3] == [zone] and (match := _COORDINATES.match(cells[1])):
            return Place(_degrees(*match.groups()[:3]), _degrees(*match.groups()[3:]))
    return None


def _degrees(sign: str, degrees: str, minutes: str) -> float:
    return float(f"{sign}1") * (int(degrees) + int(minutes) / 60)


def odd_noon(longitude: float, calendar: Calendar) -> str | None:
    """The time of solar noon on the calendar's standard clock, if no place that keeps this clock has it then."""
    hour = (12 - longitude / DEGREES_PER_HOUR + standard_offset_hours(calendar.timezone, calendar.start.year)) % 24
    if _EARLIEST_NOON_HOUR <= hour <= _LATEST_NOON_HOUR_IN.get(calendar.timezone, _LATEST_NOON_HOUR):
        return None
    return f"{int(hour):02}:{int(hour % 1 * 60):02}"


def zone_warnings(place: Place, calendar: Calendar) -> list[str]:
    """A warning if the place does not keep the calendar's clock."""
    zone = calendar.timezone
    city = city_of(zone)
    km = place.km_to(city) if city else 0
    slip = _likely_slip(place, city) if city and km > _NEAR_KM else None
    noon = odd_noon(place.longitude, calendar)
    if noon:
        cause = f"at {place} the sun is highest at {noon} in {zone}"
        if not odd_noon(-place.longitude, calendar):
            slip = slip or "the sign of `longitude` (west is negative)"
    elif slip or km > _FAR_KM:
        cause = f"{place} is {km:,.0f} km from {zone}"
    else:
        return []
    return [f"{cause}; set `calendar.timezone` to the zone of the place" + (f", or check {slip}" if slip else "")]


def _likely_slip(place: Place, city: Place) -> str | None:
    slips = {
        "the sign of `longitude` (west is negative)": Place(place.latitude, -place.longitude),
        "the sign of `latitude` (south is negative)": Place(-place.latitude, place.longitude),
        "the signs of `latitude` and `longitude`": Place(-place.latitude, -place.longitude),
    }
    if abs(place.longitude) <= 90:
        slips["whether `latitude` and `longitude` are swapped"] = Place(place.longitude, place.latitude)
    likeliest = min(slips, key=lambda slip: slips[slip].km_to(city))
    return likeliest if _TIMES_NEARER * slips[likeliest].km_to(city) < place.km_to(city) else None
