"""One site through one period, event by event, compiled. It follows the rules of the SimPy engine.

Energy and power are at the charger's input, and times are minutes. Everything that is compiled stays in this file,
because numba notices a change only in the file of the function that it cached.
"""

from math import inf
from typing import Any, NamedTuple

import numba
import numpy as np

from planners.compiled import compiled

UNFINISHED, SERVED, BLOCKED, GAVE_UP = range(4)
EV, IMPORT, EXPORT, DISCHARGE, UNSERVED, PEAK_IMPORT = range(6)  # rows of the energy table: kWh, but kW for the last
_SLACK = 1e-9
_TIE_MINUTES = 1e-7  # events this close are one instant, and then those who leave go before those who come


def _record(floats: str, integers: str) -> np.dtype:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()], align=True)


DRIVER = _record("minute kwh max_kw battery_kwh soc leave_at give_up_at linger_minutes", "first_band holds_charger")
BAND = _record("end_soc share", "")
CHARGER_TYPE = _record("kw", "free")
VISIT = _record("wait_minutes unplug left_kwh", "outcome plugged")
_BAY = _record("left_kwh floor_kwh want_kw kw due until", "driver charger_type band")


class Limits(NamedTuple):
    step_minutes: float
    waiting_spaces: int
    first_come_first_powered: bool
    import_kw: float
    battery_kw: float
    usable_kwh: float
    start_kwh: float  # above the lowest state of charge
    charge_efficiency: float
    discharge_efficiency: float


# Inlined by LLVM. They allocate nothing, so they can do without reference counts, which would cost more than they do.
_part = numba.njit(nogil=True, error_model="numpy", forceinline=True, _nrt=False)  # type: ignore[call-overload]


@_part
def _next_band(bay: Any, driver: Any, bands: Any, charger_kw: float, now: float) -> None:
    """Move on to the next stretch of constant power. A car with none left stops, and perhaps lingers."""
    top_kw = driver.max_kw if driver.max_kw < inf else charger_kw
    while bay.left_kwh > 0 and now < bay.until:
        band = bands[bay.band]
        bay.band += 1
        bay.want_kw, bay.floor_kwh = min(band.share * top_kw, charger_kw), 0.0
        if band.end_soc < inf:
            bay.floor_kwh = max(driver.kwh - (band.end_soc - driver.soc) * driver.battery_kwh, 0.0)
            if bay.floor_kwh > 0 and bay.want_kw == charger_kw and bands[bay.band].share * top_kw >= charger_kw:
                continue  # the charger sets the pace in the next band too
        if bay.floor_kwh < bay.left_kwh:
            return
    bay.want_kw = 0.0
    if not driver.holds_charger:
        bay.until = now
    elif bay.until == inf:
        bay.until = now + driver.linger_minutes


@_part
def _plug_in(bay: Any, number: int, kind: int, drivers: Any, visits: Any, bands: Any, types: Any, now: float) -> None:
    driver = drivers[number]
    bay.driver, bay.charger_type, bay.band = number, kind, driver.first_band
    bay.left_kwh, bay.until, bay.due = driver.kwh, driver.leave_at, inf
    visits[number].plugged, visits[number].wait_minutes = 1, now - driver.minute
    _next_band(bay, driver, bands, types[kind].kw, now)


@_part
def _drop_impatient(queue: Any, waiting: int, drivers: Any, visits: Any, now: float) -> int:
    """Giving up changes no power, so it needs no event: the queue is tidied when someone looks at it."""
    kept = 0
    for place in range(waiting):
        number = queue[place]
        if drivers[number].give_up_at <= now:
            visits[number].outcome = GAVE_UP
            visits[number].wait_minutes = drivers[number].give_up_at - drivers[number].minute
        else:
            queue[kept] = number
            kept += 1
    return kept


@_part
def _equal_level_kw(bays: Any, occupied: int, available_kw: float) -> float:
    """The power at which capping every car uses up what is available."""
    level_kw = 0.0
    while True:
        left_kw, capped = available_kw, 0
        for place in range(occupied):
            if bays[place].want_kw > level_kw:
                capped += 1
            else:
                left_kw -= bays[place].want_kw
        if not capped or left_kw / capped <= level_kw:
            return level_kw
        level_kw = left_kw / capped


@_part
def _share(bays: Any, occupied: int, available_kw: float, in_turn: bool, now: float) -> tuple[float, float]:
    """Set each car's power. Returns their sum, and when the next car changes its power or leaves."""
    wanted_kw, level_kw, total_kw, soonest = 0.0, inf, 0.0, inf
    for place in range(occupied):
        wanted_kw += bays[place].want_kw
    if wanted_kw > available_kw + _SLACK and not in_turn:
        level_kw = _equal_level_kw(bays, occupied, available_kw)
    for place in range(occupied):
        bay = bays[place]
        bay.kw = min(bay.want_kw, available_kw - total_kw if in_turn else level_kw)
        total_kw += bay.kw
        bay.due = now + 60 * (bay.left_kwh - bay.floor_kwh) / bay.kw if bay.kw > _SLACK else inf
        soonest = min(soonest, min(bay.due, bay.until))
    return total_kw, soonest


@_part
def _run_battery(need_kw: float, stored_kwh: float, limits: Limits) -> tuple[float, float, float]:
    """Renewables first. Returns the power out, the rate at which the store fills, and the minutes until it stops."""
    if need_kw > _SLACK and stored_kwh > _SLACK:
        out_kw = min(need_kw, limits.battery_kw)
        drain_kw = out_kw / limits.discharge_efficiency
        return out_kw, -drain_kw, 60 * stored_kwh / drain_kw
    if need_kw < -_SLACK and stored_kwh < limits.usable_kwh - _SLACK:
        in_kw = min(-need_kw, limits.battery_kw)
        fill_kw = in_kw * limits.charge_efficiency
        return -in_kw, fill_kw, 60 * (limits.usable_kwh - stored_kwh) / fill_kw
    return 0.0, 0.0, inf


@_part
def _attend(
    bays: Any, occupied: int, queue: Any, waiting: int, drivers: Any, visits: Any, bands: Any, types: Any, now: float
) -> tuple[int, int]:
    """See to the cars whose moment has come. A freed charger goes to the head of the queue."""
    place = 0
    while place < occupied:
        bay = bays[place]
        number, kind = bay.driver, bay.charger_type
        if bay.due <= now + _TIE_MINUTES:
            bay.left_kwh = bay.floor_kwh
            _next_band(bay, drivers[number], bands, types[kind].kw, now)
        if bay.until > now + _TIE_MINUTES:
            place += 1
            continue
        visits[number].outcome, visits[number].unplug, visits[number].left_kwh = SERVED, now, bay.left_kwh
        for later in range(place + 1, occupied):  # the bays stay in order of plugging in
            bays[later - 1] = bays[later]
        waiting = _drop_impatient(queue, waiting, drivers, visits, now)
        if waiting:
            _plug_in(bays[occupied - 1], queue[0], kind, drivers, visits, bands, types, now)
            waiting -= 1
            for behind in range(waiting):
                queue[behind] = queue[behind + 1]
        else:
            types[kind].free += 1
            occupied -= 1
    return occupied, waiting


@_part
def _fastest_free(types: Any) -> int:
    for kind in range(len(types)):
        if types[kind].free:
            return kind
    return -1


@compiled
def _run(
    drivers: Any, bands: Any, types: Any, surplus_kw: Any, export_kw: Any, limits: Limits, bays: Any, queue: Any,
    visits: Any, energy: Any,
) -> None:  # fmt: skip
    now, stored_kwh = 0.0, limits.start_kwh
    occupied = waiting = arrived = 0
    for step in range(len(surplus_kw)):
        step_end = (step + 1) * limits.step_minutes
        while now < step_end:
            available_kw = surplus_kw[step] + limits.import_kw + (limits.battery_kw if stored_kwh > _SLACK else 0.0)
            ev_kw, car_at = _share(bays, occupied, max(available_kw, 0.0), limits.first_come_first_powered, now)
            out_kw, fill_kw, battery_minutes = _run_battery(ev_kw - surplus_kw[step], stored_kwh, limits)
            arrival_at = drivers[arrived].minute if arrived < len(drivers) else inf
            then = min(min(step_end, arrival_at), min(car_at, now + battery_minutes))

            hours, need_kw = (then - now) / 60, ev_kw - surplus_kw[step] - out_kw
            import_kw = min(max(need_kw, 0.0), limits.import_kw)
            energy[EV, step] += ev_kw * hours
            energy[IMPORT, step] += import_kw * hours
            energy[EXPORT, step] += min(max(-need_kw, 0.0), export_kw[step]) * hours
            energy[DISCHARGE, step] += max(out_kw, 0.0) * hours
            energy[UNSERVED, step] += max(need_kw - import_kw, 0.0) * hours
            energy[PEAK_IMPORT, step] = max(energy[PEAK_IMPORT, step], import_kw if hours > 0 else 0.0)
            stored_kwh += fill_kw * hours
            if then == now + battery_minutes:  # exactly, or rounding could leave a crumb that takes no time to use
                stored_kwh = limits.usable_kwh if fill_kw > 0 else 0.0
            for place in range(occupied):
                bays[place].left_kwh -= bays[place].kw * hours
            now = then

            if car_at <= now + _TIE_MINUTES:
                occupied, waiting = _attend(bays, occupied, queue, waiting, drivers, visits, bands, types, now)
            if arrival_at > now:
                continue
            kind = _fastest_free(types)
            if kind >= 0:
                types[kind].free -= 1
                _plug_in(bays[occupied], arrived, kind, drivers, visits, bands, types, now)
                occupied += 1
            else:
                waiting = _drop_impatient(queue, waiting, drivers, visits, now)
                if occupied and waiting < limits.waiting_spaces:
                    queue[waiting] = arrived
                    waiting += 1
                else:
                    visits[arrived].outcome = BLOCKED
            arrived += 1
    for place in range(_drop_impatient(queue, waiting, drivers, visits, now)):
        visits[queue[place]].wait_minutes = now - drivers[queue[place]].minute


def simulate(
    drivers: np.ndarray, bands: np.ndarray, types: np.ndarray, surplus_kw: np.ndarray, export_kw: np.ndarray,
    limits: Limits,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """A `VISIT` for each driver, and the energy table with a column for each step. `types` has the fastest first."""
    bays, queue = np.zeros(types["free"].sum(), _BAY), np.zeros(min(limits.waiting_spaces, len(drivers)), np.int64)
    visits, energy = np.zeros(len(drivers), VISIT), np.zeros((PEAK_IMPORT + 1, len(surplus_kw)))
    _run(drivers, bands, types.copy(), surplus_kw, export_kw, limits, bays, queue, visits, energy)
    return visits, energy
