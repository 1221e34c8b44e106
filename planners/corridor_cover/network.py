"""Everything that the optimisation model is built from."""

from dataclasses import dataclass, field, replace

import networkx as nx
import numpy as np

from planners.corridor_cover.curves import CoverageCurve, daily_curve, queueing_curve
from planners.corridor_cover.options import CoverOptions
from planners.corridor_cover.sites import CandidateSite, UnitCosts, read_sites, read_unit_costs
from planners.corridor_cover.sunlight import Sunlight, daily_sunlight, hourly_sunlight
from planners.corridor_cover.traffic import Traffic, read_traffic
from sim import NoFeasiblePlan, Problem

_MOST_SITES_FOR_BRANCHING = 100  # assumed


@dataclass(frozen=True, eq=False)
class PathDemand:
    """A path's traffic at one level of sun, or at all levels if no farm feeds the path."""

    path: str
    sun_level: int
    curves: dict[int, CoverageCurve]  # by the number of the flow

    @property
    def trips_per_day(self) -> float:
        """The trips that are served when the path is fully covered."""
        return float(sum(curve.full_trips_per_day for curve in self.curves.values()))


@dataclass(frozen=True)
class RoadNetwork:
    traffic: Traffic
    sites: dict[str, CandidateSite]
    farms_kw: dict[str, float]
    unit_costs: UnitCosts
    charger_kw: dict[str, float]  # of a new charger, by class
    sunlight: Sunlight
    demands: list[PathDemand]
    # The last two are corrections, for flows that the forecast found crowded out by others.
    max_site_shares: dict[tuple[int, str], float] = field(default_factory=dict)
    """By flow and site: the largest share of the site's chargers that may be allotted to the flow."""
    safety_factors: dict[int, float] = field(default_factory=dict)
    """By flow: a factor on the chargers that it needs."""

    @property
    def is_large(self) -> bool:
        """Whether branching would get nowhere, so that only rounding and neighbourhood search help."""
        return len(self.sites) > _MOST_SITES_FOR_BRANCHING

    @property
    def coverable_trips_per_day(self) -> float:
        """The trips that are served when every path is fully covered."""
        return sum(demand.trips_per_day for demand in self.demands)

    def components(self) -> list["RoadNetwork"]:
        """The network cut into pieces that share no path, site or farm."""
        graph = nx.Graph()
        graph.add_nodes_from(self.sites)
        for flow in self.traffic.flows:
            nx.add_path(graph, flow.sites)
        for farm in self.farms_kw:
            nx.add_path(graph, [name for name, site in self.sites.items() if site.farm == farm])
        return [self._restricted_to(names) for names in nx.connected_components(graph)]

    def _restricted_to(self, names: set[str]) -> "RoadNetwork":
        sites = {name: site for name, site in self.sites.items() if name in names}
        demands = [demand for demand in self.demands if self.traffic.sites_on_path[demand.path][0] in names]
        return replace(self, sites=sites, demands=demands)


def read_network(problem: Problem, options: CoverOptions) -> RoadNetwork:
    """Raises `NoFeasiblePlan` for a study that this planner cannot take."""
    classes = {block.vehicle_class for block in problem.study.demand}
    if unknown := options.charger_kw.keys() - classes:
        cause = f"no demand has the class {min(unknown)!r}; choose from {', '.join(sorted(classes))}"
        raise NoFeasiblePlan(cause, "charger_kw")
    traffic = read_traffic(problem, options.new_charger_kw)
    unit_costs = read_unit_costs(problem, options.new_charger_kw, classes)
    sites = read_sites(problem, traffic, unit_costs, options.spaces_per_site)
    is_daily = options.capacity == "daily"
    sunlight = daily_sunlight(traffic, options.busy_hours) if is_daily else hourly_sunlight(traffic)
    return RoadNetwork(
        traffic=traffic,
        sites=sites,
        farms_kw={name: problem.study.farms[name].kw for name in traffic.sun},
        unit_costs=unit_costs,
        charger_kw=options.new_charger_kw,
        sunlight=sunlight,
        demands=_path_demands(traffic, sites, sunlight, options),
    )


def _path_demands(
    traffic: Traffic, sites: dict[str, CandidateSite], sunlight: Sunlight, options: CoverOptions
) -> list[PathDemand]:
    demands = []
    for path, names in traffic.sites_on_path.items():
        if any(sites[name].farm for name in names):
            slices_by_level = [level.slices for level in sunlight.levels]
        else:
            slices_by_level = [np.flatnonzero(traffic.trips_per_day > 0)]
        for sun_level, slices in enumerate(slices_by_level):
            if curves := _curves(traffic, sites, path, slices, options):
                demands.append(PathDemand(path, sun_level, curves))
    return demands


def _curves(
    traffic: Traffic, sites: dict[str, CandidateSite], path: str, slices: np.ndarray, options: CoverOptions
) -> dict[int, CoverageCurve]:
    """A curve for each of the path's flows that has traffic in these time slices."""
    curves = {}
    for number in traffic.flows_on_path[path]:
        flow = traffic.flows[number]
        if not flow.per_hour[slices].any():
            continue
        if options.capacity == "daily":
            curves[number] = daily_curve(flow, options.busy_hours)
        else:
            curves[number] = queueing_curve(traffic, sites, flow, slices, options)
    return curves
