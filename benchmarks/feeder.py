"""`feeder-mip` at the paper's size, and at ten times the fleet on a grid scaled to carry it."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import sim
from tools.pages import table

POINTS = ((1, []), (1, ["cooperative"]), (1, ["solar", "modulated"]), (10, []))


def scaled(times: int, cases: list[str]) -> dict:
    """As if that many copies of every load, line and transformer stood in parallel: voltages stay as they were."""
    study = sim.load_study("cigre-feeder", {"case": cases, "demand.0.scale": times}).model_dump(
        mode="json", exclude_unset=True
    )
    factors = dict.fromkeys(("load_kw", "pv_kw", "limit_kva", "kva", "max_a", "c_nf_per_km"), times)
    factors |= dict.fromkeys(("r_ohm_per_km", "x_ohm_per_km"), 1 / times)
    for kind in ("nodes", "lines", "transformers"):
        for element in study["network"][kind].values():
            element |= {key: element[key] * factor for key, factor in factors.items() if key in element}
    return study


def _row(times: int, cases: list[str], folder: Path) -> list[object]:
    folder.mkdir()
    (folder / "study.yaml").write_text(json.dumps(scaled(times, cases)))
    command = [sys.executable, "-m", "sim", "run", str(folder / "study.yaml"), "--out", str(folder / "run")]
    # One process at the larger size, so that its peak is that of the whole run
    command += ["--replications", "2", "--workers", "1"] if times > 1 else []
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds, process.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    run = sim.open_run(folder / "run")
    plans = run.table("plans")
    rounds = plans.dropna(subset="solve_seconds").groupby("plan", observed=True)[["solve_seconds", "gap"]].first()
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    chargers = plans[plans["plan"] == "feeder-mip"]["chargers"].sum()
    planning = f"{rounds['gap'].max():.2%}", len(rounds), f"{rounds['solve_seconds'].max():.1f}"
    whole = run.table("summary")["n"].max(), f"{seconds:.0f}", f"{peak_mb:,.0f}"
    return [f"{800 * times:,}", ", ".join(cases) or "as bundled", f"{chargers:,}", *planning, *whole]


def section(scratch: Path) -> str:
    rows = [_row(times, cases, scratch / str(n)) for n, (times, cases) in enumerate(POINTS)]
    header = ["Cars", "Case", "Chargers", "Proven gap", "Rounds", "Longest round, s", "Replications", "Command, s"]
    return f"""
## Feeder planner

`chargeplan run cigre-feeder`: 5 days in hourly steps. The paper reports about an hour for a gap of 5% at 800 cars. The
larger fleet stands on the same grid with ten times its loads, PV and ratings and a tenth of its impedances. The
command's time includes the simulation of both ways of deciding and the report; memory is the peak of its largest
process. The first run after an install also compiles the planner's inner loops.

{table([*header, "Memory, MB"], rows)}
"""
