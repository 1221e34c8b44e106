"""Solving the model for one objective, and then for the other among the equals."""

import time
from dataclasses import dataclass

from ortools.sat.python import cp_model

from planners.corridor_cover.model import ALL_TRIPS, CENTS, FULL, CoverModel
from planners.corridor_cover.network import Network
from planners.corridor_cover.sites import Build
from sim import NoFeasiblePlan


@dataclass(frozen=True)
class Goal:
    cost_first: bool
    budget: float | None
    min_coverage: float
    gap: float
    seconds: float


@dataclass(frozen=True)
class Solution:
    builds: dict[str, Build]
    shares: list[float]  # of each need
    coverage: float
    cost: float
    gap: float  # of the first objective
    tie_gap: float | None  # of the second
    timed_out: bool


def solve(network: Network, goal: Goal, break_ties: bool = True) -> Solution | None:
    """None if no plan meets the limits."""
    deadline = time.monotonic() + goal.seconds
    cover = CoverModel(network)
    cover.limit_cost(goal.budget)
    cover.demand_coverage(goal.min_coverage)
    first, second = (cover.cost, -cover.covered) if goal.cost_first else (-cover.covered, cover.cost)
    cover.model.minimize(first)
    solver, status = _run(cover.model, goal.gap, deadline)
    if status == cp_model.INFEASIBLE:
        return None
    if status == cp_model.UNKNOWN:
        raise NoFeasiblePlan(f"its search of {goal.seconds:g} s ended before it found one", "time_limit_seconds")
    gap, tie_gap, timed_out = _gap(solver), None, status != cp_model.OPTIMAL
    if break_ties:
        cover.model.add(first <= solver.value(first))
        cover.model.minimize(second)
        for index, value in enumerate(solver.response_proto.solution):
            cover.model.add_hint(cover.model.get_int_var_from_proto_index(index), value)
        other, status = _run(cover.model, goal.gap, deadline)
        timed_out |= status != cp_model.OPTIMAL
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            solver, tie_gap = other, _gap(other)
    shares = [solver.value(share) / FULL for share in cover.shares]
    coverage, cost = solver.value(cover.covered) / ALL_TRIPS, solver.value(cover.cost) / CENTS
    return Solution(cover.builds(solver), shares, coverage, cost, gap, tie_gap, timed_out)


def _run(model: cp_model.CpModel, gap: float, deadline: float) -> tuple[cp_model.CpSolver, cp_model.CpSolverStatus]:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1  # the same plan on any machine
    solver.parameters.linearization_level = 2
    solver.parameters.relative_gap_limit = gap
    solver.parameters.max_time_in_seconds = max(deadline - time.monotonic(), 0.01)

    status = solver.solve(model)
    if status == cp_model.MODEL_INVALID:
        raise NoFeasiblePlan("the study's prices, powers or flows are too large for the solver's whole numbers")
    return solver, status


def _gap(solver: cp_model.CpSolver) -> float:
    return abs(solver.objective_value - solver.best_objective_bound) / max(abs(solver.objective_value), 1)
