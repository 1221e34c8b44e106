"""What a plan must respect whatever it earns. None of it needs a simulation."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sim.campaign.refine.lever import Point
from sim.campaign.refine.levers import Levers
from sim.campaign.required import counted_chargers, supply_short_kw
from sim.campaign.simplify import with_sites
from sim.draws.inputs import Inputs
from sim.engine.build import Rules
from sim.study.connection import grid_limits
from sim.study.equipment import new_chargers
from sim.study.plan import Design, Plan
from sim.study.plan_check import breaches
from sim.study.site import or_unlimited

_AMPLE = -100.0  # the excess of a limit that is not set, or far away
_ROUNDING_KW = 1e-6
SITE_LIMITS = ("room.chargers", "room.turbines", "required.chargers", "required.kw_each", "min_power_share", "other")


@dataclass
class Limits:
    inputs: Inputs
    rules: Rules
    levers: Levers
    budget: float  # inf if there is none
    _known: dict[tuple[str, int], tuple[Design, float, list[float]]] = field(default_factory=dict)

    def capex(self, point: Point) -> float:
        return sum(self._of_site(point, name)[0] for name in self.levers.sites)

    def excess(self, point: Point) -> np.ndarray:
        """The budget's, then `SITE_LIMITS` for each stage of each site. Each is a share of something of its size."""
        over_budget = (
            max((self.capex(point) - self.budget) / max(self.budget, 1.0), _AMPLE) if self.has_budget else _AMPLE
        )
        return np.array(
            [over_budget, *(excess for name in self.levers.sites for excess in self._of_site(point, name)[1])]
        )

    @cached_property
    def usual_capex(self) -> float:
        """Of enough chargers for the busy hours. It gives money a scale where a proposal builds nothing."""
        costs = self.inputs.study.costs
        total = 0.0
        for site in self.levers.sites.values():
            if costs and site.charger_types:
                kw, serves = site.charger_types[0]
                total += costs.charger_price(kw, serves) * math.ceil(site.usual_kw / kw)
        return total

    @property
    def has_budget(self) -> bool:
        return self.budget < np.inf

    def of_site(self, point: Point, name: str) -> dict[str, float]:
        """The excess over each of `SITE_LIMITS`, in its worst stage."""
        excess = self._of_site(point, name)[1]
        return {key: max(excess[place :: len(SITE_LIMITS)]) for place, key in enumerate(SITE_LIMITS)}

    def mended(self, point: Point) -> Point:
        """With the chargers and the connection that each site must have at least."""
        levers = self.levers
        for name, site in levers.sites.items():
            for place in levers.main_chargers(point, name)[:1]:
                missing = self.of_site(point, name)["required.chargers"]
                point = levers.moved(point, {place: point[place] + max(missing, 0)})
            for place in levers.find(name, "import_kw"):
                excess = self.of_site(point, name)
                short_kw = site.usual_kw * max(excess["required.kw_each"], excess["min_power_share"])
                if short_kw > 0:
                    point = levers.moved(point, {place: math.ceil(point[place] + short_kw - _ROUNDING_KW)})
        return point

    def _of_site(self, point: Point, name: str) -> tuple[float, list[float]]:
        design, stages = self.levers.built(point, name)
        if (name, id(design)) not in self._known:
            costs = self.inputs.study.costs
            capex = costs.capex(self.inputs.study.sites[name], design) if costs else 0.0
            others = self._other_breaches(name, design)
            excess = [max(value, _AMPLE) for stage in stages for value in (*self._site_excess(name, stage), others)]
            self._known[name, id(design)] = design, capex, excess
        return self._known[name, id(design)][1:]

    def _site_excess(self, name: str, design: Design) -> list[float]:
        study = self.inputs.study
        site = study.sites[name]
        levers = self.levers.sites[name]
        choices = levers.choices
        added = new_chargers(site, design)
        missing_chargers = choices.least_new_chargers - added.total()
        required_short_kw = -np.inf
        if added:
            missing_chargers = max(missing_chargers, site.required.chargers - counted_chargers(site, design))
        if added and site.required.kw_each:
            required_short_kw = supply_short_kw(self.inputs, self.rules, name, design)
        return [
            design.charger_count - or_unlimited(site.room.chargers),
            sum(design.turbines.values()) - max(choices.turbines, sum(levers.proposed.turbines.values())),
            missing_chargers,
            required_short_kw / levers.usual_kw,
            self._below_floor_kw(name, design) / levers.usual_kw,
        ]

    def _other_breaches(self, name: str, design: Design) -> int:
        site = self.inputs.study.sites[name]
        roomy = site.model_copy(update={"room": site.room.model_copy(update={"chargers": None, "turbines": None})})
        return len(list(breaches(with_sites(self.inputs, {name: roomy}).study, Plan(sites={name: design}))))

    def _below_floor_kw(self, name: str, design: Design) -> float:
        floor_kw = self.levers.sites[name].choices.floor_kw(design)
        if not floor_kw:
            return -np.inf
        supply_kw = grid_limits(self.inputs.study, name, design).import_kw
        if design.battery_kwh and self.rules.maker("dispatch", name, design)().charges_from_grid:
            supply_kw += design.battery_kwh * self.inputs.study.sites[name].battery.c_rate
        return floor_kw - supply_kw
