"""A `Case` in; the best schedule found and a proven bound out."""

import math
import time

from planners.feeder_mip import lattice
from planners.feeder_mip.bound import best_whole_counts, proven_cut, proves_infeasible
from planners.feeder_mip.case import Case, Solution
from planners.feeder_mip.exact import Exact
from planners.feeder_mip.market import Prices
from planners.feeder_mip.master import Master
from planners.feeder_mip.placing import place
from planners.feeder_mip.reach import can_charge, need_schedules
from sim import NoFeasiblePlan

_ATTEMPTS = 3
_MOST_CUTS, _CUT_WORK = 60, 500_000  # the second is cuts times car-steps, so that large fleets get few
# Car-steps up to which the exact program is tried: to close the gap, and as a last resort to find any plan.
_EXACT_SIZE, _LAST_RESORT_SIZE = 1_000, 12_000


class Search:
    """Each stage runs only if the gap is still open."""

    def __init__(self, case: Case, wanted_gap: float, seconds: float) -> None:
        self.case, self.wanted_gap, self.deadline = case, wanted_gap, time.monotonic() + seconds
        self.hurried = False  # whether the clock cut any stage short
        self.best: Solution | None = None
        self.objective, self.bound = math.inf, -math.inf
        self.obstacle = "some cars need all but a sliver of their battery's range"

    @property
    def gap(self) -> float:
        size = max(abs(self.objective), abs(self.bound))
        return round(max(0.0, self.objective - self.bound) / size, 9) if size else 0.0

    def run(self) -> Solution:
        case = self.case
        need_schedules(case)
        if can_charge(case, lattice.safe(case, alike_days=True)).all():
            self._decompose()
        if not self._done() and case.cars * case.steps <= (_EXACT_SIZE if self.best else _LAST_RESORT_SIZE):
            self._solve_exactly()
        self.hurried |= time.monotonic() > self.deadline
        if self.best is None and self.hurried:
            raise NoFeasiblePlan("the time ran out before it found a schedule", "time_limit_seconds")
        if self.best is None:
            raise NoFeasiblePlan(f"it found no schedule, though one may exist: {self.obstacle}")
        return self.best

    def _done(self) -> bool:
        return (self.best is not None and self.gap <= self.wanted_gap) or time.monotonic() > self.deadline

    def _offer(self, solution: Solution | None) -> None:
        if solution and (objective := solution.objective(self.case)) < self.objective:
            self.best, self.objective = solution, objective

    def _prove(self, bound: float) -> None:
        case = self.case
        prices = {site.price for site in case.sites if site.most > site.existing}
        if len(prices) == 1 and min(prices) and not case.kw_price.any() and not any(s.opening_cost for s in case.sites):
            bound = min(prices) * math.ceil(max(bound, 0) / min(prices) - 1e-5)  # every plan costs a multiple of it
        self.bound = max(self.bound, bound)

    def _decompose(self) -> None:
        case = self.case
        master = Master(case, lattice.safe(case, alike_days=True))
        half_time = (time.monotonic() + self.deadline) / 2  # the rest is for placing the cars
        prices = master.find_prices(half_time)
        self.hurried = time.monotonic() > half_time
        self._need_capacity(master, prices)
        self._prove(proven_cut(case, prices).lowest(case))
        chargers = master.round_chargers()
        for seed in range(_ATTEMPTS):
            self._offer(place(case, prices, chargers, seed, self.deadline))
            if self._done():
                return
        self._cut(prices, master if case.modulated else None)

    def _need_capacity(self, master: Master, prices: Prices) -> None:
        limits, cramped = master.unmet()
        causes = [f"the `room` for chargers at {name}" for name in cramped] + [limit.cause for limit in limits]
        if not causes:
            self.obstacle = "the limits leave almost no slack"
            return
        others = f" (and {len(causes) - 1} more limits or hours)" if len(causes) > 1 else ""
        self.obstacle = f"the cars need more than {causes[0]}{others} allows"
        if proves_infeasible(self.case, prices):
            raise NoFeasiblePlan(f"no schedule exists: {self.obstacle}")

    def _cut(self, first_prices: Prices, master: Master | None) -> None:
        """Chargers come whole, which matters at small sites: try the counts that look best, and learn from each.

        This is Benders decomposition on the numbers of chargers.
        """
        case, tried = self.case, set()
        cuts = [proven_cut(case, first_prices)]
        if master is None:  # on-off power: prices for the relaxed lattice itself prove more
            master = Master(case, lattice.relaxed(case)[0][0])
            cuts.append(proven_cut(case, master.find_prices(self.deadline, first_prices)))
        for _ in range(min(_MOST_CUTS, 1 + _CUT_WORK // (case.cars * case.steps))):
            chargers, bound = best_whole_counts(case, cuts)
            self._prove(bound)
            if self._done() or chargers is None or tuple(chargers) in tried:
                return
            tried.add(tuple(chargers))
            master.fix_chargers(chargers)
            prices = master.find_prices(self.deadline, first_prices)
            cuts.append(proven_cut(case, prices))
            if not any(master.unmet()):
                self._offer(place(case, prices if case.kw_price.any() else first_prices, chargers, 0, self.deadline))

    def _solve_exactly(self) -> None:
        found, bound = Exact(self.case).solve(self.best, self.wanted_gap, self.deadline - time.monotonic())
        self._offer(found if found and found.fits(self.case) else None)
        if bound < math.inf:
            self._prove(bound)
        elif self.best is None:
            raise NoFeasiblePlan(f"no schedule exists: {self.obstacle}")
