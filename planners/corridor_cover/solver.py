"""CP-SAT on the covering model, started from its rounded relaxation."""

import math
import time

from ortools.sat.python import cp_model

from planners.corridor_cover.model import CoverModel
from planners.corridor_cover.rounding import Relaxation
from sim import NoFeasiblePlan

_COMPLETION_WORK = 2.0  # deterministic seconds
_GRACE_SECONDS = 5  # to finish a rounded plan that would otherwise be thrown away
_CLOCK_SLACK_SECONDS = 0.05
_LARGE = 100  # sites, above which branching gets nowhere and only neighbourhood search helps


class Solver:
    """Holds the best plan so far, and a bound on the objective that `start` was last given."""

    def __init__(self, cover: CoverModel, wanted_gap: float, deadline: float) -> None:
        self._cover, self._wanted_gap, self.deadline = cover, wanted_gap, deadline
        self._objective: cp_model.LinearExprT = 0
        self._prices: dict[int | None, float] = {}
        self.best: cp_model.CpSolver | None = None
        self.bound, self.timed_out, self.infeasible = -math.inf, False, False

    @property
    def gap(self) -> float:
        return _gap(self.best.value(self._objective), self.bound) if self.best else math.inf

    def trips_per_cent(self, cost_first: bool) -> int:
        """What the relaxation gains in `covered` for the last unit of `cost`; 0 if it is not known."""
        price = self._prices.get(self._cover.floor if cost_first else self._cover.ceiling, 0)
        return round(1 / price if cost_first else price) if 1e-9 < price < 1e9 else 0

    def start(self, objective: cp_model.LinearExprT) -> None:
        """Round the relaxation to a plan. After an earlier objective, every path keeps what it has."""
        cover, self._objective = self._cover, objective
        cover.model.clear_hints()
        cover.model.minimize(objective)
        if cover.model.validate():
            raise NoFeasiblePlan("the study's prices, powers or flows are too large for the solver's whole numbers")
        relaxation = Relaxation(cover.model, self.deadline)
        self.bound = relaxation.bound()
        if self.bound == -math.inf:
            self._watch_clock(self.deadline)
            return
        self._prices = {row: relaxation.price(row) for row in (cover.floor, cover.ceiling) if row is not None}
        stages = cover.choices()
        if self.best:
            for share in cover.shares.values():
                relaxation.keep_at_least(share.index, self.best.value(share))
        elif cover.floor is not None:
            relaxation.spare(cover.floor, sum(cover.weights.values()))  # each share is rounded down afterwards
        if relaxation.round(stages[0], stages[1:]):
            ranges = relaxation.neighbours([*(index for stage in stages for index in stage), *cover.allotments])
            narrow = cover.model.clone()
            for index, (low, high) in ranges.items():
                narrow.add_linear_constraint(narrow.get_int_var_from_proto_index(index), low, high)
            self._run(narrow, self._wanted_gap / 20, _COMPLETION_WORK, self.deadline + _GRACE_SECONDS)
        self._watch_clock(self.deadline)

    def search(self, work: float, time_share: float = 1) -> None:
        """Improve the plan and the bound. With a plan in hand it takes only this share of the time that is left."""
        if self.gap <= self._wanted_gap:
            return
        model = self._cover.model
        for index, value in enumerate(self.best.response_proto.solution if self.best else ()):
            model.add_hint(model.get_int_var_from_proto_index(index), value)
        nearby = self.best is not None and len(self._cover.network.sites) > _LARGE
        deadline = self.deadline - (self.deadline - time.monotonic()) * (1 - time_share) * (self.best is not None)
        if solver := self._run(model, self._wanted_gap, work, deadline, nearby):
            self.bound = max(self.bound, solver.best_objective_bound)
        if self.gap > self._wanted_gap:  # CP-SAT may stop well before a limit that it cannot keep
            self.timed_out |= work == math.inf
            self._watch_clock(deadline)

    def _watch_clock(self, deadline: float) -> None:
        self.timed_out |= time.monotonic() >= deadline - _CLOCK_SLACK_SECONDS

    def _run(
        self, model: cp_model.CpModel, gap: float, work: float, deadline: float, nearby: bool = False
    ) -> cp_model.CpSolver | None:
        solver = cp_model.CpSolver()
        options = solver.parameters
        options.num_workers = 1  # the same plan on any machine
        options.interleave_search = options.use_lns_only = nearby
        options.linearization_level, options.add_lp_constraints_lazily, options.root_lp_iterations = 2, False, 100_000
        options.cp_model_probing_level = options.symmetry_level = 0
        options.relative_gap_limit, options.max_deterministic_time = gap, work
        options.max_time_in_seconds = max(deadline - time.monotonic(), 0.1)
        status = solver.solve(model, _StopWithin(self._wanted_gap, self.bound))
        self.infeasible = status == cp_model.INFEASIBLE and model is self._cover.model
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None
        if self.best is None or solver.value(self._objective) < self.best.value(self._objective):
            self.best = solver
        return solver


class _StopWithin(cp_model.CpSolverSolutionCallback):
    """CP-SAT does not know the relaxation's bound."""

    def __init__(self, gap: float, bound: float) -> None:
        super().__init__()
        self._gap, self._bound = gap, bound

    def on_solution_callback(self) -> None:
        if self._gap and _gap(self.objective_value, self._bound) <= self._gap:
            self.stop_search()


def _gap(value: float, bound: float) -> float:
    """As a share of the value, and at most all of it. Objectives are whole, so half a unit is no gap."""
    return min(max(value - bound - 0.5, 0) / max(abs(value), 1), 1)
