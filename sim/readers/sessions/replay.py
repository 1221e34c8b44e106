"""Lining a session log up with a study's calendar. It moves by whole weeks, so weekdays and clock times hold.

Days are numbered from the calendar's first, which is 0. The days of an earlier log are negative.
"""

import numpy as np

from sim.readers.reading import Reading
from sim.readers.sessions.gaps import days_without_data
from sim.readers.times import zones
from sim.readers.times.dates import DAY, MINUTE, naive
from sim.readers.times.show import show_date, show_days, show_span
from sim.study.calendar import Calendar, Timeline
from sim.study.errors import InputError

_YEAR_DAYS = 365.2425  # the mean of the Gregorian calendar
_SAME_SEASON_DAYS = 4  # whole weeks come this near to any date
_FEWEST_MISSING_DAYS_TO_WARN = 3  # assumed


def place_on(arrival_utc: np.ndarray, timeline: Timeline, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Which of the sorted sessions arrive within the calendar, and when, in minutes from its start.

    A session is listed more than once where the log wraps round.
    """
    calendar = timeline.calendar
    local = zones.to_local(arrival_utc, calendar.timezone)
    session_days = (local - _midnight_of(0, calendar)) // DAY
    first_day = int(session_days.min())
    last_day = int(session_days.max())
    if first_day < calendar.days and last_day >= 0:
        reading.facts.append("the log overlaps the calendar, and is replayed as dated")
        source_days = np.arange(calendar.days)
        rows = np.flatnonzero((session_days >= 0) & (session_days < calendar.days))
        utc = arrival_utc[rows]
    else:
        source_days = _source_days(first_day, last_day, calendar.days)
        reading.facts.append(_describe_move(source_days, first_day, calendar))
        rows, days_moved = _sessions_of(source_days, session_days)
        utc = zones.to_utc(local[rows] + days_moved * DAY, calendar.timezone)

    minutes = (utc - naive(timeline.utc[:1])[0]) / MINUTE
    order = np.argsort(minutes, kind="stable")
    order = order[(minutes[order] >= 0) & (minutes[order] < timeline.end_minutes)]
    if not len(order):
        span = show_span(local.min(), local.max())
        raise InputError(f"{reading.file}: no session of the log ({span}) falls on a day or weekday of the calendar")
    unused = len(arrival_utc) - len(np.unique(rows[order]))
    if unused:
        reading.left_out["outside the calendar"] = unused
    _warn_of_empty_days(session_days, source_days, calendar, reading)
    return rows[order], minutes[order]


def _midnight_of(day: int, calendar: Calendar) -> np.datetime64:
    return np.datetime64(calendar.start, "us") + day * DAY


def _source_days(first_day: int, last_day: int, calendar_days: int) -> np.ndarray:
    """The day of the log that each day of the calendar shows. The calendar starts on the same weekday in both."""
    offsets = np.arange(calendar_days)
    starts_that_show_all = _whole_weeks_between(last_day - calendar_days + 1, first_day)
    if starts_that_show_all:
        nearest = min(reversed(starts_that_show_all), key=_days_off_season)  # of equals, the latest
        keeps_the_season = _days_off_season(nearest) <= 7
        return offsets + (nearest if keeps_the_season else starts_that_show_all[-1])

    starts_within_log = _whole_weeks_between(first_day, last_day)
    if not starts_within_log:  # a few days of log, none on the calendar's first weekday
        return offsets + first_day - first_day % 7
    start = min(
        starts_within_log, key=lambda day: _days_off_season(day) // _SAME_SEASON_DAYS
    )  # of equals, the earliest
    return _wrapped(offsets + start, first_day, last_day)


def _whole_weeks_between(first_day: int, last_day: int) -> list[int]:
    """The days in this range that have the weekday of the calendar's first."""
    return [day for day in range(first_day, last_day + 1) if day % 7 == 0]


def _days_off_season(day: int) -> float:
    """How far a day is from the calendar's first in the round of the year."""
    return abs((day + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2)


def _wrapped(days: np.ndarray, first_day: int, last_day: int) -> np.ndarray:
    """Days past the log's end go back into it by whole weeks, and by whole years where it has them."""
    weeks = (last_day - first_day + 1) // 7
    if weeks == 0:
        return days
    if weeks >= 52:
        weeks -= weeks % 52
    period_days = 7 * weeks
    days_past_the_end = np.maximum(days - last_day, 0)
    laps = np.ceil(days_past_the_end / period_days).astype(int)
    return days - laps * period_days


def _describe_move(source_days: np.ndarray, first_day: int, calendar: Calendar) -> str:
    first_shown = int(np.argmax(source_days >= first_day))
    in_log = show_date(_midnight_of(source_days[first_shown], calendar))
    in_calendar = show_date(_midnight_of(first_shown, calendar))
    fact = f"the log is moved by whole weeks: its {in_log} falls on {in_calendar}"
    if (np.diff(source_days) < 0).any():
        fact += ", and wraps back at its end"
    return fact


def _sessions_of(source_days: np.ndarray, session_days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the sessions of each source day in turn, and by how many days each of them moves."""
    by_day = np.argsort(session_days, kind="stable")
    starts = np.searchsorted(session_days[by_day], source_days, "left")
    ends = np.searchsorted(session_days[by_day], source_days, "right")
    rows = np.concatenate([by_day[start:end] for start, end in zip(starts, ends, strict=True)])
    days_moved = np.arange(len(source_days)) - source_days
    return rows, np.repeat(days_moved, ends - starts)


def _warn_of_empty_days(
    session_days: np.ndarray, source_days: np.ndarray, calendar: Calendar, reading: Reading
) -> None:
    first_day = int(session_days.min())
    counts = np.bincount(session_days - first_day)
    position_in_log = source_days - first_day
    covered = (position_in_log >= 0) & (position_in_log < len(counts))
    if not covered.all():
        reading.warnings.append(
            f"the log covers {covered.sum():,} of the calendar's {calendar.days:,} days; nobody comes on the others, "
            "which dilutes revenue and utilisation"
        )
    weekdays = (calendar.start.weekday() + first_day + np.arange(len(counts))) % 7
    no_data = np.zeros(calendar.days, bool)
    no_data[covered] = days_without_data(counts, weekdays)[position_in_log[covered]]
    if no_data.sum() >= _FEWEST_MISSING_DAYS_TO_WARN:
        dates = _midnight_of(0, calendar) + np.arange(calendar.days) * DAY
        reading.warnings.append(
            f"the log seems to have no data for {no_data.sum():,} days of the calendar ({show_days(dates, no_data)}), "
            "which dilutes revenue and utilisation; `chargeplan fit` leaves such days out"
        )
