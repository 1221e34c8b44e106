"""The crossover and mutation of Domínguez-Navarro et al. The constants are from their section 4.B."""

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as PymooProblem

CROSSOVER_RATIO = 0.8
MUTATION_PROBABILITY = 0.001


class PaperCrossover(Crossover):
    """Each whole-number gene comes from either parent; a real gene goes 80% of the way from one to the other."""

    def __init__(self, is_whole: np.ndarray, rng: np.random.Generator) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=1.0)
        self.is_whole = is_whole
        self.rng = rng

    def _do(self, problem: PymooProblem, parents: np.ndarray, *args: object, **kwargs: object) -> np.ndarray:
        """`parents` and the children have the axes: which of the two, couple, gene."""
        partners = parents[::-1]
        keeps_own_gene = self.rng.random(parents.shape[1:]) < 0.5
        whole_genes = np.where(keeps_own_gene, parents, partners)
        real_genes = parents + CROSSOVER_RATIO * (partners - parents)
        return np.where(self.is_whole, whole_genes, real_genes)


class PaperMutation(Mutation):
    """One chromosome in a thousand has one gene drawn anew between its limits."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__()
        self.rng = rng

    def _do(self, problem: PymooProblem, points: np.ndarray, *args: object, **kwargs: object) -> np.ndarray:
        points = points.copy()
        mutants = np.flatnonzero(self.rng.random(len(points)) < MUTATION_PROBABILITY)
        genes = self.rng.integers(points.shape[1], size=len(mutants))
        points[mutants, genes] = self.rng.uniform(problem.xl[genes], problem.xu[genes])
        return points
