"""Lining prices and loads up with a study's calendar, so that weekdays and clock times hold."""

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.series.intervals import Series
from sim.readers.times import zones
from sim.readers.times.zones import DAY, MINUTE, NO_TIME, WEEK
from sim.study.calendar import Timeline
from sim.study.errors import InputError


def years_later(times: np.ndarray, years: int) -> np.ndarray:
    """The same date and time in another year; 29 February becomes the 28th."""
    return zones.naive(pd.DatetimeIndex(times) + pd.DateOffset(years=years))


def by_weekday(series: Series, timeline: Timeline, reading: Reading, what: str) -> np.ndarray:
    """A value for each step: as dated within the file's span, and from whole weeks away outside it."""
    zone, step = timeline.calendar.timezone, timeline.step_minutes * MINUTE
    utc, local = zones.naive(timeline.utc), zones.naive(timeline.local)
    first, last = series.start[0], series.end[-1] - step
    dated = (utc >= first) & (utc <= last)
    source = np.where(dated, utc, NO_TIME)
    span = zones.to_local(np.array([first, series.end[-1]]), zone)
    years = range(span[0].item().year - local[-1].item().year - 1, span[1].item().year - local[0].item().year + 2)
    for slack in (0 * DAY, DAY):  # a leap day or another zone can put a date just off the file's edge
        for shift in sorted(years, key=abs):
            rows = np.flatnonzero(np.isnat(source))
            same_date = years_later(local[rows], shift)
            near = (same_date >= span[0] - slack) & (same_date < span[1] + slack)
            rows, same_date = rows[near], same_date[near]
            moved = local[rows] + np.round((same_date - local[rows]) / WEEK).astype(np.int64) * WEEK
            moved += ((moved < span[0]).astype(np.int64) - (moved + step > span[1])) * WEEK
            found = zones.to_utc(moved, zone)
            source[rows] = np.where((found >= first) & (found <= last), found, NO_TIME)
    if np.isnat(source).any():
        raise InputError(
            f"{reading.file}: no {what} for {zones.show_runs(local, np.isnat(source), step)}, nor for those weekdays "
            f"and dates of another year; the file runs from {zones.show(span[0])} to {zones.show(span[1])}"
        )
    values = series.mean_over(source, step)
    if np.isnan(values).any():
        gaps = zones.show_runs(zones.to_local(source, zone), np.isnan(values), step)
        raise InputError(f"{reading.file}: no {what} from {gaps}; fill the gap, or choose a calendar that avoids it")
    if dated.all():
        reading.facts.append("used as dated")
        return values
    at = int(np.argmin(dated))
    example = f"{zones.show(local[at])} takes {zones.show(zones.to_local(source[at : at + 1], zone)[0])}"
    if dated.any():
        outside = zones.show_runs(local, ~dated, step)
        reading.warnings.append(f"the file does not reach {outside}, which is taken from whole weeks away: {example}")
    else:
        reading.facts.append(f"moved by whole weeks, keeping weekdays and clock times: {example}")
    return values
