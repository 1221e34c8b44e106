"""The covering model for CP-SAT. The letters and numbers are those of the package's docstring."""

from collections import defaultdict

from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar, LinearExpr

from planners.corridor_cover.curves import CoverageCurve
from planners.corridor_cover.integers import (
    ALL_TRIPS,
    CENTS,
    FULL_COVERAGE,
    ONE_CHARGER,
    Linear,
    Point,
    ceil,
    floor,
    segments,
    to_watts,
    upper_hull,
)
from planners.corridor_cover.network import PathDemand, RoadNetwork
from planners.corridor_cover.site_model import SiteModel
from planners.corridor_cover.sites import CandidateSite, SitePlan

_PER_MILLE = 1000  # the unit of uptime


class CoverModel:
    """`covered` is the objective (2), in shares of `ALL_TRIPS`. `cost_cents` is the left side of (3)."""

    def __init__(self, network: RoadNetwork) -> None:
        self.network = network
        self.model = CpModel()
        self.sites: dict[str, SiteModel] = {}
        self.coverage: dict[PathDemand, IntVar] = {}  # y, up to `FULL_COVERAGE`
        self.grid_allotments: list[IntVar] = []  # a, at the sites that have no farm
        self.budget_row: int | None = None  # the index of constraint (3)
        self.min_coverage_row: int | None = None  # the index of constraint (4)
        # By flow and level of sun: what each site on its path gives it. The level None stands for every level.
        self._allotted: dict[tuple[int, int | None], list[Linear]] = defaultdict(list)
        self._path_has_site: dict[str, IntVar] = {}
        self._full_chargers = _chargers_for_full_coverage(network)

        for site in network.sites.values():
            self._add_site(site)
        self._limit_to_farms()
        for demand in network.demands:
            self._cover_path(demand)

        self.weights = {demand: self._weight(demand) for demand in network.demands}
        self.covered = self.covered_in(network)
        self.cost_cents = self.add_cost_cents(network)

    def covered_in(self, component: RoadNetwork) -> LinearExpr:
        """(2), for the network or a part of it."""
        return LinearExpr.sum([self.weights[demand] * self.coverage[demand] for demand in component.demands])

    def add_cost_cents(self, component: RoadNetwork) -> LinearExpr:
        """The investment in the network or a part of it. It may add variables to the model."""
        return LinearExpr.sum([self.sites[name].add_cost_cents() for name in component.sites])

    def limit_cost(self, budget: float | None) -> None:
        """(3): the investment is within the budget."""
        if budget is not None:
            self.budget_row = self.model.add(self.cost_cents <= floor(budget * CENTS)).index

    def require_coverage(self, min_coverage: float) -> None:
        """(4): at least this share of all trips is covered. 1 asks for every path to be fully covered."""
        if min_coverage >= 1:
            for coverage in self.coverage.values():
                self.model.add(coverage == FULL_COVERAGE)
        elif min_coverage:
            # The weights are rounded, so a trip is valued by what they really add up to.
            coverable_share = sum(self.weights.values()) / ALL_TRIPS * FULL_COVERAGE
            share_per_trip = coverable_share / self.network.coverable_trips_per_day
            least = ceil(min_coverage * share_per_trip * self.network.traffic.per_day * ALL_TRIPS)
            self.min_coverage_row = self.model.add(self.covered >= least).index

    def _weight(self, demand: PathDemand) -> int:
        share_of_trips = demand.trips_per_day / self.network.traffic.per_day
        return max(round(share_of_trips * ALL_TRIPS / FULL_COVERAGE), 1)

    def _add_site(self, site: CandidateSite) -> None:
        most_useful = {name: self._most_useful_chargers(site, name) for name in self.network.unit_costs.charger}
        self.sites[site.name] = SiteModel(self.model, self.network, site, most_useful)
        for sun_level, by_class in self.sites[site.name].powered.items():
            for vehicle_class, chargers in by_class.items():
                self._allot_to_paths(site, vehicle_class, sun_level, chargers)

    def _most_useful_chargers(self, site: CandidateSite, vehicle_class: str) -> int:
        """An upper bound on z: the chargers with which this site alone covers every flow that passes it."""
        flows = self.network.traffic.flows_of_class(site.name, vehicle_class)
        chargers = sum(self._full_chargers[flow] for flow in flows)
        for flow in flows:
            max_share = self.network.max_site_shares.get((flow, site.name), 1)
            chargers = max(chargers, self._full_chargers[flow] / max_share)
        chargers += len(flows) / ONE_CHARGER  # each allotment is rounded up
        if site.farm:  # in dim light it takes more chargers to have as many with power
            powered_shares = [level.powered_share[site.farm] for level in self.network.sunlight.levels]
            chargers /= min((share for share in powered_shares if share), default=1)
        return max(ceil(chargers / site.uptime), site.min_new.get(vehicle_class, 0))

    def _allot_to_paths(self, site: CandidateSite, vehicle_class: str, sun_level: int | None, powered: Linear) -> None:
        """sum of a <= uptime * chargers that have power: a site on several paths counts each charger once."""
        flows = self.network.traffic.flows_of_class(site.name, vehicle_class)
        if not flows:
            return
        if len(flows) == 1 and site.uptime == 1:  # it gets them all, which needs no variable
            self._allotted[flows[0], sun_level].append(powered)
            return
        uptime_per_mille = floor(site.uptime * _PER_MILLE)
        allotments = []
        for flow in flows:
            allotment = self._new_allotment(site, vehicle_class, flow)
            if max_share := self.network.max_site_shares.get((flow, site.name)):
                # One digit finer than the uptime, since a share may be as small as a few percent.
                self.model.add(10 * _PER_MILLE * allotment <= ceil(10 * uptime_per_mille * max_share) * powered)
            self._allotted[flow, sun_level].append(allotment)
            allotments.append(allotment)
        self.model.add(_PER_MILLE * sum(allotments) <= uptime_per_mille * powered)
        if not site.farm:
            self.grid_allotments += allotments

    def _new_allotment(self, site: CandidateSite, vehicle_class: str, flow: int) -> IntVar:
        most = ceil(ONE_CHARGER * self._full_chargers[flow])
        allotment = self.model.new_int_var(0, most, "")
        if not site.existing_equivalents.get(vehicle_class):  # this changes no plan, and tightens the bound
            self.model.add(allotment <= most * self.sites[site.name].opened)
        return allotment

    def _limit_to_farms(self) -> None:
        """(10): a farm's sites together take no more than its mean output."""
        for farm, size_kw in self.network.farms_kw.items():
            taken_watts = [fed.farm_watts for fed in self.sites.values() if fed.site.farm == farm]
            if taken_watts:
                self.model.add(sum(taken_watts) <= to_watts(size_kw * self.network.sunlight.capacity_factor[farm]))

    def _cover_path(self, demand: PathDemand) -> None:
        """(5) and (6): y lies under every segment of each class's curve, so all classes are covered alike.

        In print these equations lack the factor y, which forces full coverage.
        """
        coverage = self.model.new_int_var(0, FULL_COVERAGE, "")
        self.coverage[demand] = coverage
        has_site = self._has_site(demand.path)
        self.model.add(coverage <= FULL_COVERAGE * has_site)
        for flow, curve in demand.curves.items():
            chargers = LinearExpr.sum(self._allotted[flow, None] + self._allotted[flow, demand.sun_level])
            corners = _whole_corners(curve, self.network.safety_factors.get(flow, 1))
            for x, y, run, rise in segments(corners):
                self.model.add(run * (coverage - y * has_site) <= rise * (chargers - x * has_site))

    def _has_site(self, path: str) -> Linear:
        """1 if any site on the path has chargers. It tightens the bound.

        Without it, the relaxation would open a small fraction of a site and earn the steep start of a curve.
        """
        names = self.network.traffic.sites_on_path[path]
        if any(self.network.sites[name].existing_equivalents for name in names):
            return 1
        if path not in self._path_has_site:
            self._path_has_site[path] = self.model.new_bool_var("")
            self.model.add(self._path_has_site[path] <= sum(self.sites[name].opened for name in names))
        return self._path_has_site[path]

    def opening_indexes(self) -> list[int]:
        """The indexes of the variables x."""
        return [site.opened.index for site in self.sites.values()]

    def count_indexes(self) -> list[list[int]]:
        """The indexes of the variables z and g: a list for each class, from the strongest charger to the weakest."""
        classes = sorted(self.network.unit_costs.charger, key=lambda name: -self.network.charger_kw[name])
        counts = [site.new for site in self.sites.values()]
        counts += [site.grid_fed for site in self.sites.values() if site.grid_fed]
        indexes = []
        for name in classes:
            indexes.append([by_class[name].index for by_class in counts])
        return indexes

    def site_plans(self, solver: CpSolver) -> dict[str, SitePlan]:
        """The solver's plan for each site that has chargers."""
        plans = {}
        for name, site in self.sites.items():
            if plan := site.plan(solver):
                plans[name] = plan
        for farm in self.network.farms_kw:
            self._share_out_farm(farm, plans, solver)
        return plans

    def _share_out_farm(self, farm: str, plans: dict[str, SitePlan], solver: CpSolver) -> None:
        """All of a farm goes to its sites, in proportion to the power that it feeds there, or else evenly."""
        names = [name for name in plans if self.network.sites[name].farm == farm]
        taken_watts = {name: solver.value(self.sites[name].farm_watts) for name in names}
        total_watts = sum(taken_watts.values())
        for name in names:
            share = taken_watts[name] / total_watts if total_watts else 1 / len(names)
            plans[name].farm_kw = self.network.farms_kw[farm] * share


def _chargers_for_full_coverage(network: RoadNetwork) -> dict[int, float]:
    """By flow, at the level of sun at which it needs the most."""
    chargers: dict[int, float] = defaultdict(float)
    for demand in network.demands:
        for flow, curve in demand.curves.items():
            chargers[flow] = max(chargers[flow], curve.full_chargers * network.safety_factors.get(flow, 1))
    return chargers


def _whole_corners(curve: CoverageCurve, safety_factor: float) -> list[Point]:
    """The curve in the model's units, without any corner that rounding or waiting spaces made convex."""
    coverage_at = {0: 0}
    for chargers, trips_per_day in zip(curve.chargers[1:], curve.trips_per_day[1:], strict=True):
        whole_chargers = max(ceil(ONE_CHARGER * chargers * safety_factor), 1)
        coverage_at[whole_chargers] = floor(FULL_COVERAGE * trips_per_day / curve.full_trips_per_day)
    return upper_hull(list(coverage_at.items()))
