"""Varied studies for the benchmark of refinement. Every number is assumed: a range of the right order."""

from typing import Any

import numpy as np

Data = dict[str, Any]

_FAST_DAY = (2, 1, 1, 1, 2, 4, 10, 20, 26, 22, 20, 24, 28, 26, 24, 26, 34, 40, 38, 28, 18, 12, 6, 4)
_OFFICE_DAY = (0, 0, 0, 0, 0, 0, 2, 8, 10, 5, 1.5, 1, 1, 1, 0.5, 0, 0, 0, 0, 0, 0, 0, 0, 0)
_DEPOT_DAY = (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 3, 6, 6, 3, 1, 0.5, 0, 0)
_BATTERY = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95, "cycle_life": 6000}
_BUILDING = (0.3,) * 6 + (0.5, 0.8) + (1.0,) * 9 + (0.7, 0.5, 0.4) + (0.3,) * 4


class Dice:
    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def between(self, low: float, high: float, digits: int = 0) -> float:
        return round(float(self._rng.uniform(low, high)), digits)

    def chance(self, probability: float) -> bool:
        return bool(self._rng.random() < probability)

    def one_of(self, *values: Any) -> Any:
        return values[self._rng.integers(len(values))]


def draw_study(seed: int) -> Data:
    """Seeds take turns at fast and parked cars, and every fifth has several sites."""
    dice = Dice(seed)
    is_fast = seed % 2 == 0
    site_count = dice.one_of(2, 3) if seed % 5 == 0 else 1
    sites = {}
    demand = []
    for name in "abc"[:site_count]:
        block, mean_kw = (_fast_drivers if is_fast else _parked_drivers)(dice, 1 / site_count)
        demand.append(block | {"site": name})
        sites[name] = _site(dice, is_fast, mean_kw)
    planner: Data = {"name": "station-mip"}
    planner["charger_kw"] = (
        dice.one_of([50, 150], [100, 150, 200], [150]) if is_fast else dice.one_of([11], [7.4, 11, 22])
    )
    return {
        "name": f"drawn-{seed}",
        "calendar": {"start": f"2025-{dice.one_of('02', '04', '06', '09')}-01", "days": 28, "step_minutes": 60},
        "sites": sites,
        "demand": demand,
        "costs": _costs(dice, is_fast),
        "planners": [planner],
        "targets": _fast_targets(dice) if is_fast else _parked_targets(dice),
        "campaign": {"replications": dice.one_of(10, 16, 24), "training_replications": 2, "seed": seed, "logs": "none"},
    }


def _per_hour(shape: tuple[float, ...], cars_a_day: float) -> list[float]:
    return [round(cars_a_day * share / sum(shape), 3) for share in shape]


def _fast_drivers(dice: Dice, size: float) -> tuple[Data, float]:
    """The demand, and its mean power."""
    cars_a_day = size * dice.between(50, 140)
    kwh = dice.between(22, 45)
    block = {
        "kind": "poisson",
        "per_hour": _per_hour(_FAST_DAY, cars_a_day),
        "day_variation": dice.one_of(0, 0.15),
        "energy_kwh": {"distribution": "lognormal", "mean": kwh, "sd": kwh / 3},
        "max_kw": {"distribution": "uniform", "min": 60, "max": 200},
        "patience_minutes": {"distribution": "exponential", "mean": dice.between(10, 30)},
    }
    return block, cars_a_day * kwh / 24


def _parked_drivers(dice: Dice, size: float) -> tuple[Data, float]:
    cars_a_day = size * dice.between(20, 45)
    shape, kwh, stay_minutes = dice.one_of((_OFFICE_DAY, 16, 480), (_DEPOT_DAY, 40, 660))
    block = {
        "kind": "poisson",
        "per_hour": _per_hour(shape, cars_a_day),
        "energy_kwh": {"distribution": "lognormal", "mean": kwh, "sd": kwh / 3, "max": 1.7 * kwh},
        "stay_minutes": {"distribution": "normal", "mean": stay_minutes, "sd": 45, "min": 0.8 * stay_minutes},
        "max_kw": dice.one_of(11, 22),
        "owners": dice.one_of("forgetful", {"forgetful": 0.5, "cooperative": 0.5}),
    }
    return block, cars_a_day * kwh / 24


def _site(dice: Dice, is_fast: bool, mean_kw: float) -> Data:
    grid: Data = {"export_kw": dice.one_of(0, 50, 200)}
    site: Data = {
        "grid": grid,
        "charger_efficiency": 0.95,
        "battery": _BATTERY | {"c_rate": dice.one_of(0.5, 1)},
        "room": {
            "waiting_spaces": dice.one_of(3, 6) if is_fast else 15,
            "pv_kw": dice.between(40, 250),
            "battery_kwh": 800,
        },
        "tariff": _tariff(dice, is_fast),
    }
    load_kw = dice.between(30, 120) if dice.chance(0.4) else 0
    if load_kw:
        site["load_kw"] = [round(load_kw * share) for share in _BUILDING]
        grid["existing_kw"] = load_kw
    if dice.chance(0.35):  # a weak grid
        grid["import_kw"] = round(load_kw + mean_kw * dice.between(1.8, 3, 2))
    if dice.chance(0.6):
        site["solar"] = {"latitude": dice.between(38, 54), "longitude": 0}
    if dice.chance(0.2):
        site["existing"] = [{"count": 2, "kw": 50 if is_fast else 3.7}]
        grid["existing_kw"] = load_kw + (60 if is_fast else 8)
        grid["import_kw"] = grid.get("import_kw") and max(grid["import_kw"], grid["existing_kw"])
    if dice.chance(0.3):
        site["dispatch"] = "peak-shaving"
    return site


def _tariff(dice: Dice, is_fast: bool) -> Data:
    price = dice.between(0.1, 0.22, 2)
    flat = {"buy": price}
    day_price = price + dice.between(0.04, 0.2, 2)
    day_and_night = {"buy": [{"price": price}, {"price": day_price, "start": "07:00", "end": "21:00"}]}
    negative_at_noon = {"buy": [{"price": price + 0.05}, {"price": -0.05, "start": "11:00", "end": "14:00"}], "sell": 0}
    sell_above_buy = {"buy": price, "sell": price + 0.04}
    tariff: Data = {"sell": 0.05} | dice.one_of(
        flat, flat, day_and_night, day_and_night, negative_at_noon, sell_above_buy
    )
    tariff["charging_fee"] = dice.between(0.42, 0.6, 2) if is_fast else dice.between(0.3, 0.42, 2)
    if dice.chance(0.6):
        tariff["demand_charge_per_kw_month"] = dice.between(6, 25)
    if dice.chance(0.3):
        tariff["contracted_per_kw_month"] = dice.between(2, 8)
    return tariff


def _costs(dice: Dice, is_fast: bool) -> Data:
    return {
        "charger": dice.between(15_000, 35_000) if is_fast else dice.between(1500, 4000),
        "charger_per_kw": dice.between(100, 350) if is_fast else dice.between(20, 80),
        "waiting_space": dice.between(1000, 8000) if is_fast else dice.between(100, 800),
        "connection_per_kw": dice.one_of(0, 100, 300),
        "pv_per_kw": dice.between(700, 1400),
        "battery_per_kwh": dice.between(150, 450),
        "maintenance_rate": 0.02,
        "years": dice.one_of(10, 15),
    }


def _fast_targets(dice: Dice) -> Data:
    targets: Data = {"loss_rate": {"max": dice.one_of(0.03, 0.05, 0.08)}}
    if dice.chance(0.5):
        targets["mean_charge_minutes"] = {"max": dice.one_of(30, 40)}
    if dice.chance(0.3):
        targets["mean_wait_minutes"] = {"max": 2}
    return targets


def _parked_targets(dice: Dice) -> Data:
    targets: Data = dice.one_of({"delivered_share": {"min": 0.97}}, {"coverage": {"min": 0.9}})
    if dice.chance(0.4):
        targets["mean_wait_minutes"] = {"max": 15}
    return targets
