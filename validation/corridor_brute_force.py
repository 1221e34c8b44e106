"""Every plan of a small random road network, judged without any of the planner's code."""

import json
import math
from collections.abc import Iterable, Iterator
from itertools import combinations, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sim
from planners.corridor_cover import CorridorCover
from sim.draws.inputs import prepare

# Table 6 of Mourad et al. (2021).
CLASSES = ("car", "truck")
CHARGER_KW = {"car": 50, "truck": 250}
CHARGER_PRICE = {"car": 12_000, "truck": 15_000}
STAY_HOURS = {"car": 1 / 3, "truck": 1 / 2}
CHARGES_PER_DAY = {"car": 36, "truck": 24}

SITES = "abcd"
FULLY_SERVED = 0.95  # by the planner's default `max_loss`
COVERAGE_TOLERANCE = 2e-4  # two of the planner's units of coverage

Yaml = dict[str, Any]  # a study file, or a part of one


class Chargers(NamedTuple):
    """The counts at one site."""

    car: int
    truck: int


Layout = dict[str, Chargers]  # by site


class Outcome(NamedTuple):
    coverage: float
    cost: float


def is_same(best: Outcome | None, planned: Outcome | None) -> bool:
    """Whether both are infeasible, or both cost the same and cover the same."""
    if best is None or planned is None:
        return best is planned
    return best.cost == planned.cost and abs(best.coverage - planned.coverage) < COVERAGE_TOLERANCE


def random_study(rng: np.random.Generator, shared_sites: bool) -> Yaml:
    """Four sites on three paths that share them, or on two paths that do not."""
    sites = {name: _random_site(rng) for name in SITES}
    sites["a"]["existing"] = [{"count": int(rng.integers(2)), "kw": CHARGER_KW["car"], "serves": "car"}]
    paths = {}
    for number, route in enumerate(_random_routes(rng, shared_sites)):
        per_day = {"car": int(rng.integers(20, 120)), "truck": int(rng.integers(4, 30))}
        paths[f"p{number}"] = {"sites": route, "per_day": per_day}
    demand = []
    for name in CLASSES:
        energy_kwh = CHARGER_KW[name] * STAY_HOURS[name]
        demand.append({"kind": "road", "vehicle_class": name, "charging_share": 1, "energy_kwh": energy_kwh})
    return {
        "name": "small",
        "calendar": {"start": "2021-01-04", "days": 1, "step_minutes": 60},
        "sites": sites,
        "paths": paths,
        "demand": demand,
        "costs": {"charger": CHARGER_PRICE},
    }


def _random_site(rng: np.random.Generator) -> Yaml:
    limits = {
        "car": {"min": int(rng.integers(3)), "max": int(rng.integers(2, 4))},
        "truck": {"max": int(rng.integers(1, 3))},
    }
    return {
        "opening_cost": int(rng.integers(4)) * 10_000,
        "grid": {"import_kw": int(rng.integers(4, 13)) * 50},
        "room": {"by_class": limits},
    }


def _random_routes(rng: np.random.Generator, shared_sites: bool) -> list[list[str]]:
    cut = rng.integers(1, 4)
    if not shared_sites:
        return [list(SITES[:cut]), list(SITES[cut:])]
    routes = []
    for _ in range(3):
        order = rng.permutation(list(SITES)).tolist()
        routes.append(order[: rng.integers(1, 4)])
    return routes


def _costs_of_designs(site: Yaml) -> dict[Chargers, float]:
    """The cost of each allowed pair of counts, the existing chargers included."""
    existing = sum(group["count"] for group in site.get("existing", ()))
    opening_cost = 0 if existing else site["opening_cost"]
    limits = site["room"]["by_class"]
    car_counts = range(max(existing, limits["car"]["min"]), limits["car"]["max"] + 1)
    truck_counts = range(limits["truck"]["max"] + 1)
    costs = {Chargers(existing, 0): 0.0}  # to build nothing
    for cars, trucks in product(car_counts, truck_counts):
        if cars * CHARGER_KW["car"] + trucks * CHARGER_KW["truck"] <= site["grid"]["import_kw"]:
            cost = (cars - existing) * CHARGER_PRICE["car"] + trucks * CHARGER_PRICE["truck"] + opening_cost
            costs.setdefault(Chargers(cars, trucks), cost)
    return costs


def _count(layout: Layout, sites: Iterable[str], vehicle_class: str) -> int:
    return sum(getattr(layout[site], vehicle_class) for site in sites)


class _DailyCount:
    """By Hall's theorem, paths can have their coverages if no group of them needs more than all its sites can give.

    That is a linear programme in the coverages. Its optimum lies at a corner, so every corner is tried.
    """

    def __init__(self, study: Yaml) -> None:
        paths = list(study["paths"].values())
        numbers = range(len(paths))
        per_day = {}
        for name in CLASSES:
            per_day[name] = np.array([path["per_day"][name] for path in paths], float)
        self._trips_per_day = sum(per_day.values())

        self._sites_of_groups: list[set[str]] = []
        is_member = []
        for size in range(1, len(paths) + 1):
            for group in combinations(numbers, size):
                self._sites_of_groups.append(set().union(*(paths[number]["sites"] for number in group)))
                is_member.append(np.isin(numbers, group))

        # The limits: each group's cars, each group's trucks, coverage <= 1, and coverage >= 0.
        identity = np.eye(len(paths))
        group_rows = [np.array(is_member) * per_day[name] for name in CLASSES]
        self._rows = np.vstack([*group_rows, identity, -identity])
        self._coverage_limits = [1] * len(paths) + [0] * len(paths)
        # At a corner, as many independent limits meet as there are paths.
        meetings = np.array(list(combinations(range(len(self._rows)), len(paths))))
        self._corners = meetings[np.abs(np.linalg.det(self._rows[meetings])) > 1e-6]
        self._inverses = np.linalg.inv(self._rows[self._corners])

    def coverage(self, layout: Layout) -> float:
        capacities = []
        for name in CLASSES:
            capacities += [CHARGES_PER_DAY[name] * _count(layout, sites, name) for sites in self._sites_of_groups]
        limits = np.array(capacities + self._coverage_limits, float)
        coverages = np.einsum("nij,nj->ni", self._inverses, limits[self._corners])  # a row for each corner
        is_feasible = (coverages @ self._rows.T <= limits + 1e-7).all(axis=1)
        return float((coverages[is_feasible] @ self._trips_per_day).max() / self._trips_per_day.sum())


class _QueueingCount:
    """Each path is one Erlang pool. Its classes count alike, up to the chargers that serve it fully."""

    def __init__(self, study: Yaml) -> None:
        self._paths = list(study["paths"].values())
        self._trips_per_day = sum(sum(path["per_day"].values()) for path in self._paths)

    def coverage(self, layout: Layout) -> float:
        covered_per_day = 0.0
        for path in self._paths:
            path_coverage = 1.0
            full_per_day = 0.0
            for name in CLASSES:
                load = _load(path, name)
                served = _served_share(_count(layout, path["sites"], name), load)
                served_in_full = _first_full_share(load)
                path_coverage = min(path_coverage, served / served_in_full)
                full_per_day += served_in_full * path["per_day"][name]
            covered_per_day += path_coverage * full_per_day
        return covered_per_day / self._trips_per_day

    def really_served(self, layout: Layout) -> float:
        """The share of all trips that is served, with each class as far as its own chargers go."""
        served_per_day = 0.0
        for path, name in product(self._paths, CLASSES):
            chargers = _count(layout, path["sites"], name)
            served_per_day += path["per_day"][name] * _served_share(chargers, _load(path, name))
        return served_per_day / self._trips_per_day


def _load(path: Yaml, vehicle_class: str) -> float:
    """In erlangs."""
    return path["per_day"][vehicle_class] / 24 * STAY_HOURS[vehicle_class]


def _served_share(chargers: int, load: float) -> float:
    """1 less Erlang B, from its definition."""
    terms = [load**busy / math.factorial(busy) for busy in range(chargers + 1)]
    return 1 - terms[-1] / sum(terms)


def _first_full_share(load: float) -> float:
    """What the fewest chargers serve that count as serving the load fully."""
    chargers = 0
    while _served_share(chargers, load) < FULLY_SERVED:
        chargers += 1
    return _served_share(chargers, load)


class _AllPlans:
    def __init__(self, study: Yaml, capacity: str) -> None:
        self._count = _DailyCount(study) if capacity == "daily" else _QueueingCount(study)
        self._costs = {name: _costs_of_designs(site) for name, site in study["sites"].items()}
        self._layouts: dict[Outcome, Layout] = {}
        for designs in product(*self._costs.values()):
            layout = dict(zip(self._costs, designs, strict=True))
            self._layouts[self.judge(layout)] = layout

    def judge(self, layout: Layout) -> Outcome:
        coverage = round(self._count.coverage(layout), 9)  # so that equal coverages tie
        cost = sum(self._costs[site][chargers] for site, chargers in layout.items())
        return Outcome(coverage, cost)

    def best(self, budget: float | None = None, min_coverage: float = 0) -> Outcome | None:
        """What the planner should find with these options."""
        affordable = [plan for plan in self._layouts if budget is None or plan.cost <= budget]
        fullest = min(affordable, key=lambda plan: (-plan.coverage, plan.cost))
        enough = [plan for plan in affordable if plan.coverage >= min_coverage]
        if not enough:
            return fullest if self._really_reaches(fullest, min_coverage) else None
        if min_coverage and budget is None:
            return min(enough, key=lambda plan: (plan.cost, -plan.coverage))
        return fullest

    def _really_reaches(self, plan: Outcome, min_coverage: float) -> bool:
        """With queueing, the planner takes a plan that serves enough although it is counted as too little."""
        if not isinstance(self._count, _QueueingCount):
            return False
        return self._count.really_served(self._layouts[plan]) >= min_coverage


def _planned_layout(problem: sim.Problem, capacity: str, options: dict[str, float]) -> Layout | None:
    planner = CorridorCover(CorridorCover.Options(capacity=capacity, gap=0, **options))
    try:
        designs = planner.propose(problem).plan.sites
    except sim.NoFeasiblePlan:
        return None
    return {site: _chargers_in(designs.get(site, sim.Design())) for site in SITES}


def _chargers_in(design: sim.Design) -> Chargers:
    return Chargers(
        car=sum(group.count for group in design.chargers if group.serves == "car"),
        truck=sum(group.count for group in design.chargers if group.serves == "truck"),
    )


def compare(folder: Path, seed: int, capacity: str) -> Iterator[tuple[Outcome | None, Outcome | None]]:
    """The best plan and the planner's, for a budget, no budget, a coverage, and both. None where there is no plan."""
    rng = np.random.default_rng(seed)
    study = random_study(rng, shared_sites=capacity == "daily")
    all_plans = _AllPlans(study, capacity)
    (folder / "small.yaml").write_text(json.dumps(study))
    problem = sim.Problem(prepare(sim.load_study(folder / "small.yaml")), None, ())
    budget = {"budget": int(rng.integers(50, 160)) * 1000}
    min_coverage = {"min_coverage": float(rng.uniform(0.3, 0.9))}
    for options in (budget, {}, min_coverage, budget | min_coverage):
        layout = _planned_layout(problem, capacity, options)
        yield all_plans.best(**options), all_plans.judge(layout) if layout else None
