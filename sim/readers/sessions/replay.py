"""Lining a session log up with a study's calendar. It moves by whole weeks, so weekdays and clock times hold."""

import numpy as np

from sim.readers.reading import Reading
from sim.readers.times import zones
from sim.readers.times.zones import DAY, MINUTE
from sim.study.calendar import Timeline
from sim.study.errors import InputError

YEAR_DAYS = 365.2425


def days_without_data(counts: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
    """Which days lie in a run of empty days that chance cannot explain.

    Each weekday has its own chance of being empty, so a site that is closed on Sundays keeps its Sundays. Chances and
    runs are worked out in turn, because the days without data would otherwise make empty days look usual.
    """
    empty = counts == 0
    edges = np.diff(np.r_[0, empty.astype(np.int8), 0])
    starts, ends = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)
    lengths = ends - starts

    def days_of(runs: np.ndarray) -> np.ndarray:
        flags = np.zeros(len(counts), bool)
        flags[empty] = np.repeat(runs, lengths)
        return flags

    absent = days_of(lengths >= 14)  # a first guess, so that a log that is mostly gap does not pass for a quiet site
    for _ in range(20):
        total = np.r_[0, np.cumsum(_surprise(counts, weekdays, ~absent))]
        found = days_of(total[ends] - total[starts] > np.log(max(len(counts), 100)))
        if (found == absent).all():
            break
        absent = found
    return absent


def _surprise(counts: np.ndarray, weekdays: np.ndarray, known: np.ndarray) -> np.ndarray:
    """For each day, minus the log of the chance that it is empty, judged from the `known` days."""
    seen = np.maximum(np.bincount(weekdays[known], minlength=7), 1)
    expected = (np.bincount(weekdays[known], counts[known], minlength=7) / seen)[weekdays]
    usually_empty = (np.bincount(weekdays[known], counts[known] == 0, minlength=7) / seen)[weekdays] > 0.8
    # Busy and quiet days make an empty day likelier than a Poisson count would. Only days with sessions show that
    # spread free of the gaps.
    busy = counts > 0
    spread = max(1e-6, ((counts - expected)[busy] ** 2 - expected[busy]).sum() / (expected[busy] ** 2).sum())
    surprise = np.log1p(spread * expected) / spread  # of a negative binomial
    return np.where(usually_empty, np.minimum(surprise, 0.2), surprise)


def place_on(arrival_utc: np.ndarray, timeline: Timeline, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Which of the sorted sessions arrive within the calendar, and when, in minutes from its start."""
    zone, days = timeline.calendar.timezone, timeline.calendar.days
    local = zones.to_local(arrival_utc, zone)
    midnight = np.datetime64(timeline.calendar.start, "us")
    day = (local - midnight) // DAY  # of the calendar; negative before it
    first, last = int(day.min()), int(day.max())
    source = np.arange(days)  # the day of the log that each day of the calendar shows
    if first < days and last >= 0:
        reading.facts.append("the log overlaps the calendar, and is replayed as dated")
        rows = np.flatnonzero((day >= 0) & (day < days))
        utc = arrival_utc[rows]
    else:
        source = _moved(first, last, days)
        shown = int(np.argmax(source >= first))
        wraps = ", and wraps back at its end" if (np.diff(source) < 0).any() else ""
        reading.facts.append(
            f"the log is moved by whole weeks: its {zones.show(midnight + source[shown] * DAY)[:10]} falls on "
            f"{zones.show(midnight + shown * DAY)[:10]}{wraps}"
        )
        order = np.argsort(day, kind="stable")
        starts, ends = np.searchsorted(day[order], source), np.searchsorted(day[order], source, "right")
        rows = order[np.concatenate([np.arange(start, end) for start, end in zip(starts, ends, strict=True)])]
        utc = zones.to_utc(local[rows] + np.repeat(np.arange(days) - source, ends - starts) * DAY, zone)
    minutes = (utc - zones.naive(timeline.utc[:1])[0]) / MINUTE
    order = np.argsort(minutes, kind="stable")
    order = order[(minutes[order] >= 0) & (minutes[order] < timeline.end_minutes)]
    if not len(order):
        span = f"{zones.show(local.min())} to {zones.show(local.max())}"
        raise InputError(f"{reading.file}: no session of the log ({span}) falls on a day or weekday of the calendar")
    if outside := len(day) - len(np.unique(rows[order])):
        reading.left_out["outside the calendar"] = outside
    _warn_of_empty_days(day - first, source - first, midnight, (timeline.calendar.start.weekday() + first) % 7, reading)
    return rows[order], minutes[order]


def _moved(first: int, last: int, days: int) -> np.ndarray:
    def off_season(shift: int) -> float:
        return abs((shift + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2)

    whole = [shift for shift in range(last - days + 1, first + 1) if shift % 7 == 0]  # those that show all of the log
    if whole:
        nearest = min(reversed(whole), key=off_season)
        return np.arange(days) + (nearest if off_season(nearest) <= 7 else whole[-1])
    starts = [shift for shift in range(first, last + 1) if shift % 7 == 0]
    if not starts:  # a few days of log, none on the calendar's first weekday
        return np.arange(days) + first - first % 7
    source = np.arange(days) + min(starts, key=lambda shift: (off_season(shift) // 4, shift))
    weeks = (last - first + 1) // 7
    if weeks:
        period = 7 * (52 * (weeks // 52) or weeks)  # whole years, where the log has them, keep the seasons
        source -= np.maximum(0, -((last - source) // period)) * period
    return source


def _warn_of_empty_days(
    day: np.ndarray, source: np.ndarray, midnight: np.datetime64, weekday: int, reading: Reading
) -> None:
    counts = np.bincount(day)
    covered = (source >= 0) & (source < len(counts))
    if not covered.all():
        reading.warnings.append(
            f"the log covers {covered.sum():,} of the calendar's {len(source):,} days; nobody comes on the others, "
            "which dilutes revenue and utilisation"
        )
    absent = np.zeros(len(source), bool)
    absent[covered] = days_without_data(counts, (weekday + np.arange(len(counts))) % 7)[source[covered]]
    if absent.sum() >= 3:
        runs = zones.show_days(midnight + np.arange(len(source)) * DAY, absent)
        reading.warnings.append(
            f"the log seems to have no data for {absent.sum():,} days of the calendar ({runs}), which dilutes revenue "
            "and utilisation; `chargeplan fit` leaves such days out"
        )
