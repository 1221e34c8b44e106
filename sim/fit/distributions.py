"""Columns of a log as the distributions and correlations of a study."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

_WEAKEST_CORRELATION = 0.03


def rounded(value: float, digits: int = 4) -> float:
    """To significant digits; a whole number prints without its point."""
    number = float(f"{value:.{digits}g}")
    return int(number) if number.is_integer() else number


def quantiles(sample: np.ndarray, most: float = np.inf) -> float | dict[str, Any]:
    """The sample as a `quantiles` distribution with the sample's mean, or as a number if it does not vary.

    The study joins quantiles by straight lines. One huge session as the last of them would put a fortieth of all
    drivers half way to it, so each end is set to give its stretch the mean that the sample has there.
    """
    sample = np.sort(sample[~np.isnan(sample)])
    if sample[-1] - sample[0] <= 1e-6 * sample[-1]:
        return rounded(sample[0])
    stretches = 40 if len(sample) >= 400 else 20 if len(sample) >= 60 else 10
    values = np.quantile(sample, np.linspace(0, 1, stretches + 1))
    tail = max(1, round(len(sample) / stretches))
    values[0] = np.clip(2 * sample[:tail].mean() - values[1], sample[0], values[1])
    values[-1] = np.clip(2 * sample[-tail:].mean() - values[-2], values[-2], sample[-1])
    values *= sample.mean() / np.trapezoid(values, dx=1 / stretches)
    return {"distribution": "quantiles", "values": [rounded(value) for value in np.minimum(values, most)]}


def scaled(value: float | dict[str, Any], factor: float) -> float | dict[str, Any]:
    if isinstance(value, dict):
        return value | {"values": [rounded(entry * factor) for entry in value["values"]]}
    return rounded(value * factor)


def correlations(traits: pd.DataFrame) -> list[list[Any]]:
    """Entries for a Gaussian copula that has the rank correlations of the columns."""
    spearman = traits.rank().corr(min_periods=10).fillna(0).to_numpy()
    matrix = 2 * np.sin(np.pi / 6 * spearman)
    matrix[np.abs(matrix) < _WEAKEST_CORRELATION] = 0
    while True:  # pairs that are estimated apart, then rounded, may contradict each other
        matrix = np.round(matrix, 3)
        np.fill_diagonal(matrix, 1)
        if np.linalg.eigvalsh(matrix).min() > 1e-3:
            break
        matrix *= 0.99
    pairs = combinations(range(len(matrix)), 2)
    return [[traits.columns[a], traits.columns[b], float(matrix[a, b])] for a, b in pairs if matrix[a, b]]
