"""A weekly series as trend, seasons and noise, with its forecast for two years.

The logarithm of the series is a sum of Gaussian processes, as in a structural time series model:

    level + growth + wander + seasons + spells + the error of each observation

A log of a few years cannot settle how large each part is. So every combination of a few sizes is fitted, and their
forecasts are averaged by how well each explains the log (Bayesian model averaging). What a log cannot tell apart, such
as growth and seasons in half a year, then widens the range and does not pass for either.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.special import ndtr, ndtri, softmax

YEAR_WEEKS = 52
FUTURE_WEEKS = 2 * YEAR_WEEKS
WEEK_YEARS = 7 / 365.25
SDS_TO_90_PERCENT = float(ndtri(0.9))

# All assumed. Each maps a size, as a standard deviation of the logarithm, to its chance before the log is seen.
_GROWTH_A_YEAR = {0.15: 0.4, 0.4: 0.45, 1.0: 0.15}
_WANDER_IN_A_YEAR = {0.03: 0.4, 0.1: 0.4, 0.3: 0.2}
_SEASONS = {0.02: 0.25, 0.08: 0.5, 0.25: 0.25}
_SPELLS = {0.01: 0.3, 0.04: 0.4, 0.12: 0.25, 0.3: 0.05}
_GROWTH_LASTS_YEARS = (2, 6, 20)  # until the rate of growth has forgotten all but 1/e of itself
_SPELL_YEARS = 2 * WEEK_YEARS
_HARMONICS = np.arange(1, 7)  # twelve months can show no more
_HARMONIC_VARIANCES = _HARMONICS**-2.5 / (_HARMONICS**-2.5).sum()
_FREE_VARIANCE = 25.0  # of the level and of a jump, which the log alone decides
_SURE_JUMP_SDS = 4.5
_POSSIBLE_JUMP_SDS = 3.5


@dataclass(frozen=True)
class Estimate:
    """A positive number that is known only roughly: lognormal, with this median."""

    median: float
    log_sd: float

    def at(self, sds: float) -> float:
        return self.median * float(np.exp(sds * self.log_sd))

    @property
    def low(self) -> float:
        """There is a 10% chance of less."""
        return self.at(-SDS_TO_90_PERCENT)

    @property
    def high(self) -> float:
        """There is a 10% chance of more."""
        return self.at(SDS_TO_90_PERCENT)

    def times(self, other: "Estimate") -> "Estimate":
        """The product, if their errors are independent."""
        return Estimate(self.median * other.median, float(np.hypot(self.log_sd, other.log_sd)))


@dataclass(frozen=True)
class Observations:
    """Logarithms of a series, each over one or more weeks."""

    week_shares: np.ndarray  # a row for each observation, which adds up to 1 over the weeks of the log
    values: np.ndarray
    variances: np.ndarray

    @property
    def weeks(self) -> int:
        return int(self.week_shares.shape[1])


@dataclass(frozen=True)
class Smoothed:
    """The paths are factors, for each week of the log and of the two years after it."""

    trend: np.ndarray
    seasons: np.ndarray
    first_year: Estimate  # geometric means over the year's weeks
    second_year: Estimate
    growth: Estimate  # the second year over the first
    jump_week: int | None


def smooth(observed: Observations, volatility: float = 1.0) -> Smoothed:
    """`volatility` is a factor on the assumed size of every part.

    A single sudden jump is taken as an event, and not as growth. Several are the way that this series moves.
    """
    plain, jump_sds = _average_models(observed, volatility, jump_week=None)
    if jump_sds.max() < _SURE_JUMP_SDS:
        return plain
    with_jump, other_jump_sds = _average_models(observed, volatility, jump_week=int(jump_sds.argmax()))
    return with_jump if other_jump_sds.max() < _POSSIBLE_JUMP_SDS else plain


def _parts(weeks: int, jump_week: int | None) -> np.ndarray:
    """Covariances between weeks at a size of 1: of what is free, each kind of growth, wander, seasons and spells."""
    week = np.arange(weeks)
    lag_years = week * WEEK_YEARS
    lags = np.abs(week[:, None] - week)
    after_jump = week >= (weeks if jump_week is None else jump_week)
    free = _FREE_VARIANCE * (1 + np.outer(after_jump, after_jump))
    growth_rates = [np.exp(-lag_years / years)[lags] for years in _GROWTH_LASTS_YEARS]
    growth = [rate.cumsum(axis=0).cumsum(axis=1) * WEEK_YEARS**2 for rate in growth_rates]
    wander = np.minimum.outer(lag_years, lag_years)
    seasons = (np.cos(2 * np.pi * np.outer(lag_years, _HARMONICS)) @ _HARMONIC_VARIANCES)[lags]
    spells = np.exp(-lag_years / _SPELL_YEARS)[lags]
    return np.array([free, *growth, wander, seasons, spells])


@cache
def _models(volatility: float) -> tuple[np.ndarray, np.ndarray]:
    """For each model, the variance of each of the `_parts`, and the logarithm of its chance beforehand."""
    kinds_of_growth = np.eye(len(_GROWTH_LASTS_YEARS))
    choices = (_GROWTH_A_YEAR.items(), _WANDER_IN_A_YEAR.items(), _SEASONS.items(), _SPELLS.items())
    variances = []
    log_chances = []
    for chosen in product(*choices):
        sizes, chances = np.array(chosen).T
        growth, *others = (volatility * sizes) ** 2
        for kind in kinds_of_growth:
            variances.append([1, *(growth * kind), *others])
            log_chances.append(np.log(chances).sum())
    return np.array(variances), np.array(log_chances)


def _questions(weeks: int) -> np.ndarray:
    """Weights on the weeks that give the mean of the first year, that of the second, and their difference."""
    year = (np.arange(weeks + FUTURE_WEEKS) - weeks) // YEAR_WEEKS
    first = (year == 0) / YEAR_WEEKS
    second = (year == 1) / YEAR_WEEKS
    return np.column_stack([first, second, second - first])


def _average_models(observed: Observations, volatility: float, jump_week: int | None) -> tuple[Smoothed, np.ndarray]:
    """Also returns the evidence of a further jump in each week, in standard deviations."""
    parts = _parts(observed.weeks + FUTURE_WEEKS, jump_week)
    questions = _questions(observed.weeks)
    weeks_to_observations = parts[:, :, : observed.weeks] @ observed.week_shares.T
    among_observations = observed.week_shares @ weeks_to_observations[:, : observed.weeks]
    questions_to_observations = questions.T @ weeks_to_observations
    of_questions = ((parts @ questions) * questions).sum(axis=1)
    errors = np.diag(observed.variances)
    centre = observed.values.mean()
    values = observed.values - centre

    def factored(variances: np.ndarray) -> np.ndarray:
        covariance = variances @ among_observations.swapaxes(0, 1) + errors
        factor: np.ndarray = cholesky(covariance, lower=True, check_finite=False)
        return factor

    models, log_priors = _models(volatility)
    log_likelihoods = np.empty(len(models))
    loadings = np.empty((len(models), len(values)))
    means = np.empty((len(models), questions.shape[1]))
    sds = np.empty_like(means)
    for n, variances in enumerate(models):  # each is a Gaussian process regression
        factor = factored(variances)
        links = variances @ questions_to_observations.swapaxes(0, 1)
        solved = cho_solve((factor, True), np.column_stack([values, links.T]), check_finite=False)
        loadings[n] = solved[:, 0]
        means[n] = links @ loadings[n]
        sds[n] = np.sqrt(variances @ of_questions - (links.T * solved[:, 1:]).sum(axis=0))
        log_likelihoods[n] = -values @ loadings[n] / 2 - np.log(factor.diagonal()).sum()
    chances = softmax(log_priors + log_likelihoods)

    *trend_parts, seasons, _ = np.einsum("pwo,po->pw", weeks_to_observations, (models.T * chances) @ loadings)
    means += centre * questions.sum(axis=0)
    first_year, second_year, growth = (_mixed(chances, mean, sd) for mean, sd in zip(means.T, sds.T, strict=True))
    trend = np.exp(centre + np.sum(trend_parts, axis=0))
    smoothed = Smoothed(trend, np.exp(seasons), first_year, second_year, growth, jump_week)
    return smoothed, _jump_sds(factored(models[chances.argmax()]), values, observed.week_shares)


def _mixed(chances: np.ndarray, means: np.ndarray, sds: np.ndarray) -> Estimate:
    """The lognormal that has the same 10% to 90% range as this mixture of lognormals."""
    grid = np.linspace((means - 2 * sds).min(), (means + 2 * sds).max(), 400)
    below = ndtr((grid[:, None] - means) / sds) @ chances
    low, high = np.interp([0.1, 0.9], below, grid)
    return Estimate(float(np.exp((low + high) / 2)), float(high - low) / (2 * SDS_TO_90_PERCENT))


def _jump_sds(factor: np.ndarray, values: np.ndarray, week_shares: np.ndarray) -> np.ndarray:
    """The score test of a lasting shift from each week on. `factor` is the Cholesky factor of the covariance."""
    shifts = week_shares[:, ::-1].cumsum(axis=1)[:, ::-1]
    whitened = solve_triangular(factor, np.column_stack([values, shifts]), lower=True, check_finite=False)
    scores: np.ndarray = np.abs(whitened[:, 0] @ whitened[:, 1:]) / np.linalg.norm(whitened[:, 1:], axis=0)
    return scores
