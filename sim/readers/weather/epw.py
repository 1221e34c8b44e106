"""EnergyPlus weather files, which pvlib parses."""

import io
import re
from pathlib import Path

from sim.readers.reading import Reading
from sim.readers.series.intervals import Series
from sim.readers.text import read_bytes, to_utf8
from sim.readers.weather.typical_year import MID_HOUR, Weather, output_in, times_in_one_year
from sim.study.errors import InputError
from sim.study.files import WeatherFile

_FIRST_WORD = re.compile(rb"\W*location\W", re.IGNORECASE)
_PVGIS_COMMENT = re.compile(r"Irradiance Time Offset \(h\): *(?P<hours>-?[\d.]+)", re.IGNORECASE)
_MOST_HEADER_BYTES = 20_000  # assumed
_COLUMNS = ("month", "day", "hour", "ghi", "dni", "dhi", "temp_air", "wind_speed")  # as pvlib names them


def read_epw(spec: WeatherFile) -> tuple[Series, Reading] | None:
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

    text = "\n".join(line for line in data.decode().split("\n") if line.strip(", \t"))
    try:
        frame, place = iotools.read_epw(io.StringIO(text))
        columns = {key: frame[key].to_numpy(float) for key in _COLUMNS}
    except (ValueError, KeyError, TypeError, IndexError, AttributeError) as error:
        raise InputError(f"{name}: not a valid EPW file: {str(error).splitlines()[0]}") from None

    reading = Reading(name, "weather", [f"EPW in {encoding}"])
    offset_hours, measured_after_hours = _timing(text, place["TZ"], reading)
    start_hour = columns["hour"] - 1  # the hours run from 1 to 24, each named by its end
    weather = Weather(
        latitude=place["latitude"],
        longitude=place["longitude"],
        start_utc=times_in_one_year(columns["month"], columns["day"], start_hour, offset_hours),
        measured_after_hours=measured_after_hours,
        ghi_w_m2=columns["ghi"],
        dni_w_m2=columns["dni"],
        dhi_w_m2=columns["dhi"],
        air_celsius=columns["temp_air"],
        wind_m_s=columns["wind_speed"],
    )
    return output_in(weather, spec, reading), reading


def _timing(text: str, stated_offset_hours: float, reading: Reading) -> tuple[float, float]:
    """The hours east of UTC of the file's clock, and how long after each hour's start its irradiance is measured."""
    from_pvgis = _PVGIS_COMMENT.search(text[:_MOST_HEADER_BYTES])
    if from_pvgis:
        # Its times are taken as UTC, whatever zone the first line gives. Its offset counts from the hour's end.
        reading.facts.append("times are in UTC+0, as in every EPW from PVGIS")
        return 0, 1 + float(from_pvgis["hours"])
    reading.facts.append(f"times are in UTC{stated_offset_hours:+g}")
    return stated_offset_hours, MID_HOUR
