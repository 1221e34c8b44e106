"""The work of a worker: a range of replications of every plan."""

import time
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from sim.assess.catalogue import Metrics
from sim.assess.finance import ITEMS
from sim.assess.metrics import assess
from sim.campaign.faults import describe_fault
from sim.campaign.simulators import check_agreement, simulator
from sim.campaign.what_stands import finances_of_keeping
from sim.draws.draw import Draw
from sim.draws.inputs import Inputs
from sim.draws.streams import Purpose
from sim.engine.build import Rules
from sim.runlog.tables import keyed_table, labelled, log_tables
from sim.study.campaign import COMPILED, SIMPY
from sim.study.errors import RunError
from sim.study.plan import Plan


@dataclass(frozen=True)
class Job:
    inputs: Inputs
    rules: Rules
    plans: dict[str, Plan]
    purpose: Purpose
    engine: str = SIMPY
    checked_replication: int | None = None  # the one that SimPy runs as well, when the twin runs them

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
    started = time.perf_counter()
    batch = Batch()
    parts: dict[str, list[pa.Table]] = {}
    try:
        for replication in replications:
            draw = Draw(job.inputs, job.purpose, replication)
            tables_by_plan = [_replicate(job, name, draw, replication) for name in job.plans]
            for tables in tables_by_plan:  # only now, so that a fault leaves no half of a replication
                for name, table in tables.items():
                    parts.setdefault(name, []).append(table)
            batch.replications += 1
    except RunError as error:
        batch.fault = str(error)
    for name, pieces in parts.items():
        batch.tables[name] = pieces[0] if len(pieces) == 1 else pa.concat_tables(pieces).combine_chunks()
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
    inputs = job.inputs
    plan = job.plans[name]
    simulate = simulator(job.engine)
    logs = simulate(inputs, job.rules, plan, draw)
    kept = finances_of_keeping(inputs, job.rules, draw, simulate)
    assessment = assess(inputs, plan, draw, logs, kept)
    if job.engine == COMPILED and replication == job.checked_replication:
        engine_logs = simulator(SIMPY)(inputs, job.rules, plan, draw)
        check_agreement(assessment.metrics, assess(inputs, plan, draw, engine_logs, kept).metrics)

    tables = {"metrics": metrics_table(assessment.metrics, name, replication)}
    if assessment.cash_flows is not None:
        tables["cash_flows"] = _cash_flows_table(assessment.cash_flows, name, replication)
    if job.keeps_logs(replication):
        tables |= log_tables(logs, inputs.timeline, name, replication)
    elif replication == 0 and job.purpose == Purpose.VERDICT:  # empty tables, so that readers still find the columns
        logged = log_tables(logs, inputs.timeline, name, replication)
        tables |= {key: table.schema.empty_table() for key, table in logged.items()}
    return tables


def metrics_table(by_site: dict[str, Metrics], plan: str, replication: int) -> pa.Table:
    """A row for each site and metric."""
    counts = [len(metrics) for metrics in by_site.values()]
    names = [name for metrics in by_site.values() for name in metrics]
    values = np.array([value for metrics in by_site.values() for value in metrics.values()], dtype=float)
    columns = {
        "site": labelled(np.repeat(np.arange(len(by_site)), counts), list(by_site)),
        "metric": labelled(np.arange(len(names)), names),
        "value": values[:, 0],
        "weight": values[:, 1],
    }
    return keyed_table("metrics", plan, replication, columns)


def _cash_flows_table(flows: np.ndarray, plan: str, replication: int) -> pa.Table:
    """A row for each year."""
    without_minus_zero = flows + 0.0
    columns = dict(zip(ITEMS, without_minus_zero, strict=True))
    columns["net"] = flows.sum(axis=0)
    columns["year"] = np.arange(flows.shape[1])
    return keyed_table("cash_flows", plan, replication, columns)
