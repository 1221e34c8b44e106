"""What a site pays for its import over the counted period, which is the calendar without its warm-up."""

from calendar import monthrange
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sim.draws.inputs import Inputs
from sim.study.calendar import Calendar, Timeline
from sim.study.tariff import Tariff

_NO_TARIFF = Tariff()


@dataclass(frozen=True)
class Bill:
    """Amounts in the study's currency."""

    energy_cost: float = 0.0
    demand_charge: float = 0.0  # in full for each month touched
    prorated_demand_charge: float = 0.0  # by the part of each month that is counted, for scaling to a year
    fixed_charge: float = 0.0


class _BillingMonths:
    """How the counted steps of a calendar fall into months."""

    def __init__(self, timeline: Timeline) -> None:
        self._step_hours = timeline.step_hours
        month_of_step = timeline.month[timeline.first_counted_step :]
        day_of_step = timeline.day[timeline.first_counted_step :]
        self._first_steps = _starts_of_runs(month_of_step)
        self._months = month_of_step[self._first_steps]

        month_of_day = month_of_step[_starts_of_runs(day_of_step)]
        counted_days = np.bincount(month_of_day, minlength=timeline.month[-1] + 1)
        whole_days = [_days_in_month(timeline.calendar, month) for month in range(len(counted_days))]
        self.parts = counted_days / np.array(whole_days)
        self.parts.flags.writeable = False  # every caller gets this same array

    def peaks_kw(self, counted_kwh: np.ndarray) -> np.ndarray:
        """Each month's highest mean power over one step."""
        peaks_kwh = np.zeros(len(self.parts))
        # A month has two runs of steps where the clocks go back across its last midnight.
        np.maximum.at(peaks_kwh, self._months, np.maximum.reduceat(counted_kwh, self._first_steps))
        return peaks_kwh / self._step_hours


def _starts_of_runs(numbers: np.ndarray) -> np.ndarray:
    """The index at which each run of equal numbers begins. No number is negative."""
    return np.flatnonzero(np.diff(numbers, prepend=-1))


def _days_in_month(calendar: Calendar, billing_month: int) -> int:
    years_on, months_after_january = divmod(calendar.start.month - 1 + billing_month, 12)
    _, days = monthrange(calendar.start.year + years_on, months_after_january + 1)
    return days


@lru_cache
def _billing_months(calendar: Calendar) -> _BillingMonths:
    """Kept, because a planner's search asks for thousands of bills on one calendar."""
    return _BillingMonths(Timeline(calendar))


def month_parts(timeline: Timeline) -> np.ndarray:
    """The share of each billing month's days that is counted, from 0 to 1."""
    return _billing_months(timeline.calendar).parts


def site_bill(inputs: Inputs, site: str, import_kwh: np.ndarray, connection_kw: float) -> Bill:
    """The bill for `import_kwh`, which has a value for each step of the calendar, the warm-up included.

        energy cost   = sum over steps of import x price
        demand charge = sum over months of peak kW x rate
        fixed charge  = months counted x (standing charge + connection kW x rate)

    The charges of a URDB tariff come on top.
    """
    tariff = inputs.study.sites[site].tariff or _NO_TARIFF
    prices = inputs.prices[site]
    months = _billing_months(inputs.timeline.calendar)
    counted = slice(inputs.timeline.first_counted_step, None)

    energy_cost = float((import_kwh[counted] * prices.own_buy[counted]).sum())
    demand_charges = months.peaks_kw(import_kwh[counted]) * tariff.demand_charge_per_kw_month
    fixed_charge = months.parts.sum() * (tariff.fixed_per_month + tariff.contracted_per_kw_month * connection_kw)
    if prices.urdb is not None:
        from sim.assess.urdb_bill import urdb_bill

        urdb = urdb_bill(prices.urdb, inputs.timeline, import_kwh)
        energy_cost += urdb.energy_cost.sum()
        demand_charges = demand_charges + urdb.demand_charge
        fixed_charge += urdb.fixed_charge.sum()
    return Bill(
        energy_cost=energy_cost,
        demand_charge=demand_charges.sum(),
        prorated_demand_charge=demand_charges @ months.parts,
        fixed_charge=fixed_charge,
    )
