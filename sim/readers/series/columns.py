"""The time and the value in each row of a table."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from sim.readers.series.intervals import usual_step
from sim.readers.tables.cells import matches
from sim.readers.tables.columns import best_candidate, check_roles, find_column, keep_where, no_column_error
from sim.readers.tables.headers import header_score, stem, stems
from sim.readers.tables.load import read_table
from sim.readers.tables.numbers import parse_numbers
from sim.readers.tables.table import Table
from sim.readers.times.columns import TimeColumns, time_columns
from sim.readers.times.read import Times, read_times
from sim.study.files import TimedFile

_START_STEMS = stems(
    "mtu datetime timestamp start starttime starttimestamp settlementdate "
    "startdate startdatetime intervalstart periodstart deliverystart validfrom "
    "from time date datetimebeginning hourbeginning period interval deliveryperiod deliverydate day hour hourutc "
    "datum datumvon zeit zeitstempel uhrzeit von fecha hora horodate dateheure heure timedate timetime"
)
_END_STEMS = stems(
    "intervalend intervalending periodend periodending hourending timeending end endtime enddate validto"
)
TIME_STEMS = _START_STEMS + _END_STEMS
_HOUR_ENDING = "he"  # as North American markets shorten it
_DATE_PARTS = (stems("year jahr"), stems("month monat"), stems("day tag"))
_CLOCK_PARTS = (stems("hour stunde"), stems("minute"))
_SAMPLE_CELLS = 1000


def open_series(spec: TimedFile, kind: str, role: str, value_stems: Sequence[str]) -> tuple[Table, int]:
    """The table and its column of values. `kind` names the input for the user."""
    table = read_table(spec, kind, header_score(spec, TIME_STEMS, value_stems))
    return select_series(table, spec, role, value_stems)


def select_series(table: Table, spec: TimedFile, role: str, value_stems: Sequence[str]) -> tuple[Table, int]:
    """The rows that `where` asks for, and the column of values. Under `columns:`, that is `role` or `value`."""
    check_roles(table, {"time", "value", role})
    table = keep_where(table, spec.where, roles={})
    _join_parts(table, "date", "-", _DATE_PARTS)
    _join_parts(table, "time", ":", _CLOCK_PARTS)
    column = find_column(table, "value" if "value" in spec.columns else role, value_stems)
    if column is None:
        column = _only_column_of_numbers(table, role)
    return table, column


def _join_parts(table: Table, title: str, mark: str, parts: Sequence[Sequence[str]]) -> None:
    """Columns of plain numbers, such as year, month and day, become one column in the place of the first."""
    columns = []
    for part_stems in parts:
        column = best_candidate(table, part_stems)
        if column is None or not matches(table.text(column), r"^\d*$").all():
            return
        columns.append(column)
    part_titles = ", ".join(repr(table.header[column]) for column in columns)
    table.reading.facts.append(f"{title!r} is joined from {part_titles}")
    padded = [pc.utf8_lpad(table.text(column), 2, "0") for column in columns]
    table.cells.columns[columns[0]] = pc.binary_join_element_wise(*padded, mark)
    table.header[columns[0]] = title
    for column in columns[1:]:
        table.header[column] = ""


def _only_column_of_numbers(table: Table, role: str) -> int:
    """With one column of numbers beside the times, its name does not matter."""
    of_times = _time_columns(table)
    of_numbers = []
    for column, title in enumerate(table.header):
        if not title or column in of_times or stem(title) in TIME_STEMS:
            continue
        sample = parse_numbers(table.text(column)[:_SAMPLE_CELLS])
        if not np.isnan(sample).all():
            of_numbers.append(column)
    if len(of_numbers) != 1:
        raise no_column_error(table, role)
    return of_numbers[0]


def _time_columns(table: Table) -> TimeColumns:
    columns = time_columns(table, "time", _START_STEMS) or time_columns(table, "time", _END_STEMS)
    if columns:
        return columns
    if not table.header[0]:
        return (0,)  # pandas writes its index with no title
    raise no_column_error(table, "time")


def timed_values(table: Table, spec: TimedFile, zone: str, column: int) -> tuple[Times, np.ndarray]:
    """The start and the value of each row. A row with no time has the value NaN, and is counted as left out."""
    (times,) = read_times(table, spec, zone, [_time_columns(table)])
    if not times.has_date:
        raise table.error("no date; name it with `columns: {time: DATE + TIME}`", 0, times.columns[0])
    no_time = np.isnat(times.written)
    table.check_readable(times.columns[0], no_time, "a date and time")
    table.count_left_out("with no readable time", no_time)

    values = np.where(no_time, np.nan, table.numbers(column))
    table.check_readable(column, np.isnan(values) & ~no_time, "a number")
    if np.isnan(values).all():
        raise table.error("no row has both a time and a number", column=column)
    time_titles = " + ".join(repr(table.header[time_column]) for time_column in times.columns)
    table.reading.facts.append(f"columns: time = {time_titles}, value = {table.header[column]!r}")

    distinct_times = np.unique(times.written[~no_time])
    if len(distinct_times) > 1 and _are_ends(table, times):
        times.written = times.written - usual_step(distinct_times)
        table.reading.facts.append("each time is the end of its interval")
    return times, values


def _are_ends(table: Table, times: Times) -> bool:
    title = table.header[times.columns[-1]]
    return times.counts_to_24 or stem(title) in (*_END_STEMS, _HOUR_ENDING)
