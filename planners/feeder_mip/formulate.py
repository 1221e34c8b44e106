"""From a study to a `Case`."""

from dataclasses import dataclass

import numpy as np

from planners.feeder_mip.case import WORK, Case, Site, Stays
from planners.feeder_mip.design_day import DesignDay
from planners.feeder_mip.options import Options
from sim import Design, NoFeasiblePlan, Problem, Study

PV_EPSILON_KW = 1.0  # keeps the self-consumption term finite where there is no sun


@dataclass(frozen=True)
class Formulation:
    case: Case  # with no limits on power yet
    day: DesignDay
    efficiency: np.ndarray  # of each site's chargers, as a column
    pv_term: np.ndarray  # site, step of the day: what one kW adds to the self-consumption term
    notes: list[str]


def formulate(problem: Problem, options: Options) -> Formulation:
    study, fleet, commuters = problem.study, problem.study.fleet, problem.commuters
    if fleet is None or commuters is None:
        raise NoFeasiblePlan("it plans for commuters, and the study has no demand of kind `fleet`")
    if len(study.demand) > 1:
        raise NoFeasiblePlan(
            "it plans for the fleet alone, and the study has other demand that would take its chargers"
        )
    morning_minute = commuters.arrive_work_minute.max() - fleet.drive_minutes
    day = DesignDay(problem, fleet.workdays, options.step_minutes, morning_minute)
    stays, notes = _stays(problem, options.step_minutes), _unmodelled(study, options)
    users = np.bincount(stays.site.ravel(), minlength=len(study.sites))
    sites = [_site(problem, options, name, int(count)) for name, count in zip(study.sites, users, strict=True)]
    if not any(site.price for site in sites):
        notes.append("Chargers have no price in this study, so each counts as 1.")
        sites = [Site(site.name, site.existing, site.least, site.most, 1.0, site.opening_cost) for site in sites]
    efficiency = np.array([[site.charger_efficiency] for site in study.sites.values()])
    grid_kwh = options.step_minutes / 60 / efficiency  # for one kW over one step
    pv_term = grid_kwh / (_pv_kw(problem, day, options) + PV_EPSILON_KW)
    kw_price = options.k * pv_term + (grid_kwh * _lifetime_prices(problem, day, options) if options.energy_cost else 0)
    case = Case(
        days=options.days,
        day_steps=day.steps,
        kw=min(options.charger_kw, fleet.max_kw or options.charger_kw),
        modulated=options.charging == "modulated",
        stays=stays,
        trip_kwh=commuters.daily_kwh / 2,
        range_kwh=np.full(fleet.size, (fleet.soc_max - fleet.soc_min) * fleet.battery_kwh),
        sites=tuple(sites),
        kw_price=np.ascontiguousarray(kw_price),
    )
    return Formulation(case, day, efficiency, pv_term, notes)


def design(study: Study, options: Options, name: str, count: int) -> Design:
    """The site with `count` chargers, those that exist included."""
    site, kind = study.sites[name], study.demand[0].vehicle_class
    by_class = kind in site.room.by_class or isinstance(study.costs and study.costs.charger, dict)
    new = count - sum(group.count for group in site.existing)
    added = [{"count": new, "kw": options.charger_kw, "serves": kind if by_class else None}] if new else []
    return Design.model_validate({"chargers": [*site.existing, *added]})


def _stays(problem: Problem, step_minutes: int) -> Stays:
    fleet, cars = problem.study.fleet, problem.commuters
    assert fleet is not None and cars is not None
    number = {name: n for n, name in enumerate(problem.study.sites)}
    site = np.array([[number[work], number[home]] for work, home in zip(cars.work, cars.home, strict=True)])
    arrive = np.column_stack([cars.arrive_work_minute, cars.leave_work_minute + fleet.drive_minutes])
    leave = np.column_stack([cars.leave_work_minute, cars.arrive_work_minute - fleet.drive_minutes + 1440])

    def step(rounding: np.ufunc, minute: np.ndarray) -> np.ndarray:
        return rounding(np.round(minute / step_minutes, 9)).astype(np.int64)

    first, held_first = step(np.ceil, arrive), step(np.floor, arrive - fleet.jitter_minutes)
    steps = (step(np.floor, leave) - first).clip(min=0)
    held_steps = np.minimum(step(np.ceil, leave + fleet.jitter_minutes) - held_first, 1440 // step_minutes)
    unplugs = np.zeros(site.shape, dtype=bool)
    unplugs[:, WORK] = cars.behaviour == "cooperative"
    return Stays(site, first, steps, held_first, held_steps, unplugs)


def _site(problem: Problem, options: Options, name: str, users: int) -> Site:
    site, kind = problem.study.sites[name], problem.study.demand[0].vehicle_class
    if users and any(group.kw != options.charger_kw or group.serves not in (None, kind) for group in site.existing):
        cause = f"it plans one type of charger, of {options.charger_kw:g} kW, and {name} has others already"
        raise NoFeasiblePlan(cause, "charger_kw")
    existing = sum(group.count for group in site.existing)
    least, most = 0, max(users, existing)
    if allowed := site.room.by_class.get(kind):
        of_other_types = sum(group.count for group in site.existing if group.serves != kind)
        least = allowed.min + of_other_types
        most = max(most, least) if allowed.max is None else min(max(most, least), allowed.max + of_other_types)
    most = most if site.room.chargers is None else min(most, site.room.chargers)
    most = existing if most < max(least, existing) else most
    before, one, two = (problem.capex(name, design(problem.study, options, name, existing + n)) for n in range(3))
    return Site(name, existing, least, most, two - one, max(0.0, round(2 * one - two - before, 6)))


def _pv_kw(problem: Problem, day: DesignDay, options: Options) -> np.ndarray:
    """The mean output of the PV at each site's node."""
    study, network = problem.study, problem.study.network
    installed_kw = [network.nodes[str(site.node)].pv_kw if network else 0.0 for site in study.sites.values()]
    if not network or not any(installed_kw):
        if options.k:
            raise NoFeasiblePlan("`k` rewards charging on PV, and no site is at a node of `network` with `pv_kw`", "k")
        return np.zeros((len(study.sites), day.steps))
    return np.outer(installed_kw, day.mean(np.mean([draw.sun(network.solar) for draw in problem.draws], axis=0)))


def _lifetime_prices(problem: Problem, day: DesignDay, options: Options) -> np.ndarray:
    """What one kWh in each cycle costs over the service life."""
    study, costs, fleet = problem.study, problem.study.costs, problem.study.fleet
    prices = day.mean(np.array([problem.prices(name).buy for name in study.sites]))
    if costs is None or fleet is None or not prices.any():
        raise NoFeasiblePlan("`energy_cost` needs `costs`, and a tariff with a `buy` price", "energy_cost")
    years = sum((1 + costs.discount_rate) ** -year for year in range(1, costs.years + 1))
    return prices * years * 365 * len(set(fleet.workdays)) / 7 / options.days


def _unmodelled(study: Study, options: Options) -> list[str]:
    sites, notes = study.sites.values(), []
    if others := sorted(set(study.demand[0].owners) - {"forgetful", "cooperative"}):
        notes.append(f"Owners who are {' or '.join(others)} are planned for as forgetful.")
    if any(site.farm or site.outages for site in sites):
        notes.append("PV farms and charger outages are simulated but not planned for.")
    tariffs = [site.tariff for site in sites if site.tariff]
    if options.energy_cost and any(
        t.urdb or t.demand_charge_per_kw_month or t.contracted_per_kw_month for t in tariffs
    ):
        notes.append("The objective prices energy alone: demand charges, contract charges and tiers are left out.")
    return notes
