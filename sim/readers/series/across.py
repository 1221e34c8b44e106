"""Tables with a row for each day, and its hours or shorter periods across the columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.series.labels import read_label
from sim.readers.tables.cells import is_blank, mask
from sim.readers.tables.notes import clauses
from sim.readers.tables.table import Table
from sim.readers.times.dates import SECONDS_PER_DAY
from sim.readers.times.spelling import split_times

_FEWEST_PERIODS = 23  # the hours of the shortest day
_HOURS_OF_A_CLOCK_CHANGE = (1, 4)  # clocks are put forward between these
_PERIOD = re.compile(
    r"""
    (?: [^\W\d] \D{0,20}? )?                                    # HE, Hour, kWh_
    (?: (?P<clock> \d\d?:\d\d (?::00)? (?:[ ]?[ap]m)?           # 00:30
               | \d\d? [ ]? [ap]m )                             # 1 PM
      | (?P<hour> \d\d? ) q (?P<quarter> [1-4] )                # H1Q1
      | (?P<number> \d{1,3} ) [abh*]? )                         # 3, or 3A and 3B in autumn
    (?P<until> [ ]? [-\u2013] [ ]? h? \d\d? (?::\d\d)? h? )?    # 00-01
    (?: [ ] \D{1,20} )?                                         # (kWh)
    """,
    re.IGNORECASE | re.VERBOSE,
)


def periods_across(header: Sequence[str]) -> dict[int, str]:
    """The columns that are the periods of a day, each with its time of day or its number; else empty."""
    if len(header) < _FEWEST_PERIODS:
        return {}
    found = {column: match for column, title in enumerate(header) if (match := _PERIOD.fullmatch(title.strip()))}
    if len(found) < _FEWEST_PERIODS:
        return {}
    if all(match["clock"] for match in found.values()):
        return dict(zip(found, _clocks([match["clock"] for match in found.values()]), strict=False))
    if any(match["clock"] for match in found.values()):
        return {}
    numbers = np.array([_number(match) for match in found.values()])
    steps = np.diff(numbers)
    counts_up = numbers[0] <= 1 and np.isin(steps, (0, 1)).all() and numbers[-1] >= _FEWEST_PERIODS - 1
    if not counts_up:
        return {}
    if numbers[0] == 0 and numbers[-1] > _FEWEST_PERIODS:  # 0 to 23 are hours of the clock, and any more are a count
        numbers += 1
    return dict(zip(found, map(str, numbers), strict=True))


def _number(match: re.Match[str]) -> int:
    if match["quarter"]:
        return (int(match["hour"]) - 1) * 4 + int(match["quarter"])
    return int(match["number"])


def _clocks(titles: list[str]) -> list[str]:
    """A day that closes with 00:00 or 23:59 closes with 24:00."""
    seconds = split_times(pa.array(titles)).clock_seconds
    if seconds[0] > 0 and seconds[-1] in (0, SECONDS_PER_DAY - 60):
        return [*titles[:-1], "24:00"]
    return titles


def unstacked(table: Table, periods: dict[int, str], wanted: str | None) -> Table:
    """With a row for each filled cell, and the date, the period and the value as its first three columns.

    `wanted` is what `columns:` names as the value, which here is the name of a row.
    """
    others = [column for column in range(len(table.header)) if column not in periods]
    date_title, dates = _dates(table, others)
    others = [column for column in others if table.header[column] != date_title and table.text(column) is not dates]
    filled = np.column_stack([~is_blank(table.text(column)) for column in periods])
    if not filled.any():
        raise table.error("no value under any hour")
    rows, places = np.nonzero(filled)
    names = np.array(list(periods.values()))
    is_numbered = names[0].isdigit()
    names_by_cell = names[_without_skipped_hour(filled, names) if is_numbered else places]
    values = pa.concat_arrays([table.text(column) for column in periods]).take(places * len(table) + rows)

    first_title = table.header[next(iter(periods))]
    unit = read_label(first_title, of_price=True).completed_by(read_label(first_title, of_price=False))
    header = [date_title, "hour" if is_numbered else "time", f"value ({unit})" if str(unit) else "value"]
    columns = [dates.take(rows), pa.array(names_by_cell.tolist(), pa.string()), values]
    for column in others:
        title = table.header[column] or ("series" if column == 0 else "")
        if title and title not in header:
            header.append(title)
            columns.append(table.text(column).take(rows))
    cells = replace(table.cells, header=header, columns=columns, row_numbers=table.cells.row_numbers[rows])
    table.reading.facts.append(f"each row is a day, with {len(periods)} periods across the columns")
    return _rows_named(replace(table, cells=cells), wanted)


def _dates(table: Table, others: list[int]) -> tuple[str, pa.Array]:
    """The title and the cells of the column of dates. A table of one day may have its date in a title."""
    named = [column for column in others if table.header[column] == table.spec.columns.get("time")]
    for column in named or others:
        if split_times(table.text(column)).has_date.any():
            return table.header[column] or "date", table.text(column)
    texts = pa.array([clause.rpartition(": ")[2] for clause in clauses(table)], pa.string())
    fields = split_times(texts)
    dates = texts.filter(fields.has_date & np.isnan(fields.clock_seconds)).unique()
    if len(dates) != 1:
        raise table.error("the hours run across the columns, but neither a column nor a title gives the date")
    return "date", pa.repeat(dates[0], len(table))


def _without_skipped_hour(filled: np.ndarray, names: np.ndarray) -> np.ndarray:
    """The place of each filled cell in its day.

    Periods that run past 24 are counted from midnight, so an empty cell for the hour that spring skips is no period.
    """
    places = np.broadcast_to(np.arange(len(names)), filled.shape).copy()
    numbers = names.astype(int)
    per_hour = round(numbers[-1] / 24)
    if numbers[filled.any(axis=0)].max() > 24:
        earliest, latest = (hour * per_hour for hour in _HOURS_OF_A_CLOCK_CHANGE)
        empty = ~filled[:, : 24 * per_hour]
        lacks_that_hour = (empty.sum(axis=1) == per_hour) & (empty[:, earliest:latest].sum(axis=1) == per_hour)
        places[lacks_that_hour] = np.cumsum(filled[lacks_that_hour], axis=1) - 1
    return places[filled]


def _rows_named(table: Table, wanted: str | None) -> Table:
    if wanted is None or wanted == "value":
        return table
    for column in table.cells.columns:
        is_wanted = mask(pc.equal(column, wanted))
        if is_wanted.any():
            return table.only(is_wanted)
    raise table.error(f"`columns` names {wanted!r}, but the hours run across the columns, and no row has that name")
