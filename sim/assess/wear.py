"""When equipment is used up, and how much of its life is left."""

import math
from collections.abc import Sequence

import numpy as np

from sim.study.costs import Costs
from sim.study.site import Battery

_ROUNDING = 1e-9


def battery_wear(battery: Battery, cycles: Sequence[float] | np.ndarray) -> np.ndarray:
    """The share of a battery's life that each year takes, given each year's full cycles."""
    worn_by_use = np.asarray(cycles) / (battery.cycle_life or math.inf)
    worn_by_age = 1 / (battery.life_years or math.inf)
    wear: np.ndarray = np.maximum(worn_by_use, worn_by_age)
    return wear


def replacements(wear: np.ndarray) -> np.ndarray:
    """How many new ones each year brings, given the share of a life that each takes."""
    lives_used = np.cumsum(np.append(0.0, wear))
    replaced = np.floor(lives_used + _ROUNDING)
    # What wears out just as its service ends is not replaced.
    replaced[-1] = max(replaced[-2], math.ceil(lives_used[-1] - _ROUNDING) - 1)
    return np.diff(replaced)


def batteries_bought(costs: Costs, battery: Battery, cycles: Sequence[float] | np.ndarray) -> np.ndarray:
    """Replacement batteries in each year, given each year's full cycles."""
    wear = battery_wear(battery, cycles)
    return wear if costs.battery_replacement == "yearly" else replacements(wear)


def free_cycles_per_year(costs: Costs, battery: Battery) -> float:
    """The most full cycles a year with which a battery still dies of age, or outlives the project."""
    return (battery.cycle_life or math.inf) / min(battery.life_years or math.inf, costs.years)
