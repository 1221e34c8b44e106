"""All that refinement may change in a plan."""

from collections.abc import Mapping

from sim.campaign.choices import Choices
from sim.campaign.planner_options import PlannerOptions
from sim.campaign.refine.lever import Lever, Point
from sim.campaign.refine.site_levers import SiteLevers
from sim.draws.inputs import Inputs
from sim.study.plan import Design, Plan


class Levers:
    """Those of all sites in one row."""

    def __init__(self, inputs: Inputs, choices: Mapping[str, Choices], options: PlannerOptions, proposal: Plan) -> None:
        """`proposal` must be complete."""
        self.proposal = proposal
        self.sites = {name: SiteLevers(inputs, name, choices[name], options, proposal) for name in inputs.study.sites}
        self.all: list[Lever] = []
        self.places: dict[str, range] = {}  # of each site's levers in a point
        for name, site in self.sites.items():
            self.places[name] = range(len(self.all), len(self.all) + len(site.levers))
            self.all += site.levers
        self.start = self.point_of(proposal)
        self._designs: dict[tuple[str, Point], Design] = {}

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
        return tuple(value for name, site in self.sites.items() for value in site.values(plan.sites[name]))

    def design(self, point: Point, site: str) -> Design:
        places = self.places[site]
        values = point[places.start : places.stop]
        if (site, values) not in self._designs:
            self._designs[site, values] = self.sites[site].design(values)
        return self._designs[site, values]

    def plan(self, point: Point) -> Plan:
        return self.proposal.model_copy(update={"sites": {site: self.design(point, site) for site in self.sites}})
