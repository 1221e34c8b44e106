"""Lining a weather file's years up with a study's calendar, so that dates and UTC times hold."""

import math

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.series.intervals import Series
from sim.readers.times import zones
from sim.readers.times.dates import DAY, MINUTE, NO_TIME, naive, year_of, years_later
from sim.readers.times.show import show_date
from sim.study.calendar import Timeline
from sim.study.errors import InputError

_YEAR_DAYS = 365.25
_QUARTER_HOUR_MINUTES = 15


def year_starting_at(start_utc: np.datetime64) -> int:
    """The year's number. East of Greenwich, a local year starts on 31 December in UTC."""
    return year_of(start_utc + DAY)


def anniversary(time: np.datetime64, years: int = 1) -> np.datetime64:
    return years_later(np.array([time]), years)[0]


def whole_year_starts(series: Series, reading: Reading) -> list[np.datetime64]:
    """Where each whole year of the file begins, or the file itself if it is shorter."""
    first = series.start[0]
    end = series.end[-1]
    whole_years = 1
    while anniversary(first, whole_years + 1) <= end:
        whole_years += 1
    end_of_whole_years = anniversary(first, whole_years)
    if end - end_of_whole_years > DAY:
        reading.warnings.append(f"the part of a year from {show_date(end_of_whole_years)} on is not used")
    return [anniversary(first, years) for years in range(whole_years)]


def start_of_year(series: Series, year: int, reading: Reading) -> np.datetime64:
    """Where a chosen year begins: at the file's own New Year if it starts on one, and else at that of UTC."""
    first = series.start[0]
    first_year = year_starting_at(first)
    last_year = year_of(series.end[-1] - DAY)
    if year != first_year and not first_year <= year <= last_year:
        raise InputError(f"{reading.file}: `year` is {year}, but the file runs from {first_year} to {last_year}")
    starts_at_new_year = abs(first - _new_year(first_year)) <= DAY
    return anniversary(first, year - first_year) if starts_at_new_year else _new_year(year)


def _new_year(year: int) -> np.datetime64:
    return np.datetime64(f"{year}-01-01", "us")


def align_by_date(series: Series, year_start: np.datetime64, timeline: Timeline) -> np.ndarray:
    """For each step, the mean on the same month, day and UTC time in the year from `year_start`; NaN with none."""
    # A long step is cut into pieces, so that none straddles the end of the year in a zone like UTC+5:30.
    piece_minutes = timeline.step_minutes
    if piece_minutes > _QUARTER_HOUR_MINUTES:
        piece_minutes = math.gcd(piece_minutes, _QUARTER_HOUR_MINUTES)
    pieces = timeline.step_minutes // piece_minutes
    piece = piece_minutes * MINUTE
    piece_starts = (naive(timeline.utc)[:, None] + np.arange(pieces) * piece).ravel()

    source_utc = _moved_into_year(piece_starts, year_start)
    values = series.mean_over(source_utc, piece)
    on_leap_day = _is_leap_day(source_utc) | _is_leap_day(zones.to_local(source_utc, timeline.calendar.timezone))
    takes_day_before = np.isnan(values) & on_leap_day
    values[takes_day_before] = series.mean_over(source_utc[takes_day_before] - DAY, piece)
    return values.reshape(-1, pieces).mean(axis=1)


def _moved_into_year(times: np.ndarray, year_start: np.datetime64) -> np.ndarray:
    """Each of the sorted times, moved by whole years into the twelve months from `year_start`."""
    year_end = anniversary(year_start)
    furthest_back = year_of(year_start) - year_of(times[-1])
    furthest_on = year_of(year_end) - year_of(times[0])
    in_year = np.full(len(times), NO_TIME)
    for years in range(furthest_back, furthest_on + 1):
        moved = years_later(times, years)
        in_year = np.where(np.isnat(in_year) & (moved >= year_start) & (moved < year_end), moved, in_year)
    return in_year


def _is_leap_day(times: np.ndarray) -> np.ndarray:
    index = pd.DatetimeIndex(times)
    return (index.month == 2) & (index.day == 29)


def run_on_through_years(by_year: np.ndarray, timeline: Timeline) -> np.ndarray:
    """For a calendar of several years: each row starts in its own year of the file, and goes on to the next ones.

    Both `by_year` and the result have a row for each year of the file and a column for each step.
    """
    last_calendar_year = max((timeline.calendar.days - 2) // _YEAR_DAYS, 0)  # a single day over starts no new year
    calendar_year = np.clip(timeline.day // _YEAR_DAYS, 0, last_calendar_year).astype(int)
    first_file_year = np.arange(len(by_year))[:, None]
    file_year = (first_file_year + calendar_year) % len(by_year)
    return by_year[file_year, np.arange(timeline.steps)]
