"""What each rung of a ladder earns in each year, and whether it keeps that year's targets."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sim.campaign.planner_options import WORST_TENTH
from sim.campaign.refine.marks import Calibration
from sim.campaign.refine.parts import STRESSED_CUT_OFF, Part
from sim.campaign.refine.periods import calibration_count, check_count
from sim.campaign.refine.simulations import Played, mean_of, series
from sim.campaign.refine.task import Task
from sim.study.campaign import cuts_off_load
from sim.study.costs import Costs
from sim.study.plan import Plan
from sim.study.study import ALL_SITES

Path = Mapping[int, int]  # the number of the rung from each stage's year on


class Rungs:
    """Each is simulated on a few periods, as if it stood all its life. Checks of whole plans then correct them."""

    def __init__(self, task: Task, part: Part, costs: Costs) -> None:
        self._task = task
        self._part = part
        self._costs = costs
        self._years = range(1, costs.years + 1)
        here = [bound for bound in task.bounds if bound.place in (ALL_SITES, *part.sites)]
        self._bounds = [bound for bound in here if bound.year]
        self._bounds += [replace(bound, year=year) for bound in here if not bound.has_margin for year in self._years]
        self._check_periods = check_count(task.inputs, task.simulations, task.proposal)
        self._calibration = Calibration()
        self._cash: list[list[float]] = []  # by rung and year, like the next
        self._cut_offs: list[list[float]] = []
        self._rough: list[np.ndarray] = []  # by rung and bound, like the next
        self._checked: dict[tuple[int, int], float] = {}

    def __len__(self) -> int:
        return len(self._cash)

    def add(self, plans: list[Plan]) -> None:
        for played in self._play(plans, calibration_count(self._check_periods)):
            self._cash.append(self._cash_by_year(played))
            self._cut_offs.append([self._sites_cut_off(played, year) for year in self._years])
            self._rough.append(self._excess(played))

    def check(self, path: Path, plan: Plan) -> None:
        """Simulate the plan that this path stands for on many periods."""
        (played,) = self._play([plan], self._check_periods)
        excess = self._excess(played)
        rungs = [path[max(year for year in path if year <= (bound.year or 1))] for bound in self._bounds]
        self._checked |= {(rung, place): excess[place] for place, rung in enumerate(rungs)}
        rough = np.array([self._rough[rung][place] for place, rung in enumerate(rungs)])
        self._calibration = Calibration.through(rough, excess, [bound.is_a_shortfall for bound in self._bounds])

    @property
    def cash(self) -> np.ndarray:
        """At present value, after tax and the planner's penalties. A row for each rung, and a column for each year."""
        return np.array(self._cash)

    @property
    def misses(self) -> np.ndarray:
        """The total excess over the bounds, likewise."""
        excess = self._calibration.slope * np.array(self._rough) + self._calibration.shift
        for key, checked in self._checked.items():
            excess[key] = checked
        misses = np.array(self._cut_offs)
        for place, bound in enumerate(self._bounds):
            misses[:, (bound.year or 1) - 1] += np.maximum(excess[:, place], 0)
        return misses

    def _play(self, plans: list[Plan], periods: int) -> list[list[Played]]:
        simulations = self._task.simulations
        number = simulations.parts.index(self._part)
        return [[played[number]] for played in simulations.play(plans, range(periods))]

    def _excess(self, played: list[Played]) -> np.ndarray:
        inputs = self._task.inputs
        ends = (bound.unlucky_end(inputs, *series(played, bound.figure), self._check_periods) for bound in self._bounds)
        return np.array([bound.excess(end) for bound, end in zip(self._bounds, ends, strict=True)])

    def _sites_cut_off(self, played: list[Played], year: int) -> float:
        return float(sum(cuts_off_load(mean_of(played, (site, STRESSED_CUT_OFF, year))) for site in self._part.sites))

    def _cash_by_year(self, played: list[Played]) -> list[float]:
        costs = self._costs
        options = self._task.options
        npv, _ = series(played, (ALL_SITES, "npv"))
        counted = np.argsort(npv)[: math.ceil(len(npv) / 10)] if options.aim == WORST_TENTH else slice(None)
        by_year = []
        for year in self._years:
            running, _ = series(played, (ALL_SITES, "yearly_cash_flow", year))
            queued_hours = mean_of(played, (ALL_SITES, "queued_hours", year))
            lost_drivers = mean_of(played, (ALL_SITES, "lost_drivers", year))
            penalty = options.penalty(queued_hours, lost_drivers) / self._task.inputs.timeline.years
            cash = (1 - costs.tax_rate) * float(running[counted].mean()) - penalty
            by_year.append(cash / (1 + costs.discount_rate) ** year)
        return by_year
