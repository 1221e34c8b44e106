"""Reading and fitting a long session log, beside pandas.read_csv."""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from sim.fit.model import FitRequest, fit_log
from sim.readers.sessions.log import read_sessions
from tools.pages import ROOT, table

SIZES = (100_000, 1_000_000)
ZONE, SPELLING = "Europe/Berlin", "%d.%m.%Y %H:%M:%S"
JOBS = {
    "pandas": "`pandas.read_csv`, told the separator and the date format",
    "read": "chargeplan's reader, told nothing, with all its checks",
    "fit": "the reader and the fit",
}


def write_log(path: Path, sessions: int) -> float:
    """A year of a back office's export, unsorted, with the day first. Returns its kWh."""
    rng = np.random.default_rng(1)
    seconds = rng.integers(365, size=sessions) * 86400 + rng.integers(5 * 3600, 22 * 3600, sessions)
    start = np.datetime64("2023-01-01", "s") + seconds
    stay_seconds = rng.integers(600, 4 * 3600, sessions)
    wh = (stay_seconds * rng.uniform(0.3, 3, sessions)).astype(int)
    columns = {
        "Session ID": np.arange(sessions),
        "Station": pc.binary_join_element_wise("CP", pa.array(rng.integers(500, size=sessions)).cast(pa.string()), "-"),
        "Start time": pc.strftime(pa.array(start), SPELLING),
        "Stop time": pc.strftime(pa.array(start + stay_seconds), SPELLING),
        "Energy (Wh)": wh,
    }
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(delimiter=";", quoting_style="none"))
    return float(wh.sum() / 1000)


def _peak_mb() -> float:
    if sys.platform == "linux":  # where ru_maxrss starts at the parent's
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure(job: str, path: str) -> list[float]:
    """CPU seconds, the growth of peak memory in MB, and the kWh found."""
    started, before_mb = time.process_time(), _peak_mb()
    if job == "pandas":
        frame = pd.read_csv(path, sep=";", parse_dates=["Start time", "Stop time"], date_format=SPELLING)
        kwh = frame["Energy (Wh)"].sum() / 1000
    else:
        request = FitRequest(file=path, station_zone=ZONE)
        kwh = (fit_log(request).log if job == "fit" else read_sessions(request, ZONE)[0])["energy_kwh"].sum()
    return [time.process_time() - started, _peak_mb() - before_mb, float(kwh)]


def _in_new_process(job: str, path: Path) -> list[float]:
    command = [sys.executable, "-m", "benchmarks.reading", job, str(path)]
    return list(json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout))


def section(scratch: Path) -> str:
    paths = [scratch / f"{size}.csv" for size in SIZES]
    written_kwh = [write_log(path, size) for path, size in zip(paths, SIZES, strict=True)]
    rows = []
    for job, label in JOBS.items():
        small, large = (_in_new_process(job, path) for path in paths)
        right = np.allclose([small[2], large[2]], written_kwh, rtol=1e-9)
        cells = [f"{seconds:.2f} s, {mb:,.0f} MB" for seconds, mb, _ in (small, large)]
        growth = f"{large[0] / small[0]:.1f}x, {large[1] / max(small[1], 1):.1f}x"
        rows.append((label, *cells, growth, "yes" if right else "**no**"))
    header = ("", *(f"{size:,} sessions" for size in SIZES), "Growth", "Total energy right")
    return f"""## Reading a session log

CPU time and the rise in peak memory, each in a new process and after its imports. The log is a made-up CSV export \
with five columns; the larger is {paths[1].stat().st_size / 1e6:,.0f} MB. Growth in proportion \
is {SIZES[1] // SIZES[0]}x.

{table(header, rows)}
"""


if __name__ == "__main__":
    print(json.dumps(measure(*sys.argv[1:])))
