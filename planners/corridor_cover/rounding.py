"""A bound and a first plan from the linear relaxation. On a large network CP-SAT alone is slow to find either."""

import math
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp
from ortools.sat.python import cp_model

# After a bound changes, the dual simplex method can go on from the last basis, if no preprocessing comes between.
_GLOP_PARAMETERS = "use_preprocessing: false use_dual_simplex: true"
_WHOLE_WITHIN = 1e-5  # a value this near to a whole number counts as whole; assumed
_BATCH_SHARE = 0.15  # of the fractional variables, which are rounded between two solves; assumed
_UNBOUNDED = 2**62  # CP-SAT writes "no bound" as the end of the 64-bit integers


class _Fractional(NamedTuple):
    variable: pywraplp.Variable
    value: float


class Relaxation:
    """A linear CP-SAT model with fractions allowed. Variables and rows keep their indexes.

    Each row, and the objective, is divided by its largest coefficient, since the model's whole numbers are huge.
    """

    def __init__(self, model: cp_model.CpModel, deadline: float) -> None:
        self._deadline = deadline
        self._lp = pywraplp.Solver.CreateSolver("GLOP")
        self._lp.SetSolverSpecificParametersAsString(_GLOP_PARAMETERS)

        self._variables: list[pywraplp.Variable] = []
        for variable in model.proto.variables:
            domain = list(variable.domain)
            self._variables.append(self._lp.NumVar(domain[0], domain[-1], ""))

        self._row_scales: list[float] = []
        for constraint in model.proto.constraints:
            linear = constraint.linear
            domain = list(linear.domain) or [0]  # a constraint that always holds has no linear part
            self._add_row(linear.vars, list(linear.coeffs), domain[0], domain[-1])

        objective = model.proto.objective
        self._objective_scale = max(map(abs, objective.coeffs), default=1)
        self._objective_offset = objective.offset
        for index, coefficient in zip(objective.vars, objective.coeffs, strict=True):
            self._lp.Objective().SetCoefficient(self._variables[index], coefficient / self._objective_scale)

    def _add_row(self, indexes: Iterable[int], coefficients: list[int], low: int, high: int) -> None:
        scale = max(map(abs, coefficients), default=1)
        row = self._lp.Constraint(_scaled_bound(low, scale), _scaled_bound(high, scale))
        for index, coefficient in zip(indexes, coefficients, strict=True):
            row.SetCoefficient(self._variables[index], coefficient / scale)
        self._row_scales.append(scale)

    def _solve(self) -> bool:
        """False if it has no solution, or the time is up."""
        seconds_left = self._deadline - time.monotonic()
        if seconds_left <= 0:
            return False
        self._lp.SetTimeLimit(max(int(1000 * seconds_left), 1))
        return self._lp.Solve() == pywraplp.Solver.OPTIMAL

    def bound(self) -> float:
        """No plan has a lower objective. Minus infinity if the relaxation was not solved."""
        if not self._solve():
            return -math.inf
        return self._lp.Objective().Value() * self._objective_scale + self._objective_offset

    def shadow_price(self, row: int) -> float:
        """What one more unit of a row's limit changes in the objective."""
        return abs(self._lp.constraint(row).dual_value()) * self._objective_scale / self._row_scales[row]

    def keep_at_least(self, index: int, value: int) -> None:
        self._variables[index].SetLb(value)

    def raise_lower_limit(self, row: int, amount: float) -> None:
        constraint = self._lp.constraint(row)
        constraint.SetLb(constraint.lb() + amount / self._row_scales[row])

    def round(self, openings: Sequence[int], counts: Sequence[Sequence[int]]) -> bool:
        """Fix which sites open, and then each class's counts. False if that finds no plan."""
        original_bounds: dict[int, tuple[float, float]] = {}
        for stage in (openings, *counts):
            original_bounds |= {index: _bounds(self._variables[index]) for index in stage}
        if self._dive([openings, *counts]):
            return True

        # Whole chargers did not fit into the open sites. Keep those open, and let the counts call for more.
        stays_open = {index: self._variables[index].lb() for index in openings}
        for index, (low, high) in original_bounds.items():
            self._variables[index].SetBounds(stays_open.get(index, low), high)
        return self._dive([*counts[:-1], openings, counts[-1]])

    def whole_ranges(self, indexes: Sequence[int]) -> dict[int, tuple[int, int]]:
        """The whole numbers on both sides of each variable's value."""
        ranges = {}
        for index in indexes:
            value = self._variables[index].solution_value()
            ranges[index] = math.floor(value + _WHOLE_WITHIN), math.ceil(value - _WHOLE_WITHIN)
        return ranges

    def _dive(self, stages: Sequence[Sequence[int]]) -> bool:
        """Fractional diving: stage by stage, round the variables that are nearest to whole, and solve again."""
        for stage in stages:
            if not self._solve():
                return False
            if stage is stages[-1]:  # else rounding one would only move its fraction to another, on and on
                self._confine_to_whole_ranges(stage)
                self._solve()
            while fractional := self._fractional(stage):
                batch_size = math.ceil(len(fractional) * _BATCH_SHARE)
                if not self._round_batch(fractional[:batch_size]):
                    return False
            self._confine_to_whole_ranges(stage)
        return self._solve()

    def _confine_to_whole_ranges(self, indexes: Sequence[int]) -> None:
        for index, (low, high) in self.whole_ranges(indexes).items():
            self._variables[index].SetBounds(low, high)

    def _fractional(self, indexes: Sequence[int]) -> list[_Fractional]:
        """Those that are not whole, the nearest to whole first."""
        values = np.array([self._variables[index].solution_value() for index in indexes])
        distance = np.abs(values - values.round())
        order = np.argsort(distance, kind="stable")
        not_whole = order[distance[order] > _WHOLE_WITHIN]
        return [_Fractional(self._variables[indexes[place]], float(values[place])) for place in not_whole]

    def _round_batch(self, batch: list[_Fractional]) -> bool:
        """Round each to the nearest. If that fails, try the first half; and a single variable, the other way."""
        if self._try_rounding(batch, to_nearest=True):
            return True
        if len(batch) == 1:
            return self._try_rounding(batch, to_nearest=False)
        return self._round_batch(batch[: len(batch) // 2])

    def _try_rounding(self, batch: list[_Fractional], to_nearest: bool) -> bool:
        """Bound each variable at a whole number, and undo that if no solution is left."""
        original_bounds = [_bounds(variable) for variable, _ in batch]
        for variable, value in batch:
            nearest_is_above = round(value) > value
            upwards = nearest_is_above if to_nearest else not nearest_is_above
            if upwards:
                variable.SetLb(math.ceil(value))
            else:
                variable.SetUb(math.floor(value))
        if self._solve():
            return True
        for (variable, _), (low, high) in zip(batch, original_bounds, strict=True):
            variable.SetBounds(low, high)
        return False


def _bounds(variable: pywraplp.Variable) -> tuple[float, float]:
    return variable.lb(), variable.ub()


def _scaled_bound(bound: int, scale: float) -> float:
    return bound / scale if abs(bound) < _UNBOUNDED else math.copysign(math.inf, bound)
