"""When to build what: the best way up a ladder of designs, by dynamic programming over the years.

    maximise    each year's running cash on its rung, less all that follows from each stage's purchases
    subject to  the rung of each year keeps that year's targets, with their margin
                a later rung has all that an earlier one has

Money is counted as if losses lowered tax at once, and sites that are simulated apart each meet a target on their own.
So the plan that comes out is judged like any other.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim.assess.cash_flows import Year, running_cash, site_finances
from sim.assess.finance import npv, present_value
from sim.campaign.planner_options import PlannerOptions
from sim.campaign.refine.ladder import Ladder
from sim.campaign.refine.lever import Kind, Point
from sim.campaign.refine.marks import MISS_PRICE
from sim.campaign.refine.parts import Part
from sim.campaign.refine.rungs import Path, Rungs
from sim.campaign.refine.task import Task, set_task
from sim.campaign.refine.work import OutOfWork
from sim.draws.future import median_future
from sim.draws.inputs import Inputs
from sim.engine.build import Rules
from sim.study.costs import Costs
from sim.study.plan import Design, Plan
from sim.study.plan_check import breaches
from sim.study.stages import plan_in_year, stage_years, staged

_LEAST_GAIN_OF_A_STAGE = 0.001  # assumed: of the investment, so that no stage is there for rounding's sake
_MOST_CHECKS = 6  # assumed
_WORK_SHARE = 0.6  # assumed: the most of refinement's work that staging a proposal may take


def stage_proposal(inputs: Inputs, rules: Rules, options: PlannerOptions, plan: Plan) -> Plan:
    """`plan` must be complete. It stays as it is if its stages would break the budget."""
    task = set_task(inputs, rules, options, plan)
    timed = best_timing(task, _WORK_SHARE * task.simulations.work.allowed)
    limits = replace(task, proposal=timed).judge().limits
    return timed if limits.capex(limits.levers.start) <= task.budget else plan


def best_timing(task: Task, work_allowed: float) -> Plan:
    """Of the task's proposal. The sites that the work does not reach stay as they are."""
    study = task.inputs.study
    if study.costs is None or study.years == 1:
        return task.proposal
    designs = dict(task.proposal.sites)
    timing = _Timing(task)
    work = task.simulations.work
    with suppress(OutOfWork), work.until(work.done + work_allowed):
        for part in task.simulations.parts:
            for better in timing.ever_better_designs(part):
                designs |= better
    return task.proposal.model_copy(update={"sites": designs})


class _Way(NamedTuple):
    worth: float
    path: Path


class _Timing:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.study = median_future(task.inputs).study
        self.costs = (self.study.costs or Costs()).model_copy(update={"tax_losses": "offset"})
        judge = replace(task, proposal=task.final).judge()
        self.levers = judge.levers
        self.limits = judge.limits
        years = (1, *stage_years(task.proposal))
        self.stages = [self.levers.point_of(plan_in_year(task.proposal, year)) for year in years]
        self.money = max(self.limits.capex(self.stages[-1]), self.limits.usual_capex, 1.0)

    def ever_better_designs(self, part: Part) -> Iterator[dict[str, Design]]:
        """The best way up is found again after each thing that is learnt of the rungs, until it stays the same."""
        ladder = Ladder(self.levers, self.limits, part.sites, self.stages)
        rungs = Rungs(self.task, part, self.costs)
        checked: list[Path] = []
        while len(ladder.rungs) > 1 and len(checked) < _MOST_CHECKS:
            rungs.add([self.levers.plan(rung) for rung in ladder.rungs[len(rungs) :]])
            path = self._best_path(part, ladder.rungs, rungs.cash - MISS_PRICE * self.money * rungs.misses)
            designs = self._designs(part, ladder.rungs, path)
            yield designs
            if ladder.fill_in_around(ladder.rungs[rung] for rung in path.values()):
                continue
            if path in checked or not self.task.bounds:
                return
            rungs.check(path, self.task.final.model_copy(update={"sites": self.task.final.sites | designs}))
            checked.append(path)

    def _designs(self, part: Part, rungs: Sequence[Point], path: Path) -> dict[str, Design]:
        return {
            site: staged({year: self.levers.design(rungs[rung], site) for year, rung in path.items()})
            for site in part.sites
        }

    def _best_path(self, part: Part, rungs: Sequence[Point], worths: np.ndarray) -> Path:
        """`worths` has a row for each rung and a column for each year."""
        numbers = range(len(rungs))
        owning = [self._worth_of_owning(self._designs(part, rungs, {1: rung})) for rung in numbers]
        ways = [_Way(owning[rung] + worths[rung, 0], {1: rung}) for rung in numbers]
        below = [
            [low for low in numbers if low != high and self._grows_into(rungs[low], rungs[high])] for high in numbers
        ]
        for year in range(2, self.study.years + 1):
            before = list(ways)
            for high in numbers:
                for low in below[high]:
                    designs = self._designs(part, rungs, {1: low, year: high})
                    step = self._worth_of_owning(designs) - owning[low] - _LEAST_GAIN_OF_A_STAGE * self.money
                    if before[low].worth + step > ways[high].worth and self._is_in_time(designs):
                        ways[high] = _Way(before[low].worth + step, {**before[low].path, year: high})
                ways[high] = ways[high]._replace(worth=ways[high].worth + worths[high, year - 1])
        return max(ways, key=lambda way: way.worth).path

    def _grows_into(self, low: Point, high: Point) -> bool:
        pairs = zip(self.levers.all, low, high, strict=True)
        return all(
            a == b if lever.kind == Kind.POLICY or lever.key == "charger_kw" else a <= b for lever, a, b in pairs
        )

    def _is_in_time(self, designs: dict[str, Design]) -> bool:
        """A connection has a lead time."""
        return not any(breaches(self.study, Plan.model_construct(sites=designs, schedule=None)))

    def _worth_of_owning(self, designs: dict[str, Design]) -> float:
        """Without the running costs, which the simulated years have."""
        costs = self.costs
        worth = 0.0
        for name, design in designs.items():
            flows = site_finances(costs, self.study.sites[name], design, [Year()] * costs.years).flows
            running = (1 - costs.tax_rate) * present_value(running_cash(flows), costs.discount_rate)
            worth += npv(flows.sum(axis=0), costs.discount_rate) - running
        return worth
