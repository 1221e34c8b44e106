"""From a site's energy log to its bill and its year of cash."""

from dataclasses import dataclass

import numpy as np

from sim.assess.bill import Bill, month_parts, site_bill
from sim.assess.finance import Year
from sim.draws.inputs import Inputs
from sim.study.costs import connection_kw, is_built
from sim.study.plan import Design


@dataclass(frozen=True)
class Account:
    period: dict[str, float]  # the money metrics over the counted period
    year: Year


def account(inputs: Inputs, name: str, design: Design, energy: dict[str, np.ndarray]) -> Account:
    """`energy` holds the site's columns of the energy log, over the whole calendar."""
    site, prices, timeline = inputs.study.sites[name], inputs.prices[name], inputs.timeline
    counted = slice(timeline.first_counted_step, None)
    delivered_kwh = energy["ev_kwh"][counted] * site.charger_efficiency
    revenue = float((delivered_kwh * prices.charging_fee[counted]).sum())
    export_revenue = float((energy["export_kwh"][counted] * prices.sell[counted]).sum())
    # The other load's bill is paid with or without the plan, so only the change counts toward its NPV.
    load_kwh = np.minimum(energy["site_load_kwh"], _grid_limit_kwh(inputs, name))
    existing_kw = site.grid.existing_kw or 0
    before = site_bill(inputs, name, load_kwh, existing_kw) if existing_kw or load_kwh.any() else Bill()
    bill = (
        site_bill(inputs, name, energy["import_kwh"], connection_kw(site, design))
        if is_built(design) or design.farm_kw
        else before
    )
    per_year, months = 1 / timeline.years, month_parts(timeline).sum()
    year = Year(
        revenue * per_year,
        export_revenue * per_year,
        (bill.energy_cost - before.energy_cost) * per_year,
        (bill.prorated_demand_charge - before.prorated_demand_charge) * 12 / months,
        (bill.fixed_charge - before.fixed_charge) * 12 / months,
        delivered_kwh.sum() * per_year,
        energy["battery_discharge_kwh"][counted].sum() * per_year,
    )
    period = {"revenue": revenue, "export_revenue": export_revenue, "energy_cost": bill.energy_cost}
    return Account(period | {"demand_charge": bill.demand_charge, "fixed_charge": bill.fixed_charge}, year)


def _grid_limit_kwh(inputs: Inputs, name: str) -> float:
    limit_kw = inputs.study.sites[name].grid.import_kw
    return np.inf if limit_kw is None else limit_kw * inputs.timeline.step_hours
