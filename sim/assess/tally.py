"""Running sums over replications: all that means, intervals and paired differences need, in constant memory."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from sim.study.errors import RunError
from sim.study.study import ALL_SITES

Key = tuple[str, str, str]
_LABELS = ("plan", "site", "metric")


class Tally:
    """Each metric is a ratio of totals, sum(value * weight) / sum(weight), with its error by the delta method.

    Replications are added one by one, so the sums do not depend on how they were batched. Values are counted from the
    first one seen, which keeps a constant exact and a small spread around a large mean accurate.
    """

    def __init__(self) -> None:
        self.n = 0
        self.keys: list[Key] = []

    @classmethod
    def of(cls, metrics: "pd.DataFrame | Tally") -> "Tally":
        """Of a whole `metrics` table, in any order."""
        if isinstance(metrics, Tally):
            return metrics
        tally, rank = cls(), metrics.groupby(list(_LABELS), observed=True, sort=False).ngroup()
        tally.add(pa.Table.from_pandas(metrics.iloc[np.lexsort((rank, metrics["replication"]))], preserve_index=False))
        return tally

    def _start(self, first: pa.Table) -> None:
        self.keys = list(zip(*(first[label].to_pylist() for label in _LABELS), strict=True))
        self._names = first["metric"].cast(pa.string())
        self._origin = np.full(len(self.keys), np.nan)
        self._totals = np.zeros((2, len(self.keys)))  # of weight * (value - origin), and of weight
        self._products = np.zeros((2, 2, len(self.keys)))
        rows = {(plan, metric): row for row, (plan, site, metric) in enumerate(self.keys) if site == ALL_SITES}
        self._plans = list(dict.fromkeys(plan for plan, _ in rows))
        names = dict.fromkeys(metric for _, metric in rows)
        self._paired = [name for name in names if all((plan, name) in rows for plan in self._plans)]
        self._whole = np.array([[rows[plan, name] for name in self._paired] for plan in self._plans], dtype=int)
        self._cross = np.zeros((2, 2, len(self._plans), *self._whole.shape))  # .., plan, other plan, metric

    def add(self, metrics: pa.Table) -> None:
        """Rows of the `metrics` table for whole replications, in order."""
        numbers, names = metrics["replication"].to_numpy(), metrics["metric"].cast(pa.string())
        values, weights = metrics["value"].to_numpy(), metrics["weight"].to_numpy()
        starts = np.flatnonzero(np.diff(numbers, prepend=-1)).tolist()
        for start, end in zip(starts, [*starts[1:], len(numbers)], strict=False):
            if not self.keys:
                self._start(metrics[start:end])
            if not names[start:end].equals(self._names):
                raise RunError(f"replication {numbers[start]} has other metrics than those before it")
            self._add_one(values[start:end], weights[start:end])

    @np.errstate(invalid="ignore")
    def _add_one(self, values: np.ndarray, weights: np.ndarray) -> None:
        counts = weights > 0
        np.copyto(self._origin, values, where=np.isnan(self._origin) & counts & np.isfinite(values))
        origin = np.where(np.isnan(self._origin), 0.0, self._origin)
        terms = np.array([np.where(counts, weights * (values - origin), 0.0), weights])
        self._totals += terms
        self._products += terms[:, None] * terms
        whole = terms[:, self._whole]
        self._cross += whole[:, None, :, None] * whole[None, :, None, :]
        self.n += 1

    @property
    def weights(self) -> np.ndarray:
        """The total weight of each key."""
        return self._totals[1]

    @property
    def means(self) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(self._origin) + self._totals[0] / self.weights

    @property
    def standard_errors(self) -> np.ndarray:
        """NaN after one replication, which says nothing about the spread."""
        rows = np.arange(len(self.keys))
        return np.sqrt(np.maximum(self._covariance(self._products, rows, rows), 0))

    @np.errstate(invalid="ignore", divide="ignore")
    def _covariance(self, products: np.ndarray, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Between the means in `rows` and those in `others`."""
        shift, other_shift = (self._totals[0, each] / self.weights[each] for each in (rows, others))
        residuals = products[0, 0] - shift * products[1, 0] - other_shift * (products[0, 1] - shift * products[1, 1])
        correction = self.n / (self.n - 1) if self.n > 1 else np.nan
        return correction * residuals / (self.weights[rows] * self.weights[others])

    def differences(self) -> Iterator[tuple[str, str, str, float, float]]:
        """Plan, baseline, metric, and the difference of their means for the whole study with its standard error."""
        means = self.means[self._whole]
        covariance = self._covariance(self._cross, self._whole[:, None], self._whole[None, :])
        for a, b in np.argwhere(~np.eye(len(self._plans), dtype=bool)):
            with np.errstate(invalid="ignore"):
                gaps = means[a] - means[b]
                variances = covariance[a, a] + covariance[b, b] - (covariance[a, b] + covariance[b, a])
            for name, gap, error in zip(self._paired, gaps, np.sqrt(np.maximum(variances, 0)), strict=True):
                yield self._plans[a], self._plans[b], name, float(gap), float(error)
