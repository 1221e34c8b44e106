"""The bill under a URDB tariff, month by month."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sim.readers.tariffs.rates import Rates, Tier, UrdbTariff, periods_on
from sim.study.calendar import Calendar, Timeline


@dataclass(frozen=True)
class UrdbBill:
    """Amounts in USD, with one entry for each billing month of the timeline."""

    energy_cost: np.ndarray
    demand_charge: np.ndarray  # whole, even for part of a month
    fixed_charge: np.ndarray  # in proportion to the days counted


def urdb_bill(tariff: UrdbTariff, timeline: Timeline, import_kwh: np.ndarray) -> UrdbBill:
    """The bill for `import_kwh`, which has a value for each step of the calendar. The warm-up is left out."""
    counted_kwh = np.asarray(import_kwh, float)[timeline.first_counted_step :]
    counted_days, whole_days = _days_of_months(timeline)
    return UrdbBill(
        energy_cost=_energy_cost(tariff, timeline, counted_kwh, counted_days),
        demand_charge=_demand_charge(tariff, timeline, counted_kwh, counted_days),
        fixed_charge=tariff.fixed_per_day * counted_days + tariff.fixed_per_month * counted_days / whole_days,
    )


def _energy_cost(tariff: UrdbTariff, timeline: Timeline, counted_kwh: np.ndarray, days: np.ndarray) -> np.ndarray:
    """As in NREL's SAM, tiers fill with the whole month's energy, of which each period pays its share."""
    months = len(days)
    month_kwh = np.bincount(timeline.month[timeline.first_counted_step :], weights=counted_kwh, minlength=months)
    months_after_january = (timeline.calendar.start.month - 1 + np.arange(months)) % 12
    cost = month_kwh * np.array(tariff.fuel_per_kwh)[months_after_january]
    rates = tariff.energy
    if rates is None:
        return cost
    cells = _cell_of_each_step(rates, timeline.calendar)
    cell_kwh = np.bincount(cells, weights=counted_kwh, minlength=len(rates.periods) * months)
    nonzero_month_kwh = np.where(month_kwh > 0, month_kwh, 1)
    for tiers, period_kwh in zip(rates.periods, cell_kwh.reshape(-1, months), strict=True):
        cost += _tiered_cost(tiers, month_kwh, days) * period_kwh / nonzero_month_kwh
    return cost


def _demand_charge(tariff: UrdbTariff, timeline: Timeline, counted_kwh: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Each period pays for its own peak in each month."""
    months = len(days)
    charge = np.zeros(months)
    for rates in (tariff.demand, tariff.flat_demand):
        if rates is None:
            continue
        cell_peak_kwh = np.zeros(len(rates.periods) * months)
        np.maximum.at(cell_peak_kwh, _cell_of_each_step(rates, timeline.calendar), counted_kwh)
        cell_peak_kw = cell_peak_kwh / timeline.step_hours
        for tiers, peak_kw in zip(rates.periods, cell_peak_kw.reshape(-1, months), strict=True):
            charge += _tiered_cost(tiers, peak_kw, days)
    return charge


@lru_cache(maxsize=16)
def _cell_of_each_step(rates: Rates, calendar: Calendar) -> np.ndarray:
    """Where each counted step falls in a flattened table with a row for each period and a column for each month.

    Kept, because a planner's search asks for thousands of bills under one tariff.
    """
    timeline = Timeline(calendar)
    months = timeline.month[-1] + 1
    cells = periods_on(rates, timeline) * months + timeline.month
    return cells[timeline.first_counted_step :]


def _tiered_cost(tiers: tuple[Tier, ...], amount: np.ndarray, days: np.ndarray) -> np.ndarray:
    """The cost of each month's `amount`, in kWh or kW. Each tier prices the part that lies above the tiers before."""
    cost = np.zeros(len(amount))
    priced = np.zeros(len(amount))
    for tier in tiers:
        limit = tier.up_to * days if tier.daily else tier.up_to
        up_to_limit = np.minimum(amount, limit)
        cost += tier.price * np.maximum(up_to_limit - priced, 0)
        priced = np.maximum(priced, up_to_limit)
    return cost


def _days_of_months(timeline: Timeline) -> tuple[np.ndarray, np.ndarray]:
    """The counted days of each billing month, and all its days."""
    calendar = timeline.calendar
    months_and_next = np.datetime64(calendar.start, "M") + np.arange(timeline.month[-1] + 2)
    first_days = (months_and_next.astype("datetime64[D]") - np.datetime64(calendar.start)).astype(int)
    counted_days = np.diff(first_days.clip(calendar.warmup_days, calendar.days))
    return counted_days, np.diff(first_days)
