"""Every plan of a small random road network, judged without any of the planner's code."""

import json
import math
from collections.abc import Iterator
from itertools import combinations, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sim
from planners.corridor_cover import CorridorCover
from sim.draws.inputs import prepare

CLASSES = ("car", "truck")
KW, PRICE, HOURS, A_DAY = (50, 250), (12_000, 15_000), (1 / 3, 1 / 2), (36, 24)
Counts = dict[str, tuple[int, int]]


class Outcome(NamedTuple):
    coverage: float
    cost: float


def random_network(rng: np.random.Generator, shared: bool) -> dict[str, Any]:
    """Four sites on three paths that share them, or on two paths that do not."""
    sites = {}
    for name in "abcd":
        limits = {
            "car": {"min": int(rng.integers(3)), "max": int(rng.integers(2, 4))},
            "truck": {"max": int(rng.integers(1, 3))},
        }
        sites[name] = {
            "opening_cost": int(rng.integers(4)) * 10_000,
            "grid": {"import_kw": int(rng.integers(4, 13)) * 50},
            "room": {"by_class": limits},
        }
    sites["a"]["existing"] = [{"count": int(rng.integers(2)), "kw": 50, "serves": "car"}]
    cut = rng.integers(1, 4)
    routes = (
        [rng.permutation(list("abcd"))[: rng.integers(1, 4)] for _ in range(3)]
        if shared
        else ["abcd"[:cut], "abcd"[cut:]]
    )
    paths = {
        f"p{n}": {
            "sites": list(map(str, route)),
            "per_day": {"car": int(rng.integers(20, 120)), "truck": int(rng.integers(4, 30))},
        }
        for n, route in enumerate(routes)
    }
    return {
        "name": "small",
        "calendar": {"start": "2021-01-04", "days": 1, "step_minutes": 60},
        "sites": sites,
        "paths": paths,
        "demand": [
            {"kind": "road", "vehicle_class": name, "charging_share": 1, "energy_kwh": kw * hours}
            for name, kw, hours in zip(CLASSES, KW, HOURS, strict=True)
        ],
        "costs": {"charger": dict(zip(CLASSES, PRICE, strict=True))},
    }


def _designs(site: dict[str, Any]) -> dict[tuple[int, int], float]:
    """The cost of each allowed pair of car and truck chargers."""
    kept, limits = sum(group["count"] for group in site.get("existing", ())), site["room"]["by_class"]
    designs = {(kept, 0): 0.0}
    for cars, trucks in product(
        range(max(kept, limits["car"]["min"]), limits["car"]["max"] + 1), range(limits["truck"]["max"] + 1)
    ):
        if cars * KW[0] + trucks * KW[1] <= site["grid"]["import_kw"]:
            cost = (cars - kept) * PRICE[0] + trucks * PRICE[1] + (0 if kept else site["opening_cost"])
            designs.setdefault((cars, trucks), cost)
    return designs


class _Daily:
    """By Hall's theorem, shares can be served if no group of paths needs more than all its sites can give."""

    def __init__(self, study: dict[str, Any]) -> None:
        paths = list(study["paths"].values())
        self.flows = np.array([[path["per_day"][name] for name in CLASSES] for path in paths], float)
        groups = [group for size in (1, 2, 3) for group in combinations(range(len(paths)), size)]
        self.reach = [{site for n in group for site in paths[n]["sites"]} for group in groups]
        member = np.array([[n in group for n in range(len(paths))] for group in groups])
        rows = np.vstack(
            [member * self.flows[:, 0], member * self.flows[:, 1], np.eye(len(paths)), -np.eye(len(paths))]
        )
        # The best shares lie at a corner, where three of the limits meet.
        self.rows, corners = rows, np.array(list(combinations(range(len(rows)), 3)))
        self.corners = corners[np.abs(np.linalg.det(rows[corners])) > 1e-6]
        self.inverses = np.linalg.inv(rows[self.corners])

    def __call__(self, counts: Counts) -> float:
        capacity = [A_DAY[c] * sum(counts[site][c] for site in sites) for c in (0, 1) for sites in self.reach]
        limits = np.array([*capacity, 1, 1, 1, 0, 0, 0], float)
        shares = np.einsum("nij,nj->ni", self.inverses, limits[self.corners])
        allowed = (shares @ self.rows.T <= limits + 1e-7).all(axis=1)
        return float((shares[allowed] @ self.flows.sum(axis=1)).max() / self.flows.sum())


class _Queueing:
    """Each path is one Erlang pool. Its classes count alike, up to the chargers that lose 5% or less."""

    def __init__(self, study: dict[str, Any]) -> None:
        self.paths = list(study["paths"].values())

    def __call__(self, counts: Counts) -> float:
        covered = 0.0
        for path in self.paths:
            share, full = 1.0, 0.0
            for c, name in enumerate(CLASSES):
                load = path["per_day"][name] / 24 * HOURS[c]
                most = next(served for n in range(99) if (served := _served(n, load)) >= 0.95)
                share = min(share, _served(sum(counts[site][c] for site in path["sites"]), load) / most)
                full += most * path["per_day"][name]
            covered += share * full
        return covered / sum(sum(path["per_day"].values()) for path in self.paths)

    def served(self, counts: Counts) -> float:
        """The share of all trips that is really served, with each class as far as its own chargers go."""
        flows = [(path["per_day"][name], path["sites"], c) for path in self.paths for c, name in enumerate(CLASSES)]
        shares = [_served(sum(counts[site][c] for site in sites), day / 24 * HOURS[c]) for day, sites, c in flows]
        return float(np.average(shares, weights=[day for day, _, _ in flows]))


def _served(chargers: int, load: float) -> float:
    terms = [load**n / math.factorial(n) for n in range(chargers + 1)]
    return 1 - terms[-1] / sum(terms)


def compare(folder: Path, seed: int, capacity: str) -> Iterator[tuple[Outcome | None, Outcome | None]]:
    """The best plan and the planner's, for a budget, no budget, a coverage, and both. None where there is no plan."""
    rng = np.random.default_rng(seed)
    network = random_network(rng, shared=capacity == "daily")
    coverage = (_Daily if capacity == "daily" else _Queueing)(network)
    designs = {name: _designs(site) for name, site in network["sites"].items()}

    def judge(counts: Counts) -> Outcome:
        return Outcome(round(coverage(counts), 9), sum(designs[name][pair] for name, pair in counts.items()))

    layouts = (dict(zip(designs, pairs, strict=True)) for pairs in product(*designs.values()))
    plans = {judge(counts): counts for counts in layouts}
    (folder / "small.yaml").write_text(json.dumps(network))
    problem = sim.Problem(prepare(sim.load_study(folder / "small.yaml")), None, ())
    budget, least = int(rng.integers(50, 160)) * 1000, float(rng.uniform(0.3, 0.9))
    for options in ({"budget": budget}, {}, {"min_coverage": least}, {"budget": budget, "min_coverage": least}):
        affordable = [plan for plan in plans if plan.cost <= options.get("budget", math.inf)]
        fullest = min(affordable, key=lambda plan: (-plan.coverage, plan.cost))
        enough = [plan for plan in affordable if plan.coverage >= options.get("min_coverage", 0)]
        if enough:
            cost_first = list(options) == ["min_coverage"]
            best = min(enough, key=lambda plan: (plan.cost, -plan.coverage)) if cost_first else fullest
        else:
            best = fullest if isinstance(coverage, _Queueing) and coverage.served(plans[fullest]) >= least else None
        try:
            sites = (
                CorridorCover(CorridorCover.Options(capacity=capacity, gap=0, **options)).propose(problem).plan.sites
            )
        except sim.NoFeasiblePlan:
            yield best, None
            continue
        groups = {name: sites[name].chargers if name in sites else () for name in designs}
        yield (
            best,
            judge(
                {
                    name: tuple(sum(g.count for g in own if g.serves == c) for c in CLASSES)
                    for name, own in groups.items()
                }
            ),
        )
