"""Which moves go best together, if the effects that each had alone add up.

choose      at most one move for each lever, and how much of it
maximise    the worth - a price on each missed target
subject to  the limits
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp

from sim.campaign.refine.judge import MISS_PRICE, Mark
from sim.campaign.refine.levers import Kind, Levers, Point

_LIMIT_PRICE = 100 * MISS_PRICE
_OBJECTIVE_UNITS = 1e5  # so that the solver's tolerances hide no gain that matters
_GAP = 1e-4


def effects(mark: Mark) -> np.ndarray:
    """The worth, then each excess."""
    return np.concatenate([[mark.worth], mark.limits, mark.targets])


@dataclass(frozen=True)
class Move:
    """A stretch from one simulated point to the next, on a line that leads away from the centre."""

    centre: Mark
    near: Mark  # the centre itself, for the first stretch of a line
    far: Mark

    @cached_property
    def places(self) -> list[int]:
        """Of the levers that it moves."""
        return np.flatnonzero(np.array(self.far.point) != self.centre.point).tolist()


class Guess(NamedTuple):
    point: Point
    effects: np.ndarray  # that the moves are expected to have on the start


def combine(levers: Levers, start: Point, expected: np.ndarray, moves: Sequence[Move], held: Collection[int]) -> Guess:
    """The best moves to make from `start`, whose worth and excesses are `expected`. Levers in `held` stay."""
    moves = [move for move in moves if not any(place in held for place in move.places)]
    if not moves:
        return Guess(start, np.zeros_like(expected))
    solver = pywraplp.Solver.CreateSolver("CBC")
    variables = []
    columns = []  # the effects of one unit of each variable
    shifts = []  # and how far it moves the levers
    picks_by_lever = defaultdict(list)
    for move in moves:
        steps = _steps(levers, move)
        is_picked = solver.BoolVar("")
        taken = solver.Var(0, steps or 1, steps > 0, "")
        _limit_sum(solver, [(taken, 1), (is_picked, -(steps or 1))], most=0)
        variables += [is_picked, taken]
        columns += [effects(move.near) - effects(move.centre), (effects(move.far) - effects(move.near)) / (steps or 1)]
        near = np.array(move.near.point)
        shifts += [near - move.centre.point, (np.array(move.far.point) - near) / (steps or 1)]
        for place in move.places:
            picks_by_lever[place].append((is_picked, 1.0))
    for picks in picks_by_lever.values():
        _limit_sum(solver, picks, most=1)

    table = np.array(columns)
    objective = solver.Objective()
    objective.SetMaximization()
    for variable, worth in zip(variables, table[:, 0].tolist(), strict=True):
        objective.SetCoefficient(variable, _OBJECTIVE_UNITS * worth)
    limit_count = len(moves[0].centre.limits)
    most = np.array([variable.ub() for variable in variables])
    could_break = expected + most @ np.maximum(table, 0) > 0
    for row in np.flatnonzero(could_break & table.any(axis=0)).tolist():
        if row == 0:
            continue
        missed = solver.NumVar(0, solver.infinity(), "")
        objective.SetCoefficient(missed, -_OBJECTIVE_UNITS * (_LIMIT_PRICE if row <= limit_count else MISS_PRICE))
        terms = [(variables[number], table[number, row]) for number in np.flatnonzero(table[:, row])]
        _limit_sum(solver, [*terms, (missed, -1)], most=-expected[row])

    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, _GAP)
    if solver.Solve(parameters) not in (solver.OPTIMAL, solver.FEASIBLE):
        return Guess(start, np.zeros_like(expected))
    amounts = np.array([variable.solution_value() for variable in variables])
    shift = amounts @ np.array(shifts)
    values = {place: start[place] + shift[place] for place in np.flatnonzero(np.abs(shift) > 1e-6).tolist()}
    return Guess(levers.moved(start, values), amounts @ table)


def _steps(levers: Levers, move: Move) -> int:
    """Into how many whole steps a move divides; 0 if any part of it can be taken."""
    kinds = {levers.all[place].kind for place in move.places}
    if kinds == {Kind.SIZE}:
        return 0
    if kinds == {Kind.COUNT} and len(move.places) == 1:
        (place,) = move.places
        return round(abs(move.far.point[place] - move.near.point[place]))
    return 1


def _limit_sum(solver: pywraplp.Solver, terms: Sequence[tuple[pywraplp.Variable, float]], most: float) -> None:
    constraint = solver.Constraint(-solver.infinity(), float(most))
    for variable, factor in terms:
        constraint.SetCoefficient(variable, float(factor))
