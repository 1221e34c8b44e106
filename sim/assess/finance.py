"""Cash flows and the figures drawn from them. The investment falls in year 0, and the rest at each year's end."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim.study.costs import Costs
from sim.study.equipment import is_built
from sim.study.plan import Design
from sim.study.site import Battery, Site

ITEMS = (
    "investment", "revenue", "export_revenue", "energy_cost", "demand_charge", "fixed_charge", "maintenance",
    "battery_replacement",
)  # fmt: skip
GAIN_RATIOS = ("irr", "payback_years", "profit_investment_ratio", "lcoe", "roi")
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Year:
    """A year of running a site, as a change from building nothing there."""

    revenue: float = 0.0
    export_revenue: float = 0.0
    energy_cost: float = 0.0
    demand_charge: float = 0.0
    fixed_charge: float = 0.0
    delivered_kwh: float = 0.0
    battery_discharge_kwh: float = 0.0


def cash_flows(costs: Costs, site: Site, design: Design, years: Sequence[Year]) -> np.ndarray:
    """One row for each of `ITEMS`, and one column for year 0 and for each of `years`. Money paid is negative."""
    capex = costs.capex(site, design)
    maintenance = yearly_maintenance(costs, capex) + costs.maintenance_per_year * is_built(design)
    cycles = [year.battery_discharge_kwh / design.battery_kwh if design.battery_kwh else 0.0 for year in years]
    battery_price = costs.battery_per_kwh * design.battery_kwh
    running = {
        "revenue": [year.revenue for year in years],
        "export_revenue": [year.export_revenue for year in years],
        "energy_cost": [-year.energy_cost for year in years],
        "demand_charge": [-year.demand_charge for year in years],
        "fixed_charge": [-year.fixed_charge for year in years],
        "maintenance": [-maintenance for _ in years],
        "battery_replacement": -battery_price * batteries_bought(costs, site.battery, cycles),
    }
    flows = np.zeros((len(ITEMS), 1 + len(years)))
    flows[ITEMS.index("investment"), 0] = -capex
    for item, amounts in running.items():
        flows[ITEMS.index(item), 1:] = amounts
    return flows


def yearly_maintenance(costs: Costs, investment: float) -> float:
    """The part of a year's maintenance that grows with the investment."""
    return costs.maintenance_rate * investment


def batteries_bought(costs: Costs, battery: Battery, cycles: Sequence[float]) -> np.ndarray:
    """Replacement batteries in each year, given each year's full cycles. A used battery has no resale value."""
    worn_by_use = np.asarray(cycles) / (battery.cycle_life or math.inf)
    worn_by_age = 1 / (battery.life_years or math.inf)
    wear = np.maximum(worn_by_use, worn_by_age)  # the share of a battery's life that each year takes
    if costs.battery_replacement == "yearly":
        return wear
    lives_used = np.cumsum(np.append(0.0, wear))
    replaced = np.floor(lives_used + _ROUNDING)
    # A battery that wears out just as the project ends is not replaced.
    replaced[-1] = max(replaced[-2], math.ceil(lives_used[-1] - _ROUNDING) - 1)
    return np.diff(replaced)


def free_cycles_per_year(costs: Costs, battery: Battery) -> float:
    """The most full cycles a year with which a battery still dies of age, or outlives the project."""
    return (battery.cycle_life or math.inf) / min(battery.life_years or math.inf, costs.years)


def npv(flows: np.ndarray, rate: float) -> float:
    """The sum of flows[t] / (1 + rate)^t, from year t = 0."""
    return float(flows @ (1 + rate) ** -np.arange(len(flows), dtype=float))


def present_value(yearly: Sequence[float] | np.ndarray, rate: float) -> float:
    """What amounts at the end of years 1, 2, ... are worth in year 0."""
    return npv(np.append(0.0, yearly), rate)


def irr(flows: np.ndarray) -> float:
    """The highest rate at which NPV is 0. It is -1 if money is only lost, and nan with no investment."""
    if flows[0] >= 0:
        return math.nan
    roots = np.roots(flows)  # of the polynomial in 1 + rate
    growth_factors = roots.real[(np.abs(roots.imag) < _ROUNDING) & (roots.real > 0)]
    return float(growth_factors.max() - 1) if len(growth_factors) else -1.0


def payback_years(flows: np.ndarray) -> float:
    """When the running total turns positive for good, counting a year's cash as coming evenly."""
    if not flows.any():  # nothing is spent and nothing gained
        return math.nan
    total = np.cumsum(flows)
    if total[-1] < 0:
        return math.inf
    years_in_debt = np.flatnonzero(total < 0)
    if not len(years_in_debt):
        return 0.0
    last = years_in_debt[-1]
    return float(last - total[last] / flows[last + 1])


def lcoe(costs_by_year: np.ndarray, kwh_by_year: Sequence[float] | np.ndarray, rate: float) -> float:
    """Discounted costs, from year 0, over discounted energy, from year 1."""
    discounted_kwh = present_value(kwh_by_year, rate)
    return npv(costs_by_year, rate) / discounted_kwh if discounted_kwh > 0 else math.nan


def finance_figures(flows: np.ndarray, kwh_by_year: Sequence[float] | np.ndarray, rate: float) -> dict[str, float]:
    """The investment metrics of a table of `cash_flows`, against building nothing."""
    by_item = dict(zip(ITEMS, flows, strict=True))
    net = flows.sum(axis=0)
    capex = 0.0 - float(by_item["investment"][0])  # and not -0.0
    value = npv(net, rate)
    return {
        "capex": capex,
        "yearly_cash_flow": float(sum(row[1] for item, row in by_item.items() if item != "battery_replacement")),
        "npv": value,
        "irr": irr(net),
        "payback_years": payback_years(net),
        "profit_investment_ratio": (value + capex) / capex if capex > 0 else math.nan,
        "lcoe": lcoe(by_item["revenue"] - net, kwh_by_year, rate),
        "roi": float(net.sum()) / capex if capex > 0 else math.nan,
    }


def with_gains(figures: dict[str, float], of_the_difference: dict[str, float]) -> dict[str, float]:
    """A plan's `finance_figures`, with those that speak of its gain taken from its difference to what exists."""
    gains = {name: of_the_difference[name] for name in GAIN_RATIOS}
    gains["yearly_cash_flow_added"] = of_the_difference["yearly_cash_flow"]
    gains["npv_added"] = of_the_difference["npv"]
    return figures | gains


def difference(amounts: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Two simulations add up the same kWh in another order. A ratio must not divide by what that leaves."""
    return np.where(np.isclose(amounts, before, rtol=_ROUNDING, atol=0), 0.0, amounts - before)
