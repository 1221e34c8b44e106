"""What equipment costs, and how money is counted over the years."""

from typing import Annotated, Any, Literal

from pydantic import Field, Tag

from sim.study.base import Amount, Count, Model, Name, Number, Share, either, is_number
from sim.study.plan import Chargers, Design
from sim.study.site import Site


def _charger_form(value: Any) -> str | None:
    return "<number>" if is_number(value) else "<classes>" if isinstance(value, dict) else None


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
    maintenance_per_year: Amount = 0
    """For each site that has any equipment."""
    maintenance_rate: Share = 0
    """Yearly, as a share of the investment."""
    battery_replacement: Literal["whole", "yearly"] = "whole"
    """Pay for a new battery in the year when one wears out, or for each year's share of the wear."""
    years: Count = Field(default=15, ge=1, le=100)
    """Years of cash flows after the investment."""
    discount_rate: Number = Field(default=0.07, gt=-1, lt=1)
    """Yearly, as a share."""

    def charger_price(self, kw: float, serves: str | None = None) -> float:
        """Price of one charger. One that serves any class costs as much as the dearest."""
        prices = self.charger if isinstance(self.charger, dict) else {}
        each = self.charger if not isinstance(self.charger, dict) else max(prices.values(), default=0)
        return prices.get(serves or "", each) + self.charger_per_kw * kw

    def capex(self, site: Site, design: Design) -> float:
        """The investment in one site."""
        groups = _new_chargers(site, design)
        total = sum(count * self.charger_price(kw, serves) for (kw, serves), count in groups.items())
        total += site.opening_cost if design.charger_count and not any(g.count for g in site.existing) else 0
        total += self.waiting_space * design.waiting_spaces + self.battery_per_kwh * design.battery_kwh
        total += self.pv_per_kw * pv_kw(site, design) + self.wind_per_kw * wind_kw(site, design)
        return total + self.connection_per_kw * max(0.0, connection_kw(site, design) - (site.grid.existing_kw or 0))


def _new_chargers(site: Site, design: Design) -> dict[tuple[float, str | None], int]:
    def count(groups: tuple[Chargers, ...], kind: tuple[float, str | None]) -> int:
        return sum(group.count for group in groups if (group.kw, group.serves) == kind)

    kinds = dict.fromkeys((group.kw, group.serves) for group in design.chargers)
    return {kind: max(0, count(design.chargers, kind) - count(site.existing, kind)) for kind in kinds}


def pv_kw(site: Site, design: Design) -> float:
    return design.pv_kw + design.pv_m2 * site.pv_efficiency


def wind_kw(site: Site, design: Design) -> float:
    types = site.wind.turbines if site.wind else {}
    return sum(types[name].kw * count for name, count in design.turbines.items() if count)


def is_built(design: Design) -> bool:
    return any((design.charger_count, design.pv_kw, design.pv_m2, design.battery_kwh, *design.turbines.values()))


def connection_kw(site: Site, design: Design) -> float:
    """The plan's contract, else the site's limit, else what stands and what the new chargers can draw."""
    if not is_built(design):
        return 0.0
    new_kw = sum(kw * count for (kw, _), count in _new_chargers(site, design).items()) / site.charger_efficiency
    sizes = (design.import_kw, site.grid.import_kw, (site.grid.existing_kw or 0) + new_kw)
    return max(next(kw for kw in sizes if kw is not None), design.export_kw or 0)
