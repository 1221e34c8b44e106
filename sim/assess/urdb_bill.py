"""The bill under a URDB tariff, month by month."""

from dataclasses import dataclass

import numpy as np

from sim.readers.tariffs.urdb import Tier, UrdbTariff, periods_on
from sim.study.calendar import Timeline


@dataclass(frozen=True)
class UrdbBill:
    """One entry for each billing month of the timeline."""

    energy_cost: np.ndarray
    demand_charge: np.ndarray  # whole, even for part of a month
    fixed_charge: np.ndarray  # in proportion to the days counted


def _days(timeline: Timeline) -> tuple[np.ndarray, np.ndarray]:
    """The counted days of each billing month, and all its days."""
    calendar = timeline.calendar
    months = np.datetime64(calendar.start, "M") + np.arange(timeline.month[-1] + 2)
    edges = (months.astype("datetime64[D]") - np.datetime64(calendar.start)).astype(int)
    return np.diff(edges.clip(calendar.warmup_days, calendar.days)), np.diff(edges)


def _tiered(tiers: tuple[Tier, ...], amount: np.ndarray, days: np.ndarray) -> np.ndarray:
    cost, below = np.zeros(len(amount)), np.zeros(len(amount))
    for tier in tiers:
        up_to = np.minimum(amount, tier.up_to * days if tier.daily else tier.up_to)
        cost += tier.price * np.maximum(up_to - below, 0)
        below = np.maximum(below, up_to)
    return cost


def urdb_bill(tariff: UrdbTariff, timeline: Timeline, import_kwh: np.ndarray) -> UrdbBill:
    """The bill for the energy of each step, without the warm-up.

    As in NREL's SAM, energy tiers fill with the whole month's energy, of which each period pays its share.
    """
    counted = slice(timeline.first_counted_step, None)
    month, kwh = timeline.month[counted], np.asarray(import_kwh, float)[counted]
    days, whole_days = _days(timeline)
    months = len(days)
    total_kwh = np.bincount(month, kwh, months)
    energy_cost = total_kwh * np.resize(np.roll(tariff.fuel_per_kwh, 1 - timeline.calendar.start.month), months)
    if rates := tariff.energy:
        cells = periods_on(rates, timeline)[counted] * months + month
        period_kwh = np.bincount(cells, kwh, len(rates.periods) * months).reshape(-1, months)
        for tiers, own_kwh in zip(rates.periods, period_kwh, strict=True):
            energy_cost += _tiered(tiers, total_kwh, days) * own_kwh / np.where(total_kwh > 0, total_kwh, 1)
    demand_charge = np.zeros(months)
    for rates in filter(None, (tariff.demand, tariff.flat_demand)):
        peak_kw = np.zeros(len(rates.periods) * months)
        np.maximum.at(peak_kw, periods_on(rates, timeline)[counted] * months + month, kwh / timeline.step_hours)
        for tiers, own_kw in zip(rates.periods, peak_kw.reshape(-1, months), strict=True):
            demand_charge += _tiered(tiers, own_kw, days)
    return UrdbBill(
        energy_cost, demand_charge, tariff.fixed_per_day * days + tariff.fixed_per_month * days / whole_days
    )
