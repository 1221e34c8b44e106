import json
import subprocess
import sys

import jsonschema
import pandas as pd
import pytest
from helpers import chargeplan
from ruamel.yaml import YAML

from sim.readers.study.load import bundled_studies

CONTRACT = {
    "plans.parquet": "plan site chargers charger_kw waiting_spaces pv_kw wind_kw battery_kwh import_kw capex "
    "solve_seconds gap",
    "metrics.parquet": "plan replication site metric value",
    "summary.parquet": "plan site metric mean ci_low ci_high n predicted verdict",
    "sessions": "plan replication site owner arrival plug_in charge_end departure requested_kwh delivered_kwh "
    "wait_minutes outcome",
    "energy": "plan replication site time ev_kwh site_load_kwh pv_kwh wind_kwh curtailed_kwh battery_charge_kwh "
    "battery_discharge_kwh battery_stored_kwh import_kwh export_kwh peak_import_kw occupied_mean queue_mean",
}

PLANNER_THAT_PRINTS = """\
import ctypes
import sim

class Loud(sim.Planner):
    name = "loud"

    def propose(self, problem):
        print("hello")
        ctypes.CDLL(None).puts(b"from C")
        return sim.Proposal(sim.Plan(sites={}))
"""

PLANNER_THAT_RAISES = """\
import sim

class Bad(sim.Planner):
    name = "bad"

    def propose(self, problem):
        return [][0]
"""


@pytest.mark.report
def test_a_run_prints_a_verdict_and_leaves_a_folder_that_pandas_reads(cli, study, tmp_path):
    done = cli("run", study, "--planner", "rule-of-thumb")
    assert done.status == 0 and "today meets every target" in done.out
    (folder,) = (tmp_path / "runs").iterdir()
    for name, columns in CONTRACT.items():
        assert set(columns.split()) <= set(pd.read_parquet(folder / name).columns)
    assert str(pd.read_parquet(folder / "energy")["time"].dt.tz) == "UTC"
    assert (folder / "report.html").stat().st_size > 1000
    assert cli("run", folder / "study.yaml", "--out", "again").status == 0
    assert pd.read_parquet("again/summary.parquet").equals(pd.read_parquet(folder / "summary.parquet"))


def test_json_stays_valid_when_a_plug_in_prints(study, tmp_path):
    (tmp_path / "loud.py").write_text(PLANNER_THAT_PRINTS)
    result = json.loads(chargeplan("run", study, "--plugin", "loud.py", "--json", cwd=tmp_path).stdout)
    assert (result["verdicts"], result["recommended"]) == ({"today": "pass", "loud": "fail"}, "today")


def test_strict_exits_with_3_only_when_no_plan_passes(cli, study):
    assert cli("run", study, "--strict").status == 0
    assert cli("run", study, "--set", "demand.0.scale=5").status == 0
    assert cli("run", study, "--set", "demand.0.scale=5", "--strict").status == 3


def test_a_planner_that_raises_exits_with_1_after_the_other_results(cli, study, tmp_path):
    (tmp_path / "bad.py").write_text(PLANNER_THAT_RAISES)
    done = cli("run", study, "--plugin", "bad.py")
    assert done.status == 1 and "today meets" in done.out
    assert "planner 'bad' failed: IndexError: list index out of range (bad.py, line 7)" in done.err


def test_names_stay_text(cli, study):
    study.write_text(study.read_text().replace("today", "'[/b]:smile:'").replace("name: hub", "name: ../../x"))
    done = cli("run", study)
    assert "[/b]:smile: meets every target" in done.out and "Report: runs/x-" in done.out


def test_a_sweep_prints_each_point(cli, study):
    done = cli("sweep", study, "--vary", "demand.0.scale=1,5", "--out", "swept")
    assert [line.split()[-1] for line in done.out.splitlines() if "today" in line] == ["pass", "fail"]


def test_init_copies_a_study_and_never_overwrites(cli):
    assert cli("init", "workplace", "mine").status == 0
    assert "workplace is valid" in cli("check", "mine/workplace.yaml").out
    assert cli("init", "workplace", "mine").status == 2


def test_list_shows_studies_planners_and_policies(cli):
    out = cli("list").out
    assert all(name in out for name in (*bundled_studies(), "feeder-mip", "swarm", "day-ahead", "least-laxity"))
    assert "cannot be loaded" not in out


def test_the_schema_accepts_the_bundled_studies_and_refuses_a_wrong_key(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").out))
    for path in bundled_studies().values():
        data = json.loads(json.dumps(YAML(typ="safe", pure=True).load(path), default=str))
        validator.validate(data)
    assert not validator.is_valid(data | {"calendar": {"start": "2020-01-01", "dyas": 3}})


def test_help_loads_no_heavy_library():
    code = "import sys, sim.cli; print({'numpy', 'pandas', 'pydantic', 'mesa', 'ortools'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"
