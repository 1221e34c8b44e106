"""Lengths of time, and arithmetic on dates that needs no time zone."""

import numpy as np
import pandas as pd

MINUTE = np.timedelta64(60_000_000, "us")
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
NO_TIME = np.datetime64("NaT", "us")
EPOCH = np.datetime64(0, "us")  # 1 January 1970, from which numpy and Unix count

SECONDS_PER_DAY = 86_400
MINUTES_PER_DAY = 1440
HOURS_PER_WEEK = 168

# Assumed: a year outside these is a mistake.
FIRST_YEAR = 1900
LAST_YEAR = 2200


def naive(times: pd.DatetimeIndex | pd.Series) -> np.ndarray:
    """What the clock of these times shows."""
    return pd.DatetimeIndex(times).tz_localize(None).to_numpy("datetime64[us]")


def year_of(time: np.datetime64) -> int:
    return pd.Timestamp(time).year


def day_of_month(times: np.ndarray) -> np.ndarray:
    """From 1; 0 for NaT."""
    days = (times.astype("datetime64[D]") - times.astype("datetime64[M]")).astype(np.int64) + 1
    return np.where(np.isnat(times), 0, days)


def month_of_year(times: np.ndarray) -> np.ndarray:
    """From 1."""
    return times.astype("datetime64[M]").astype(np.int64) % 12 + 1


def dates_of(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Midnight of each date; NaT for one that does not exist."""
    months = ((year.astype(np.int64) - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[us]") + (day.astype(np.int64) - 1) * DAY
    exists = (year >= FIRST_YEAR) & (year <= LAST_YEAR)
    exists &= (month >= 1) & (month <= 12)
    exists &= dates.astype("datetime64[M]") == months  # 30 February has run over into March
    return np.where(exists, dates, NO_TIME)


def years_later(times: np.ndarray, years: int) -> np.ndarray:
    """The same date and time in another year; 29 February becomes the 28th."""
    return naive(pd.DatetimeIndex(times) + pd.DateOffset(years=years))


def runs_of(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of flagged entries starts, and the position after its end."""
    edges = np.diff(np.r_[0, flags.astype(np.int8), 0])
    return np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)
