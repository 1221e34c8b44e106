"""Small feeder studies, and a planner's first proposal with no simulation around it."""

import numpy as np

import sim
from planners.feeder_mip import FeederMip
from sim.draws.inputs import prepare

Keys = dict[str, object]  # as in a study file

FLEET = {
    "kind": "fleet",
    "cars": 3,
    "homes": "home",
    "workplaces": "work",
    "battery_kwh": 60,
    "daily_kwh": 16,
    "arrive_work": "09:00",
    "leave_work": "16:00",
    "workdays": ["mon", "tue", "wed", "thu", "fri", "sat", "sun"],
}
SUN = {"latitude": 45, "longitude": 0, "clearness": 1}


def keys(days: int = 2, fleet: Keys | None = None, planner: Keys | None = None, **others: object) -> Keys:
    """The keys of a study with a home and a workplace."""
    return {
        "name": "test",
        "calendar": {"start": "2019-07-01", "days": days, "step_minutes": 60},
        "sites": {"home": {}, "work": {}},
        "demand": [FLEET | (fleet or {})],
        "costs": {"charger": 10, "discount_rate": 0},
        "planners": [{"name": "feeder-mip", "charger_kw": 2, "days": days} | (planner or {})],
    } | others


def problem_of(study: sim.Study | Keys) -> sim.Problem:
    """The problem of a first round. It cannot `evaluate` a plan."""
    if not isinstance(study, sim.Study):
        study = sim.Study(**study)
    return sim.Problem(prepare(study), evaluate=None, history=())


def propose(problem: sim.Problem) -> sim.Proposal:
    options = FeederMip.Options(**problem.study.planners[0].options)
    return FeederMip(options).propose(problem)


def random_keys(seed: int, cars: int = 3, days: int = 2) -> Keys:
    """A study in which batteries, connections, prices and habits may each decide the optimum.

    Any twelve seeds in a row hold each combination of owners, charging and objective.
    """
    owners = ("forgetful", "cooperative")[seed % 2]
    charging = ("modulated", "on-off")[seed // 2 % 2]
    objective = ({}, {"k": 0.5}, {"energy_cost": True})[seed // 4 % 3]
    charger_price = 3000 if "energy_cost" in objective else 10  # so that neither term swamps the other

    rng = np.random.default_rng(seed)
    kw = float(rng.choice([2, 3.7, 7]))
    buy = [{"start": f"{h:02}:00", "end": f"{h + 2:02}:00", "price": rng.uniform(0.1, 0.3)} for h in range(0, 24, 2)]
    sites = {}
    for name in ("home", "work"):
        grid = {"import_kw": kw * cars * rng.uniform(0.38, 1.1)}
        sites[name] = {"node": name, "charger_efficiency": 0.9, "tariff": {"buy": buy}, "grid": grid}
    line = {"from_node": "home", "to_node": "work", "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.1, "max_a": 400}
    network = {
        "nodes": {"home": {"kv": 20}, "work": {"kv": 20, "pv_kw": 10}},
        "lines": {"line": line},
        "sources": {"home": 1},
        "solar": SUN,
    }
    fleet = {
        "cars": cars,
        "battery_kwh": float(rng.choice([22, 35, 60])),
        "daily_kwh": {"distribution": "uniform", "min": 5, "max": 24},
        "habit_minutes": float(rng.choice([0, 90])),
        "owners": owners,
    }
    planner = {"charger_kw": kw, "charging": charging, "gap": 0} | objective
    costs = {"charger": charger_price, "discount_rate": 0}
    return keys(days, fleet, planner, sites=sites, network=network, costs=costs, campaign={"seed": seed})
