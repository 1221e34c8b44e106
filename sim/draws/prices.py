"""A tariff laid out on the calendar."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.readers.reading import Reading
from sim.study.base import WEEKDAYS, minutes_of
from sim.study.calendar import Timeline
from sim.study.errors import KeyPath
from sim.study.files import PriceFile
from sim.study.study import Study, input_error
from sim.study.tariff import Margin, Period, Tariff


@dataclass(frozen=True)
class Prices:
    """Prices per kWh in each step. With a URDB tariff, `buy` and the demand charge include its first tier."""

    buy: np.ndarray
    sell: np.ndarray
    charging_fee: np.ndarray
    demand_charge_per_kw_month: float
    own_buy: np.ndarray  # without the URDB tariff, which is billed by its own rules
    urdb: Any = None


def lay_out_prices(study: Study, site: str, timeline: Timeline, readings: list[Reading]) -> Prices:
    tariff = study.sites[site].tariff or Tariff()

    def series(key: str, buy: np.ndarray | None = None) -> np.ndarray:
        price = getattr(tariff, key)
        if isinstance(price, PriceFile):
            from sim.readers.series.prices import prices_on

            values, reading = prices_on(price, timeline, study.currency)
            readings.append(reading)
            return values
        if isinstance(price, Margin):
            return np.asarray(buy) + price.buy_plus
        if isinstance(price, tuple):
            return _time_of_use(price, timeline, study, ("sites", site, "tariff", key))
        return np.full(timeline.steps, float(price))

    buy = own_buy = series("buy")
    urdb, demand_charge = None, tariff.demand_charge_per_kw_month
    if tariff.urdb:
        from sim.readers.tariffs.urdb import marginal_prices, read_urdb

        urdb, reading = read_urdb(tariff.urdb.file)
        if study.currency != "USD":
            reading.warnings.append(f"URDB tariffs are in USD, but the study's currency is {study.currency}")
        readings.append(reading)
        first_tier, urdb_demand_charge = marginal_prices(urdb, timeline)
        buy, demand_charge = own_buy + first_tier, demand_charge + urdb_demand_charge
    return Prices(buy, series("sell", buy), series("charging_fee", buy), demand_charge, own_buy, urdb)


def _time_of_use(periods: tuple[Period, ...], timeline: Timeline, study: Study, path: KeyPath) -> np.ndarray:
    prices = np.full(timeline.steps, np.nan)
    minute = timeline.minute_of_day
    for index, period in enumerate(periods):
        start, end = minutes_of(period.start), minutes_of(period.end)
        if start % timeline.step_minutes or end % timeline.step_minutes:
            cause = f"begins or ends inside a step of {timeline.step_minutes} minutes; shorten calendar.step_minutes"
            raise input_error(study, (*path, index), cause)
        holds = (minute >= start) & (minute < end) if start < end else (minute >= start) | (minute < end)
        if period.days is not None:
            holds &= np.isin(timeline.hour_of_week // 24, [WEEKDAYS.index(day) for day in period.days])
        if period.months is not None:
            holds &= np.isin(timeline.local.month, period.months)
        prices[holds] = period.price
    if np.isnan(prices).any():
        first = timeline.local[int(np.isnan(prices).argmax())]
        raise input_error(study, path, f"no period covers {first:%A %Y-%m-%d %H:%M}")
    return prices
