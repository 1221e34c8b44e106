"""The stages of a search. A population explores and a climb follows, on a rough judge; an exact judge refines."""

import math

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem as PymooProblem
from scipy.optimize import minimize
from scipy.stats import qmc

from planners.search.judge import HUGE_EXCESS, Judge, PointKey, Score, violation
from planners.search.space import Space

# All of these are assumed.
_WHOLE_OVERHANG = 0.499  # so that the count at a limit has as wide a share of the range as any other
_REAL_OVERHANG = 0.05  # of a variable's range
_CALIBRATIONS = 4  # while exploring
_FINALISTS = 4
_MOST_FITS = 14  # sets of counts that the climb tries
_DESIGNS_IN_A_FIT = 40
_LEAST_FIT_UNIT = 0.2  # of a variable's range, so that a size of 0 can still grow
_FIT_MONEY_UNIT = 0.01  # of the investment
_FIRST_FIT_STEP = 0.15  # in fit units
_LAST_FIT_STEP = 0.005
_FIT_CLEARANCE = 0.005  # of a target; COBYLA's steps land on either side of what it aims at
_FINEST_STEP = 0.001  # of a variable's range, in refining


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
        return broken + HUGE_EXCESS * score.overspend, -score.npv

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


def climb(fitness: Fitness) -> None:
    """Try one more and one fewer of each count, with the other sizes fitted anew, until none is better.

    On the edge of a target, one more charger pays only if all get less power, which a population seldom hits upon.
    """
    space = fitness.space
    fitted_counts: set[PointKey] = set()
    while len(fitted_counts) < _MOST_FITS and not space.is_whole.all():
        best = fitness.best()
        neighbours = [space.snap(best + move) for move in _compass_moves(space, step=0)]
        unfitted = [point for point in (space.snap(best), *neighbours) if space.counts(point) not in fitted_counts]
        if not unfitted:
            break
        start = unfitted[0]
        fitted_counts.add(space.counts(start))
        if not fitness.rough.score(start).overspend:
            _fit_sizes(fitness, start)
    fitness.calibrate()


def _fit_sizes(fitness: Fitness, start: np.ndarray) -> None:
    """COBYLA on the real variables, which can follow the edge of a target. The rough judge remembers what it finds."""
    space = fitness.space
    is_real = ~space.is_whole
    # COBYLA takes steps of one length in all directions, so each size is measured in a unit near its own value.
    units = np.clip(start, _LEAST_FIT_UNIT * space.span, space.span)[is_real]
    money_unit = _FIT_MONEY_UNIT * space.capex(space.plan(start)) or 1.0

    def score(sizes: np.ndarray) -> Score:
        point = start.copy()
        point[is_real] = sizes * units
        return fitness.rough.score(point)

    def loss(sizes: np.ndarray) -> float:
        return -score(sizes).npv / money_unit

    def slack(sizes: np.ndarray) -> np.ndarray:
        return -_FIT_CLEARANCE - (score(sizes).excess + fitness.excess_shift)

    minimize(
        loss,
        start[is_real] / units,
        method="COBYLA",
        bounds=np.column_stack([space.low[is_real] / units, space.high[is_real] / units]),
        constraints=[{"type": "ineq", "fun": slack}] if fitness.rough.bounds else [],
        options={"rhobeg": _FIRST_FIT_STEP, "tol": _LAST_FIT_STEP, "maxiter": _DESIGNS_IN_A_FIT},
    )


def scan_batteries(judge: Judge, best: np.ndarray, size_count: int) -> np.ndarray:
    """Try batteries of all sizes. NPV jumps where a larger one saves a replacement, and small steps miss that."""
    space = judge.space
    for index, variable in enumerate(space.variables):
        if variable.name == "battery_kwh":
            points = np.tile(best, (size_count, 1))
            points[:, index] = np.linspace(variable.low, variable.high, size_count)
            best = judge.best_of([best, *map(space.snap, points)])
    return best


def refine(judge: Judge, best: np.ndarray, step: float, most_designs: int) -> np.ndarray:
    """Compass search. `step` is a share of each range, and halves when no move helps."""
    design_limit = judge.designs_simulated + most_designs
    while step >= _FINEST_STEP:
        before = best
        for move in _compass_moves(judge.space, step):
            best = _keep_moving(judge, best, move, design_limit)
        if np.array_equal(best, before):
            step /= 2
    return best


def _keep_moving(judge: Judge, best: np.ndarray, move: np.ndarray, design_limit: int) -> np.ndarray:
    """Repeat a move for as long as it helps. That of a real variable doubles each time."""
    space = judge.space
    while judge.designs_simulated < design_limit:
        moved = space.snap(best + move)
        if not judge.score(moved).rank() < judge.score(best).rank():
            break
        best = moved
        move = np.where(space.is_whole, move, 2 * move)
    return best


def _compass_moves(space: Space, step: float) -> list[np.ndarray]:
    """Up and down in each variable, by this share of its range. A count moves by at least one."""
    lengths = step * space.span
    lengths = np.where(space.is_whole, np.maximum(np.floor(lengths), 1), lengths)
    return [sign * move for move in np.diag(lengths) for sign in (1, -1)]
