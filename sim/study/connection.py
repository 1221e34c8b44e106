"""The size of a site's grid connection: what is paid for, and what may flow through it."""

from typing import NamedTuple

from sim.study.costs import connection_kw, is_built
from sim.study.plan import Design
from sim.study.site import Site, or_unlimited
from sim.study.study import Study


class GridLimits(NamedTuple):
    import_kw: float  # inf if there is none, like the next
    export_kw: float


def connection_has_a_price(study: Study, site: Site) -> bool:
    costs_to_build = study.costs is not None and study.costs.connection_per_kw > 0
    costs_to_keep = site.tariff is not None and site.tariff.contracted_per_kw_month > 0
    return costs_to_build or costs_to_keep


def grid_limits(study: Study, name: str, design: Design, peak_load_kw: float) -> GridLimits:
    """The limits that the site and the design state. Where a kW of connection has a price, no more than is paid for.

    `peak_load_kw` is that of the site's other load.
    """
    site = study.sites[name]
    import_kw = or_unlimited(site.grid.import_kw, design.import_kw)
    export_kw = or_unlimited(site.grid.export_kw, design.export_kw)
    if not connection_has_a_price(study, site) or not is_built(design):
        return GridLimits(import_kw, export_kw)
    paid_kw = connection_kw(site, design)
    may_draw_more = design.battery_kwh > 0 or bool(site.existing)  # than the new chargers, which are paid for
    if design.import_kw is None and may_draw_more:
        # What the other load needs beyond the connection that stands is no cost of the plan.
        load_excess_kw = max(0.0, peak_load_kw - (site.grid.existing_kw or 0))
        import_kw = min(import_kw, paid_kw + load_excess_kw)
    return GridLimits(import_kw, min(export_kw, paid_kw))
