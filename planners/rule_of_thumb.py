"""The spreadsheet baseline."""

import math

import numpy as np
from pydantic import BaseModel, Field

from planners.visitors import Visitors, visitors_by_site
from sim import Design, NoFeasiblePlan, Plan, Planner, Problem, Proposal

_GROWTH = 1.2  # in chargers, after each round that missed a target on service
_SERVICE = (
    "blocking_rate", "loss_rate", "coverage", "delivered_share", "served", "delivered_kwh", "mean_wait_minutes",
    "p95_wait_minutes", "mean_queue_length",
)  # fmt: skip


class RuleOfThumb(Planner):
    """Enough chargers for the peak hour at a target utilisation, as in a consultant's spreadsheet."""

    name = "rule-of-thumb"

    class Options(BaseModel, allow_inf_nan=False):
        charger_kw: float | None = Field(
            None, gt=0, description="Power of each charger. Default: 150, or 11 where most cars park for hours."
        )
        utilisation: float = Field(0.7, gt=0, le=1, description="Share of the peak hour that chargers should be busy.")
        spaces_per_charger: float = Field(0.5, ge=0, description="Waiting spaces for each charger, rounded up.")
        budget: float | None = Field(None, ge=0, description="Most investment.")

    def propose(self, problem: Problem) -> Proposal:
        designs, plugged_minutes, wanted_kwh = {}, 0.0, 0.0
        for site, periods in visitors_by_site(problem).items():
            kw = self.options.charger_kw or (11 if periods[0].are_parked else 150)
            minutes = np.concatenate([period.plugged_minutes(kw) for period in periods])
            busy_chargers = _peak_load(_per_hour(problem, site, periods), minutes.mean() / 60)
            designs[site] = self._design(problem, site, kw, busy_chargers)
            plugged_minutes += minutes.sum() / len(problem.draws)
            wanted_kwh += sum(period.arrivals.energy_kwh.sum() for period in periods) / len(problem.draws)
        capex = sum(problem.capex(site, design) for site, design in designs.items())
        if self.options.budget is not None and capex > self.options.budget:
            cause = f"its plan costs {capex:,.0f}, over the budget of {self.options.budget:,.0f}"
            raise NoFeasiblePlan(cause, option="budget")
        timeline, chargers = problem.timeline, sum(design.charger_count for design in designs.values())
        predicted = {  # a spreadsheet serves everybody
            "utilisation": min(1.0, plugged_minutes / timeline.end_minutes / chargers),
            "delivered_kwh": wanted_kwh * (1 - timeline.first_counted_step / timeline.steps),
        }
        return Proposal(Plan(sites=designs), predicted)

    def _design(self, problem: Problem, site: str, kw: float, busy_chargers: float) -> Design:
        room, targets = problem.study.sites[site].room, problem.study.targets
        count = max(1, math.ceil(busy_chargers / self.options.utilisation - 1e-9))
        for past in problem.history:
            missed = (
                m for (at, m) in past.verdict.targets if not targets[m].allows(past.verdict.estimates[at, m].mean)
            )
            if any(metric.partition(".")[0] in _SERVICE for metric in missed):
                count = math.ceil(count * _GROWTH)
        if room.chargers == 0:
            raise NoFeasiblePlan(f"drivers come to {site}, which has room for no charger")
        count = min(count, room.chargers or count)
        spaces = math.ceil(count * self.options.spaces_per_charger)
        spaces = spaces if room.waiting_spaces is None else min(spaces, room.waiting_spaces)
        return Design.model_validate({"chargers": [{"count": count, "kw": kw}], "waiting_spaces": spaces})


def _peak_load(per_hour: np.ndarray, stay_hours: float) -> float:
    """Cars present at the busiest time: those that came within one stay."""
    parts = [min(1, stay_hours - ago) * np.roll(per_hour, ago) for ago in range(int(stay_hours) + 1)]
    return float(np.sum(parts, axis=0).max())


def _per_hour(problem: Problem, site: str, periods: list[Visitors]) -> np.ndarray:
    """Mean arrivals in each hour of the week: as the study states them, or as counted in a log."""
    timeline, per_hour = problem.timeline, np.zeros(168)
    hours = np.bincount(timeline.hour_of_week, minlength=168) * timeline.step_hours
    cars = periods[0].arrivals
    for index, (route, rates) in enumerate(zip(periods[0].draw.routes, problem.arrival_rates(), strict=True)):
        if rates is None:
            steps = (cars.minute[cars.route == index] // timeline.step_minutes).astype(int)
            per_hour += np.bincount(timeline.hour_of_week[steps], minlength=168) / np.maximum(hours, 1)
        elif route.sites[0] == site:
            per_hour += rates
    return per_hour * (hours > 0)
