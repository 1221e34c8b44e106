"""PVGIS, EPW, TMY3 and PVWatts files, each as output per installed kW."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from sim.readers.reading import Reading
from sim.readers.series.intervals import Series, ends_of, read_series
from sim.readers.tables.columns import named
from sim.readers.tables.headers import words
from sim.readers.tables.numbers import parse_numbers
from sim.readers.tables.table import Table
from sim.readers.tables.text import parse_json, read_bytes, to_utf8
from sim.readers.times import zones
from sim.readers.times.columns import dates_of, read_times
from sim.readers.times.zones import HOUR, MINUTE
from sim.readers.weather import pv
from sim.study.errors import InputError
from sim.study.files import WeatherFile

TYPICAL_YEAR = 2001  # where a year with no number of its own is put; 2004 if it has a leap day


def _column(table: Table, *titles: str) -> int | None:
    wanted = [words(title) for title in titles]
    return next((at for at, own in enumerate(table.header) if words(own) in wanted), None)


def _values(table: Table, *titles: str, needed: bool = True) -> np.ndarray:
    column = _column(table, *titles)
    if column is None and needed:
        raise table.error(f"the column {titles[0]!r} is missing")
    if column is None:
        return np.full(len(table), np.nan)
    values = table.numbers(column)
    table.unreadable(column, np.isnan(values), "a number")
    return values


def _stated(table: Table, label: str) -> float | None:
    """The number that follows `label` in the lines over the header."""
    for row in table.cells.above:
        line = ",".join(cell.strip() for cell in row)
        if match := re.search(rf"(?i)^\W*{label}[^:,]*[:,][\s,]*([-\u2212]?\d+(?:[.,]\d+)?)", line):
            return float(match[1].replace(",", ".").replace("\u2212", "-"))
    return None


def format_of(table: Table) -> str | None:
    for name, titles in (
        ("PVGIS typical year", ("G(h)",)),
        ("PVGIS hourly", ("G(i)", "Gb(i)")),
        ("PVWatts", ("AC System Output (W)",)),
        ("TMY3", ("GHI (W/m^2)",)),
    ):
        if _column(table, *titles) is not None:
            return name
    return None


def _pvgis_facts(table: Table) -> dict[str, float | None]:
    if not table.cells.format.startswith("JSON"):
        labels = {"latitude": "latitude", "longitude": "longitude", "kw": "nominal power", "offset": "irradiance time"}
        return {key: _stated(table, label) for key, label in labels.items()}
    name = table.reading.file
    whole = parse_json(name, to_utf8(name, read_bytes(table.spec.file), table.spec.encoding)[0])
    inputs = whole.get("inputs", {}) if isinstance(whole, dict) else {}
    place = inputs.get("location", {})
    stated = {"kw": inputs.get("pv_module", {}).get("peak_power"), "offset": place.get("irradiance_time_offset")}
    return stated | {key: place.get(key) for key in ("latitude", "longitude")}


def _system_kw(table: Table, spec: WeatherFile, stated_kw: float | None) -> float:
    if stated_kw and spec.system_kw and stated_kw != spec.system_kw:
        raise table.error(f"the file is for {stated_kw:g} kW, which contradicts `system_kw: {spec.system_kw:g}`")
    if not (system_kw := stated_kw or spec.system_kw):
        raise table.error("nothing says how large the system is; set `system_kw`")
    table.reading.facts.append(f"output of a {system_kw:g} kW system, with the file's own orientation and losses")
    return system_kw


def pvgis_hourly(table: Table, spec: WeatherFile) -> Series:
    has_power = _column(table, "P") is not None
    first = _column(table, "P") if has_power else _column(table, "G(i)", "Gb(i)")
    assert first is not None
    series = read_series(table, spec, "UTC", first)
    if has_power:
        series.values = series.values / 1000 / _system_kw(table, spec, _pvgis_facts(table)["kw"])
    else:
        if len(series.values) != len(table) or not np.array_equal(series.values, table.numbers(first), equal_nan=True):
            raise table.error("the rows are repeated or out of order")
        parts = [_values(table, title) for title in ("Gd(i)", "Gr(i)")] if _column(table, "G(i)") is None else []
        air, wind = _values(table, "T2m", needed=False), _values(table, "WS10m", needed=False)
        series.values = pv.output_per_kw(sum(parts, series.values), air, wind, spec.losses)
        table.reading.facts.append(f"irradiance on the file's own plane, less losses of {spec.losses:.0%}")
    # A satellite image from ten past stands for its clock hour.
    past = series.start[0] - series.start[0].astype("datetime64[h]")
    return Series(series.start - past, series.end - past, series.values)


def _typical(month: np.ndarray, day: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """NaT for a row with no date, such as one of totals."""
    year = 2004 if ((month == 2) & (day == 29)).any() else TYPICAL_YEAR
    dates = dates_of(np.full(len(month), year), np.nan_to_num(month).astype(int), np.nan_to_num(day).astype(int))
    return dates + np.round(np.where((hours >= 0) & (hours <= 24), hours, np.nan) * 60).astype("timedelta64[m]")


def _in_order(reading: Reading, start: np.ndarray, values: np.ndarray) -> Series:
    dated = ~np.isnat(start)
    if dated.mean() < 0.9:
        raise InputError(f"{reading.file}: data row {dated.argmin() + 1:,} has no readable date and time")
    if not dated.all():
        reading.left_out["with no readable time"] = int((~dated).sum())
    start, values = start[dated], values[dated]
    frame = pd.DataFrame({"start": start, "value": values}).drop_duplicates().sort_values("start")
    if frame["start"].duplicated().any():
        twice = frame["start"][frame["start"].duplicated()].iloc[0]
        raise InputError(f"{reading.file}: {twice:%d %B %H:%M} UTC comes twice, but this format holds one year")
    if len(frame) < len(start):
        reading.left_out["duplicates"] = len(start) - len(frame)
    start = zones.naive(frame["start"])
    return Series(start, ends_of(start), frame["value"].to_numpy())


def _from_sky(
    spec: WeatherFile,
    reading: Reading,
    start: np.ndarray,
    sun_hours: float,
    place: Sequence[float],
    sky: Sequence[np.ndarray],
) -> Series:
    """`sky` is ghi, dni, dhi, air temperature and wind; it was measured `sun_hours` after each `start`."""
    latitude, longitude = place
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise InputError(f"{reading.file}: the lines over the header give no latitude and longitude")
    tilt, azimuth = pv.default_orientation(latitude)
    tilt = tilt if spec.tilt_degrees is None else spec.tilt_degrees
    azimuth = azimuth if spec.azimuth_degrees is None else spec.azimuth_degrees
    # One missing time would stop pvlib's iteration for the sun's position early, in every row.
    seen = np.where(np.isnat(start), np.datetime64(0, "us"), start) + round(sun_hours * 60) * MINUTE
    frame = pd.DataFrame(dict(zip(("ghi", "dni", "dhi"), sky, strict=False)), zones.aware(seen))
    frame = frame.where((frame > -100) & (frame < 2000)).clip(lower=0)  # 9999 and -9900 stand for a missing value
    air, wind = (np.where(np.abs(values) < 90, values, np.nan) for values in sky[3:])
    plane = pv.plane_irradiance(frame, latitude, longitude, tilt, azimuth)
    reading.facts.append(
        f"irradiance at {latitude:g}, {longitude:g}, on panels tilted {tilt:.0f}° towards {azimuth:.0f}°, "
        f"less losses of {spec.losses:.0%}"
    )
    return _in_order(reading, start, pv.output_per_kw(plane, air, wind, spec.losses))


def pvgis_typical(table: Table, spec: WeatherFile) -> Series:
    column = _column(table, "time(UTC)", "time")
    if column is None:
        raise table.error("the column 'time(UTC)' is missing")
    (times,) = read_times(table, spec, "UTC", [(column,)])
    utc = pd.DatetimeIndex(times.utc())
    start = _typical(np.asarray(utc.month), np.asarray(utc.day), np.asarray(utc.hour))
    facts = _pvgis_facts(table)
    place = [np.nan if (value := facts[key]) is None else value for key in ("latitude", "longitude")]
    sky = [_values(table, title) for title in ("G(h)", "Gb(n)", "Gd(h)")]
    sky += [_values(table, title, needed=False) for title in ("T2m", "WS10m")]
    return _from_sky(spec, table.reading, start, facts["offset"] or 0, place, sky)


def tmy3(table: Table, spec: WeatherFile) -> Series:
    station = next((row for row in table.cells.above if len(row) >= 6 and row[5].strip()), [""] * 6)
    offset_hours, *place = parse_numbers(pa.array([cell.strip() for cell in station[3:6]]), ".")[0]
    if np.isnan(offset_hours):
        raise table.error("the line with the station's time zone, latitude and longitude is missing")
    date, clock = named(table, "Date (MM/DD/YYYY)", "TMY3"), named(table, "Time (HH:MM)", "TMY3")
    as_written = spec.model_copy(update={"day_first": bool(spec.day_first), "timezone": f"{offset_hours:+03.0f}:00"})
    (times,) = read_times(table, as_written, "UTC", [(date, clock)])
    local = pd.DatetimeIndex(times.written - HOUR)  # each time ends its hour
    start = _typical(np.asarray(local.month), np.asarray(local.day), np.asarray(local.hour))
    sky = [_values(table, f"{title} (W/m^2)") for title in ("GHI", "DNI", "DHI")]
    sky += [_values(table, title, needed=False) for title in ("Dry-bulb (C)", "Wspd (m/s)")]
    return _from_sky(spec, table.reading, start - round(offset_hours * 60) * MINUTE, 0.5, place, sky)


def pvwatts(table: Table, spec: WeatherFile, zone: str, year: int) -> Series:
    zone = spec.timezone or zone
    offset_minutes = min(zones.abbreviations(zone, year).values())
    table.reading.facts.append(f"times are in the standard time of {zone}, UTC{offset_minutes / 60:+g}")
    month, day, hour = (_values(table, title) for title in ("Month", "Day", "Hour"))
    start = _typical(month, day, hour) - round(offset_minutes) * MINUTE
    system_kw = _system_kw(table, spec, _stated(table, "DC System Size"))
    return _in_order(table.reading, start, _values(table, "AC System Output (W)") / 1000 / system_kw)


def epw(spec: WeatherFile) -> tuple[Series, Reading] | None:
    """None if the file is no EPW."""
    name, data = Path(spec.file).name, read_bytes(spec.file)
    if not re.match(rb"(?i)\W*location\W", data[:100].replace(b"\0", b"")):
        return None
    data, encoding = to_utf8(name, data, spec.encoding)
    if b"DATA PERIODS" not in data[:20_000].upper():
        return None
    from pvlib.iotools import read_epw

    text = "\n".join(line for line in data.decode().split("\n") if line.strip(", \t"))
    try:
        frame, meta = read_epw(io.StringIO(text))
        month, day, hour, *sky = (
            frame[key].to_numpy(float)
            for key in ("month", "day", "hour", "ghi", "dni", "dhi", "temp_air", "wind_speed")
        )
    except (ValueError, KeyError, TypeError, IndexError, AttributeError) as error:
        raise InputError(f"{name}: not a valid EPW file: {str(error).splitlines()[0]}") from None
    reading = Reading(name, "weather", [f"EPW in {encoding}"])
    offset_hours, sun_hours = meta["TZ"], 0.5
    if pvgis := re.search(r"(?i)Irradiance Time Offset \(h\): *(-?[\d.]+)", text[:20_000]):
        offset_hours, sun_hours = 0, 1 + float(pvgis[1])  # PVGIS writes UTC, whatever zone its first line gives
    reading.facts.append(f"times are in UTC{offset_hours:+g}" + (", as in every EPW from PVGIS" if pvgis else ""))
    start = _typical(month, day, hour - 1) - round(offset_hours * 60) * MINUTE
    return _from_sky(spec, reading, start, sun_hours, (meta["latitude"], meta["longitude"]), sky), reading
