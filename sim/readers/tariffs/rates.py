"""A utility tariff with periods and tiers, and its prices in each step of a calendar."""

import datetime as dt
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sim.study.calendar import Timeline

Schedule = tuple[tuple[int, ...], ...]
"""The period of each of 24 hours in each of 12 months."""

MEAN_MONTH_DAYS = 365 / 12
_FIRST_WEEKEND_HOUR = 5 * 24  # from Monday 00:00


@dataclass(frozen=True)
class Tier:
    price: float  # per kWh, or per kW in a mean month; with its adjustment
    up_to: float = math.inf  # kWh a month or kW
    daily: bool = False  # `up_to` is for each day of the month
    per_kw: bool = False  # `up_to` is for each kW of the month's billed demand
    block: "Tier | None" = None  # a tier in kWh/kW, whose limit ends this one too
    sell: float = 0  # per kWh exported
    priced_by_day: bool = False  # a demand charge that grows with the month's length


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

    @property
    def tiers(self) -> list[Tier]:
        """Of all periods."""
        return [tier for tiers in self.periods for tier in tiers]

    def periods_at(self, month_of_year: np.ndarray | int, hour_of_week: np.ndarray) -> np.ndarray:
        """January is month 0, and Monday 00:00 begins hour 0."""
        hour = hour_of_week % 24
        on_weekends = np.array(self.weekend)[month_of_year, hour]
        on_weekdays = np.array(self.weekday)[month_of_year, hour]
        return np.where(hour_of_week >= _FIRST_WEEKEND_HOUR, on_weekends, on_weekdays)


@dataclass(frozen=True)
class Ratchet:
    """A month is billed for at least a share of each earlier peak."""

    shares: tuple[float, ...]  # by the month of that earlier peak, from January
    months: int  # how far it looks back


@dataclass(frozen=True)
class Scope:
    """When and for whom a tariff holds. None of it changes the bill."""

    last_day: dt.date | None = None
    peak_kw: tuple[float, float] = (0, math.inf)
    month_kwh: tuple[float, float] = (0, math.inf)
    demand_window_minutes: float = 0  # 0 if it is not stated


@dataclass(frozen=True)
class UrdbTariff:
    name: str
    energy: Rates | None
    demand: Rates | None  # on each period's own peak
    flat_demand: Rates | None  # on the month's peak
    fuel_per_kwh: tuple[float, ...] = (0.0,) * 12  # from January
    fixed_per_month: float = 0
    fixed_per_day: float = 0
    minimum_per_day: float = 0
    minimum_per_month: float = 0
    minimum_per_year: float = 0
    ratchet: Ratchet | None = None
    scope: Scope = Scope()

    @cached_property
    def buys_exports(self) -> bool:
        return self.energy is not None and any(tier.sell for tier in self.energy.tiers)

    @cached_property
    def has_flat_demand(self) -> bool:
        return self.flat_demand is not None and any(tier.price for tier in self.flat_demand.tiers)

    @cached_property
    def has_tiers_per_kw(self) -> bool:
        return self.energy is not None and any(tier.per_kw for tier in self.energy.tiers)

    def terms_in(self, month_of_year: int) -> tuple[object, ...]:
        """All that can differ from month to month. It is equal for months of one season."""
        terms: list[object] = [self.fuel_per_kwh[month_of_year]]
        for rates in (self.energy, self.demand, self.flat_demand):
            if rates:
                hours = rates.weekday[month_of_year] + rates.weekend[month_of_year]
                terms += [rates.periods[period] for period in hours]
        return tuple(terms)


@lru_cache(maxsize=32)
def periods_on(rates: Rates, timeline: Timeline) -> np.ndarray:
    """The period of each step."""
    return rates.periods_at(_month_of_year(timeline), timeline.hour_of_week)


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


def sell_prices(tariff: UrdbTariff, timeline: Timeline) -> np.ndarray:
    """The first tier's sell rate in each step."""
    if tariff.energy is None:
        return np.zeros(timeline.steps)
    by_period = np.array([tiers[0].sell for tiers in tariff.energy.periods])
    return by_period[periods_on(tariff.energy, timeline)]


def _month_of_year(timeline: Timeline) -> np.ndarray:
    """Of each step, with January as 0. `timeline.month` counts from the calendar's first month."""
    return (timeline.month + timeline.calendar.start.month - 1) % 12
