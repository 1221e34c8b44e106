"""CP-SAT on the covering model, started from its rounded relaxation.

Work is in CP-SAT's deterministic seconds, so that a limit on it gives the same plan on any machine. A deadline is a
reading of `time.monotonic`.
"""

import math
import time
from itertools import chain

from ortools.sat.python import cp_model

from planners.corridor_cover.model import CoverModel
from planners.corridor_cover.rounding import Relaxation
from sim import NoFeasiblePlan

# All of these are assumed.
_COMPLETION_WORK = 2.0  # to turn a rounded relaxation into a whole solution
_COMPLETION_GAP_DIVISOR = 20  # so that this step uses up little of the gap that is allowed
_GRACE_SECONDS = 5  # past the deadline, to finish a rounded plan that would otherwise be thrown away
_CLOCK_SLACK_SECONDS = 0.05  # a search that ends this near to its deadline was stopped by it
_SHORTEST_RUN_SECONDS = 0.1
_ROOT_LP_ITERATIONS = 100_000
_USABLE_SHADOW_PRICES = 1e-9, 1e9  # beyond these, a price or its inverse is only the noise of the LP


class Solver:
    """Holds the best plan so far, and a bound on the objective that `start` was last given. It minimises."""

    def __init__(self, cover: CoverModel, wanted_gap: float, deadline: float) -> None:
        self._cover = cover
        self._wanted_gap = wanted_gap
        self._deadline = deadline
        self._objective: cp_model.LinearExprT = 0
        self._shadow_prices: dict[int | None, float] = {}  # by row
        self.best: cp_model.CpSolver | None = None
        self.bound = -math.inf
        self.timed_out = False
        self.infeasible = False

    @property
    def gap(self) -> float:
        return _relative_gap(self.best.value(self._objective), self.bound) if self.best else math.inf

    def coverage_per_cent(self, cost_first: bool) -> int:
        """What the relaxation gains in `covered` for the last of its `cost_cents`; 0 if that is not known."""
        row = self._cover.min_coverage_row if cost_first else self._cover.budget_row
        price = self._shadow_prices.get(row, 0)
        lowest, highest = _USABLE_SHADOW_PRICES
        if not lowest < price < highest:
            return 0
        return round(1 / price if cost_first else price)

    def start(self, objective: cp_model.LinearExprT) -> None:
        """Set the objective, take the relaxation's bound, and round the relaxation to a plan."""
        cover = self._cover
        self._objective = objective
        cover.model.clear_hints()
        cover.model.minimize(objective)
        if cover.model.validate():
            raise NoFeasiblePlan("the study's prices, powers or flows are too large for the solver's whole numbers")
        relaxation = Relaxation(cover.model, self._deadline)
        self.bound = relaxation.bound()
        if self.bound > -math.inf:
            rows = [row for row in (cover.min_coverage_row, cover.budget_row) if row is not None]
            self._shadow_prices = {row: relaxation.shadow_price(row) for row in rows}
            self._protect_coverage(relaxation)
            self._round_to_plan(relaxation)
        self._note_if_past(self._deadline)

    def _protect_coverage(self, relaxation: Relaxation) -> None:
        """Keep the rounding from losing coverage that the plan must have."""
        cover = self._cover
        if self.best:  # after an earlier objective, every path keeps what it has
            for coverage in cover.coverage.values():
                relaxation.keep_at_least(coverage.index, self.best.value(coverage))
        elif cover.min_coverage_row is not None:  # each path may lose one unit when its coverage is rounded down
            relaxation.raise_lower_limit(cover.min_coverage_row, sum(cover.weights.values()))

    def _round_to_plan(self, relaxation: Relaxation) -> None:
        """Round the sites and the chargers, and let CP-SAT find whole values for the rest, close to the LP's."""
        cover = self._cover
        openings = cover.opening_indexes()
        counts = cover.count_indexes()
        if not relaxation.round(openings, counts):
            return
        indexes = [*openings, *chain.from_iterable(counts)]
        indexes += [allotment.index for allotment in cover.grid_allotments]
        confined = cover.model.clone()
        for index, (low, high) in relaxation.whole_ranges(indexes).items():
            confined.add_linear_constraint(confined.get_int_var_from_proto_index(index), low, high)
        gap = self._wanted_gap / _COMPLETION_GAP_DIVISOR
        self._run(confined, gap, _COMPLETION_WORK, self._deadline + _GRACE_SECONDS)

    def search(self, work: float, time_share: float = 1) -> None:
        """Improve the plan and the bound. With a plan in hand it takes only this share of the time that is left."""
        if self.gap <= self._wanted_gap:
            return
        model = self._cover.model
        deadline = self._deadline
        neighbourhoods_only = False
        if self.best:
            for index, value in enumerate(self.best.response_proto.solution):
                model.add_hint(model.get_int_var_from_proto_index(index), value)
            deadline -= (deadline - time.monotonic()) * (1 - time_share)
            neighbourhoods_only = self._cover.network.is_large
        if solver := self._run(model, self._wanted_gap, work, deadline, neighbourhoods_only):
            self.bound = max(self.bound, solver.best_objective_bound)
        if self.gap > self._wanted_gap:
            self._note_if_past(deadline)
            if work == math.inf:  # only the clock can have stopped it, though CP-SAT may give up well ahead of time
                self.timed_out = True

    def _note_if_past(self, deadline: float) -> None:
        if time.monotonic() >= deadline - _CLOCK_SLACK_SECONDS:
            self.timed_out = True

    def _run(
        self, model: cp_model.CpModel, gap: float, work: float, deadline: float, neighbourhoods_only: bool = False
    ) -> cp_model.CpSolver | None:
        """Run CP-SAT once, and keep its plan if that is the best so far. None if it found no plan."""
        solver = _cp_sat(gap, work, deadline, neighbourhoods_only)
        status = solver.solve(model, _StopWithinGap(self._wanted_gap, self.bound))
        is_whole_model = model is self._cover.model
        self.infeasible = is_whole_model and status == cp_model.INFEASIBLE
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None
        if self.best is None or solver.value(self._objective) < self.best.value(self._objective):
            self.best = solver
        return solver


def _cp_sat(gap: float, work: float, deadline: float, neighbourhoods_only: bool) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = 1  # the same plan on any machine
    parameters.relative_gap_limit = gap
    parameters.max_deterministic_time = work
    parameters.max_time_in_seconds = max(deadline - time.monotonic(), _SHORTEST_RUN_SECONDS)
    # Large neighbourhood search, with its methods taking turns on the one worker.
    parameters.use_lns_only = neighbourhoods_only
    parameters.interleave_search = neighbourhoods_only
    # The model is linear, so the effort goes into its whole LP from the start, and not into probing or symmetries.
    parameters.linearization_level = 2
    parameters.add_lp_constraints_lazily = False
    parameters.root_lp_iterations = _ROOT_LP_ITERATIONS
    parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0
    return solver


class _StopWithinGap(cp_model.CpSolverSolutionCallback):
    """Stops the search at a plan that is close enough to the relaxation's bound, which CP-SAT does not know."""

    def __init__(self, gap: float, bound: float) -> None:
        super().__init__()
        self._gap = gap
        self._bound = bound

    def on_solution_callback(self) -> None:
        if self._gap and _relative_gap(self.objective_value, self._bound) <= self._gap:
            self.stop_search()


def _relative_gap(value: float, bound: float) -> float:
    """As a share of the value, and at most all of it. Objectives are whole, so half a unit is no gap."""
    distance = max(value - bound - 0.5, 0)
    return min(distance / max(abs(value), 1), 1)
