"""The peaks of import that a site has had this month, and so pays for already."""

from dataclasses import dataclass

from sim.compilable import compilable
from sim.policies.base import Outlook

WHOLE_MONTH = 0  # the window that every step is in


@dataclass(slots=True)
class StepMeter:
    """The step that is being metered."""

    step: int = 0
    imported_kwh: float = 0.0  # when it began


def no_peaks_kw(outlook: Outlook) -> list[float]:
    """One for each window."""
    return [0.0] * outlook.demand_charge_per_kw.shape[1]


@compilable
def note_peaks(step: int, imported_kwh: float, outlook: Outlook, meter: StepMeter, peaks_kw: list[float]) -> None:
    """To be called in every step. A demand charge is on the mean import of a step, so a peak counts once that ends."""
    if step == meter.step:
        return
    if outlook.month[step] != outlook.month[meter.step] or step == outlook.first_billed_step:
        for window in range(len(peaks_kw)):
            peaks_kw[window] = 0.0
    else:
        mean_kw = (imported_kwh - meter.imported_kwh) * 60 / outlook.step_minutes
        window = outlook.demand_window[meter.step]
        peaks_kw[WHOLE_MONTH] = max(peaks_kw[WHOLE_MONTH], mean_kw)
        peaks_kw[window] = max(peaks_kw[window], mean_kw)
    meter.step = step
    meter.imported_kwh = imported_kwh
