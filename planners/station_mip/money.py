"""A site's investment, NPV and penalties: the picked layout's, changed by PV, wind, battery and connection."""

from typing import NamedTuple

from ortools.math_opt.python import mathopt

from planners.station_mip.peaks import Peaks
from planners.station_mip.schedule import Yearly
from planners.station_mip.sizes import Sizes
from sim import Costs

# The cost of replacements is a line through two points: the free cycles, and this many times as many (assumed).
_HEAVY_USE = 3


class Money(NamedTuple):
    """All at present value."""

    capex: mathopt.LinearBase
    npv: mathopt.LinearBase
    penalty: mathopt.LinearBase


def count_money(sizes: Sizes, peaks: Peaks | None, yearly: Yearly) -> Money:
    problem = sizes.station.problem
    capex = sizes.of_picked(candidate.capex for candidate in sizes.candidates)
    npv = sizes.of_picked(candidate.npv for candidate in sizes.candidates)
    penalty = sizes.of_picked(candidate.penalty for candidate in sizes.candidates)
    costs = problem.study.costs
    if costs is None:
        return Money(capex, npv, penalty)

    by_kind = _further_investment(sizes, costs)
    investment = mathopt.fast_sum(by_kind.values())
    yearly_gain = yearly.saving - 12 * _further_contract_per_month(sizes)
    annuity_factor = problem.after_tax(1)
    gain = annuity_factor * yearly_gain - (peaks.further_cost if peaks else 0.0)
    owning = mathopt.fast_sum(problem.lifetime_cost(1, kind) * amount for kind, amount in by_kind.items())
    cost = owning + _battery_replacements(sizes, yearly)
    battery = sizes.station.site.battery
    ageing_cost_per_kwh = 0 if battery.cycle_life else battery.ageing_cost(0)  # else replacements pay for it
    ageing = problem.present_value(ageing_cost_per_kwh) * yearly.discharge_kwh
    return Money(capex + investment, npv + gain - cost, penalty + ageing)


def _further_investment(sizes: Sizes, costs: Costs) -> dict[str, mathopt.LinearBase]:
    """By kind. The layout has paid for a connection as large as its supply, so only the difference counts here."""
    existing_kw = sizes.station.site.grid.existing_kw or 0
    new_connection_kw = sizes.model.add_variable(lb=0)
    sizes.model.add_linear_constraint(new_connection_kw >= sizes.grid_kw - existing_kw)
    paid_kw = sizes.of_picked(max(0, supply_kw - existing_kw) for supply_kw in sizes.supplies_kw)
    return {
        "pv": costs.pv_per_kw * sizes.pv_kw,
        "wind": costs.wind_per_kw * sizes.wind_kw,
        "battery": costs.battery_per_kwh * sizes.battery_kwh,
        "connection": costs.connection_per_kw * (new_connection_kw - paid_kw),
    }


def _further_contract_per_month(sizes: Sizes) -> mathopt.LinearBase:
    tariff = sizes.station.site.tariff
    contract_price = tariff.contracted_per_kw_month if tariff else 0
    return contract_price * (sizes.grid_kw - sizes.of_picked(sizes.supplies_kw))


def _battery_replacements(sizes: Sizes, yearly: Yearly) -> mathopt.Variable:
    """Their cost is flat in the yearly cycles while age ends a battery's life, and then rises along a straight line."""
    station = sizes.station
    battery = station.site.battery
    cost = sizes.model.add_variable(lb=0)
    idle_cost_per_kwh = station.problem.replacement_cost_per_kwh(station.name, cycles_per_year=0)
    sizes.model.add_linear_constraint(cost >= idle_cost_per_kwh * sizes.battery_kwh)
    if not battery.cycle_life:
        return cost

    free_cycles = station.problem.free_cycles_per_year(station.name)
    heavy_cycles = _HEAVY_USE * free_cycles
    light_cost_per_kwh = station.problem.replacement_cost_per_kwh(station.name, free_cycles)
    heavy_cost_per_kwh = station.problem.replacement_cost_per_kwh(station.name, heavy_cycles)
    slope = (heavy_cost_per_kwh - light_cost_per_kwh) / (heavy_cycles - free_cycles)
    further_discharge_kwh = yearly.discharge_kwh - free_cycles * sizes.battery_kwh
    sizes.model.add_linear_constraint(cost >= light_cost_per_kwh * sizes.battery_kwh + slope * further_discharge_kwh)
    return cost
