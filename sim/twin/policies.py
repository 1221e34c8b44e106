"""The built-in policies, picked by number: compiled code cannot call a method of a plug-in."""

from sim.compilable import compilable
from sim.policies.base import Dispatch, Now, Outlook, Sharing
from sim.policies.day_ahead import DayAhead
from sim.policies.deferring import ByPrice, ByPv, Patience, share_patiently
from sim.policies.dispatch import RenewablesFirst, net_load_kw
from sim.policies.peak_shaving import PeakShaving, shave_peak
from sim.policies.sharing import (
    Equal,
    InOrderOfArrival,
    LeastLaxity,
    Worksheet,
    share_by_laxity,
    share_equally,
    share_in_turn,
)
from sim.policies.slots import follow_schedule
from sim.twin.state import Policies

EQUAL, FIFO, LEAST_LAXITY, PRICE, PV = range(5)
SHARING: dict[type[Sharing], int] = {
    Equal: EQUAL,
    InOrderOfArrival: FIFO,
    LeastLaxity: LEAST_LAXITY,
    ByPrice: PRICE,
    ByPv: PV,
}
RENEWABLES_FIRST, PEAK_SHAVING, DAY_AHEAD = range(3)
DISPATCH: dict[type[Dispatch], int] = {
    RenewablesFirst: RENEWABLES_FIRST,
    PeakShaving: PEAK_SHAVING,
    DayAhead: DAY_AHEAD,
}


@compilable
def share(policies: Policies, count: int, available_kw: float, now: Now, outlook: Outlook) -> None:
    """Put the power for each of the first `count` of `policies.cars` on the sheet."""
    cars = policies.cars[:count]
    sheet = Worksheet(policies.sheet.powers_kw[:count], policies.sheet.keys[:count], policies.sheet.order[:count])
    for index in range(count):
        sheet.powers_kw[index] = 0.0
        sheet.order[index] = index
    choices = policies.choices
    if choices.sharing == EQUAL:
        share_equally(cars, available_kw, sheet)
    elif choices.sharing == FIFO:
        share_in_turn(cars, available_kw, sheet)
    elif choices.sharing == LEAST_LAXITY:
        share_by_laxity(cars, available_kw, sheet)
    else:
        patience = Patience(choices.sharing == PRICE, choices.margin, policies.sure_minutes)
        share_patiently(cars, available_kw, sheet, now, outlook, patience)


@compilable
def dispatch(policies: Policies, now: Now, outlook: Outlook) -> tuple[float, float]:
    """The battery power that the policy wishes for, and its reserve in kWh."""
    choices = policies.choices
    if choices.dispatch == PEAK_SHAVING:
        return shave_peak(now, outlook, policies.peak_memory, policies.peak_tables, policies.peaks_kw), 0.0
    if choices.dispatch == DAY_AHEAD:
        slot = policies.slots[now.step // choices.slot_steps]
        return follow_schedule(slot, now, outlook, policies.meter, policies.peaks_kw), slot.target_kwh
    return net_load_kw(now), 0.0
