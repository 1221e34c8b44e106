"""What is left of a plan's PV and batteries in a later year."""

import math

from sim.study.costs import Costs
from sim.study.plan import Design, Plan
from sim.study.purchases import life_years, purchases
from sim.study.site import Site
from sim.study.study import Study

_NO_COSTS = Costs()
_ROUNDING = 1e-9  # five lives of 2.2 years end with year 11


def faded_plan(study: Study, plan: Plan, year: int) -> Plan:
    """What stands in that year, with PV and batteries at the size that they then work as. `plan` must be complete."""
    costs = study.costs or _NO_COSTS
    sites = {name: _faded(costs, study.sites[name], design, year) for name, design in plan.sites.items()}
    return plan.model_copy(update={"sites": sites})


def _faded(costs: Costs, site: Site, design: Design, year: int) -> Design:
    standing = design.in_year(year)
    sizes = {}
    if site.pv_fade_per_year and standing.pv_kw:
        sizes["pv_kw"] = _left(costs, site, design, "pv", site.pv_fade_per_year, year)
    if site.pv_fade_per_year and standing.farm_kw:
        sizes["farm_kw"] = standing.farm_kw * (1 - site.pv_fade_per_year) ** (year - 1)
    if site.battery.fade_per_year and standing.battery_kwh:
        sizes["battery_kwh"] = _left(costs, site, design, "battery", site.battery.fade_per_year, year)
    return standing.model_copy(update=sizes) if sizes else standing


def _left(costs: Costs, site: Site, design: Design, kind: str, fade_per_year: float, year: int) -> float:
    """Each purchase is as new in its first year, and again once its age has had it replaced."""
    life = life_years(costs, site, kind)
    left = 0.0
    for purchase in purchases(costs, site, design):
        if purchase.kind == kind and purchase.first_year <= year < purchase.end_year:
            age_years = math.floor((year - purchase.first_year + _ROUNDING) % life)
            left += purchase.amount * (1 - fade_per_year) ** age_years
    return left
