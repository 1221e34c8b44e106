"""A site's power: shared anew at each event, constant in between, and never above any limit.

This is the engine's inner loop. It compares floats only with floats and avoids `min` and `max`, which Python runs
several times faster.
"""

from dataclasses import dataclass
from math import inf, isnan

import numpy as np
from simpy import Environment, Event, Timeout

from sim.draws.arrivals import TIME_GRID
from sim.engine.visit import Visit
from sim.policies.base import Dispatch, Now, Outlook, Sharing
from sim.study.errors import RunError

_TICK = 1 / TIME_GRID
_SLACK_KW = 1e-9
_CRUMB_KWH = 1e-6  # a battery stops a tick before it is empty; no car waits for what that leaves


@dataclass(frozen=True)
class Feed:
    """What really reaches a site in each step, as opposed to the forecasts in its `Outlook`."""

    pv_kw: np.ndarray
    wind_kw: np.ndarray
    load_kw: np.ndarray
    export_limit_kw: np.ndarray
    start_kwh: float

    @property
    def surplus_kw(self) -> np.ndarray:
        return self.pv_kw + self.wind_kw - self.load_kw


class Supply:
    """Grid, PV, wind and battery behind one meter.

    It records each change of charger and battery power; import, export and curtailment follow from those afterwards.
    So a site with no battery and enough power costs no events of its own.
    """

    def __init__(self, env: Environment, feed: Feed, outlook: Outlook, dispatch: Dispatch, sharing: Sharing) -> None:
        self.env, self.feed, self.outlook, self.dispatch, self.sharing = env, feed, outlook, dispatch, sharing
        self.cars: dict[Visit, None] = {}
        self.wanted_kw = 0.0
        self.changes: list[float] = [0.0, 0.0, 0.0]  # minute, charger kW, battery kW out; flat, for speed
        self.now = now = Now()
        now.minute, now.step, now.ev_kw, now.surplus_kw = 0.0, 0, 0.0, 0.0
        now.stored_kwh, now.imported_kwh = feed.start_kwh, 0.0
        self._battery_kw = self._import_kw = 0.0
        self._has_battery = outlook.battery_kw > 0
        self._margin_kwh = outlook.battery_kw * 1e-9 / outlook.discharge_efficiency  # what the time grid can leave
        self._empty_kwh = outlook.battery_min_kwh + self._margin_kwh
        self._step_minutes, self._step_ends = float(outlook.step_minutes), 0.0
        self._always_on = self._has_battery or sharing.holds_back
        self._throttled, self._timer_at = False, inf
        surplus_kw = feed.surplus_kw
        self._firm_kw = outlook.import_limit_kw + float(surplus_kw.min()) + _SLACK_KW
        self._surplus_kw: list[float] = []
        sharing.start(outlook)
        if self._has_battery:
            dispatch.start(outlook)
            self._rebalance(0.0)

    def _unpack_series(self) -> None:
        """Lists index faster than arrays. They are made on first need, which most sites of a corridor never have."""
        surplus_kw, export_kw = self.feed.surplus_kw, self.feed.export_limit_kw
        steps = len(surplus_kw)
        if self.sharing.every_step or (self._has_battery and self.dispatch.every_step):
            changes = np.arange(1, steps)
        else:
            changes = np.flatnonzero((surplus_kw[1:] != surplus_kw[:-1]) | (export_kw[1:] != export_kw[:-1])) + 1
        following = np.append(changes * float(self.outlook.step_minutes), inf)
        self._next_change = following[np.searchsorted(changes, np.arange(steps), side="right")].tolist()
        self._surplus_kw, self._export_kw = surplus_kw.tolist(), export_kw.tolist()
        self._last_step = steps - 1

    def _step_at(self, minute: float) -> int:
        if not self._surplus_kw:
            self._unpack_series()
        step = int(minute // self._step_minutes)
        return step if step < self._last_step else self._last_step

    def ask(self, car: Visit, want_kw: float, minute: float) -> None:
        """A car starts to charge, changes its top power, or stops."""
        self.wanted_kw += want_kw - car.want_kw
        car.want_kw, car.due = want_kw, inf
        if want_kw:
            self.cars[car] = None
        else:
            self.cars.pop(car, None)
            car.left_kwh -= car.kw * (minute - car.since) / 60.0
            car.kw = 0.0
            if not self.cars:
                self.wanted_kw = 0.0  # no rounding error survives an empty site
        if self._always_on or self._throttled or self.wanted_kw > self._firm_kw:
            self._rebalance(minute, car)
        else:
            if want_kw:
                self._give(car, want_kw, minute)
            self.changes += (minute, self.wanted_kw, 0.0)

    def available_kw(self, minute: float) -> float:
        """The most that the chargers could draw now."""
        step = self._step_at(minute)
        charged = self.now.stored_kwh > self._empty_kwh
        return max(0.0, self._surplus_kw[step] + self.outlook.import_limit_kw + charged * self.outlook.battery_kw)

    def _give(self, car: Visit, kw: float, minute: float) -> None:
        car.left_kwh -= car.kw * (minute - car.since) / 60.0
        car.since, car.kw = minute, kw
        if car.due > minute:  # one that is due now stays due, whatever happens to its power
            kwh = car.left_kwh - car.floor_kwh
            minutes = kwh * 60.0 / kw if kw > _SLACK_KW else inf if kwh > _CRUMB_KWH else 0.0
            car.due = minute + ((minutes + TIME_GRID) - TIME_GRID if minutes > 0.0 else 0.0)
            if car.alarm is not None and car.alarm.callbacks:
                car.wake_at(self.env, car.due if car.due < car.until else car.until, minute)

    def _rebalance(self, minute: float, changed: Visit | None = None) -> None:
        now, outlook = self.now, self.outlook
        if minute >= self._step_ends:
            now.step = step = self._step_at(minute)
            now.surplus_kw, self._step_ends = self._surplus_kw[step], (step + 1) * self._step_minutes
        most_out_kw = 0.0
        if self._has_battery:
            hours, out_kw = (minute - now.minute) / 60.0, self._battery_kw
            now.stored_kwh -= hours * (
                out_kw / outlook.discharge_efficiency if out_kw > 0.0 else out_kw * outlook.charge_efficiency
            )
            now.imported_kwh += hours * self._import_kw
            if now.stored_kwh > self._empty_kwh:
                most_out_kw = outlook.battery_kw
        now.minute = minute
        available_kw = now.surplus_kw + outlook.import_limit_kw + most_out_kw
        now.ev_kw = self._share(available_kw if available_kw > 0.0 else 0.0, minute, changed)
        wake_at = inf
        if self._has_battery:
            wake_at = self._run_battery(most_out_kw, self._export_kw[now.step])
        if self._has_battery or (self.cars and (self._always_on or self.wanted_kw > self._firm_kw)):
            change_at = self._next_change[now.step]
            wake_at = change_at if change_at < wake_at else wake_at
        self.changes += (minute, now.ev_kw, self._battery_kw)
        if wake_at < self._timer_at:
            self._timer_at = wake_at
            Timeout(self.env, wake_at - minute).callbacks.append(self._on_timer)

    def _on_timer(self, _: Event) -> None:
        minute = self.env.now
        if minute >= self._timer_at:
            self._timer_at = inf
            self._rebalance(minute)

    def _share(self, available_kw: float, minute: float, changed: Visit | None) -> float:
        """Set each car's power, and return their sum."""
        short = self.wanted_kw > available_kw + _SLACK_KW or (self.sharing.holds_back and bool(self.cars))
        if not short and not self._throttled:
            if changed is not None and changed.want_kw:
                self._give(changed, changed.want_kw, minute)
            return self.wanted_kw
        self._throttled = short
        cars = list(self.cars)
        for car in cars:
            car.left_kwh -= car.kw * (minute - car.since) / 60.0
            car.since = minute
        powers_kw = self.sharing.share(cars, available_kw, self.now) if short else [car.want_kw for car in cars]
        total_kw = sum(powers_kw)
        if len(powers_kw) != len(cars) or not total_kw <= available_kw + 1e-6:
            cause = f"{total_kw:g} kW to {len(powers_kw)} cars, with {available_kw:g} kW for {len(cars)}"
            raise RunError(f"sharing policy {self.sharing.name!r} gave {cause}")
        for car, kw in zip(cars, powers_kw):  # noqa: B905  (the lengths are checked above, and `strict` is slow)
            if kw != car.kw or car is changed:
                if not -1e-6 <= kw <= car.want_kw + 1e-6:
                    cause = f"{kw:g} kW to a car that takes up to {car.want_kw:g} kW"
                    raise RunError(f"sharing policy {self.sharing.name!r} gave {cause}")
                self._give(car, kw, minute)
        return total_kw

    def _run_battery(self, most_out_kw: float, export_limit_kw: float) -> float:
        """Set the battery's power, and return when it will be full, empty or down to the policy's reserve."""
        now, outlook = self.now, self.outlook
        need_kw, limit_kw = now.ev_kw - now.surplus_kw, outlook.import_limit_kw
        out_kw = self.dispatch.battery_kw(now)
        if isnan(out_kw):
            raise RunError(f"dispatch policy {self.dispatch.name!r} asked for {out_kw} kW")
        room_kwh = outlook.battery_max_kwh - now.stored_kwh
        most_in_kw = outlook.battery_kw if room_kwh > self._margin_kwh else 0.0
        if out_kw < need_kw - limit_kw:  # the grid cannot give the rest
            out_kw = need_kw - limit_kw
        if out_kw < -most_in_kw:
            out_kw = -most_in_kw
        elif out_kw > most_out_kw:
            out_kw = most_out_kw
        if out_kw > 0.0 and out_kw > need_kw + export_limit_kw:  # nothing could take it
            out_kw = max(need_kw + export_limit_kw, 0.0)
        import_kw = need_kw - out_kw
        self._import_kw = 0.0 if import_kw < 0.0 else limit_kw if import_kw > limit_kw else import_kw
        if out_kw < -_SLACK_KW:
            minutes = 60.0 * room_kwh / (-out_kw * outlook.charge_efficiency)
        elif out_kw > _SLACK_KW:
            reserve_kwh = self.dispatch.reserve_kwh
            if not outlook.battery_min_kwh < reserve_kwh < now.stored_kwh - self._margin_kwh:
                reserve_kwh = outlook.battery_min_kwh
            minutes = 60.0 * (now.stored_kwh - reserve_kwh) * outlook.discharge_efficiency / out_kw
        else:
            self._battery_kw = 0.0
            return inf
        self._battery_kw, minutes = out_kw, (minutes + TIME_GRID) - TIME_GRID - _TICK
        return now.minute + (minutes if minutes > _TICK else _TICK)
