"""The compiled twin against the engine, and a campaign of a thousand years on it."""

import json
from functools import partial
from pathlib import Path
from typing import NamedTuple

import sim
from benchmarks.engine import REPEATS, fastest
from benchmarks.scaling import DESIGN, met, run, station_study
from sim.assess.catalogue import Metrics
from sim.assess.metrics import assess
from sim.campaign.checks import Checked, check_study
from sim.campaign.plugins import Plugins
from sim.campaign.simulators import check_agreement, simulator
from sim.draws.draw import Draw
from sim.draws.streams import Purpose
from sim.study.plan_check import complete
from tools.pages import table

YEARS = 1000
MOST_SECONDS = 60
ROOMY = {
    "chargers": [{"count": 6, "kw": 100}],
    "waiting_spaces": 2,
    "pv_kw": 250,
    "battery_kwh": 65,
    "import_kw": 380,
}


class Case(NamedTuple):
    study: str
    about: str
    designs: dict[str, object]
    least_gain: float


def cases() -> list[Case]:
    workplace_plans = sim.load_study("workplace").plans
    return [
        Case("station", "6 × 100 kW, PV, battery, 380 kW", {"hub": ROOMY}, 25),
        Case("station", "4 × 150 kW, PV, battery, 250 kW", {"hub": DESIGN}, 25),
        *(Case("workplace", f"`{name}`", dict(designs), 20) for name, designs in workplace_plans.items()),
    ]


def replicate(checked: Checked, plan: sim.Plan, engine: str) -> dict[str, Metrics]:
    draw = Draw(checked.inputs, Purpose.VERDICT, 0)
    logs = simulator(engine)(checked.inputs, checked.rules, plan, draw)
    return assess(checked.inputs, plan, draw, logs).metrics


def race(case: Case) -> tuple[str, ...]:
    study = sim.load_study(case.study)
    checked = check_study(study, Plugins())
    plan = complete(study, sim.Plan(sites=case.designs))
    replicate(checked, plan, "compiled")  # so that compiling is not timed
    seconds, metrics = fastest({engine: partial(replicate, checked, plan, engine) for engine in ("simpy", "compiled")})
    check_agreement(metrics["compiled"], metrics["simpy"])
    gain = seconds["simpy"] / seconds["compiled"]
    times_ms = [f"{1000 * seconds[engine]:,.0f}" for engine in ("simpy", "compiled")]
    return (
        f"`{case.study}`",
        case.about,
        *times_ms,
        f"**{gain:.0f}**",
        f"{case.least_gain}: {met(gain >= case.least_gain)}",
    )


def long_campaign(scratch: Path) -> str:
    usages = {}
    for years in (YEARS // 10, YEARS):
        path = station_study(scratch, days=365, sites=1, replications=years)
        study = json.loads(path.read_text())
        study["campaign"] |= {"engine": "compiled", "logs": "none"}
        path.write_text(json.dumps(study))
        usages[years] = run(path, workers=2)
    rows = [
        (f"{years:,}", f"{usage.campaign_seconds:.1f}", f"{usage.seconds:.1f}", f"{usage.megabytes:.0f}")
        for years, usage in usages.items()
    ]
    return f"""The second of those plans with `campaign: {{engine: compiled, logs: none}}` on two workers, with the twin
already compiled. The times include the check of the first year in SimPy.

{table(["Years", "Campaign (s)", "Whole run (s)", "Peak memory of the main process (MB)"], rows)}

The target of {MOST_SECONDS} s for {YEARS:,} years is {met(usages[YEARS].seconds < MOST_SECONDS)}."""


def section(scratch: Path) -> str:
    header = ["Study", "Plan", "Engine (ms)", "Twin (ms)", "Times as fast", "Target"]
    return f"""## The compiled twin

One year on one core, from the draw to the metrics. Each time is the least CPU time of {REPEATS} alternating turns. The
benchmark stops if the two disagree on any metric.

{table(header, [race(case) for case in cases()])}

{long_campaign(scratch)}
"""
