"""Random streams: one for each purpose, replication and source, so that none disturbs another."""

import hashlib
from dataclasses import dataclass
from enum import IntEnum
from itertools import accumulate

import numpy as np
from scipy.special import ndtr, ndtri

from sim.study.values import Distribution


class Purpose(IntEnum):
    VERDICT = 0
    TRAINING = 1  # all that planners ever see
    FIXED = 2  # what every replication shares, such as who lives where


@dataclass(frozen=True)
class Streams:
    seed: int
    purpose: Purpose
    replication: int = 0

    def of(self, *source: str | int) -> np.random.Generator:
        key = int.from_bytes(hashlib.sha256(repr(source).encode()).digest()[:8])
        sequence = np.random.SeedSequence(self.seed, spawn_key=(int(self.purpose), self.replication, key))
        return np.random.default_rng(sequence)


def correlated_uniforms(rng: np.random.Generator, size: int, correlation: float) -> np.ndarray:
    """Uniforms whose normal scores follow a stationary first-order autoregression."""
    shocks = rng.standard_normal(size)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return ndtr(np.fromiter(accumulate(shocks.tolist(), lambda last, new: correlation * last + new), float, size))


def gamma_factors(rng: np.random.Generator, relative_sd: float, size: int | tuple[int, ...]) -> np.ndarray:
    """Positive factors with mean 1."""
    return rng.gamma(relative_sd**-2, relative_sd**2, size) if relative_sd > 1e-6 else np.ones(size)


def pick(weights: list[float], uniforms: np.ndarray) -> np.ndarray:
    """The index that each uniform selects."""
    edges = np.cumsum(weights) / sum(weights)
    return np.minimum(np.searchsorted(edges, uniforms, side="right"), len(weights) - 1)


def amounts(value: float | Distribution, uniforms: np.ndarray, most: float = np.inf) -> np.ndarray:
    """Draws by inversion, between the distribution's cut-offs and below `most`."""
    if not isinstance(value, Distribution):
        return np.full(len(uniforms), float(value))
    low, high = value.min or 0.0, min(most, np.inf if value.max is None else value.max)
    mean, sd = value.mean or 0.0, value.sd or 0.0
    if value.distribution == "uniform":
        return low + uniforms * (high - low)
    if value.values:
        levels = np.linspace(0, 1, len(value.values))
        first = np.interp(low, value.values, levels) if low > value.values[0] else 0.0
        last = np.interp(high, value.values, levels) if high < value.values[-1] else 1.0
        return np.clip(np.interp(first + uniforms * (last - first), levels, value.values), low, high)
    if value.distribution == "exponential":
        return low - mean * np.log1p(uniforms * np.expm1((low - high) / mean))
    if not sd:
        return np.full(len(uniforms), np.clip(mean, low, high))
    if value.distribution == "normal":
        return _normal_between(mean, sd, low, high, uniforms)
    log_sd = np.sqrt(np.log1p((sd / mean) ** 2))
    log_low = np.log(low) if low else -np.inf
    return np.exp(_normal_between(np.log(mean) - log_sd**2 / 2, log_sd, log_low, np.log(high), uniforms))


def _normal_between(mean: float, sd: float, low: float, high: float, uniforms: np.ndarray) -> np.ndarray:
    first, last = ndtr((low - mean) / sd), ndtr((high - mean) / sd)
    levels = np.clip(first + uniforms * (last - first), 1e-300, 1 - 1e-16)
    return np.clip(mean + sd * ndtri(levels), low, high)
