"""The two planners. They differ only in the pymoo algorithm that explores."""

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from planners.search.options import GeneticOptions, SearchOptions
from sim import Planner, Problem, Proposal

if TYPE_CHECKING:
    from pymoo.core.algorithm import Algorithm

# Distribution indices, assumed. Lower ones take wider steps; pymoo's own would seldom reach the next whole number.
_CROSSOVER_ETA = 3
_MUTATION_ETA = 10
# Clerc and Kennedy's (2002) constriction coefficients. pymoo's adaptive ones settle too slowly for so few generations.
_INERTIA = 0.7298
_ACCELERATION = 1.4962


class _SearchPlanner(Planner):
    options: SearchOptions
    refined_by_default = True
    _proposal: Proposal | None = None

    def propose(self, problem: Problem) -> Proposal:
        from planners.search.search import Search  # pymoo is slow to load

        if self._proposal is None or not problem.history:  # a later round would explore the same periods again
            self._proposal = Search(problem, self.options, self._is_refined(problem)).run(self.algorithm)
        return self._proposal

    def _is_refined(self, problem: Problem) -> bool:
        entries = {entry.name: entry.options for entry in problem.study.planners}
        return bool(entries.get(self.name, {}).get("refine", self.refined_by_default))

    @abstractmethod
    def algorithm(self, first_points: np.ndarray, is_whole: np.ndarray, rng: np.random.Generator) -> "Algorithm":
        """A pymoo algorithm that starts from these points. `is_whole` marks the whole-number variables."""


class Genetic(_SearchPlanner):
    """A genetic algorithm sizes chargers, PV, wind, battery and connection for the highest NPV within the targets."""

    name = "genetic"
    Options = GeneticOptions
    options: GeneticOptions

    def algorithm(self, first_points: np.ndarray, is_whole: np.ndarray, rng: np.random.Generator) -> "Algorithm":
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.operators.crossover.sbx import SBX
        from pymoo.operators.mutation.pm import PM

        from planners.search.operators import PaperCrossover, PaperMutation

        if self.options.operators == "paper":
            return GA(
                pop_size=len(first_points),
                sampling=first_points,
                crossover=PaperCrossover(is_whole, rng),
                mutation=PaperMutation(rng),
                eliminate_duplicates=False,
            )
        return GA(
            pop_size=len(first_points),
            sampling=first_points,
            crossover=SBX(eta=_CROSSOVER_ETA),
            mutation=PM(eta=_MUTATION_ETA),
        )


class Swarm(_SearchPlanner):
    """A particle swarm sizes chargers, PV, wind, battery and connection for the highest NPV within the targets."""

    name = "swarm"
    Options = SearchOptions

    def algorithm(self, first_points: np.ndarray, is_whole: np.ndarray, rng: np.random.Generator) -> "Algorithm":
        from pymoo.algorithms.soo.nonconvex.pso import PSO

        return PSO(
            pop_size=len(first_points),
            sampling=first_points,
            w=_INERTIA,
            c1=_ACCELERATION,
            c2=_ACCELERATION,
            adaptive=False,
        )
