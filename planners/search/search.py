"""One search from start to finish: who judges, for how long, and what the user is told."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pymoo.config import Config
from pymoo.core.algorithm import Algorithm

from planners.search.judge import Bound, Judge, Score, is_quick, violation
from planners.search.options import SearchOptions
from planners.search.space import Space
from planners.search.stages import Fitness, climb, explore, first_points, refine, scan_batteries
from sim import NoFeasiblePlan, Problem, Proposal, Verdict

Config.warnings["not_compiled"] = False  # it would print into the command's output

MakeAlgorithm = Callable[[np.ndarray, np.ndarray, np.random.Generator], Algorithm]


class Effort(NamedTuple):
    population: int
    generations: int
    battery_sizes: int  # that the scan tries
    first_step: float  # of refining, as a share of each range


# All of these are assumed. Effort is counted in designs and not in seconds, so that every machine finds the same plan.
_LARGE_EFFORT = Effort(population=40, generations=25, battery_sizes=26, first_step=0.02)
_SMALL_EFFORT = Effort(population=12, generations=8, battery_sizes=5, first_step=0.1)
MOST_VARIABLES = 16  # a search tries too few designs to find its way among more
_ROUGH_ARRIVALS = 20_000  # exploring takes as many periods as come nearest to the work of this many arrivals
_STEPS_PER_ARRIVAL = 4  # the twin spends as long on this many steps as on one arrival
_MOST_REFINED_DESIGNS = 100
_LEAST_REFINED_DESIGNS = 30
_SLOW_REFINING_EVENTS = 3_000_000  # arrivals and steps that refining may spend on a problem that is not quick
_TIGHT_BUDGET_SHARE = 0.9  # a design that spends more of the budget was probably held back by it


class Search:
    def __init__(self, problem: Problem, options: SearchOptions) -> None:
        self.problem = problem
        self.options = options
        self.space = Space(problem, options)
        self._check_space()
        simplified = problem.simplified()
        self.rough = Judge(simplified, self.space, _rough_periods(simplified))
        self.exact = Judge(problem, self.space, len(problem.draws))
        self.best = self.space.low
        self.details: dict[str, float] = {}

    def _check_space(self) -> None:
        space = self.space
        if len(space.variables) > MOST_VARIABLES:
            cause = f"{len(space.variables)} things to size, and it can search {MOST_VARIABLES}"
            raise NoFeasiblePlan(f"the study's {len(self.problem.study.sites)} sites have {cause}; use another planner")
        smallest = space.plan(space.low)
        if space.overspend(smallest) > 0:
            cause = f"the smallest design costs {space.capex(smallest):,.0f}, which is over the budget"
            raise NoFeasiblePlan(cause, "budget")

    def run(self, make_algorithm: MakeAlgorithm) -> Proposal:
        if self.space.variables:
            fitness = Fitness(self.rough, self.exact)
            self._explore(fitness, make_algorithm)
            explored = fitness.best()
            self.details["npv_after_exploring"] = self.exact.score(explored).npv
            if is_quick(self.rough.problem):
                climb(fitness)
            self.best = self.exact.best_of([explored, *fitness.finalists()])
        return self._refine()

    def try_again(self) -> Proposal:
        """A later round refines on from where the last one ended."""
        return self._refine()

    def _explore(self, fitness: Fitness, make_algorithm: MakeAlgorithm) -> None:
        effort = _effort(self.rough.problem)
        population = self.options.population or effort.population
        generations = self.options.generations or effort.generations
        seed = self.problem.study.campaign.seed
        rng = np.random.default_rng([seed, 1])  # pymoo's own stream has the bare seed
        algorithm = make_algorithm(first_points(fitness, population, rng), self.space.is_whole, rng)
        explore(algorithm, fitness, generations, seed)

    def _refine(self) -> Proposal:
        effort = _effort(self.problem)
        self.best = scan_batteries(self.exact, self.best, effort.battery_sizes)
        self.best = refine(self.exact, self.best, effort.first_step, _refined_designs(self.problem))
        score = self.exact.score(self.best)
        if violation(score.excess):
            raise self._failure(score)
        self.details["designs_explored"] = self.rough.designs_simulated
        self.details["designs_refined"] = self.exact.designs_simulated
        return Proposal(self.space.plan(self.best), score.means, notes=self._notes(score), details=dict(self.details))

    def _missed_metrics(self, excess: np.ndarray) -> list[str]:
        missed = [bound.metric for bound, share in zip(self.exact.bounds, excess, strict=True) if share > 0]
        return list(dict.fromkeys(missed))

    def _failure(self, score: Score) -> NoFeasiblePlan:
        verdict = self.problem.estimate(self.space.plan(self.best))
        missed = [bound for bound, share in zip(self.exact.bounds, score.excess, strict=True) if share > 0]
        misses = [self._describe_miss(bound, verdict) for bound in missed]
        budget = self.options.budget
        capex = self.space.capex(self.space.plan(self.best))
        budget_is_tight = budget is not None and capex > _TIGHT_BUDGET_SHARE * budget
        limits = "the budget" if budget_is_tight else "the sites' room and grid"
        cause = f"none of the designs that it tried within {limits} meets the targets"
        return NoFeasiblePlan(f"{cause}; the nearest has {' and '.join(misses)}", "budget" if budget_is_tight else None)

    def _describe_miss(self, bound: Bound, verdict: Verdict) -> str:
        """At the site where it is worst."""
        means = {site: verdict.estimates[site, name].mean for site, name in verdict.targets if name == bound.metric}
        site = max(means, key=lambda site: bound.excess(means[site]))
        place = "" if site == "all" else f" at {site}"
        return f"{bound.metric} {means[site]:.4g}{place} (target: {bound.target})"

    def _notes(self, score: Score) -> list[str]:
        notes = []
        if not is_quick(self.problem):
            notes.append(self._small_effort_note())
        if missed := self._missed_metrics(score.safe_excess):
            notes.append(f"It found no design with a safe margin on {', '.join(missed)}, so the verdict may not pass.")
        for variable in self.space.at_guessed_limits(self.best):
            what = f"{variable.name} at {variable.site} is at the top of its default range, {variable.high:g}"
            notes.append(f"{what}; set {variable.missing_limit} to what is really possible.")
        if score.npv < 0 and any(site.tariff for site in self.problem.study.sites.values()):
            notes.append("Even the best design that it found has a negative NPV.")
        return notes

    def _small_effort_note(self) -> str:
        """The run adds a note of its own on what the twin lacks."""
        slow_part = "the engine" if self.problem.twin_lacks else "the network's power flow"
        tried = f"only {self.exact.designs_simulated} designs in full"
        explored = f"{self.rough.designs_simulated} in a rougher simulation"
        return f"Each design needs {slow_part}, which is slow, so it tried {tried}, after {explored}."


def _effort(problem: Problem) -> Effort:
    return _LARGE_EFFORT if is_quick(problem) else _SMALL_EFFORT


def _rough_periods(problem: Problem) -> int:
    """One long period ranks designs well enough, since all meet the same drivers. Short ones are taken together."""
    if not is_quick(problem):
        return 1
    work_in_arrivals = problem.expected_visits + _steps_per_period(problem) / _STEPS_PER_ARRIVAL
    periods = round(_ROUGH_ARRIVALS / work_in_arrivals)
    return min(max(periods, 1), len(problem.draws))


def _refined_designs(problem: Problem) -> int:
    """The most that the compass search may try."""
    if is_quick(problem):
        return _MOST_REFINED_DESIGNS
    events_per_design = len(problem.draws) * (problem.expected_visits + _steps_per_period(problem))
    designs = int(_SLOW_REFINING_EVENTS / events_per_design)
    return min(max(designs, _LEAST_REFINED_DESIGNS), _MOST_REFINED_DESIGNS)


def _steps_per_period(problem: Problem) -> int:
    return problem.timeline.steps * len(problem.study.sites)
