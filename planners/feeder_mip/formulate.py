"""From a study to a `Case`."""

from dataclasses import dataclass, replace

import numpy as np

from planners.feeder_mip.case import DAY_MINUTES, WORK, Case, Site, Stays
from planners.feeder_mip.design_day import DesignDay
from planners.feeder_mip.options import Options
from planners.tightest import tightest
from sim import Behaviour, Commuters, Design, Fleet, NoFeasiblePlan, Problem, Study

# The ε of the paper's equation (17), which keeps the PV term finite where there is no sun. Its value is assumed.
_PV_EPSILON_KW = 1.0


@dataclass(frozen=True)
class Formulation:
    """A case, and what ties it to its study."""

    case: Case  # with no limits on power yet
    fleet: Fleet
    commuters: Commuters
    day: DesignDay
    efficiency: np.ndarray  # of each site's chargers, as a column
    pv_term: np.ndarray  # site, step of the day: what one kW adds to the self-consumption term
    notes: list[str]


def formulate(problem: Problem, options: Options) -> Formulation:
    study = problem.study
    fleet, commuters = _lone_fleet(problem)
    last_departure_minute = commuters.arrive_work_minute.max() - fleet.drive_minutes
    day = DesignDay(problem.timeline, fleet.workdays, options.step_minutes, last_departure_minute)
    stays = _stays(problem, fleet, commuters, options.step_minutes)
    notes = _not_planned_for(problem, options)

    users = np.bincount(stays.site.ravel(), minlength=len(study.sites))
    sites = [_site(problem, options, name, int(count)) for name, count in zip(study.sites, users, strict=True)]
    if not any(site.price for site in sites):
        notes.append("Chargers have no price in this study, so each counts as 1.")
        sites = [replace(site, price=1.0) for site in sites]

    efficiency = np.array([[site.charger_efficiency] for site in study.sites.values()])
    drawn_kwh = options.step_minutes / 60 / efficiency  # from the grid, for one kW over one step
    pv_term = drawn_kwh / (_pv_kw(problem, day, options) + _PV_EPSILON_KW)
    kw_price = options.k * pv_term
    if options.energy_cost:
        kw_price += drawn_kwh * _lifetime_prices(problem, fleet, day, options)

    case = Case(
        days=options.days,
        day_steps=day.steps,
        kw=tightest(options.charger_kw, fleet.max_kw),
        modulated=options.charging == "modulated",
        stays=stays,
        trip_kwh=commuters.daily_kwh / 2,
        range_kwh=np.full(fleet.size, (fleet.soc_max - fleet.soc_min) * fleet.battery_kwh),
        sites=tuple(sites),
        kw_price=np.ascontiguousarray(kw_price),
    )
    return Formulation(case, fleet, commuters, day, efficiency, pv_term, notes)


def design(study: Study, options: Options, name: str, count: int) -> Design:
    """The site with `count` chargers, those that exist included."""
    site = study.sites[name]
    new = count - sum(group.count for group in site.existing)
    if not new:
        return Design(chargers=site.existing)
    vehicle_class = study.demand[0].vehicle_class
    priced_by_class = study.costs is not None and isinstance(study.costs.charger, dict)
    serves = vehicle_class if priced_by_class or vehicle_class in site.room.by_class else None
    added = {"count": new, "kw": options.charger_kw, "serves": serves}
    return Design.model_validate({"chargers": [*site.existing, added]})


def _lone_fleet(problem: Problem) -> tuple[Fleet, Commuters]:
    study = problem.study
    if study.fleet is None or problem.commuters is None:
        raise NoFeasiblePlan("it plans for commuters, and the study has no demand of kind `fleet`")
    if len(study.demand) > 1:
        raise NoFeasiblePlan(
            "it plans for the fleet alone, and the study has other demand that would take its chargers"
        )
    return study.fleet, problem.commuters


def _unplugs(behaviour: Behaviour) -> bool:
    """Whether such owners can be booked for part of a stay at work: they come for their turn, and leave after it."""
    return behaviour.holds_charger is False and behaviour.replugs


def _stays(problem: Problem, fleet: Fleet, cars: Commuters, step_minutes: int) -> Stays:
    def in_steps(minute: np.ndarray, rounding: np.ufunc) -> np.ndarray:
        exact = np.round(minute / step_minutes, 9)  # so that floating-point error cannot tip the rounding
        return rounding(exact).astype(np.int64)

    number = {name: n for n, name in enumerate(problem.study.sites)}
    site = np.array([[number[work], number[home]] for work, home in zip(cars.work, cars.home, strict=True)])

    arrive_home_minute = cars.leave_work_minute + fleet.drive_minutes
    leave_home_minute = cars.arrive_work_minute - fleet.drive_minutes + DAY_MINUTES
    arrive_minute = np.column_stack([cars.arrive_work_minute, arrive_home_minute])
    leave_minute = np.column_stack([cars.leave_work_minute, leave_home_minute])

    first = in_steps(arrive_minute, np.ceil)
    end = in_steps(leave_minute, np.floor)
    held_first = in_steps(arrive_minute - fleet.jitter_minutes, np.floor)
    held_end = in_steps(leave_minute + fleet.jitter_minutes, np.ceil)

    unplugs = np.zeros(site.shape, dtype=bool)  # nobody does at night
    unplugs[:, WORK] = [_unplugs(problem.behaviours[name]) for name in cars.behaviour]
    return Stays(
        site=site,
        first=first,
        steps=(end - first).clip(min=0),
        held_first=held_first,
        held_steps=np.minimum(held_end - held_first, DAY_MINUTES // step_minutes),
        unplugs=unplugs,
    )


def _site(problem: Problem, options: Options, name: str, users: int) -> Site:
    study = problem.study
    groups = study.sites[name].existing
    serves_fleet = None, study.demand[0].vehicle_class
    if users and any(group.kw != options.charger_kw or group.serves not in serves_fleet for group in groups):
        cause = f"it plans one type of charger, of {options.charger_kw:g} kW, and {name} has others already"
        raise NoFeasiblePlan(cause, "charger_kw")
    existing = sum(group.count for group in groups)
    least, most = _least_and_most(study, name, existing, users)

    def capex(new: int) -> float:
        return problem.capex(name, design(study, options, name, existing + new))

    # The second new charger costs its price. What the first costs beyond that is the cost of opening the site.
    price = capex(2) - capex(1)
    opening_cost = max(0.0, round(capex(1) - capex(0) - price, 6))
    return Site(name, existing, least, most, price, opening_cost)


def _least_and_most(study: Study, name: str, existing: int, users: int) -> tuple[int, int]:
    """The range of a site's chargers, those that exist included, if it gets any new one."""
    site = study.sites[name]
    vehicle_class = study.demand[0].vehicle_class
    least = 0
    allowed = tightest(site.room.chargers)
    if class_room := site.room.by_class.get(vehicle_class):
        of_other_classes = sum(group.count for group in site.existing if group.serves != vehicle_class)
        least = class_room.min + of_other_classes
        allowed = min(allowed, tightest(class_room.max) + of_other_classes)
    if allowed < max(least, existing):
        return least, existing
    useful = max(users, existing, least)
    return least, int(min(useful, allowed))


def _pv_kw(problem: Problem, day: DesignDay, options: Options) -> np.ndarray:
    """Site, step of the day: the mean output of the PV at the site's node."""
    sites = problem.study.sites.values()
    network = problem.study.network
    installed_kw = [network.nodes[str(site.node)].pv_kw for site in sites] if network else []
    if network and any(installed_kw):
        sun = np.mean([draw.sun(network.solar) for draw in problem.draws], axis=0)
        return np.outer(installed_kw, day.mean(sun))
    if options.k:
        raise NoFeasiblePlan("`k` rewards charging on PV, and no site is at a node of `network` with `pv_kw`", "k")
    return np.zeros((len(sites), day.steps))


def _lifetime_prices(problem: Problem, fleet: Fleet, day: DesignDay, options: Options) -> np.ndarray:
    """Site, step of the day: the present value of buying one kWh in every cycle of `costs.years`."""
    prices = day.mean(np.array([problem.prices(name).buy for name in problem.study.sites]))
    if problem.study.costs is None or not prices.any():
        raise NoFeasiblePlan("`energy_cost` needs `costs`, and a tariff with a `buy` price", "energy_cost")
    if_bought_daily = prices * problem.present_value(1.0) * 365
    if_bought_on_workdays = if_bought_daily * len(set(fleet.workdays)) / 7
    return if_bought_on_workdays / options.days


def _not_planned_for(problem: Problem, options: Options) -> list[str]:
    """Notes on what the simulation applies and the model leaves out."""
    sites = problem.study.sites.values()
    notes = []
    others = sorted(name for name, owner in problem.behaviours.items() if not (owner.holds_charger or _unplugs(owner)))
    if others:
        notes.append(f"Owners who are {' or '.join(others)} are planned for as forgetful.")
    if any(site.farm or site.outages for site in sites):
        notes.append("PV farms and charger outages are simulated but not planned for.")
    tariffs = [site.tariff for site in sites if site.tariff]
    bills_more_than_energy = any(
        tariff.urdb or tariff.demand_charge_per_kw_month or tariff.contracted_per_kw_month for tariff in tariffs
    )
    if options.energy_cost and bills_more_than_energy:
        notes.append("The objective prices energy alone: demand charges, contract charges and tiers are left out.")
    return notes
