"""`corridor-cover` on a random road network of 1,000 sites and 300 paths."""

import json
import time
from pathlib import Path

import numpy as np

import sim
from planners.corridor_cover import CorridorCover
from sim.draws.inputs import prepare
from tools.pages import table

SITES = 1000
PATHS = 300
ROADS = 50
TARGET_GAP = 0.01
TARGET_SECONDS = 60
SEARCH_SECONDS = 45  # leaves time to read the traffic and to forecast
# The least and the most cars a day on a path.
HIGHWAY = (20_000, 95_000)
LIGHT = (2_000, 20_000)


def write_network(folder: Path, seed: int, cars_per_day: tuple[int, int]) -> Path:
    """Write a study of a random network, and return its file. The ranges of all its numbers are assumed."""
    rng = np.random.default_rng(seed)
    (folder / "sites.csv").write_text(_sites_table(rng))
    (folder / "paths.csv").write_text(_paths_table(rng, cars_per_day))
    paris = sim.load_study("paris-saclay").model_dump(mode="json", exclude_unset=True)
    study = {
        "demand": paris["demand"],
        "costs": paris["costs"],
        "name": "network",
        "calendar": {"start": "2021-04-12", "days": 7, "step_minutes": 60},
        "sites": {"file": "sites.csv"},
        "paths": {"file": "paths.csv"},
    }
    (folder / "network.yaml").write_text(json.dumps(study))
    return folder / "network.yaml"


def _sites_table(rng: np.random.Generator) -> str:
    lines = ["site,opening_cost,import_kw,min_car_chargers,max_car_chargers,max_truck_chargers"]
    for number in range(SITES):
        opening_cost = rng.integers(20, 150) * 1000
        import_kw = rng.integers(6, 50) * 50
        max_cars = rng.integers(4, 25)
        max_trucks = rng.integers(0, 7)
        lines.append(f"s{number},{opening_cost},{import_kw},2,{max_cars},{max_trucks}")
    return "\n".join(lines)


def _paths_table(rng: np.random.Generator, cars_per_day: tuple[int, int]) -> str:
    lines = ["path,sites,car_per_day,truck_per_day"]
    for number in range(PATHS):
        sites = " ".join(f"s{site}" for site in _route(rng, number))
        cars = rng.integers(*cars_per_day)
        trucks = round(cars * rng.uniform(0.04, 0.16))
        lines.append(f"p{number},{sites},{cars},{trucks}")
    return "\n".join(lines)


def _route(rng: np.random.Generator, path: int) -> list[int]:
    """The numbers of a path's sites. It follows one road for 4 to 7, and every third path then turns into another.

    Roads have equal numbers of sites, and their paths start at even distances along them.
    """
    sites_per_road = SITES // ROADS
    road, place_on_road = divmod(path, PATHS // ROADS)
    first = place_on_road * sites_per_road * ROADS // PATHS
    end = min(first + rng.integers(4, 8), sites_per_road)
    route = [road * sites_per_road + site for site in range(first, end)]
    if path % 3 == 0:
        other_road = (road + rng.integers(1, ROADS)) % ROADS
        junction = other_road * sites_per_road + rng.integers(sites_per_road - 2)
        route += range(junction, junction + 3)
    return route


def _row(folder: Path, traffic: str, cars_per_day: tuple[int, int], **options: float | str) -> tuple[list[str], bool]:
    """The table's cells for one case, and whether it meets the target."""
    study = sim.load_study(write_network(folder, 1, cars_per_day))
    problem = sim.Problem(prepare(study), None, ())  # type: ignore[arg-type]
    planner = CorridorCover(CorridorCover.Options(gap=TARGET_GAP, time_limit_seconds=SEARCH_SECONDS, **options))
    started = time.perf_counter()
    proposal = planner.propose(problem)
    seconds = time.perf_counter() - started
    holds = proposal.gap is not None and proposal.gap <= TARGET_GAP and seconds <= TARGET_SECONDS
    cells = [
        traffic,
        ", ".join(f"`{key}: {value}`" for key, value in options.items()),
        f"{proposal.details['counted_coverage']:.1%}",
        f"{proposal.predicted['capex'] / 1e6:.1f}",
        f"{proposal.gap:.2%}",
        f"{seconds:.0f}",
        "holds" if holds else "**does not hold**",
    ]
    return cells, holds


def section(scratch: Path) -> str:
    rows = [
        _row(scratch, "highway", HIGHWAY, budget=130_000_000),
        _row(scratch, "highway", HIGHWAY, budget=130_000_000, capacity="daily"),
        _row(scratch, "highway", HIGHWAY, min_coverage=0.5),
        _row(scratch, "light", LIGHT, budget=50_000_000),
    ]
    target = f"{TARGET_GAP:.0%} in {TARGET_SECONDS} s"
    header = "Traffic", "Options", "Counted coverage", "Cost, M EUR", "Gap", "Seconds", target
    return f"""## Corridor planner

`corridor-cover` with `gap: {TARGET_GAP}` and `time_limit_seconds: {SEARCH_SECONDS}`, on one core. The random network
has {SITES:,} sites on {PATHS} paths, which overlap and cross. Its vehicles and prices are those of `paris-saclay`. A
highway path has {HIGHWAY[0]:,} to {HIGHWAY[1]:,} cars a day, as there, and a light one {LIGHT[0]:,} to {LIGHT[1]:,}.
The time is all of the planner's: reading the traffic, both objectives and the forecast. Nothing is simulated.

{table(header, (cells for cells, _ in rows))}

The target holds in {sum(holds for _, holds in rows)} of {len(rows)} cases. A gap in cost is harder to close than one in
coverage, since the last trips cost the most, and a plan whose forecast falls short is solved again. Light traffic is
harder too: a path needs only a site or two, and the linear relaxation, which gives the bound, can open a fraction
of a site.
"""
