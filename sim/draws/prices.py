"""A tariff laid out on the calendar."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sim.draws.files import Files
from sim.readers.reading import Reading
from sim.readers.tariffs.rates import UrdbTariff, marginal_prices, sell_prices
from sim.readers.tariffs.urdb import read_urdb
from sim.study.base import WEEKDAYS, minutes_of
from sim.study.calendar import Timeline
from sim.study.errors import KeyPath
from sim.study.files import PriceFile
from sim.study.study import Study, input_error
from sim.study.tariff import Margin, Period, Tariff
from sim.study.terms import TARIFF_TRENDS, Escalation


@dataclass(frozen=True)
class Prices:
    """Prices per kWh in each step. With a URDB tariff, `buy`, `sell` and the demand charge have its first tier."""

    buy: np.ndarray
    sell: np.ndarray
    charging_fee: np.ndarray
    demand_charge_per_kw_month: float
    own_buy: np.ndarray  # without the URDB tariff, which is billed by its own rules
    urdb: UrdbTariff | None = None
    urdb_sell: np.ndarray | float = 0.0  # the part of `sell` that is the URDB tariff's
    urdb_levels: Mapping[str, float] | None = None  # in a later year: the factor on each of `TARIFF_TRENDS`

    def _urdb_level(self, key: str) -> float:
        return self.urdb_levels[key] if self.urdb_levels else 1.0


def escalated(prices: Prices, tariff: Tariff | None, escalation: Escalation, year: int) -> Prices:
    """The prices of year 1, as they will be in that year."""
    levels = {key: escalation.level(key, year) for key in TARIFF_TRENDS}
    if tariff is None or all(level == 1 for level in levels.values()):
        return prices

    def per_kwh(key: str) -> np.ndarray:
        following_buy = prices.buy if isinstance(getattr(tariff, key), Margin) else 0.0
        values: np.ndarray = following_buy * levels["buy"] + (getattr(prices, key) - following_buy) * levels[key]
        return values

    return replace(
        prices,
        buy=prices.buy * levels["buy"],
        own_buy=prices.own_buy * levels["buy"],
        sell=per_kwh("sell"),
        urdb_sell=prices.urdb_sell * levels["sell"],
        charging_fee=per_kwh("charging_fee"),
        demand_charge_per_kw_month=prices.demand_charge_per_kw_month * levels["demand_charge"],
        urdb_levels=levels,
    )


def lay_out_prices(study: Study, site: str, timeline: Timeline, readings: list[Reading], files: Files) -> Prices:
    """The site's tariff in each step. How each of its files was read is added to `readings`."""
    tariff = study.sites[site].tariff or Tariff()

    def per_kwh(key: str, buy: np.ndarray | None = None) -> np.ndarray:
        """The price under one key of the tariff. A margin follows `buy`."""
        price = getattr(tariff, key)
        if isinstance(price, PriceFile):
            from sim.readers.series.prices import prices_on

            values, reading = files.read("prices", price, lambda: prices_on(price, timeline, study.currency))
            readings.append(reading)
            return values
        if isinstance(price, Margin):
            return np.asarray(buy) + price.buy_plus
        if isinstance(price, tuple):
            return _time_of_use(price, timeline, study, ("sites", site, "tariff", key))
        return np.full(timeline.steps, float(price))

    own_buy = per_kwh("buy")
    buy = own_buy
    demand_charge = tariff.demand_charge_per_kw_month
    urdb = None
    urdb_sell: np.ndarray | float = 0.0
    if source := tariff.urdb:
        urdb, reading = files.read("tariff", source, lambda: read_urdb(source.file, source.label))
        reading.warnings += _misfits(urdb, tariff, study)
        readings.append(reading)
        first_tier_per_kwh, first_tier_per_kw_month = marginal_prices(urdb, timeline)
        buy = own_buy + first_tier_per_kwh
        demand_charge += first_tier_per_kw_month
        urdb_sell = sell_prices(urdb, timeline)
    return Prices(
        buy=buy,
        sell=per_kwh("sell", buy) + urdb_sell,
        charging_fee=per_kwh("charging_fee", buy),
        demand_charge_per_kw_month=demand_charge,
        own_buy=own_buy,
        urdb=urdb,
        urdb_sell=urdb_sell,
    )


def _misfits(urdb: UrdbTariff, tariff: Tariff, study: Study) -> list[str]:
    """Warnings on where a URDB tariff does not suit the study."""
    warnings = []
    calendar = study.calendar
    if study.currency != "USD":
        warnings.append(f"URDB tariffs are in USD, but the study's currency is {study.currency}")
    if last_day := urdb.scope.last_day:
        if last_day < dt.datetime.now(dt.UTC).date():
            warnings.append(f"enddate: the tariff expired on {last_day}; look for the one that replaced it")
        elif last_day < calendar.start + dt.timedelta(days=calendar.days - 1):
            warnings.append(f"enddate: the tariff will have expired on {last_day}, before the calendar ends")
    window_minutes = urdb.scope.demand_window_minutes
    bills_peaks = urdb.demand or urdb.flat_demand or urdb.has_tiers_per_kw
    if bills_peaks and window_minutes not in (0, calendar.step_minutes):
        metered = f"peaks are metered over the {calendar.step_minutes} of `calendar.step_minutes`"
        warnings.append(f"demandwindow is {window_minutes:g} minutes, but {metered}")
    if urdb.buys_exports and tariff.sell:
        warnings.append("exports earn its sell rate and the study's `sell` price on top; remove `sell` to earn one")
    return warnings


def _time_of_use(periods: tuple[Period, ...], timeline: Timeline, study: Study, path: KeyPath) -> np.ndarray:
    """The price in each step. Where periods overlap, the later one holds."""
    prices = np.full(timeline.steps, np.nan)
    for index, period in enumerate(periods):
        if any(minutes_of(time) % timeline.step_minutes for time in (period.start, period.end)):
            cause = f"begins or ends inside a step of {timeline.step_minutes} minutes; shorten calendar.step_minutes"
            raise input_error(study, (*path, index), cause)
        prices[_steps_in(period, timeline)] = period.price
    unpriced_steps = np.flatnonzero(np.isnan(prices))
    if len(unpriced_steps):
        first = timeline.local[unpriced_steps[0]]
        raise input_error(study, path, f"no period covers {first:%A %Y-%m-%d %H:%M}")
    return prices


def _steps_in(period: Period, timeline: Timeline) -> np.ndarray:
    """Whether the period holds in each step."""
    start_minute = minutes_of(period.start)
    end_minute = minutes_of(period.end)
    from_start = timeline.minute_of_day >= start_minute
    before_end = timeline.minute_of_day < end_minute
    runs_over_midnight = end_minute <= start_minute
    holds = (from_start | before_end) if runs_over_midnight else (from_start & before_end)
    if period.days is not None:
        weekday = timeline.hour_of_week // 24
        holds &= np.isin(weekday, [WEEKDAYS.index(day) for day in period.days])
    if period.months is not None:
        holds &= np.isin(timeline.local.month, period.months)
    return holds
