"""Random streams: one for each purpose, replication and source, so that none disturbs another."""

import hashlib
from dataclasses import dataclass
from enum import IntEnum
from itertools import accumulate

import numpy as np
from scipy.special import ndtr, ndtri

from sim.study.uncertainty import Uncertainty
from sim.study.values import Distribution

_LEAST_RELATIVE_SD = 1e-6  # assumed; a smaller spread counts as none
# Just inside 0 and 1, where the inverse of the normal distribution is infinite.
_LEAST_PROBABILITY = 1e-300
_GREATEST_PROBABILITY = 1 - 1e-16


class Purpose(IntEnum):
    """What a random period is drawn for. Each purpose has streams of its own."""

    VERDICT = 0
    TRAINING = 1  # all that planners ever see
    FIXED = 2  # what every replication shares, such as who lives where


@dataclass(frozen=True)
class Streams:
    """The random streams of one replication."""

    seed: int
    purpose: Purpose
    replication: int = 0

    def of(self, *source: str | int) -> np.random.Generator:
        """A generator at the start of the stream that `source` names, such as ("outages", site, charger)."""
        # Python's own hash of a text differs from process to process.
        key = int.from_bytes(hashlib.sha256(repr(source).encode()).digest()[:8])
        sequence = np.random.SeedSequence(self.seed, spawn_key=(int(self.purpose), self.replication, key))
        return np.random.default_rng(sequence)


def correlated_uniforms(rng: np.random.Generator, size: int, correlation: float) -> np.ndarray:
    """Uniforms whose normal scores z follow a stationary first-order autoregression.

    z[t] = correlation x z[t - 1] + sqrt(1 - correlation²) x e[t], where z[0] and each e[t] are standard normal.
    """
    shocks = rng.standard_normal(size)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    scores = accumulate(shocks.tolist(), lambda score, shock: correlation * score + shock)
    return ndtr(np.fromiter(scores, float, size))


def gamma_factors(rng: np.random.Generator, relative_sd: float, size: int | tuple[int, ...]) -> np.ndarray:
    """Positive factors with mean 1 and standard deviation `relative_sd`, from a gamma distribution."""
    if relative_sd > _LEAST_RELATIVE_SD:
        return rng.gamma(shape=relative_sd**-2, scale=relative_sd**2, size=size)
    return np.ones(size)


def pick(weights: list[float], uniforms: np.ndarray) -> np.ndarray:
    """The index that each uniform selects, with chances in proportion to `weights`."""
    upper_edges = np.cumsum(weights) / sum(weights)
    indices = np.searchsorted(upper_edges, uniforms, side="right")
    return np.minimum(indices, len(weights) - 1)  # rounding can leave the last edge below 1


def amounts(
    value: float | Distribution | Uncertainty, uniforms: np.ndarray, most: float = np.inf, least: float = 0.0
) -> np.ndarray:
    """One amount for each uniform u, in the unit of `value`, between the distribution's cut-offs and below `most`.

    `least` stands in for a `min` that is left out.
    With the cumulative distribution F, the amount x solves F(x) = F(low) + u x (F(high) - F(low)).
    """
    if not isinstance(value, Distribution | Uncertainty):
        return np.full(len(uniforms), float(value))
    low = least if value.min is None else value.min
    high = most if value.max is None else min(most, value.max)
    if value.distribution == "uniform":
        return low + uniforms * (high - low)
    if isinstance(value, Uncertainty) and value.mode is not None:
        return _triangular(low, value.mode, high, uniforms)
    if value.values:
        return _quantiles_between(value.values, low, high, uniforms)
    mean = value.mean or 0.0
    if value.distribution == "exponential":
        return _exponential_between(mean, low, high, uniforms)
    if not value.sd:
        return np.full(len(uniforms), np.clip(mean, low, high))
    if value.distribution == "normal":
        return _normal_between(mean, value.sd, low, high, uniforms)
    return _lognormal_between(mean, value.sd, low, high, uniforms)


def _triangular(low: float, mode: float, high: float, uniforms: np.ndarray) -> np.ndarray:
    rising = low + np.sqrt(uniforms * (high - low) * (mode - low))
    falling = high - np.sqrt((1 - uniforms) * (high - low) * (high - mode))
    return np.where(uniforms < (mode - low) / (high - low), rising, falling)


def _quantiles_between(quantiles: tuple[float, ...], low: float, high: float, uniforms: np.ndarray) -> np.ndarray:
    probabilities = np.linspace(0, 1, len(quantiles))
    below_low = np.interp(low, quantiles, probabilities) if low > quantiles[0] else 0.0
    below_high = np.interp(high, quantiles, probabilities) if high < quantiles[-1] else 1.0
    drawn = below_low + uniforms * (below_high - below_low)
    return np.clip(np.interp(drawn, probabilities, quantiles), low, high)


def _exponential_between(mean: float, low: float, high: float, uniforms: np.ndarray) -> np.ndarray:
    """An exponential has no memory, so the part above `low` is the same exponential, cut off at `high - low`."""
    return low - mean * np.log1p(uniforms * np.expm1((low - high) / mean))


def _normal_between(mean: float, sd: float, low: float, high: float, uniforms: np.ndarray) -> np.ndarray:
    below_low = ndtr((low - mean) / sd)
    below_high = ndtr((high - mean) / sd)
    drawn = np.clip(below_low + uniforms * (below_high - below_low), _LEAST_PROBABILITY, _GREATEST_PROBABILITY)
    return np.clip(mean + sd * ndtri(drawn), low, high)


def _lognormal_between(mean: float, sd: float, low: float, high: float, uniforms: np.ndarray) -> np.ndarray:
    """`mean` and `sd` are those of the amount, and not of its logarithm."""
    log_sd = np.sqrt(np.log1p((sd / mean) ** 2))
    log_mean = np.log(mean) - log_sd**2 / 2
    log_low = np.log(low) if low > 0 else -np.inf
    return np.exp(_normal_between(log_mean, log_sd, log_low, np.log(high), uniforms))
