"""The size of a site's grid connection: what is paid for, and what may flow through it."""

from typing import NamedTuple

from sim.study.equipment import connection_kw, needs_a_connection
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


def grid_limits(study: Study, name: str, design: Design) -> GridLimits:
    """The limits that the site and the design state. Where a kW of connection has a price, no more than is paid for."""
    site = study.sites[name]
    import_kw = or_unlimited(site.grid.import_kw, design.import_kw)
    export_kw = or_unlimited(site.grid.export_kw, design.export_kw)
    if not connection_has_a_price(study, site) or not needs_a_connection(design):
        return GridLimits(import_kw, export_kw)
    paid_kw = connection_kw(site, design)
    if design.battery_kwh or site.existing or site.load_kw:  # else only the new chargers draw, and they are paid for
        import_kw = min(import_kw, paid_kw)
    return GridLimits(import_kw, min(export_kw, paid_kw))
