"""What equipment costs, and how money is counted over the years."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from sim.study.base import Amount, Count, Model, Name, Number, Share, either, is_number, wrong
from sim.study.plan import Design
from sim.study.purchases import purchases
from sim.study.site import Site
from sim.study.terms import Depreciation, Escalation, Lives, Loan, Years


def _charger_form(value: object) -> str | None:
    if is_number(value):
        return "<number>"
    if isinstance(value, dict):
        return "<classes>"
    return None


class Costs(Model):
    """Prices of equipment in the study's currency. What is left out costs nothing."""

    charger: Annotated[
        Annotated[Amount, Tag("<number>")] | Annotated[dict[Name, Amount], Tag("<classes>")],
        either(_charger_form, "a number, or a number for each vehicle class"),
    ] = 0
    """For each charger: one price, or one for each `vehicle_class`."""
    charger_per_kw: Amount = 0
    """For each kW of each charger, on top of `charger`."""
    waiting_space: Amount = 0
    """For each waiting space."""
    pv_per_kw: Amount = 0
    """For installed PV."""
    wind_per_kw: Amount = 0
    """For rated wind power."""
    battery_per_kwh: Amount = 0
    """For nominal battery capacity."""
    connection_per_kw: Amount = 0
    """For the size of the grid connection, beyond the site's `grid.existing_kw`."""
    return_visit: Amount = 0
    """For each later stage that buys anything at a site, unless it is the first to build on an empty one."""
    maintenance_per_year: Amount = 0
    """For each site that has any equipment."""
    maintenance_rate: Share = 0
    """Yearly, as a share of the investment that is in service, at the prices of year 1 and before grants."""
    rent_per_space_year: Amount = 0
    """For the ground under each charger and each waiting space."""
    per_session: Amount = 0
    """For each driver who is served, such as a payment provider's fee."""
    revenue_share: Share = 0
    """Share of the charging fees that goes to others, such as the landowner."""
    battery_replacement: Literal["whole", "yearly"] = "whole"
    """Pay for a new battery in the year when one wears out, or for each year's share of the wear."""
    years: Count = Field(default=15, ge=1, le=100)
    """Years of cash flows after the investment."""
    discount_rate: Number = Field(default=0.07, gt=-1, lt=1)
    """Yearly, as a share. It includes inflation if `escalation` does."""
    escalation: Escalation = Escalation()
    """The trend of each price."""
    life_years: Lives = Lives()
    """The life of each kind of equipment."""
    residual_value: Share = 0
    """Share that the project's end brings back of each purchase's price times the part of its life that is left.
    Equipment with no life brings this share of its whole price."""
    grant_share: Share = 0
    """Share of each stage's investment that a grant pays. Replacements get none."""
    grant_max: Amount | None = None
    """Most grant for one site, over all its stages."""
    grant_until_year: Years | None = None
    """The last year in which a stage gets the grant. Default: any."""
    tax_rate: Number = Field(default=0, ge=0, le=1)
    """On each year's profit, after depreciation and interest."""
    tax_losses: Literal["carry-forward", "offset"] = "carry-forward"
    """A loss lowers the project's later tax, or at once the tax on its owner's other profits."""
    depreciation: Depreciation | None = None
    """Years over which a purchase, less its grant, is written off in equal parts; or the share for each year.
    Default: its life, or else `years`."""
    loan: Loan | None = None
    """With a loan, NPV, IRR and payback are those of the owner's own money."""

    @model_validator(mode="after")
    def _a_cap_needs_a_grant(self) -> Self:
        if self.grant_max is not None and "grant_share" not in self.model_fields_set:
            raise wrong("caps `grant_share`, which is missing; for a fixed sum, add `grant_share: 1`", "grant_max")
        return self

    def charger_price(self, kw: float, serves: str | None = None) -> float:
        """Price of one charger. One that serves any class costs as much as the dearest."""
        if not isinstance(self.charger, dict):
            base_price = self.charger
        elif serves in self.charger:
            base_price = self.charger[serves]
        else:
            base_price = max(self.charger.values(), default=0)
        return base_price + self.charger_per_kw * kw

    def capex(self, site: Site, design: Design) -> float:
        """The investment in one site over all its stages, before grants. What stands already is free."""
        return sum((purchase.price for purchase in purchases(self, site, design)), 0.0)
