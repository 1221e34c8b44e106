"""Cash flows and the figures drawn from them. The investment falls in year 0, and the rest at each year's end."""

import math
from dataclasses import dataclass

import numpy as np

from sim.study.costs import Costs, is_built
from sim.study.plan import Design
from sim.study.site import Site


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


ITEMS = (
    "investment", "revenue", "export_revenue", "energy_cost", "demand_charge", "fixed_charge", "maintenance",
    "battery_replacement",
)  # fmt: skip


def cash_flows(costs: Costs, site: Site, design: Design, year: Year) -> np.ndarray:
    """One row for each of `ITEMS` and one column for each year from 0. Money paid is negative."""
    capex = costs.capex(site, design)
    maintenance = costs.maintenance_rate * capex + costs.maintenance_per_year * is_built(design)
    flows = np.zeros((len(ITEMS), costs.years + 1))
    flows[0, 0] = -capex
    yearly = year.revenue, year.export_revenue, -year.energy_cost, -year.demand_charge, -year.fixed_charge, -maintenance
    flows[1:-1, 1:] = np.array(yearly)[:, None]
    flows[-1] = -costs.battery_per_kwh * design.battery_kwh * _replacements(costs, site, design, year)
    return flows


def _replacements(costs: Costs, site: Site, design: Design, year: Year) -> np.ndarray:
    """Batteries bought in each year. None is bought in the last instant, and none has a resale value."""
    bought = np.zeros(costs.years + 1)
    if not design.battery_kwh:
        return bought
    cycles = year.battery_discharge_kwh / design.battery_kwh
    wear = max(cycles / (site.battery.cycle_life or math.inf), 1 / (site.battery.life_years or math.inf))
    if costs.battery_replacement == "yearly":
        bought[1:] = wear
    else:
        worn_out = np.floor(np.arange(costs.years + 1) * wear + 1e-9)
        worn_out[-1] = max(worn_out[-2], math.ceil(costs.years * wear - 1e-9) - 1)
        bought[1:] = np.diff(worn_out)
    return bought


def npv(flows: np.ndarray, rate: float) -> float:
    return float(flows @ (1 + rate) ** -np.arange(len(flows), dtype=float))


def irr(flows: np.ndarray) -> float:
    """The highest rate at which NPV is 0. It is -1 if money is only lost, and nan with no investment."""
    if flows[0] >= 0:
        return math.nan
    roots = np.roots(flows)  # of the polynomial in 1 + rate
    real = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)]
    return float(real.max() - 1) if len(real) else -1.0


def payback_years(flows: np.ndarray) -> float:
    """When the running total turns positive for good, counting a year's cash as coming evenly."""
    total = np.cumsum(flows)
    if total[-1] < 0:
        return math.inf
    owing = np.flatnonzero(total < 0)
    return float(owing[-1] - total[owing[-1]] / flows[owing[-1] + 1]) if len(owing) else 0.0


def lcoe(costs_by_year: np.ndarray, yearly_kwh: float, rate: float) -> float:
    """Discounted costs over discounted energy, which flows from year 1."""
    energy_kwh = np.append(0.0, np.full(len(costs_by_year) - 1, yearly_kwh))
    return npv(costs_by_year, rate) / npv(energy_kwh, rate) if yearly_kwh > 0 else math.nan


def finance_figures(flows: np.ndarray, yearly_kwh: float, rate: float) -> dict[str, float]:
    net, capex = flows.sum(axis=0), -float(flows[0, 0])
    value = npv(net, rate)
    return {
        "capex": capex + 0.0,
        "yearly_cash_flow": float(flows[:-1, 1].sum()),
        "npv": value,
        "irr": irr(net),
        "payback_years": payback_years(net),
        "profit_investment_ratio": (value + capex) / capex if capex else math.nan,
        "lcoe": lcoe(flows[ITEMS.index("revenue")] - net, yearly_kwh, rate),
        "roi": float(net.sum()) / capex if capex else math.nan,
    }
