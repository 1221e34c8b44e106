"""EnergyPlus weather files, which pvlib parses."""

import io
import re
from dataclasses import replace
from pathlib import Path

from sim.readers.reading import Reading
from sim.readers.text import read_bytes, to_utf8
from sim.readers.times.dates import MINUTE
from sim.readers.weather.irradiance import MID_HOUR, Weather, output_in
from sim.readers.weather.output import SolarOutput, place_and_offset
from sim.readers.weather.typical_year import times_in_one_year
from sim.study.calendar import Calendar
from sim.study.errors import InputError
from sim.study.files import WeatherFile

_FIRST_WORD = re.compile(rb"\W*location\W", re.IGNORECASE)
_PVGIS_COMMENT = re.compile(r"Irradiance Time Offset \(h\): *(?P<hours>[-+]?\d*\.?\d+)", re.IGNORECASE)
_PVGIS_SOURCE = re.compile("ECMWF/ERA|PVGIS", re.IGNORECASE)  # older files have no comment on their offset
_ROWS_PER_HOUR = re.compile(r"DATA PERIODS *, *\d+ *, *(?P<rows>[1-9]\d?) *,", re.IGNORECASE)
_MOST_HEADER_BYTES = 20_000  # assumed
_FIELDS = 35  # of a row of data; a spreadsheet pads it to the width of the longest header line
_COLUMNS = ("month", "day", "hour", "ghi", "dni", "dhi", "temp_air", "wind_speed")  # as pvlib names them


def read_epw(spec: WeatherFile, calendar: Calendar) -> SolarOutput | None:
    """None if the file is no EPW."""
    name = Path(spec.file).name
    data = read_bytes(spec.file)
    start_without_zeros = data[:100].replace(b"\0", b"")  # so that UTF-16 shows its letters too
    if not _FIRST_WORD.match(start_without_zeros):
        return None
    data, encoding = to_utf8(name, data, spec.encoding)
    if b"DATA PERIODS" not in data[:_MOST_HEADER_BYTES].upper():
        return None
    from pvlib import iotools

    lines = [line for line in data.decode().split("\n") if line.strip(", \t")]
    text = "\n".join(",".join(line.split(",")[:_FIELDS]) for line in lines)
    try:
        frame, stated = iotools.read_epw(io.StringIO(text))
        columns = {key: frame[key].to_numpy(float) for key in _COLUMNS}
    except (ValueError, KeyError, TypeError, IndexError, AttributeError) as error:
        raise InputError(f"{name}: not a valid EPW file: {str(error).splitlines()[0]}") from None

    reading = Reading(name, "weather", [f"EPW in {encoding}"])
    header = "\n".join(lines)[:_MOST_HEADER_BYTES]
    place, offset_hours = place_and_offset(
        spec, calendar, reading, (stated["latitude"], stated["longitude"], stated["TZ"])
    )
    rows_per_hour = int(match["rows"]) if (match := _ROWS_PER_HOUR.search(header)) else 1
    row_in_hour = frame.groupby(["month", "day", "hour"]).cumcount().to_numpy() % rows_per_hour
    start_hour = columns["hour"] - 1 + row_in_hour / rows_per_hour  # the hours run from 1 to 24, each named by its end
    pvgis_offset = _PVGIS_COMMENT.search(header)  # it counts from the hour's end
    weather = Weather(
        place=place,
        start_utc=times_in_one_year(columns["month"], columns["day"], start_hour, offset_hours),
        measured_after_hours=1 + float(pvgis_offset["hours"]) if pvgis_offset else MID_HOUR / rows_per_hour,
        ghi_w_m2=columns["ghi"],
        dni_w_m2=columns["dni"],
        dhi_w_m2=columns["dhi"],
        air_celsius=columns["temp_air"],
        wind_m_s=columns["wind_speed"],
    )
    if not spec.timezone and offset_hours and (pvgis_offset or _PVGIS_SOURCE.search(header)):
        weather = _on_pvgis_clock(weather, offset_hours, reading)
    return output_in(weather, spec, reading)


def _on_pvgis_clock(as_stated: Weather, offset_hours: float, reading: Reading) -> Weather:
    """PVGIS writes some files in the zone of their first line and others in UTC. The sun tells which."""
    in_utc = replace(as_stated, start_utc=as_stated.start_utc + round(offset_hours * 60) * MINUTE)
    lag_as_stated = as_stated.lag_hours(reading)
    lag_in_utc = in_utc.lag_hours(reading)
    if lag_as_stated is None or lag_in_utc is None or abs(lag_as_stated) < abs(lag_in_utc):
        return as_stated
    reading.facts[-1] = f"times are in UTC, as its sun shows, not in UTC{offset_hours:+g}; `timezone` overrides that"
    return in_utc
