"""The blocks of a fit, carried forward to the twelve months after the log."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from sim.fit.distributions import rounded
from sim.fit.drivers import Block
from sim.fit.outlook import s_curve, uncertain_keys
from sim.fit.smoother import Estimate
from sim.fit.trend import Trend

# All assumed.
_RECENT_DAYS = 364  # every season and every weekday counts alike
_LEAST_RECENT_SESSIONS = 500
_MOST_TILT = 6.0


@dataclass(frozen=True)
class Forecast:
    trend: Trend
    blocks: list[Block]

    @property
    def uncertain(self) -> dict[str, dict[str, Any]]:
        return uncertain_keys(self.trend.sessions_a_day, self.trend.independent_growth, len(self.blocks))

    @property
    def title(self) -> str:
        return f"The twelve months from {self.trend.start}"

    @property
    def rows(self) -> list[tuple[str, str, str, str]]:
        """A label, with the figure at 10%, 50% and 90%."""
        trend = self.trend
        year = Estimate(365, 0)
        rows = [
            ("Sessions a day", *_spread(trend.sessions_a_day, ",.1f")),
            ("Sessions", *_spread(trend.sessions_a_day.times(year), ",.0f")),
            ("Mean energy, kWh", *_spread(trend.kwh_a_session, ",.1f")),
            ("Energy, kWh", *_spread(trend.kwh_a_day.times(year), ",.0f")),
        ]
        if trend.growth:
            rows.append(("Growth in the year after", *_spread(trend.growth, "+z.0%", less=1)))
        return rows


def _spread(estimate: Estimate, style: str, less: float = 0) -> tuple[str, str, str]:
    low, median, high = (rounded(value - less, 3) for value in (estimate.low, estimate.median, estimate.high))
    return format(low, style), format(median, style), format(high, style)


def recent_start(log: pd.DataFrame, trend: Trend) -> pd.Timestamp:
    """The first day of the sessions that show what drivers are like now: the last year, or more at a quiet site."""
    with_energy = log.loc[log["energy_kwh"] > 0, "local_arrival"]
    enough_from = with_energy.nlargest(_LEAST_RECENT_SESSIONS).min().normalize()
    year_from = trend.days.dates[-1] - pd.Timedelta(days=_RECENT_DAYS - 1)
    return max(min(enough_from, year_from), trend.days.dates[0])


def with_mean_energy(log: pd.DataFrame, mean_kwh: float) -> pd.DataFrame:
    """The sessions, with larger or smaller ones repeated more often, as near to this mean as that can get.

    Scaling each energy would break its ties to the stay, the power and the battery. Picking whole sessions keeps them.
    """
    log = log.sort_values("energy_kwh", kind="stable")
    ranks = log["energy_kwh"].rank(pct=True).to_numpy()

    def weights(tilt: float) -> np.ndarray:
        return np.exp(tilt * ranks) / np.exp(tilt * ranks).sum()

    def excess_kwh(tilt: float) -> float:
        return float(weights(tilt) @ log["energy_kwh"].to_numpy()) - mean_kwh

    if excess_kwh(-_MOST_TILT) < 0 < excess_kwh(_MOST_TILT):
        tilt = brentq(excess_kwh, -_MOST_TILT, _MOST_TILT)
    else:
        tilt = -_MOST_TILT * np.sign(excess_kwh(0))
    evenly_spaced = (np.arange(len(log)) + 0.5) / len(log)
    return log.iloc[np.searchsorted(weights(tilt).cumsum(), evenly_spaced)].reset_index(drop=True)


def years_ahead(trend: Trend) -> Block:
    """The keys `growth` and `seasons`, as far as the log can tell them."""
    keys: Block = {}
    if growth := trend.independent_growth:
        keys["growth"] = {key: rounded(value.median, 3) for key, value in s_curve(growth).items()}
    if trend.seasons is not None:
        keys["seasons"] = [rounded(factor, 3) for factor in trend.seasons]
    return keys
