"""What a search may change at each site, within which limits, and the plan that a point stands for."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planners.tightest import tightest
from sim import Design, NoFeasiblePlan, Plan, Problem

_FAST_KW, _PARKED_KW = (22.0, 350.0), (3.7, 22.0)
_PARKED_MINUTES = 120


class Variable(NamedTuple):
    site: str
    name: str
    low: float
    high: float
    whole: bool = False
    limited_by: str = ""  # the key that would set `high`, when the study does not and it is only a guess


@dataclass(frozen=True)
class Demand:
    """Rough figures for a site, good enough to bound a search."""

    daily_kwh: float
    rush_kw: float  # energy that arrives in the busiest hour of the week
    rush_parked: float  # cars that hold a charger without charging, when there are most
    parked: bool  # whether most cars stay for hours
    top_kw: float


def demand_at(problem: Problem, site: str) -> Demand:
    draw, timeline, fleet = problem.draws[0], problem.timeline, problem.study.fleet
    passes = np.array([site in route.sites for route in draw.routes], dtype=bool)
    cars = draw.arrivals.select(passes[draw.arrivals.route])
    hour = timeline.hour_of_week[(cars.minute // timeline.step_minutes).astype(int)]
    hours = np.maximum(np.bincount(timeline.hour_of_week, minlength=168) * timeline.step_hours, 1)
    stays = np.isfinite(cars.stay_minutes)
    ends = cars.minute + np.where(stays, cars.stay_minutes, cars.linger_minutes)
    present = np.arange(1, len(cars) + 1) - np.searchsorted(np.sort(ends), cars.minute, side="right")
    commuters, commute_kwh = 0, 0.0
    if fleet and (habits := problem.commuters):
        here = (np.asarray(habits.home) == site) | (np.asarray(habits.work) == site)
        commuters, commute_kwh = int(here.sum()), float(habits.daily_kwh[here].sum())
    return Demand(
        daily_kwh=float(cars.energy_kwh.sum()) / timeline.calendar.days + commute_kwh,
        rush_kw=float((np.bincount(hour, cars.energy_kwh, 168) / hours).max()),
        rush_parked=float(present.max(initial=0)) + commuters,
        parked=commuters + int((cars.stay_minutes[stays] >= _PARKED_MINUTES).sum()) > len(cars) / 2,
        top_kw=float(cars.max_kw.max()) if len(cars) else math.inf,
    )


class Space:
    """The variables that have a choice. A point has one value for each."""

    def __init__(
        self, problem: Problem, min_charger_kw: float | None, max_charger_kw: float | None, budget: float | None = None
    ) -> None:
        self.problem, self.budget = problem, budget
        self._all = [
            v for site in problem.study.sites for v in _variables(problem, site, min_charger_kw, max_charger_kw)
        ]
        self.variables = [variable for variable in self._all if variable.high > variable.low]
        self.low = np.array([variable.low for variable in self.variables], float)
        self.high = np.array([variable.high for variable in self.variables], float)
        self.whole = np.array([variable.whole for variable in self.variables], bool)

    def snap(self, point: np.ndarray) -> np.ndarray:
        """The nearest point that can be built: within the limits, in whole numbers or tenths, and cut to the budget."""
        point = np.clip(np.where(self.whole, np.round(point), np.round(point, 1)), self.low, self.high) + 0.0
        if self.budget is not None:
            extras = np.array([variable.name in ("pv_kw", "battery_kwh") for variable in self.variables], bool)
            point = self._cut(self._cut(point, extras, self.budget), ~self.whole, self.budget)
        return point

    def _cut(self, point: np.ndarray, sizes: np.ndarray, budget: float) -> np.ndarray:
        """Shrink these sizes in proportion until the budget holds, or as far as they go."""
        capex = self.capex(self.plan(point))
        if capex <= budget:
            return point
        least_capex = self.capex(self.plan(np.where(sizes, self.low, point)))
        share = (budget - least_capex) / (capex - least_capex) if least_capex < budget else 0.0
        return np.where(sizes, np.maximum(np.floor(10 * (self.low + share * (point - self.low))) / 10, self.low), point)

    def plan(self, point: np.ndarray) -> Plan:
        """The plan of a point that has been snapped."""
        values: dict[str, dict[str, float]] = {site: {} for site in self.problem.study.sites}
        chosen = dict(zip(self.variables, point.tolist(), strict=True))
        for variable in self._all:
            values[variable.site][variable.name] = chosen.get(variable, variable.low)
        return Plan(sites={site: self._design(site, value) for site, value in values.items()})

    def _design(self, name: str, value: dict[str, float]) -> Design:
        site = self.problem.study.sites[name]
        added = [{"count": int(value["chargers"]), "kw": value["charger_kw"]}] if value["chargers"] else []
        design = {key: value[key] for key in ("waiting_spaces", "pv_kw", "battery_kwh")}
        parts: dict[str, object] = {"chargers": [*site.existing, *added]}
        if site.wind and value["turbines"]:
            by_size = sorted(site.wind.turbines.items(), key=lambda entry: entry[1].kw)
            parts["turbines"] = {by_size[int(value["turbine_type"])][0]: int(value["turbines"])}
        if "grid_kw" in value:
            parts |= {key: tightest(value["grid_kw"], getattr(site.grid, key)) for key in ("import_kw", "export_kw")}
        return Design.model_validate(design | parts)

    def capex(self, plan: Plan) -> float:
        return sum(self.problem.capex(site, design) for site, design in plan.sites.items())

    def at_guessed_limits(self, point: np.ndarray) -> list[Variable]:
        return [v for v, value in zip(self.variables, point, strict=True) if v.limited_by and value >= v.high]


def _variables(problem: Problem, name: str, min_kw: float | None, max_kw: float | None) -> list[Variable]:
    site, costs, demand = problem.study.sites[name], problem.study.costs, demand_at(problem, name)
    assert costs is not None
    if site.room.by_class:
        raise NoFeasiblePlan(f"it builds chargers for any vehicle, so it cannot keep to room.by_class at {name}")

    def amount(key: str, offered: bool, price: float, guess: float, whole: bool = False) -> Variable:
        """Equipment that has neither a price nor a limit is not part of the study."""
        limit = getattr(site.room, key)
        high = 0 if not offered else limit if limit is not None else math.ceil(guess) if price else 0
        return Variable(name, key, 0, high, whole, f"room.{key}" if limit is None else "")

    power = _charger_power(name, demand, min_kw, max_kw)
    chargers = _charger_count(problem, name, demand, power)
    if not chargers.high:
        power = power._replace(high=power.low)
    turbines_kw = [turbine.kw for turbine in site.wind.turbines.values()] if site.wind else [1.0]
    daily_kwh = demand.daily_kwh + 24 * float(problem.site_load_kw(name).mean())
    # The guesses for PV and wind would make about twice the energy that the site uses.
    pv = amount("pv_kw", site.solar is not None, costs.pv_per_kw, daily_kwh / 1.5)
    turbines = amount("turbines", site.wind is not None, costs.wind_per_kw, daily_kwh / 2.5 / max(turbines_kw), True)
    variables = [
        chargers,
        turbines,
        Variable(name, "turbine_type", 0, len(turbines_kw) - 1 if turbines.high else 0, True),
        amount("waiting_spaces", demand.daily_kwh > 0, costs.waiting_space, max(chargers.high, 4), True),
        power,
        pv,
        amount("battery_kwh", True, costs.battery_per_kwh, daily_kwh),
    ]
    if _connection_matters(problem, name):
        chargers_kw = chargers.high * power.high + sum(group.count * group.kw for group in site.existing)
        load_kw = float(problem.site_load_kw(name).max())
        most_in_kw = tightest(site.grid.import_kw, chargers_kw / site.charger_efficiency + load_kw)
        most_out_kw = tightest(site.grid.export_kw, pv.high + turbines.high * max(turbines_kw))
        # A smaller contract would save money by cutting off the site's other load.
        least_kw = tightest(site.grid.import_kw, load_kw)
        variables.append(Variable(name, "grid_kw", least_kw, max(most_in_kw, most_out_kw)))
    return variables


def _charger_power(name: str, demand: Demand, min_kw: float | None, max_kw: float | None) -> Variable:
    usual_low_kw, usual_high_kw = _PARKED_KW if demand.parked else _FAST_KW
    high_kw = max_kw or max(min(usual_high_kw, math.ceil(min(demand.top_kw, 1e6))), min_kw or 0)
    guessed = max_kw is None and high_kw < demand.top_kw
    return Variable(
        name, "charger_kw", min_kw or min(usual_low_kw, high_kw), high_kw, False, "max_charger_kw" * guessed
    )


def _charger_count(problem: Problem, name: str, demand: Demand, power: Variable) -> Variable:
    """Chargers to add to those that exist."""
    site = problem.study.sites[name]
    existing = sum(group.count for group in site.existing)
    if not demand.daily_kwh and not demand.rush_parked:
        return Variable(name, "chargers", 0, 0, True)
    if site.room.chargers is not None:
        if existing > site.room.chargers:
            raise NoFeasiblePlan(f"{name} has {existing} chargers already, over its room.chargers")
        high, key = site.room.chargers - existing, ""
    else:
        busy = demand.rush_kw / min(math.sqrt(power.low * power.high), demand.top_kw) + demand.rush_parked
        high, key = math.ceil(busy + 4 * math.sqrt(busy) + 2), "room.chargers"
    return Variable(name, "chargers", 0 if existing else min(1, high), high, True, key)


def _connection_matters(problem: Problem, name: str) -> bool:
    """Whether anything could be gained from less than all that the grid allows."""
    study = problem.study
    tariff = study.sites[name].tariff
    return bool(
        (study.costs and study.costs.connection_per_kw)
        or (tariff and (tariff.contracted_per_kw_month or tariff.demand_charge_per_kw_month or tariff.urdb))
        or study.network
        or study.targets.keys() & {"peak_import_kw", "import_kwh", "export_kwh"}
    )
