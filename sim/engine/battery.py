"""What a site's battery can do, whatever its policy wishes. The twin compiles these rules.

Battery power is positive when it discharges.
"""

from dataclasses import dataclass
from math import inf

from sim.compilable import compilable
from sim.draws.time_grid import TICK_MINUTES, on_time_grid
from sim.engine.charging import ROUNDING_KW
from sim.policies.base import Now, Outlook
from sim.policies.dispatch import net_load_kw

_TICKS_HOURS = 1e-9  # about four ticks of the time grid


@dataclass(slots=True)
class Running:
    """The powers that have held since the last event."""

    battery_kw: float = 0.0
    import_kw: float = 0.0


@compilable
def _rounding_kwh(outlook: Outlook) -> float:
    """The battery stops on the time grid, just short of its level. Within this much it counts as there."""
    return outlook.battery_kw * _TICKS_HOURS / outlook.discharge_efficiency


@compilable
def stored_kwh_at(minute: float, now: Now, outlook: Outlook, running: Running) -> float:
    hours = (minute - now.minute) / 60.0
    if running.battery_kw > 0.0:
        return now.stored_kwh - hours * (running.battery_kw / outlook.discharge_efficiency)
    return now.stored_kwh - hours * (running.battery_kw * outlook.charge_efficiency)


@compilable
def run_until(minute: float, now: Now, outlook: Outlook, running: Running) -> None:
    """Bring the store and the import meter up to date."""
    now.stored_kwh = stored_kwh_at(minute, now, outlook, running)
    now.imported_kwh += (minute - now.minute) / 60.0 * running.import_kw


@compilable
def _most_discharge_kw(now: Now, outlook: Outlook) -> float:
    is_empty = now.stored_kwh <= outlook.battery_min_kwh + _rounding_kwh(outlook)
    return 0.0 if is_empty else outlook.battery_kw


@compilable
def available_kw(surplus_kw: float, now: Now, outlook: Outlook) -> float:
    """The most that the chargers could draw from PV, wind, grid and battery together."""
    total_kw = surplus_kw + outlook.import_limit_kw + _most_discharge_kw(now, outlook)
    return total_kw if total_kw > 0.0 else 0.0


@compilable
def set_power(wish_kw: float, export_limit_kw: float, now: Now, outlook: Outlook, running: Running) -> None:
    """Run the battery as near to its policy's wish as the limits allow."""
    load_kw = net_load_kw(now)
    is_full = outlook.battery_max_kwh - now.stored_kwh <= _rounding_kwh(outlook)
    most_charge_kw = 0.0 if is_full else outlook.battery_kw
    battery_kw = max(wish_kw, load_kw - outlook.import_limit_kw)  # it gives what the grid cannot
    battery_kw = min(max(battery_kw, -most_charge_kw), _most_discharge_kw(now, outlook))
    battery_kw = min(battery_kw, max(load_kw + export_limit_kw, 0.0))  # and no more than anything can take
    running.import_kw = min(max(load_kw - battery_kw, 0.0), outlook.import_limit_kw)
    running.battery_kw = battery_kw if abs(battery_kw) > ROUNDING_KW else 0.0


@compilable
def stops_at(reserve_kwh: float, now: Now, outlook: Outlook, running: Running) -> float:
    """When the battery will be full, empty, or down to its policy's reserve."""
    battery_kw = running.battery_kw
    if battery_kw == 0.0:
        return inf
    if battery_kw < 0.0:
        room_kwh = outlook.battery_max_kwh - now.stored_kwh
        minutes = 60.0 * room_kwh / (-battery_kw * outlook.charge_efficiency)
    else:
        reserve_is_ahead = outlook.battery_min_kwh < reserve_kwh < now.stored_kwh - _rounding_kwh(outlook)
        floor_kwh = reserve_kwh if reserve_is_ahead else outlook.battery_min_kwh
        minutes = 60.0 * (now.stored_kwh - floor_kwh) * outlook.discharge_efficiency / battery_kw
    # A tick early, so that rounding never takes it past its limit; but time must move on.
    return now.minute + max(on_time_grid(minutes) - TICK_MINUTES, TICK_MINUTES)
