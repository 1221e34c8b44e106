"""Which columns of a table hold a time."""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np
import pyarrow as pa

from sim.readers.tables.cells import is_blank
from sim.readers.tables.columns import candidates, check_no_rival, column_titled
from sim.readers.tables.headers import stem, stems
from sim.readers.tables.numbers import parse_numbers
from sim.readers.tables.table import Table
from sim.readers.times.spelling import split_times
from sim.readers.times.stated_zone import zone_in

TimeColumns = tuple[int, ...]
"""One column, or that of the date and that of the time of day. Empty where the table has none."""

_HOUR_STEMS = stems(
    "hour hourofday hourending hourbeginning he hora stunde heure hours period settlementperiod periodo"
)
_CLOCK_STEMS = ("", *stems("time uhrzeit zeit heure hora ora tijd tid"))  # a date's title may span both columns
_SAMPLE_CELLS = 500
SPREADSHEET_DAYS = (20_000, 80_000)  # assumed: 1954 to 2119


class _Holds(Enum):
    DATE_AND_CLOCK = auto()
    DATE = auto()
    CLOCK = auto()
    SOMETHING_ELSE = auto()


def time_columns(table: Table, role: str, usual_stems: Sequence[str]) -> TimeColumns:
    """The column with date and time, or a column for each, or whichever of the two there is."""
    title = table.spec.columns.get(role)
    if not title:
        return _choose(table, role, candidates(table, usual_stems))
    if title in table.header or " + " not in title:
        return _choose(table, role, [column_titled(table, title)])
    date_title, clock_title = title.split(" + ")[:2]
    return column_titled(table, date_title), column_titled(table, clock_title)


def _choose(table: Table, role: str, found: list[int]) -> TimeColumns:
    """Choose among the columns whose titles fit, best first, by what they hold."""
    holds = {column: _holds(table, column) for column in found}
    complete = [column for column in found if holds[column] is _Holds.DATE_AND_CLOCK]
    dates = [column for column in found if holds[column] is _Holds.DATE]
    clocks = [column for column in found if holds[column] is _Holds.CLOCK]
    if dates and not clocks and not complete:
        clocks = _clocks_for(table, dates[0])

    # A date with a clock beats a complete time, unless that has the best title of all.
    if complete and (complete[0] == found[0] or not (dates and clocks)):
        complete = _prefer_utc(table, complete)
        check_no_rival(table, role, complete)
        return (complete[0],)
    if dates:
        check_no_rival(table, role, dates)
        return (dates[0], clocks[0]) if clocks else (dates[0],)
    if clocks:
        check_no_rival(table, role, clocks)
        return (clocks[0],)
    return tuple(found[:1])  # it may hold times as plain numbers


def _holds(table: Table, column: int) -> _Holds:
    """Judged from cells spread over the whole column."""
    text = table.text(column)
    sample = text.take(np.arange(0, len(text), len(text) // _SAMPLE_CELLS + 1))
    sample = sample.filter(~is_blank(sample))
    fields = split_times(sample)
    if fields.has_date.any():
        return _Holds.DATE_AND_CLOCK if (fields.clock_seconds > 0).any() else _Holds.DATE
    if are_day_numbers(sample):
        return _Holds.DATE
    has_clock = ~np.isnan(fields.clock_seconds)
    return _Holds.CLOCK if has_clock.sum() > len(sample) / 2 else _Holds.SOMETHING_ELSE


def are_day_numbers(cells: pa.Array) -> bool:
    """Whether the cells are dates as a spreadsheet counts them, with no time of day."""
    numbers = parse_numbers(cells)
    numbers = numbers[~np.isnan(numbers)]
    first, last = SPREADSHEET_DAYS
    return bool(len(numbers) and ((numbers > first) & (numbers < last) & (numbers % 1 == 0)).all())


def _clocks_for(table: Table, date_column: int) -> list[int]:
    """The time of day right beside a date, or else the columns that count hours."""
    beside = date_column + 1
    title_fits = beside < len(table.header) and stem(table.header[beside]) in _CLOCK_STEMS
    if title_fits and _holds(table, beside) is _Holds.CLOCK:
        return [beside]
    return candidates(table, _HOUR_STEMS)


def _prefer_utc(table: Table, columns: list[int]) -> list[int]:
    """The same time in UTC and on the local clock is no contradiction, and UTC leaves nothing open."""
    best_stem = stem(table.header[columns[0]])
    same_name = [column for column in columns if stem(table.header[column]) == best_stem]
    in_utc = [column for column in same_name if zone_in(table.header[column]) == "UTC"]
    return in_utc or columns
