"""The columns of a table that hold its times and its values."""

import re
from collections.abc import Sequence

import numpy as np

from sim.readers.series.across import periods_across, unstacked
from sim.readers.series.labels import APPARENT, REACTIVE, read_label
from sim.readers.series.publishers import publisher_of
from sim.readers.series.row_units import settle_row_units
from sim.readers.series.split_times import join_split_times
from sim.readers.tables.cells import matches
from sim.readers.tables.columns import (
    candidates,
    check_no_rival,
    check_roles,
    column_titled,
    keep_where,
    no_column_error,
)
from sim.readers.tables.headers import header_score, stem, stems
from sim.readers.tables.load import read_table
from sim.readers.tables.numbers import parse_numbers
from sim.readers.tables.table import Table
from sim.readers.times.columns import TimeColumns, time_columns
from sim.readers.times.spelling import split_times
from sim.readers.times.stated_zone import column_noted_as_utc
from sim.study.files import PriceFile, ProfileFile, TimedFile

_START_STEMS = stems(
    "mtu datetime timestamp start starttime starttimestamp intervalstarttime settlementdate "
    "startdate startdatetime intervalstart periodstart deliverystart validfrom intervalbeginning "
    "from time date datetimebeginning hourbeginning period interval deliveryperiod deliverydate day hour hourutc "
    "datum datumvon zeit zeitstempel uhrzeit von fecha hora horodate dateheure heure timedate timetime hourdk timedk "
    "van tijd tid aika alkuaika poczatek"
)
_END_STEMS = stems(
    "intervalend intervalending periodend periodending hourending timeending end endtime enddate validto "
    "intervalendtime periodendtime enddatetime endtimestamp datetimeending deliveryend datumbis bis ende to"
)
TIME_STEMS = _START_STEMS + _END_STEMS
_HOUR_STEMS = stems("hours hour he")
_VALUES_WHEN_UNSTACKED = 2
_SCORE_OF_HOURS_ACROSS = 3  # more than a time and a value together
_NUMBER_WITH_UNIT = r"(?i)^-?[\d.,]+ ?\S*[km]?wh?$"
_DATE = re.compile(r" *\d{1,4}[-/.]\d\d?[-/.]\d\d")
_PLAIN_NUMBER = re.compile(r" *-?\d+([.,]\d+)? *")
_SAMPLE_CELLS = 1000


def open_series(
    spec: TimedFile, kind: str, role: str, value_stems: Sequence[str], currency: str | None = None
) -> tuple[Table, int]:
    """The table and its column of values. `kind` names the input for the user."""
    score_of_names = header_score(spec, TIME_STEMS, value_stems)

    def score(row: Sequence[str]) -> int:
        periods = periods_across(row)
        if not periods and any(map(_DATE.match, row)) and any(_PLAIN_NUMBER.fullmatch(cell) for cell in row):
            return 0  # a row of data, even if it has a cell such as 'kWh'
        has_no_date = not any(cell[:1].isdigit() for column, cell in enumerate(row) if column not in periods)
        return score_of_names(row) + (_SCORE_OF_HOURS_ACROSS if periods and has_no_date else 0)

    return select_series(read_table(spec, kind, score), spec, role, value_stems, currency)


def select_series(
    table: Table, spec: TimedFile, role: str, value_stems: Sequence[str], currency: str | None = None
) -> tuple[Table, int]:
    """The rows that `where` asks for, and the column of values. Under `columns:`, that is `role` or `value`.

    Of the same prices in several currencies, those in `currency` are taken.
    """
    check_roles(table, {"time", "value", role})
    named = spec.columns.get("value") or spec.columns.get(role)
    if periods := periods_across(table.header):
        join_split_times(table)
        table = keep_where(unstacked(table, periods, named), spec.where, roles={})
        column = _VALUES_WHEN_UNSTACKED
    else:
        table = keep_where(table, spec.where, roles={})
        join_split_times(table)
        column = column_titled(table, named) if named else _value_column(table, role, value_stems, currency)
    settle_row_units(table, column, isinstance(spec, PriceFile), chosen_unit(spec))
    return table, column


def chosen_unit(spec: TimedFile) -> str | None:
    """The setting `per` of prices or `unit` of a load, in lower case."""
    if isinstance(spec, PriceFile) and spec.per:
        return spec.per.lower()
    if isinstance(spec, ProfileFile) and spec.unit:
        return spec.unit.lower()
    return None


def _value_column(table: Table, role: str, value_stems: Sequence[str], currency: str | None) -> int:
    """The column with a usual name, or else the only one with numbers, or else the only one with a fitting unit."""
    of_price = isinstance(table.spec, PriceFile)
    own_stems = publisher_of(table).price_stems if of_price else ()
    found = _most_fitting(table, candidates(table, (*own_stems, *value_stems)), currency)
    if found:
        check_no_rival(table, role, found)
        return found[0]
    of_times = find_time_columns(table)
    found = [column for column in range(len(table.header)) if column not in of_times and _has_numbers(table, column)]
    with_unit = [column for column in found if _has_unit_of(role, table.header[column])]
    found = _most_fitting(table, with_unit or found, currency)
    missing = ([] if of_times else ["time"]) + ([] if len(found) == 1 else [role])
    if missing:
        raise no_column_error(table, *missing)
    return found[0]


def _has_unit_of(role: str, title: str) -> bool:
    label = read_label(title, of_price=True)
    is_price = bool(label.measure and (label.currency or label.in_cents))
    if role == "load":
        return bool(read_label(title, of_price=False).measure) and not is_price
    return role == "price" and is_price


def _most_fitting(table: Table, columns: list[int], currency: str | None) -> list[int]:
    """Without kVA and kvar where there is active power, and without other currencies than the study's."""
    measures = {column: read_label(table.header[column], of_price=False).measure for column in columns}
    columns = [column for column in columns if measures[column] not in APPARENT | REACTIVE] or columns
    if not currency or not columns:
        return columns
    rivals = [column for column in columns if stem(table.header[column]) == stem(table.header[columns[0]])]
    foreign = [column for column in rivals if not read_label(table.header[column], of_price=True).may_be_in(currency)]
    return columns if foreign == rivals else [column for column in columns if column not in foreign]


def _has_numbers(table: Table, column: int) -> bool:
    title = table.header[column]
    if not title or stem(title) in TIME_STEMS:
        return False
    sample = table.text(column)[:_SAMPLE_CELLS]
    return not np.isnan(parse_numbers(sample)).all() or bool(matches(sample, _NUMBER_WITH_UNIT).any())


def find_time_columns(table: Table) -> TimeColumns:
    """The starts of the intervals if the table has them, or else their ends, or else the only column of dates."""
    in_utc = column_noted_as_utc(table)
    if in_utc is not None and "time" not in table.spec.columns and _has_clock_or_is_daily(table, in_utc):
        return (in_utc,)
    starts = time_columns(table, "time", _START_STEMS)
    if len(starts) == 2 or (starts and _has_clock_or_is_daily(table, starts[0])):
        return starts
    columns = time_columns(table, "time", TIME_STEMS)
    dated = [column for column in range(len(table.header)) if _has_dates(table, column)]
    if columns and (len(dated) != 1 or dated[0] in columns):
        return columns
    if len(dated) == 1:
        clocks = columns or candidates(table, _HOUR_STEMS)
        return (dated[0], *clocks[:1])
    if not table.header[0]:
        return (0,)  # pandas writes its index with no title
    return ()


def _has_dates(table: Table, column: int) -> bool:
    return bool(split_times(table.text(column)[:_SAMPLE_CELLS]).has_date.mean() > 0.5)


def _has_clock_or_is_daily(table: Table, column: int) -> bool:
    sample = table.text(column)[:_SAMPLE_CELLS]
    fields = split_times(sample)
    if not fields.has_date.any():
        return not np.isfinite(fields.clock_seconds).any() and not _has_dates(table, 0)  # times as plain numbers
    return bool((fields.clock_seconds > 0).any()) or len(sample.unique()) == len(sample)
