"""Service that no target guards, and that the highest NPV would take away. It is kept near the proposal's."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sim.assess.catalogue import CATALOGUE
from sim.campaign.choices import ENERGY_TARGETS, Choices, has_target
from sim.campaign.planner_options import PlannerOptions
from sim.campaign.refine.bounds import FILLED, Bound
from sim.draws.inputs import Inputs
from sim.study.study import ALL_SITES, Study

SERVICE = "kept_service"
_WAITS = ("mean_wait_minutes", "p95_wait_minutes", "mean_queue_length")
# All of these are assumed.
_KEPT_SHARE = 0.99
_LONGER_WAIT_FACTOR = 1.1
_UNNOTICED_WAIT_MINUTES = 0.25


class Kept(NamedTuple):
    place: str
    metric: str

    def bound(self, proposed: float) -> Bound | None:
        """Given the proposal's mean."""
        if math.isnan(proposed):
            return None
        if self.metric in _WAITS:
            most_minutes = _LONGER_WAIT_FACTOR * proposed + _UNNOTICED_WAIT_MINUTES
            return Bound(self.place, self.metric, 1, most_minutes, SERVICE, has_margin=False)
        key = FILLED if self.metric == FILLED else SERVICE
        return Bound(self.place, self.metric, -1, _KEPT_SHARE * proposed, key, has_margin=False)


def service_to_keep(inputs: Inputs, choices: Mapping[str, Choices], options: PlannerOptions) -> list[Kept]:
    study = inputs.study
    if all(block.comes_to_one_site for block in study.demand):
        return list(_of_visitors(inputs, choices, options))
    return list(_of_travellers(study))


def _of_visitors(inputs: Inputs, choices: Mapping[str, Choices], options: PlannerOptions) -> Iterator[Kept]:
    """Where selling energy earns nothing, the best NPV would come from giving none."""
    study = inputs.study
    unguarded = [name for name in study.sites if not has_target(study, name, ENERGY_TARGETS)]
    unpaid = [name for name in unguarded if not _selling_pays(inputs, name)]
    yield from (Kept(name, FILLED) for name in unpaid if choices[name].drivers.mostly_leave_on_time)
    service = tuple(name for name, metric in CATALOGUE.items() if metric.is_service)
    if not options.waiting_cost_per_hour and not options.rejection_cost:
        yield from (Kept(name, "delivered_share") for name in unpaid if not has_target(study, name, service))


def _selling_pays(inputs: Inputs, name: str) -> bool:
    prices = inputs.prices[name]
    efficiency = inputs.study.sites[name].charger_efficiency
    return inputs.study.costs is not None and bool((prices.charging_fee * efficiency > prices.buy.clip(min=0)).any())


def _of_travellers(study: Study) -> Iterator[Kept]:
    """Planners of roads and fleets aim at trips that get their charge, whether or not those pay."""
    if not any(has_target(study, name, ENERGY_TARGETS) for name in study.sites):
        classes = dict.fromkeys(block.vehicle_class for block in study.demand)
        yield from (Kept(ALL_SITES, metric) for metric in ("coverage", *(f"coverage.class.{name}" for name in classes)))
    if not any(has_target(study, name, _WAITS) for name in study.sites):
        yield Kept(ALL_SITES, "mean_wait_minutes")
