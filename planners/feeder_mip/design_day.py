"""From the study's calendar to the one day that the schedule repeats."""

import numpy as np

from planners.feeder_mip.case import DAY_MINUTES
from sim import NoFeasiblePlan, Timeline

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class DesignDay:
    """Each of its steps stands for the steps of the calendar that overlap it on the clock, on working days.

    Its methods work along the last axis of an array, between the calendar's steps and the day's.
    """

    def __init__(self, timeline: Timeline, workdays: tuple[str, ...], step_minutes: int, morning_minute: float) -> None:
        """A night's charging lasts until `morning_minute`, even if a day off follows."""
        self.step_minutes = step_minutes
        self.steps = DAY_MINUTES // step_minutes
        self._calendar_length = timeline.steps
        in_use = _working_steps(timeline, workdays, morning_minute)
        starts = timeline.minute_of_day
        ends = starts + timeline.step_minutes
        self._calendar_steps = [
            np.flatnonzero(in_use & (starts < minute + step_minutes) & (ends > minute))
            for minute in range(0, DAY_MINUTES, step_minutes)
        ]
        for step, members in enumerate(self._calendar_steps):
            if not len(members):  # a clock change skips this hour on the only working day
                self._calendar_steps[step] = self._calendar_steps[step - 1]

    def mean(self, series: np.ndarray) -> np.ndarray:
        return np.stack([series[..., members].mean(axis=-1) for members in self._calendar_steps], axis=-1)

    def argmax(self, series: np.ndarray) -> np.ndarray:
        """For each step of the day, the step of the calendar with the highest value."""
        return np.stack([members[series[..., members].argmax(axis=-1)] for members in self._calendar_steps], axis=-1)

    def highest(self, series: np.ndarray) -> np.ndarray:
        return np.take_along_axis(series, self.argmax(series), axis=-1)

    def lowest(self, series: np.ndarray) -> np.ndarray:
        return -self.highest(-series)

    def on_calendar(self, day: np.ndarray) -> np.ndarray:
        """Repeat the day over the calendar. Where that has longer steps, each gets the highest value in it."""
        series = np.zeros((*day.shape[:-1], self._calendar_length))
        for step, members in enumerate(self._calendar_steps):
            series[..., members] = np.maximum(series[..., members], day[..., [step]])
        return series

    def clock(self, step: int) -> str:
        hour, minute = divmod(step * self.step_minutes, 60)
        return f"{hour:02}:{minute:02}"


def _working_steps(timeline: Timeline, workdays: tuple[str, ...], morning_minute: float) -> np.ndarray:
    """For each step of the calendar, whether it lies in a working day or in the night after one."""
    is_workday = np.isin(_WEEKDAYS, workdays)
    weekday = timeline.hour_of_week // 24
    if not is_workday[weekday].any():
        raise NoFeasiblePlan("the calendar has none of the fleet's `workdays`")
    in_night_after = is_workday[weekday - 1] & (timeline.minute_of_day < morning_minute)
    return is_workday[weekday] | in_night_after
