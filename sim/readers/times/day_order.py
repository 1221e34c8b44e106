"""Whether 01/02/2024 has the day or the month first."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from sim.readers.tables.headers import stem
from sim.readers.tables.table import Table
from sim.readers.times.spelling import Fields

# Date (DD/MM/YYYY), with the letters of English, German, French, Spanish, Italian and Dutch
_SAYS_DAY_FIRST = re.compile(r"(?<![a-z])(dd?|tt|jj|gg)\W?mm?\W?(yy|jj|aa)", re.IGNORECASE)
_SAYS_MONTH_FIRST = re.compile(r"(?<![a-z])mm?\W?dd?\W?yy", re.IGNORECASE)


class _Example(NamedTuple):
    text: str
    row: int
    column: int


def is_day_first(table: Table, setting: bool | None, fields_by_column: Mapping[int, Fields]) -> bool:
    """The order for all these columns: the one that the dates show, or else that of the `day_first` setting."""
    marks = set().union(*(fields.marks for fields in fields_by_column.values()))
    if not marks:
        return True  # no date leaves the order open, so it makes no difference
    day_proof = _first_example(table, fields_by_column, _proves_day_first)
    month_proof = _first_example(table, fields_by_column, _proves_month_first)

    if day_proof and month_proof:
        cause = f"{month_proof.text!r} has the month first, but {day_proof.text!r} has the day first"
        raise table.error(cause, month_proof.row, month_proof.column)
    has_proof = bool(day_proof or month_proof)
    stated = _stated_order(table, fields_by_column) if setting is None else setting
    if stated is None:
        _check_not_in_doubt(table, fields_by_column, marks, has_proof)
    day_first = month_proof is None if has_proof or stated is None else stated
    table.reading.facts.append(f"dates have the {'day' if day_first else 'month'} first")
    return day_first


def check_setting(table: Table, setting: bool | None, fields_by_column: Mapping[int, Fields]) -> None:
    """Refuse a `day_first` that some date cannot be read by."""
    if setting is None:
        return
    against = _first_example(table, fields_by_column, _proves_month_first if setting else _proves_day_first)
    if against:
        cause = f"{against.text!r} contradicts `day_first: {str(setting).lower()}`"
        raise table.error(cause, against.row, against.column)


def _stated_order(table: Table, fields_by_column: Mapping[int, Fields]) -> bool | None:
    """Whether the day is first according to these columns' headers, or else the lines over them."""
    headers = " ".join(table.header[column] for column in fields_by_column)
    titles = " ".join(cell for row in table.cells.above for cell in row)
    for text in (headers, titles):
        says_day_first = bool(_SAYS_DAY_FIRST.search(text))
        if says_day_first != bool(_SAYS_MONTH_FIRST.search(text)):
            return says_day_first
    return None


def _proves_day_first(date: Fields) -> np.ndarray:
    return (date.first > 12) & (date.second <= 12)


def _proves_month_first(date: Fields) -> np.ndarray:
    return (date.second > 12) & (date.first <= 12)


def _first_example(
    table: Table, fields_by_column: Mapping[int, Fields], test: Callable[[Fields], np.ndarray]
) -> _Example | None:
    for column, fields in fields_by_column.items():
        passes = test(fields)
        if passes.any():
            row = int(passes.argmax())
            return _Example(table.cell(row, column), row, column)
    return None


def _check_not_in_doubt(table: Table, fields_by_column: Mapping[int, Fields], marks: set[str], has_proof: bool) -> None:
    example = _first_example(table, fields_by_column, lambda date: date.first != date.second)
    if example is None:
        return  # either order gives the same dates
    if any(_year_may_come_first(fields, marks) for fields in fields_by_column.values()):
        cause = f"{example.text!r} does not show which part is the year; if it is the last, set `day_first`"
        raise table.error(cause, example.row, example.column)
    if not has_proof and not _is_day_first_by_custom(table.header[example.column], marks):
        cause = f"{example.text!r} could have the day or the month first; set `day_first` to true or false"
        raise table.error(cause, example.row, example.column)


def _year_may_come_first(fields: Fields, marks: set[str]) -> bool:
    """As in 24-05-13, or where the last part varies like a day: 24/05/13, 24/05/14 and 24/05/15."""
    if not fields.has_short_year:
        return False
    if "-" in marks:
        return True
    different_lasts = len(np.unique(fields.year[fields.has_date]))
    different_firsts = len(np.unique(fields.first[fields.has_date]))
    return different_lasts > max(2, different_firsts)


def _is_day_first_by_custom(title: str, marks: set[str]) -> bool:
    """Nobody writes the month first with dots, and ENTSO-E's MTU column never does."""
    return marks == {"."} or stem(title) == "mtu"
