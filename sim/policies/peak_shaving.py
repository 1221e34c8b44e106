"""A battery that guards the demand charge."""

from dataclasses import dataclass
from typing import NamedTuple

from pydantic import BaseModel, Field

from sim.compilable import compilable
from sim.policies.base import Dispatch, Now, Outlook
from sim.policies.dispatch import net_load_kw

_FIRST_FORECAST_DAYS = 7  # the first threshold is the forecast's peak over a week
_THRESHOLDS = 40  # tried for each day, evenly spaced; more would only be finer
_FIRST_CAPACITY = 256  # spells in a day; it grows when needed
_ROUNDING_KWH = 1e-9


@dataclass(slots=True)
class Memory:
    """What the policy carries from one event to the next."""

    threshold_kw: float
    memory_days: int  # that the threshold learns from; 0 if it is fixed
    month_peak_kw: float = 0.0
    step: int = 0  # of the last event
    minute: float = 0.0
    net_load_kw: float = 0.0
    imported_kwh: float = 0.0  # when that step began
    spells: int = 0  # so far today
    days: int = 0  # that are over


class History(NamedTuple):
    """A spell is the time between two events, in which the load is constant."""

    spell_hours: list[float]  # today's
    spell_kw: list[float]
    best_threshold_kw: list[float]  # of each day, with hindsight


class PeakShaving(Dispatch):
    """Holds import at a threshold to guard the monthly demand charge, and recharges below it."""

    name = "peak-shaving"
    stays_full = True

    class Options(BaseModel):
        threshold_kw: float | None = Field(
            None, ge=0, description="Import to hold. Default: the lowest that would have held on each recent day."
        )
        memory_days: int = Field(28, ge=1, description="How many recent days the default threshold learns from.")

    def start(self, outlook: Outlook) -> None:
        super().start(outlook)
        days = int(outlook.day[-1]) + 1
        if self.options.threshold_kw is None:
            forecast_kw = outlook.ev_kw + outlook.site_load_kw - outlook.renewables_kw
            first_peak_kw = float(forecast_kw[outlook.day < _FIRST_FORECAST_DAYS].max())
            self.memory = Memory(max(0.0, first_peak_kw), min(self.options.memory_days, days))
        else:
            self.memory = Memory(self.options.threshold_kw, memory_days=0)
        self.history = History([0.0] * _FIRST_CAPACITY, [0.0] * _FIRST_CAPACITY, [0.0] * days)

    def battery_kw(self, now: Now) -> float:
        history = self.history
        if self.memory.spells == len(history.spell_kw):
            history.spell_hours.append(0.0)
            history.spell_kw.append(0.0)
        return shave_peak(now, self.outlook, self.memory, history)


@compilable
def shave_peak(now: Now, outlook: Outlook, memory: Memory, history: History) -> float:
    """The battery's power. `history` must have room for one more spell."""
    history.spell_hours[memory.spells] = (now.minute - memory.minute) / 60
    history.spell_kw[memory.spells] = memory.net_load_kw
    memory.spells += 1
    memory.minute = now.minute
    memory.net_load_kw = net_load_kw(now)
    if now.step != memory.step:
        _close_step(now, outlook, memory, history)
    # The month's peak is paid for already, so import up to it is free of demand charge.
    free_kw = max(memory.threshold_kw, memory.month_peak_kw)
    return memory.net_load_kw - min(free_kw, outlook.import_limit_kw)


@compilable
def _close_step(now: Now, outlook: Outlook, memory: Memory, history: History) -> None:
    if outlook.month[now.step] == outlook.month[memory.step]:
        mean_kw = (now.imported_kwh - memory.imported_kwh) * 60 / outlook.step_minutes
        memory.month_peak_kw = max(memory.month_peak_kw, mean_kw)
    else:
        memory.month_peak_kw = 0.0
    if outlook.day[now.step] != outlook.day[memory.step]:
        if memory.memory_days:
            _learn_from_day(outlook, memory, history)
        memory.spells = 0
    memory.step = now.step
    memory.imported_kwh = now.imported_kwh


@compilable
def _learn_from_day(outlook: Outlook, memory: Memory, history: History) -> None:
    """The threshold becomes the lowest that would have held on each recent day."""
    history.best_threshold_kw[memory.days] = _lowest_threshold_kw(outlook, history, memory.spells)
    memory.days += 1
    memory.threshold_kw = 0.0
    for day in range(max(0, memory.days - memory.memory_days), memory.days):
        memory.threshold_kw = max(memory.threshold_kw, history.best_threshold_kw[day])


@compilable
def _lowest_threshold_kw(outlook: Outlook, history: History, spells: int) -> float:
    """By bisection, between today's peak less the battery's power and the peak itself, which always holds."""
    peak_kw = 0.0
    for spell in range(spells):
        peak_kw = max(peak_kw, history.spell_kw[spell])
    least_kw = max(0.0, peak_kw - outlook.battery_kw)
    spacing_kw = (peak_kw - least_kw) / (_THRESHOLDS - 1)
    best_kw = peak_kw
    low, high = 0, _THRESHOLDS - 1
    while low < high:
        middle = (low + high) // 2
        threshold_kw = middle * spacing_kw + least_kw
        if _would_have_held(threshold_kw, outlook, history, spells):
            best_kw = threshold_kw
            high = middle
        else:
            low = middle + 1
    return best_kw


@compilable
def _would_have_held(threshold_kw: float, outlook: Outlook, history: History, spells: int) -> bool:
    """Whether a full battery could have kept import at the threshold all day, and got back what it gave."""
    usable_kwh = outlook.battery_max_kwh - outlook.battery_min_kwh
    drained_kwh = 0.0  # as if the battery had no top
    fullest_kwh = 0.0  # the least that was ever drained, which is when a real one was last full
    for spell in range(spells):
        out_kw = max(history.spell_kw[spell] - threshold_kw, -outlook.battery_kw)
        store_per_kwh = 1 / outlook.discharge_efficiency if out_kw > 0 else outlook.charge_efficiency
        drained_kwh += out_kw * store_per_kwh * history.spell_hours[spell]
        if drained_kwh < fullest_kwh:
            fullest_kwh = drained_kwh
        elif drained_kwh - fullest_kwh > usable_kwh:
            return False
    return drained_kwh <= _ROUNDING_KWH
