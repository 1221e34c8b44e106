"""A table of time and value, as intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from sim.readers.tables.columns import candidates, check_roles, find, keep_where, missing
from sim.readers.tables.headers import names, stem
from sim.readers.tables.numbers import matches, parse_numbers
from sim.readers.tables.table import Table, knows, read_table
from sim.readers.times import zones
from sim.readers.times.columns import Times, read_times, time_columns
from sim.readers.times.zones import DAY, HOUR, MINUTE
from sim.study.files import TimedFile

_STARTS = names(
    "mtu datetime timestamp start starttime starttimestamp settlementdate "
    "startdate startdatetime intervalstart periodstart deliverystart validfrom "
    "from time date datetimebeginning hourbeginning period interval deliveryperiod deliverydate day hour hourutc "
    "datum datumvon zeit zeitstempel uhrzeit von fecha hora horodate dateheure heure timedate timetime"
)
_ENDS = names("intervalend intervalending periodend periodending hourending timeending end endtime enddate validto")
TIME_NAMES = _STARTS + _ENDS


@dataclass
class Series:
    """Values that each hold from `start` to `end` in UTC, in order. NaN, or a space between two, is a gap."""

    start: np.ndarray
    end: np.ndarray
    values: np.ndarray

    def mean_over(self, start: np.ndarray, length: np.timedelta64) -> np.ndarray:
        """The mean from each `start` over `length`; NaN where that meets a gap or leaves the series."""
        origin, known = self.start[0], ~np.isnan(self.values)
        edges = (np.column_stack([self.start, self.end]).ravel() - origin) / MINUTE
        minutes = (self.end - self.start) / MINUTE
        begin = (start - origin) / MINUTE

        def integral(rate: np.ndarray) -> np.ndarray:
            total = np.r_[0, np.cumsum(rate * minutes)]
            at_edges = np.column_stack([total[:-1], total[1:]]).ravel()
            return np.interp(begin + length / MINUTE, edges, at_edges) - np.interp(begin, edges, at_edges)

        mean = integral(np.where(known, self.values, 0)) / (length / MINUTE)
        row = np.maximum(np.searchsorted(self.start, start, "right") - 1, 0)
        mean = np.where(start + length <= self.end[row], self.values[row], mean)  # exact, with no rounding from sums
        return np.where(integral(known) > length / MINUTE - 1e-3, mean, np.nan)


def open_series(spec: TimedFile, kind: str, role: str, stems: Sequence[str]) -> tuple[Table, int]:
    """The table and its column of values. Under `columns:`, that column is `role` or `value`."""
    table = read_table(spec, kind, knows(spec, TIME_NAMES, stems))
    return value_column(table, spec, role, stems)


def value_column(table: Table, spec: TimedFile, role: str, stems: Sequence[str]) -> tuple[Table, int]:
    check_roles(table, {"time", "value", role})
    table = keep_where(table, spec.where, {})
    _join_parts(table, "date", "-", names("year jahr"), names("month monat"), names("day tag"))
    _join_parts(table, "time", ":", names("hour stunde"), names("minute"))
    column = find(table, "value" if "value" in spec.columns else role, stems)
    if column is None:  # with one column of numbers there is nothing to choose
        timed = {*_time_columns(table), *(at for at, title in enumerate(table.header) if stem(title) in TIME_NAMES)}
        others = [at for at, title in enumerate(table.header) if at not in timed and title]
        numeric = [at for at in others if not np.isnan(parse_numbers(table.text(at)[:1000], ".")[0]).all()]
        if len(numeric) != 1:
            raise missing(table, role)
        column = numeric[0]
    return table, column


def _join_parts(table: Table, title: str, mark: str, *parts: Sequence[str]) -> None:
    """Columns of plain numbers such as year, month and day become one, in the place of the first."""
    found = [column for stems in parts for column in candidates(table, stems)[:1]]
    if len(found) == len(parts) and all(matches(table.text(column), r"^\d*$").all() for column in found):
        table.reading.facts.append(f"{title!r} is joined from {', '.join(repr(table.header[at]) for at in found)}")
        padded = [pc.utf8_lpad(table.text(column), 2, "0") for column in found]
        table.cells.columns[found[0]] = pc.binary_join_element_wise(*padded, mark)
        for column in found:
            table.header[column] = title if column == found[0] else ""


def _time_columns(table: Table) -> tuple[int, ...]:
    columns = time_columns(table, "time", _STARTS) or time_columns(table, "time", _ENDS)
    if not columns and not table.header[0]:
        return (0,)  # the index that pandas writes
    if not columns:
        raise missing(table, "time")
    return columns


def timed_values(table: Table, spec: TimedFile, zone: str, column: int) -> tuple[Times, np.ndarray]:
    """The time and the value of each row. The rows with no time are counted as left out."""
    (times,) = read_times(table, spec, zone, [_time_columns(table)])
    if not times.has_date:
        raise table.error("no date; name it with `columns: {time: DATE + TIME}`", 0, times.columns[0])
    table.unreadable(times.columns[0], np.isnat(times.written), "a date and time")
    table.leave_out("with no readable time", np.isnat(times.written))
    values = np.where(np.isnat(times.written), np.nan, table.numbers(column))
    table.unreadable(column, np.isnan(values) & ~np.isnat(times.written), "a number")
    if np.isnan(values).all():
        raise table.error("no row has both a time and a number", column=column)
    titles = " + ".join(repr(table.header[at]) for at in times.columns)
    table.reading.facts.append(f"columns: time = {titles}, value = {table.header[column]!r}")
    known = np.unique(times.written[~np.isnat(times.written)])
    if len(known) > 1 and (times.counts_to_24 or stem(table.header[times.columns[-1]]) in (*_ENDS, "he")):
        times.written = times.written - usual_step(known)
        table.reading.facts.append("each time is the end of its interval")
    return times, values


def usual_step(times: np.ndarray) -> np.timedelta64:
    """The commonest distance between sorted, distinct times; an hour for a single one."""
    steps, counts = np.unique(np.diff(times), return_counts=True)
    return steps[counts.argmax()] if len(steps) else HOUR


def ends_of(start: np.ndarray) -> np.ndarray:
    """Where each row stops holding. A file may change its resolution; any other long step is a gap."""
    usual, steps = usual_step(start), np.diff(start)
    if not len(steps):
        return start + usual
    run = np.cumsum(np.r_[True, steps[1:] != steps[:-1]])
    regular = (steps == usual) | ((np.bincount(run)[run] >= 20) & (steps <= HOUR))
    if usual >= DAY - HOUR:  # days and months differ in length
        regular |= steps <= usual * 1.11
    latest = np.maximum.accumulate(np.where(regular, np.arange(len(steps)), regular.argmax()))
    lengths = np.minimum(steps, steps[latest])
    return start + np.r_[lengths, steps[latest[-1]]]


def read_series(table: Table, spec: TimedFile, zone: str, column: int) -> Series:
    times, values = timed_values(table, spec, zone, column)
    skipped = times.skipped()
    if (skipped & ~np.isnan(values)).any():
        table.leave_out("in the hour that the clock skips", skipped & ~np.isnan(values))
        table.reading.warnings.append(
            f"it has values for the hour that {times.zone} skips in spring; if it is in UTC or in standard time all "
            "year, set `timezone`"
        )
    rows = np.flatnonzero(~np.isnat(times.written) & ~skipped)
    if not len(rows):
        raise table.error(f"none of its times exists in {times.zone}; set `timezone`")
    if (np.diff(times.written[rows]) < 0 * DAY).mean() > 0.5 if len(rows) > 1 else False:
        rows = rows[::-1]  # newest first
    # The hour that comes twice in autumn is told apart by the order of the rows.
    frame = pd.DataFrame({"written": times.written[rows], "value": values[rows]})
    early, late = times.utc()[rows], times.utc(second=True)[rows]
    again = frame.duplicated("written").to_numpy()
    other_value = again & ~frame.duplicated().to_numpy()
    differs = frame["written"].isin(frame["written"][other_value]).to_numpy()
    first_value = frame.groupby("written")["value"].transform("first").to_numpy()
    utc = np.where(again & ~(differs & (values[rows] == first_value)), late, early)
    utc = (
        (utc + MINUTE // 2).astype("datetime64[m]").astype(utc.dtype)
        if usual_step(np.unique(utc)) > 4 * MINUTE
        else utc
    )
    once = (early != late) & ~frame.duplicated("written", keep=False).to_numpy() & (usual_step(np.unique(utc)) <= HOUR)
    once &= late < utc.max()
    if once.any():
        table.reading.facts.append("the hour that comes twice in autumn is given once, and is used for both")
        rows, utc = np.r_[rows, rows[once]], np.r_[utc, late[once]]
    order = np.lexsort((np.isnan(values[rows]), utc))
    rows, utc = rows[order], utc[order]
    repeat = check_repeats(table, column, rows, utc, values[rows])
    series = Series(utc[~repeat], ends_of(utc[~repeat]), values[rows][~repeat])
    describe(table, series, zone)
    return series


def check_repeats(table: Table, column: int, rows: np.ndarray, times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Which of the sorted rows repeat the one before. The same time with another value stops the reading."""
    repeat = np.r_[False, times[1:] == times[:-1]]
    clash = repeat & (values != np.roll(values, 1)) & ~np.isnan(values)
    if clash.any():
        at = int(clash.argmax())
        other = f"{table.cells.counted_in} {table.cells.numbers[rows[at - 1]]}"
        cause = f"{other} has the same time and another value; pick one series with `where`, or check `timezone`"
        raise table.error(cause, int(rows[at]), column)
    table.leave_out("duplicates", repeat)
    return repeat


def describe(table: Table, series: Series, zone: str) -> None:
    known = ~np.isnan(series.values)
    span = zones.to_local(np.array([series.start[0], series.end[-1]]), zone)
    table.reading.facts.append(
        f"{known.sum():,} values, one every {usual_step(series.start) / MINUTE:,.4g} min, "
        f"from {zones.show(span[0])} to {zones.show(span[1])}"
    )
    starts, ends = np.r_[series.start[:1], series.end[known]], np.r_[series.start[known], series.end[-1:]]
    gaps = np.flatnonzero(starts < ends)
    if len(gaps):
        pairs = zip(zones.to_local(starts[gaps[:3]], zone), zones.to_local(ends[gaps[:3]], zone), strict=True)
        shown = ", ".join(f"{zones.show(start)} to {zones.show(end)}" for start, end in pairs)
        more = f" and {len(gaps) - 3:,} more gaps" if len(gaps) > 3 else ""
        table.reading.warnings.append(f"no values from {shown}{more}")
