"""Lining prices and loads up with a study's calendar, so that weekdays and clock times hold."""

import numpy as np

from sim.readers.reading import Reading
from sim.readers.series.intervals import Series
from sim.readers.times import zones
from sim.readers.times.dates import DAY, MINUTE, NO_TIME, WEEK, naive, year_of, years_later
from sim.readers.times.show import show_runs, show_span, show_time
from sim.study.calendar import Timeline
from sim.study.errors import InputError


def align_by_weekday(series: Series, timeline: Timeline, reading: Reading, what: str) -> np.ndarray:
    """A value for each step: as dated within the file's span, and from whole weeks away outside it.

    `what` names the values in messages, as in 'no prices for ...'.
    """
    zone = timeline.calendar.timezone
    step = timeline.step_minutes * MINUTE
    utc = naive(timeline.utc)
    local = naive(timeline.local)
    as_dated = _is_within(series, utc, step)
    source_utc = np.where(as_dated, utc, NO_TIME)
    _fill_from_other_years(source_utc, local, series, step, zone)
    if np.isnat(source_utc).any():
        raise InputError(
            f"{reading.file}: no {what} for {show_runs(local, np.isnat(source_utc), step)}, nor for those weekdays "
            f"and dates of another year; the file runs from {show_span(*_local_span(series, zone))}"
        )

    values = series.mean_over(source_utc, step)
    if np.isnan(values).any():
        gaps = show_runs(zones.to_local(source_utc, zone), np.isnan(values), step)
        raise InputError(f"{reading.file}: no {what} from {gaps}; fill the gap, or choose a calendar that avoids it")

    if as_dated.all():
        reading.facts.append("used as dated")
        return values
    first_moved = int(np.argmin(as_dated))
    (its_source,) = zones.to_local(source_utc[[first_moved]], zone)
    example = f"{show_time(local[first_moved])} takes {show_time(its_source)}"
    if as_dated.any():
        outside = show_runs(local, ~as_dated, step)
        reading.warnings.append(f"the file does not reach {outside}, which is taken from whole weeks away: {example}")
    else:
        reading.facts.append(f"moved by whole weeks, keeping weekdays and clock times: {example}")
    return values


def _is_within(series: Series, start_utc: np.ndarray, step: np.timedelta64) -> np.ndarray:
    return (start_utc >= series.start[0]) & (start_utc <= series.end[-1] - step)


def _local_span(series: Series, zone: str) -> np.ndarray:
    """The start and the end of the series on the local clock."""
    return zones.to_local(np.array([series.start[0], series.end[-1]]), zone)


def _fill_from_other_years(
    source_utc: np.ndarray, local: np.ndarray, series: Series, step: np.timedelta64, zone: str
) -> None:
    """Give each step with no source yet the same weekday and clock time, near its date in the nearest year."""
    file_start, file_end = _local_span(series, zone)
    furthest_back = year_of(file_start) - year_of(local[-1]) - 1
    furthest_on = year_of(file_end) - year_of(local[0]) + 1
    nearest_first = sorted(range(furthest_back, furthest_on + 1), key=abs)
    for slack in (0 * DAY, DAY):  # a leap day or another zone can put a date just off the file's edge
        for years in nearest_first:
            steps = np.flatnonzero(np.isnat(source_utc))
            same_date = years_later(local[steps], years)
            in_file = (same_date >= file_start - slack) & (same_date < file_end + slack)
            steps = steps[in_file]
            moved = _same_weekday_near(local[steps], same_date[in_file])
            # Keeping the weekday may have pushed a time over an edge of the file.
            too_early = moved < file_start
            too_late = moved + step > file_end
            moved[too_early] += WEEK
            moved[too_late] -= WEEK
            moved_utc = zones.to_utc(moved, zone)
            source_utc[steps] = np.where(_is_within(series, moved_utc, step), moved_utc, NO_TIME)


def _same_weekday_near(times: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Each time moved by whole weeks, to as near its target as that gets."""
    weeks = np.round((targets - times) / WEEK).astype(np.int64)
    return times + weeks * WEEK
