"""`corridor-cover` on a random road network of 1,000 sites and 300 paths."""

import json
import time
from pathlib import Path
from typing import Any

import numpy as np

import sim
from planners.corridor_cover import CorridorCover
from sim.draws.inputs import prepare
from tools.pages import table

SITES, PATHS, ROADS = 1000, 300, 50
GAP, SECONDS, SEARCH_SECONDS = 0.01, 60, 45
HIGHWAY, LIGHT = (20_000, 95_000), (2_000, 20_000)


def write_network(folder: Path, seed: int, cars_per_day: tuple[int, int]) -> Path:
    """Roads of equal length. A path follows one for some sites, and every third then turns into another."""
    rng = np.random.default_rng(seed)
    sites = ["site,opening_cost,import_kw,min_car_chargers,max_car_chargers,max_truck_chargers"]
    for number in range(SITES):
        cost, kw = rng.integers(20, 150) * 1000, rng.integers(6, 50) * 50
        sites.append(f"s{number},{cost},{kw},2,{rng.integers(4, 25)},{rng.integers(0, 7)}")
    paths, length = ["path,sites,car_per_day,truck_per_day"], SITES // ROADS
    for number in range(PATHS):
        road, part = divmod(number, PATHS // ROADS)
        first = part * length * ROADS // PATHS
        stops = [road * length + n for n in range(first, min(first + rng.integers(4, 8), length))]
        if number % 3 == 0:
            turn = (road + rng.integers(1, ROADS)) % ROADS * length + rng.integers(length - 2)
            stops += range(turn, turn + 3)
        cars = rng.integers(*cars_per_day)
        paths.append(f"p{number},{' '.join(f's{n}' for n in stops)},{cars},{round(cars * rng.uniform(0.04, 0.16))}")
    (folder / "sites.csv").write_text("\n".join(sites))
    (folder / "paths.csv").write_text("\n".join(paths))
    paris = sim.load_study("paris-saclay").model_dump(mode="json", exclude_unset=True)
    study = {key: paris[key] for key in ("demand", "costs")} | {
        "name": "network",
        "calendar": {"start": "2021-04-12", "days": 7, "step_minutes": 60},
        "sites": {"file": "sites.csv"},
        "paths": {"file": "paths.csv"},
    }
    (folder / "network.yaml").write_text(json.dumps(study))
    return folder / "network.yaml"


def _row(folder: Path, traffic: str, cars_per_day: tuple[int, int], **options: Any) -> tuple[list[str], bool]:
    problem = sim.Problem(prepare(sim.load_study(write_network(folder, 1, cars_per_day))), None, ())  # type: ignore[arg-type]
    planner = CorridorCover(CorridorCover.Options(gap=GAP, time_limit_seconds=SEARCH_SECONDS, **options))
    started = time.perf_counter()
    proposal = planner.propose(problem)
    seconds = time.perf_counter() - started
    holds = proposal.gap is not None and proposal.gap <= GAP and seconds <= SECONDS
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
    header = "Traffic", "Options", "Counted coverage", "Cost, M EUR", "Gap", "Seconds", f"{GAP:.0%} in {SECONDS} s"
    return f"""## Corridor planner

`corridor-cover` with `gap: {GAP}` and `time_limit_seconds: {SEARCH_SECONDS}`, on one core. The random network has
{SITES:,} sites on {PATHS} paths, which overlap and cross. Its vehicles and prices are those of `paris-saclay`. A
highway path has {HIGHWAY[0]:,} to {HIGHWAY[1]:,} cars a day, as there, and a light one {LIGHT[0]:,} to {LIGHT[1]:,}.
The time is all of the planner's: reading the traffic, both objectives and the forecast. Nothing is simulated.

{table(header, (cells for cells, _ in rows))}

The target holds in {sum(holds for _, holds in rows)} of {len(rows)} cases. A gap in cost is harder to close than one in
coverage, since the last trips cost the most, and a plan whose forecast falls short is solved again. Light traffic is
harder too: a path needs only a site or two, and the bound may open part of one.
"""
