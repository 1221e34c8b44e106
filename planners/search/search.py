"""One search from start to finish: who judges, for how long, and what the user is told."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.config import Config

from planners.search.judges import EngineJudge, Judge, KernelJudge, Score, broken, kernel_can_approximate, kernel_lacks
from planners.search.period import Period
from planners.search.space import Space
from planners.search.stages import Fitness, best_of, climb, explore, first_points, refine, scan_batteries
from sim import NoFeasiblePlan, Problem, Proposal

Config.warnings["not_compiled"] = False  # it would print into the command's output

MOST_VARIABLES = 16  # the engine tries too few designs to find its way among more
_ROUGH_EVENTS = 20_000  # the rough kernel takes as many periods as make the work of this many arrivals
_KERNEL_DESIGNS = 100  # most that refining tries
_ENGINE_DESIGNS = 30  # least that it may try
_ENGINE_WORK = 3_000_000  # arrivals and steps that refining may spend in the engine


class Search:
    def __init__(self, problem: Problem, options: Any) -> None:
        if problem.study.costs is None:
            raise NoFeasiblePlan("it looks for the highest NPV, so the study needs `costs`")
        self.problem, self.options = problem, options
        self.space = space = Space(problem, options.min_charger_kw, options.max_charger_kw, options.budget)
        if len(space.variables) > MOST_VARIABLES:
            cause = f"{len(space.variables)} things to size, and it can search {MOST_VARIABLES}"
            raise NoFeasiblePlan(f"the study's {len(problem.study.sites)} sites have {cause}; use another planner")
        cheapest = space.capex(space.plan(space.low))
        if options.budget is not None and cheapest > options.budget:
            raise NoFeasiblePlan(f"the smallest design costs {cheapest:,.0f}, which is over the budget", "budget")
        self.lacks = kernel_lacks(space)
        self.rough, self.exact = self._judges()
        self.best, self.details = space.low, dict[str, float]()

    def _judges(self) -> tuple[Judge, Judge]:
        problem, space = self.problem, self.space
        engine = EngineJudge(space, len(problem.draws))
        if not kernel_can_approximate(problem.study):
            return EngineJudge(space, 1), engine
        periods = [Period(problem, draw) for draw in problem.draws]
        few = math.ceil(_ROUGH_EVENTS / (len(periods[0].drivers) + problem.timeline.steps / 4))
        return KernelJudge(space, periods[:few]), engine if self.lacks else KernelJudge(space, periods)

    def run(self, algorithm: Callable[[np.ndarray, np.ndarray, np.random.Generator], Any]) -> Proposal:
        if not self.space.variables:
            return self._refine()
        options, seed, fast = self.options, self.problem.study.campaign.seed, isinstance(self.rough, KernelJudge)
        population, generations = (40, 25) if fast else (12, 8)
        fitness = Fitness(self.rough, self.exact)
        rng = np.random.default_rng([seed, 1])  # pymoo's own stream has the bare seed
        first = first_points(fitness, options.population or population, rng)
        explore(algorithm(first, self.space.whole, rng), fitness, options.generations or generations, seed)
        explored = fitness.finalists()[0]
        self.details = {"npv_after_exploring": self.exact([explored])[0].npv}
        if fast:
            climb(fitness)
        self.best = best_of(self.exact, [explored, *fitness.finalists()])
        return self._refine()

    def try_again(self) -> Proposal:
        """The last proposal missed a target in the engine, so the engine takes over from where the search ended."""
        if isinstance(self.exact, KernelJudge):
            self.exact = EngineJudge(self.space, self.exact.periods)
        return self._refine()

    def _refine(self) -> Proposal:
        fast = isinstance(self.exact, KernelJudge)
        sizes, step, designs = (26, 0.02, _KERNEL_DESIGNS) if fast else (5, 0.1, self._engine_designs())
        self.best = refine(self.exact, scan_batteries(self.exact, self.best, sizes), step, designs)
        (score,) = self.exact([self.best])
        if broken(score.excess):
            raise self._failure(score)
        details = self.details | {"designs_explored": self.rough.simulated, "designs_refined": self.exact.simulated}
        return Proposal(self.space.plan(self.best), score.means, notes=self._notes(score), details=details)

    def _engine_designs(self) -> int:
        problem, study = self.problem, self.problem.study
        arrivals = len(problem.draws[0].arrivals) + (2 * study.fleet.size * study.calendar.days if study.fleet else 0)
        work = self.exact.periods * (arrivals + problem.timeline.steps * len(study.sites))
        return min(max(_ENGINE_WORK // work, _ENGINE_DESIGNS), _KERNEL_DESIGNS)

    def _missed(self, excess: np.ndarray) -> list[str]:
        return list(dict.fromkeys(bound.metric for bound, by in zip(self.exact.bounds, excess, strict=False) if by > 0))

    def _failure(self, score: Score) -> NoFeasiblePlan:
        targets, budget = self.problem.study.targets, self.options.budget
        misses = " and ".join(
            f"{name} {score.means[name]:.4g} (target: {targets[name]})" for name in self._missed(score.excess)
        )
        tight = budget is not None and self.space.capex(self.space.plan(self.best)) > 0.9 * budget
        within = "the budget" if tight else "the sites' room and grid"
        cause = f"none of the designs that it tried within {within} meets the targets; the nearest has {misses}"
        return NoFeasiblePlan(cause, "budget" if tight else None)

    def _notes(self, score: Score) -> list[str]:
        notes = []
        if isinstance(self.exact, EngineJudge):
            why = f"The fast kernel lacks {', '.join(self.lacks)}"
            why = why if self.lacks else "The fast kernel's design missed a target in the engine"
            guided = isinstance(self.rough, KernelJudge)
            count = self.exact.simulated if guided else len(self.rough.scores.keys() | self.exact.scores.keys())
            start = ", starting from the kernel's best" if guided else ""
            notes.append(f"{why}, so the search fell back on the engine. It tried only {count} designs there{start}.")
        if missed := self._missed(score.safe_excess):
            notes.append(f"It found no design with a safe margin on {', '.join(missed)}, so the verdict may not pass.")
        for variable in self.space.at_guessed_limits(self.best):
            what = f"{variable.name} at {variable.site} is at the top of its default range, {variable.high:g}"
            notes.append(f"{what}; set {variable.limited_by} to what is really possible.")
        if score.npv < 0 and any(site.tariff for site in self.problem.study.sites.values()):
            notes.append("Even the best design that it found has a negative NPV.")
        return notes
