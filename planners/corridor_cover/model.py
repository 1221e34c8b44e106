"""The covering model for CP-SAT. Numbers in brackets are the equations of Mourad et al. (2021)."""

import math
from collections import defaultdict
from itertools import combinations, pairwise

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr

from planners.corridor_cover.curves import Curve
from planners.corridor_cover.network import Need, Network
from planners.corridor_cover.sites import Build, Candidate

Sum = LinearExpr | int

# CP-SAT takes whole numbers only.
PARTS = 3600  # of a charger, where paths or sun divide it
FULL = 10_000  # a path that has all that it needs
ALL_TRIPS = 10**7 * FULL
CENTS = 100
_WATTS = 1000
_MOST_CHARGERS = 100_000


def _floor(value: float) -> int:
    return math.floor(value + 1e-6)


def _ceil(value: float) -> int:
    return math.ceil(value - 1e-6)


class CoverModel:
    """`covered` is the objective (2) in shares of `ALL_TRIPS`, and `cost` the left side of (3) in cents."""

    def __init__(self, network: Network) -> None:
        self.network, self.model = network, cp_model.CpModel()
        self.opened: dict[str, IntVar] = {}  # x: the site gets new chargers
        self.new: dict[str, dict[str, IntVar]] = {}  # z
        self.grid_fed: dict[str, dict[str, IntVar]] = {}  # of z, at the sites of a farm
        self.farm_watts: dict[str, Sum] = {}
        self.grid_kw: dict[str, IntVar] = {}
        self.shares: dict[Need, IntVar] = {}  # y
        self.allotments: list[int] = []  # indexes of the parts of a site that one path gets
        self.ceiling: int | None = None  # index of constraint (3)
        self.floor: int | None = None  # index of constraint (4)
        self._has_site: dict[str, IntVar] = {}
        self._pools: dict[tuple[int, int | None], list[Sum]] = defaultdict(
            list
        )  # by flow, and level of sun or None for all
        self._full_chargers: dict[int, float] = defaultdict(float)
        for need in network.needs:
            for number, curve in need.curves.items():
                most = curve.chargers[-1] * network.margins.get(number, 1)
                self._full_chargers[number] = max(self._full_chargers[number], most)
        for site in network.sites.values():
            self._fit_chargers(site)
            for level, working in self._power_chargers(site).items():
                self._divide_among_paths(site, level, working)
        self._share_farms()
        for need in network.needs:
            self._cover_path(need)
        self.weights = {
            need: round(need.trips / network.traffic.per_day * ALL_TRIPS / FULL) or 1 for need in network.needs
        }
        self.covered, self.cost = self.totals(network)

    def totals(self, part: Network) -> tuple[LinearExpr, LinearExpr]:
        """The coverage and the cost of the network, or of a part of it."""
        covered = LinearExpr.sum([self.weights[need] * self.shares[need] for need in part.needs])
        return covered, LinearExpr.sum([self._site_cost(site) for site in part.sites.values()])

    def _flows(self, site: Candidate, name: str) -> list[int]:
        traffic = self.network.traffic
        return [n for n in traffic.at_site.get(site.name, ()) if traffic.flows[n].vehicles.name == name]

    def _most_useful(self, site: Candidate, name: str) -> int:
        needs = [self._full_chargers[n] for n in self._flows(site, name)]
        claims = [self._full_chargers[n] / self.network.claims.get((n, site.name), 1) for n in self._flows(site, name)]
        parts = max([sum(needs), *claims]) + len(needs) / PARTS
        if site.farm:  # in dim light it takes more chargers to make up the same number
            parts /= min((lit for level in self.network.sky.levels if (lit := level.working[site.farm])), default=1)
        return max(_ceil(parts / site.uptime), site.least.get(name, 0))

    def _fit_chargers(self, site: Candidate) -> None:
        """(7), (8) and (12): min x <= z <= max x."""
        model, network = self.model, self.network
        opened = self.opened[site.name] = model.new_bool_var("")
        new = self.new[site.name] = {}
        for name in network.prices.charger:
            by_power = math.inf if site.farm else (site.grid_kw - site.kept_kw) / site.draw_kw(network.powers_kw[name])
            limits = self._most_useful(site, name), site.room, site.most.get(name, math.inf), max(by_power, 0)
            most = _floor(min(*limits, _MOST_CHARGERS - sum(group.count for group in site.existing)))
            new[name] = model.new_int_var(0, most, "")
            model.add(new[name] <= most * opened)
            model.add(new[name] >= site.least.get(name, 0) * opened)
        model.add(sum(new.values()) >= opened)
        if site.room < math.inf:
            model.add(sum(new.values()) <= int(site.room) * opened)

    def _power_chargers(self, site: Candidate) -> dict[int | None, dict[str, Sum]]:
        """(9). Returns the parts of chargers that have power: always, or at each level of sun."""
        model, network, new = self.model, self.network, self.new[site.name]
        watts = {name: _floor(site.draw_kw(network.powers_kw[name]) * _WATTS) for name in new}
        new_watts = sum(watts[name] * count for name, count in new.items())
        most_kw = site.kept_kw + sum(watts[name] * count.domain.max() for name, count in new.items()) / _WATTS
        grid_kw = min(site.grid_kw, _ceil(most_kw) + 1)
        grid_watts: Sum = _floor(grid_kw * _WATTS)
        if network.prices.connection_per_kw:
            self.grid_kw[site.name] = model.new_int_var(_floor(min(site.kept_kw, grid_kw)), _floor(grid_kw), "")
            grid_watts = _WATTS * self.grid_kw[site.name]
        kept_watts = _floor(site.kept_kw * _WATTS)
        firm: dict[str, Sum] = {
            name: PARTS * new[name] + _floor(PARTS * site.kept_on_grid * site.kept.get(name, 0)) for name in new
        }
        if not site.farm:
            if site.kept_kw < site.grid_kw:
                model.add(new_watts + kept_watts * self.opened[site.name] <= self._if_open(site, grid_watts))
                self._pack_whole_chargers(site, watts, _floor(grid_kw * _WATTS) - kept_watts)
            return {None: firm}
        return self._feed_from_farm(site, watts, grid_watts, firm)

    def _feed_from_farm(
        self, site: Candidate, watts: dict[str, int], grid_watts: Sum, firm: dict[str, Sum]
    ) -> dict[int | None, dict[str, Sum]]:
        """(10). Chargers beyond the grid's power need a share of the farm, and work only as far as the sun shines."""
        model, opened = self.model, self.opened[site.name]
        fed = self.grid_fed[site.name] = {}
        solar = {}
        for name, count in self.new[site.name].items():
            fed[name] = model.new_int_var(0, count.domain.max(), "")
            model.add(fed[name] <= count)
            solar[name] = count - fed[name]
        on_grid = sum(watts[name] * count for name, count in fed.items())
        model.add(
            on_grid + _floor(min(site.kept_kw, site.grid_kw) * _WATTS) * opened <= self._if_open(site, grid_watts)
        )
        kept_fed = model.new_bool_var("")  # the farm feeds the existing chargers that the grid cannot
        model.add(kept_fed >= opened if site.kept_kw > site.grid_kw else kept_fed == 0)
        unfed_watts = _floor(max(site.kept_kw - site.grid_kw, 0) * _WATTS)
        self.farm_watts[site.name] = sum(watts[name] * count for name, count in solar.items()) + unfed_watts * kept_fed
        levels: dict[int | None, dict[str, Sum]] = {}
        for index, level in enumerate(self.network.sky.levels):
            lit = PARTS * level.working[site.farm or ""]
            kept = {name: _floor(lit * (1 - site.kept_on_grid) * site.kept.get(name, 0)) for name in solar}
            levels[index] = {n: firm[n] - (PARTS - _floor(lit)) * solar[n] + kept[n] * kept_fed for n in solar}
        return levels

    def _pack_whole_chargers(self, site: Candidate, watts: dict[str, int], free_watts: int) -> None:
        """Power too small for one more charger is of no use. Saying so changes no plan, and tightens the bound."""
        new, opened = self.new[site.name], self.opened[site.name]
        for small, large in combinations(sorted(new, key=watts.__getitem__), 2):
            most = new[small].domain.max()
            fits = [
                (count, int(min(most, site.room - count, (free_watts - count * watts[large]) // watts[small])))
                for count in range(new[large].domain.max() + 1)
            ]
            fits = [(count, others) for count, others in fits if others >= site.least.get(small, 0)]
            self.model.add(new[large] <= (fits[-1][0] if fits else 0) * opened)
            for (x, y), (next_x, next_y) in pairwise(_upper_hull(fits)):
                self.model.add((next_x - x) * (new[small] - y * opened) <= (next_y - y) * (new[large] - x * opened))

    def _if_open(self, site: Candidate, watts: Sum) -> Sum:
        """Tying a fixed limit to the opening changes no plan, and gives a much tighter bound."""
        return watts * self.opened[site.name] if isinstance(watts, int) else watts

    def _divide_among_paths(self, site: Candidate, level: int | None, working: dict[str, Sum]) -> None:
        """A site on several paths counts each charger once."""
        for name, parts in working.items():
            flows, uptime = self._flows(site, name), _floor(site.uptime * 1000)
            if len(flows) == 1 and site.uptime == 1:
                self._pools[flows[0], level].append(parts)
                continue
            taken = []
            for number in flows:
                most = _ceil(PARTS * self._full_chargers[number])
                taken.append(own := self.model.new_int_var(0, most, ""))
                self._pools[number, level].append(own)
                self.allotments += [] if site.farm else [own.index]
                if not site.kept.get(name):
                    self.model.add(own <= most * self.opened[site.name])
                if claim := self.network.claims.get((number, site.name)):
                    self.model.add(10_000 * own <= _ceil(10 * uptime * claim) * parts)
            if taken:
                self.model.add(1000 * sum(taken) <= uptime * parts)

    def _share_farms(self) -> None:
        for farm, size_kw in self.network.farms_kw.items():
            fed = [share for name, share in self.farm_watts.items() if self.network.sites[name].farm == farm]
            if fed:
                self.model.add(sum(fed) <= _floor(size_kw * self.network.sky.usual[farm] * _WATTS))

    def _cover_path(self, need: Need) -> None:
        """(5) and (6), with the factor y that they lack in print: all classes of a path are covered alike."""
        share = self.shares[need] = self.model.new_int_var(0, FULL, "")
        served = self._served(need.path)
        self.model.add(share <= FULL * served)
        for number, curve in need.curves.items():
            pool = LinearExpr.sum(self._pools[number, None] + self._pools[number, need.level])
            for (x, y), (next_x, next_y) in pairwise(_whole_points(curve, self.network.margins.get(number, 1))):
                self.model.add((next_x - x) * (share - y * served) <= (next_y - y) * (pool - x * served))

    def _served(self, path: str) -> Sum:
        """Whether a path has any site. Without it, a sliver of a site would earn the steep start of a curve."""
        traffic = self.network.traffic
        names = traffic.flows[traffic.on_path[path][0]].sites
        if any(self.network.sites[name].kept for name in names):
            return 1
        if path not in self._has_site:
            self._has_site[path] = self.model.new_bool_var("")
            self.model.add(self._has_site[path] <= sum(self.opened[name] for name in names))
        return self._has_site[path]

    def _site_cost(self, site: Candidate) -> Sum:
        prices = self.network.prices
        cost: Sum = sum(_ceil(CENTS * prices.charger[name]) * count for name, count in self.new[site.name].items())
        spare_kw = site.existing_kw - site.load_kw
        fixed = site.opening_cost + site.spaces * prices.waiting_space + max(-spare_kw, 0) * prices.connection_per_kw
        cost += _ceil(CENTS * fixed) * (1 if site.kept_kw else self.opened[site.name])
        bought_kw = self.grid_kw.get(site.name)
        if bought_kw is not None and spare_kw >= 1:
            needed_kw, bought_kw = bought_kw, self.model.new_int_var(0, bought_kw.domain.max(), "")
            self.model.add(bought_kw >= needed_kw - _floor(spare_kw))
        return cost if bought_kw is None else cost + _ceil(CENTS * prices.connection_per_kw) * bought_kw

    def demand_coverage(self, least: float) -> None:
        """(4)."""
        if least >= 1:
            for share in self.shares.values():
                self.model.add(share == FULL)
        elif least:
            rounding = sum(self.weights.values()) / ALL_TRIPS * FULL / sum(need.trips for need in self.network.needs)
            floor = _ceil(least * rounding * self.network.traffic.per_day * ALL_TRIPS)
            self.floor = self.model.add(self.covered >= floor).index

    def limit_cost(self, budget: float | None) -> None:
        """(3)."""
        if budget is not None:
            self.ceiling = self.model.add(self.cost <= _floor(budget * CENTS)).index

    def choices(self) -> list[list[int]]:
        """The variables that make the plan, from the coarsest choice to the finest."""
        classes = sorted(self.network.prices.charger, key=lambda name: -self.network.powers_kw[name])
        counts = [*self.new.values(), *self.grid_fed.values()]
        stages = [self.opened.values(), *([count[name] for count in counts] for name in classes)]
        return [[variable.index for variable in stage] for stage in stages]

    def builds(self, solver: cp_model.CpSolver) -> dict[str, Build]:
        builds = {}
        for name, site in self.network.sites.items():
            if solver.value(self.opened[name]) or site.kept_kw:
                builds[name] = Build(
                    new={kind: solver.value(count) for kind, count in self.new[name].items()},
                    spaces=site.spaces,
                    farm_kw=solver.value(self.farm_watts.get(name, 0)),
                    grid_kw=solver.value(self.grid_kw[name]) if name in self.grid_kw else None,
                )
        for farm, size_kw in self.network.farms_kw.items():  # all of a farm is shared out, by the power that it feeds
            fed = [build for name, build in builds.items() if self.network.sites[name].farm == farm]
            taken_kw = sum(build.farm_kw for build in fed)
            for build in fed:
                build.farm_kw = size_kw * (build.farm_kw / taken_kw if taken_kw else 1 / len(fed))
        return builds


def _whole_points(curve: Curve, margin: float) -> list[tuple[int, int]]:
    """The curve in whole units, without any corner that rounding or waiting spaces made convex."""
    parts = [max(_ceil(PARTS * chargers * margin), 1) for chargers in curve.chargers[1:]]
    shares = [_floor(FULL * trips / curve.trips[-1]) for trips in curve.trips[1:]]
    return _upper_hull([(0, 0), *dict(zip(parts, shares, strict=True)).items()])


def _upper_hull(points: list[tuple[int, int]]) -> list[tuple[int, int]]:
    hull: list[tuple[int, int]] = []
    for x, y in points:
        while len(hull) > 1:
            (first_x, first_y), (last_x, last_y) = hull[-2:]
            if (last_y - first_y) * (x - first_x) > (y - first_y) * (last_x - first_x):
                break
            hull.pop()
        hull.append((x, y))
    return hull
