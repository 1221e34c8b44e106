"""A funder's rule: a least number of chargers, and a power that each must be able to give at once."""

import math
from collections.abc import Iterator

from sim.draws.inputs import Inputs
from sim.engine.build import Rules
from sim.study.connection import grid_limits
from sim.study.costs import new_chargers
from sim.study.plan import Design, Plan
from sim.study.site import Site

_ROUNDING_KW = 1e-6


def counted_chargers(site: Site, design: Design) -> int:
    """Those that are fast enough for the rule."""
    return sum(group.count for group in design.chargers if group.kw >= site.required.kw_each)


def required_supply_kw(inputs: Inputs, name: str, design: Design) -> float:
    """What the chargers that count draw at `kw_each`, beside the peak of the other load. 0 with no such rule."""
    site = inputs.study.sites[name]
    chargers_kw = counted_chargers(site, design) * site.required.kw_each / site.charger_efficiency
    return chargers_kw + float(inputs.load_kw[name].max()) if chargers_kw else 0.0


def required_battery_kw_per_kwh(site: Site) -> float:
    """What each kWh of a battery that charges from the grid adds to the supply, under the rule."""
    battery = site.battery
    if site.required.battery_hours is None:
        return 0.0
    usable_share = (battery.soc_max - battery.soc_min) * battery.discharge_efficiency
    return min(battery.c_rate, usable_share / site.required.battery_hours)


def supply_short_kw(inputs: Inputs, rules: Rules, name: str, design: Design) -> float:
    """By how much the connection, and the battery if it counts, miss the rule. Negative if they have power to spare."""
    site = inputs.study.sites[name]
    supply_kw = grid_limits(inputs.study, name, design).import_kw
    if design.battery_kwh and rules.maker("dispatch", name, design)().charges_from_grid:
        supply_kw += design.battery_kwh * required_battery_kw_per_kwh(site)
    return required_supply_kw(inputs, name, design) - supply_kw


def broken_rules(inputs: Inputs, rules: Rules, plan: Plan) -> Iterator[tuple[str, str]]:
    """Each site whose rule the plan breaks, and how. A site that gets no new charger asks for no funds."""
    for name, design in plan.sites.items():
        site = inputs.study.sites[name]
        rule = site.required
        added = new_chargers(site, design)
        if not added:
            continue
        slowest_kw = min(kw for kw, _ in added)
        count = counted_chargers(site, design)
        if slowest_kw < rule.kw_each:
            yield name, f"a new charger of {slowest_kw:g} kW is under the site's required.kw_each of {rule.kw_each:g}"
        elif count < rule.chargers:
            yield name, f"{count} of its chargers count, which is under the site's required.chargers of {rule.chargers}"
        elif (short_kw := supply_short_kw(inputs, rules, name, design)) > _ROUNDING_KW:
            at_once = f"the site's required.kw_each of {rule.kw_each:g} to {count} chargers at once"
            yield name, f"its supply is {math.ceil(short_kw):,} kW short of giving {at_once}"
