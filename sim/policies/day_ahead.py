"""A battery that follows a schedule on prices, solved each midnight on forecasts."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from sim.compilable import compilable
from sim.policies.base import Dispatch, Now, Outlook
from sim.policies.dispatch import net_load_kw

_HORIZON_HOURS = 30  # a look past midnight keeps the battery from ending each day empty
_HEADROOM_HOURS = 2  # of unforeseen surplus that it leaves room for (assumed)
_NOISE_KW = _NOISE_KWH = 1e-6  # the solver's rounding


class Slot(NamedTuple):
    """What the schedule says for an hour, or for a step where prices change within the hour."""

    battery_kw: float  # discharge less charge
    level_kwh: float  # at its end
    import_kw: float
    export_kw: float
    headroom_kwh: float
    end_hour: float  # since the start of the calendar


class DayAhead(Dispatch):
    """Buys when energy is cheap and discharges when it is dear, on a schedule made each midnight."""

    name = "day-ahead"

    def start(self, outlook: Outlook) -> None:
        from sim.policies.battery_schedule import BatterySchedule  # OR-Tools takes a while to load

        super().start(outlook)
        steps_an_hour = 60 // outlook.step_minutes
        price_changes = np.flatnonzero((np.diff(outlook.buy) != 0) | (np.diff(outlook.sell) != 0)) + 1
        self.slot_steps = 1 if (price_changes % steps_an_hour).any() else steps_an_hour
        self._slot_hours = self.slot_steps * outlook.step_minutes / 60
        first_steps = np.arange(0, len(outlook.buy), self.slot_steps)
        forecast_kw = outlook.ev_kw + outlook.site_load_kw - outlook.renewables_kw
        self._net_load_kw = np.add.reduceat(forecast_kw, first_steps) / self.slot_steps
        self._buy = outlook.buy[first_steps]
        self._sell = outlook.sell[first_steps]
        self._headroom_kwh = _headroom_kwh(outlook)[first_steps]
        self._horizon_slots = round(_HORIZON_HOURS / self._slot_hours)
        self._programme = BatterySchedule(outlook, self._horizon_slots, self._slot_hours)
        self._day_of_step = outlook.day.tolist()
        self._day = -1

    def schedule(self, first_slot: int, stored_kwh: float) -> list[Slot]:
        """The slots from `first_slot` on. Past the end of the calendar its last slot repeats."""
        numbers = np.arange(first_slot, first_slot + self._horizon_slots)
        known = np.minimum(numbers, len(self._buy) - 1)
        solution = self._programme.solve(stored_kwh, self._net_load_kw[known], self._buy[known], self._sell[known])
        end_hours = (numbers + 1) * self._slot_hours
        rows = zip(solution, self._headroom_kwh[known].tolist(), end_hours.tolist(), strict=True)
        return [Slot(*flows, headroom_kwh, end_hour) for flows, headroom_kwh, end_hour in rows]

    def battery_kw(self, now: Now) -> float:
        number = now.step // self.slot_steps
        if self._day_of_step[now.step] != self._day:
            self._day = self._day_of_step[now.step]
            self._first_slot = number
            self._slots = self.schedule(number, now.stored_kwh)
        slot = self._slots[number - self._first_slot]
        self.reserve_kwh = target_level_kwh(slot, self.outlook)
        return follow_schedule(slot, now, self.outlook)


@compilable
def target_level_kwh(slot: Slot, outlook: Outlook) -> float:
    return max(slot.level_kwh - slot.headroom_kwh, outlook.battery_min_kwh)


@compilable
def follow_schedule(slot: Slot, now: Now, outlook: Outlook) -> float:
    """The battery's power. The schedule was made on mean demand, so it is followed by its levels and not its powers."""
    load_kw = net_load_kw(now)
    target_kwh = target_level_kwh(slot, outlook)
    is_above_target = now.stored_kwh > target_kwh + _NOISE_KWH
    plans_discharge = slot.battery_kw > _NOISE_KW
    plans_export = slot.export_kw > _NOISE_KW
    if is_above_target and plans_discharge and plans_export:
        return max(slot.battery_kw, load_kw)
    saves_for_later = not plans_discharge and slot.import_kw > _NOISE_KW and slot.headroom_kwh <= _NOISE_KWH
    if is_above_target and load_kw > 0 and not saves_for_later:
        return load_kw  # cars come in bursts, so follow them down to the target

    # Surplus is stored unless the schedule sells it; what the grid cannot take is always stored.
    sold_kw = outlook.export_limit_kw if plans_export else 0.0
    wish_kw = min(0.0, load_kw + sold_kw)
    plans_paid_charge = slot.battery_kw < -_NOISE_KW and slot.import_kw + slot.export_kw > _NOISE_KW
    if plans_paid_charge and not is_above_target:
        hours_left = max(slot.end_hour - now.minute / 60, 1e-9)
        missing_kwh = (target_kwh - now.stored_kwh) / outlook.charge_efficiency
        wish_kw = min(wish_kw, max(-missing_kwh / hours_left, slot.battery_kw))
    return wish_kw


def _headroom_kwh(outlook: Outlook) -> np.ndarray:
    """How much of the battery to leave empty in each step, to store sun while few cars are charging."""
    unforeseen_kw = _unforeseen_surplus_kw(outlook)
    round_trip_value = (outlook.buy - outlook.ageing_cost_per_kwh) * outlook.charge_efficiency
    round_trip_value *= outlook.discharge_efficiency
    sale_value = np.maximum(outlook.sell, 0) if outlook.export_limit_kw > 0 else 0.0
    worth_storing_kw = np.where(round_trip_value > sale_value, unforeseen_kw, 0.0)
    steps_ahead = _HEADROOM_HOURS * 60 // outlook.step_minutes
    sum_ahead_kw = np.convolve(worth_storing_kw, np.ones(steps_ahead))[steps_ahead - 1 :]
    headroom_kwh = sum_ahead_kw * outlook.charge_efficiency * outlook.step_minutes / 60
    return np.where(unforeseen_kw > _NOISE_KW, headroom_kwh, 0.0)


def _unforeseen_surplus_kw(outlook: Outlook) -> np.ndarray:
    """The mean surplus with cars that come at random, less the surplus that their mean demand would leave.

    The number N of busy chargers is taken to be Poisson with mean m. If PV and wind can feed k of them,
    E[surplus] = free P(N <= k) - demand P(N <= k - 1), and P(N <= k) is gammaincc(k + 1, m).
    """
    free_kw = np.maximum(outlook.renewables_kw - outlook.site_load_kw, 0)
    charger_kw = outlook.charger_kw or 1.0
    chargers_fed = free_kw // charger_kw
    mean_busy = np.maximum(outlook.ev_kw / charger_kw, 1e-12)
    mean_surplus_kw = free_kw * gammaincc(chargers_fed + 1, mean_busy)
    mean_surplus_kw -= outlook.ev_kw * gammaincc(chargers_fed, mean_busy)
    foreseen_kw = np.maximum(free_kw - outlook.ev_kw, 0)
    return np.clip(mean_surplus_kw - foreseen_kw, 0, outlook.battery_kw)
