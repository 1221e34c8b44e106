"""The engine against Ciw, a bare SimPy loop and ACN-Sim, on the same drivers."""

import gc
import json
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

import sim
from benchmarks.peers import acn_car_park, ciw_queue, load_acn_sim, simpy_queue
from sim.campaign.checks import check_study
from sim.campaign.plugins import Plugins
from sim.campaign.replicate import Job, run_batch
from sim.draws.streams import Purpose
from sim.runlog.files import write_table
from sim.study.plan_check import complete
from tools.pages import table

START = pd.Timestamp("2019-01-07", tz="UTC")
REPEATS = 5
QUEUE_DAYS, CHARGERS, SPACES, FAST_KW = 120, 6, 3, 60
PARK_DAYS, PEER_DAYS, BAYS, SLOW_KW, LIMIT_KW, STEP_MINUTES = 365, 10, 20, 6.6, 60, 5


def our_work(folder: Path, calendar: dict, site: dict, demand: dict, design: dict) -> Callable[[], None]:
    """One whole replication: the draw, the simulation, the metrics, and every log written as Parquet."""
    folder.mkdir(exist_ok=True)
    keys = {"name": "benchmark", "calendar": {"start": str(START.date())} | calendar, "sites": {"hub": site}}
    (folder / "study.yaml").write_text(json.dumps(keys | {"demand": [demand], "plans": {"plan": {"hub": design}}}))
    study = sim.load_study(folder / "study.yaml")
    checked, plan = check_study(study, Plugins()), complete(study, sim.Plan(sites=study.plans["plan"]))
    job = Job(checked.inputs, checked.rules, {"plan": plan}, Purpose.VERDICT)

    def work() -> None:
        for name, rows in run_batch(job, range(1)).tables.items():
            write_table(folder / f"{name}.parquet", rows)

    return work


def fastest(works: dict[str, Callable[[], object]]) -> tuple[dict[str, float], dict[str, object]]:
    """Each one's least CPU time, and its result. They take turns, so that a slow spell hits all alike."""
    seconds, results = dict.fromkeys(works, np.inf), {}
    gc.freeze()  # nobody pays for walking over what was imported
    for _ in range(REPEATS):
        for name, work in works.items():
            gc.collect()
            started = time.process_time()
            results[name] = work()
            seconds[name] = min(seconds[name], time.process_time() - started)
    gc.unfreeze()
    return seconds, results


def queue_work(folder: Path) -> Callable[[], None]:
    demand = {"kind": "poisson", "per_hour": 30, "energy_kwh": {"distribution": "exponential", "mean": FAST_KW / 6}}
    design = {"chargers": [{"count": CHARGERS, "kw": FAST_KW}], "waiting_spaces": SPACES}
    return our_work(folder, {"days": QUEUE_DAYS}, {}, demand, design)


def queue(folder: Path) -> str:
    import ciw  # noqa: F401  (so that its import is not timed)

    ours = queue_work(folder)
    ours()
    log = pd.read_parquet(folder / "sessions.parquet")
    arrival = ((log["arrival"] - START) / pd.Timedelta(minutes=1)).to_numpy()
    drivers = (arrival, log["requested_kwh"].to_numpy() * 60 / FAST_KW, CHARGERS, SPACES, QUEUE_DAYS * 1440)
    peer, bare = f"Ciw {version('ciw')}, no energy model", f"Bare SimPy {version('simpy')} loop, no log"
    seconds, results = fastest(
        {"chargeplan": ours, peer: lambda: ciw_queue(*drivers), bare: lambda: simpy_queue(*drivers)}
    )
    results["chargeplan"] = (log["outcome"] == "blocked").sum(), log["wait_minutes"][log["outcome"] == "served"].sum()
    for result in results.values():
        np.testing.assert_allclose(result, results["chargeplan"], rtol=1e-6)
    rows = [(n, f"{len(log) / seconds[n]:,.0f}", f"{r[0]:,}", f"{r[1]:,.1f}") for n, r in results.items()]
    ratio = seconds[peer] / seconds["chargeplan"]
    return f"""### A queue

{CHARGERS} chargers, {SPACES} waiting spaces, 30 arrivals an hour and exponential charges of 10 minutes, for
{QUEUE_DAYS} days ({len(log):,} arrivals).

{table(["Simulator", "Arrivals/s", "Turned away", "Total wait (min)"], rows)}

chargeplan runs at **{ratio:.2f} times** Ciw's rate. The target of 1.3 is {"met" if ratio >= 1.3 else "missed"}."""


def parked_cars(days: int) -> pd.DataFrame:
    """A car in each bay each day. Times are whole steps, as ACN-Sim needs, and no two cars arrive together."""
    rng = np.random.default_rng(1)
    day, bay = np.divmod(np.arange(days * BAYS), BAYS)
    steps_an_hour = 60 // STEP_MINUTES
    morning = np.concatenate([np.sort(rng.choice(3 * steps_an_hour, BAYS, replace=False)) for _ in range(days)])
    arrival = (24 * day + 7) * steps_an_hour + morning
    departure = arrival + rng.integers(4 * steps_an_hour, 9 * steps_an_hour, len(day))
    return pd.DataFrame({"bay": bay, "arrival": arrival, "departure": departure, "kwh": rng.uniform(8, 30, len(day))})


def car_park_work(folder: Path, cars: pd.DataFrame) -> Callable[[], None]:
    folder.mkdir(exist_ok=True)
    times = {key: START + cars[key] * pd.Timedelta(minutes=STEP_MINUTES) for key in ("arrival", "departure")}
    pd.DataFrame(times | {"energy_kwh": cars["kwh"]}).to_csv(folder / "cars.csv", index=False)
    return our_work(
        folder,
        {"days": PARK_DAYS, "step_minutes": STEP_MINUTES},
        {"grid": {"import_kw": LIMIT_KW}, "sharing": "fifo"},
        {"kind": "replay", "file": "cars.csv"},
        {"chargers": [{"count": BAYS, "kw": SLOW_KW}]},
    )


def car_park(folder: Path) -> str:
    load_acn_sim()
    cars = parked_cars(PARK_DAYS)
    first, peer = cars[: PEER_DAYS * BAYS], f"ACN-Sim (acnportal {version('acnportal')})"
    seconds, kwh = fastest(
        {"chargeplan": car_park_work(folder, cars), peer: lambda: acn_car_park(first, SLOW_KW, LIMIT_KW, STEP_MINUTES)}
    )
    kwh["chargeplan"] = pd.read_parquet(folder / "sessions.parquet")["delivered_kwh"].to_numpy()[: len(first)]
    worst_kwh, step_kwh = np.abs(kwh["chargeplan"] - kwh[peer]).max(), SLOW_KW * STEP_MINUTES / 60
    np.testing.assert_array_less(worst_kwh, step_kwh)
    rates = {"chargeplan": len(cars) / seconds["chargeplan"], peer: len(first) / seconds[peer]}
    rows = [(n, f"{rates[n]:,.0f}", f"{kwh[n].sum():,.1f}", (kwh[n] < first["kwh"] - 0.01).sum()) for n in rates]
    ratio = rates["chargeplan"] / rates[peer]
    return f"""### A car park that shares its power

{BAYS} cars a day of {SLOW_KW} kW share {LIMIT_KW} kW in order of arrival, with {STEP_MINUTES}-minute steps. chargeplan
runs {PARK_DAYS} days, and ACN-Sim the first {PEER_DAYS} of them. The last two columns are for those {PEER_DAYS} days.

{table(["Simulator", "Sessions/s", "Delivered (kWh)", "Cars that left short"], rows)}

No car's energy differs by more than {worst_kwh:.3f} kWh; ACN-Sim changes power only at a step, which is worth
{step_kwh:.2f} kWh. chargeplan runs at **{ratio:.0f} times** its rate. The target of 50 is
{"met" if ratio >= 50 else "missed"}."""


def section(scratch: Path) -> str:
    return f"""## The engine against other simulators

Each rate is from the least CPU time of {REPEATS} turns on one core. chargeplan's time covers the draw, the simulation,
the metrics, and writing the session and energy logs as Parquet. The others are handed the same drivers ready-made and
write nothing. The benchmark stops if their results disagree with ours.

{queue(scratch / "queue")}

{car_park(scratch / "park")}
"""
