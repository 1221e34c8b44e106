"""The two stages of a search: a population explores with a rough judge, and an exact judge refines what it found."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pymoo.core.problem import Problem as Objective
from scipy.stats import qmc

from planners.search.judges import Judge, broken
from planners.search.space import Space

_CALIBRATIONS = 4
_FINALISTS = 4
_FINEST_STEP = 0.001  # of a variable's range


class _Fitness(Objective):
    """The rough judge, shifted so that it agrees with the exact one, margin included, at the best point so far."""

    def __init__(self, rough: Judge) -> None:
        space = rough.space
        # Optima often lie on a limit. Points a little outside snap to it, so it is as easy to hit as any other value.
        beyond = np.where(space.whole, 0.499, 0.05 * (space.high - space.low))
        super().__init__(n_var=len(beyond), n_obj=1, n_ieq_constr=1, xl=space.low - beyond, xu=space.high + beyond)
        self.rough, self.shift = rough, np.zeros(len(rough.bounds) + 1)

    def ranks(self, points: np.ndarray) -> np.ndarray:
        return np.array([(broken(score.excess + self.shift), -score.npv) for score in self.rough(points)])

    def _evaluate(self, points: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["G"], out["F"] = np.hsplit(self.ranks(points), 2)

    def best_first(self) -> np.ndarray:
        """Every point that has been tried."""
        points = np.array([np.frombuffer(key) for key in self.rough.scores])
        return points[np.lexsort(self.ranks(points).T[::-1])]

    def calibrate(self, exact: Judge) -> None:
        best = self.best_first()[:1]
        (roughly,), (exactly,) = self.rough(best), exact(best)
        self.shift = exactly.safe_excess - roughly.excess


def explore(
    make_algorithm: Callable[[np.ndarray], Any],
    rough: Judge,
    exact: Judge,
    population: int,
    generations: int,
    seed: int,
) -> list[np.ndarray]:
    """Run a pymoo algorithm. Returns the best point of each of the best few sets of whole numbers."""
    space, fitness = rough.space, _Fitness(rough)
    first = qmc.scale(qmc.LatinHypercube(fitness.n_var, seed=seed).random(population), fitness.xl, fitness.xu)
    first[0], first[1] = space.low, space.high  # the likeliest to be within the budget, and to meet the targets
    algorithm = make_algorithm(first)
    algorithm.setup(fitness, termination=("n_gen", generations), seed=seed)
    for generation in range(1, generations + 1):
        if not algorithm.has_next():  # no new child could be bred
            break
        algorithm.next()
        if rough.bounds and generation < generations and generation % -(-generations // (_CALIBRATIONS + 1)) == 0:
            fitness.calibrate(exact)
            broken_by, value = np.hsplit(fitness.ranks(algorithm.pop.get("X")), 2)
            algorithm.pop.set("G", broken_by, "CV", broken_by, "F", value)
    finalists: dict[bytes, np.ndarray] = {}
    for point in fitness.best_first():
        finalists.setdefault(point[space.whole].tobytes(), point)
    return list(finalists.values())[:_FINALISTS]


def refine(judge: Judge, starts: list[np.ndarray], step: float, most_designs: int) -> np.ndarray:
    """Compass search from the best of `starts`. `step` is a share of each range, and halves when no move helps."""
    space = judge.space

    def rank(point: np.ndarray) -> tuple[float, float, float]:
        return judge([point])[0].rank()

    best, last = min(starts, key=rank), judge.simulated + most_designs
    while step >= _FINEST_STEP:
        before = best
        for move in _moves(space, step):
            while judge.simulated < last and rank(tried := space.snap(best + move)) < rank(best):
                best, move = tried, np.where(space.whole, move, 2 * move)
        if best is before:
            step /= 2
    return best


def _moves(space: Space, step: float) -> Iterator[np.ndarray]:
    sizes = step * (space.high - space.low)
    for move in np.diag(np.where(space.whole, np.maximum(np.floor(sizes), 1), sizes)):
        yield from (move, -move)
