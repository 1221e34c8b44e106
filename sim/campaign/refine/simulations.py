"""Plans played on training periods. Nothing is simulated twice.

Sites that share no drivers, farm or network are simulated apart, so that a change at one site costs only that site.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from loky import cpu_count

from sim.assess.catalogue import Metrics, Value, ratio
from sim.assess.finance import GAIN_RATIOS
from sim.assess.intervals import pooled
from sim.assess.metrics import assess, counted_sessions
from sim.assess.service import was_lost
from sim.campaign.refine.work import Work, period_work, scheduling_work
from sim.campaign.simplify import one_site, without_idle_network
from sim.campaign.simulators import simulator
from sim.campaign.trial import MOST_THREADS
from sim.campaign.what_stands import finances_of_keeping
from sim.draws.draw import Draw
from sim.draws.inputs import Inputs
from sim.draws.streams import Purpose
from sim.engine.build import Rules
from sim.engine.logs import Columns
from sim.engine.visit import SERVED
from sim.policies.day_ahead import DayAhead
from sim.study.campaign import COMPILED, SIMPY
from sim.study.connection import grid_limits
from sim.study.plan import Design, Plan
from sim.study.study import ALL_SITES, Study
from sim.twin.support import lacks, plan_lacks

Key = tuple[str, str]  # a site or `all`, and a metric

# The metrics of a study that follow from those of its sites: as a sum, or as a mean by their weights.
TOTALS = (
    "arrivals", "served", "mean_queue_length", "delivered_kwh", "import_kwh", "export_kwh", "renewable_kwh",
    "curtailed_kwh", "battery_discharge_kwh", "unserved_load_kwh", "revenue", "export_revenue", "energy_cost",
    "demand_charge", "fixed_charge", "capex", "yearly_cash_flow", "yearly_cash_flow_added", "npv", "npv_added",
    "queued_hours", "lost_drivers",
)  # fmt: skip
_MEANS = (
    "blocking_rate", "loss_rate", "coverage", "mean_wait_minutes", "mean_charge_minutes", "delivered_share",
    "self_consumption",
)  # fmt: skip
_AGAINST_WHAT_STANDS = ("npv_added", "yearly_cash_flow_added", *GAIN_RATIOS)
_FROM_SESSIONS = ("queued_hours", "lost_drivers", "filled_share")  # these and the next are not in the catalogue
STRESSED_CUT_OFF = "stressed_cut_off_kwh"
_STRESS = 0.8  # assumed: where the load leans on a battery or the weather, this share of them must still carry it
_WORTH_A_THREAD = 18_000  # work; a shorter simulation, like scheduling, holds Python's lock for most of its time


class Part:
    """Sites that must be simulated together."""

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
        self._results: dict[tuple[str, int], np.ndarray] = {}
        self.is_random = _is_random(inputs)

    def work(self, plan: Plan) -> np.ndarray:
        """Of one period: that of the simulation itself, and that of scheduling batteries."""
        scheduling = 0.0
        for name in self.sites:
            design = plan.sites[name]
            if design.battery_kwh and (design.dispatch or self.inputs.study.sites[name].dispatch).name == DayAhead.name:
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
    return design.model_copy(update={"battery_kwh": _STRESS * design.battery_kwh, "pv_kw": _STRESS * design.pv_kw})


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


def _sites_are_independent(study: Study) -> bool:
    whole_study_targets = [metric for metric, target in study.targets.items() if target.site == ALL_SITES]
    adds_up = all(metric in (*TOTALS, *_MEANS) for metric in whole_study_targets)
    shares_nothing = study.network is None and not any(site.farm for site in study.sites.values())
    return adds_up and shares_nothing and all(block.comes_to_one_site for block in study.demand)


class Played(NamedTuple):
    """One part's designs on some periods."""

    part: Part
    name: str  # tells these designs from all others of the part
    values: np.ndarray  # by period and key
    weights: np.ndarray


def series(played: Sequence[Played], key: Key) -> tuple[np.ndarray, np.ndarray]:
    """A metric's value and weight in each period, from the parts that have it."""
    columns = [(part, part.part.keys.index(key)) for part in played if key in part.part.keys]
    values = np.array([part.values[:, column] for part, column in columns])
    weights = np.array([part.weights[:, column] for part, column in columns])
    if len(columns) == 1:
        return values[0], weights[0]
    if key[1] in TOTALS:
        return values.sum(axis=0), weights[0]
    total_weights = weights.sum(axis=0)
    totals = np.where(weights > 0, values * weights, 0.0).sum(axis=0)
    return totals / np.where(total_weights > 0, total_weights, 1.0), total_weights


def mean_of(played: Sequence[Played], key: Key) -> float:
    return pooled(*series(played, key))[0]


class Simulations:
    def __init__(self, inputs: Inputs, rules: Rules, keys: Sequence[Key], proposal: Plan, parked: Mapping[str, bool]):
        """`keys` are the metrics to keep, and `parked` tells the sites where most cars park."""
        self._given = rules, keys, proposal, parked
        inputs = without_idle_network(inputs)
        study = inputs.study
        self.twin_lacks = [*lacks(study, rules.for_plans([proposal])), *plan_lacks(proposal)]
        self.engine = SIMPY if self.twin_lacks else COMPILED
        if len(study.sites) > 1 and _sites_are_independent(study):
            self.parts = [Part(one_site(inputs, name), rules, keys, self.engine, parked[name]) for name in study.sites]
        else:
            self.parts = [Part(inputs, rules, keys, self.engine, any(parked.values()))]
        self.is_random = any(part.is_random for part in self.parts)
        self.work = Work(math.inf)
        self._tried: set[tuple[Part, str]] = set()
        self._names: dict[int, tuple[Design, str]] = {}

    def of(self, inputs: Inputs) -> "Simulations":
        """New ones, for a study whose grid differs. They draw on the same work."""
        other = Simulations(inputs, *self._given)
        other.work = self.work
        return other

    @property
    def designs(self) -> int:
        """How many it has simulated."""
        return len(self._tried)

    def knows_whole(self, metric: str) -> bool:
        """Whether it can give this metric for the study as a whole."""
        return len(self.parts) == 1 or metric in (*TOTALS, *_MEANS)

    def plan_work(self, plan: Plan) -> float:
        """Of one period."""
        return sum(self.work.counted(*part.work(plan)) for part in self.parts)

    def play(self, plans: Sequence[Plan], periods: Sequence[int]) -> list[list[Played]]:
        """For each plan, each part's results. Raises `OutOfWork` before it simulates any, if it cannot do them all."""
        names = [[self._name(plan, part) for part in self.parts] for plan in plans]
        jobs: dict[tuple[Part, str, int], Plan] = {}
        for plan, names_by_part in zip(plans, names, strict=True):
            for part, name in zip(self.parts, names_by_part, strict=True):
                for period in periods if part.is_random else [0]:
                    if (name, period) not in part._results:
                        jobs[part, name, period] = plan
        self._simulate(jobs)
        return [
            [self._played(part, name, periods) for part, name in zip(self.parts, names_by_part, strict=True)]
            for names_by_part in names
        ]

    def _name(self, plan: Plan, part: Part) -> str:
        """A design is kept beside its name, so that no other object can get its id."""
        designs = [plan.sites[site] for site in part.sites]
        for design in designs:
            if id(design) not in self._names:
                self._names[id(design)] = design, design.model_dump_json()
        return "".join(self._names[id(design)][1] for design in designs)

    def _simulate(self, jobs: Mapping[tuple[Part, str, int], Plan]) -> None:
        work, scheduling = sum((part.work(plan) for (part, _, _), plan in jobs.items()), np.zeros(2))
        self.work.spend(work, scheduling)
        self._tried |= {(part, name) for part, name, _ in jobs}

        def play(job: tuple[Part, str, int]) -> np.ndarray:
            part, _, period = job
            return part.play(jobs[job], period)

        if self.engine == COMPILED and len(jobs) > 1 and work - scheduling > _WORTH_A_THREAD * len(jobs):
            with ThreadPoolExecutor(min(cpu_count(), MOST_THREADS)) as threads:
                results = list(threads.map(play, jobs))
        else:
            results = list(map(play, jobs))
        for (part, name, period), result in zip(jobs, results, strict=True):
            part._results[name, period] = result

    @staticmethod
    def _played(part: Part, name: str, periods: Sequence[int]) -> Played:
        table = np.array([part._results[name, period if part.is_random else 0] for period in periods])
        return Played(part, name, table[:, :, 0], table[:, :, 1])
