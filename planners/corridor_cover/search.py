"""Solving the model for one objective, and then for the other among the plans that tie."""

import math
import time
from dataclasses import dataclass, replace

from planners.corridor_cover.integers import ALL_TRIPS, CENTS, FULL_COVERAGE
from planners.corridor_cover.model import CoverModel
from planners.corridor_cover.network import PathDemand, RoadNetwork
from planners.corridor_cover.sites import SitePlan
from planners.corridor_cover.solver import Solver
from sim import NoFeasiblePlan

# Work is in CP-SAT's deterministic seconds, so that the plan does not depend on the machine. All three are assumed.
_THOROUGH_WORK = 5.0
_BRIEF_WORK = 0.3
_FIRST_OBJECTIVE_TIME_SHARE = 0.6


@dataclass(frozen=True)
class Goal:
    """What one solve is asked for. It starts as the options, and a correction may raise `min_coverage`."""

    cost_first: bool
    budget: float | None
    min_coverage: float
    gap: float
    time_limit_seconds: float


@dataclass(frozen=True)
class Solution:
    sites: dict[str, SitePlan]
    path_coverage: dict[PathDemand, float]  # y, from 0 to 1
    coverage: float  # the share of all trips that the model counts as covered
    cost: float
    gap: float  # of the first objective
    second_gap: float | None
    timed_out: bool

    def trips_per_day(self, flow_count: int) -> list[float]:
        """For each flow, the trips that the model counts as covered."""
        trips = [0.0] * flow_count
        for demand, coverage in self.path_coverage.items():
            for flow, curve in demand.curves.items():
                trips[flow] += coverage * curve.full_trips_per_day
        return trips


def solve(network: RoadNetwork, goal: Goal, break_ties: bool = True) -> Solution | None:
    """The best plan that was found, or None if no plan meets the limits. `break_ties` adds the second objective."""
    deadline = time.monotonic() + goal.time_limit_seconds
    components = network.components()
    if break_ties and len(components) > 1 and _worth_solving_apart(network, goal):
        solution = _solve_apart(components, goal, deadline)
        if solution is None or _meets_shared_limits(solution, goal):
            return solution
    return _solve_together(network, goal, deadline, break_ties)


def _worth_solving_apart(network: RoadNetwork, goal: Goal) -> bool:
    """Proving each component alone is far quicker than proving all at once, but fails if a shared limit binds."""
    coverage_binds = goal.cost_first and goal.min_coverage != 1
    failure_is_costly = goal.budget is not None and network.is_large
    return not coverage_binds and not failure_is_costly


def _meets_shared_limits(solution: Solution, goal: Goal) -> bool:
    covers_enough = goal.min_coverage == 1 or solution.coverage >= goal.min_coverage
    return covers_enough and (goal.budget is None or solution.cost <= goal.budget)


def _solve_apart(components: list[RoadNetwork], goal: Goal, deadline: float) -> Solution | None:
    """Solve each component without the limits that tie them together, the smallest first."""
    own_goal = replace(goal, budget=None, min_coverage=1.0 if goal.min_coverage == 1 else 0.0)
    by_size = sorted(components, key=lambda component: len(component.sites))
    solutions = []
    for component in by_size:
        halfway = (time.monotonic() + deadline) / 2  # so that none uses up the others' time
        own_deadline = deadline if component is by_size[-1] else halfway
        solution = _solve_together(component, own_goal, own_deadline, break_ties=True)
        if solution is None:
            return None
        solutions.append(solution)
    return _joined(solutions, goal.cost_first)


def _joined(solutions: list[Solution], cost_first: bool) -> Solution:
    sites: dict[str, SitePlan] = {}
    path_coverage: dict[PathDemand, float] = {}
    for solution in solutions:
        sites |= solution.sites
        path_coverage |= solution.path_coverage
    costs = [solution.cost for solution in solutions]
    coverages = [solution.coverage for solution in solutions]
    first_values, second_values = (costs, coverages) if cost_first else (coverages, costs)
    return Solution(
        sites=sites,
        path_coverage=path_coverage,
        coverage=sum(coverages),
        cost=sum(costs),
        gap=_gap_of_sum([solution.gap for solution in solutions], first_values),
        second_gap=_gap_of_sum([solution.second_gap or 0 for solution in solutions], second_values),
        timed_out=any(solution.timed_out for solution in solutions),
    )


def _gap_of_sum(gaps: list[float], values: list[float]) -> float:
    distance = sum(gap * value for gap, value in zip(gaps, values, strict=True))
    return distance / (sum(values) or 1)


def _solve_together(network: RoadNetwork, goal: Goal, deadline: float, break_ties: bool) -> Solution | None:
    cover = CoverModel(network)
    cover.limit_cost(goal.budget)
    cover.require_coverage(goal.min_coverage)
    first_objective = cover.cost_cents if goal.cost_first else -cover.covered
    second_objective = -cover.covered if goal.cost_first else cover.cost_cents

    solver = Solver(cover, goal.gap, deadline)
    solver.start(first_objective)
    if solver.gap > goal.gap and not network.is_large:
        _add_lagrangian_cuts(cover, solver.coverage_per_cent(goal.cost_first), deadline)
    solver.search(math.inf, time_share=_FIRST_OBJECTIVE_TIME_SHARE if break_ties else 1)
    if solver.best is None:
        if solver.infeasible:
            return None
        cause = f"its search of {goal.time_limit_seconds:g} s ended before it found one"
        raise NoFeasiblePlan(cause, "time_limit_seconds")
    gap = solver.gap

    second_gap = None
    if break_ties:
        cover.model.add(first_objective <= solver.best.value(first_objective))
        solver.start(second_objective)
        if not network.is_large:  # on a large one, the start has already dropped the chargers to spare
            solver.search(_THOROUGH_WORK if gap == 0 else _BRIEF_WORK)
        second_gap = solver.gap

    best = solver.best
    return Solution(
        sites=cover.site_plans(best),
        path_coverage={demand: best.value(coverage) / FULL_COVERAGE for demand, coverage in cover.coverage.items()},
        coverage=best.value(cover.covered) / ALL_TRIPS,
        cost=best.value(cover.cost_cents) / CENTS,
        gap=gap,
        second_gap=second_gap,
        timed_out=solver.timed_out,
    )


def _add_lagrangian_cuts(cover: CoverModel, coverage_per_cent: int, deadline: float) -> None:
    """Bound each component's cost, valued in coverage, less the coverage that it gives.

    No component does better in the whole network than alone, so its own bound holds there too.
    """
    components = cover.network.components()
    if not coverage_per_cent or len(components) <= 1:
        return
    for component in components:
        alone = CoverModel(component)
        solver = Solver(alone, wanted_gap=0, deadline=deadline)
        solver.start(coverage_per_cent * alone.cost_cents - alone.covered)
        solver.search(_BRIEF_WORK)
        if solver.bound > -math.inf:
            cost_cents = cover.add_cost_cents(component)
            cover.model.add(coverage_per_cent * cost_cents - cover.covered_in(component) >= math.floor(solver.bound))
