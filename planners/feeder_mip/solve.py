"""A `Case` in; the best schedule found and a proven bound out."""

import math
import time
from dataclasses import dataclass

import numpy as np

from planners.feeder_mip import lattice
from planners.feeder_mip.case import HOME, WORK, Case, Solution
from planners.feeder_mip.exact import Exact
from planners.feeder_mip.market import Market
from planners.feeder_mip.master import Master, lower_bound, proves_infeasible
from planners.feeder_mip.placing import place
from sim import NoFeasiblePlan

_ATTEMPTS = 3
# Car-steps up to which the exact program is tried: to close the gap, and as a last resort to find any plan.
_EXACT_SIZE, _LAST_RESORT_SIZE = 2_000, 12_000


@dataclass(frozen=True)
class Solved:
    solution: Solution
    objective: float
    bound: float

    @property
    def gap(self) -> float:
        size = max(abs(self.objective), abs(self.bound))
        return round(max(0.0, self.objective - self.bound) / size, 9) if size else 0.0


def can_charge(case: Case, paths: lattice.Lattice) -> np.ndarray:
    """For each car, whether it has a schedule when chargers and power are no object."""
    free = Market(case, np.zeros_like(case.kw_price), np.zeros(len(case.limits)))
    return np.isfinite(free.answer(paths, alike_days=True))


def solve(case: Case, gap: float, deadline: float) -> Solved:
    _need_schedules(case)
    best, bound, obstacle = None, -math.inf, "some cars need all but a sliver of their battery's range"
    if can_charge(case, lattice.safe(case, alike_days=True)).all():
        best, bound, obstacle = _decomposed(case, gap, deadline)
    size = case.cars * case.steps
    if size <= _LAST_RESORT_SIZE if best is None else size <= _EXACT_SIZE and best.gap > gap:
        found, exact_bound = Exact(case).solve(best and best.solution, gap, deadline - time.monotonic())
        if best is None and exact_bound == math.inf:
            raise NoFeasiblePlan(f"no schedule exists: {obstacle}")
        best = _better(case, best, found, max(bound, exact_bound if exact_bound < math.inf else bound))
    if best is None and time.monotonic() > deadline:
        raise NoFeasiblePlan("the time ran out before it found a schedule", "time_limit_seconds")
    if best is None:
        raise NoFeasiblePlan(f"it found no schedule, though one may exist: {obstacle}")
    return best


def _better(case: Case, best: Solved | None, found: Solution | None, bound: float) -> Solved | None:
    solutions = [solution for solution in (best and best.solution, found) if solution]
    solution = min(solutions, key=lambda solution: solution.objective(case), default=None)
    return solution and Solved(solution, solution.objective(case), _rounded_up(case, bound))


def _rounded_up(case: Case, bound: float) -> float:
    """Where only chargers cost, and all the same, every plan costs a multiple of that price."""
    prices = {site.price for site in case.sites if site.most > site.existing}
    if case.kw_price.any() or len(prices) != 1 or any(site.opening_cost for site in case.sites):
        return bound
    price = prices.pop()
    return price * math.ceil(max(bound, 0) / price - 1e-6) if price else bound


def _decomposed(case: Case, gap: float, deadline: float) -> tuple[Solved | None, float, str]:
    """The best plan found, the bound, and what stands in the way if there is no plan."""
    master = Master(case)
    prices = master.find_prices(deadline)
    limits, cramped = master.unmet()
    causes = [f"the `room` for chargers at {name}" for name in cramped] + [limit.cause for limit in limits]
    obstacle = f"the cars need more than {_listed(causes)} allows" if causes else "the limits leave almost no slack"
    if causes and proves_infeasible(case, prices):
        raise NoFeasiblePlan(f"no schedule exists: {obstacle}")
    best, bound, chargers = None, lower_bound(case, prices), master.whole_chargers()
    for seed in range(_ATTEMPTS):
        best = _better(case, best, place(case, prices, chargers, seed, deadline), bound)
        if (best and best.gap <= gap) or time.monotonic() > deadline:
            break
    return best, bound, obstacle


def _listed(causes: list[str]) -> str:
    return causes[0] + (f" (and {len(causes) - 1} more limits or hours)" if len(causes) > 1 else "")


def _need_schedules(case: Case) -> None:
    stuck = np.flatnonzero(~can_charge(case, lattice.relaxed(case)[0][0]))
    if not len(stuck):
        return
    car = stuck[case.trip_kwh[stuck].argmax()]
    daily_kwh, range_kwh = 2 * case.trip_kwh[car], case.range_kwh[car]
    parked_hours = (case.stays.steps[car, WORK] + case.stays.steps[car, HOME]) * case.step_hours
    who = f"{len(stuck)} of {case.cars} cars cannot be kept charged, even with a charger each: car {car}"
    if case.trip_kwh[car] > range_kwh:
        raise NoFeasiblePlan(
            f"{who} takes {daily_kwh / 2:.1f} kWh a trip, and may use {range_kwh:.1f} kWh of its battery"
        )
    if daily_kwh > parked_hours * case.kw:
        cause = f"takes {daily_kwh:.1f} kWh a day, and is parked for {parked_hours:g} h at {case.kw:g} kW"
        raise NoFeasiblePlan(f"{who} {cause}", "charger_kw")
    hint = "" if case.modulated else "; modulated charging or shorter steps may help"
    raise NoFeasiblePlan(f"{who} takes {daily_kwh:.1f} kWh a day and would leave its state-of-charge bounds{hint}")
