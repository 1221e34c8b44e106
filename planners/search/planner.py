"""Planners that search for the design with the highest NPV that meets the targets."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from sim import Planner, Problem, Proposal

if TYPE_CHECKING:
    from planners.search.search import Search


class SearchOptions(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, strict=True)

    budget: float | None = Field(default=None, gt=0, description="Most to invest. Default: no limit.")
    min_charger_kw: float | None = Field(
        default=None, ge=1, le=10_000, description="Least charger power. Default: 22, or 3.7 where cars park for hours."
    )
    max_charger_kw: float | None = Field(
        default=None,
        ge=1,
        le=10_000,
        description="Most charger power. Default: the fastest car's, up to 350, or up to 22 where cars park for hours.",
    )
    population: int | None = Field(
        default=None, ge=4, le=1000, description="Designs in each generation. Default: 40, or 12 without the kernel."
    )
    generations: int | None = Field(
        default=None, ge=1, le=1000, description="Generations. Default: 25, or 8 without the kernel."
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_charger_kw and self.max_charger_kw and self.min_charger_kw > self.max_charger_kw:
            raise ValueError("max_charger_kw must not be below min_charger_kw")
        return self


class _SearchPlanner(Planner):
    _search: "Search | None" = None

    def propose(self, problem: Problem) -> Proposal:
        from planners.search.search import Search  # numba and pymoo take seconds to load

        if self._search is not None and problem.history:
            return self._search.try_again()
        self._search = Search(problem, self.options)
        return self._search.run(self.algorithm)

    @abstractmethod
    def algorithm(self, first: np.ndarray, whole: np.ndarray, rng: np.random.Generator) -> Any:
        """A pymoo algorithm that starts from the points in `first`. `whole` marks the whole-number variables."""


class Genetic(_SearchPlanner):
    """A genetic algorithm sizes chargers, PV, wind, battery and connection for the highest NPV within the targets."""

    name = "genetic"

    class Options(SearchOptions):
        operators: Literal["standard", "paper"] = Field(
            default="standard",
            description="`standard` is simulated binary crossover with polynomial mutation; `paper` is the crossover "
            "and mutation of Domínguez-Navarro et al.",
        )

    def algorithm(self, first: np.ndarray, whole: np.ndarray, rng: np.random.Generator) -> Any:
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.operators.crossover.sbx import SBX
        from pymoo.operators.mutation.pm import PM

        from planners.search.operators import PaperCrossover, PaperMutation

        if self.options.operators == "paper":
            crossover, mutation = PaperCrossover(whole, rng), PaperMutation(rng)
            return GA(len(first), first, crossover=crossover, mutation=mutation, eliminate_duplicates=False)
        # Wider steps than pymoo's own, which would seldom reach the next whole number.
        return GA(len(first), first, crossover=SBX(eta=3), mutation=PM(eta=10))


class Swarm(_SearchPlanner):
    """A particle swarm sizes chargers, PV, wind, battery and connection for the highest NPV within the targets."""

    name = "swarm"
    Options = SearchOptions

    def algorithm(self, first: np.ndarray, whole: np.ndarray, rng: np.random.Generator) -> Any:
        from pymoo.algorithms.soo.nonconvex.pso import PSO

        # Clerc and Kennedy's constants. pymoo's adaptive ones settle too slowly for so few generations.
        return PSO(len(first), first, w=0.7298, c1=1.4962, c2=1.4962, adaptive=False)
