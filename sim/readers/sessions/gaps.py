"""Telling the days for which a log has no data from those on which nobody came."""

import numpy as np

from sim.readers.times.dates import runs_of

# All assumed.
_FIRST_GUESS_DAYS = 14  # so that a log that is mostly gap does not pass for a quiet site
_MOST_ROUNDS = 20
_LEAST_ODDS = 100  # even in a short log, a gap is a run that chance gives less than once in this many times
_CLOSED_WEEKDAY_SHARE = 0.8  # a weekday that is empty more often than this is one on which the site is closed
_CLOSED_WEEKDAY_SURPRISE = 0.2  # about -log(0.8)
_LEAST_DISPERSION = 1e-6  # as good as Poisson, and safe to divide by


def days_without_data(counts: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
    """Which days lie in a run of empty days that chance cannot explain. `counts` has the sessions of each day.

    Such a run has a chance of under one in the number of days, so it is not expected even once in the whole log. Each
    weekday has its own chance of being empty, so a site that is closed on Sundays keeps its Sundays. Chances and runs
    are worked out in turn, because the days without data would otherwise make empty days look usual.
    """
    empty = counts == 0
    starts, ends = runs_of(empty)
    lengths = ends - starts
    most_surprise = np.log(max(len(counts), _LEAST_ODDS))

    def days_in(chosen_runs: np.ndarray) -> np.ndarray:
        flags = np.zeros(len(counts), bool)
        flags[empty] = np.repeat(chosen_runs, lengths)
        return flags

    no_data = days_in(lengths >= _FIRST_GUESS_DAYS)
    for _ in range(_MOST_ROUNDS):
        surprise_so_far = np.r_[0, np.cumsum(_surprise_if_empty(counts, weekdays, has_data=~no_data))]
        surprise_of_runs = surprise_so_far[ends] - surprise_so_far[starts]
        revised = days_in(surprise_of_runs > most_surprise)
        if (revised == no_data).all():
            break
        no_data = revised
    return no_data


def _surprise_if_empty(counts: np.ndarray, weekdays: np.ndarray, has_data: np.ndarray) -> np.ndarray:
    """For each day, minus the log of the chance that it is empty. Over a run of days, these add up.

    Busy and quiet days make an empty day likelier than a Poisson count would, so a count is taken as negative binomial.
    With mean m and variance m + d m², the chance of 0 is (1 + d m) ** (-1 / d).
    """
    days_seen = np.maximum(np.bincount(weekdays[has_data], minlength=7), 1)

    def mean_of_own_weekday(values: np.ndarray) -> np.ndarray:
        totals = np.bincount(weekdays[has_data], values[has_data], minlength=7)
        return (totals / days_seen)[weekdays]

    mean = mean_of_own_weekday(counts)
    busy = counts > 0  # only days with sessions show the spread free of the gaps
    excess_variance = (counts[busy] - mean[busy]) ** 2 - mean[busy]
    dispersion = max(_LEAST_DISPERSION, excess_variance.sum() / (mean[busy] ** 2).sum())
    surprise = np.log1p(dispersion * mean) / dispersion
    usually_closed = mean_of_own_weekday(counts == 0) > _CLOSED_WEEKDAY_SHARE
    return np.where(usually_closed, np.minimum(surprise, _CLOSED_WEEKDAY_SURPRISE), surprise)
