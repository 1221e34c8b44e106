"""A slot of the day-ahead schedule, and how the battery follows it."""

from math import inf
from typing import NamedTuple

from sim.compilable import compilable
from sim.policies.base import Now, Outlook
from sim.policies.dispatch import net_load_kw
from sim.policies.peaks import WHOLE_MONTH, StepMeter

NOISE_KW = NOISE_KWH = 1e-6  # the solver's rounding
_INSTANT_HOURS = 1e-9


class Slot(NamedTuple):
    """What the schedule says for an hour, or for a step where prices or loads change within the hour."""

    battery_kw: float  # discharge less charge
    import_kw: float
    export_kw: float
    target_kwh: float  # the level at its end, less the headroom
    floor_kwh: float  # the part of that level that is kept for a shortage or a peak
    month_peak_kw: float  # as planned; inf with no charge on it
    window_peak_kw: float  # the same for the slot's window
    end_hour: float  # since the start of the calendar
    has_headroom: bool
    is_short: bool  # the load is expected to be above the connection's limit or a planned peak
    waits_to_be_paid: bool  # it leaves surplus unstored, since importing will pay


@compilable
def follow_schedule(slot: Slot, now: Now, outlook: Outlook, meter: StepMeter, peaks_kw: list[float]) -> float:
    """The battery's power: as the schedule wishes, but no peak rises above what is planned or paid for already."""
    wish_kw = _wish_kw(slot, now, outlook)
    month_kw = max(slot.month_peak_kw, peaks_kw[WHOLE_MONTH])
    window_kw = max(slot.window_peak_kw, peaks_kw[outlook.demand_window[now.step]])
    ceiling_kw = min(month_kw, window_kw)
    if ceiling_kw == inf:
        return wish_kw
    # A peak is a step's mean, so what the step has not imported so far it may still import.
    step_hours = outlook.step_minutes / 60
    allowed_kwh = ceiling_kw * step_hours - (now.imported_kwh - meter.imported_kwh)
    hours_left = max((now.step + 1) * step_hours - now.minute / 60, _INSTANT_HOURS)
    return max(wish_kw, net_load_kw(now) - max(allowed_kwh, 0.0) / hours_left)


@compilable
def _wish_kw(slot: Slot, now: Now, outlook: Outlook) -> float:
    """The schedule was made on mean demand, so it is followed by its levels and not its powers."""
    load_kw = net_load_kw(now)
    is_above_target = now.stored_kwh > slot.target_kwh + NOISE_KWH
    hours_left = max(slot.end_hour - now.minute / 60, _INSTANT_HOURS)
    plans_discharge = slot.battery_kw > NOISE_KW
    plans_export = slot.export_kw > NOISE_KW
    if is_above_target and plans_discharge and plans_export:
        return max(slot.battery_kw, load_kw)
    saves_for_later = not plans_discharge and slot.import_kw > NOISE_KW and not slot.has_headroom
    if is_above_target and load_kw > 0 and not saves_for_later:
        if slot.is_short:  # the energy must last the slot
            return min(load_kw, (now.stored_kwh - slot.target_kwh) * outlook.discharge_efficiency / hours_left)
        return load_kw  # cars come in bursts, so follow them down to the target

    # Surplus is stored unless the schedule sells it; so is what the grid cannot take.
    sold_kw = outlook.export_limit_kw if plans_export else 0.0
    wish_kw = 0.0 if slot.waits_to_be_paid else min(0.0, load_kw + sold_kw)
    kw_per_missing_kwh = 1 / (outlook.charge_efficiency * hours_left)
    uses_grid = slot.import_kw + slot.export_kw > NOISE_KW
    if slot.battery_kw < -NOISE_KW and (uses_grid or slot.waits_to_be_paid) and not is_above_target:
        wish_kw = min(wish_kw, max((now.stored_kwh - slot.target_kwh) * kw_per_missing_kwh, slot.battery_kw))
    if now.stored_kwh < slot.floor_kwh - NOISE_KWH:
        wish_kw = min(wish_kw, (now.stored_kwh - slot.floor_kwh) * kw_per_missing_kwh)
    return wish_kw
