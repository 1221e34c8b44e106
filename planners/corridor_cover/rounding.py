"""A bound and a first plan from the linear relaxation. On a large network CP-SAT alone is slow to find either."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from ortools.linear_solver import pywraplp
from ortools.sat.python import cp_model

_GLOP = "use_preprocessing: false use_dual_simplex: true"
_WHOLE = 1e-5
_BATCH = 0.15  # share of the fractional variables that are rounded between two solves


class Relaxation:
    """A linear CP-SAT model with fractions allowed. Each solve starts from the last one's basis."""

    def __init__(self, model: cp_model.CpModel, deadline: float) -> None:
        self._deadline, self._lp = deadline, pywraplp.Solver.CreateSolver("GLOP")
        self._lp.SetSolverSpecificParametersAsString(_GLOP)
        proto = model.proto
        domains = [list(variable.domain) for variable in proto.variables]
        self._variables = [self._lp.NumVar(domain[0], domain[-1], "") for domain in domains]
        self._scales = [self._add_row(constraint.linear) for constraint in proto.constraints]
        self._scale = max(map(abs, proto.objective.coeffs), default=1)
        self._offset = proto.objective.offset
        for index, factor in zip(proto.objective.vars, proto.objective.coeffs, strict=True):
            self._lp.Objective().SetCoefficient(self._variables[index], factor / self._scale)

    def _add_row(self, linear: Any) -> float:
        domain, factors = list(linear.domain) or [0], list(linear.coeffs)
        scale = max(map(abs, factors), default=1)
        low, high = (value / scale if abs(value) < 2**62 else value * math.inf for value in (domain[0], domain[-1]))
        row = self._lp.Constraint(low, high)
        for index, factor in zip(linear.vars, factors, strict=True):
            row.SetCoefficient(self._variables[index], factor / scale)
        return scale

    def _solve(self) -> bool:
        self._lp.SetTimeLimit(max(int(1000 * (self._deadline - time.monotonic())), 1))
        return time.monotonic() < self._deadline and self._lp.Solve() == pywraplp.Solver.OPTIMAL

    def bound(self) -> float:
        """No plan has a lower objective."""
        return self._lp.Objective().Value() * self._scale + self._offset if self._solve() else -math.inf

    def keep_at_least(self, index: int, value: int) -> None:
        self._variables[index].SetLb(value)

    def spare(self, constraint: int, amount: float) -> None:
        """Meet a constraint's lower bound with this much to spare."""
        self._lp.constraint(constraint).SetLb(self._lp.constraint(constraint).lb() + amount / self._scales[constraint])

    def price(self, constraint: int) -> float:
        """What one more unit of a constraint's limit changes in the objective."""
        return abs(self._lp.constraint(constraint).dual_value()) * self._scale / self._scales[constraint]

    def round(self, sites: Sequence[int], counts: Sequence[Sequence[int]]) -> bool:
        """Fix which sites open and then each class's counts, the nearly whole first. False if that finds no plan."""
        before = {n: (self._variables[n].lb(), self._variables[n].ub()) for stage in (sites, *counts) for n in stage}
        if self._dive([sites, *counts]):
            return True
        # Whole chargers did not fit into the open sites. Keep those, and let the counts call for more.
        before |= {n: (self._variables[n].lb(), before[n][1]) for n in sites}
        for index, bounds in before.items():
            self._variables[index].SetBounds(*bounds)
        return self._dive([*counts[:-1], sites, counts[-1]])

    def _dive(self, stages: Sequence[Sequence[int]]) -> bool:
        for stage in stages:
            if not self._solve():
                return False
            if stage is stages[-1]:  # else rounding one would only move its fraction to another, on and on
                self._narrow(stage)
                self._solve()
            while batch := self._fractional(stage):
                if not self._push(batch[: math.ceil(len(batch) * _BATCH)]):
                    return False
            self._narrow(stage)
        return self._solve()

    def neighbours(self, indexes: Sequence[int]) -> dict[int, tuple[int, int]]:
        """The whole numbers on both sides of each value."""
        values = {index: self._variables[index].solution_value() for index in indexes}
        return {index: (math.floor(value + _WHOLE), math.ceil(value - _WHOLE)) for index, value in values.items()}

    def _narrow(self, indexes: Sequence[int]) -> None:
        for index, bounds in self.neighbours(indexes).items():
            self._variables[index].SetBounds(*bounds)

    def _fractional(self, indexes: Sequence[int]) -> list[tuple[pywraplp.Variable, float]]:
        values = np.array([self._variables[index].solution_value() for index in indexes])
        distance = np.abs(values - values.round())
        order = np.argsort(distance, kind="stable")
        return [(self._variables[indexes[n]], float(values[n])) for n in order[distance[order] > _WHOLE]]

    def _push(self, batch: list[tuple[pywraplp.Variable, float]]) -> bool:
        """Bound each variable at its nearest whole value. If that fails try half of them, and at last the far side."""
        before = [(variable.lb(), variable.ub()) for variable, _ in batch]
        for far in (False, True) if len(batch) == 1 else (False,):
            for variable, value in batch:
                if (round(value) > value) != far:
                    variable.SetLb(math.ceil(value))
                else:
                    variable.SetUb(math.floor(value))
            if self._solve():
                return True
            for (variable, _), bounds in zip(batch, before, strict=True):
                variable.SetBounds(*bounds)
        return len(batch) > 1 and self._push(batch[: len(batch) // 2])
