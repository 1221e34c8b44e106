"""From the study's calendar to the one day that the schedule repeats."""

import numpy as np

from sim import NoFeasiblePlan, Problem

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class DesignDay:
    def __init__(self, problem: Problem, workdays: tuple[str, ...], step_minutes: int, morning_minute: float) -> None:
        """A night's charging lasts until `morning_minute`, even if a day off follows."""
        timeline = problem.timeline
        self.step_minutes, self.steps = step_minutes, 1440 // step_minutes
        works, weekday = np.isin(_WEEKDAYS, workdays), timeline.hour_of_week // 24
        if not works[weekday].any():
            raise NoFeasiblePlan("the calendar has none of the fleet's `workdays`")
        starts = timeline.minute_of_day
        in_use = works[weekday] | (works[weekday - 1] & (starts < morning_minute))
        self.calendar_steps = [
            np.flatnonzero(in_use & (starts < minute + step_minutes) & (starts + timeline.step_minutes > minute))
            for minute in range(0, 1440, step_minutes)
        ]
        # An hour that a clock change skips on the only working day takes after the hour before it.
        for step, members in enumerate(self.calendar_steps):
            self.calendar_steps[step] = members if len(members) else self.calendar_steps[step - 1]
        self._length = timeline.steps

    def mean(self, series: np.ndarray) -> np.ndarray:
        """The last axis goes from the calendar's steps to the day's."""
        return np.stack([series[..., members].mean(axis=-1) for members in self.calendar_steps], axis=-1)

    def worst(self, series: np.ndarray) -> np.ndarray:
        """For each step of the day, the step of the calendar with the highest value."""
        return np.stack([members[series[..., members].argmax(axis=-1)] for members in self.calendar_steps], axis=-1)

    def highest(self, series: np.ndarray) -> np.ndarray:
        return np.take_along_axis(series, self.worst(series), axis=-1)

    def spread(self, day: np.ndarray) -> np.ndarray:
        """Lay the day out on the calendar. Where that has longer steps, each gets the highest value in it."""
        series = np.zeros((*day.shape[:-1], self._length))
        for step, members in enumerate(self.calendar_steps):
            series[..., members] = np.maximum(series[..., members], day[..., [step]])
        return series

    def clock(self, step: int) -> str:
        return "{:02}:{:02}".format(*divmod(step * self.step_minutes, 60))
