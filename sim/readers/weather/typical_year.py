"""Typical years, whose months come from different years, and dates that are given in parts."""

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.series.intervals import Series, ends_of
from sim.readers.times.dates import MINUTE, dates_of, naive
from sim.study.errors import InputError

# Any years would do, as long as the second has a leap day.
_COMMON_YEAR = 2001
_LEAP_YEAR = 2004
_LEAST_DATED_SHARE = 0.9  # assumed


def times_in_one_year(month: np.ndarray, day: np.ndarray, hour: np.ndarray, offset_hours: float = 0) -> np.ndarray:
    """UTC of these dates and hours, on a clock `offset_hours` east of it. NaT for a row with none, such as totals."""
    has_leap_day = ((month == 2) & (day == 29)).any()
    year = np.full(len(month), _LEAP_YEAR if has_leap_day else _COMMON_YEAR)
    return times_of(year, month, day, hour) - round(offset_hours * 60) * MINUTE


def times_of(year: np.ndarray, month: np.ndarray, day: np.ndarray, hour: np.ndarray) -> np.ndarray:
    """NaT where the parts make no time."""
    dates = dates_of(*(np.nan_to_num(part).astype(int) for part in (year, month, day)))
    minutes = np.round(np.where((hour >= 0) & (hour <= 24), hour, np.nan) * 60)
    return dates + minutes.astype("timedelta64[m]")


def in_one_year(times: np.ndarray, offset_hours: float = 0) -> np.ndarray:
    """As `times_in_one_year`, for the month, day and hour of each time."""
    index = pd.DatetimeIndex(times)
    hour = np.asarray(index.hour + index.minute / 60)
    return times_in_one_year(np.asarray(index.month), np.asarray(index.day), hour, offset_hours)


def as_series(start_utc: np.ndarray, values: np.ndarray, reading: Reading) -> Series:
    """The rows in order, without those that have no time or are duplicates."""
    dated = ~np.isnat(start_utc)
    if dated.mean() < _LEAST_DATED_SHARE:
        raise InputError(f"{reading.file}: data row {dated.argmin() + 1:,} has no readable date and time")
    if not dated.all():
        reading.left_out["with no readable time"] = int((~dated).sum())
    rows = pd.DataFrame({"start": start_utc[dated], "value": values[dated]})
    distinct = rows.drop_duplicates().sort_values("start")
    clashing = distinct["start"][distinct["start"].duplicated()]
    if len(clashing):
        twice = clashing.iloc[0]
        raise InputError(f"{reading.file}: {twice:%d %B %H:%M} UTC comes twice, with different values")
    if len(distinct) < len(rows):
        reading.left_out["duplicates"] = len(rows) - len(distinct)
    start = naive(distinct["start"])
    return Series(start, ends_of(start), distinct["value"].to_numpy())
