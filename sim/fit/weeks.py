"""A log's days, gathered into the weekly observations from which its trend is found."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import digamma, polygamma

from sim.fit.rates import Days
from sim.fit.smoother import Observations
from sim.readers.sessions.gaps import days_without_data
from sim.readers.times.dates import runs_of

# All assumed.
_LEAST_SESSIONS = 10  # in one observation, for its logarithm to be nearly normal
_NEARBY_DAYS = 42
_NEIGHBOURS = 7  # so that up to three odd weeks in a row stand out
_ODD_SDS = 3.5
_SD_PER_MEDIAN_DEVIATION = 1.4826  # of a normal distribution


def with_local_gaps(days: Days) -> Days:
    """A gap must also be one by the demand around it, or the quiet start of a growing log would be left out."""
    has_data = days.has_data.copy()
    weekdays = np.asarray(days.dates.day_of_week)
    for start, end in zip(*runs_of(~days.has_data), strict=True):
        nearby = slice(max(start - _NEARBY_DAYS, 0), end + _NEARBY_DAYS)
        has_data[start:end] = not days_without_data(days.sessions[nearby], weekdays[nearby])[start - nearby.start]
    return replace(days, has_data=has_data)


def week_numbers(days: Days) -> np.ndarray:
    """For each day with data. The log's last day ends its week."""
    day_count = len(days.dates)
    return ((np.arange(day_count) + -day_count % 7) // 7)[days.has_data]


def exposure(days: Days) -> np.ndarray:
    """For each day with data, how many average days it is worth by its weekday."""
    return days.usual / days.usual.mean()


def groups_of_weeks(days: Days) -> np.ndarray:
    """For each day with data, the number of its observation: its week, or several weeks if they are quiet."""
    weeks = week_numbers(days)
    weekly_sessions = np.bincount(weeks, days.counts)
    groups_from_end = []
    complete = 0
    gathered = 0
    for sessions in weekly_sessions[::-1]:
        groups_from_end.append(complete)
        gathered += sessions
        if gathered >= _LEAST_SESSIONS:
            complete += 1
            gathered = 0
    last = max(complete - 1, 0)
    groups: np.ndarray = last - np.minimum(groups_from_end[::-1], last)  # what is left over joins the first
    return groups[weeks]


def sessions_a_day(days: Days) -> Observations:
    groups = groups_of_weeks(days)
    worth = exposure(days)
    sessions = np.bincount(groups, days.counts)
    group_worth = np.bincount(groups, worth)
    # Given n Poisson arrivals, the logarithm of their rate has the mean digamma(n) and the variance trigamma(n).
    values = digamma(sessions) - np.log(group_worth)
    busy_days = _dispersion(days.counts, worth, groups) * np.bincount(groups, worth**2) / group_worth**2
    return _observations(days, worth, values, polygamma(1, sessions) + busy_days)


def kwh_a_session(days: Days, daily_kwh: np.ndarray, relative_sd: float) -> Observations:
    """`daily_kwh` is for each day with data, and `relative_sd` is that of one session's energy."""
    groups = groups_of_weeks(days)
    sessions = np.bincount(groups, days.counts)
    overall_kwh = daily_kwh.sum() / sessions.sum()
    mean_kwh = (np.bincount(groups, daily_kwh) + overall_kwh) / (sessions + 1)  # one average session more: never 0
    return _observations(days, days.counts, np.log(mean_kwh), relative_sd**2 / sessions)


def _dispersion(counts: np.ndarray, worth: np.ndarray, groups: np.ndarray) -> float:
    """The squared relative variation of a day's rate about that of its own week, which no trend can inflate."""
    share = worth / np.bincount(groups, worth)[groups]
    expected = share * np.bincount(groups, counts)[groups]
    unfitted = 1 - share  # the week's rate is from these same days
    excess = ((counts - expected) ** 2 - expected * unfitted).sum()
    return float(excess / (expected**2 * unfitted).sum()) if excess > 1e-9 else 0.0


def _observations(days: Days, day_weights: np.ndarray, values: np.ndarray, variances: np.ndarray) -> Observations:
    weeks = week_numbers(days)
    weights = np.zeros((len(values), weeks[-1] + 1))
    np.add.at(weights, (groups_of_weeks(days), weeks), day_weights)
    week_shares = weights / weights.sum(axis=1, keepdims=True)
    return Observations(week_shares, values, variances + _oddness(values, variances))


def _oddness(values: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """More variance for a week far from its neighbours, so that a log that ends at Christmas shows no collapse."""
    if len(values) < _NEIGHBOURS:
        return np.zeros(len(values))
    medians = np.median(sliding_window_view(values, _NEIGHBOURS), axis=1)
    misses = np.abs(values - np.pad(medians, _NEIGHBOURS // 2, mode="edge"))
    usual_miss = np.maximum(np.sqrt(variances), _SD_PER_MEDIAN_DEVIATION * np.median(misses))
    return np.where(misses > _ODD_SDS * usual_miss, misses**2, 0)
