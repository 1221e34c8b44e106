"""Whether a site keeps up with its drivers, or falls ever further behind."""

import math

import numpy as np

from sim.assess.catalogue import Value, ratio
from sim.engine.logs import Columns
from sim.study.calendar import Timeline

_HOURS_A_DAY = 24


def backlog_growth(sessions: Columns, timeline: Timeline) -> Value:
    """How far the backlog's lowest point rose from one window to the last, as a share of that window's arrivals.

    The backlog is the drivers who wait for a charger, or for a charge that is overdue. A site that keeps up works it
    off again and again, so its lowest point stays put however long the queues of a rush hour are.
    `sessions` has the columns that `with_standing` adds.
    """
    first_hour = math.ceil(timeline.first_counted_step * timeline.step_hours)
    end_hour = _end_of_demand_hour(sessions, timeline)
    window_hours = _window_hours(end_hour - first_hour)
    if window_hours <= 0:
        return ratio(0, 0)
    last_window_start = end_hour - window_hours
    arrivals = int(np.count_nonzero(sessions["arrival"] >= 60 * last_window_start))

    queued = sessions["wait_minutes"] > 0
    overdue = ~np.isnan(sessions["overdue_from"])
    joins_minute = np.append(sessions["arrival"][queued], sessions["overdue_from"][overdue])
    # A wait ends at plugging in or at leaving. One who is still there has neither time.
    queue_ends = np.fmin(sessions["plug_in"][queued], sessions["departure"][queued])
    leaves_minute = np.append(queue_ends, sessions["charge_end"][overdue])
    backlog = _so_far(joins_minute, end_hour) - _so_far(leaves_minute[~np.isnan(leaves_minute)], end_hour)
    lowest_before = backlog[last_window_start - window_hours : last_window_start].min()
    lowest_last = backlog[last_window_start:].min()
    return ratio(lowest_last - lowest_before, arrivals)


def _end_of_demand_hour(sessions: Columns, timeline: Timeline) -> int:
    """The end of the last day with an arrival. A backlog that clears only once a log has run out still grew."""
    last_day = sessions["arrival"].max(initial=0) // (60 * _HOURS_A_DAY)
    return int(min((last_day + 1) * _HOURS_A_DAY, timeline.end_minutes // 60))


def _window_hours(counted_hours: int) -> int:
    """A third of the period. Whole days, where there are enough, so that each window has a night."""
    days = round(counted_hours / _HOURS_A_DAY)
    return min(_HOURS_A_DAY * max(days // 3, 1), counted_hours // 2)


def _so_far(minutes: np.ndarray, hours: int) -> np.ndarray:
    """How many of these times have passed at the end of each hour."""
    return np.cumsum(np.bincount((minutes / 60).astype(int), minlength=hours)[:hours])
