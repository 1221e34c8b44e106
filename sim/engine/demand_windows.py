"""A tariff's demand charges, as policies see them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sim.draws.prices import Prices
from sim.readers.tariffs.rates import Rates, periods_on
from sim.study.calendar import Timeline


class DemandWindows(NamedTuple):
    window: np.ndarray  # as `Outlook.demand_window`
    charge_per_kw: np.ndarray  # as `Outlook.demand_charge_per_kw`


def demand_windows(prices: Prices, own_charge_per_kw: float, timeline: Timeline) -> DemandWindows:
    """`own_charge_per_kw` is the study's monthly charge, which comes on top of a URDB tariff's."""
    if prices.urdb is None:
        return _lay_out(own_charge_per_kw, None, None, timeline)
    level = prices._urdb_level("demand_charge")
    at_first_prices = _lay_out(own_charge_per_kw / level, prices.urdb.flat_demand, prices.urdb.demand, timeline)
    return at_first_prices._replace(charge_per_kw=level * at_first_prices.charge_per_kw)


@lru_cache(maxsize=32)
def _lay_out(own_per_kw: float, flat: Rates | None, time_of_use: Rates | None, timeline: Timeline) -> DemandWindows:
    """Kept, since it is the same for every plan and replication."""
    window = np.zeros(timeline.steps, np.int32)
    if time_of_use:
        periods = periods_on(time_of_use, timeline)
        step_per_kw = _dearest_tier_prices(time_of_use)[periods]
        is_charged = step_per_kw > 0
        window[is_charged] = 1 + np.unique(periods[is_charged], return_inverse=True)[1]
    charge_per_kw = np.zeros((timeline.month.max() + 1, window.max() + 1))
    if time_of_use:
        charge_per_kw[timeline.month, window] = step_per_kw
    if flat:
        charge_per_kw[timeline.month, 0] = _dearest_tier_prices(flat)[periods_on(flat, timeline)]
    charge_per_kw[:, 0] += own_per_kw
    return DemandWindows(window, charge_per_kw)


def _dearest_tier_prices(rates: Rates) -> np.ndarray:
    """The most that one more kW can cost in each period. A first tier is often free."""
    return np.array([max(0.0, *(tier.price for tier in tiers)) for tiers in rates.periods])
