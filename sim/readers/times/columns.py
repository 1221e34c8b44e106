"""Time columns: which they are, the order of day and month, and the zone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from sim.readers.tables.columns import candidates, check_alone, named
from sim.readers.tables.headers import names, stem, zone_in
from sim.readers.tables.numbers import is_blank, matches, parse_numbers
from sim.readers.tables.table import Table
from sim.readers.times import zones
from sim.readers.times.spelling import Fields, split_times
from sim.readers.times.stated_zone import check_zone_column, stated_zone
from sim.readers.times.zones import DAY, MINUTE, NO_TIME
from sim.study.files import TimedFile

_HOUR_COLUMNS = names(
    "hour hourofday hourending hourbeginning he hora stunde heure hours period settlementperiod periodo"
)


@dataclass
class Times:
    """The times of one role, as the file writes them."""

    columns: tuple[int, ...]  # one, or a date and a time of day
    written: np.ndarray
    offset_minutes: np.ndarray  # NaN where the time is on the clock of `zone`
    zone: str
    zone_is_stated: bool  # by the settings or the header
    has_date: bool
    has_clock: bool
    counts_to_24: bool  # the day runs up to 24:00 and has no 00:00, so that each time ends an interval

    @property
    def on_clock(self) -> np.ndarray:
        return np.isnan(self.offset_minutes) & ~np.isnat(self.written)

    def utc(self, second: bool | np.ndarray = False) -> np.ndarray:
        fixed = self.written - np.nan_to_num(self.offset_minutes).astype(np.int64) * MINUTE
        if not self.on_clock.any():
            return fixed
        return np.where(self.on_clock, zones.to_utc(self.written, self.zone, second), fixed)

    def skipped(self) -> np.ndarray:
        """Times that the clock never showed, because it jumped over them in spring."""
        if not self.on_clock.any():
            return self.on_clock
        return self.on_clock & (zones.to_local(self.utc(), self.zone) != self.written)


def _holds(table: Table, column: int) -> str:
    """'both', 'date', 'clock', 'number' or 'other', from a sample of the cells."""
    text = table.text(column)
    text = text.take(np.arange(0, len(text), len(text) // 500 + 1))
    text = text.filter(~is_blank(text))
    fields = split_times(text)
    if fields.has_date.any():
        return "both" if (fields.clock_seconds > 0).any() else "date"
    if (~np.isnan(fields.clock_seconds)).sum() > len(text) / 2:
        return "clock"
    return "number" if matches(text, r"^\d+([.,]\d+)?$").any() else "other"


def time_columns(table: Table, role: str, stems: Sequence[str]) -> tuple[int, ...]:
    """The column with date and time, or a column for each, or whichever of the two there is."""
    if title := table.spec.columns.get(role):
        parts = [title] if title in table.header else title.split(" + ")[:2]
        found = [named(table, part) for part in parts]
        if len(found) == 2:
            return tuple(found)
    else:
        found = candidates(table, stems)
    holds = {column: _holds(table, column) for column in found}
    by_kind = {kind: [column for column in found if holds[column] == kind] for kind in ("both", "date", "clock")}
    if by_kind["date"] and not by_kind["clock"] and not by_kind["both"]:
        after = by_kind["date"][0] + 1
        beside = after < len(table.header) and stem(table.header[after]) in (
            "",
            "time",
            "uhrzeit",
            "zeit",
            "heure",
            "hora",
            "ora",
            "tijd",
            "tid",
        )
        by_kind["clock"] = [after] if beside and _holds(table, after) == "clock" else candidates(table, _HOUR_COLUMNS)
    best = next((kind for kind in ("both", "date", "clock") if by_kind[kind]), None)
    if best is None:
        return tuple(found[:1])
    if best == "both" and by_kind["date"] and by_kind["clock"] and found[0] != by_kind["both"][0]:
        best = "date"
    # The same time in UTC and on the local clock is no contradiction, and UTC leaves nothing open.
    in_utc = [column for column in by_kind[best] if zone_in(table.header[column]) == "UTC"]
    twins = [column for column in in_utc if stem(table.header[column]) == stem(table.header[by_kind[best][0]])]
    chosen = twins if best == "both" and twins else by_kind[best]
    check_alone(table, role, chosen)
    return (chosen[0], *by_kind["clock"][:1]) if best == "date" else (chosen[0],)


def read_times(table: Table, spec: TimedFile, zone: str, roles: Sequence[tuple[int, ...]]) -> list[Times]:
    """Several roles at once, because one column may show the order of day and month for all."""
    fields = [split_times(table.text(columns[0])) for columns in roles]
    day_first = _day_first(table, spec, {columns[0]: own for columns, own in zip(roles, fields, strict=True)})
    times = [_assemble(table, spec, zone, *pair, day_first) for pair in zip(roles, fields, strict=True)]
    first = times[0]
    source = f"on the clock of {first.zone}" if first.on_clock.any() else "with their own offset from UTC"
    table.reading.facts.append(f"times are {source}")
    if not spec.timezone and len(known := first.written[~np.isnat(first.written)]):
        check_zone_column(table, zone, known[0].item().year, bool(first.on_clock.any()) and first.zone == zone)
    return times


def _day_first(table: Table, spec: TimedFile, fields: dict[int, Fields]) -> bool:
    def example(flags: dict[int, np.ndarray]) -> tuple[str, int, int] | None:
        found = ((column, int(rows.argmax())) for column, rows in flags.items() if rows.any())
        return next(((repr(table.text(column)[row].as_py()), row, column) for column, row in found), None)

    marks = set().union(*(own.marks for own in fields.values()))
    if not marks:
        return True
    day = example({column: (own.first > 12) & (own.second <= 12) for column, own in fields.items()})
    month = example({column: (own.second > 12) & (own.first <= 12) for column, own in fields.items()})
    differs = example({column: own.first != own.second for column, own in fields.items()})
    if spec.day_first is not None:
        if against := (month if spec.day_first else day):
            raise table.error(f"{against[0]} contradicts `day_first: {str(spec.day_first).lower()}`", *against[1:])
        day_first = spec.day_first
    elif day and month:
        raise table.error(f"{month[0]} has the month first, but {day[0]} has the day first", *month[1:])
    elif differs and any(own.short_year and ("-" in marks or _years_vary_like_days(own)) for own in fields.values()):
        cause = f"{differs[0]} does not show which part is the year; if it is the last, set `day_first`"
        raise table.error(cause, *differs[1:])
    elif differs and not day and not month and not _always_day_first(table, marks, differs[2]):
        cause = f"{differs[0]} could have the day or the month first; set `day_first` to true or false"
        raise table.error(cause, *differs[1:])
    else:
        day_first = not month
    table.reading.facts.append(f"dates have the {'day' if day_first else 'month'} first")
    return day_first


def _years_vary_like_days(fields: Fields) -> bool:
    """As when 24/05/13, 24/05/14 and 24/05/15 are days of 2024."""
    return len(np.unique(fields.year[fields.has_date])) > max(2, len(np.unique(fields.first[fields.has_date])))


def _always_day_first(table: Table, marks: set[str], column: int) -> bool:
    """Nobody writes the month first with dots, ENTSO-E never does, and a header may spell the order out."""
    title = table.header[column]
    return marks == {"."} or stem(title) == "mtu" or bool(re.search(r"(?i)dd\W?mm\W?yy", title))


def dates_of(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Midnight of each date; NaT for one that does not exist."""
    months = ((year.astype(np.int64) - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[us]") + (day.astype(np.int64) - 1) * DAY
    real = (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == months)
    return np.where(real, dates, NO_TIME)


def _assemble(
    table: Table, spec: TimedFile, zone: str, columns: tuple[int, ...], date: Fields, day_first: bool
) -> Times:
    stated = spec.timezone or stated_zone(table, columns, zone)
    zone = stated or zone
    day, month = (date.first, date.second) if day_first else (date.second, date.first)
    dates = dates_of(date.year, date.month + month, date.day + day)
    clock = date if len(columns) == 1 else split_times(table.text(columns[1]))
    seconds, offsets = clock.clock_seconds, clock.offset_minutes
    has_date, has_clock = bool(date.has_date.any()), bool(np.isfinite(seconds).any())
    if len(columns) == 2 and not has_clock:
        starts = pc.replace_substring_regex(table.text(columns[1]), r"^(\d\d?) ?- ?\d\d?$", r"\1")  # 08 - 09
        numbers = parse_numbers(starts, table.spec.decimal)[0]
        if (ends := _period_ends(dates, numbers, zone)) is not None:
            table.reading.facts.append(f"{table.header[columns[1]]!r} numbers the periods from midnight in {zone}")
            return Times(columns, ends, np.zeros(len(ends)), zone, bool(stated), has_date, True, True)
        seconds = np.round(numbers * (86400 if (numbers < 1).all() else 3600))  # a spreadsheet's part of a day
        has_clock = True
    if not has_date and has_clock:
        dates = np.where(np.isnan(seconds), NO_TIME, np.datetime64(0, "us"))
    elif not has_date:
        dates, offsets = _from_numbers(table.numbers(columns[0]))
        has_date = has_clock = True
    if len(columns) == 1:
        seconds = np.where(np.isnan(seconds), 0, seconds)  # spreadsheets drop a time of 00:00
    valid = (seconds >= 0) & (seconds <= 86400)
    written = np.where(valid, dates + np.round(np.where(valid, seconds, 0) * 1e6).astype("timedelta64[us]"), NO_TIME)
    for name, groups in clock.zone_names.items():
        rows = np.concatenate(groups)
        offsets[rows] = offset = zones.offset_of(name, zone, int(np.clip(date.year[rows[0]], 1970, 2200)))
        if offset is None:
            raise table.error(f"the zone {name} is unknown or ambiguous; set `timezone`", int(rows[0]), columns[-1])
    counts_to_24 = bool((seconds == 86400).any() and not (seconds == 0).any())
    return Times(columns, written, offsets, zone, bool(stated), has_date, has_clock, counts_to_24)


def _period_ends(dates: np.ndarray, numbers: np.ndarray, zone: str) -> np.ndarray | None:
    """UTC, where a market counts periods and not clock hours: to 48 or 96, or to 23 and 25 when the clock changes."""
    counted = numbers[~np.isnan(numbers)]
    if not len(counted) or counted.min() != 1 or counted.max() > 100 or (counted % 1).any():
        return None
    midnight = zones.to_utc(dates, zone)
    in_spring = numbers[zones.to_utc(dates + DAY, zone) - midnight < DAY]
    if counted.max() <= 24 and not (len(in_spring) and in_spring.max() == 23):
        return None
    minutes = 60 if counted.max() <= 25 else 30 if counted.max() <= 50 else 15
    return midnight + (numbers * minutes).astype("timedelta64[m]")


def _from_numbers(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Spreadsheet day numbers, which are local, and Unix seconds or milliseconds, which are UTC."""
    serial = (numbers > 20_000) & (numbers < 80_000)
    seconds = np.where(serial, np.round((numbers - 25_569) * 86400), np.where(numbers > 1e11, numbers / 1000, numbers))
    valid = serial | ((seconds > 6e8) & (seconds < 2e9))
    times = np.round(np.where(valid, seconds, 0) * 1e6).astype(np.int64).astype("datetime64[us]")
    return np.where(valid, times, NO_TIME), np.where(serial, np.nan, 0)
