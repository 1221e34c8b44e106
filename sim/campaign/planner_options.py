"""The options of a planner that refinement keeps to. A plug-in gets the same by giving its own these names."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import TypeVar

import numpy as np
from pydantic import BaseModel

Amounts = TypeVar("Amounts", float, np.ndarray)
MEAN, WORST_TENTH = "mean", "worst-tenth"  # of NPV over the futures: what refinement aims at


@dataclass(frozen=True)
class PlannerOptions:
    budget: float | None = None
    charger_kw: tuple[float, ...] = ()
    min_charger_kw: float | None = None
    max_charger_kw: float | None = None
    takes_any_power: bool = False  # it has the two options above, so its chargers need not come from a list
    min_waiting_spaces: float | None = None
    min_power_share: float | None = None
    waiting_cost_per_hour: float | None = None
    rejection_cost: float | None = None
    aim: str = MEAN  # from the planner's entry in the study, like `refine`

    def penalty(self, queued_hours: Amounts, lost_drivers: Amounts) -> Amounts:
        return (self.waiting_cost_per_hour or 0) * queued_hours + (self.rejection_cost or 0) * lost_drivers


def read_options(options: BaseModel | None) -> PlannerOptions:
    """An option of the right name that holds no number means something else, and is left alone."""
    given: Mapping[str, object] = dict(options) if options is not None else {}
    names = {field.name for field in fields(PlannerOptions)} - {"charger_kw", "takes_any_power", "aim"}
    numbers = {name: float(value) for name, value in given.items() if name in names and isinstance(value, Real)}
    powers = given.get("charger_kw")
    listed = powers if isinstance(powers, list | tuple) else [powers]
    return PlannerOptions(
        charger_kw=tuple(sorted({float(kw) for kw in listed if isinstance(kw, Real)})),
        takes_any_power="min_charger_kw" in given and "max_charger_kw" in given,
        aim=MEAN,
        **numbers,
    )
