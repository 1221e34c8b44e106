"""NREL's National Solar Radiation Database, and other files in the SAM CSV format.

A row of labels and a row of values give the place and the zone. As in SAM, a value stands for the instant of its
`Minute`, or for the middle of its hour if there is no such column.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from sim.readers.series.intervals import Series, usual_step
from sim.readers.tables.headers import stem, stems, words
from sim.readers.tables.numbers import parse_numbers
from sim.readers.tables.table import Table
from sim.readers.times.dates import DAY, EPOCH, HOUR, MINUTE
from sim.readers.weather.irradiance import MID_HOUR, Weather, output_in
from sim.readers.weather.lookup import numbers_in
from sim.readers.weather.output import SolarOutput, place_and_offset
from sim.readers.weather.typical_year import times_in_one_year, times_of
from sim.study.calendar import Calendar
from sim.study.files import WeatherFile

_STEMS = {
    "year": stems("year yr"),
    "month": stems("month mo"),
    "day": stems("day"),
    "hour": stems("hour hr"),
    "minute": stems("minute min"),
    "ghi": stems("ghi gh global globalhorizontal globalhorizontalirradiance"),
    "dni": stems("dni dn beam directnormal directnormalirradiance"),
    "dhi": stems("dhi df diffuse diffusehorizontal diffusehorizontalirradiance"),
    "air": stems("temperature tdry temp drybulb airtemperature tempair"),
    "wind": stems("windspeed wspd"),
}
IRRADIANCE_STEMS = _STEMS["ghi"] + _STEMS["dni"]
_LABELS = (stems("latitude lat"), stems("longitude lon long lng"), stems("timezone tz localtimezone"))
# The units that a label such as 'GHI Units' may give, each with the factor and then the term that convert it.
_Conversions = dict[str, tuple[float, float]]
_IRRADIANCE_UNITS: _Conversions = {"wm2": (1, 0), "kwm2": (1000, 0)}
_UNITS: dict[str, _Conversions] = {
    "ghi": _IRRADIANCE_UNITS,
    "dni": _IRRADIANCE_UNITS,
    "dhi": _IRRADIANCE_UNITS,
    "air": {"c": (1, 0), "k": (1, -273.15), "f": (5 / 9, -160 / 9)},
    "wind": {"ms": (1, 0), "kmh": (1 / 3.6, 0), "mph": (0.44704, 0)},
}
_LEAP_TO_ANOTHER_YEAR = 300 * DAY  # assumed


def is_nsrdb(table: Table) -> bool:
    has = {role for role in _STEMS if _column(table, role) is not None}
    return {"month", "day", "hour"} <= has and not has.isdisjoint({"ghi", "dni"})


def read_nsrdb(table: Table, spec: WeatherFile, calendar: Calendar) -> SolarOutput:
    if _column(table, "ghi") is None and _column(table, "dhi") is None:
        raise table.error("DNI alone is not enough; it needs a column GHI or DHI too")
    stated = _stated(table)
    latitude, longitude, zone = (_number(stated, labels) for labels in _LABELS)
    place, offset_hours = place_and_offset(spec, calendar, table.reading, (latitude, longitude, zone))
    stamps, is_typical_year = _stamps(table)
    if np.isnat(stamps).all():
        raise table.error("no row has a readable date and time")
    measured_after_hours = MID_HOUR
    if _column(table, "minute") is not None:
        dated = np.unique(stamps[~np.isnat(stamps)])
        past_the_start = (dated[0] - EPOCH) % min(usual_step(dated), HOUR)
        stamps = stamps - past_the_start
        measured_after_hours = past_the_start / HOUR
    weather = Weather(
        place=place,
        start_utc=stamps - round(offset_hours * 60) * MINUTE,
        measured_after_hours=measured_after_hours,
        ghi_w_m2=_measured(table, "ghi", stated),
        dni_w_m2=_measured(table, "dni", stated),
        dhi_w_m2=_measured(table, "dhi", stated),
        air_celsius=_measured(table, "air", stated),
        wind_m_s=_measured(table, "wind", stated),
        is_typical_year=is_typical_year,
    )
    solar = output_in(weather, spec, table.reading)
    return replace(solar, series=_with_leap_days(solar))


def _column(table: Table, role: str) -> int | None:
    own_stems = [stem(title) for title in table.header]
    return next((own_stems.index(name) for name in _STEMS[role] if name in own_stems), None)


def _numbers(table: Table, role: str) -> np.ndarray:
    column = _column(table, role)
    return np.full(len(table), np.nan) if column is None else numbers_in(table, column)


def _stated(table: Table) -> dict[str, str]:
    """The values over the header, by their label's letters. 'Local Time Zone' and 'Time Zone' have one stem."""
    filled_rows = [row for row in table.cells.above if any(cell.strip() for cell in row)]
    for labels, values in pairwise(filled_rows):
        if any(stem(label) in _LABELS[0] for label in labels):
            letters = ["".join(words(label.partition("(")[0])) for label in labels]
            return dict(zip(letters, map(str.strip, values), strict=False))
    return {}


def _number(stated: dict[str, str], labels: tuple[str, ...]) -> float:
    text = next((stated[label] for label in labels if label in stated), "")
    return float(parse_numbers(pa.array([text.replace(",", ".")]), ".")[0])


def _measured(table: Table, role: str, stated: dict[str, str]) -> np.ndarray:
    """In W/m2, °C or m/s, from the unit in the column's title or over the header."""
    column = _column(table, role)
    if column is None:
        return _numbers(table, role)
    title = table.header[column]
    unit = title.partition("(")[2] or stated.get(f"{stem(title)}units", "")
    letters = "".join(filter(str.isalnum, unit.lower().replace("²", "2").replace("deg", "").replace("celsius", "c")))
    if letters and letters not in _UNITS[role]:
        raise table.error(f"the unit {unit.rstrip(')')!r} is not known; use W/m2, °C and m/s", column=column)
    factor, term = _UNITS[role].get(letters, (1, 0))
    return _numbers(table, role) * factor + term


def _stamps(table: Table) -> tuple[np.ndarray, bool]:
    """The times on the file's clock, and whether they are a typical year, whose months come from different years."""
    year = _numbers(table, "year")
    month = _numbers(table, "month")
    day = _numbers(table, "day")
    hour = _numbers(table, "hour")
    minute = _numbers(table, "minute")
    if (hour == 24).any() and not (hour == 0).any():  # each hour is named by its end
        hour = hour - 1
    hour = hour + np.nan_to_num(minute) / 60
    in_one_year = times_in_one_year(month, day, hour)
    if np.isnan(year).all():
        return in_one_year, True
    real = times_of(year, month, day, hour)
    dated = ~np.isnat(real)
    leaps_between_years = (np.abs(np.diff(real[dated])) > _LEAP_TO_ANOTHER_YEAR).any()
    has_each_date_once = len(np.unique(in_one_year[dated])) == len(np.unique(real[dated]))
    if leaps_between_years and has_each_date_once:
        return in_one_year, True
    return real, False


def _with_leap_days(solar: SolarOutput) -> Series:
    """A download leaves out 29 February unless asked for it. The day before takes its place."""
    series = solar.series
    gap_middle = pd.DatetimeIndex(series.end[:-1] + 12 * HOUR)
    is_near_leap_day = gap_middle.is_leap_year & (np.abs(gap_middle.dayofyear - 60) <= 1)
    copied = np.zeros(len(series.start), bool)
    for gap_start in series.end[:-1][(series.start[1:] - series.end[:-1] == DAY) & is_near_leap_day]:
        copied |= (series.start >= gap_start - DAY) & (series.start < gap_start)
    if not copied.any():
        return series
    solar.reading.facts.append("it has no 29 February, which takes the weather of the 28th")
    start = np.r_[series.start, series.start[copied] + DAY]
    end = np.r_[series.end, series.end[copied] + DAY]
    order = np.argsort(start)
    return Series(start[order], end[order], np.r_[series.values, series.values[copied]][order])
