"""Solving the model for one objective, and then for the other among the equals."""

import math
import time
from dataclasses import dataclass, replace

from planners.corridor_cover.model import ALL_TRIPS, CENTS, FULL, CoverModel
from planners.corridor_cover.network import Need, Network
from planners.corridor_cover.sites import Build
from planners.corridor_cover.solver import Solver
from sim import NoFeasiblePlan

# In CP-SAT's deterministic seconds, so that the plan does not depend on the machine.
_TIE_WORK = 5.0
_PART_WORK = 0.3
_FEW_SITES = 100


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
    shares: dict[Need, float]
    coverage: float
    cost: float
    gap: float  # of the first objective
    tie_gap: float | None  # of the second
    timed_out: bool

    def trips(self, flows: int) -> list[float]:
        """Counted as covered in a day, for each flow."""
        trips = [0.0] * flows
        for need, share in self.shares.items():
            for number, curve in need.curves.items():
                trips[number] += share * float(curve.trips[-1])
        return trips


def solve(network: Network, goal: Goal, break_ties: bool = True) -> Solution | None:
    """None if no plan meets the limits."""
    deadline, parts = time.monotonic() + goal.seconds, network.parts()
    separable = goal.min_coverage == 1 or not goal.cost_first
    cheap_to_try = goal.budget is None or len(network.sites) <= _FEW_SITES
    if len(parts) > 1 and separable and cheap_to_try and break_ties:
        # Only the budget ties the parts together, and proving each alone is far quicker than proving all at once.
        alone = replace(goal, budget=None, min_coverage=float(goal.min_coverage == 1))
        solutions = []
        for left, part in enumerate(sorted(parts, key=lambda part: len(part.sites)), 1 - len(parts)):
            until = (time.monotonic() + deadline) / 2 if left else deadline  # no part may use up the others' time
            solution = _solve_whole(part, alone, until, break_ties)
            if solution is None:
                return None
            solutions.append(solution)
        joined = _joined(solutions, goal.cost_first)
        enough = goal.min_coverage == 1 or joined.coverage >= goal.min_coverage
        if enough and (goal.budget is None or joined.cost <= goal.budget):
            return joined
    return _solve_whole(network, goal, deadline, break_ties)


def _joined(parts: list[Solution], cost_first: bool) -> Solution:
    costs, coverages = [part.cost for part in parts], [part.coverage for part in parts]
    first, second = (costs, coverages) if cost_first else (coverages, costs)
    return Solution(
        builds={name: build for part in parts for name, build in part.builds.items()},
        shares={need: share for part in parts for need, share in part.shares.items()},
        coverage=sum(coverages),
        cost=sum(costs),
        gap=sum(part.gap * size for part, size in zip(parts, first, strict=True)) / (sum(first) or 1),
        tie_gap=sum((part.tie_gap or 0) * size for part, size in zip(parts, second, strict=True)) / (sum(second) or 1),
        timed_out=any(part.timed_out for part in parts),
    )


def _solve_whole(network: Network, goal: Goal, deadline: float, break_ties: bool) -> Solution | None:
    cover = CoverModel(network)
    cover.limit_cost(goal.budget)
    cover.demand_coverage(goal.min_coverage)
    first, second = (cover.cost, -cover.covered) if goal.cost_first else (-cover.covered, cover.cost)
    solver = Solver(cover, goal.gap, deadline)
    solver.start(first)
    if solver.gap > goal.gap and len(network.sites) <= _FEW_SITES:
        _bound_parts(cover, solver.trips_per_cent(goal.cost_first), deadline)
    solver.search(math.inf, time_share=0.6 if break_ties else 1)
    if solver.best is None and not solver.infeasible:
        raise NoFeasiblePlan(f"its search of {goal.seconds:g} s ended before it found one", "time_limit_seconds")
    if solver.best is None:
        return None
    gap, tie_gap = solver.gap, None
    if break_ties:
        cover.model.add(first <= solver.best.value(first))
        solver.start(second)
        if len(network.sites) <= _FEW_SITES:  # beyond that, the start has already dropped the chargers to spare
            solver.search(_TIE_WORK if gap == 0 else _PART_WORK)
        tie_gap = solver.gap
    best = solver.best
    shares = {need: best.value(share) / FULL for need, share in cover.shares.items()}
    coverage, cost = best.value(cover.covered) / ALL_TRIPS, best.value(cover.cost) / CENTS
    return Solution(cover.builds(best), shares, coverage, cost, gap, tie_gap, solver.timed_out)


def _bound_parts(cover: CoverModel, price: int, deadline: float) -> None:
    """With money at a price, no part of the network does better in company than alone (a Lagrangian bound)."""
    parts = cover.network.parts()
    for part in parts if price and len(parts) > 1 else ():
        alone = CoverModel(part)
        solver = Solver(alone, 0, deadline)
        solver.start(price * alone.cost - alone.covered)
        solver.search(_PART_WORK)
        if solver.bound > -math.inf:
            covered, cost = cover.totals(part)
            cover.model.add(price * cost - covered >= math.floor(solver.bound))
