"""All that refinement may change in a plan."""

from collections.abc import Mapping
from typing import NamedTuple

from sim.campaign.choices import Choices
from sim.campaign.planner_options import PlannerOptions
from sim.campaign.refine.lever import Lever, Point
from sim.campaign.refine.site_levers import SiteLevers
from sim.campaign.refine.stage_levers import StageLevers
from sim.draws.inputs import Inputs
from sim.study.plan import Design, Plan
from sim.study.stages import last_stage, plan_in_year, staged


class Built(NamedTuple):
    """What a point stands for at one site."""

    design: Design
    stages: list[Design]  # as many at every point, even where two are alike


class Levers:
    """Those of all sites in one row."""

    def __init__(
        self, inputs: Inputs, choices: Mapping[str, Choices], options: PlannerOptions, proposal: Plan, has_years: bool
    ) -> None:
        """`proposal` must be complete. A site has as many stages as it has there."""
        study = inputs.study
        self.proposal = proposal
        final = plan_in_year(proposal, study.years)
        self.sites = {name: SiteLevers(inputs, name, choices[name], options, final, has_years) for name in study.sites}
        self._stages = {name: StageLevers(site, proposal.sites[name], study.years) for name, site in self.sites.items()}
        self.all: list[Lever] = []
        self.places: dict[str, range] = {}  # of each site's levers in a point
        for name, site in self.sites.items():
            levers = [*site.levers, *self._stages[name].levers]
            self.places[name] = range(len(self.all), len(self.all) + len(levers))
            self.all += levers
        self.start = self.point_of(proposal)
        self._built: dict[tuple[str, Point], Built] = {}

    def find(self, site: str, key: str) -> list[int]:
        """The places of a site's levers with this key."""
        return [place for place in self.places[site] if self.all[place].key == key]

    def main_chargers(self, point: Point, site: str) -> list[int]:
        """The places of the types that the site gets. With none: the one most like what stands, for each class."""
        types = {place: self.sites[site].charger_types[self.all[place].type] for place in self.find(site, "chargers")}
        standing_kw = max((group.kw for group in self.sites[site].site.existing), default=0)
        main = [place for place in types if point[place]]
        for place in sorted(types, key=lambda place: abs(types[place].kw - standing_kw)):
            if all(types[other].serves != types[place].serves for other in main):
                main.append(place)
        return main

    def moved(self, point: Point, values: Mapping[int, float]) -> Point:
        """The point with the levers at these places set anew."""
        new = list(point)
        for place, value in values.items():
            new[place] = self.all[place].snap(value)
        return tuple(new)

    def point_of(self, plan: Plan) -> Point:
        """For a plan that these levers, or others with tighter limits, have made."""
        values: list[float] = []
        for name, site in self.sites.items():
            values += [*site.values(last_stage(plan.sites[name])), *self._stages[name].values(plan.sites[name])]
        return tuple(values)

    def built(self, point: Point, site: str) -> Built:
        places = self.places[site]
        values = point[places.start : places.stop]
        if (site, values) not in self._built:
            own = len(self.sites[site].levers)
            by_year = self._stages[site].stages(values[:own], values[own:])
            self._built[site, values] = Built(staged(dict(by_year)), [design for _, design in by_year])
        return self._built[site, values]

    def design(self, point: Point, site: str) -> Design:
        """Its last stage."""
        return self.built(point, site).stages[-1]

    def plan(self, point: Point) -> Plan:
        return self.proposal.model_copy(update={"sites": {site: self.built(point, site).design for site in self.sites}})
