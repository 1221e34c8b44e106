"""The linear programme behind `day-ahead` dispatch. For each slot t, with power in kW:

    minimise    buy[t] bought[t] - sell[t] sold[t] + ageing discharge[t] + a high price on unserved[t]
    such that   bought[t] - sold[t] + discharge[t] - charge[t] + unserved[t] - curtailed[t] = net load[t]
                level[t] = level[t-1] + hours (charge[t] efficiency in - discharge[t] / efficiency out)

within the limits of the battery and the connection.
"""

import math
from typing import NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp

from sim.policies.base import Outlook

_UNSERVED_PRICE = 1e4  # per kWh: far above any tariff, so that load is dropped only when nothing can supply it
_TIE_BREAK = 1e-6  # per kWh: against cycling and selling that earn nothing


class Flows(NamedTuple):
    """The solution for one slot."""

    battery_kw: float  # discharge less charge
    level_kwh: float  # at its end
    import_kw: float
    export_kw: float


class _Variables(NamedTuple):
    charge: pywraplp.Variable
    discharge: pywraplp.Variable
    bought: pywraplp.Variable
    sold: pywraplp.Variable
    unserved: pywraplp.Variable
    curtailed: pywraplp.Variable
    level: pywraplp.Variable


class BatterySchedule:
    """It is built once. Each day changes its bounds and prices, and GLOP starts from the last basis."""

    def __init__(self, outlook: Outlook, slots: int, slot_hours: float) -> None:
        self._outlook = outlook
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._solver.SetSolverSpecificParametersAsString("use_preprocessing: false")  # it would discard the basis
        self._first_level = level_before = self._solver.NumVar(0, 0, "")
        self._slots: list[tuple[_Variables, pywraplp.Constraint]] = []
        for _ in range(slots):
            slot = self._add_variables()
            self._carry_level(slot, level_before, slot_hours)
            self._slots.append((slot, self._balance_power(slot)))
            self._add_fixed_costs(slot)
            level_before = slot.level

    def _add_variables(self) -> _Variables:
        outlook = self._outlook
        between = self._solver.NumVar
        return _Variables(
            charge=between(0, outlook.battery_kw, ""),
            discharge=between(0, outlook.battery_kw, ""),
            bought=between(0, outlook.import_limit_kw, ""),
            sold=between(0, 0, ""),  # each day sets this limit
            unserved=between(0, math.inf, ""),
            curtailed=between(0, 0, ""),  # and this one
            level=between(outlook.battery_min_kwh, outlook.battery_max_kwh, ""),
        )

    def _carry_level(self, slot: _Variables, level_before: pywraplp.Variable, hours: float) -> None:
        gain_kw = slot.charge * self._outlook.charge_efficiency - slot.discharge / self._outlook.discharge_efficiency
        self._solver.Add(slot.level == level_before + hours * gain_kw)

    def _balance_power(self, slot: _Variables) -> pywraplp.Constraint:
        """Each day puts its net load in place of the 0."""
        supplied_kw = slot.bought - slot.sold + slot.discharge - slot.charge + slot.unserved - slot.curtailed
        return self._solver.Add(supplied_kw == 0)

    def _add_fixed_costs(self, slot: _Variables) -> None:
        objective = self._solver.Objective()
        objective.SetCoefficient(slot.discharge, self._outlook.ageing_cost_per_kwh + _TIE_BREAK)
        objective.SetCoefficient(slot.unserved, _UNSERVED_PRICE)

    def solve(self, stored_kwh: float, net_load_kw: np.ndarray, buy: np.ndarray, sell: np.ndarray) -> list[Flows]:
        """The arrays have a value for each slot."""
        outlook = self._outlook
        objective = self._solver.Objective()
        self._first_level.SetBounds(stored_kwh, stored_kwh)
        forecasts = zip(self._slots, net_load_kw.tolist(), buy.tolist(), sell.tolist(), strict=True)
        for (slot, balance), load_kw, buy_price, sell_price in forecasts:
            balance.SetBounds(load_kw, load_kw)
            slot.curtailed.SetUb(max(0.0, -load_kw))
            spare_kw = max(0.0, outlook.battery_kw - load_kw)
            slot.sold.SetUb(min(outlook.export_limit_kw, spare_kw) if sell_price >= 0 else 0.0)
            objective.SetCoefficient(slot.bought, buy_price)
            # One meter cannot buy and sell at once, so selling is never credited above buying.
            objective.SetCoefficient(slot.sold, _TIE_BREAK - min(sell_price, buy_price))
        if self._solver.Solve() != self._solver.OPTIMAL:
            raise RuntimeError("the day-ahead schedule could not be solved")
        return [
            Flows(
                battery_kw=slot.discharge.solution_value() - slot.charge.solution_value(),
                level_kwh=slot.level.solution_value(),
                import_kw=slot.bought.solution_value(),
                export_kw=slot.sold.solution_value(),
            )
            for slot, _ in self._slots
        ]
