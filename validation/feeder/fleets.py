"""Small feeder studies, and a planner's first proposal with no simulation around it."""

import numpy as np

import sim
from planners.feeder_mip import FeederMip
from sim.draws.inputs import prepare

FLEET = {
    "kind": "fleet", "cars": 3, "homes": "home", "workplaces": "work", "battery_kwh": 60, "daily_kwh": 16,
    "arrive_work": "09:00", "leave_work": "16:00", "workdays": ["mon", "tue", "wed", "thu", "fri", "sat", "sun"],
}  # fmt: skip
SUN = {"latitude": 45, "longitude": 0, "clearness": 1}


def keys(days=2, fleet=None, planner=None, **others):
    """The keys of a study with a home and a workplace."""
    return {
        "name": "test",
        "calendar": {"start": "2019-07-01", "days": days, "step_minutes": 60},
        "sites": {"home": {}, "work": {}},
        "demand": [FLEET | (fleet or {})],
        "costs": {"charger": 10, "discount_rate": 0},
        "planners": [{"name": "feeder-mip", "charger_kw": 2, "days": days} | (planner or {})],
    } | others


def problem_of(study):
    return sim.Problem(prepare(study if isinstance(study, sim.Study) else sim.Study(**study)), None, ())


def propose(problem):
    return FeederMip(FeederMip.Options(**problem.study.planners[0].options)).propose(problem)


def random_keys(seed, cars=3, days=2):
    """A study in which batteries, connections, prices and habits may each decide the optimum."""
    rng = np.random.default_rng(seed)
    kw, objective = float(rng.choice([2, 3.7, 7])), seed // 4 % 3
    buy = [{"start": f"{h:02}:00", "end": f"{h + 2:02}:00", "price": rng.uniform(0.1, 0.3)} for h in range(0, 24, 2)]
    sites = {
        name: {"node": name, "charger_efficiency": 0.9, "tariff": {"buy": buy}}
        | {"grid": {"import_kw": kw * cars * rng.uniform(0.38, 1.1)}}
        for name in ("home", "work")
    }
    line = {"r_ohm_per_km": 0.1, "x_ohm_per_km": 0.1, "max_a": 400}
    network = {
        "nodes": {"home": {"kv": 20}, "work": {"kv": 20, "pv_kw": 10}},
        "lines": {"line": {"from_node": "home", "to_node": "work"} | line},
        "sources": {"home": 1},
        "solar": SUN,
    }
    fleet = {
        "cars": cars,
        "battery_kwh": float(rng.choice([22, 35, 60])),
        "daily_kwh": {"distribution": "uniform", "min": 5, "max": 24},
        "habit_minutes": float(rng.choice([0, 90])),
        "owners": "cooperative" if seed % 2 else "forgetful",
    }
    planner = {"charger_kw": kw, "charging": "on-off" if seed // 2 % 2 else "modulated", "gap": 0}
    planner |= {"k": 0.5 * (objective == 1), "energy_cost": objective == 2}
    costs = {"charger": 3000 if objective == 2 else 10, "discount_rate": 0}
    return keys(days, fleet, planner, sites=sites, network=network, costs=costs, campaign={"seed": seed})
