"""What a site pays and earns over the counted period."""

import calendar
from dataclasses import dataclass

import numpy as np

from sim.draws.inputs import Inputs
from sim.study.calendar import Timeline
from sim.study.tariff import Tariff


@dataclass(frozen=True)
class Bill:
    energy_cost: float = 0.0
    demand_charge: float = 0.0  # in full for each month touched
    prorated_demand_charge: float = 0.0  # by the part of each month that is counted, for scaling to a year
    fixed_charge: float = 0.0


def month_parts(timeline: Timeline) -> np.ndarray:
    """The part of each billing month that is counted."""
    first = timeline.first_counted_step
    day_starts = first + np.flatnonzero(np.diff(timeline.day[first:], prepend=-1))
    days = np.bincount(timeline.month[day_starts], minlength=timeline.month[-1] + 1)
    start = timeline.calendar.start
    months = (divmod(start.year * 12 + start.month - 1 + n, 12) for n in range(len(days)))
    return days / np.array([calendar.monthrange(year, month + 1)[1] for year, month in months])


def site_bill(inputs: Inputs, site: str, import_kwh: np.ndarray, connection_kw: float) -> Bill:
    """`import_kwh` covers the whole calendar; a warm-up is left out here."""
    tariff, prices, timeline = inputs.study.sites[site].tariff or Tariff(), inputs.prices[site], inputs.timeline
    first, parts = timeline.first_counted_step, month_parts(timeline)
    peaks_kw = np.zeros(len(parts))
    np.maximum.at(peaks_kw, timeline.month[first:], import_kwh[first:] / timeline.step_hours)
    energy_cost = float((import_kwh[first:] * prices.own_buy[first:]).sum())
    demand_charges = peaks_kw * tariff.demand_charge_per_kw_month
    fixed_charge = parts.sum() * (tariff.fixed_per_month + tariff.contracted_per_kw_month * connection_kw)
    if prices.urdb is not None:
        from sim.assess.urdb_bill import urdb_bill

        urdb = urdb_bill(prices.urdb, timeline, import_kwh)
        energy_cost += urdb.energy_cost.sum()
        demand_charges = demand_charges + urdb.demand_charge
        fixed_charge += urdb.fixed_charge.sum()
    return Bill(energy_cost, demand_charges.sum(), demand_charges @ parts, fixed_charge)
