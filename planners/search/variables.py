"""What a search may change at a site, and within which limits."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planners.search.options import SearchOptions
from planners.tightest import tightest
from planners.visitors import are_parked
from sim import Arrivals, Costs, NoFeasiblePlan, Problem, Site, Timeline

_HOURS_A_WEEK = 168

# The ranges for a study that sets none. All are assumed, and generous: a plan that reaches a top gets a note.
_FAST_CHARGER_RANGE_KW = (22.0, 350.0)
_PARKED_CHARGER_RANGE_KW = (3.7, 22.0)
_RESERVE_SDS = 4  # chargers beyond the rush's mean need, in standard deviations of a Poisson count
_SPARE_CHARGERS = 2
_LEAST_TOP_WAITING_SPACES = 4
_GENERATION_OVER_USE = 2  # PV, and wind, may each make this many times the energy that the site uses
_PV_FULL_LOAD_HOURS_A_DAY = 3
_WIND_FULL_LOAD_HOURS_A_DAY = 5


class Variable(NamedTuple):
    site: str
    name: str
    low: float
    high: float
    is_whole: bool = False
    missing_limit: str = ""  # the key that would set `high`, when the study does not and it is only a guess


@dataclass(frozen=True)
class Demand:
    """Rough figures for a site, good enough to bound a search."""

    daily_kwh: float
    rush_kw: float  # energy that arrives in the busiest hour of the week
    most_staying_cars: int  # that are there at once for a stay or to linger, and so may hold a charger
    mostly_parked: bool  # whether most cars stay for hours
    fastest_car_kw: float


def demand_at(problem: Problem, site: str) -> Demand:
    """From the first training period. A driver on a path counts at each of its sites."""
    draw = problem.draws[0]
    route_passes = np.array([site in route.sites for route in draw.routes], dtype=bool)
    visitors = draw.arrivals.select(route_passes[draw.arrivals.route])
    commuters_daily_kwh = _commuters_daily_kwh(problem, site)
    commuter_count = len(commuters_daily_kwh)
    parked_count = commuter_count + int(are_parked(visitors.stay_minutes).sum())
    return Demand(
        daily_kwh=float(visitors.energy_kwh.sum() / problem.study.calendar.days + commuters_daily_kwh.sum()),
        rush_kw=_rush_kw(visitors, problem.timeline),
        most_staying_cars=_most_staying(visitors) + commuter_count,
        mostly_parked=parked_count > len(visitors) / 2,
        fastest_car_kw=float(visitors.max_kw.max()) if len(visitors) else math.inf,
    )


def _commuters_daily_kwh(problem: Problem, site: str) -> np.ndarray:
    """For each commuter who lives or works at the site."""
    commuters = problem.commuters
    if commuters is None:
        return np.zeros(0)
    return commuters.daily_kwh[(commuters.home == site) | (commuters.work == site)]


def _rush_kw(visitors: Arrivals, timeline: Timeline) -> float:
    arrival_step = (visitors.minute // timeline.step_minutes).astype(int)
    kwh_by_hour = np.bincount(timeline.hour_of_week[arrival_step], visitors.energy_kwh, _HOURS_A_WEEK)
    hours_in_calendar = np.bincount(timeline.hour_of_week, minlength=_HOURS_A_WEEK) * timeline.step_hours
    return float((kwh_by_hour / np.maximum(hours_in_calendar, 1)).max())  # a short calendar lacks some hours


def _most_staying(visitors: Arrivals) -> int:
    staying_minutes = np.where(np.isfinite(visitors.stay_minutes), visitors.stay_minutes, visitors.linger_minutes)
    leaving_minutes = np.sort(visitors.minute + staying_minutes)
    arrived = np.arange(1, len(visitors) + 1)
    left = np.searchsorted(leaving_minutes, visitors.minute, side="right")
    return int((arrived - left).max(initial=0))


def site_variables(problem: Problem, name: str, options: SearchOptions) -> list[Variable]:
    """Those with no choice are included, with `high` equal to `low`."""
    site = problem.study.sites[name]
    costs = problem.study.costs
    if costs is None:
        raise NoFeasiblePlan("it looks for the highest NPV, so the study needs `costs`")
    if site.room.by_class:
        raise NoFeasiblePlan(f"it builds chargers for any vehicle, so it cannot keep to room.by_class at {name}")
    demand = demand_at(problem, name)
    load_kw = problem.site_load_kw(name)
    daily_kwh = demand.daily_kwh + 24 * float(load_kw.mean())

    power = _charger_power(name, demand, options)
    chargers = _charger_count(name, site, demand, power)
    if not chargers.high:
        power = power._replace(high=power.low)
    waiting_spaces = _waiting_spaces(name, site, costs, demand, chargers)
    pv = _pv(name, site, costs, daily_kwh)
    turbines = _turbines(name, site, costs, daily_kwh)
    type_count = len(site.wind.turbines) if site.wind and turbines.high else 1
    turbine_type = Variable(name, "turbine_type", 0, type_count - 1, is_whole=True)
    battery = _equipment(name, site, "battery_kwh", costs.battery_per_kwh, guessed_top=daily_kwh)
    variables = [chargers, turbines, turbine_type, waiting_spaces, power, pv, battery]

    if _connection_matters(problem, site, costs):
        chargers_kw = chargers.high * power.high + sum(group.count * group.kw for group in site.existing)
        generation_kw = pv.high + turbines.high * _largest_turbine_kw(site)
        variables.append(_connection(name, site, chargers_kw, generation_kw, peak_load_kw=float(load_kw.max())))
    return variables


def _charger_power(name: str, demand: Demand, options: SearchOptions) -> Variable:
    usual_low_kw, usual_high_kw = _PARKED_CHARGER_RANGE_KW if demand.mostly_parked else _FAST_CHARGER_RANGE_KW
    high_kw = options.max_charger_kw
    missing_limit = ""
    if high_kw is None:
        useful_kw = math.ceil(min(usual_high_kw, demand.fastest_car_kw))
        high_kw = max(useful_kw, options.min_charger_kw or 0)
        if high_kw < demand.fastest_car_kw:
            missing_limit = "max_charger_kw"
    low_kw = options.min_charger_kw or min(usual_low_kw, high_kw)
    return Variable(name, "charger_kw", low_kw, high_kw, missing_limit=missing_limit)


def _charger_count(name: str, site: Site, demand: Demand, power: Variable) -> Variable:
    """Chargers to add to those that exist."""
    if not demand.daily_kwh and not demand.most_staying_cars:
        return Variable(name, "chargers", 0, 0, is_whole=True)
    existing = sum(group.count for group in site.existing)
    if site.room.chargers is None:
        high = _ample_chargers(demand, power)
        missing_limit = "room.chargers"
    elif existing > site.room.chargers:
        raise NoFeasiblePlan(f"{name} has {existing} chargers already, over its room.chargers")
    else:
        high = site.room.chargers - existing
        missing_limit = ""
    low = 0 if existing else min(1, high)
    return Variable(name, "chargers", low, high, is_whole=True, missing_limit=missing_limit)


def _ample_chargers(demand: Demand, power: Variable) -> int:
    """The square-root staffing rule, for the rush and a power in the middle of the range."""
    middle_kw = math.sqrt(power.low * power.high)
    busy_chargers = demand.rush_kw / min(middle_kw, demand.fastest_car_kw) + demand.most_staying_cars
    return math.ceil(busy_chargers + _RESERVE_SDS * math.sqrt(busy_chargers) + _SPARE_CHARGERS)


def _waiting_spaces(name: str, site: Site, costs: Costs, demand: Demand, chargers: Variable) -> Variable:
    if not demand.daily_kwh:
        return Variable(name, "waiting_spaces", 0, 0, is_whole=True)
    guessed_top = max(chargers.high, _LEAST_TOP_WAITING_SPACES)
    return _equipment(name, site, "waiting_spaces", costs.waiting_space, guessed_top, is_whole=True)


def _pv(name: str, site: Site, costs: Costs, daily_kwh: float) -> Variable:
    if site.solar is None:
        return Variable(name, "pv_kw", 0, 0)
    guessed_top_kw = _GENERATION_OVER_USE * daily_kwh / _PV_FULL_LOAD_HOURS_A_DAY
    return _equipment(name, site, "pv_kw", costs.pv_per_kw, guessed_top_kw)


def _turbines(name: str, site: Site, costs: Costs, daily_kwh: float) -> Variable:
    if site.wind is None:
        return Variable(name, "turbines", 0, 0, is_whole=True)
    guessed_top_kw = _GENERATION_OVER_USE * daily_kwh / _WIND_FULL_LOAD_HOURS_A_DAY
    guessed_top = guessed_top_kw / _largest_turbine_kw(site)
    return _equipment(name, site, "turbines", costs.wind_per_kw, guessed_top, is_whole=True)


def _largest_turbine_kw(site: Site) -> float:
    return max(turbine.kw for turbine in site.wind.turbines.values()) if site.wind else 0.0


def _equipment(name: str, site: Site, key: str, price: float, guessed_top: float, is_whole: bool = False) -> Variable:
    """`key` is its name in `room`. Equipment that has neither a price nor a limit is not part of the study."""
    limit = getattr(site.room, key)
    if limit is not None:
        return Variable(name, key, 0, limit, is_whole)
    high = math.ceil(guessed_top) if price else 0
    return Variable(name, key, 0, high, is_whole, missing_limit=f"room.{key}")


def _connection(name: str, site: Site, chargers_kw: float, generation_kw: float, peak_load_kw: float) -> Variable:
    """One size for import and export, up to what the most chargers or the most generation could use."""
    most_import_kw = tightest(site.grid.import_kw, chargers_kw / site.charger_efficiency + peak_load_kw)
    most_export_kw = tightest(site.grid.export_kw, generation_kw)
    # A smaller contract would save money by cutting off the site's other load.
    least_kw = tightest(site.grid.import_kw, peak_load_kw)
    return Variable(name, "grid_kw", least_kw, max(most_import_kw, most_export_kw))


def _connection_matters(problem: Problem, site: Site, costs: Costs) -> bool:
    """Whether anything could be gained from less than all that the grid allows."""
    study = problem.study
    tariff = site.tariff
    power_is_billed = tariff and (tariff.contracted_per_kw_month or tariff.demand_charge_per_kw_month or tariff.urdb)
    grid_has_target = study.targets.keys() & {"peak_import_kw", "import_kwh", "export_kwh"}
    return bool(costs.connection_per_kw or power_is_billed or study.network or grid_has_target)
