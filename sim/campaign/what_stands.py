"""Keeping what stands already: the alternative that a plan's gain is measured against."""

from sim.study.plan import Design, Plan
from sim.study.plan_check import complete
from sim.study.study import Study


def plan_to_keep(study: Study) -> Plan:
    """The chargers that stand, on the connection that stands."""
    designs = {
        name: Design(chargers=site.existing, waiting_spaces=site.existing_waiting_spaces)
        for name, site in study.sites.items()
    }
    return complete(study, Plan(sites=designs))
