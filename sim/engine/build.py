"""A site's design, weather and policies, put together as a station."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from simpy import Environment

from sim.draws.arrivals import Kind
from sim.draws.draw import Draw
from sim.draws.inputs import Inputs
from sim.engine.station import Station
from sim.engine.supply import Feed, Supply
from sim.policies.base import Behaviour, Dispatch, Outlook, Sharing
from sim.study.plan import Design
from sim.study.site import or_unlimited


@dataclass(frozen=True)
class Rules:
    """Makers of the policies that a study names, by site or by the behaviour's name."""

    dispatch: dict[str, Callable[[], Dispatch]]
    sharing: dict[str, Callable[[], Sharing]]
    behaviours: dict[str, Callable[[], Behaviour]]


def build_station(
    env: Environment, inputs: Inputs, rules: Rules, draw: Draw, name: str, design: Design, kinds: list[Kind]
) -> Station:
    site, timeline, prices = inputs.study.sites[name], inputs.timeline, inputs.prices[name]
    battery, size_kwh = site.battery, design.battery_kwh
    pv_kw, wind_kw = draw._renewables_kw(name, design)
    export_limit_kw = or_unlimited(site.grid.export_kw, design.export_kw)
    start_soc = battery.soc_min if battery.soc_start is None else battery.soc_start
    export_kw = np.where(prices.sell < 0, 0.0, export_limit_kw)
    feed = Feed(pv_kw, wind_kw, inputs.load_kw[name], export_kw, start_soc * size_kwh)
    usual_kw = draw._usual_demand_kw(name) * draw._forecast_factors(name, "demand")
    outlook = Outlook(
        step_minutes=timeline.step_minutes,
        day=timeline.day,
        month=timeline.month,
        buy=prices.buy,
        sell=prices.sell,
        renewables_kw=(pv_kw + wind_kw) * draw._forecast_factors(name, "pv"),
        site_load_kw=feed.load_kw,
        ev_kw=np.minimum(usual_kw, design.total_charger_kw) / site.charger_efficiency,
        charger_kw=design.total_charger_kw / max(design.charger_count, 1) / site.charger_efficiency,
        import_limit_kw=or_unlimited(site.grid.import_kw, design.import_kw),
        export_limit_kw=export_limit_kw,
        battery_kw=battery.c_rate * size_kwh,
        battery_min_kwh=battery.soc_min * size_kwh,
        battery_max_kwh=battery.soc_max * size_kwh,
        charge_efficiency=battery.charge_efficiency,
        discharge_efficiency=battery.discharge_efficiency,
        ageing_cost_per_kwh=battery.ageing_cost(inputs.study.costs.battery_per_kwh if inputs.study.costs else 0),
        demand_charge_per_kw_month=prices.demand_charge_per_kw_month,
    )
    supply = Supply(env, feed, outlook, rules.dispatch[name](), rules.sharing[name]())
    station = Station(env, design, site.charger_efficiency, supply, kinds)
    for number, charger in enumerate(station.chargers if site.outages else ()):
        env.process(station.break_down(charger, draw._outages(name, number)))
    return station
