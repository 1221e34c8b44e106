"""A population explores on a rough judge, which an exact judge corrects now and then."""

import math

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem as PymooProblem
from scipy.stats import qmc

from planners.search.judge import HUGE_EXCESS, Judge, PointKey, Score, violation

# All of these are assumed.
_WHOLE_OVERHANG = 0.499  # so that the count at a limit has as wide a share of the range as any other
_REAL_OVERHANG = 0.05  # of a variable's range
_CALIBRATIONS = 4  # while exploring
_FINALISTS = 4


class Fitness(PymooProblem):
    """The rough judge, shifted so that it agrees with the exact one, margin included, at the best point so far."""

    def __init__(self, rough: Judge, exact: Judge) -> None:
        space = rough.space
        # Optima often lie on a limit. Points a little outside snap to it, so it is as easy to hit as any other value.
        overhang = np.where(space.is_whole, _WHOLE_OVERHANG, _REAL_OVERHANG * space.span)
        super().__init__(
            n_var=len(overhang), n_obj=1, n_ieq_constr=1, xl=space.low - overhang, xu=space.high + overhang
        )
        self.space = space
        self.rough = rough
        self.exact = exact
        self.excess_shift = np.zeros(len(rough.bounds))

    def rank(self, score: Score) -> tuple[float, float]:
        """The constraint and the objective of a rough score. Lower is better."""
        broken = violation(score.excess + self.excess_shift) + score.cut_off_kwh
        return broken + HUGE_EXCESS * score.breach, -score.npv

    def columns(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Under pymoo's names: G is the constraint, and F the objective."""
        ranks = np.array([self.rank(score) for score in self.rough.score_all(points)])
        return {"G": ranks[:, :1], "F": ranks[:, 1:]}

    def _evaluate(self, points: np.ndarray, out: dict[str, np.ndarray], *args: object, **kwargs: object) -> None:
        out.update(self.columns(points))

    def finalists(self) -> list[np.ndarray]:
        """The best point tried with each of the best few sets of counts, the best first."""
        scores = self.rough.scores
        best_by_counts: dict[PointKey, np.ndarray] = {}
        for key in sorted(scores, key=lambda key: self.rank(scores[key])):
            point = np.array(key)
            best_by_counts.setdefault(self.space.counts(point), point)
        return list(best_by_counts.values())[:_FINALISTS]

    def best(self) -> np.ndarray:
        return self.finalists()[0]

    def calibrate(self) -> None:
        if self.rough.bounds:
            best = self.best()
            self.excess_shift = self.exact.score(best).safe_excess - self.rough.score(best).excess


def first_points(fitness: Fitness, population: int, rng: np.random.Generator) -> np.ndarray:
    """A Latin hypercube, and the two corners."""
    shares = qmc.LatinHypercube(fitness.n_var, seed=rng).random(population)
    points = qmc.scale(shares, fitness.xl, fitness.xu)
    points[0] = fitness.space.low  # the likeliest to be affordable
    points[1] = fitness.space.high  # the likeliest to meet the targets
    return points


def explore(algorithm: Algorithm, fitness: Fitness, generations: int, seed: int) -> None:
    """Run a pymoo algorithm. What it finds stays in the rough judge's memory."""
    algorithm.setup(fitness, termination=("n_gen", generations), seed=seed)
    calibrate_every = math.ceil(generations / _CALIBRATIONS)
    for generation in range(1, generations + 1):
        if not algorithm.has_next():  # no new child could be bred
            break
        algorithm.next()
        if generation % calibrate_every == 0 or generation == generations:
            fitness.calibrate()
            _rank_anew(algorithm, fitness)


def _rank_anew(algorithm: Algorithm, fitness: Fitness) -> None:
    """pymoo keeps each member's fitness, and its constraint violation (CV), from before the calibration."""
    columns = fitness.columns(algorithm.pop.get("X"))
    algorithm.pop.set(**columns, CV=columns["G"])
