"""One search from start to finish: who judges, for how long, and what the user is told."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from pymoo.config import Config
from pymoo.core.algorithm import Algorithm

from planners.search.exploring import Fitness, explore, first_points
from planners.search.judge import Bound, Judge, Score, is_quick, violation
from planners.search.options import SearchOptions
from planners.search.space import Space
from sim import NoFeasiblePlan, Plan, Problem, Proposal, Verdict

Config.warnings["not_compiled"] = False  # it would print into the command's output

MakeAlgorithm = Callable[[np.ndarray, np.ndarray, np.random.Generator], Algorithm]


class Effort(NamedTuple):
    population: int
    generations: int


# All of these are assumed. Effort is counted in designs and not in seconds, so that every machine finds the same plan.
_UNREFINED_EFFORT = Effort(population=40, generations=25)
_REFINED_EFFORT = Effort(population=24, generations=12)  # refinement needs only a start near the best design
_SLOW_EFFORT = Effort(population=12, generations=8)
MOST_VARIABLES = 16  # a search tries too few designs to find its way among more
_ROUGH_ARRIVALS = 20_000  # exploring takes as many periods as come nearest to the work of this many arrivals
_STEPS_PER_ARRIVAL = 4  # the twin spends as long on this many steps as on one arrival
_TIGHT_BUDGET_SHARE = 0.9  # a design that spends more of the budget was probably held back by it


class Search:
    def __init__(self, problem: Problem, options: SearchOptions, is_refined: bool) -> None:
        """`is_refined` says whether the run will refine the proposal."""
        self.problem = problem
        self.options = options
        self.is_refined = is_refined
        self.space = Space(problem, options)
        self._check_space()
        simplified = problem.simplified()
        self.rough = Judge(simplified, self.space, _rough_periods(simplified))
        self.exact = Judge(problem, self.space, len(problem.draws))

    def _check_space(self) -> None:
        space = self.space
        if len(space.variables) > MOST_VARIABLES:
            cause = f"{len(space.variables)} things to size, and it can search {MOST_VARIABLES}"
            raise NoFeasiblePlan(f"the study's {len(self.problem.study.sites)} sites have {cause}; use another planner")
        smallest = space.plan(space.low)
        if space.overspend(smallest) > 0:
            cause = f"the smallest design costs {space.capex(smallest):,.0f}, which is over the budget"
            raise NoFeasiblePlan(cause, "budget", nearest=smallest)

    def run(self, make_algorithm: MakeAlgorithm) -> Proposal:
        self.exact.score_all(self._finalists(make_algorithm) if self.space.variables else [self.space.low])
        best = self.exact.best()
        score = self.exact.score(best)
        plan = self.space.plan(best)
        if score.breach:
            raise self._nothing_allowed(plan)
        if violation(score.excess):
            raise self._targets_missed(plan, score)
        notes = [*self._range_notes(best), *([] if self.is_refined else self._final_notes(score))]
        details = {"npv_after_exploring": score.npv, "designs_explored": self.rough.designs_simulated}
        return Proposal(plan, score.means, notes=notes, details=details)

    def _finalists(self, make_algorithm: MakeAlgorithm) -> list[np.ndarray]:
        fitness = Fitness(self.rough, self.exact)
        effort = self._default_effort()
        population = self.options.population or effort.population
        generations = self.options.generations or effort.generations
        seed = self.problem.study.campaign.seed
        rng = np.random.default_rng([seed, 1])  # pymoo's own stream has the bare seed
        algorithm = make_algorithm(first_points(fitness, population, rng), self.space.is_whole, rng)
        explore(algorithm, fitness, generations, seed)
        return fitness.finalists()

    def _default_effort(self) -> Effort:
        if not is_quick(self.rough.problem):
            return _SLOW_EFFORT
        return _REFINED_EFFORT if self.is_refined else _UNREFINED_EFFORT

    def _nothing_allowed(self, nearest: Plan) -> NoFeasiblePlan:
        """The smallest design is within the budget, so it is a funder's rule that stands in the way."""
        sites = self.space.short_supplies(nearest) or self.space.short_supplies(self.space.plan(self.space.low))
        within = "" if self.options.budget is None else " within the budget"
        cause = f"none of the designs that it tried{within} has the supply that `required` takes at {', '.join(sites)}"
        hint = "a battery counts only under a `dispatch` that charges it from the grid"
        return NoFeasiblePlan(f"{cause}; {hint}", nearest=nearest)

    def _targets_missed(self, nearest: Plan, score: Score) -> NoFeasiblePlan:
        verdict = self.problem.estimate(nearest)
        misses = " and ".join(self._describe_miss(bound, verdict) for bound in self._missed(score.excess))
        budget = self.options.budget
        budget_is_tight = budget is not None and self.space.capex(nearest) > _TIGHT_BUDGET_SHARE * budget
        limits = "the budget" if budget_is_tight else "the sites' room and grid"
        cause = f"none of the designs that it tried within {limits} meets the targets; the nearest has {misses}"
        return NoFeasiblePlan(cause, "budget" if budget_is_tight else None, nearest=nearest)

    def _missed(self, excess: np.ndarray) -> list[Bound]:
        return [bound for bound, share in zip(self.exact.bounds, excess, strict=True) if share > 0]

    def _describe_miss(self, bound: Bound, verdict: Verdict) -> str:
        """At the site where it is worst."""
        means = {site: verdict.estimates[site, name].mean for site, name in verdict.targets if name == bound.metric}
        site = max(means, key=lambda site: bound.excess(means[site]))
        place = "" if site == "all" else f" at {site}"
        return f"{bound.metric} {means[site]:.4g}{place} (target: {bound.target})"

    def _range_notes(self, best: np.ndarray) -> Iterator[str]:
        for variable in self.space.at_guessed_limits(best):
            if variable.holds_in_refinement or not self.is_refined:
                what = f"{variable.name} at {variable.site} is at the top of its default range, {variable.high:g}"
                yield f"{what}; set {variable.missing_limit} to what is really possible."

    def _final_notes(self, score: Score) -> Iterator[str]:
        """Refinement would overtake these."""
        if not is_quick(self.problem):
            yield self._small_effort_note()
        if unsafe := dict.fromkeys(bound.metric for bound in self._missed(score.safe_excess)):
            yield f"It found no design with a safe margin on {', '.join(unsafe)}, so the verdict may not pass."
        if score.npv < 0 and any(site.tariff for site in self.problem.study.sites.values()):
            yield "Even the best design that it found has a negative NPV."

    def _small_effort_note(self) -> str:
        """The run adds a note of its own on what the twin lacks."""
        slow_part = "the engine" if self.problem.twin_lacks else "the network's power flow"
        tried = f"only {self.exact.designs_simulated} designs in full"
        explored = f"{self.rough.designs_simulated} in a rougher simulation"
        return f"Each design needs {slow_part}, which is slow, so it tried {tried}, after {explored}."


def _rough_periods(problem: Problem) -> int:
    """One long period ranks designs well enough, since all meet the same drivers. Short ones are taken together."""
    if not is_quick(problem):
        return 1
    steps = problem.timeline.steps * len(problem.study.sites)
    work_in_arrivals = problem.expected_visits + steps / _STEPS_PER_ARRIVAL
    periods = round(_ROUGH_ARRIVALS / work_in_arrivals)
    return min(max(periods, 1), len(problem.draws))
