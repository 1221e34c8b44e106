"""A plan played on training periods in this process, with the logs kept for the planner."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import pairwise

import numpy as np
import pyarrow as pa
from loky import cpu_count

from sim.assess.intervals import pooled
from sim.assess.metrics import counted_sessions
from sim.assess.service import service_metrics, was_lost
from sim.assess.tally import Tally
from sim.assess.verdict import CONFIDENCE, Verdict, verdicts
from sim.campaign.life_tables import year_metrics_table
from sim.campaign.living import live
from sim.campaign.replicate import metrics_table
from sim.campaign.simulators import simulator
from sim.draws.future import Future
from sim.draws.inputs import Inputs
from sim.engine.build import Rules
from sim.engine.logs import Columns, Logs
from sim.study.campaign import COMPILED
from sim.study.plan import Plan
from sim.study.years import logged_year

_BATCHES = 20  # assumed: enough to show the spread, and few enough for each to be long
MOST_THREADS = 4  # about half of a replication holds Python's lock, so more would only wait
_PLAN_NAME = "trial"


class Trial:
    """How a plan did on some training periods."""

    def __init__(self, inputs: Inputs, verdict: Verdict, logs: Sequence[Logs]) -> None:
        self.verdict = verdict
        self._inputs = inputs
        self._logs = logs

    def energy(self, site: str, column: str) -> np.ndarray:
        """A column of the energy log, with a row for each period and a value for each step."""
        row = self._site_number(site)
        return np.array([logs.energy[column][row] for logs in self._logs])

    def sessions(self, site: str, column: str) -> np.ndarray:
        """A column of the session log for the counted days of all periods. Times are minutes from a period's start."""
        by_period = [sessions[column] for sessions in self._sessions[self._site_number(site)]]
        values = np.concatenate(by_period)
        labels = self._logs[0].labels.get(column)
        return values if labels is None else np.array(labels)[values]

    def was_lost(self, site: str) -> np.ndarray:
        """For each row of `sessions`, whether `loss_rate` counts it."""
        return np.concatenate([was_lost(sessions) for sessions in self._sessions[self._site_number(site)]])

    def standard_errors(self, site: str) -> dict[str, float]:
        """The standard error of each metric of a site's drivers, such as `loss_rate`. One period is enough.

        This is the method of batch means: long runs of consecutive drivers are nearly independent of each other.
        """
        batches = [service_metrics(batch) for batch in self._batches(site)]
        errors = {}
        for name in batches[0]:
            if name in ("arrivals", "served"):  # batches of equal size say nothing about the spread of a count
                continue
            values, weights = np.array([batch[name] for batch in batches]).T
            _, batch_errors = pooled(values, weights)
            errors[name] = float(batch_errors.std(ddof=1)) / math.sqrt(len(batches))
        return errors

    def _batches(self, site: str) -> list[Columns]:
        batches = []
        per_period = math.ceil(_BATCHES / len(self._logs))
        for sessions in self._sessions[self._site_number(site)]:
            edges = np.linspace(0, len(sessions["arrival"]), per_period + 1).astype(int)
            for start, end in pairwise(edges):
                batches.append({name: values[start:end] for name, values in sessions.items()})
        return batches

    def _site_number(self, site: str) -> int:
        return list(self._inputs.study.sites).index(site)

    @cached_property
    def _sessions(self) -> list[list[Columns]]:
        """By site, then by period."""
        timeline = self._inputs.timeline
        sites = range(len(self._inputs.study.sites))
        return [[counted_sessions(timeline, logs, site, site + 1) for logs in self._logs] for site in sites]


def play(
    inputs: Inputs, rules: Rules, plan: Plan, futures: Sequence[Future], engine: str, year: int, keep_logs: bool
) -> Trial:
    """`plan` must be complete. Where years differ, the logs are of this `year`."""
    simulate = simulator(engine)
    shown_year = year if logged_year(inputs.study, [plan]) else None

    def replicate(number: int) -> tuple[dict[str, pa.Table], Logs | None]:
        lived = live(futures[number], rules, plan, simulate, shown_year)
        tables = {"metrics": metrics_table(lived.metrics, _PLAN_NAME, number)}
        if lived.years:
            tables["year_metrics"] = year_metrics_table(lived.years, _PLAN_NAME, number)
        return tables, lived.logs if keep_logs else None

    if engine == COMPILED and len(futures) > 1:  # the compiled loop lets other threads run
        with ThreadPoolExecutor(min(cpu_count(), MOST_THREADS)) as threads:
            results = list(threads.map(replicate, range(len(futures))))
    else:
        results = [replicate(number) for number in range(len(futures))]

    tally = Tally()
    for tables, _ in results:
        tally.add_tables(tables)
    verdict = verdicts(inputs.study, tally, inputs.has_new_drivers, CONFIDENCE)[_PLAN_NAME]
    return Trial(inputs, verdict, [logs for _, logs in results if logs is not None])
