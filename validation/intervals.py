"""How often the reported intervals hold the true value, on a queue whose answers are known."""

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import sim
from sim.assess.intervals import Estimate
from sim.assess.tally import Tally
from sim.assess.verdict import FAIL, PASS, paired_differences, reason_to_stop, reported_confidence, verdicts
from sim.campaign.checks import check_study
from sim.campaign.plugins import Plugins
from sim.campaign.replicate import Job
from sim.campaign.workers import Workers
from sim.draws.streams import Purpose
from sim.readers.study.load import revise
from sim.study.plan_check import complete
from tools.pages import table

TRIALS, FIRST, CAP = 400, 8, 64
PER_HOUR, CHARGE_HOURS, SPACES, KW = 4, 0.5, 2, 60
CHARGERS = {"tight": 3, "ample": 6}
METRICS = ("blocking_rate", "mean_wait_minutes", "utilisation")
LOWEST, HIGHEST = 0.93, 0.98
Trial = Sequence[pa.Table]  # the metrics of each of its replications


def exact(chargers: int) -> dict[str, float]:
    """The steady state of the M/M/c/K queue."""
    load, cars = PER_HOUR * CHARGE_HOURS, np.arange(chargers + SPACES + 1)
    chance = np.cumprod([1, *(load / np.minimum(cars[1:], chargers))])
    chance /= chance.sum()
    waiting = chance @ np.maximum(cars - chargers, 0)
    return {
        "blocking_rate": chance[-1],
        "mean_wait_minutes": 60 * waiting / (PER_HOUR * (1 - chance[-1])),
        "utilisation": load * (1 - chance[-1]) / chargers,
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
    checked, plans = check_study(study, Plugins()), {plan: complete(study, sim.Plan(sites=study.plans[plan]))}
    for batch in workers.run(Job(checked.inputs, checked.rules, plans, Purpose.VERDICT), replications):
        if batch.fault:
            raise sim.RunError(batch.fault)
        rows = batch.tables["metrics"]
        rows = rows.filter((pc.field("site") == "all") & pc.field("metric").isin(METRICS))
        yield from (rows[first : first + len(METRICS)] for first in range(0, len(rows), len(METRICS)))


def campaign(study: sim.Study, trial: Trial) -> sim.Verdict:
    """What a run of `study` reports when these are its replications."""
    tally, cap = Tally(), study.campaign.max_replications
    total = study.campaign.replications
    while True:
        for rows in trial[tally.n : total]:
            tally.add(rows)
        if cap is None or reason_to_stop(study, tally, new_drivers=True):
            return next(iter(verdicts(study, tally, True, reported_confidence(study)).values()))
        total = min(2 * total, cap)


def stopping_rules(study: sim.Study, cap: int) -> dict[str, sim.Study]:
    """Targets near the truth and a precision between two looks are where repeated looks do most harm."""
    truth = exact(CHARGERS["tight"])["blocking_rate"]
    rules = {f"{n} replications": {"campaign.replications": n} for n in (FIRST, cap)}
    until = {"campaign.max_replications": cap}
    for factor in (1, 1.15, 1.3, 1.6):
        words = f"{factor} times the truth" if factor > 1 else "the truth itself"
        rules[f"Until decided; the target is {words}"] = until | {"targets": {"blocking_rate": {"max": factor * truth}}}
    rules["Until blocking is known to 1.5 points"] = until | {"campaign.precision": {"blocking_rate": 0.015}}
    return {name: revise(study, settings) for name, settings in rules.items()}


def covered(intervals: Sequence[Estimate], truth: float) -> float:
    return float(np.mean([low <= truth <= high for _, low, high, _ in intervals]))


def paired_coverage(tight: Sequence[Trial], ample: Sequence[Trial]) -> list[float]:
    """Of `tight` minus `ample`, for each metric."""
    found: dict[str, list[Estimate]] = {name: [] for name in METRICS}
    for trials in zip(tight, ample, strict=True):
        tally = Tally()
        for both in zip(*trials, strict=True):
            tally.add(pa.concat_tables(both))
        for row in paired_differences(tally, 0.95).itertuples():
            if row.plan == "tight":
                found[row.metric].append(Estimate(row.mean, row.ci_low, row.ci_high, row.n))
    return [covered(found[name], exact(CHARGERS["tight"])[name] - exact(CHARGERS["ample"])[name]) for name in METRICS]


def _in_trials(replications: list[pa.Table], size: int) -> list[Trial]:
    return [replications[first : first + size] for first in range(0, len(replications), size)]


def section(scratch: Path) -> str:
    study, truth, rare_truth = queue_study(scratch), exact(CHARGERS["tight"]), exact(CHARGERS["ample"])["blocking_rate"]
    with Workers() as workers:
        tight = list(simulated(study, "tight", range(TRIALS * CAP), workers))
        ample = _in_trials(list(simulated(study, "ample", range(TRIALS * FIRST), workers)), FIRST)
    rows, wrongly_decided = [], 0.0
    for name, rule in stopping_rules(study, CAP).items():
        found = [campaign(rule, trial) for trial in _in_trials(tight, CAP)]
        mean_n = np.mean([verdict["blocking_rate"].n for verdict in found])
        rows.append((name, mean_n, *(covered([v[metric] for v in found], truth[metric]) for metric in METRICS)))
        if name.endswith("itself"):
            wrongly_decided = np.mean([v.targets["all", "blocking_rate"] in (PASS, FAIL) for v in found])
    paired = paired_coverage(_in_trials(tight[: TRIALS * FIRST], FIRST), ample)
    rows.append((f"Paired difference from {CHARGERS['ample']} chargers", FIRST, *paired))
    shares = [share for row in rows for share in row[2:]]
    outside = sum(not LOWEST <= share <= HIGHEST for share in shares)
    rare = [campaign(study, trial)["blocking_rate"] for trial in ample]
    cells = [(name, f"{n:.0f}", *(f"{share:.2%}" for share in rest)) for name, n, *rest in rows]
    return f"""## Do the intervals cover the truth?

The engine simulates an M/M/c/K queue with assumed inputs: {CHARGERS["tight"]} chargers, {SPACES} waiting spaces,
{PER_HOUR} arrivals an hour and exponential charges of {60 * CHARGE_HOURS:.0f} minutes. Its exact blocking rate is
{truth["blocking_rate"]:.2%}, its mean wait {truth["mean_wait_minutes"]:.2f} minutes and its utilisation
{truth["utilisation"]:.1%}. A replication is two days after a day of warm-up. Each row is {TRIALS} independent
campaigns, and gives the share whose reported interval holds the exact value. The rows reuse the same replications.
Those that stop early look after {FIRST} replications and after each doubling, up to {CAP}.

{table(["Campaign", "Mean replications", "Blocking rate", "Mean wait", "Utilisation"], cells)}

The shares run from {min(shares):.2%} to {max(shares):.2%}. {len(shares) - outside} of {len(shares)} lie within
{LOWEST:.0%} to {HIGHEST:.0%}, and each has a standard error of {100 * math.sqrt(0.95 * 0.05 / TRIALS):.1f} points. With
the target at the truth itself, repeated looks end in `pass` or `fail` in {wrongly_decided:.2%} of campaigns.

Intervals of rare events are cautious by design. With {CHARGERS["ample"]} chargers the exact blocking rate is
{rare_truth:.3%}. {np.mean([found.mean == 0 for found in rare]):.0%} of the campaigns of {FIRST} replications turn
nobody away, and {covered(rare, rare_truth):.2%} of the intervals hold the exact value.
"""
