"""Drivers whom a site has not got through: those who are overdue at the end, and a backlog that keeps growing."""

import math

import numpy as np

from sim.assess.catalogue import Value, ratio
from sim.draws.draw import Draw
from sim.engine.logs import Columns
from sim.study.calendar import Timeline
from sim.study.plan import Design

_OVERDUE_FACTOR = 2  # assumed: times as long as the whole charge should take
_HOURS_A_DAY = 24


def with_standing(sessions: Columns, designs: list[Design], draw: Draw, end_minute: float) -> Columns:
    """The session log with two more columns. `designs` are in the order of the study's sites.

    `is_parked`: the driver leaves at a set time, and does not wait for the charge.
    `is_overdue`: the driver waits for a charge that should have ended long before the calendar did.
    """
    # Visitors are numbered first. Every other owner is parked, and takes the entry after the last visitor's.
    parks = np.append(np.isfinite(draw.arrivals.stay_minutes), True)
    is_parked = parks.take(sessions["owner"], mode="clip")
    is_overdue = np.zeros(len(is_parked), bool)
    charging = np.flatnonzero(~is_parked & np.isnan(sessions["charge_end"]) & ~np.isnan(sessions["plug_in"]))
    for site in np.unique(sessions["site"][charging]):
        rows = charging[sessions["site"][charging] == site]
        slowest_kw = min(group.kw for group in designs[site].chargers if group.count)
        due_minutes = draw.charge_minutes(draw.arrivals.select(sessions["owner"][rows]), slowest_kw)
        is_overdue[rows] = end_minute - sessions["plug_in"][rows] > _OVERDUE_FACTOR * due_minutes
    return sessions | {"is_parked": is_parked, "is_overdue": is_overdue}


def backlog_growth(sessions: Columns, timeline: Timeline) -> Value:
    """How far the backlog's lowest point rose from one window to the last, as a share of that window's arrivals.

    The backlog is the drivers who wait for a charger or for their charge. A site that keeps up works it off again and
    again, so its lowest point stays put however long the queues of a rush hour are.
    """
    end_hour = math.floor(timeline.end_minutes / 60)
    window_hours = _window_hours(timeline)
    last_window_start = end_hour - window_hours
    arrivals = int(np.count_nonzero(sessions["arrival"] >= 60 * last_window_start))
    in_backlog = ~sessions["is_parked"] | (sessions["wait_minutes"] > 0)
    joins_minute = sessions["arrival"][in_backlog]
    done_minute = np.where(sessions["is_parked"], sessions["plug_in"], sessions["charge_end"])[in_backlog]
    # One who left without a charge has a departure, and one who is still there has neither time.
    leaves_minute = np.fmin(done_minute, sessions["departure"][in_backlog])
    backlog = _so_far(joins_minute, end_hour) - _so_far(leaves_minute[~np.isnan(leaves_minute)], end_hour)
    lowest_before = backlog[last_window_start - window_hours : last_window_start].min()
    lowest_last = backlog[last_window_start:].min()
    return ratio(lowest_last - lowest_before, arrivals)


def _window_hours(timeline: Timeline) -> int:
    """A third of the counted days. Whole days, where there are enough, so that each window has a night."""
    counted_days = timeline.calendar.days - timeline.calendar.warmup_days
    counted_hours = (timeline.steps - timeline.first_counted_step) * timeline.step_hours
    whole_days_hours = _HOURS_A_DAY * max(counted_days // 3, 1)
    return min(whole_days_hours, math.floor(counted_hours / 2))


def _so_far(minutes: np.ndarray, hours: int) -> np.ndarray:
    """How many of these times have passed at the end of each hour."""
    return np.cumsum(np.bincount((minutes / 60).astype(int), minlength=hours)[:hours])
