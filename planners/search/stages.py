"""The stages of a search. A population explores and a climb follows, on a rough judge; an exact judge refines."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.core.problem import Problem as Objective
from scipy.optimize import minimize
from scipy.stats import qmc

from planners.search.judges import Judge, broken
from planners.search.space import Space

_CALIBRATIONS = 4
_FINALISTS = 4
_MOST_FITS, _DESIGNS_IN_A_FIT = 14, 40
_FINEST_STEP = 0.001  # of a variable's range


class Fitness(Objective):
    """The rough judge, shifted so that it agrees with the exact one, margin included, at the best point so far."""

    def __init__(self, rough: Judge, exact: Judge) -> None:
        self.space = space = rough.space
        # Optima often lie on a limit. Points a little outside snap to it, so it is as easy to hit as any other value.
        beyond = np.where(space.whole, 0.499, 0.05 * (space.high - space.low))
        super().__init__(n_var=len(beyond), n_obj=1, n_ieq_constr=1, xl=space.low - beyond, xu=space.high + beyond)
        self.rough, self.exact, self.shift = rough, exact, np.zeros(len(rough.bounds) + 1)

    def ranks(self, points: np.ndarray) -> np.ndarray:
        return np.array([(broken(score.excess + self.shift), -score.npv) for score in self.rough(points)])

    def _evaluate(self, points: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["G"], out["F"] = np.hsplit(self.ranks(points), 2)

    def finalists(self) -> list[np.ndarray]:
        """The best point tried with each of the best few sets of whole numbers, the best first."""
        ranked = sorted(self.rough.scores.items(), key=lambda s: (broken(s[1].excess + self.shift), -s[1].npv))
        found: dict[bytes, np.ndarray] = {}
        for point in (np.frombuffer(key) for key, _ in ranked):
            found.setdefault(point[self.space.whole].tobytes(), point)
        return list(found.values())[:_FINALISTS]

    def calibrate(self) -> None:
        if self.rough.bounds:
            best = self.finalists()[:1]
            self.shift = self.exact(best)[0].safe_excess - self.rough(best)[0].excess


def first_points(fitness: Fitness, population: int, rng: np.random.Generator) -> np.ndarray:
    points = qmc.scale(qmc.LatinHypercube(fitness.n_var, seed=rng).random(population), fitness.xl, fitness.xu)
    points[:2] = fitness.space.low, fitness.space.high  # the likeliest to be affordable, and to meet the targets
    return points


def explore(algorithm: Any, fitness: Fitness, generations: int, seed: int) -> None:
    """Run a pymoo algorithm. What it finds stays in the rough judge's memory."""
    algorithm.setup(fitness, termination=("n_gen", generations), seed=seed)
    for generation in range(1, generations + 1):
        if not algorithm.has_next():  # no new child could be bred
            break
        algorithm.next()
        if generation % math.ceil(generations / _CALIBRATIONS) == 0 or generation == generations:
            fitness.calibrate()
            broken_by, value = np.hsplit(fitness.ranks(algorithm.pop.get("X")), 2)
            algorithm.pop.set("G", broken_by, "CV", broken_by, "F", value)


def climb(fitness: Fitness) -> None:
    """Try one more and one fewer of each whole number, with the other sizes fitted anew, until none is better.

    On the edge of a target, one more charger pays only if all get less power, which a population seldom hits upon.
    """
    space, fitted = fitness.space, set[bytes]()
    while len(fitted) < _MOST_FITS and not space.whole.all():
        best = fitness.finalists()[0]
        nearby = (space.snap(best + move) for move in (0, *_moves(space, 0)))
        start = next((point for point in nearby if point[space.whole].tobytes() not in fitted), None)
        if start is None:
            break
        fitted.add(start[space.whole].tobytes())
        if fitness.rough([start])[0].affordable:
            _fit_sizes(fitness, start)
    fitness.calibrate()


def _fit_sizes(fitness: Fitness, start: np.ndarray) -> None:
    """COBYLA on the real variables, which can follow the edge of a target."""
    space = fitness.space
    real = ~space.whole
    unit = np.clip(start, 0.2 * (space.high - space.low), space.high - space.low)[real]
    money = 0.01 * space.capex(space.plan(start)) or 1.0

    def score(sizes: np.ndarray) -> Any:
        point = start.copy()
        point[real] = sizes * unit
        return fitness.rough([point])[0]

    minimize(
        lambda sizes: -score(sizes).npv / money,
        start[real] / unit,
        method="COBYLA",
        bounds=np.column_stack([space.low[real] / unit, space.high[real] / unit]),
        # Aimed a little inside the targets, because its steps land on either side of what it aims at.
        constraints={"type": "ineq", "fun": lambda sizes: -0.005 - (score(sizes).excess + fitness.shift)[:-1]}
        if fitness.rough.bounds
        else (),
        options={"rhobeg": 0.15, "tol": 0.005, "maxiter": _DESIGNS_IN_A_FIT},
    )


def best_of(judge: Judge, points: list[np.ndarray]) -> np.ndarray:
    return min(zip(points, judge(points), strict=True), key=lambda pair: pair[1].rank())[0]


def scan_batteries(judge: Judge, best: np.ndarray, sizes: int) -> np.ndarray:
    """NPV jumps wherever a larger battery saves one replacement, and small steps do not cross the teeth of that saw."""
    space = judge.space
    for index, variable in enumerate(space.variables):
        if variable.name == "battery_kwh":
            points = np.tile(best, (sizes, 1))
            points[:, index] = np.linspace(variable.low, variable.high, sizes)
            best = best_of(judge, [best, *map(space.snap, points)])
    return best


def refine(judge: Judge, best: np.ndarray, step: float, most_designs: int) -> np.ndarray:
    """Compass search. `step` is a share of each range, and halves when no move helps."""
    space, last = judge.space, judge.simulated + most_designs
    while step >= _FINEST_STEP:
        before = best
        for move in _moves(space, step):
            while judge.simulated < last and (tried := best_of(judge, [best, space.snap(best + move)])) is not best:
                best, move = tried, np.where(space.whole, move, 2 * move)
        if best is before:
            step /= 2
    return best


def _moves(space: Space, step: float) -> Iterator[np.ndarray]:
    sizes = step * (space.high - space.low)
    for move in np.diag(np.where(space.whole, np.maximum(np.floor(sizes), 1), sizes)):
        yield from (move, -move)
