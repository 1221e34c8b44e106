"""From a site's energy log to its bill and its years of cash."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sim.assess.bill import Bill, month_parts, site_bill
from sim.assess.finance import Year
from sim.draws.inputs import Inputs
from sim.study.costs import connection_kw, is_built
from sim.study.plan import Design
from sim.study.site import or_unlimited


@dataclass(frozen=True)
class Account:
    period: dict[str, float]  # the money metrics over the counted period
    years: list[Year]  # one for each of `costs.years`


def account(inputs: Inputs, name: str, design: Design, energy: Mapping[str, np.ndarray]) -> Account:
    """`energy` holds the site's columns of the energy log, over the whole calendar."""
    site = inputs.study.sites[name]
    prices = inputs.prices[name]
    timeline = inputs.timeline
    counted = slice(timeline.first_counted_step, None)
    delivered_kwh = energy["ev_kwh"][counted] * site.charger_efficiency
    revenue = float((delivered_kwh * prices.charging_fee[counted]).sum())
    export_revenue = float((energy["export_kwh"][counted] * prices.sell[counted]).sum())

    # The other load's bill is paid with or without the plan, so only the change counts toward its NPV.
    bill = before = _bill_without_the_plan(inputs, name, energy["site_load_kwh"])
    if is_built(design) or design.farm_kw:
        bill = site_bill(inputs, name, energy["import_kwh"], connection_kw(site, design))

    periods_a_year = 1 / timeline.years
    months = month_parts(timeline).sum()
    year = Year(
        revenue=revenue * periods_a_year,
        export_revenue=export_revenue * periods_a_year,
        energy_cost=(bill.energy_cost - before.energy_cost) * periods_a_year,
        demand_charge=(bill.prorated_demand_charge - before.prorated_demand_charge) * 12 / months,
        fixed_charge=(bill.fixed_charge - before.fixed_charge) * 12 / months,
        delivered_kwh=delivered_kwh.sum() * periods_a_year,
        battery_discharge_kwh=energy["battery_discharge_kwh"][counted].sum() * periods_a_year,
    )
    period = {
        "revenue": revenue,
        "export_revenue": export_revenue,
        "energy_cost": bill.energy_cost,
        "demand_charge": bill.demand_charge,
        "fixed_charge": bill.fixed_charge,
    }
    costs = inputs.study.costs
    return Account(period, [year] * (costs.years if costs else 0))  # every year is like the simulated one


def _bill_without_the_plan(inputs: Inputs, name: str, site_load_kwh: np.ndarray) -> Bill:
    grid = inputs.study.sites[name].grid
    load_kwh = np.minimum(site_load_kwh, or_unlimited(grid.import_kw) * inputs.timeline.step_hours)
    if not grid.existing_kw and not load_kwh.any():
        return Bill()
    return site_bill(inputs, name, load_kwh, grid.existing_kw or 0)
