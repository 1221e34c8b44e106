"""Which moves go best together, if the effects that each had alone add up.

choose      at most one move for each lever, and how much of it
maximise    the worth - a price on each missed target
subject to  the limits
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp

from sim.campaign.refine.lever import Kind, Point
from sim.campaign.refine.levers import Levers
from sim.campaign.refine.marks import MISS_PRICE, Mark

_LIMIT_PRICE = 100 * MISS_PRICE
_OBJECTIVE_UNITS = 1e5  # so that the solver's tolerances hide no gain that matters
_GAP = 1e-4
_ROUNDING = 1e-6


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


class _Option(NamedTuple):
    """A variable of the programme, and what one unit of it does."""

    variable: pywraplp.Variable
    effects: np.ndarray
    shift: np.ndarray  # of the levers


def combine(levers: Levers, start: Point, expected: np.ndarray, moves: Sequence[Move], scales: np.ndarray) -> Guess:
    """The best moves to make from `start`, whose worth and excesses are `expected`. `scales` multiply their effects."""
    if not moves:
        return Guess(start, np.zeros_like(expected))
    solver = pywraplp.Solver.CreateSolver("CBC")
    options = _add_moves(solver, levers, moves)
    table = scales * np.array([option.effects for option in options])
    _maximise_worth(solver, options, table[:, 0])
    _price_excesses(solver, options, table, expected, limit_count=len(moves[0].centre.limits))

    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, _GAP)
    if solver.Solve(parameters) not in (solver.OPTIMAL, solver.FEASIBLE):
        return Guess(start, np.zeros_like(expected))
    amounts = np.array([option.variable.solution_value() for option in options])
    shift = amounts @ np.array([option.shift for option in options])
    values = {place: start[place] + shift[place] for place in np.flatnonzero(np.abs(shift) > _ROUNDING).tolist()}
    return Guess(levers.moved(start, values), amounts @ table)


def _add_moves(solver: pywraplp.Solver, levers: Levers, moves: Sequence[Move]) -> list[_Option]:
    """Picking a move goes to its near end. A second variable tells how much of the way on is taken."""
    options = []
    picks_by_lever = defaultdict(list)
    for move in moves:
        whole_steps = _whole_steps(levers, move)
        steps = whole_steps or 1
        is_picked = solver.BoolVar("")
        taken = solver.Var(0, steps, whole_steps > 0, "")
        _limit_sum(solver, [(taken, 1), (is_picked, -steps)], most=0)
        options.append(_option(is_picked, move.centre, move.near, steps=1))
        options.append(_option(taken, move.near, move.far, steps))
        for place in move.places:
            picks_by_lever[place].append((is_picked, 1.0))
    for picks in picks_by_lever.values():
        _limit_sum(solver, picks, most=1)
    return options


def _option(variable: pywraplp.Variable, start: Mark, end: Mark, steps: int) -> _Option:
    """Each unit of the variable takes one of the steps from `start` to `end`."""
    return _Option(variable, (effects(end) - effects(start)) / steps, np.subtract(end.point, start.point) / steps)


def _maximise_worth(solver: pywraplp.Solver, options: list[_Option], worths: np.ndarray) -> None:
    solver.Objective().SetMaximization()
    for option, worth in zip(options, worths.tolist(), strict=True):
        solver.Objective().SetCoefficient(option.variable, _OBJECTIVE_UNITS * worth)


def _price_excesses(
    solver: pywraplp.Solver, options: list[_Option], table: np.ndarray, expected: np.ndarray, limit_count: int
) -> None:
    """A limit is priced too, though far higher, so that a plan which breaks one can find its way back."""
    most = np.array([option.variable.ub() for option in options])
    could_break = (expected + most @ np.maximum(table, 0) > 0) & table.any(axis=0)
    could_break[0] = False  # that is the worth
    for column in np.flatnonzero(could_break).tolist():
        excess = solver.NumVar(0, solver.infinity(), "")
        price = _LIMIT_PRICE if column <= limit_count else MISS_PRICE
        solver.Objective().SetCoefficient(excess, -_OBJECTIVE_UNITS * price)
        terms = [(options[row].variable, table[row, column]) for row in np.flatnonzero(table[:, column])]
        _limit_sum(solver, [*terms, (excess, -1)], most=-expected[column])


def _whole_steps(levers: Levers, move: Move) -> int:
    """Into how many a move divides; 0 if any part of it can be taken."""
    if all(levers.all[place].kind == Kind.SIZE for place in move.places):
        return 0
    place = move.places[0]  # an exchange of chargers moves both counts by the same number
    return round(abs(move.far.point[place] - move.near.point[place]))


def _limit_sum(solver: pywraplp.Solver, terms: Sequence[tuple[pywraplp.Variable, float]], most: float) -> None:
    constraint = solver.Constraint(-solver.infinity(), float(most))
    for variable, factor in terms:
        constraint.SetCoefficient(variable, float(factor))
