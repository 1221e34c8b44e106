"""A battery schedule on prices, solved each midnight as a linear programme on forecasts."""

import math

import numpy as np
from scipy.special import gammaincc

from sim.policies.base import Dispatch, Now, Outlook

_HORIZON_DAYS = 1.25  # a look past midnight keeps the battery from ending each day empty
_UNSERVED_PRICE = 1e4
_TIE_BREAK = 1e-6  # against cycling that earns nothing
_NOISE_KW = 1e-6
_HEADROOM_HOURS = 2


class DayAhead(Dispatch):
    """Buys when energy is cheap and discharges when it is dear, on a schedule made each midnight."""

    name = "day-ahead"

    def start(self, outlook: Outlook) -> None:
        super().start(outlook)
        per_hour = 60 // outlook.step_minutes
        changes = np.flatnonzero((np.diff(outlook.buy) != 0) | (np.diff(outlook.sell) != 0)) + 1
        self._slot_steps = 1 if (changes % per_hour).any() else per_hour
        self._slot_hours = self._slot_steps * outlook.step_minutes / 60
        starts = np.arange(0, len(outlook.buy), self._slot_steps)
        need_kw = outlook.ev_kw + outlook.site_load_kw - outlook.renewables_kw
        self._need_kw = np.add.reduceat(need_kw, starts) / self._slot_steps
        self._buy, self._sell = outlook.buy[starts], outlook.sell[starts]
        self._headroom_kwh = _headroom_kwh(outlook)[starts].tolist()
        self._days, self._day = outlook.day.tolist(), -1
        self._model = _Schedule(outlook, round(24 * _HORIZON_DAYS / self._slot_hours), self._slot_hours)

    def battery_kw(self, now: Now) -> float:
        slot = now.step // self._slot_steps
        if self._days[now.step] != self._day:
            self._day, self._first_slot = self._days[now.step], slot
            ahead = np.minimum(np.arange(slot, slot + self._model.slots), len(self._buy) - 1)
            self._plan = self._model.solve(now.stored_kwh, self._need_kw[ahead], self._buy[ahead], self._sell[ahead])
        out_kw, level_kwh, import_kw, export_kw = self._plan[slot - self._first_slot]
        need_kw = now.ev_kw - now.surplus_kw
        headroom_kwh = self._headroom_kwh[slot]
        self.reserve_kwh = level_kwh = max(level_kwh - headroom_kwh, self.outlook.battery_min_kwh)
        above_plan = now.stored_kwh > level_kwh + 1e-6
        if out_kw > _NOISE_KW and export_kw > _NOISE_KW and above_plan:
            return max(out_kw, need_kw)
        if need_kw > 0 and above_plan and (out_kw > _NOISE_KW or import_kw <= _NOISE_KW or headroom_kwh > 1e-6):
            return need_kw  # cars come in bursts, so follow them down to the planned level
        # Surplus is stored unless the schedule sells it; what the grid cannot take is always stored.
        sold_kw = self.outlook.export_limit_kw if export_kw > _NOISE_KW else 0.0
        wish_kw = min(0.0, need_kw + sold_kw)
        if out_kw < -_NOISE_KW and not above_plan and import_kw + export_kw > _NOISE_KW:
            hours_left = (slot + 1) * self._slot_hours - now.minute / 60
            missing_kwh = (level_kwh - now.stored_kwh) / self.outlook.charge_efficiency
            wish_kw = min(wish_kw, max(-missing_kwh / max(hours_left, 1e-9), out_kw))
        return wish_kw


def _headroom_kwh(outlook: Outlook) -> np.ndarray:
    """Room to keep below the schedule in each step, for the surplus that lulls between cars will soon bring.

    A schedule on mean demand misses that surplus. The number of busy chargers is taken to be Poisson.
    """
    free_kw, each_kw = np.maximum(outlook.renewables_kw - outlook.site_load_kw, 0), outlook.charger_kw or 1.0
    covered, busy = free_kw // each_kw, np.maximum(outlook.ev_kw / each_kw, 1e-12)
    surplus_kw = free_kw * gammaincc(covered + 1, busy) - outlook.ev_kw * gammaincc(covered, busy)
    missed_kw = np.clip(surplus_kw - np.maximum(free_kw - outlook.ev_kw, 0), 0, outlook.battery_kw)
    forgone = np.maximum(outlook.sell, 0) * (outlook.export_limit_kw > 0)
    pays = (
        outlook.buy - outlook.ageing_cost_per_kwh
    ) * outlook.charge_efficiency * outlook.discharge_efficiency > forgone
    ahead = _HEADROOM_HOURS * 60 // outlook.step_minutes
    coming_kw = np.convolve(missed_kw * pays, np.ones(ahead))[ahead - 1 :]
    return coming_kw * (missed_kw > _NOISE_KW) * outlook.charge_efficiency * outlook.step_minutes / 60


class _Schedule:
    """The LP is built once; each day changes its bounds and prices, and GLOP starts from the last basis."""

    def __init__(self, outlook: Outlook, slots: int, hours: float) -> None:
        from ortools.linear_solver import pywraplp

        self.slots, self._export_limit_kw = slots, outlook.export_limit_kw
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString("use_preprocessing: false")
        self._start = level = solver.NumVar(0, 0, "")
        self._rows = []
        for _ in range(slots):
            charge, discharge = (solver.NumVar(0, outlook.battery_kw, "") for _ in range(2))
            bought, sold = solver.NumVar(0, outlook.import_limit_kw, ""), solver.NumVar(0, 0, "")
            unserved, curtailed = solver.NumVar(0, math.inf, ""), solver.NumVar(0, 0, "")
            before, level = level, solver.NumVar(outlook.battery_min_kwh, outlook.battery_max_kwh, "")
            stored_kw = charge * outlook.charge_efficiency - discharge / outlook.discharge_efficiency
            solver.Add(level == before + hours * stored_kw)
            balance = solver.Add(bought - sold + discharge - charge + unserved - curtailed == 0)
            solver.Objective().SetCoefficient(discharge, outlook.ageing_cost_per_kwh + _TIE_BREAK)
            solver.Objective().SetCoefficient(unserved, _UNSERVED_PRICE)
            self._rows.append((charge, discharge, bought, sold, curtailed, level, balance))
        self._battery_kw = outlook.battery_kw

    def solve(
        self, stored_kwh: float, need_kw: np.ndarray, buy: np.ndarray, sell: np.ndarray
    ) -> list[tuple[float, float, float, float]]:
        """For each slot: net discharge, the level at its end, import and export."""
        objective = self._solver.Objective()
        self._start.SetBounds(stored_kwh, stored_kwh)
        for row, need, buy_price, sell_price in zip(
            self._rows, need_kw.tolist(), buy.tolist(), sell.tolist(), strict=True
        ):
            _, _, bought, sold, curtailed, _, balance = row
            balance.SetBounds(need, need)
            curtailed.SetUb(max(0.0, -need))
            sold.SetUb(min(self._export_limit_kw, max(0.0, self._battery_kw - need)) if sell_price >= 0 else 0.0)
            objective.SetCoefficient(bought, buy_price)
            # One meter cannot buy and sell at once, so selling is never credited above buying.
            objective.SetCoefficient(sold, _TIE_BREAK - min(sell_price, buy_price))
        if self._solver.Solve() != self._solver.OPTIMAL:
            raise RuntimeError("the day-ahead schedule could not be solved")
        return [
            (out.solution_value() - charge.solution_value(), *(x.solution_value() for x in (level, bought, sold)))
            for charge, out, bought, sold, _, level, _ in self._rows
        ]
