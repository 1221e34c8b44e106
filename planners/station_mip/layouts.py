"""A layout of one site, and what simulation found out about it."""

from dataclasses import dataclass
from typing import NamedTuple


class Layout(NamedTuple):
    new_chargers: int  # beside those that stand
    kw: float  # of each new charger; 0 if there is none
    spaces: int
    supply_kw: float  # firm, for the cars and the site's other load together
    pv_kw: float = 0.0  # that its service counts on, on top of the supply


@dataclass(frozen=True)
class Candidate:
    """A layout as if it bought all its energy from the grid. Money is at present value."""

    layout: Layout
    metrics: dict[str, float]
    margins: dict[str, float]  # how far inside a target each metric must stay, for the verdict to pass
    weights: dict[str, float]  # with which each rate enters that of the whole study
    is_short_of_power: bool  # at some time
    load_kwh: float  # of the cars and the other load, in the counted period
    capex: float
    npv: float
    penalty: float
    energy_cost: float  # of the cars' energy
    power_cost: float  # of the connection and the demand charge


class Valuation(NamedTuple):
    """A guess at what the rest of the plan does to a layout's worth, before the programme has decided that."""

    capital_premium: float = 0.0  # what money could earn elsewhere, under a budget
    energy_saving: float = 0.0  # share of the energy bill that PV, wind or battery save
    power_saving: float = 0.0  # share of the cost of power that a battery saves
    price_per_kw: float = 0.0  # on the supply, where that is scarce

    def worth(self, candidate: Candidate) -> float:
        savings = self.energy_saving * candidate.energy_cost + self.power_saving * candidate.power_cost
        premiums = self.capital_premium * candidate.capex + self.price_per_kw * candidate.layout.supply_kw
        return candidate.npv - candidate.penalty + savings - premiums
