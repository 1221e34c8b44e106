"""What earlier versions stored must open whole. The files in format-1/ are never made again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import chargeplan

import sim

STORED = Path(__file__).with_name("format-1")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / "run", tmp_path / "run")


@pytest.mark.parametrize("study", ["study.yaml", "run/study.yaml"])
def test_a_study_of_format_1_runs(tmp_path, study):
    run = sim.run(STORED / study, tmp_path / "out", workers=1)
    assert run.plan("large") == sim.open_run(STORED / "run").plan("large")
    assert run.table("sessions", plan="large")["requested_kwh"].isin([30, 22, 41]).sum() == 3


def test_a_run_of_format_1_opens_whole():
    run = sim.open_run(STORED / "run")
    stored = [path for path in run.path.iterdir() if path.suffix == ".parquet" or any(path.glob("*.parquet"))]
    assert sorted(run.tables) == sorted(path.stem for path in stored)
    for path in stored:
        raw = pd.read_parquet(path)
        pd.testing.assert_frame_equal(run.table(path.stem)[raw.columns], raw)
    assert (run.study.name, list(run.verdicts)) == ("format-1", ["small", "large"])
    assert all(run.figure(name).data for name in run.figures)


@pytest.mark.report
def test_a_run_of_format_1_can_be_extended(folder):
    run = sim.resume(folder, replications=3, workers=1)
    before = pd.read_parquet(STORED / "run" / "metrics.parquet")
    pd.testing.assert_frame_equal(run.table("metrics", replication=[0, 1]), before)
    assert set(run.table("summary")["n"]) == {3} and (folder / "report.html").is_file()


def test_a_newer_folder_gets_a_clear_message(folder):
    manifest = folder / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text("utf-8")) | {"format": 2}))
    done = chargeplan("report", folder)
    assert done.returncode == 2 and "format 2" in done.stderr and "upgrade chargeplan" in done.stderr
