"""The feeder paper's formulation as printed, with a plugging and a charging variable for each car and step.

It shares no code with the planner. Its only grid limits are the sites' connections. Equation numbers are the paper's.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

from validation.feeder.paper_model import Paper

_OPTIMAL, _INFEASIBLE = 0, 2  # statuses of scipy.optimize.milp


def plain_optimum(paper: Paper) -> float | None:
    """The least objective, or None if there is no solution."""
    return _PlainMip(paper).solve()


class _Row(NamedTuple):
    terms: dict[int, float]  # coefficients by variable
    low: float = -np.inf
    high: float = np.inf


class _PlainMip:
    """A variable is its number. `plugged`, `charging` and `rises` are arrays of them, by car and step."""

    def __init__(self, paper: Paper) -> None:
        self.paper = paper
        self.cars, self.steps = paper.at_work.shape
        self.size = 0
        self.plugged = self._variables(self.cars, self.steps)
        self.charging = self._variables(self.cars, self.steps)  # as a share of full power
        self.rises = self._variables(self.cars, self.steps)  # at least 1 where a cooperative owner plugs in at work
        self.soc_start = self._variables(self.cars)
        self.chargers = self._variables(len(paper.study.sites))

        self.soc_per_step = paper.kw * paper.step_hours / paper.fleet.battery_kwh
        self.soc_driven = paper.driven_kwh.cumsum(axis=1) / paper.fleet.battery_kwh
        self.rows: list[_Row] = []
        for car, step in np.ndindex(self.cars, self.steps):
            self._charge_only_when_plugged(car, step)
            self._keep_charge_in_bounds(car, step)
            self._change_plugging_only_as_owners_do(car, step)
        for car in range(self.cars):
            self._close_the_cycle(car)
            self._plug_in_once_a_day(car)
        self._share_chargers_and_connections()

    def _variables(self, *shape: int) -> np.ndarray:
        first = self.size
        self.size += math.prod(shape)
        return np.arange(first, self.size).reshape(shape)

    def _charge_only_when_plugged(self, car: int, step: int) -> None:
        """Equation (4)."""
        self.rows.append(_Row({self.charging[car, step]: 1, self.plugged[car, step]: -1}, high=0))

    def _keep_charge_in_bounds(self, car: int, step: int) -> None:
        """Equation (1)."""
        fleet = self.paper.fleet
        terms = dict.fromkeys(self.charging[car, : step + 1], self.soc_per_step) | {self.soc_start[car]: 1}
        driven = self.soc_driven[car, step]
        self.rows.append(_Row(terms, low=fleet.soc_min + driven, high=fleet.soc_max + driven))

    def _change_plugging_only_as_owners_do(self, car: int, step: int) -> None:
        """Equations (25) to (27)."""
        paper = self.paper
        change = {self.plugged[car, step]: 1, self.plugged[car, step - 1]: -1}
        is_mid_stay = any(at[car, step] and at[car, step - 1] for at in (paper.at_work, paper.at_home))
        if paper.cooperative[car] and paper.at_work[car, step]:
            self.rows.append(_Row(change | {self.rises[car, step]: -1}, high=0))
        elif is_mid_stay:
            self.rows.append(_Row(change, low=0, high=0))

    def _close_the_cycle(self, car: int) -> None:
        """Equation (23)."""
        self.rows.append(_Row(dict.fromkeys(self.charging[car], self.soc_per_step), low=self.soc_driven[car, -1]))

    def _plug_in_once_a_day(self, car: int) -> None:
        """Equation (28)."""
        for rises_of_day in self.rises[car].reshape(self.paper.days, -1):
            self.rows.append(_Row(dict.fromkeys(rises_of_day, 1), low=0, high=1))

    def _share_chargers_and_connections(self) -> None:
        """Equation (8), and each site's `grid.import_kw`."""
        for number, site in enumerate(self.paper.study.sites.values()):
            drawn_kw = self.paper.kw / site.charger_efficiency
            for step in range(self.steps):
                here = self.paper.parked[number, :, step]
                plugs = dict.fromkeys(self.plugged[here, step], 1)
                self.rows.append(_Row(plugs | {self.chargers[number]: -1}, high=0))
                if site.grid.import_kw is not None:
                    load = dict.fromkeys(self.charging[here, step], drawn_kw)
                    self.rows.append(_Row(load, low=0, high=site.grid.import_kw))

    def _costs(self) -> np.ndarray:
        paper = self.paper
        full_power_cost = paper.power_weights() * paper.kw / paper.efficiency  # site, step
        cost = np.zeros(self.size)
        cost[self.chargers] = paper.study.costs.charger
        cost[self.charging] = (paper.parked * full_power_cost[:, None]).sum(axis=0)
        return cost

    def _bounds(self) -> Bounds:
        low = np.zeros(self.size)
        high = np.ones(self.size)
        high[self.chargers] = self.cars
        high[self.plugged] = self.paper.parked.sum(axis=0)  # (6)
        low[self.soc_start] = self.paper.fleet.soc_min
        high[self.soc_start] = self.paper.fleet.soc_max
        return Bounds(low, high)

    def _integrality(self) -> np.ndarray:
        is_whole = np.zeros(self.size, dtype=bool)
        is_whole[self.plugged] = True
        is_whole[self.chargers] = True
        is_whole[self.charging] = self.paper.on_off
        return is_whole

    def _constraints(self) -> LinearConstraint:
        matrix = dok_array((len(self.rows), self.size))
        for number, row in enumerate(self.rows):
            matrix[number, list(row.terms)] = list(row.terms.values())
        return LinearConstraint(matrix.tocsr(), [row.low for row in self.rows], [row.high for row in self.rows])

    def solve(self) -> float | None:
        result = milp(
            self._costs(),
            constraints=self._constraints(),
            integrality=self._integrality(),
            bounds=self._bounds(),
            options={"mip_rel_gap": 0},
        )
        assert result.status in (_OPTIMAL, _INFEASIBLE), result.message
        return result.fun
