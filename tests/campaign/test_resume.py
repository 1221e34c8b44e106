"""Extension, logs, and what `resume` refuses."""

import shutil
from types import SimpleNamespace

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from campaign.rig import QUEUE, REPLICATIONS, assert_same_tables
from helpers import run_study

import sim
from sim.runlog import files, writer


def test_an_extended_run_equals_one_that_was_long_from_the_start(rig, undisturbed):
    assert any("one replication" in line for line in rig.run(replications=1).manifest["warnings"])
    shutil.rmtree(rig.home)
    rig.out = rig.out.rename(rig.out.with_name("moved"))
    rig.plugin = rig.out / "inputs" / "gates.py"
    rig.resume(replications=10)
    run = rig.resume(replications=REPLICATIONS)
    assert (rig.times_planned, rig.simulations) == (1, 2 * REPLICATIONS)
    assert run.manifest["warnings"] == sim.open_run(undisturbed).manifest["warnings"]
    assert run.study.campaign.replications == REPLICATIONS
    assert_same_tables(rig.out, undisturbed)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


@pytest.mark.parametrize(
    ("name", "edit", "keys", "message"),
    [
        (None, None, {"replications": 1}, "has 2 already"),
        (None, None, {"replications": 0}, "must be from 1"),
        (None, None, {"plugins": []}, "unknown sharing policy 'gate'.*--plugin"),
        ("study.yaml", lambda data: data.replace(b"150", b"151"), {}, "study.yaml: has changed"),
        ("inputs/load.csv", lambda data: data + b"\n", {}, "load.csv: is missing or has changed"),
        ("metrics.parquet", lambda data: data[:-20], {}, "metrics.parquet: is damaged"),
        ("metrics.parquet", None, {}, "metrics do not match its manifest from replication 0"),
        ("cash_flows.parquet", None, {}, "cash_flows do not match its manifest"),
        ("sessions/part-0000000.parquet", None, {}, "sessions: has 0 of its 1 files"),
        ("plans.json", lambda data: data.replace(b"60.0", b"70.0"), {}, "plans.json: is missing or has changed"),
    ],
)
def test_what_resume_refuses_leaves_the_folder_as_it_was(rig, name, edit, keys, message):
    """The file `name` is changed by `edit`, or removed if there is no edit."""
    rig.run(replications=2)
    if edit:
        path = rig.out / name
        path.write_bytes(edit(path.read_bytes()))
    elif name:
        (rig.out / name).unlink()
    before = contents(rig.out)
    with pytest.raises(sim.InputError, match=message):
        rig.resume(**{"replications": 3} | keys)
    assert contents(rig.out) == before


def test_resuming_a_finished_run_changes_nothing(rig):
    before = contents(rig.run(replications=2).path)
    assert rig.resume(plugins=[]).finished
    assert contents(rig.out) == before


def test_a_changed_plug_in_is_recorded(rig):
    rig.run(replications=2)
    rig.plugin.write_text(rig.plugin.read_text() + "# mended\n")
    manifest = rig.resume(replications=3).manifest
    assert any("gates.py is not the plug-in that ran the first 2" in line for line in manifest["warnings"])
    assert [(rig.out / name).read_text().endswith("# mended\n") for name in manifest["plugins"]] == [False, True]


@pytest.mark.parametrize(("logs", "kept"), [("none", []), (0, []), (3, [0, 1, 2])])
def test_fewer_logs_change_no_result(rig, undisturbed, logs, kept):
    run = rig.run(settings={"campaign.logs": logs})
    assert_same_tables(rig.out, undisturbed, ["metrics", "summary", "cash_flows"])
    for name in ("sessions", "energy"):
        everything = pd.read_parquet(undisturbed / name)
        pd.testing.assert_frame_equal(run.table(name), everything[everything["replication"].isin(kept)])
        ((rows,),) = duckdb.sql(f"select count(*) from '{rig.out / name}/*.parquet'").fetchall()
        assert rows == everything["replication"].isin(kept).sum()


def test_many_replications_make_few_files(tmp_path):
    demand = [{"kind": "poisson", "per_hour": 0.2, "energy_kwh": 10}]
    run = run_study(tmp_path, 600, demand=demand, plans=QUEUE["plans"])
    assert run.table("energy")["replication"].unique().tolist() == list(range(600))
    assert sum(path.is_file() for path in run.path.rglob("*")) < 60


def test_ten_thousand_replications_in_ten_minutes_make_few_parts_and_read_back_in_small_pieces(tmp_path, monkeypatch):
    clock = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(writer, "time", SimpleNamespace(monotonic=lambda: clock.seconds))
    for module in (files, writer):
        monkeypatch.setattr(module, "ROW_GROUP", 1000)
    saver = writer.Writer(tmp_path, {"replications_done": 0, "parts": {}})
    for number in range(10_000):
        clock.seconds += 0.06
        saver.add({"metrics": pa.table({"replication": np.full(7, number)})}, 1)
    saver.save()
    assert len(list(tmp_path.rglob("part-*"))) < 100
    saver.merge_results()
    pieces = [rows["replication"].to_numpy() for rows in saver.results("metrics")]
    assert np.array_equal(np.concatenate(pieces), np.repeat(np.arange(10_000), 7))
    assert all(len(piece) % 7 == 0 and len(piece) <= 2007 for piece in pieces)
