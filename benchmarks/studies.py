"""Each bundled study, from the command to its report."""

import os
import subprocess
import sys
import time
from pathlib import Path

import sim
from sim.readers.study.load import bundled_studies
from tools.pages import table


def _planning_seconds(run: sim.Run) -> float:
    """A refined plan's time includes that of its proposal."""
    entries = run._entries()
    proposals = {entry["refinement"]["proposal"] for entry in entries if entry["refinement"]}
    return float(sum(entry["solve_seconds"] or 0 for entry in entries if entry["name"] not in proposals))


def section(scratch: Path) -> str:
    rows = []
    for name in bundled_studies():
        command = [sys.executable, "-m", "sim", "run", name, "--out", str(scratch / name)]
        cold = os.environ | {"NUMBA_CACHE_DIR": str(scratch / f"{name}-cache")}
        started = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True, env=cold)
        seconds, run = time.perf_counter() - started, sim.open_run(scratch / name)
        planning = _planning_seconds(run)
        megabytes = sum(path.stat().st_size for path in run.path.rglob("*")) / 1e6
        work = f"{len(run.verdicts)} × {run.manifest['replications_done']} × {run.study.calendar.days}"
        rows.append((f"`{name}`", work, f"{planning:.0f}", f"{seconds:.0f}", f"{megabytes:.0f}"))
    header = ("Study", "Plans × replications × days", "Planning, s", "Whole command, s", "Run folder, MB")
    return f"""## The bundled studies

Wall time of `chargeplan run NAME` on all cores, as on first use: it includes compiling the twin and the feeder planner.

{table(header, rows)}
"""
