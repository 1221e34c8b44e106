"""Everything that the optimisation model is built from."""

from dataclasses import dataclass, field, replace

import networkx as nx

from planners.corridor_cover.curves import Curve, daily_curve, queueing_curve
from planners.corridor_cover.options import CoverOptions
from planners.corridor_cover.sites import Candidate, Prices, read_candidates, read_prices
from planners.corridor_cover.sky import Sky, changing_sky, steady_sky
from planners.corridor_cover.traffic import Traffic, read_traffic
from sim import NoFeasiblePlan, Problem


@dataclass(frozen=True, eq=False)
class Need:
    """A path at one level of sun, or at all levels if no farm feeds it."""

    path: str
    level: int
    curves: dict[int, Curve]  # by flow

    @property
    def trips(self) -> float:
        """Covered in a day when the path has all that it needs."""
        return float(sum(curve.trips[-1] for curve in self.curves.values()))


@dataclass(frozen=True)
class Network:
    traffic: Traffic
    sites: dict[str, Candidate]
    farms_kw: dict[str, float]
    prices: Prices
    powers_kw: dict[str, float]
    sky: Sky
    needs: list[Need]
    # Corrections for flows that the forecast found crowded out by others.
    claims: dict[tuple[int, str], float] = field(default_factory=dict)  # most of a site's chargers that a flow gets
    margins: dict[int, float] = field(default_factory=dict)  # factor on the chargers that a flow needs

    def parts(self) -> list["Network"]:
        """The network cut into pieces that share no path, site or farm."""
        graph = nx.Graph()
        graph.add_nodes_from(self.sites)
        for flow in self.traffic.flows:
            nx.add_path(graph, flow.sites)
        for farm in self.farms_kw:
            nx.add_path(graph, [name for name, site in self.sites.items() if site.farm == farm])
        return [
            replace(
                self,
                sites={name: site for name, site in self.sites.items() if name in names},
                needs=[need for need in self.needs if self.traffic.flows[min(need.curves)].sites[0] in names],
            )
            for names in nx.connected_components(graph)
        ]


def read_network(problem: Problem, options: CoverOptions) -> Network:
    classes = {block.vehicle_class for block in problem.study.demand}
    for name in options.charger_kw.keys() - classes:
        raise NoFeasiblePlan(
            f"no demand has the class {name!r}; choose from {', '.join(sorted(classes))}", "charger_kw"
        )
    traffic = read_traffic(problem, options.powers_kw)
    prices = read_prices(problem, options.powers_kw, classes)
    sites = read_candidates(problem, traffic, prices, options.spaces)
    sky = changing_sky(traffic) if options.capacity == "queueing" else steady_sky(traffic, options.busy_hours)
    needs = []
    for path, numbers in traffic.on_path.items():
        sunlit = any(sites[name].farm for name in problem.study.paths[path].sites)
        for index, cells in enumerate([level.cells for level in sky.levels] if sunlit else [traffic.trips > 0]):
            flows = {n: traffic.flows[n] for n in numbers if traffic.flows[n].per_hour[cells].any()}
            curves = {
                number: daily_curve(flow, options.busy_hours)
                if options.capacity == "daily"
                else queueing_curve(traffic, sites, flow, cells, options)
                for number, flow in flows.items()
            }
            needs += [Need(path, index, curves)] if curves else []
    farms_kw = {name: problem.study.farms[name].kw for name in traffic.sun}
    return Network(traffic, sites, farms_kw, prices, options.powers_kw, sky, needs)
