"""Cloudiness scenarios for each season and three-hour period of the day: from a table, or clustered from a history."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sim.study.weather import SEASONS, CloudTable

PERIOD_HOURS = 3
PERIODS_PER_DAY = 24 // PERIOD_HOURS


class Scenarios(NamedTuple):
    """Both arrays are indexed by season, period of the day and scenario."""

    cloudiness: np.ndarray  # from 0 to 1
    weights: np.ndarray  # all 0 where a history has no values


def season_of(times: pd.DatetimeIndex) -> np.ndarray:
    """The index in `SEASONS` of each time. Winter is December to February."""
    return np.asarray(times.month % 12 // 3)


def tabled_clouds(table: CloudTable) -> Scenarios:
    """A table holds for every period of the day alike."""
    shape = len(SEASONS), PERIODS_PER_DAY, len(table.cloudiness)
    season_weights = np.array([table.seasons[season] for season in SEASONS])
    return Scenarios(np.broadcast_to(table.cloudiness, shape), np.broadcast_to(season_weights[:, None], shape))


def cluster_clouds(history: pd.Series, scenarios: int) -> Scenarios:
    """Cluster a history of cloudiness on the local clock by k-means. A scenario's weight is its number of values."""
    shape = len(SEASONS), PERIODS_PER_DAY, scenarios
    cloudiness = np.zeros(shape)
    weights = np.zeros(shape)
    for (season, period), values in history.groupby([season_of(history.index), history.index.hour // PERIOD_HOURS]):
        centres, sizes = _k_means(values.to_numpy(float), scenarios)
        cloudiness[season, period, : len(centres)] = centres
        weights[season, period, : len(sizes)] = sizes
    return Scenarios(cloudiness, weights)


def _k_means(shares: np.ndarray, clusters: int) -> tuple[np.ndarray, np.ndarray]:
    """The centres and sizes of at most `clusters` clusters. Shares that round to the same percent stay together.

    On a line the best clusters are runs of neighbours, so dynamic programming finds them and needs no lucky start.
    The least sum of squares within the clusters is the greatest sum of total² / size over them.
    """
    percents, bin_of_share = np.unique(np.round(shares * 100), return_inverse=True)
    # Edge i lies below bin i, and the last edge above all bins.
    size_below_edge = np.append(0, np.bincount(bin_of_share).cumsum())
    total_below_edge = np.append(0, np.bincount(bin_of_share, weights=shares).cumsum())
    # A cluster runs from the row's edge to the column's.
    size = size_below_edge - size_below_edge[:, None]
    total = total_below_edge - total_below_edge[:, None]
    score = np.where(size > 0, total**2 / np.maximum(size, 1), -np.inf)

    edges = _best_edges(score, min(clusters, len(percents)))
    sizes = np.diff(size_below_edge[edges])
    return np.diff(total_below_edge[edges]) / sizes, sizes


def _best_edges(score: np.ndarray, clusters: int) -> list[int]:
    """The edges, from the first to the last, that give the greatest sum of `score[start, end]` over the clusters."""
    best_up_to_edge = score[0]  # with one cluster
    best_starts = []  # for each further cluster: where it should start, for each edge at which it may end
    for _ in range(clusters - 1):
        with_one_more = best_up_to_edge[:, None] + score
        best_starts.append(with_one_more.argmax(axis=0))
        best_up_to_edge = with_one_more.max(axis=0)
    edges = [len(score) - 1]
    for start_by_end in reversed(best_starts):
        edges.insert(0, start_by_end[edges[0]])
    return [0, *edges]
