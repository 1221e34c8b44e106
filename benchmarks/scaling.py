"""How a run's time and memory grow, and what a second worker gains."""

import json
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import sim
from tools.pages import ROOT, table

DESIGN = {
    "chargers": [{"count": 4, "kw": 150}],
    "waiting_spaces": 2,
    "pv_kw": 150,
    "battery_kwh": 300,
    "import_kw": 250,
}
YEARS, TURNS = 30, 3
SMALL = {"days": 7, "sites": 2, "replications": 10}
WIDE = {"days": 1, "sites": 20, "replications": 25}


class Usage(NamedTuple):
    seconds: float  # of the whole process
    campaign_seconds: float  # simulating, logging and judging
    megabytes: float


def station_study(folder: Path, days: int, sites: int, replications: int) -> Path:
    """Copies of the `station` study's site and demand, each with `DESIGN`. Every log is kept."""
    study, names = sim.load_study("station").model_dump(mode="json", exclude_unset=True), range(sites)
    study |= {
        "calendar": study["calendar"] | {"days": days},
        "sites": {f"hub{n}": study["sites"]["hub"] for n in names},
        "demand": [block | {"site": f"hub{n}"} for n in names for block in study["demand"]],
        "plans": {"plan": {f"hub{n}": DESIGN for n in names}},
        "planners": [],
        "campaign": {"replications": replications},
    }
    path = folder / f"{days}-{sites}-{replications}.yaml"
    path.write_text(json.dumps(study))
    return path


def _run_here(study: str, out: str, workers: str) -> None:
    began: dict[str, float] = {}

    def progress(text: str, *_: object) -> None:
        began.setdefault(text, time.perf_counter())

    sim.run(study, out, workers=int(workers), progress=progress)
    status = Path("/proc/self/status")  # ru_maxrss would include the memory of the process that started this one
    kilobytes = float(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) if status.exists() else float("nan")
    print(began["writing the report"] - began["simulating"], kilobytes / 1000)


def run(study: Path, workers: int = 1) -> Usage:
    """A whole run, report included, in a process of its own."""
    shutil.rmtree(study.with_suffix(f".{workers}"), ignore_errors=True)
    command = [sys.executable, "-m", "benchmarks.scaling", study, study.with_suffix(f".{workers}"), str(workers)]
    started = time.perf_counter()
    printed = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    return Usage(time.perf_counter() - started, *map(float, printed.split()))


def met(holds: bool) -> str:
    return "met" if holds else "missed"


def two_workers(scratch: Path) -> str:
    study = station_study(scratch, 365, 1, YEARS)
    turns = [(run(study, 1), run(study, 2)) for _ in range(TURNS)]  # a shared machine's speed drifts
    one, two = (Usage(*map(sum, zip(*usages, strict=True))) for usages in zip(*turns, strict=True))
    first, second = (pd.read_parquet(study.with_suffix(f".{n}") / "metrics.parquet") for n in (1, 2))
    pd.testing.assert_frame_equal(first, second, check_exact=True)
    cars = first.loc[first["metric"] == "arrivals", "value"].mean()
    rows = [
        (
            n,
            *(
                ", ".join(f"{getattr(turn[n - 1], key):.1f}" for turn in turns)
                for key in ("campaign_seconds", "seconds")
            ),
        )
        for n in (1, 2)
    ]
    gain = one.campaign_seconds / two.campaign_seconds
    return f"""A year of the `station` study takes **{one.campaign_seconds / YEARS / TURNS:.2f} s** on one core, logs
included. It has {cars:,.0f} cars with charge curves, {DESIGN["pv_kw"]} kW of PV, a battery of {DESIGN["battery_kwh"]}
kWh, and a connection of {DESIGN["import_kw"]} kW that often slows the cars.

"Campaign" is the time from the first replication to the verdict, the start of the workers included. "Whole run" adds
imports, reading the study and the report. For {YEARS} such years, in {TURNS} alternating turns:

{table(["Workers", "Campaign (s)", "Whole run (s)"], rows)}

Over all turns, two workers make the campaign **{gain:.2f} times** as fast, and the whole run
{one.seconds / two.seconds:.2f} times, with equal metrics. The target of 1.7 for the campaign is {met(gain >= 1.7)}."""


def ten_times(scratch: Path) -> str:
    rows, memory = [], []
    for base, keys in ((SMALL, SMALL), (WIDE, ["replications"])):
        first = run(station_study(scratch, **base))
        rows.append((*base.values(), f"{first.campaign_seconds:.1f}", "", f"{first.megabytes:.0f}"))
        for key in keys:
            size = base | {key: 10 * base[key]}
            usage = run(station_study(scratch, **size))
            cells = (f"**{value}**" if name == key else value for name, value in size.items())
            factor = usage.campaign_seconds / first.campaign_seconds
            rows.append((*cells, f"{usage.campaign_seconds:.1f}", f"{factor:.1f}", f"{usage.megabytes:.0f}"))
            memory += [f"{usage.megabytes / first.megabytes - 1:+.0%}"] if key == "replications" else []
    header = ["Days", "Sites", "Replications", "Campaign (s)", "Times as long", "Peak memory (MB)"]
    return f"""The same station on one core, with ten times the days, the sites or the replications:

{table(header, rows)}

Ten times the replications change the peak memory of the whole run by {" and ".join(memory)}. The write buffer
and the logs that the report reads both fill up to a fixed cap, which the smaller runs do not reach."""


def help_time() -> str:
    seconds = []
    for _ in range(5):
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "sim", "--help"], check=True, capture_output=True)
        seconds.append(time.perf_counter() - started)
    median = sorted(seconds)[2]
    return f"`chargeplan --help` takes **{median:.2f} s** (median of 5). The target of 0.5 s is {met(median < 0.5)}."


def section(scratch: Path) -> str:
    return f"## Scaling\n\n{two_workers(scratch)}\n\n{ten_times(scratch)}\n\n{help_time()}\n"


if __name__ == "__main__":
    _run_here(*sys.argv[1:])
