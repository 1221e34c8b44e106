"""A `Case` in; the best schedule found and a proven bound out."""

import math
import time

from planners.feeder_mip import lattice
from planners.feeder_mip.bound import proven_cut, proves_infeasible, rounded_up, solve_benders_master
from planners.feeder_mip.case import Case
from planners.feeder_mip.exact import WholeMip
from planners.feeder_mip.feasibility import can_charge, refuse_impossible_cars
from planners.feeder_mip.heuristic import find_schedules
from planners.feeder_mip.master import MasterProblem
from planners.feeder_mip.pricing import Duals
from planners.feeder_mip.solution import Solution
from sim import NoFeasiblePlan

# Limits on work, all assumed. They count work and not time, so that every machine finds the same plan.
_HEURISTIC_ATTEMPTS = 3
_MOST_CUTS = 60
_CUT_WORK = 500_000  # cuts times car-steps, so that large fleets get few
_EXACT_SIZE = 1_000  # car-steps up to which the whole MIP is tried to close the gap
_LAST_RESORT_SIZE = 12_000  # and up to which it is tried when nothing else found a plan


class Search:
    """Column generation with the primal heuristic, Benders cuts, then the whole MIP: each only if the gap is open."""

    def __init__(self, case: Case, wanted_gap: float, seconds: float) -> None:
        self.objective = math.inf
        self.bound = -math.inf
        self.cut_short = False  # whether the clock stopped any stage
        self._case = case
        self._wanted_gap = wanted_gap
        self._deadline = time.monotonic() + seconds
        self._best: Solution | None = None
        self._obstacle = "some cars need all but a sliver of their battery's range"  # to blame if it finds nothing

    @property
    def gap(self) -> float:
        size = max(abs(self.objective), abs(self.bound))
        return round(max(0.0, self.objective - self.bound) / size, 9) if size else 0.0

    def run(self) -> Solution:
        case = self._case
        refuse_impossible_cars(case)
        paths = lattice.restricted(case, alike_days=True)
        if can_charge(case, paths).all():
            self._decompose(paths)
        most_car_steps = _EXACT_SIZE if self._best else _LAST_RESORT_SIZE
        if not self._done() and case.car_steps <= most_car_steps:
            self._solve_whole_mip()
        self.cut_short |= self._out_of_time()
        if self._best:
            return self._best
        if self.cut_short:
            raise NoFeasiblePlan("the time ran out before it found a schedule", "time_limit_seconds")
        raise NoFeasiblePlan(f"it found no schedule, though one may exist: {self._obstacle}")

    def _out_of_time(self) -> bool:
        return time.monotonic() > self._deadline

    def _done(self) -> bool:
        gap_is_closed = self._best is not None and self.gap <= self._wanted_gap
        return gap_is_closed or self._out_of_time()

    def _keep_if_better(self, solution: Solution | None) -> None:
        objective = solution.objective(self._case) if solution else math.inf
        if objective < self.objective:
            self._best = solution
            self.objective = objective

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, rounded_up(self._case, bound))

    def _decompose(self, paths: lattice.Lattice) -> None:
        case = self._case
        master = MasterProblem(case, paths)
        half_time = (time.monotonic() + self._deadline) / 2  # the rest is for the heuristic
        duals = master.generate_columns(half_time)
        self.cut_short = time.monotonic() > half_time
        self._refuse_if_over_capacity(master, duals)
        self._raise_bound(proven_cut(case, duals).lower_bound(case))
        chargers = master.round_chargers()
        for seed in range(_HEURISTIC_ATTEMPTS):
            self._keep_if_better(find_schedules(case, duals, chargers, seed, self._deadline))
            if self._done():
                return
        self._add_benders_cuts(master, duals)

    def _refuse_if_over_capacity(self, master: MasterProblem, duals: Duals) -> None:
        """Note which limits the LP could not meet, and raise if its duals prove that no schedule can."""
        causes = [f"the `room` for chargers at {name}" for name in master.sites_short_of_chargers()]
        causes += [limit.cause for limit in master.broken_limits()]
        if not causes:
            self._obstacle = "the limits leave almost no slack"
            return
        others = f" (and {len(causes) - 1} more limits or hours)" if len(causes) > 1 else ""
        self._obstacle = f"the cars need more than {causes[0]}{others} allows"
        if proves_infeasible(self._case, duals):
            raise NoFeasiblePlan(f"no schedule exists: {self._obstacle}")

    def _add_benders_cuts(self, master: MasterProblem, first_duals: Duals) -> None:
        """Chargers come whole, which matters at small sites: try the numbers that look best, each for a new cut."""
        case = self._case
        cuts = [proven_cut(case, first_duals)]
        if not case.modulated:  # duals for the relaxed lattice itself prove more
            ((relaxed_paths, _),) = lattice.relaxed(case)
            master = MasterProblem(case, relaxed_paths)
            cuts.append(proven_cut(case, master.generate_columns(self._deadline, first_duals)))
        tried = set()
        for _ in range(min(_MOST_CUTS, 1 + _CUT_WORK // case.car_steps)):
            chargers, bound = solve_benders_master(case, cuts)
            self._raise_bound(bound)
            if self._done() or chargers is None or tuple(chargers) in tried:
                return
            tried.add(tuple(chargers))
            master.fix_chargers(chargers)
            duals = master.generate_columns(self._deadline, first_duals)
            cuts.append(proven_cut(case, duals))
            if master.broken_limits() or master.sites_short_of_chargers():
                continue
            # With the chargers fixed and no price on power, the LP has nothing to minimise and its duals say little.
            guide = duals if case.kw_price.any() else first_duals
            self._keep_if_better(find_schedules(case, guide, chargers, seed=0, deadline=self._deadline))

    def _solve_whole_mip(self) -> None:
        mip = WholeMip(self._case)
        solution, bound = mip.solve(self._best, self._wanted_gap, seconds=self._deadline - time.monotonic())
        if solution and solution.fits(self._case):
            self._keep_if_better(solution)
        if bound < math.inf:
            self._raise_bound(bound)
        elif self._best is None:
            raise NoFeasiblePlan(f"no schedule exists: {self._obstacle}")
