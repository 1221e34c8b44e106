"""The work of a worker: a range of replications of every plan."""

import time
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from sim.assess.finance import ITEMS
from sim.assess.metrics import Assessment, assess
from sim.campaign.plugins import describe_fault
from sim.draws.draw import Draw
from sim.draws.inputs import Inputs
from sim.draws.streams import Purpose
from sim.engine.build import Rules
from sim.engine.simulate import simulate
from sim.runlog.tables import keyed_table, labelled, log_tables
from sim.study.errors import RunError
from sim.study.plan import Plan


@dataclass(frozen=True)
class Job:
    inputs: Inputs
    rules: Rules
    plans: dict[str, Plan]
    purpose: Purpose

    def keeps_logs(self, replication: int) -> bool:
        return self.purpose == Purpose.VERDICT and self.inputs.study.campaign.keeps_logs(replication)

    def __call__(self, replications: range) -> "Batch":
        return run_batch(self, replications)


@dataclass
class Batch:
    """The replications that were finished, and the fault that stopped the next one."""

    replications: int = 0
    tables: dict[str, pa.Table] = field(default_factory=dict)
    fault: str | None = None
    seconds: float = 0.0


def run_batch(job: Job, replications: range) -> Batch:
    batch, collected, started = Batch(), [], time.perf_counter()
    try:
        for replication in replications:
            draw = Draw(job.inputs, job.purpose, replication)
            collected += [_replicate(job, name, draw, replication) for name in job.plans]
            batch.replications += 1
    except RunError as error:
        batch.fault = str(error)
    for name in dict.fromkeys(name for tables in collected for name in tables):
        batch.tables[name] = pa.concat_tables([tables[name] for tables in collected if name in tables])
        if len(collected) > 1:
            batch.tables[name] = batch.tables[name].combine_chunks()
    batch.seconds = time.perf_counter() - started
    return batch


def _replicate(job: Job, name: str, draw: Draw, replication: int) -> dict[str, pa.Table]:
    try:
        return _tables(job, name, draw, replication)
    except (Exception, SystemExit) as error:
        while type(error.__cause__) is type(error):  # SimPy raises a copy for each process that it passes
            error = error.__cause__  # type: ignore[assignment]
        stream = "training replication" if job.purpose == Purpose.TRAINING else "replication"
        where = f"plan {name!r}, {stream} {replication} of seed {job.inputs.study.campaign.seed}"
        raise RunError(f"{where}: {describe_fault(error)}") from error


def _tables(job: Job, name: str, draw: Draw, replication: int) -> dict[str, pa.Table]:
    inputs, plan = job.inputs, job.plans[name]
    logs = simulate(inputs, job.rules, plan, draw)
    tables = _result_tables(assess(inputs, plan, draw, logs), name, replication)
    if job.keeps_logs(replication):
        tables |= log_tables(logs, inputs.timeline, name, replication)
    elif replication == 0 and job.purpose == Purpose.VERDICT:  # empty tables, so that readers still find the columns
        logged = log_tables(logs, inputs.timeline, name, replication)
        tables |= {key: table.schema.empty_table() for key, table in logged.items()}
    return tables


def _result_tables(assessment: Assessment, plan: str, replication: int) -> dict[str, pa.Table]:
    by_site = assessment.metrics
    names = [name for metrics in by_site.values() for name in metrics]
    values = np.array([value for metrics in by_site.values() for value in metrics.values()], dtype=float)
    columns = {
        "site": labelled(np.repeat(np.arange(len(by_site)), [len(m) for m in by_site.values()]), list(by_site)),
        "metric": labelled(np.arange(len(names)), names),
        "value": values[:, 0],
        "weight": values[:, 1],
    }
    tables = {"metrics": keyed_table("metrics", plan, replication, columns)}
    if (flows := assessment.cash_flows) is not None:
        cash = dict(zip(ITEMS, flows + 0.0, strict=True)) | {
            "net": flows.sum(axis=0),
            "year": np.arange(flows.shape[1]),
        }
        tables["cash_flows"] = keyed_table("cash_flows", plan, replication, cash)
    return tables
