"""The billing months of a calendar: as they were simulated, and as they stand for a year."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sim.study.calendar import Calendar, Timeline

_MONTHS_OF_LENGTH = {28: 1, 30: 4, 31: 7}  # in a year of 365 days
_SAMPLE_DAYS = 28  # the shortest month, and whole weeks


class StepGroups:
    """Groups of steps, whose totals and peaks are quick to find. A group may be empty, and groups may overlap."""

    def __init__(self, groups: list[np.ndarray]) -> None:
        sizes = np.array([len(steps) for steps in groups])
        self._steps = np.concatenate(groups)
        self._has_steps = sizes > 0
        self._starts = (np.cumsum(sizes) - sizes)[self._has_steps]

    def totals(self, values: np.ndarray) -> np.ndarray:
        return self._reduce(np.add, values)

    def peaks(self, values: np.ndarray) -> np.ndarray:
        return self._reduce(np.maximum, values)

    def _reduce(self, operation: np.ufunc, values: np.ndarray) -> np.ndarray:
        result = np.zeros(len(self._has_steps))
        result[self._has_steps] = operation.reduceat(values.take(self._steps), self._starts)
        return result


@dataclass(frozen=True, eq=False)
class Months:
    """The months that have counted days, and what each of them counts for.

    A month is billed as a whole one that goes on like its sample of days, and then counts for `parts` of that bill.
    `lengths`, `parts` and `days` have a column for each month, and a row for each length that it is billed at.
    """

    timeline: Timeline
    of_year: np.ndarray  # January is 0
    own_steps: list[np.ndarray]
    own_days: np.ndarray
    sample_steps: list[np.ndarray]
    sample_days: np.ndarray
    lengths: np.ndarray  # the days of the whole month
    parts: np.ndarray  # the months that it counts for
    days: np.ndarray  # the days that it counts for
    demand_parts: np.ndarray  # the months of demand charge that it counts for
    years: float  # that all of them count for
    clock_weights: np.ndarray | None = None  # of each step, where the clocks change

    @cached_property
    def samples(self) -> StepGroups:
        return StepGroups(self.sample_steps)

    def total(self, kwh: np.ndarray, per_kwh: np.ndarray | None = None) -> float:
        """The energy that the counted steps stand for, or with a price for each step its value."""
        counted = slice(self.timeline.first_counted_step, None)
        amounts = self.on_even_clock(kwh)[counted]
        if per_kwh is not None:
            amounts = amounts * per_kwh[counted]
        return float(amounts.sum()) * (self.years / self.timeline.years)

    def on_even_clock(self, kwh: np.ndarray) -> np.ndarray:
        """As if every day had 24 hours."""
        return kwh if self.clock_weights is None else kwh * self.clock_weights

    def peaks_kw(self, kwh: np.ndarray) -> np.ndarray:
        """Each month's highest mean power over one step."""
        return self.samples.peaks(kwh) / self.timeline.step_hours


@lru_cache(maxsize=8)
def simulated_months(calendar: Calendar) -> Months:
    """A part month pays its part of each tier and charge, but the whole demand charge on its own peak.

    Kept, because a planner's search asks for thousands of bills on one calendar.
    """
    timeline = Timeline(calendar)
    dates = np.datetime64(calendar.start) + np.arange(calendar.warmup_days, calendar.days)
    months, own_days = np.unique(dates.astype("datetime64[M]"), return_counts=True)
    lengths = ((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(float)
    own_steps = [_steps_on(timeline, days) for days in _days_of_each(calendar, own_days)]
    return Months(
        timeline=timeline,
        of_year=months.astype(int) % 12,
        own_steps=own_steps,
        own_days=own_days,
        sample_steps=own_steps,
        sample_days=own_days,
        lengths=lengths[None],
        parts=(own_days / lengths)[None],
        days=own_days[None],
        demand_parts=np.ones((1, len(months))),
        years=timeline.years,
    )


@lru_cache(maxsize=8)
def months_of_a_year(calendar: Calendar) -> Months:
    """The same months, counting for twelve in all."""
    simulated = simulated_months(calendar)
    timeline = simulated.timeline
    samples = _sample_days(simulated)
    if timeline.years >= 1:
        lengths = simulated.lengths
        parts = simulated.parts * 12 / simulated.parts.sum()
        days = simulated.days / timeline.years
    else:  # a week in February also stands for the months of 30 and 31 days
        share_of_year = simulated.own_days / simulated.own_days.sum()
        lengths = np.outer(list(_MONTHS_OF_LENGTH), np.ones(len(samples)))
        parts = np.outer(list(_MONTHS_OF_LENGTH.values()), share_of_year)
        days = parts * lengths
    is_completed = [len(sample) for sample in samples] != simulated.own_days.tolist()
    return Months(
        timeline=timeline,
        of_year=simulated.of_year,
        own_steps=simulated.own_steps,
        own_days=simulated.own_days,
        sample_steps=[_steps_on(timeline, sample) for sample in samples] if is_completed else simulated.own_steps,
        sample_days=np.array([len(sample) for sample in samples]),
        lengths=lengths,
        parts=parts,
        days=days,
        demand_parts=parts,
        years=1.0,
        clock_weights=_clock_weights(timeline) if timeline.years < 1 else None,
    )


def _days_of_each(calendar: Calendar, own_days: np.ndarray) -> list[np.ndarray]:
    """The numbers of each month's counted days."""
    return np.split(np.arange(calendar.warmup_days, calendar.days), np.cumsum(own_days)[:-1])


def _steps_on(timeline: Timeline, days: np.ndarray) -> np.ndarray:
    steps = np.flatnonzero(np.isin(np.maximum(timeline.day, timeline.calendar.warmup_days), days))
    return steps[steps >= timeline.first_counted_step]


def _sample_days(months: Months) -> list[np.ndarray]:
    """A part month may lack a weekday or the peak, so the days next to it complete it."""
    samples = _days_of_each(months.timeline.calendar, months.own_days)
    counted = np.concatenate(samples)
    ends_make_one_month = len(samples) > 1 and months.of_year[0] == months.of_year[-1]
    if ends_make_one_month and _SAMPLE_DAYS <= len(samples[0]) + len(samples[-1]) <= max(_MONTHS_OF_LENGTH):
        samples[0] = samples[-1] = np.concatenate([samples[0], samples[-1]])
    if len(samples[0]) < _SAMPLE_DAYS:
        samples[0] = counted[:_SAMPLE_DAYS]
    if len(samples[-1]) < _SAMPLE_DAYS:
        samples[-1] = counted[-_SAMPLE_DAYS:]
    return samples


def _clock_weights(timeline: Timeline) -> np.ndarray | None:
    """An hour that the clocks repeat counts half each time, and other days make up for one that they skip.

    None if the clocks do not change.
    """
    counted = slice(timeline.first_counted_step, None)
    if (np.diff(timeline.local[counted]) == np.timedelta64(timeline.step_minutes, "m")).all():
        return None
    _, clock_time, repeats = np.unique(timeline.local[counted], return_inverse=True, return_counts=True)
    share = 1 / repeats[clock_time]
    time_of_day = timeline.minute_of_day[counted] // timeline.step_minutes
    days_with_time = np.bincount(time_of_day, weights=share)[time_of_day]
    weights = np.ones(timeline.steps)
    weights[counted] = share * (timeline.calendar.days - timeline.calendar.warmup_days) / days_with_time
    return weights
