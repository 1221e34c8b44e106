"""Sites that must be simulated together, and their metrics in one period."""

import math
from collections.abc import Iterable

import numpy as np

from sim.assess.catalogue import Metrics, Value, ratio
from sim.assess.finance import GAIN_RATIOS
from sim.assess.metrics import assess, counted_sessions
from sim.assess.service import was_lost
from sim.campaign.entries import policy_in_force
from sim.campaign.refine.work import period_work, scheduling_work
from sim.campaign.simulators import simulator
from sim.campaign.what_stands import finances_of_keeping
from sim.draws.draw import Draw
from sim.draws.inputs import Inputs
from sim.draws.streams import Purpose
from sim.engine.build import Rules
from sim.engine.logs import Columns
from sim.engine.visit import SERVED
from sim.policies.day_ahead import DayAhead
from sim.study.campaign import COMPILED
from sim.study.connection import grid_limits
from sim.study.plan import Design, Plan
from sim.study.study import ALL_SITES

Key = tuple[str, str]  # a site or `all`, and a metric

_AGAINST_WHAT_STANDS = ("npv_added", "yearly_cash_flow_added", *GAIN_RATIOS)
_FROM_SESSIONS = ("queued_hours", "lost_drivers", "filled_share")  # these and the next are not in the catalogue
STRESSED_CUT_OFF = "stressed_cut_off_kwh"
_STRESS = 0.8  # assumed: where the load leans on a battery or the weather, this share of them must still carry it


class Part:
    def __init__(self, inputs: Inputs, rules: Rules, keys: Iterable[Key], engine: str, has_parked_cars: bool) -> None:
        self.inputs = inputs
        self.sites = tuple(inputs.study.sites)
        self.keys = [key for key in dict.fromkeys(keys) if key[0] in (ALL_SITES, *self.sites)]
        self._rules = rules
        self._engine = engine
        self.plain_work = period_work(inputs, engine == COMPILED, has_parked_cars)
        self._scheduling_work = {name: scheduling_work(inputs, name) for name in self.sites}
        self._needs_what_stands = any(metric in _AGAINST_WHAT_STANDS for _, metric in self.keys)
        self._peak_load_kw = {name: float(inputs.load_kw[name].max()) for name in self.sites}
        self._draws: dict[int, Draw] = {}
        self.is_random = _is_random(inputs)

    def work(self, plan: Plan) -> np.ndarray:
        """Of one period: that of the simulation itself, and that of scheduling batteries."""
        scheduling = 0.0
        for name in self.sites:
            design = plan.sites[name]
            dispatch = policy_in_force("dispatch", self.inputs.study.sites[name], design)
            if design.battery_kwh and dispatch.name == DayAhead.name:
                scheduling += self._scheduling_work[name]
        runs = 2 if self._sites_to_stress(plan) else 1
        return runs * np.array([self.plain_work, scheduling])

    def draw(self, period: int) -> Draw:
        if period not in self._draws:
            self._draws[period] = Draw(self.inputs, Purpose.TRAINING, period)
        return self._draws[period]

    def play(self, plan: Plan, period: int) -> np.ndarray:
        """A row for each of `keys`, with its value and its weight."""
        plan = plan.model_copy(update={"sites": {name: plan.sites[name] for name in self.sites}})
        metrics = self._metrics(plan, period)
        stressed = metrics
        if sites := self._sites_to_stress(plan):
            weaker = {name: _weakened(plan.sites[name]) for name in sites}
            stressed = self._metrics(plan.model_copy(update={"sites": plan.sites | weaker}), period)
        for name in self.sites:
            cut_off_kwh = max(found[name]["unserved_load_kwh"].value for found in (metrics, stressed))
            metrics[name][STRESSED_CUT_OFF] = Value(cut_off_kwh)
        return np.array([metrics[place].get(metric, Value(math.nan, 0.0)) for place, metric in self.keys], float)

    def _sites_to_stress(self, plan: Plan) -> list[str]:
        """No count of periods without a cut-off shows that the next has none, so such sites need a reserve."""
        if not self.is_random:
            return []
        limits_kw = {name: grid_limits(self.inputs.study, name, plan.sites[name]).import_kw for name in self.sites}
        return [name for name in self.sites if limits_kw[name] < self._peak_load_kw[name]]

    def _metrics(self, plan: Plan, period: int) -> dict[str, Metrics]:
        inputs = self.inputs
        draw = self.draw(period)
        simulate = simulator(self._engine)
        logs = simulate(inputs, self._rules, plan, draw)
        kept = finances_of_keeping(inputs, self._rules, draw, simulate) if self._needs_what_stands else None
        metrics = assess(inputs, plan, draw, logs, kept).metrics
        for place in {place for place, metric in self.keys if metric in _FROM_SESSIONS}:
            first = 0 if place == ALL_SITES else self.sites.index(place)
            end = len(self.sites) if place == ALL_SITES else first + 1
            metrics[place] |= _from_sessions(counted_sessions(inputs.timeline, logs, first, end))
        return metrics


def _weakened(design: Design) -> Design:
    sizes = {"battery_kwh": _STRESS * design.battery_kwh, "pv_kw": _STRESS * design.pv_kw}
    turbines = {name: math.floor(_STRESS * count) for name, count in design.turbines.items()}
    return design.model_copy(
        update=sizes | {"turbines": turbines, "farm_kw": design.farm_kw and _STRESS * design.farm_kw}
    )


def _from_sessions(sessions: Columns) -> Metrics:
    served = sessions["outcome"] == SERVED
    return {
        "queued_hours": Value(float(np.nansum(sessions["wait_minutes"])) / 60),
        "lost_drivers": Value(int(was_lost(sessions).sum())),
        "filled_share": ratio(sessions["delivered_kwh"][served].sum(), sessions["requested_kwh"][served].sum()),
    }


def _is_random(inputs: Inputs) -> bool:
    """Whether one period can differ from the next."""
    study = inputs.study
    sites = study.sites.values()
    if inputs.has_new_drivers or any(site.outages or site.solar or site.farm or site.wind for site in sites):
        return True
    if any(site.forecast_error.demand for site in sites):
        return True
    first, second = (Draw(inputs, Purpose.TRAINING, period).arrivals for period in (0, 1))
    return not all(np.array_equal(column, vars(second)[name], equal_nan=True) for name, column in vars(first).items())
