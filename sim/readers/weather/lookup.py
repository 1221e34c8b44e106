"""Looking things up in a weather file whose format fixes its headers."""

import re
from dataclasses import replace

import numpy as np

from sim.readers.tables.headers import words
from sim.readers.tables.table import Table
from sim.readers.times.columns import TimeColumns
from sim.readers.times.read import read_times
from sim.study.files import WeatherFile

_NUMBER_AFTER_LABEL = r"""
    (?P<rest> [^:,]* ) [:,] [\s,]*              # the rest of the label, as in 'Latitude (decimal degrees): '
    (?P<number> [-\u2212]? \d+ (?:[.,]\d+)? )
"""


def column_with(table: Table, *titles: str) -> int | None:
    """The first column that has one of these titles, whatever its case and punctuation."""
    wanted = [words(title) for title in titles]
    return next((column for column, title in enumerate(table.header) if words(title) in wanted), None)


def required_numbers(table: Table, title: str) -> np.ndarray:
    column = column_with(table, title)
    if column is None:
        raise table.error(f"the column {title!r} is missing")
    return numbers_in(table, column)


def numbers_in(table: Table, column: int) -> np.ndarray:
    values = table.numbers(column)
    table.check_readable(column, np.isnan(values), "a number")
    return values


def optional_numbers(table: Table, title: str) -> np.ndarray:
    """All NaN if the file has no such column."""
    if column_with(table, title) is None:
        return np.full(len(table), np.nan)
    return required_numbers(table, title)


def written_times(table: Table, spec: WeatherFile, columns: TimeColumns) -> np.ndarray:
    """The times as they stand. The caller knows their zone, and tells the user."""
    unreported = replace(table, reading=replace(table.reading, facts=[]))
    (times,) = read_times(unreported, spec.model_copy(update={"timezone": "UTC"}), "UTC", [columns])
    return times.written


def number_above_header(table: Table, label: str) -> float | None:
    """The number in the first line over the header that starts with `label`."""
    found = _labelled(table, re.escape(label))
    return found[0] if found else None


def degrees_above_header(table: Table) -> tuple[float | None, float | None]:
    """Degrees north and east, from lines such as 'Latitude: 45.7' and 'Long (deg W):,105.2'."""
    return _degrees(table, r"lat(?:itude)?\b", "s"), _degrees(table, r"(?:longitude|long?|lng)\b", "w")


def _degrees(table: Table, label_pattern: str, negative_side: str) -> float | None:
    found = _labelled(table, label_pattern)
    if not found:
        return None
    degrees, rest_of_label = found
    return -abs(degrees) if negative_side in words(rest_of_label) else degrees


def _labelled(table: Table, label_pattern: str) -> tuple[float, str] | None:
    pattern = re.compile(rf"\W* {label_pattern} {_NUMBER_AFTER_LABEL}", re.IGNORECASE | re.VERBOSE)
    for row in table.cells.above:
        line = ",".join(cell.strip() for cell in row)
        if match := pattern.match(line):
            return float(match["number"].replace(",", ".").replace("\u2212", "-")), match["rest"]
    return None


def system_size_kw(table: Table, spec: WeatherFile, stated_kw: float | None) -> float:
    """The size of the system whose output the file gives: as the file states it, or else from the settings."""
    if stated_kw and spec.system_kw and stated_kw != spec.system_kw:
        raise table.error(f"the file is for {stated_kw:g} kW, which contradicts `system_kw: {spec.system_kw:g}`")
    system_kw = stated_kw or spec.system_kw
    if not system_kw:
        raise table.error("nothing says how large the system is; set `system_kw`")
    table.reading.facts.append(f"output of a {system_kw:g} kW system, with the file's own orientation and losses")
    return system_kw
