"""From each replication's metrics to estimates, verdicts and paired differences."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.assess.intervals import Estimate, estimate, student_t
from sim.assess.tally import Tally
from sim.study.campaign import Target
from sim.study.study import ALL_SITES, EACH_SITE, Study

PASS, FAIL, UNDECIDED = "pass", "fail", "undecided"
CONFIDENCE = 0.95
# With early stopping: a look stops the campaign only on far stronger evidence than a verdict needs (Haybittle and
# Peto's rule), and the reported interval is a little wider, to pay for the looks.
STOPPING_CONFIDENCE = 0.9999
SEQUENTIAL_CONFIDENCE = 0.965
FIRST_LOOK = 8  # fewer replications too often show a small spread by chance
DECIDED, PRECISE, CAPPED = "targets decided", "precision reached", "cap reached"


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


def verdicts(study: Study, metrics: pd.DataFrame | Tally, new_drivers: bool, confidence: float) -> dict[str, Verdict]:
    """The verdict on each plan in a table of metrics."""
    tally = Tally.of(metrics)
    samples = zip(tally.means.tolist(), tally.standard_errors.tolist(), tally.weights.tolist(), strict=True)
    estimates: dict[str, dict[tuple[str, str], Estimate]] = {}
    for (plan, site, name), sample in zip(tally.keys, samples, strict=True):
        estimates.setdefault(plan, {})[site, name] = estimate(name, *sample, tally.n, confidence, new_drivers)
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


def reported_confidence(study: Study) -> float:
    return CONFIDENCE if study.campaign.max_replications is None else SEQUENTIAL_CONFIDENCE


def reason_to_stop(study: Study, tally: Tally, new_drivers: bool) -> str | None:
    """Why a campaign that adds replications has seen enough, if it has."""
    precision, cap = study.campaign.precision, study.campaign.max_replications or 0
    if tally.n >= min(FIRST_LOOK, cap):
        strict = verdicts(study, tally, new_drivers, STOPPING_CONFIDENCE).values() if study.targets else ()
        if strict and all(UNDECIDED not in verdict.targets.values() for verdict in strict):
            return DECIDED
        reported = verdicts(study, tally, new_drivers, SEQUENTIAL_CONFIDENCE).values() if precision else ()
        if reported and all(_within(plan[name], half) for plan in reported for name, half in precision.items()):
            return PRECISE
    return CAPPED if tally.n >= cap else None


def _within(found: Estimate, half: float) -> bool:
    return found.low == found.high or found.high - found.low <= 2 * half


def paired_differences(metrics: pd.DataFrame | Tally, confidence: float) -> pd.DataFrame:
    """`plan` minus `baseline` for the study as a whole. Both met the same drivers and weather, so errors cancel."""
    tally = Tally.of(metrics)
    t = student_t(tally.n, confidence)
    rows = [(*names, gap, gap - t * error, gap + t * error, tally.n) for *names, gap, error in tally.differences()]
    table = pd.DataFrame(rows, columns=["plan", "baseline", "metric", "mean", "ci_low", "ci_high", "n"])
    return table.astype(dict.fromkeys(["mean", "ci_low", "ci_high"], float) | {"n": np.int64})
