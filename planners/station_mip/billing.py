"""The months of the demand charge, and what a kW of each one's peak costs."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sim import Design, Problem, Timeline

_WHOLE_MONTH_HOURS = 28 * 24 - 1  # February, less a change of the clocks
_WEEKDAY_HOURS = 5 * 24
_ANY_DESIGN = Design.model_validate({"chargers": [{"count": 1, "kw": 1}]})  # a site with nothing built has no bill


class BillingMonths:
    """A part month joins its neighbour, as the bill also completes it from there."""

    def __init__(self, problem: Problem, site: str, peak_kw: float) -> None:
        """`peak_kw` is a rough one, which picks the tier of a tariff that has tiers."""
        self._problem = problem.simplified()  # where a cost always lowers tax
        self._site = site
        self._peak_kw = peak_kw
        self._starts = _first_steps(problem.timeline)
        self.steps = [slice(start, end) for start, end in pairwise([*self._starts, problem.timeline.steps])]
        self.cost_per_kw = self._costs_per_kw()  # of each month's peak, at present value

    def highest(self, series: np.ndarray) -> np.ndarray:
        """Each month's highest value, in place of the last axis."""
        return np.maximum.reduceat(series, self._starts, axis=-1)

    def month_of(self, step: int) -> int:
        return int(np.searchsorted(self._starts, step, side="right")) - 1

    def _costs_per_kw(self) -> np.ndarray:
        """The tariff itself is asked, so that its seasons count. A ratchet would count twice, so the sum is scaled."""
        if not (self._problem.study.costs and self._problem.prices(self._site).demand_charge_per_kw_month):
            return np.zeros(len(self.steps))
        days = [self._a_weekday(steps) for steps in self.steps]
        flat_npv = self._npv_before_energy([])
        each = np.array([max(0.0, flat_npv - self._npv_before_energy([day])) for day in days])
        together = max(0.0, flat_npv - self._npv_before_energy(days))
        return each * together / each.sum() if each.any() else each

    def _a_weekday(self, month: slice) -> np.ndarray:
        """The steps of one near the middle of the month, or of any day if it has none."""
        timeline = self._problem.timeline
        days = timeline.day[month]
        weekdays = days[timeline.hour_of_week[month] < _WEEKDAY_HOURS]
        days = weekdays if len(weekdays) else days
        return np.flatnonzero(timeline.day == days[len(days) // 2])

    def _npv_before_energy(self, raised_days: Sequence[np.ndarray]) -> float:
        """The NPV of a flat load that is 1 kW higher on some days, with the energy for that left unpaid."""
        problem = self._problem
        timeline = problem.timeline
        raised_kwh = np.zeros(timeline.steps)
        for steps in raised_days:
            raised_kwh[steps] = timeline.step_hours
        unused = ("ev_kwh", "export_kwh", "site_load_kwh", "battery_discharge_kwh")
        energy = dict.fromkeys(unused, np.zeros(timeline.steps))
        energy["import_kwh"] = self._peak_kw * timeline.step_hours + raised_kwh
        yearly_energy_cost = float(raised_kwh @ problem.prices(self._site).buy) / timeline.years
        return problem.npv(self._site, _ANY_DESIGN, energy) + problem.after_tax(yearly_energy_cost)


def _first_steps(timeline: Timeline) -> list[int]:
    shortest_steps = _WHOLE_MONTH_HOURS / timeline.step_hours
    starts = [timeline.first_counted_step]
    for step in np.flatnonzero(np.diff(timeline.month, prepend=-1)).tolist():
        if min(step - starts[-1], timeline.steps - step) >= shortest_steps:
            starts.append(step)
    return starts
