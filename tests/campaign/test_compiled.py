"""Whole campaigns on the twin."""

import json
import os
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest
from campaign.rig import QUEUE, TABLES, assert_whole_and_unfinished, is_running, read_table, wait_until
from helpers import write_study

import sim
from sim.campaign import simulators
from sim.policies.sharing import Equal
from sim.twin import simulate as twin

REPLICATIONS = 6
SITE = {
    "grid": {"import_kw": 80},
    "solar": {"latitude": 40, "longitude": 0, "clearness": 0.6},
    "tariff": {"buy": 0.2, "charging_fee": 0.5},
    "dispatch": "peak-shaving",
}
STORED = {"hub": {"chargers": [{"count": 3, "kw": 60}], "pv_kw": 50, "battery_kwh": 100}}


def study_file(folder, engine="compiled", site=SITE):
    return write_study(
        folder / "home",
        days=2,
        sites={"hub": site},
        demand=QUEUE["demand"],
        plans=QUEUE["plans"] | {"stored": STORED},
        costs={"charger_per_kw": 400, "battery_per_kwh": 300, "years": 3},
        targets={"blocking_rate": {"max": 0.4}},
        campaign={"engine": engine, "replications": REPLICATIONS},
    )


def run(folder, engine="compiled", site=SITE, **keys):
    return sim.run(study_file(folder, engine, site), folder / "run", **{"workers": 1} | keys)


def manifest(folder):
    path = folder / "manifest.json"
    return json.loads(path.read_text()) if path.exists() else {}


def assert_same_but_for_rounding(folder, other, names=TABLES):
    for name in names:
        pd.testing.assert_frame_equal(read_table(folder, name), read_table(other, name), rtol=1e-9, atol=1e-6, obj=name)


@pytest.fixture
def in_simpy(tmp_path):
    return run(tmp_path / "simpy", "simpy").path


@pytest.fixture
def simpy_runs(monkeypatch):
    """The number of chargers in each plan that SimPy simulates from now on."""
    counts = []
    simulate = simulators.simulate

    def counted(inputs, rules, plan, draw):
        counts.append(plan.sites["hub"].charger_count)
        return simulate(inputs, rules, plan, draw)

    monkeypatch.setattr(simulators, "simulate", counted)
    return counts


@pytest.mark.parametrize("workers", [1, 2])
def test_it_gives_the_tables_of_simpy(tmp_path, in_simpy, workers):
    compiled = run(tmp_path, workers=workers).path
    assert_same_but_for_rounding(compiled, in_simpy)
    assert manifest(compiled)["engine"] == "compiled"
    assert manifest(in_simpy)["engine"] == "simpy"


def test_simpy_checks_one_replication_of_each_plan_in_a_run_and_in_its_extension(tmp_path, in_simpy, simpy_runs):
    folder = run(tmp_path, replications=3).path
    assert simpy_runs == [2, 3]
    sim.resume(folder, replications=REPLICATIONS, workers=1)
    assert simpy_runs == [2, 3, 2, 3]
    assert_same_but_for_rounding(folder, in_simpy)


def test_a_sweep_gives_the_table_of_simpy(tmp_path, simpy_runs):
    vary = {"demand.0.per_hour": [2, 5]}
    compiled = sim.sweep(study_file(tmp_path), vary, tmp_path / "compiled", workers=1)
    assert simpy_runs == [2, 3, 2, 3]
    expected = sim.sweep(study_file(tmp_path, "simpy"), vary, tmp_path / "simpy", workers=1)
    assert_same_but_for_rounding(compiled.path, expected.path, ["sweep"])


def test_a_disagreement_stops_the_run_with_one_message_and_saves_nothing(tmp_path, monkeypatch):
    simulate = twin.simulate

    def slightly_wrong(*arguments):
        logs = simulate(*arguments)
        logs.energy["import_kwh"] *= 1.002
        return logs

    monkeypatch.setattr(twin, "simulate", slightly_wrong)
    folder = tmp_path / "run"
    with pytest.raises(sim.RunError) as caught:
        run(tmp_path)
    (message,) = str(caught.value).splitlines()
    assert message.startswith("plan 'two', replication 0 of seed 1: the compiled twin disagrees with SimPy on import")
    assert message.endswith("run the study with `campaign.engine: simpy`")
    assert manifest(folder)["replications_done"] == 0
    assert_whole_and_unfinished(folder)
    with pytest.raises(sim.RunError, match="disagrees"):
        sim.resume(folder, workers=1)


def test_an_unsupported_study_runs_in_simpy_and_says_why(tmp_path, in_simpy, simpy_runs):
    class Mine(Equal):
        name = "mine"

    folder = run(tmp_path, site=SITE | {"sharing": "mine"}, plugins=[Mine]).path
    assert simpy_runs == [2, 3] * REPLICATIONS
    assert manifest(folder)["engine"] == "simpy"
    reason = "the compiled twin does not support the plug-in `mine` for sharing"
    assert f"campaign.engine: the replications ran in SimPy, because {reason}" in manifest(folder)["warnings"]
    assert_same_but_for_rounding(folder, in_simpy)


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_it_cleanly_and_it_resumes(tmp_path, workers):
    folder = tmp_path / "stopped"
    words = ["run", study_file(tmp_path), "--out", folder, "--workers", workers, "--replications", 100_000]
    command = [sys.executable, "-m", "sim", *map(str, words), "--set", "campaign.logs=none"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as process:
        try:
            wait_until(lambda: process.poll() is not None or manifest(folder).get("replications_done"))
            assert process.poll() is None, process.stderr.read()
            children = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
            os.killpg(process.pid, signal.SIGINT)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert f"chargeplan resume {folder}" in errors
    assert not any(map(is_running, children))
    assert_whole_and_unfinished(folder)

    total = manifest(folder)["replications_done"] + 2
    sim.resume(folder, replications=total, workers=1)
    undisturbed = run(tmp_path, replications=total, settings={"campaign.logs": "none"}).path
    assert_same_but_for_rounding(folder, undisturbed, ["metrics", "summary"])
