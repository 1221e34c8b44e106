"""From rows of time and value to a `Series`: in order, in UTC, and with each time once."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.series.intervals import Series, ends_of, usual_step
from sim.readers.series.labels import ENERGY, POWER, spelled
from sim.readers.series.starts import timed_values
from sim.readers.tables.table import Table
from sim.readers.times import zones
from sim.readers.times.dates import HOUR, MINUTE
from sim.readers.times.read import Times
from sim.readers.times.show import MOST_SHOWN, show_span
from sim.study.errors import InputError
from sim.study.files import TimedFile

_LONGEST_STEP_THAT_KEEPS_SECONDS = 4 * MINUTE  # assumed


def read_series(table: Table, spec: TimedFile, zone: str, column: int) -> Series:
    """The values of `column`, in the file's own unit."""
    series, _ = read_series_and_rows(table, spec, zone, column)
    return series


def read_series_and_rows(table: Table, spec: TimedFile, zone: str, column: int) -> tuple[Series, np.ndarray]:
    """As `read_series`, with the row of the table that each value is from."""
    times, values = timed_values(table, spec, zone, column)
    rows = _rows_with_a_real_time(table, times, values)
    if _is_newest_first(times.written[rows]):
        rows = rows[::-1]
    rows, utc = _in_utc(times, values, rows, table.reading)

    order = np.lexsort((np.isnan(values[rows]), utc))  # by time, and a value before an empty cell of the same time
    rows = rows[order]
    utc = utc[order]
    repeat = find_repeats(table, column, rows, utc, values[rows])
    start = utc[~repeat]
    series = Series(start, ends_of(start), values[rows][~repeat])
    _describe(series, zone, table.reading)
    _warn_of_gaps(series, zone, table.reading)
    return series, rows[~repeat]


@contextmanager
def with_other_fault(fault: InputError | None) -> Iterator[None]:
    """Raise `fault` after the block, and in one message with the block's own, so that both can be mended at once."""
    try:
        yield
    except InputError as error:
        if fault is None:
            raise
        raise InputError(f"{error}. Also, {fault}") from None
    if fault is not None:
        raise fault


def _rows_with_a_real_time(table: Table, times: Times, values: np.ndarray) -> np.ndarray:
    """ENTSO-E has an empty row for the hour that the clock skips. A value there hints at a wrong zone."""
    skipped = times.skipped()
    skipped_with_value = skipped & ~np.isnan(values)
    if skipped_with_value.any():
        table.count_left_out("in the hour that the clock skips", skipped_with_value)
        table.reading.warnings.append(
            f"it has values for the hour that {times.zone} skips in spring; if it is in UTC or in standard time all "
            "year, set `timezone`"
        )
    rows = np.flatnonzero(~np.isnat(times.written) & ~skipped)
    if not len(rows):
        raise table.error(f"none of its times exists in {times.zone}; set `timezone`")
    return rows


def _is_newest_first(written: np.ndarray) -> bool:
    steps_back = written[1:] < written[:-1]
    return bool(steps_back.sum() > len(steps_back) / 2)


def _in_utc(times: Times, values: np.ndarray, rows: np.ndarray, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """The rows with their UTC times. Where the hour that comes twice in autumn has one row, that is listed twice."""
    frame = pd.DataFrame({"written": times.written[rows], "value": values[rows]})
    if_earlier = times.utc()[rows]
    if_later = times.utc(later=True)[rows]
    utc = np.where(_is_second_of_its_time(frame), if_later, if_earlier)
    if usual_step(np.unique(utc)) > _LONGEST_STEP_THAT_KEEPS_SECONDS:
        utc = _to_nearest_minute(utc)  # a logger's 12:14:59 is 12:15

    comes_twice = (if_earlier != if_later) & (if_later < utc.max())
    given_once = comes_twice & ~frame.duplicated("written", keep=False).to_numpy()
    if given_once.any() and usual_step(np.unique(utc)) <= HOUR:
        reading.facts.append("the hour that comes twice in autumn is given once, and is used for both")
        return np.r_[rows, rows[given_once]], np.r_[utc, if_later[given_once]]
    return rows, utc


def _is_second_of_its_time(frame: pd.DataFrame) -> np.ndarray:
    """Which rows belong to the later of an hour that comes twice, going by their order.

    They are those whose time came before. But where a time has two different values, a row that repeats the first of
    them is only a duplicate of the earlier hour.
    """
    time_came_before = frame.duplicated("written").to_numpy()
    brings_new_value = time_came_before & ~frame.duplicated().to_numpy()
    time_has_two_values = frame["written"].isin(frame["written"][brings_new_value]).to_numpy()
    is_duplicate = time_has_two_values & has_first_value_of_its_time(frame)
    return time_came_before & ~is_duplicate


def has_first_value_of_its_time(frame: pd.DataFrame) -> np.ndarray:
    """Which rows have the same `value` as the first row with their time, which is in the column `written`."""
    first_value = frame.groupby("written")["value"].transform("first")
    return (frame["value"] == first_value).to_numpy()


def _to_nearest_minute(times: np.ndarray) -> np.ndarray:
    return (times + MINUTE // 2).astype("datetime64[m]").astype(times.dtype)


def find_repeats(table: Table, column: int, rows: np.ndarray, times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Which of the rows, sorted by time, repeat the one before. They are counted as left out.

    The same time with another value is an error.
    """
    repeat = np.r_[False, times[1:] == times[:-1]]
    previous_values = np.roll(values, 1)
    clash = repeat & (values != previous_values) & ~np.isnan(values)
    if clash.any():
        at = int(clash.argmax())
        other = table.row_name(rows[at - 1])
        example = _example_of_where(table, column, int(rows[at - 1]), int(rows[at]))
        advice = f"pick one series with `where`{example}, or check `timezone`"
        cause = f"{other} has the same time and another value; {advice}"
        raise table.error(cause, int(rows[at]), column)
    table.count_left_out("duplicates", repeat)
    return repeat


def _example_of_where(table: Table, value_column: int, row: int, other_row: int) -> str:
    """A setting that tells two rows apart by a name in them, if there is one."""
    for column, title in enumerate(table.header):
        name = table.cell(row, column)
        if title and column != value_column and name[:1].isalpha() and name != table.cell(other_row, column):
            return f", such as `where: {{{title!r}: {name!r}}}`"
    return ""


def _describe(series: Series, zone: str, reading: Reading) -> None:
    count = (~np.isnan(series.values)).sum()
    step_minutes = usual_step(series.start) / MINUTE
    start, end = zones.to_local(np.array([series.start[0], series.end[-1]]), zone)
    reading.facts.append(f"{count:,} values, one every {step_minutes:,.4g} min, from {show_span(start, end)}")


def _warn_of_gaps(series: Series, zone: str, reading: Reading) -> None:
    # A gap runs from the end of one known value to the start of the next, or to or from an end of the series.
    known = ~np.isnan(series.values)
    starts = np.r_[series.start[:1], series.end[known]]
    ends = np.r_[series.start[known], series.end[-1:]]
    gaps = np.flatnonzero(starts < ends)
    if not len(gaps):
        return
    shown = gaps[:MOST_SHOWN]
    spans = map(show_span, zones.to_local(starts[shown], zone), zones.to_local(ends[shown], zone))
    warning = f"no values from {', '.join(spans)}"
    if len(gaps) > len(shown):
        warning += f" and {len(gaps) - len(shown):,} more gaps"
    reading.warnings.append(warning)


def convert_to_kw(series: Series, unit: str | None, reading: Reading) -> None:
    """Turn values in a unit of power, or of energy in each interval, into kW."""
    if unit in ENERGY:
        series.values = series.values * ENERGY[unit] / series.hours
        reading.facts.append(f"values are {spelled(unit)} in each interval, turned into kW")
    elif unit:
        series.values = series.values * POWER[unit]
        reading.facts.append(f"values are in {spelled(unit)}")
    else:
        reading.facts.append("the file gives no unit, so the values are taken as they are")
