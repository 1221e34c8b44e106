"""The covering model for CP-SAT. Numbers in brackets are the equations of Mourad et al. (2021)."""

import math
from collections import defaultdict
from itertools import pairwise

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT

from planners.corridor_cover.curves import Curve
from planners.corridor_cover.network import Need, Network
from planners.corridor_cover.sites import Build, Candidate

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
        self.farm_kw: dict[str, IntVar] = {}
        self.grid_kw: dict[str, IntVar] = {}
        self.shares: list[IntVar] = []  # y, for each of the network's needs
        self._pools: dict[tuple[int, str | int], list[LinearExprT]] = defaultdict(list)  # by flow, and level or ""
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
        self.weights = [round(need.trips / network.traffic.per_day * ALL_TRIPS / FULL) or 1 for need in network.needs]
        self.covered = LinearExpr.weighted_sum(self.shares, self.weights)
        self.cost = LinearExpr.sum([self._site_cost(site) for site in network.sites.values()])

    def _flows(self, site: Candidate, name: str) -> list[int]:
        traffic = self.network.traffic
        return [n for n in traffic.at_site.get(site.name, ()) if traffic.flows[n].vehicles.name == name]

    def _most_useful(self, site: Candidate, name: str) -> int:
        needs = [self._full_chargers[n] for n in self._flows(site, name)]
        claims = [self._full_chargers[n] / self.network.claims.get((n, site.name), 1) for n in self._flows(site, name)]
        parts = max([sum(needs), *claims]) + len(needs) / PARTS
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

    def _power_chargers(self, site: Candidate) -> dict[str | int, dict[str, LinearExprT]]:
        """(9) and (10). Returns the parts of chargers that have power: always, or at each level of sun."""
        model, network, new = self.model, self.network, self.new[site.name]
        watts = {name: _floor(site.draw_kw(network.powers_kw[name]) * _WATTS) for name in new}
        new_watts = sum(watts[name] * count for name, count in new.items())
        most_kw = site.kept_kw + sum(watts[name] * count.domain.max() for name, count in new.items()) / _WATTS
        grid_kw = min(site.grid_kw, _ceil(most_kw) + 1)
        grid_watts: LinearExprT = _floor(grid_kw * _WATTS)
        if network.prices.connection_per_kw:
            self.grid_kw[site.name] = model.new_int_var(_floor(min(site.kept_kw, grid_kw)), _floor(grid_kw), "")
            grid_watts = _WATTS * self.grid_kw[site.name]
        kept_watts = _floor(site.kept_kw * _WATTS)
        if not site.farm:
            powered = min(1.0, site.grid_kw / site.kept_kw) if site.kept_kw else 1.0
            if site.kept_kw < site.grid_kw:
                model.add(new_watts + kept_watts * self.opened[site.name] <= self._if_open(site, grid_watts))
            return {"": {name: PARTS * new[name] + _floor(PARTS * powered * site.kept.get(name, 0)) for name in new}}
        farm_kw = self.farm_kw[site.name] = model.new_int_var(0, _floor(network.farms_kw[site.farm]), "")
        suns = [_floor(level.sun[site.farm] * _WATTS) for level in network.levels]
        model.add(new_watts + kept_watts <= grid_watts + max(suns) * farm_kw).only_enforce_if(self.opened[site.name])
        levels: dict[str | int, dict[str, LinearExprT]] = {}
        for index, sun in enumerate(suns):
            working = levels[index] = {}
            for name, count in new.items():
                kept = _floor(PARTS * site.kept.get(name, 0))
                working[name] = model.new_int_var(0, PARTS * count.domain.max() + kept, "")
                model.add(working[name] <= PARTS * count + kept)
            model.add(sum(watts[name] * working[name] for name in new) <= PARTS * (grid_watts + sun * farm_kw))
        return levels

    def _if_open(self, site: Candidate, watts: LinearExprT) -> LinearExprT:
        """Tying a fixed limit to the opening changes no plan, and gives a much tighter bound."""
        return watts * self.opened[site.name] if isinstance(watts, int) else watts

    def _divide_among_paths(self, site: Candidate, level: str | int, working: dict[str, LinearExprT]) -> None:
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
                if not site.kept.get(name):
                    self.model.add(own <= most * self.opened[site.name])
                if claim := self.network.claims.get((number, site.name)):
                    self.model.add(10_000 * own <= _ceil(10 * uptime * claim) * parts)
            if taken:
                self.model.add(1000 * sum(taken) <= uptime * parts)

    def _share_farms(self) -> None:
        for farm, size_kw in self.network.farms_kw.items():
            fed = [share for name, share in self.farm_kw.items() if self.network.sites[name].farm == farm]
            if fed:
                self.model.add(sum(fed) <= _floor(size_kw))

    def _cover_path(self, need: Need) -> None:
        """(5) and (6), with the factor y that they lack in print: all classes of a path are covered alike."""
        share = self.model.new_int_var(0, FULL, "")
        self.shares.append(share)
        for number, curve in need.curves.items():
            pool = LinearExpr.sum(self._pools[number, ""] + self._pools[number, need.level])
            for (x, y), (next_x, next_y) in pairwise(_whole_points(curve, self.network.margins.get(number, 1))):
                self.model.add((next_x - x) * (share - y) <= (next_y - y) * (pool - x))

    def _site_cost(self, site: Candidate) -> LinearExprT:
        prices = self.network.prices
        cost = sum(_ceil(CENTS * prices.charger[name]) * count for name, count in self.new[site.name].items())
        fixed = site.opening_cost + site.spaces * prices.waiting_space + site.load_kw * prices.connection_per_kw
        cost += _ceil(CENTS * fixed) * (1 if site.kept_kw else self.opened[site.name])
        return cost + _ceil(CENTS * prices.connection_per_kw) * self.grid_kw.get(site.name, 0)

    def demand_coverage(self, least: float) -> None:
        """(4)."""
        if least >= 1:
            for share in self.shares:
                self.model.add(share == FULL)
        elif least:
            rounding = sum(self.weights) / ALL_TRIPS * FULL / sum(need.trips for need in self.network.needs)
            self.model.add(self.covered >= _ceil(least * rounding * self.network.traffic.per_day * ALL_TRIPS))

    def limit_cost(self, budget: float | None) -> None:
        """(3)."""
        if budget is not None:
            self.model.add(self.cost <= _floor(budget * CENTS))

    def builds(self, solver: cp_model.CpSolver) -> dict[str, Build]:
        builds = {}
        for name, site in self.network.sites.items():
            if solver.value(self.opened[name]) or site.kept_kw:
                builds[name] = Build(
                    new={kind: solver.value(count) for kind, count in self.new[name].items()},
                    spaces=site.spaces,
                    farm_kw=solver.value(self.farm_kw.get(name, 0)),
                    grid_kw=solver.value(self.grid_kw[name]) if name in self.grid_kw else None,
                )
        for farm, size_kw in self.network.farms_kw.items():  # what the model leaves of a farm is free to use
            fed = [build for name, build in builds.items() if self.network.sites[name].farm == farm]
            taken_kw = sum(build.farm_kw for build in fed)
            for build in fed:
                build.farm_kw = size_kw * (build.farm_kw / taken_kw if taken_kw else 1 / len(fed))
        return builds


def _whole_points(curve: Curve, margin: float) -> list[tuple[int, int]]:
    """The curve in whole units, without any corner that rounding or waiting spaces made convex."""
    hull = [(0, 0)]
    for chargers, trips in zip(curve.chargers[1:], curve.trips[1:], strict=True):
        x, y = max(_ceil(PARTS * chargers * margin), 1), _floor(FULL * trips / curve.trips[-1])
        while len(hull) > 1 and (hull[-1][1] - hull[-2][1]) * (x - hull[-2][0]) <= (y - hull[-2][1]) * (
            hull[-1][0] - hull[-2][0]
        ):
            hull.pop()
        if x > hull[-1][0]:
            hull.append((x, y))
    return hull
