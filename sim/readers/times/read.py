"""From a table's time columns to times, with the zone that they are in."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from sim.readers.tables.numbers import parse_numbers
from sim.readers.tables.table import Table
from sim.readers.times import zones
from sim.readers.times.columns import SPREADSHEET_DAYS, TimeColumns, are_day_numbers
from sim.readers.times.dates import DAY, EPOCH, LAST_YEAR, MINUTE, NO_TIME, SECONDS_PER_DAY, dates_of
from sim.readers.times.day_order import is_day_first
from sim.readers.times.spelling import Fields, split_times
from sim.readers.times.stated_zone import check_zone_column, stated_zone
from sim.readers.times.swap import DateColumn, settle_swap
from sim.readers.times.years import check_years, is_placeholder
from sim.study.files import TimedFile

_HOUR_RANGE = r"^(\d\d?) ?- ?\d\d?$"  # 08 - 09
_SPREADSHEET_DAY_OF_EPOCH = 25_569  # the days from 30 December 1899, a spreadsheet's day 0, to 1 January 1970
# Plain numbers are taken as times only within these ranges (assumed).
_UNIX_SECONDS = (6e8, 2e9)  # 1989 to 2033
_LEAST_UNIX_MILLISECONDS = 1e11  # 1973


@dataclass
class Times:
    """The times of one role, as the file writes them."""

    columns: TimeColumns
    written: np.ndarray  # NaT where unreadable; on 1 January 1970 if the column has no dates
    offset_minutes: np.ndarray  # east of UTC; NaN where the time is on the clock of `zone`
    zone: str
    zone_is_stated: bool  # by the settings or by the file, and not just the study's
    has_date: bool
    has_clock: bool
    counts_to_24: bool  # the day runs up to 24:00 and has no 00:00, so that each time ends an interval
    # Rows that are NaT for a reason of their own: an impossible year, which has been warned of, or a date for "none".
    wrong_year: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    placeholder: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))

    @property
    def on_clock(self) -> np.ndarray:
        """Which times have no offset of their own, and so are on the clock of `zone`."""
        return np.isnan(self.offset_minutes) & ~np.isnat(self.written)

    def utc(self, later: bool | np.ndarray = False) -> np.ndarray:
        """In the hour that comes twice in autumn, `later` picks the second."""
        by_own_offset = self.written - np.nan_to_num(self.offset_minutes).astype(np.int64) * MINUTE
        if not self.on_clock.any():
            return by_own_offset
        return np.where(self.on_clock, zones.to_utc(self.written, self.zone, later), by_own_offset)

    def skipped(self) -> np.ndarray:
        """Which times the clock never showed, because it jumped over them in spring."""
        if not self.on_clock.any():
            return np.zeros(len(self.written), bool)
        return self.on_clock & (zones.to_local(self.utc(), self.zone) != self.written)


def read_times(table: Table, spec: TimedFile, study_zone: str, roles: Sequence[TimeColumns]) -> list[Times]:
    """The times of several roles at once, because one column may show the order of day and month for all.

    Any role after the first is an event that follows it, and may be missing.
    """
    fields = [split_times(table.text(columns[0])) for columns in roles]
    fields_by_column = {columns[0]: own for columns, own in zip(roles, fields, strict=True)}
    day_first = is_day_first(table, spec.day_first, fields_by_column)
    dated = [_date_column(table, columns[0], own, day_first) for columns, own in zip(roles, fields, strict=True)]
    placeholders = [np.zeros(len(table), bool), *map(is_placeholder, fields[1:])]
    for date_column, placeholder in zip(dated, placeholders, strict=True):
        date_column.dates[placeholder] = NO_TIME
    settled = settle_swap(table, spec.day_first, day_first, dated)

    times = []
    for columns, own, dates, placeholder in zip(roles, fields, settled, placeholders, strict=True):
        zone = spec.timezone or stated_zone(table, columns, study_zone)
        assembled = _assemble(table, columns, own, dates, zone or study_zone, zone_is_stated=bool(zone))
        assembled.wrong_year = check_years(table, columns[0], own, excused=placeholder)
        assembled.placeholder = placeholder
        times.append(assembled)

    first = times[0]
    on_clock = bool(first.on_clock.any())
    source = f"on the clock of {first.zone}" if on_clock else "with their own offset from UTC"
    table.reading.facts.append(f"times are {source}")
    readable = ~np.isnat(first.written)
    if not spec.timezone and readable.any():
        year = first.written[readable.argmax()].item().year
        check_zone_column(table, study_zone, year, read_on_study_clock=on_clock and first.zone == study_zone)
    return times


def _assemble(
    table: Table, columns: TimeColumns, date_fields: Fields, dates: np.ndarray, zone: str, zone_is_stated: bool
) -> Times:
    """Put each row's date, time of day and offset together."""
    has_clock_column = len(columns) == 2
    clock_fields = split_times(table.text(columns[1])) if has_clock_column else date_fields
    seconds = clock_fields.clock_seconds
    offset_minutes = clock_fields.offset_minutes
    has_date = bool(date_fields.has_date.any())
    has_clock = bool(np.isfinite(seconds).any())

    if has_clock_column and not has_clock:
        numbers = _hour_numbers(table, columns[1])
        ends_utc = _market_period_ends(dates, numbers, zone)
        if ends_utc is not None:
            table.reading.facts.append(f"{table.header[columns[1]]!r} numbers the periods from midnight in {zone}")
            in_utc = np.zeros(len(ends_utc))
            return Times(columns, ends_utc, in_utc, zone, zone_is_stated, has_date, has_clock=True, counts_to_24=True)
        are_parts_of_a_day = (numbers < 1).all()  # as a spreadsheet keeps a time
        seconds = np.round(numbers * (SECONDS_PER_DAY if are_parts_of_a_day else 3600))
        has_clock = True

    if not has_date and has_clock_column and are_day_numbers(table.text(columns[0])):
        has_date = True
    elif not has_date and has_clock:
        dates = np.where(np.isnan(seconds), NO_TIME, EPOCH)
    elif not has_date:
        numbered, offset_minutes = _times_from_numbers(table.numbers(columns[0]))
        dates = dates + (numbered - _midnights(numbered))
        has_date = True
        has_clock = True
    if not has_clock_column:
        seconds = np.where(np.isnan(seconds), 0, seconds)  # spreadsheets drop a time of 00:00

    for name, groups in clock_fields.rows_by_zone_name.items():
        rows = np.concatenate(groups)
        year = int(np.clip(date_fields.year[rows[0]], 1970, LAST_YEAR))
        offset = zones.offset_of(name, zone, year)
        if offset is None:
            raise table.error(f"the zone {name} is unknown or ambiguous; set `timezone`", int(rows[0]), columns[-1])
        offset_minutes[rows] = offset

    written = _at_time_of_day(dates, seconds)
    counts_to_24 = bool((seconds == SECONDS_PER_DAY).any() and not (seconds == 0).any())
    return Times(columns, written, offset_minutes, zone, zone_is_stated, has_date, has_clock, counts_to_24)


def _date_column(table: Table, column: int, fields: Fields, day_first: bool) -> DateColumn:
    if fields.has_date.any() or np.isfinite(fields.clock_seconds).any():
        return DateColumn(column, fields, _dates(fields, day_first), fields.year_first)
    times, offset_minutes = _times_from_numbers(table.numbers(column))
    is_from_a_spreadsheet = np.isnan(offset_minutes)
    return DateColumn(column, fields, _midnights(times), is_from_a_spreadsheet)


def _midnights(times: np.ndarray) -> np.ndarray:
    return times.astype("datetime64[D]").astype(times.dtype)


def _dates(fields: Fields, day_first: bool) -> np.ndarray:
    # A cell fills either `month` and `day` or `first` and `second`. The other pair is 0, so the two can be added.
    if day_first:
        return dates_of(fields.year, fields.month + fields.second, fields.day + fields.first)
    return dates_of(fields.year, fields.month + fields.first, fields.day + fields.second)


def _at_time_of_day(dates: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    valid = (seconds >= 0) & (seconds <= SECONDS_PER_DAY)
    since_midnight = np.round(np.where(valid, seconds, 0) * 1e6).astype("timedelta64[us]")
    return np.where(valid, dates + since_midnight, NO_TIME)


def _hour_numbers(table: Table, column: int) -> np.ndarray:
    """A column of hours or periods as numbers. A range stands for its start."""
    starts = pc.replace_substring_regex(table.text(column), _HOUR_RANGE, r"\1")
    return parse_numbers(starts, table.spec.decimal)


def _market_period_ends(dates: np.ndarray, numbers: np.ndarray, zone: str) -> np.ndarray | None:
    """The end of each period in UTC, if the numbers count periods from local midnight; None for hours of the clock.

    A market counts from 1 to 24, 48 or 96, and an hour's worth fewer or more on the days that the clock changes.
    """
    counted = numbers[~np.isnan(numbers)]
    if not len(counted) or counted.min() != 1 or counted.max() > 25 * 4 or (counted % 1).any():
        return None
    midnight = zones.to_utc(dates, zone)
    on_short_days = numbers[zones.to_utc(dates + DAY, zone) - midnight < DAY]
    short_days_end_at_23 = len(on_short_days) > 0 and on_short_days.max() == 23
    if counted.max() <= 24 and not short_days_end_at_23:
        return None
    if counted.max() <= 25:
        period_minutes = 60
    elif counted.max() <= 25 * 2:
        period_minutes = 30
    else:
        period_minutes = 15
    return midnight + (numbers * period_minutes).astype("timedelta64[m]")


def _times_from_numbers(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Times and their offsets, from spreadsheet day numbers, which are local, and Unix times, which are in UTC."""
    is_day_number = _within(numbers, SPREADSHEET_DAYS)
    seconds = np.where(numbers > _LEAST_UNIX_MILLISECONDS, numbers / 1000, numbers)
    seconds = np.where(is_day_number, np.round((numbers - _SPREADSHEET_DAY_OF_EPOCH) * SECONDS_PER_DAY), seconds)
    valid = is_day_number | _within(seconds, _UNIX_SECONDS)
    times = np.round(np.where(valid, seconds, 0) * 1e6).astype(np.int64).astype("datetime64[us]")
    offset_minutes = np.where(is_day_number, np.nan, 0)
    return np.where(valid, times, NO_TIME), offset_minutes


def _within(numbers: np.ndarray, bounds: tuple[float, float]) -> np.ndarray:
    low, high = bounds
    return (numbers > low) & (numbers < high)
