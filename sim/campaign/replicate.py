"""The work of a worker: a range of replications of every plan."""

import time
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from sim.assess.cash_flows import ROW, items_of
from sim.assess.catalogue import Metrics
from sim.campaign.faults import describe_fault
from sim.campaign.life_tables import uncertain_table, year_metrics_table
from sim.campaign.living import assess_year, live
from sim.campaign.simulators import check_agreement, simulator
from sim.draws.future import Future, busiest_year
from sim.draws.inputs import Inputs
from sim.draws.streams import Purpose
from sim.engine.build import Rules
from sim.runlog.tables import keyed_table, labelled, log_tables
from sim.study.campaign import COMPILED, SIMPY
from sim.study.errors import InputError, RunError
from sim.study.plan import Plan
from sim.study.study import Study
from sim.study.years import logged_year


@dataclass(frozen=True)
class Job:
    inputs: Inputs
    rules: Rules
    plans: dict[str, Plan]
    purpose: Purpose
    engine: str = SIMPY
    checked_replication: int | None = None  # the one that SimPy runs as well, when the twin runs them
    keeps_logs: bool = True  # those that the study asks for. Training keeps none.

    @cached_property
    def logged_year(self) -> int | None:
        return logged_year(self.inputs.study, self.plans.values())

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
            future = _future(job, replication)
            tables_by_plan = [_replicate(job, name, future, replication) for name in job.plans]
            if future.values:
                tables_by_plan.append({"uncertain": uncertain_table(future.values, replication)})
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


def _future(job: Job, replication: int) -> Future:
    try:
        return Future(job.inputs, job.purpose, replication)
    except InputError as error:  # the extremes of each number were checked, but not all that they lead to together
        raise RunError(f"replication {replication} drew from `uncertain` what cannot be run: {error}") from None


def _replicate(job: Job, name: str, future: Future, replication: int) -> dict[str, pa.Table]:
    try:
        return _tables(job, name, future, replication)
    except (Exception, SystemExit) as error:
        while type(error.__cause__) is type(error):  # SimPy raises a copy for each process that it passes
            error = error.__cause__  # type: ignore[assignment]
        stream = "training replication" if job.purpose == Purpose.TRAINING else "replication"
        where = f"plan {name!r}, {stream} {replication} of seed {job.inputs.study.campaign.seed}"
        raise RunError(f"{where}: {describe_fault(error)}") from error


def _tables(job: Job, name: str, future: Future, replication: int) -> dict[str, pa.Table]:
    study = job.inputs.study
    plan = job.plans[name]
    lived = live(future, job.rules, plan, simulator(job.engine), job.logged_year)
    if job.engine == COMPILED and replication == job.checked_replication:
        _check_the_twin(future, job.rules, plan)

    tables = {"metrics": metrics_table(lived.metrics, name, replication)}
    if lived.years:
        tables["year_metrics"] = year_metrics_table(lived.years, name, replication)
    if lived.cash_flows is not None:
        tables["cash_flows"] = _cash_flows_table(study, lived.cash_flows, name, replication)
    if job.purpose != Purpose.VERDICT or not job.keeps_logs:
        return tables
    if study.campaign.keeps_logs(replication):
        tables |= log_tables(lived.logs, job.inputs.timeline, name, replication)
    elif replication == 0:  # empty tables, so that readers still find the columns
        logged = log_tables(lived.logs, job.inputs.timeline, name, replication)
        tables |= {key: table.schema.empty_table() for key, table in logged.items()}
    return tables


def _check_the_twin(future: Future, rules: Rules, plan: Plan) -> None:
    """All that follows a simulation is shared, so one year shows whether the two agree."""
    year = busiest_year(future.inputs)
    twin, engine = (assess_year(future, rules, plan, simulator(each), year) for each in (COMPILED, SIMPY))
    check_agreement(twin.metrics, engine.metrics)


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


def _cash_flows_table(study: Study, flows: np.ndarray, plan: str, replication: int) -> pa.Table:
    """A row for each year."""
    without_minus_zero = flows + 0.0
    columns = {item: without_minus_zero[ROW[item]] for item in items_of(study)}
    columns["net"] = flows.sum(axis=0)
    columns["year"] = np.arange(flows.shape[1])
    return keyed_table("cash_flows", plan, replication, columns)
