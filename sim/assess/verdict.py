"""From each replication's metrics to estimates, verdicts and paired differences."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from sim.assess.intervals import Estimate, estimate, half_width, pooled
from sim.study.campaign import Target
from sim.study.study import ALL_SITES, EACH_SITE, Study

PASS, FAIL, UNDECIDED = "pass", "fail", "undecided"
CONFIDENCE = 0.95
# With early stopping: a look stops the campaign only on far stronger evidence than a verdict needs (Haybittle and
# Peto's rule), and the reported interval is a little wider, to pay for the looks.
STOPPING_CONFIDENCE = 0.999
SEQUENTIAL_CONFIDENCE = 0.96


@dataclass(frozen=True)
class Verdict:
    """How one plan did. Both tables are keyed by (site, metric)."""

    estimates: Mapping[tuple[str, str], Estimate]
    targets: Mapping[tuple[str, str], str]  # pass, fail or undecided

    def __getitem__(self, metric: str) -> Estimate:
        """The estimate for the study as a whole."""
        return self.estimates[ALL_SITES, metric]

    @property
    def passed(self) -> bool:
        return all(verdict == PASS for verdict in self.targets.values())


def judge(target: Target, low: float, high: float) -> str:
    """`pass` or `fail` only when the whole interval says so."""
    if target.allows(low) and target.allows(high):
        return PASS
    too_high = target.max is not None and low > target.max
    return FAIL if too_high or (target.min is not None and high < target.min) else UNDECIDED


def _samples(metrics: pd.DataFrame, keys: list[str]) -> Iterator[tuple[tuple, np.ndarray, np.ndarray]]:
    """Values and weights of each group, in the order of the table."""
    values, weights = metrics["value"].to_numpy(), metrics["weight"].to_numpy()
    groups = metrics.groupby(keys, observed=True, sort=False).indices
    for key, rows in sorted(groups.items(), key=lambda item: item[1][0]):
        yield key, values[rows], weights[rows]


def verdicts(study: Study, metrics: pd.DataFrame, new_drivers: bool, confidence: float) -> dict[str, Verdict]:
    """The verdict on each plan in a table of metrics."""
    estimates: dict[str, dict[tuple[str, str], Estimate]] = {}
    for (plan, site, name), values, weights in _samples(metrics, ["plan", "site", "metric"]):
        estimates.setdefault(plan, {})[site, name] = estimate(name, values, weights, confidence, new_drivers)
    return {plan: Verdict(found, _judge_targets(study, found)) for plan, found in estimates.items()}


def _judge_targets(study: Study, estimates: dict[tuple[str, str], Estimate]) -> dict[tuple[str, str], str]:
    judged = {}
    for name, target in study.targets.items():
        sites = [target.site]
        if target.site == EACH_SITE:
            sites = [site for site in study.sites if estimates[site, "arrivals"].mean > 0] or list(study.sites)
        if len(study.sites) == 1 and estimates.get((next(iter(study.sites)), name)) == estimates[ALL_SITES, name]:
            sites = [ALL_SITES, *study.sites]
        for site in sites:
            judged[site, name] = judge(target, estimates[site, name].low, estimates[site, name].high)
    return judged


def may_stop(study: Study, metrics: pd.DataFrame, new_drivers: bool) -> bool:
    """Whether a campaign that adds replications has seen enough."""
    precision = study.campaign.precision
    metrics = metrics[metrics["metric"].isin([*study.targets, *precision, "arrivals"])]
    strict = verdicts(study, metrics, new_drivers, STOPPING_CONFIDENCE).values()
    if study.targets and all(UNDECIDED not in verdict.targets.values() for verdict in strict):
        return True
    reported = verdicts(study, metrics, new_drivers, SEQUENTIAL_CONFIDENCE).values()
    return bool(precision) and all(
        (verdict[name].high - verdict[name].low) / 2 <= half for verdict in reported for name, half in precision.items()
    )


def paired_differences(metrics: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """`plan` minus `baseline` for the study as a whole. Both met the same drivers and weather, so errors cancel."""
    whole = metrics[metrics["site"] == ALL_SITES]
    found = {key: pooled(values, weights) for key, values, weights in _samples(whole, ["plan", "metric"])}
    plans, names = (list(dict.fromkeys(key[n] for key in found)) for n in (0, 1))
    rows = []
    for plan, baseline in permutations(plans, 2):
        for name in names:
            (mean, errors), (base_mean, base_errors) = found[plan, name], found[baseline, name]
            difference = mean - base_mean
            half = half_width(errors - base_errors, confidence) if math.isfinite(difference) else math.nan
            rows.append((plan, baseline, name, difference, difference - half, difference + half, len(errors)))
    table = pd.DataFrame(rows, columns=["plan", "baseline", "metric", "mean", "ci_low", "ci_high", "n"])
    return table.astype(dict.fromkeys(["mean", "ci_low", "ci_high"], float) | {"n": np.int64})
