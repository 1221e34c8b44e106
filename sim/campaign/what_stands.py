"""Keeping what stands already: the alternative that a plan's gain is measured against."""

from weakref import WeakKeyDictionary

from sim.assess.metrics import Finances, site_finances
from sim.campaign.simulators import Simulator
from sim.draws.draw import Draw
from sim.draws.inputs import Inputs
from sim.engine.build import Rules
from sim.study.plan import Design, Plan
from sim.study.plan_check import complete
from sim.study.study import Study

_BY_DRAW: WeakKeyDictionary[Draw, list[Finances]] = WeakKeyDictionary()  # all plans on one draw share it


def plan_to_keep(study: Study) -> Plan:
    """The chargers that stand, on the connection that stands."""
    designs = {
        name: Design(chargers=site.existing, waiting_spaces=site.existing_waiting_spaces)
        for name, site in study.sites.items()
    }
    return complete(study, Plan(sites=designs))


def finances_of_keeping(inputs: Inputs, rules: Rules, draw: Draw, simulate: Simulator) -> list[Finances] | None:
    """For each site, with the same drivers as the plans meet. None if nothing stands, or if money is not counted."""
    study = inputs.study
    if study.costs is None or not study.has_existing_chargers:
        return None
    if draw not in _BY_DRAW:
        plan = plan_to_keep(study)
        _, _BY_DRAW[draw] = site_finances(inputs, plan, simulate(inputs, rules, plan, draw))
    return _BY_DRAW[draw]
