"""Plans of several runs against one baseline. A difference is paired only if both runs met the same draws."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.dataset as ds

from sim.assess.catalogue import describe
from sim.assess.intervals import half_width, pooled
from sim.assess.verdict import CONFIDENCE
from sim.report import words
from sim.report.findings import Findings
from sim.report.words import Mean
from sim.runlog.folder import Folder
from sim.study.errors import InputError
from sim.study.study import ALL_SITES

COLUMNS = (
    "run", "plan", "verdict", "metric", "mean", "ci_low", "ci_high", "difference", "difference_low", "difference_high",
    "paired",
)  # fmt: skip
_RANDOM_AT_A_SITE = ("solar", "wind", "outages", "forecast_error")
Sample = tuple[np.ndarray, np.ndarray]  # values and weights, by replication


def _by_content(node: Any, hashes: dict[str, str]) -> Any:
    """Files are the same if their bytes are, wherever they lie."""
    if isinstance(node, list):
        return [_by_content(child, hashes) for child in node]
    if isinstance(node, dict):  # as a list, since the order of paths, owners and homes decides who gets which draw
        return [(key, _by_content(child, hashes)) for key, child in node.items()]
    return hashes.get(node, node) if isinstance(node, str) else node


def sources_of_chance(folder: Folder) -> dict[str, Any]:
    """All that decides a replication's drivers, weather and breakdowns."""
    study = folder.study.model_dump(mode="json", exclude={"plans", "planners"}, warnings=False)
    hashes = {str((folder.path / name).resolve()): digest for name, digest in folder.manifest["inputs"].items()}
    sources = {
        "seed": study["campaign"]["seed"],
        "calendar": study["calendar"],
        "demand": [study["demand"], study["paths"]],
        "weather or breakdowns": [
            {name: [site[key] for key in _RANDOM_AT_A_SITE] for name, site in sorted(study["sites"].items())},
            {name: farm["solar"] for name, farm in sorted(study["farms"].items())},
            (study["network"] or {}).get("solar"),
        ],
        "program version": [folder.manifest["versions"].get(package) for package in ("chargeplan", "numpy")],
    }
    return {name: _by_content(source, hashes) for name, source in sources.items()}


@dataclass
class Side:
    """One run of a comparison."""

    name: str
    found: Findings
    differs_in: list[str]  # from the first run, among the sources of chance


class Comparison:
    """The baseline is the plan that the first run's report is about."""

    def __init__(self, folders: Sequence[Folder]) -> None:
        if len(folders) < 2:
            raise InputError("compare needs at least two run folders")
        findings, sources = [Findings(folder) for folder in folders], [sources_of_chance(f) for f in folders]
        names = [folder.path.resolve().name for folder in folders]
        names = names if len(set(names)) == len(names) else [str(folder.path) for folder in folders]
        self.sides = [
            Side(name, found, [key for key in own if own[key] != sources[0][key]])
            for name, found, own in zip(names, findings, sources, strict=True)
        ]
        self.first = self.sides[0]
        self.baseline = self.first.found.lead

    def table(self, metrics: Sequence[str] | None = None) -> pd.DataFrame:
        """One row for each run, plan and metric of the study as a whole."""
        base = _samples(self.first.found, metrics)
        rows = (row for side in self.sides for row in self._rows(side, base, metrics))
        return pd.DataFrame(rows, columns=list(COLUMNS))

    def _rows(self, side: Side, base: dict[Any, Sample], metrics: Sequence[str] | None) -> Iterator[tuple]:
        found = side.found
        confidence = max(run.folder.manifest.get("confidence") or CONFIDENCE for run in (found, self.first.found))
        for (plan, metric), sample in (base if side is self.first else _samples(found, metrics)).items():
            other = base.get((self.baseline, metric))
            foreign = "money" in describe(metric).unit and found.currency != self.first.found.currency
            if other is None or foreign:
                difference = Mean(math.nan, math.nan, math.nan)
            elif side.differs_in:
                values = found.value(plan, metric), self.first.found.value(self.baseline, metric)
                difference = _unpaired(*values, independent="seed" in side.differs_in)
            else:
                difference = _paired(sample, other, confidence)
            verdict = found.verdicts[plan]
            yield side.name, plan, verdict, metric, *found.value(plan, metric), *difference, not side.differs_in

    def remarks(self, side: Side) -> list[str]:
        """How a run's differences were found, and what they leave out."""
        own, first = side.found, self.first.found
        if side.differs_in:
            lines = [f"not paired, so intervals are wider: it differs in {words.listed(side.differs_in)}"]
        else:
            shared = min(own.replications, first.replications)
            some = f"the first {shared:,}" if own.replications != first.replications else f"{shared:,}"
            lines = [f"paired: the same drivers and weather in {some} replication{'s' * (shared > 1)}"]
        if own.currency != first.currency:
            lines.append(f"its money is in {own.currency}, not {first.currency}, so it has no differences in money")
        days, first_days = (f.study.calendar.days - f.study.calendar.warmup_days for f in (own, first))
        if days != first_days:
            lines.append(f"its totals cover {words.count(days, 'day')}, not {first_days:,}")
        if own.study.targets != first.study.targets:
            lines.append("its verdicts are on other targets")
        return [f"{side.name}: {line}." for line in lines]


def _samples(found: Findings, metrics: Sequence[str] | None) -> dict[Any, Sample]:
    """Read piece by piece and kept as numbers only, since a large campaign has millions of rows."""
    wanted = (ds.field("site") == ALL_SITES) & ds.field("metric").isin(list(metrics or found.metrics))
    samples: dict[Any, Sample] = {}
    for part in found.folder._batches("metrics", wanted, ["plan", "metric", "replication", "value", "weight"]):
        numbers, values, weights = (part[column].to_numpy() for column in ("replication", "value", "weight"))
        for key, rows in part.groupby(["plan", "metric"], sort=False).indices.items():
            if key not in samples:
                samples[key] = np.full(found.replications, np.nan), np.zeros(found.replications)
            samples[key][0][numbers[rows]], samples[key][1][numbers[rows]] = values[rows], weights[rows]
    return {key: samples[key] for key in product(found.verdicts, found.metrics) if key in samples}


def _paired(sample: Sample, baseline: Sample, confidence: float) -> Mean:
    shared = min(len(sample[0]), len(baseline[0]))
    (mean, errors), (base, base_errors) = (pooled(v[:shared], w[:shared]) for v, w in (sample, baseline))
    half = half_width(errors - base_errors, confidence) if math.isfinite(mean - base) else math.nan
    return Mean(mean - base, mean - base - half, mean - base + half)


def _unpaired(value: Mean, baseline: Mean, independent: bool) -> Mean:
    """From the two intervals (Zou and Donner's method).

    Runs with one seed share some of their draws, with unknown effect, so their margins add up in full.
    """
    below = value.mean - value.low, baseline.high - baseline.mean
    above = value.high - value.mean, baseline.mean - baseline.low
    down, up = (math.hypot(*margins) if independent else sum(margins) for margins in (below, above))
    difference = value.mean - baseline.mean
    return Mean(difference, difference - down, difference + up)
