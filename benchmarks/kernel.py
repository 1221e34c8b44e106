"""The search planners' kernel against the SimPy engine, and the time that each search takes."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import sim
from planners.search.judges import KernelJudge
from planners.search.period import Period
from planners.search.space import Space
from sim.assess.metrics import assess
from sim.campaign.checks import check_study
from sim.campaign.plugins import Plugins
from sim.engine.simulate import simulate
from sim.study.plan_check import complete
from tools.pages import table

DESIGNS, BATCH = 100, 10
CASES = ("I", "II", "III", "IV", "V", "VI", "VII")
MOST_DIFFERENCE, LEAST_SPEEDUP, MOST_SECONDS = 0.005, 100, 30


class Twins:
    """The kernel's period and the engine, on one draw of a study with one site."""

    def __init__(self, study: sim.Study) -> None:
        self.checked = check_study(study, Plugins())
        self.problem = sim.Problem(self.checked.inputs, self._no_campaign, ())
        self.period = Period(self.problem, self.problem.draws[0])

    def _no_campaign(self, plan: sim.Plan, replications: int) -> sim.Verdict:
        raise NotImplementedError("use `engine`")

    def engine(self, plan: sim.Plan) -> dict[str, float]:
        inputs, draw = self.checked.inputs, self.problem.draws[0]
        plan = complete(inputs.study, plan)
        logs = simulate(inputs, self.checked.rules, plan, draw)
        return {name: found.value for name, found in assess(inputs, plan, draw, logs).metrics["all"].items()}


def compare() -> tuple[float, float, float]:
    """The largest difference in NPV as a share of the investment, and each side's CPU seconds for a design."""
    twins = Twins(sim.load_study("renewables"))
    space = Space(twins.problem, 44, 220)
    judge, half = KernelJudge(space, [twins.period]), space.whole / 2
    judge([space.low])  # compiles
    points = np.random.default_rng(1).uniform(space.low - half, space.high + half, (DESIGNS, len(half)))
    shares, kernel_seconds, engine_seconds = [], 0.0, 0.0
    for batch in np.split(points, DESIGNS // BATCH):  # they take turns, so that a slow spell hits both
        started = time.process_time()
        scores = judge(batch)
        between = time.process_time()
        truths = [twins.engine(space.plan(space.snap(point))) for point in batch]
        kernel_seconds += between - started
        engine_seconds += time.process_time() - between
        shares += [abs(score.npv - truth["npv"]) / truth["capex"] for score, truth in zip(scores, truths, strict=True)]
    return max(shares), kernel_seconds / DESIGNS, engine_seconds / DESIGNS


def search_seconds(scratch: Path, case: str) -> float:
    """By the command, in a new process. The first one finds no compiled kernel."""
    out = scratch / case
    options = ["--set", f"case={case}", "--replications", "1", "--workers", "1", "--out", str(out)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(scratch / "compiled")}
    command = [sys.executable, "-m", "sim", "run", "renewables", *options]
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return float(sim.open_run(out).table("plans")["solve_seconds"].max())


def section(scratch: Path) -> str:
    share, kernel_seconds, engine_seconds = compare()
    speedup = engine_seconds / kernel_seconds
    cold = search_seconds(scratch / "cold", "IV")
    (scratch / "cold" / "compiled").rename(scratch / "compiled")
    seconds = [search_seconds(scratch, case) for case in CASES]
    longest = max(cold, *seconds)

    def row(what: str, found: str, goal: str, met: bool) -> tuple[str, ...]:
        return what, found, goal, "yes" if met else "no"

    goals = [
        row(
            "Largest difference in NPV, as a share of the investment", f"{share:.1e}", "0.005", share < MOST_DIFFERENCE
        ),
        row("Engine time over kernel time", f"{speedup:.0f}", f"{LEAST_SPEEDUP}", speedup >= LEAST_SPEEDUP),
        row("Longest search", f"{longest:.1f} s", f"{MOST_SECONDS} s", longest <= MOST_SECONDS),
    ]
    return f"""## The search planners' kernel

{DESIGNS} random designs within the limits of the `renewables` study each ran through the same year in the kernel and in
the SimPy engine.
A design took {1000 * kernel_seconds:.1f} ms of CPU in the kernel and {1000 * engine_seconds:,.0f} ms
in the engine. Both times run from the design's variables to its NPV; neither includes drawing the year or compiling.

{table(["Figure", "Measured", "Goal", "Met"], goals)}

Wall time of each search of `chargeplan run renewables --set case=...`, with the loading of numba and pymoo:

{table(["Case", *CASES], [["Seconds", *(f"{value:.1f}" for value in seconds)]])}

The first search after an install also compiles the kernel. Case IV then takes {cold:.1f} s. Domínguez-Navarro et al.
report 75 to 218 minutes for their searches, on a Core i5.
"""
