"""The crossover and mutation of Domínguez-Navarro et al., section 4.B."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation

RATIO = 0.8
MUTATION_PROBABILITY = 0.001


class PaperCrossover(Crossover):
    """Each whole-number gene comes from either parent; a real gene goes 80% of the way from one to the other."""

    def __init__(self, whole: np.ndarray, rng: np.random.Generator) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=1.0)
        self.whole, self.rng = whole, rng

    def _do(self, problem: Any, parents: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
        others = parents[::-1]
        keeps = self.rng.random(parents.shape[1:]) < 0.5
        return np.where(self.whole, np.where(keeps, parents, others), parents + RATIO * (others - parents))


class PaperMutation(Mutation):
    """One chromosome in a thousand has one gene drawn anew between its limits."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__()
        self.rng = rng

    def _do(self, problem: Any, points: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
        points = points.copy()
        rows = np.flatnonzero(self.rng.random(len(points)) < MUTATION_PROBABILITY)
        genes = self.rng.integers(points.shape[1], size=len(rows))
        points[rows, genes] = self.rng.uniform(problem.xl[genes], problem.xu[genes])
        return points
