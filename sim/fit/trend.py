"""What a log says about the year after it: its sessions and their energy, growth and seasons."""

import calendar
import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sim.fit import weeks
from sim.fit.rates import Days, day_variation, days_of
from sim.fit.smoother import FUTURE_WEEKS, YEAR_WEEKS, Estimate, Observations, Smoothed, smooth
from sim.study.growth import month_factors

# All assumed.
LEAST_DAYS = 56  # with data
LEAST_SESSIONS = 100
MOST_YEARS = 5  # what is older says little about next year, and takes long
_LEAST_DAYS_OF_A_MONTH = 7
_LEAST_MONTHS = 9
_WHOLE_YEAR_DAYS = 350  # a year's export may begin or end with holidays
_PLAIN_GROWTH_SDS = 1.645  # growth from under a year needs a chance of 95% that its sign is right
_ENERGY_VOLATILITY = 0.3  # a session's energy changes more slowly than the number of sessions
_LEAST_ENERGY_SD = 0.01


@dataclass(frozen=True)
class Trend:
    days: Days
    sessions_a_day: Estimate  # the mean over the twelve months after the log
    kwh_a_session: Estimate
    growth: Estimate | None  # the year after those over them; None where the log cannot tell
    seasons: np.ndarray | None  # from January, free of the trend
    day_variation: float
    smoothed: Smoothed  # of sessions a day

    @property
    def start(self) -> dt.date:
        first: dt.date = self.days.dates[-1].date() + dt.timedelta(days=1)
        return first

    @property
    def kwh_a_day(self) -> Estimate:
        return self.sessions_a_day.times(self.kwh_a_session)

    @property
    def independent_growth(self) -> Estimate | None:
        """Growth with all the doubt that the second year adds, for a study, which draws it apart from the level.

        In truth the two err together, so that their own ranges would make that of the second year too narrow.
        """
        if not self.growth:
            return None
        added_variance = self.smoothed.second_year.log_sd**2 - self.smoothed.first_year.log_sd**2
        return Estimate(self.growth.median, float(np.sqrt(max(added_variance, self.growth.log_sd**2))))

    @property
    def week_middles(self) -> pd.DatetimeIndex:
        """The dates of the paths in `smoothed`."""
        return _week_middles(self.days, self.smoothed)


def find_trend(log: pd.DataFrame) -> Trend | None:
    """None if the log is too short for any forecast."""
    dates = log["local_arrival"].dt.normalize()
    log = log[dates > dates.max() - pd.DateOffset(years=MOST_YEARS)]
    days = weeks.with_local_gaps(days_of(pd.DatetimeIndex(log["local_arrival"])))
    if len(days.counts) < LEAST_DAYS or (log["energy_kwh"] > 0).sum() < LEAST_SESSIONS:
        return None
    smoothed = _matching_total(weeks.sessions_a_day(days), days, days.counts, weeks.exposure(days))
    expected = (smoothed.trend * smoothed.seasons)[weeks.week_numbers(days)]
    return Trend(
        days=days,
        sessions_a_day=_mean_of_next_year(smoothed),
        kwh_a_session=_kwh_a_session(log, days),
        growth=smoothed.growth if _covers_a_year(days) or _is_plain(smoothed.growth) else None,
        seasons=_seasons(days, smoothed) if _covers_a_year(days) else None,
        day_variation=day_variation(days, expected),
        smoothed=smoothed,
    )


def times_seen(days: Days) -> dict[str, int]:
    """For each month by its name, the number of years in which the log has some of it."""
    dates = days.dates[days.has_data]
    days_seen = pd.Series(1, dates).groupby([dates.month, dates.year]).sum()
    months = days_seen[days_seen >= _LEAST_DAYS_OF_A_MONTH].index.get_level_values(0)
    return {calendar.month_name[month]: int((months == month).sum()) for month in range(1, 13)}


def _covers_a_year(days: Days) -> bool:
    months_seen = sum(times > 0 for times in times_seen(days).values())
    return len(days.dates) >= _WHOLE_YEAR_DAYS and months_seen >= _LEAST_MONTHS


def _is_plain(growth: Estimate) -> bool:
    return bool(abs(np.log(growth.median)) > _PLAIN_GROWTH_SDS * growth.log_sd)


def _matching_total(
    observed: Observations, days: Days, amounts: np.ndarray, per: np.ndarray, volatility: float = 1.0
) -> Smoothed:
    """Smoothed `amounts` / `per`. Logarithms pass over spells and odd weeks, which still count in a year's total."""
    smoothed = smooth(observed, volatility)
    expected = (smoothed.trend * smoothed.seasons)[weeks.week_numbers(days)] * per
    factor = Estimate(float(amounts.sum() / expected.sum()), 0)
    return replace(
        smoothed,
        trend=smoothed.trend * factor.median,
        first_year=smoothed.first_year.times(factor),
        second_year=smoothed.second_year.times(factor),
    )


def _mean_of_next_year(smoothed: Smoothed) -> Estimate:
    path = (smoothed.trend * smoothed.seasons)[-FUTURE_WEEKS:][:YEAR_WEEKS]
    over_geometric_mean = float(path.mean() / np.exp(np.log(path).mean()))
    return smoothed.first_year.times(Estimate(over_geometric_mean, 0))


def _kwh_a_session(log: pd.DataFrame, days: Days) -> Estimate:
    energy_kwh = log["energy_kwh"]
    day_numbers = (log["local_arrival"] - days.dates[0]).dt.days
    daily_kwh = np.bincount(day_numbers, energy_kwh)[days.has_data]
    relative_sd = max(energy_kwh.std() / energy_kwh.mean(), _LEAST_ENERGY_SD)
    observed = weeks.kwh_a_session(days, daily_kwh, relative_sd)
    return _mean_of_next_year(_matching_total(observed, days, daily_kwh, days.counts, _ENERGY_VOLATILITY))


def _week_middles(days: Days, smoothed: Smoothed) -> pd.DatetimeIndex:
    last_middle = days.dates[-1] + pd.Timedelta(days=7 * FUTURE_WEEKS - 3)
    return pd.date_range(end=last_middle, periods=len(smoothed.trend), freq="7D")


def _seasons(days: Days, smoothed: Smoothed) -> np.ndarray:
    by_month = pd.Series(smoothed.seasons).groupby(_week_middles(days, smoothed).month).mean()
    return month_factors(by_month.tolist())
