"""The pricing problem of column generation: each car's cheapest schedule at given duals.

Chargers and power limits are all that couple the cars. With a price on each, every car can be solved alone. The
price of holding a charger is called its *rent*.
"""

from typing import NamedTuple

import numpy as np

from planners.feeder_mip.case import Case
from planners.feeder_mip.kernel import IMPOSSIBLE, LimitArrays, Resource, StayCosts, reschedule
from planners.feeder_mip.lattice import Lattice
from planners.feeder_mip.solution import Solution


class Duals(NamedTuple):
    """The prices of the coupling constraints, which are the same on every day. None is negative."""

    chargers: np.ndarray  # site, step of the day: for holding a charger, constraint (4)
    limits: np.ndarray  # for one kW of each limit, constraint (5)

    @classmethod
    def on_chargers(cls, case: Case, price: float | np.ndarray) -> "Duals":
        """One price for a step at a charger, or a column with one for each site. Power limits are free."""
        return cls(np.full((len(case.sites), case.day_steps), price), np.zeros(len(case.limits)))

    def toward(self, other: "Duals", share: float) -> "Duals":
        return Duals(
            self.chargers + share * (other.chargers - self.chargers),
            self.limits + share * (other.limits - self.limits),
        )

    def charger_rents(self, case: Case) -> np.ndarray:
        """For each site, what one charger earns in a cycle if it is always held."""
        return case.days * self.chargers.sum(axis=1)


class PricingProblem:
    """Every car's present schedule, and the use that they make of chargers and power.

    As built, prices are the duals and the cars do not affect each other. The primal heuristic sets the slopes and
    penalties of `chargers` and `power`, so that each car pays for crowding the others.
    """

    def __init__(self, case: Case, duals: Duals) -> None:
        self._case = case
        self._limits = _limit_arrays(case)
        self.chargers = _resource(np.tile(duals.chargers, case.days))  # site, step of the cycle
        self.power = _resource(np.repeat(duals.limits[:, None], case.days, axis=1))  # limit, day
        self.power.excess[:] = -self._limits.kw[:, None]
        self._schedules = Solution.empty(case)

    def solve(self, lattice: Lattice, cars: np.ndarray | None = None, alike_days: bool = False) -> np.ndarray:
        """Give each car in turn its cheapest schedule. Returns what each pays: inf if it has no schedule at all.

        `cars` sets the order. `alike_days` promises that prices are the same on every day, which saves work.
        """
        case = self._case
        if cars is None:
            cars = np.arange(case.cars)
        paid = np.zeros(len(cars))
        reschedule(
            cars,
            case.stays,
            lattice,
            case.kw_price,
            self.chargers,
            self.power,
            self._limits,
            self._schedules.kw,
            self._schedules.held,
            _blank_stay_costs(case, lattice),
            alike_days,
            paid,
        )
        return np.where(paid < IMPOSSIBLE, paid, np.inf)

    def start_from(self, solution: Solution) -> None:
        """Take over these schedules, with just the chargers that they need."""
        case = self._case
        self._schedules = Solution(solution.kw.copy(), solution.held.copy())
        self.chargers.excess[:] = solution.occupancy(case) - np.array(solution.chargers(case))[:, None]
        load_kw = solution.load_kw(case)[:, :, self._limits.step]  # site, day, limit
        used_kw = np.einsum("ls,sdl->ld", self._limits.weights, load_kw)
        self.power.excess[:] = used_kw - self._limits.kw[:, None]

    def solution(self) -> Solution:
        return Solution(self._schedules.kw.copy(), self._schedules.held.copy())


def _resource(price: np.ndarray) -> Resource:
    return Resource(
        excess=np.zeros(price.shape),
        price=np.array(price, dtype=float, order="C"),
        slope=np.zeros(price.shape),
        penalty=np.zeros(price.shape),
    )


def _limit_arrays(case: Case) -> LimitArrays:
    step = np.array([limit.step for limit in case.limits], dtype=np.int64)
    weights = np.array([limit.weights for limit in case.limits], dtype=float).reshape(-1, len(case.sites))
    kw = np.array([limit.kw for limit in case.limits], dtype=float)
    row, site = np.nonzero(weights)
    cell = site * case.day_steps + step[row]
    by_cell = np.argsort(cell, kind="stable")
    cell_starts = np.searchsorted(cell[by_cell], np.arange(len(case.sites) * case.day_steps + 1))
    return LimitArrays(step, weights, kw, cell_starts, row[by_cell])


def _blank_stay_costs(case: Case, lattice: Lattice) -> StayCosts:
    amounts = case.day_steps * lattice.step_units + 1  # from no unit to a whole day at full power
    return StayCosts(
        most_units=np.zeros(case.stay_count, np.int64),
        cost=np.empty((case.stay_count, amounts)),
        stretch=np.zeros((case.stay_count, amounts, 2), np.int64),
        ranked_step=np.zeros((case.stay_count, amounts), np.int64),
        ranked_price=np.empty(amounts),
        running_rent=np.empty(case.day_steps + 1),
    )
