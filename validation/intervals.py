"""How often the reported intervals hold the true value, on a queue whose answers are known."""

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import sim
from sim.assess.differences import paired_differences
from sim.assess.intervals import Estimate
from sim.assess.tally import Tally
from sim.assess.verdict import FAIL, PASS, reason_to_stop, reported_confidence, verdicts
from sim.campaign.checks import check_study
from sim.campaign.plugins import Plugins
from sim.campaign.replicate import Job
from sim.campaign.workers import Workers
from sim.draws.streams import Purpose
from sim.readers.study.load import revise
from sim.study.plan_check import complete
from tools.pages import table

TRIALS = 400  # independent campaigns behind each row of the page
FIRST = 8  # replications before the first look
CAP = 64

# The queue. All its inputs are assumed.
PER_HOUR = 4
CHARGE_HOURS = 0.5
SPACES = 2
KW = 60
CHARGERS = {"tight": 3, "ample": 6}

METRICS = ("blocking_rate", "mean_wait_minutes", "utilisation")
LOWEST, HIGHEST = 0.93, 0.98  # the coverage that is accepted; assumed
TARGET_AT_TRUTH = "Until decided; the target is the truth itself"
Trial = Sequence[pa.Table]  # the metrics of each of its replications


class Row(NamedTuple):
    campaign: str
    mean_replications: float
    coverages: list[float]  # for each of METRICS


def exact(chargers: int) -> dict[str, float]:
    """The steady state of the M/M/c/K queue.

    The chance of n cars follows from p(n) = p(n - 1) x offered load / min(n, c), and the mean wait from Little's law.
    """
    offered_load = PER_HOUR * CHARGE_HOURS
    cars = np.arange(chargers + SPACES + 1)
    chance = np.cumprod([1, *(offered_load / np.minimum(cars[1:], chargers))])
    chance /= chance.sum()
    blocking_rate = chance[-1]
    mean_queue = chance @ np.maximum(cars - chargers, 0)
    return {
        "blocking_rate": blocking_rate,
        "mean_wait_minutes": 60 * mean_queue / (PER_HOUR * (1 - blocking_rate)),
        "utilisation": offered_load * (1 - blocking_rate) / chargers,
    }


def queue_study(folder: Path) -> sim.Study:
    energy = {"distribution": "exponential", "mean": KW * CHARGE_HOURS}
    designs = {name: {"chargers": [{"count": n, "kw": KW}], "waiting_spaces": SPACES} for name, n in CHARGERS.items()}
    study = {
        "name": "queue",
        "calendar": {"start": "2019-01-07", "days": 3, "warmup_days": 1, "step_minutes": 60},
        "sites": {"hub": {}},
        "demand": [{"kind": "poisson", "per_hour": PER_HOUR, "energy_kwh": energy}],
        "plans": {name: {"hub": design} for name, design in designs.items()},
        "campaign": {"replications": FIRST, "logs": "none"},
    }
    (folder / "queue.yaml").write_text(json.dumps(study))
    return sim.load_study(folder / "queue.yaml")


def simulated(study: sim.Study, plan: str, replications: range, workers: Workers) -> Iterator[pa.Table]:
    """Each replication's metrics, from the engine."""
    checked = check_study(study, Plugins())
    plans = {plan: complete(study, sim.Plan(sites=study.plans[plan]))}
    for batch in workers.run(Job(checked.inputs, checked.rules, plans, Purpose.VERDICT), replications):
        if batch.fault:
            raise sim.RunError(batch.fault)
        rows = batch.tables["metrics"]
        rows = rows.filter((pc.field("site") == "all") & pc.field("metric").isin(METRICS))
        yield from (rows[first : first + len(METRICS)] for first in range(0, len(rows), len(METRICS)))


def campaign(study: sim.Study, trial: Trial) -> sim.Verdict:
    """What a run of `study` reports when these are its replications."""
    tally = Tally()
    cap = study.campaign.max_replications
    total = study.campaign.replications
    while True:
        for rows in trial[tally.n : total]:
            tally.add(rows)
        if cap is None or reason_to_stop(study, tally, new_drivers=True):
            (verdict,) = verdicts(study, tally, new_drivers=True, confidence=reported_confidence(study)).values()
            return verdict
        total = min(2 * total, cap)


def stopping_rules(study: sim.Study, cap: int) -> dict[str, sim.Study]:
    """The study under each rule for when to stop, by the rule's name.

    Repeated looks do most harm with a target near the truth, or with a precision that is reached between two looks.
    """
    truth = exact(CHARGERS["tight"])["blocking_rate"]
    rules = {f"{n} replications": {"campaign.replications": n} for n in (FIRST, cap)}
    until = {"campaign.max_replications": cap}
    for factor in (1, 1.15, 1.3, 1.6):
        name = TARGET_AT_TRUTH if factor == 1 else f"Until decided; the target is {factor} times the truth"
        rules[name] = until | {"targets": {"blocking_rate": {"max": factor * truth}}}
    rules["Until blocking is known to 1.5 points"] = until | {"campaign.precision": {"blocking_rate": 0.015}}
    return {name: revise(study, settings) for name, settings in rules.items()}


def covered(intervals: Sequence[Estimate], truth: float) -> float:
    """The share of the intervals that hold the truth."""
    return float(np.mean([interval.low <= truth <= interval.high for interval in intervals]))


def paired_coverage(tight: Sequence[Trial], ample: Sequence[Trial]) -> list[float]:
    """For each metric, the share of the intervals of `tight` minus `ample` that hold the exact difference."""
    found: dict[str, list[Estimate]] = {name: [] for name in METRICS}
    for trials in zip(tight, ample, strict=True):
        tally = Tally()
        for both in zip(*trials, strict=True):
            tally.add(pa.concat_tables(both))
        for row in paired_differences(tally, 0.95).itertuples():
            if row.plan == "tight":
                found[row.metric].append(Estimate(row.mean, row.ci_low, row.ci_high, row.n))
    tight_truth = exact(CHARGERS["tight"])
    ample_truth = exact(CHARGERS["ample"])
    return [covered(found[name], tight_truth[name] - ample_truth[name]) for name in METRICS]


def _in_trials(replications: list[pa.Table], size: int) -> list[Trial]:
    return [replications[first : first + size] for first in range(0, len(replications), size)]


def _row(name: str, campaigns: list[sim.Verdict], truth: dict[str, float]) -> Row:
    mean_replications = float(np.mean([verdict["blocking_rate"].n for verdict in campaigns]))
    coverages = []
    for metric in METRICS:
        coverages.append(covered([verdict[metric] for verdict in campaigns], truth[metric]))
    return Row(name, mean_replications, coverages)


def _cells(row: Row) -> tuple[str, ...]:
    return row.campaign, f"{row.mean_replications:.0f}", *(f"{share:.2%}" for share in row.coverages)


def section(scratch: Path) -> str:
    study = queue_study(scratch)
    truth = exact(CHARGERS["tight"])
    with Workers() as workers:
        tight = list(simulated(study, "tight", range(TRIALS * CAP), workers))
        ample = list(simulated(study, "ample", range(TRIALS * FIRST), workers))
    ample_trials = _in_trials(ample, FIRST)

    by_rule = {}
    for name, rule in stopping_rules(study, CAP).items():
        by_rule[name] = [campaign(rule, trial) for trial in _in_trials(tight, CAP)]
    rows = [_row(name, campaigns, truth) for name, campaigns in by_rule.items()]
    paired = paired_coverage(_in_trials(tight[: TRIALS * FIRST], FIRST), ample_trials)
    rows.append(Row(f"Paired difference from {CHARGERS['ample']} chargers", FIRST, paired))
    cells = [_cells(row) for row in rows]

    shares = [share for row in rows for share in row.coverages]
    accepted = [share for share in shares if LOWEST <= share <= HIGHEST]
    outcomes_at_truth = [verdict.targets["all", "blocking_rate"] for verdict in by_rule[TARGET_AT_TRUTH]]
    wrongly_decided = np.mean([outcome in (PASS, FAIL) for outcome in outcomes_at_truth])
    rare_truth = exact(CHARGERS["ample"])["blocking_rate"]
    rare = [campaign(study, trial)["blocking_rate"] for trial in ample_trials]
    return f"""## Do the intervals cover the truth?

The engine simulates an M/M/c/K queue with assumed inputs: {CHARGERS["tight"]} chargers, {SPACES} waiting spaces,
{PER_HOUR} arrivals an hour and exponential charges of {60 * CHARGE_HOURS:.0f} minutes. Its exact blocking rate is
{truth["blocking_rate"]:.2%}, its mean wait {truth["mean_wait_minutes"]:.2f} minutes and its utilisation
{truth["utilisation"]:.1%}. A replication is two days after a day of warm-up. Each row is {TRIALS} independent
campaigns, and gives the share whose reported interval holds the exact value. The rows reuse the same replications.
Those that stop early look after {FIRST} replications and after each doubling, up to {CAP}.

{table(["Campaign", "Mean replications", "Blocking rate", "Mean wait", "Utilisation"], cells)}

The shares run from {min(shares):.2%} to {max(shares):.2%}. {len(accepted)} of {len(shares)} lie within
{LOWEST:.0%} to {HIGHEST:.0%}, and each has a standard error of {100 * math.sqrt(0.95 * 0.05 / TRIALS):.1f} points. With
the target at the truth itself, repeated looks end in `pass` or `fail` in {wrongly_decided:.2%} of campaigns.

Intervals of rare events are cautious by design. With {CHARGERS["ample"]} chargers the exact blocking rate is
{rare_truth:.3%}. {np.mean([found.mean == 0 for found in rare]):.0%} of the campaigns of {FIRST} replications turn
nobody away, and {covered(rare, rare_truth):.2%} of the intervals hold the exact value.
"""
