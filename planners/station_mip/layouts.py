"""A layout of one site, and what simulation found out about it."""

from dataclasses import dataclass

from sim import Design


@dataclass(frozen=True)
class Layout:
    chargers: int
    kw: float  # of each charger
    spaces: int
    supply_kw: float  # for the cars and the site's other load together

    def design(self, **sizes: object) -> Design:
        chargers = [{"count": self.chargers, "kw": self.kw}]
        return Design.model_validate({"chargers": chargers, "waiting_spaces": self.spaces} | sizes)


@dataclass(frozen=True)
class Candidate:
    """A layout fed by the grid alone. Money is at present value."""

    layout: Layout
    metrics: dict[str, float]
    margins: dict[str, float]  # how far a verdict's interval may reach from each metric, by chance
    filled_share: float  # of the energy wanted by those who were served
    queued_share: float  # of drivers, those who waited or were lost
    capex: float
    npv: float
    penalty: float
    energy_cost: float  # of the cars' energy

    def worth(self, capital_premium: float, energy_saving: float) -> float:
        """Its value if capital could earn this premium elsewhere, and this share of the energy came free."""
        return self.npv - self.penalty - capital_premium * self.capex + energy_saving * self.energy_cost
