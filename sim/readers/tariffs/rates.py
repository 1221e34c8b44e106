"""A utility tariff with periods and tiers, and its prices in each step of a calendar."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sim.study.calendar import Timeline

Schedule = tuple[tuple[int, ...], ...]
"""The period of each of 24 hours in each of 12 months."""

_FIRST_WEEKEND_HOUR = 5 * 24  # from Monday 00:00


@dataclass(frozen=True)
class Tier:
    price: float  # per kWh or per kW, with its adjustment
    up_to: float = math.inf  # kWh a month or kW
    daily: bool = False  # `up_to` is kWh a day


@dataclass(frozen=True)
class Rates:
    """The tiers of each period, and when each period holds."""

    periods: tuple[tuple[Tier, ...], ...]
    weekday: Schedule
    weekend: Schedule

    @property
    def first_tier_prices(self) -> np.ndarray:
        """One for each period."""
        return np.array([tiers[0].price for tiers in self.periods])


@dataclass(frozen=True)
class UrdbTariff:
    name: str
    energy: Rates | None
    demand: Rates | None  # on each period's own peak
    flat_demand: Rates | None  # on the month's peak
    fuel_per_kwh: tuple[float, ...] = (0.0,) * 12  # from January
    fixed_per_month: float = 0
    fixed_per_day: float = 0


@lru_cache(maxsize=32)
def periods_on(rates: Rates, timeline: Timeline) -> np.ndarray:
    """The period of each step."""
    month = _month_of_year(timeline)
    hour = timeline.hour_of_week % 24
    is_weekend = timeline.hour_of_week >= _FIRST_WEEKEND_HOUR
    return np.where(is_weekend, np.array(rates.weekend)[month, hour], np.array(rates.weekday)[month, hour])


def marginal_prices(tariff: UrdbTariff, timeline: Timeline) -> tuple[np.ndarray, float]:
    """First-tier prices for planning: per kWh in each step, and per kW-month for a peak that recurs in every period."""
    per_kwh = np.array(tariff.fuel_per_kwh)[_month_of_year(timeline)]
    if tariff.energy:
        per_kwh = per_kwh + tariff.energy.first_tier_prices[periods_on(tariff.energy, timeline)]

    months = timeline.month[-1] + 1
    per_kw_by_month = np.zeros(months)
    for rates in (tariff.demand, tariff.flat_demand):
        if rates:
            month_has_period = np.zeros((months, len(rates.periods)))
            month_has_period[timeline.month, periods_on(rates, timeline)] = 1
            per_kw_by_month += month_has_period @ rates.first_tier_prices
    return per_kwh, float(per_kw_by_month.mean())


def _month_of_year(timeline: Timeline) -> np.ndarray:
    """Of each step, with January as 0. `timeline.month` counts from the calendar's first month."""
    return (timeline.month + timeline.calendar.start.month - 1) % 12
