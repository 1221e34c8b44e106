"""The bill under a URDB tariff, month by month. Its rules follow NREL's SAM; imports and exports are not netted."""

from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter

import numpy as np

from sim.assess.months import Months, StepGroups, simulated_months
from sim.readers.tariffs.rates import MEAN_MONTH_DAYS, Ratchet, Rates, Tier, UrdbTariff
from sim.study.calendar import Timeline

_SOME_KWH = 1e-9  # stands in for a month with no energy, whose mean price is then that of its first tier


@dataclass(frozen=True)
class UrdbBill:
    """Amounts in USD, with one entry for each month that has counted days."""

    energy_cost: np.ndarray
    demand_charge: np.ndarray
    fixed_charge: np.ndarray  # with what is paid to reach a minimum charge
    export_revenue: np.ndarray


def urdb_bill(
    tariff: UrdbTariff, timeline: Timeline, import_kwh: np.ndarray, export_kwh: np.ndarray | None = None
) -> UrdbBill:
    """The bill for the counted period. The energy has a value for each step of the calendar."""
    return bill_months(tariff, simulated_months(timeline.calendar), np.asarray(import_kwh, float), export_kwh)


def bill_months(
    tariff: UrdbTariff, months: Months, import_kwh: np.ndarray, export_kwh: np.ndarray | None, has_past: bool = False
) -> UrdbBill:
    """With `has_past`, a ratchet also looks back on an earlier year that was like this one."""
    billed_kw = np.zeros(len(months.of_year))
    if tariff.flat_demand or tariff.has_tiers_per_kw:
        billed_kw = _ratcheted(months.peaks_kw(import_kwh), tariff.ratchet, months, has_past)
    whole_demand_charge = _demand_charge(tariff, months, import_kwh, billed_kw, has_past)

    fuel_per_kwh = np.take(tariff.fuel_per_kwh, months.of_year)
    bought = _Energy(tariff.energy, months, import_kwh)
    buy_prices = bought.mean_prices("price", billed_kw) + fuel_per_kwh
    energy_cost = bought.counted_value(buy_prices)
    export_revenue = np.zeros(len(months.of_year))
    whole_export_revenue: np.ndarray | float = 0.0
    if tariff.buys_exports and export_kwh is not None:
        sold = _Energy(tariff.energy, months, export_kwh)
        sell_prices = sold.mean_prices("sell", billed_kw)
        export_revenue = sold.counted_value(sell_prices)
        whole_export_revenue = sold.whole_month_value(sell_prices)

    fixed_charge = (tariff.fixed_per_day * months.days + tariff.fixed_per_month * months.parts).sum(axis=0)
    if tariff.minimum_per_day or tariff.minimum_per_month or tariff.minimum_per_year:
        whole_bill = bought.whole_month_value(buy_prices) - whole_export_revenue + whole_demand_charge
        whole_bill += tariff.fixed_per_day * months.lengths + tariff.fixed_per_month
        fixed_charge = fixed_charge + _up_to_minimum(tariff, months, whole_bill)
    return UrdbBill(energy_cost, (whole_demand_charge * months.demand_parts).sum(axis=0), fixed_charge, export_revenue)


class _Energy:
    """The energy of each period in each month, in one direction. Prices are by period, length and month."""

    def __init__(self, rates: Rates | None, months: Months, kwh: np.ndarray) -> None:
        self._periods = rates.periods if rates else ((Tier(0),),)
        self._months = months
        kwh = months.on_even_clock(kwh)
        shape = (len(self._periods), 1, -1)
        own, sample = _steps_of_periods(rates, months)
        own_kwh = own.totals(kwh).reshape(shape)
        sample_kwh = own_kwh if sample is own else sample.totals(kwh).reshape(shape)
        self._counted_kwh = own_kwh * (months.days / months.own_days)
        self._whole_month_kwh = sample_kwh * (months.lengths / months.sample_days)

    def mean_prices(self, field: str, billed_kw: np.ndarray) -> np.ndarray:
        """Tiers fill with the whole month's energy, of which each period pays its share. `field` is a tier's price."""
        price_of = attrgetter(field)
        month_kwh = np.maximum(self._whole_month_kwh.sum(axis=0), _SOME_KWH)
        prices = np.empty(self._whole_month_kwh.shape)
        for period, tiers in enumerate(self._periods):
            if len(tiers) == 1:
                prices[period] = price_of(tiers[0])
                continue
            amounts = _fill(tiers, month_kwh, self._months.lengths, billed_kw)
            prices[period] = sum(price_of(tier) * kwh for tier, kwh in zip(tiers, amounts, strict=True)) / month_kwh
        return prices

    def counted_value(self, prices: np.ndarray) -> np.ndarray:
        return np.asarray((self._counted_kwh * prices).sum(axis=(0, 1)))

    def whole_month_value(self, prices: np.ndarray) -> np.ndarray:
        return np.asarray((self._whole_month_kwh * prices).sum(axis=0))


def _demand_charge(
    tariff: UrdbTariff, months: Months, import_kwh: np.ndarray, billed_kw: np.ndarray, has_past: bool
) -> np.ndarray:
    """Of each whole month. A ratchet is on the flat charge, or without one on each period's own peak."""
    priced: list[tuple[tuple[Tier, ...], np.ndarray]] = []
    if rates := tariff.flat_demand:
        period_of_month = np.array([rates.weekday[month][0] for month in months.of_year])
        priced += [(tiers, billed_kw * (period_of_month == period)) for period, tiers in enumerate(rates.periods)]
    if rates := tariff.demand:
        _, sample = _steps_of_periods(rates, months)
        peaks_kw = sample.peaks(import_kwh).reshape(len(rates.periods), -1) / months.timeline.step_hours
        if tariff.ratchet and not tariff.has_flat_demand:
            holds = [[p in rates.weekday[m] + rates.weekend[m] for m in months.of_year] for p in range(len(peaks_kw))]
            peaks_kw = _ratcheted(peaks_kw, tariff.ratchet, months, has_past) * holds
        priced += zip(rates.periods, peaks_kw, strict=True)

    charge = np.zeros(months.lengths.shape)
    for tiers, peak_kw in priced:
        for tier, kw in zip(tiers, _fill(tiers, peak_kw, months.lengths, billed_kw), strict=True):
            if tier.price:
                charge += tier.price * (kw * months.lengths / MEAN_MONTH_DAYS if tier.priced_by_day else kw)
    return charge


def _ratcheted(peaks_kw: np.ndarray, ratchet: Ratchet | None, months: Months, has_past: bool) -> np.ndarray:
    """The demand that is billed. The last axis is the month."""
    if ratchet is None:
        return peaks_kw
    return np.asarray((peaks_kw[..., None, :] * _shares_of_peaks(ratchet, months, has_past)).max(axis=-1))


@lru_cache(maxsize=32)
def _shares_of_peaks(ratchet: Ratchet, months: Months, has_past: bool) -> np.ndarray:
    """The least share of each column's peak that the month of each row is billed for."""
    numbers = np.arange(len(months.of_year))
    months_ago = numbers[:, None] - numbers
    if has_past:
        repeats_after_months = 12 * max(1, round(months.timeline.years))
        months_ago = np.where(months_ago < 0, months_ago % repeats_after_months, months_ago)
    is_in_range = (months_ago >= 0) & (months_ago <= ratchet.months)
    shares = is_in_range * np.take(ratchet.shares, months.of_year)
    np.fill_diagonal(shares, 1)
    return np.asarray(shares)


def _up_to_minimum(tariff: UrdbTariff, months: Months, whole_bill: np.ndarray) -> np.ndarray:
    """What each month pays beyond its bill. A year's shortfall is paid in the last month."""
    minimum = np.maximum(tariff.minimum_per_month, tariff.minimum_per_day * months.lengths)
    # As in SAM, a credit for exports is kept: the shortfall is counted from a bill of 0.
    shortfall = np.maximum(minimum - np.maximum(whole_bill, 0), 0)
    paid = np.asarray((shortfall * months.parts).sum(axis=0))
    if tariff.minimum_per_year:
        total = (whole_bill * months.parts).sum() + paid.sum()
        paid[-1] += max(tariff.minimum_per_year * months.years - max(total, 0), 0)
    return paid


@lru_cache(maxsize=32)
def _steps_of_periods(rates: Rates | None, months: Months) -> tuple[StepGroups, StepGroups]:
    """A group for each period in each month: of the month's own steps, and of its sample's.

    Kept, because a planner's search asks for thousands of bills under one tariff.
    """

    def grouped(steps_of_months: list[np.ndarray]) -> StepGroups:
        if rates is None:
            return StepGroups(steps_of_months)
        hour_of_week = months.timeline.hour_of_week
        laid_out = [
            (steps, rates.periods_at(month, hour_of_week[steps]))
            for month, steps in zip(months.of_year, steps_of_months, strict=True)
        ]
        numbers = range(len(rates.periods))
        return StepGroups([steps[periods == number] for number in numbers for steps, periods in laid_out])

    own = grouped(months.own_steps)
    return own, own if months.sample_steps is months.own_steps else grouped(months.sample_steps)


def _fill(tiers: tuple[Tier, ...], amount: np.ndarray, days: np.ndarray, billed_kw: np.ndarray) -> list[np.ndarray]:
    """How much of each month's `amount`, in kWh or kW, falls in each tier."""
    amounts = []
    left = amount
    for tier in tiers[:-1]:
        above_limit = np.maximum(amount - _limit(tier, days, billed_kw), 0)
        still_left = np.minimum(left, above_limit)
        amounts.append(left - still_left)
        left = still_left
    return [*amounts, left]


def _limit(tier: Tier, days: np.ndarray, billed_kw: np.ndarray) -> np.ndarray | float:
    limit: np.ndarray | float = tier.up_to
    if tier.daily:
        limit = limit * days
    if tier.per_kw and tier.up_to < np.inf:
        limit = limit * billed_kw
    if tier.block:
        limit = np.minimum(limit, _limit(tier.block, days, billed_kw))
    return limit
