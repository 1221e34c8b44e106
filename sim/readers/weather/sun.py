"""Sun from a weather file, lined up with a study's calendar by the season."""

import re

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.series.align import years_later
from sim.readers.series.intervals import TIME_NAMES, Series, open_series, read_series, value_column
from sim.readers.series.profiles import to_kw
from sim.readers.tables.headers import KW_PER, KWH_PER, names, stem, unit_in, words
from sim.readers.tables.table import Table, knows, read_table
from sim.readers.times import zones
from sim.readers.times.zones import DAY, HOUR, MINUTE, NO_TIME
from sim.readers.weather import formats
from sim.readers.weather.pv import default_orientation
from sim.study.calendar import Timeline
from sim.study.errors import InputError
from sim.study.files import WeatherFile
from sim.study.weather import CloudFile

__all__ = ["default_orientation", "read_cloudiness", "solar_on"]

_OUTPUT = names(
    "output pv pvoutput solar solaroutput pvpower capacityfactor cf generation production electricity power value"
)
_CLOUDS = names("cloudiness cloudcover totalcloudcover cloudsall clouds cloud cloudfraction tcc nebulosite value")
_KNOWN_FORMATS = names("g gb ghi acsystemoutput")


def solar_on(spec: WeatherFile, timeline: Timeline) -> tuple[np.ndarray, Reading]:
    """AC kW per installed kW, with a row for each year of the file and a column for each step."""
    series, reading, typical = _read(spec, timeline)
    if spec.tilt_degrees is not None or spec.azimuth_degrees is not None:
        ignored = not any("tilted" in fact for fact in reading.facts)
        reading.warnings += ["the file has its own orientation, so the tilt and azimuth given are not used"] * ignored
    if (series.values < -0.05).any():
        reading.warnings.append(f"{(series.values < -0.05).sum():,} negative outputs are taken as 0")
    series.values = np.maximum(series.values, 0)  # inverters draw a little at night
    if typical and spec.year is not None:
        raise InputError(f"{reading.file}: a typical year has no years to choose from; leave out `year`")
    starts = _year_starts(series, spec.year, reading)
    hours = (series.end - series.start) / HOUR
    for start in starts:
        inside = (series.start >= start) & (series.start < years_later(np.array([start]), 1)[0])
        label = "typical year" if typical else str(_year(start + DAY))
        total, days = np.nansum((series.values * hours)[inside]), hours[inside].sum() / 24
        reading.facts.append(f"{label}: {total:,.1f} kWh per kW in {days:,.0f} days")
        if days > 360 and not 300 < total < 3000:
            reading.warnings.append(f"{total:,.4g} kWh per kW in a year is implausible; check the unit and `system_kw`")
    by_year = np.array([_same_dates(series, start, timeline) for start in starts])
    # A calendar of several years runs on through the file's years.
    nth = np.minimum(timeline.day // 365.25, (timeline.calendar.days - 2) // 365.25).clip(0).astype(int)
    output = by_year[(np.arange(len(starts))[:, None] + nth) % len(starts), np.arange(timeline.steps)]
    for start, row in zip(starts, by_year, strict=True):
        if np.isnan(row).any():
            when = zones.show_runs(zones.naive(timeline.local), np.isnan(row), timeline.step_minutes * MINUTE)
            year = "" if typical else f" in its year {_year(start + DAY)}"
            raise InputError(f"{reading.file}: no weather{year} for the dates of {when}")
    reading.facts.append("each step takes the same month, day and UTC time")
    _check_daylight(output, timeline, reading)
    return output, reading


def _year(time: np.datetime64) -> int:
    return pd.Timestamp(time).year


def _read(spec: WeatherFile, timeline: Timeline) -> tuple[Series, Reading, bool]:
    """The output per kW, and whether it is of a typical year."""
    if found := formats.epw(spec):
        return *found, True
    zone = timeline.calendar.timezone
    table = read_table(spec, "weather", knows(spec, TIME_NAMES, _OUTPUT + _KNOWN_FORMATS, _KNOWN_FORMATS))
    kind = None if spec.columns else formats.format_of(table)
    table.reading.facts[0] = f"{kind or 'table of output'}; {table.reading.facts[0]}"
    if kind == "PVGIS typical year":
        return formats.pvgis_typical(table, spec), table.reading, True
    if kind == "TMY3":
        return formats.tmy3(table, spec), table.reading, True
    if kind == "PVWatts":
        return formats.pvwatts(table, spec, zone, timeline.calendar.start.year), table.reading, True
    return formats.pvgis_hourly(table, spec) if kind else _plain(table, spec, zone), table.reading, False


def _plain(table: Table, spec: WeatherFile, zone: str) -> Series:
    table, column = value_column(table, spec, "output", _OUTPUT)
    title = table.header[column]
    if re.search(r"(?i)m\^?[2²]|irradia|\bghi\b", title):
        raise table.error(
            "irradiance needs a place; use a PVGIS, EPW or TMY3 file, or give output per kW", column=column
        )
    series = read_series(table, spec, zone, column)
    amount, *per_kw = re.split(r"(?i)(?:/|per)[ _]?kwp?(?![a-z])", title)
    unit = unit_in(amount, KW_PER | KWH_PER)
    if per_kw and spec.system_kw:
        raise table.error("the output is per kW already; leave out `system_kw`", column=column)
    if unit and not per_kw and not spec.system_kw:
        raise table.error("nothing says how large the system is; set `system_kw`", column=column)
    to_kw(table, series, unit)
    series.values = series.values / (100 if "%" in title else spec.system_kw or 1)
    if np.nanmax(series.values) > 1.5:
        cause = f"an output of {np.nanmax(series.values):,.4g} kW per installed kW cannot be right; check `system_kw`"
        raise table.error(cause, column=column)
    return series


def _year_starts(series: Series, year: int | None, reading: Reading) -> list[np.datetime64]:
    """Where each whole year of the file begins, or the file itself if it is shorter."""
    first, end = series.start[:1], series.end[-1]
    own = _year(first[0] + DAY)
    if year is not None:
        if not own <= year <= _year(end - DAY) and year != own:
            raise InputError(f"{reading.file}: `year` is {year}, but the file runs from {own} to {_year(end - DAY)}")
        from_new_year = abs(first[0] - np.datetime64(f"{own}-01-01", "us")) <= DAY
        return [years_later(first, year - own)[0] if from_new_year else np.datetime64(f"{year}-01-01", "us")]
    edges = [years_later(first, years)[0] for years in range(int((end - first[0]) / DAY // 365) + 2)]
    whole = max(1, sum(edge <= end for edge in edges) - 1)
    if end - edges[whole] > DAY:
        reading.warnings.append(f"the part of a year from {zones.show(edges[whole])[:10]} on is not used")
    return edges[:whole]


def _same_dates(series: Series, start: np.datetime64, timeline: Timeline) -> np.ndarray:
    """The output of the year from `start`, on the month, day and UTC time of each step."""
    # In quarter hours at most, so that no piece straddles the end of the year in a zone like UTC+5:30.
    pieces = timeline.step_minutes // np.gcd(timeline.step_minutes, 15) if timeline.step_minutes > 15 else 1
    length = timeline.step_minutes // pieces * MINUTE
    utc = (zones.naive(timeline.utc)[:, None] + np.arange(pieces) * length).ravel()
    end = years_later(np.array([start]), 1)[0]
    source = np.full(len(utc), NO_TIME)
    for shift in range(_year(start) - _year(utc[-1]), _year(end) - _year(utc[0]) + 1):
        moved = years_later(utc, shift)
        source = np.where((moved >= start) & (moved < end), moved, source)
    values = series.mean_over(source, length)
    local = pd.DatetimeIndex(zones.to_local(source, timeline.calendar.timezone))
    in_utc = pd.DatetimeIndex(source)
    leap_day = np.isnan(values) & (
        ((local.month == 2) & (local.day == 29)) | ((in_utc.month == 2) & (in_utc.day == 29))
    )
    values[leap_day] = series.mean_over(source[leap_day] - DAY, length)
    return values.reshape(-1, pieces).mean(axis=1)


def _check_daylight(output: np.ndarray, timeline: Timeline, reading: Reading) -> None:
    by_step = output.mean(axis=0)
    night = (timeline.minute_of_day >= 23 * 60) | (timeline.minute_of_day < 3 * 60)
    angle = 2 * np.pi * (timeline.minute_of_day + timeline.step_minutes / 2) / 1440
    centre_hour = np.angle((by_step * np.exp(1j * angle)).sum()) / (2 * np.pi) * 24 % 24
    zone = timeline.calendar.timezone
    if not by_step.any():
        reading.warnings.append("there is no sun at all in the calendar")
    elif by_step[night].sum() > 0.01 * by_step.sum():
        reading.warnings.append(f"the sun shines at midnight in {zone}; check the calendar's and the file's `timezone`")
    elif not 10 <= centre_hour <= 15.5:
        reading.warnings.append(
            f"output centres on {centre_hour:.0f}:00 in {zone}; check the calendar's and the file's `timezone`"
        )


def read_cloudiness(spec: CloudFile, zone: str) -> tuple[pd.Series, Reading]:
    """Cloudiness from 0 to 1 on a UTC index."""
    table, column = open_series(spec, "cloudiness", "cloudiness", _CLOUDS)
    series = read_series(table, spec, zone, column)
    title, highest = table.header[column], np.nanmax(series.values)
    unit: str | None = spec.unit
    if not unit and ("%" in title or not {"pct", "percent"}.isdisjoint(words(title))):
        unit = "percent"
    elif not unit and re.search("o[ck]ta", title.lower()):
        unit = "okta"
    elif not unit and (highest <= 1 or highest > 10 or stem(title) == "cloudfraction"):
        unit = "share" if highest <= 1 else "percent"
    if not unit:
        raise table.error(f"values up to {highest:g} could be oktas, tenths or percent; set `unit`", column=column)
    values = series.values / {"share": 1, "percent": 100, "okta": 8}[unit]
    values = np.where((unit == "okta") & (series.values == 9), 1, values)  # 9 oktas is a sky hidden by fog
    possible = (values >= 0) & (values <= 1)
    impossible = ~possible & ~np.isnan(values)
    if impossible.sum() > possible.sum() / 10:
        raise table.error(f"values up to {highest:g} are no cloudiness in the unit {unit}; check `unit`", column=column)
    table.leave_out("with an impossible cloudiness", impossible)
    table.reading.facts.append(f"unit {unit}; mean cloudiness {values[possible].mean():.2f}")
    return pd.Series(values[possible], zones.aware(series.start[possible]), name="cloudiness"), table.reading
