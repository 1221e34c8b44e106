"""What tests of several parts share."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import sim

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real data files are not beside the checkout")


def write_study(folder, days=1, **keys):
    """A study file with one site, `hub`, unless `keys` say otherwise. JSON is YAML."""
    study = {"name": "test", "calendar": {"start": "2019-01-07", "days": days}, "sites": {"hub": {}}} | keys
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.yaml").write_text(json.dumps(study, indent=1))
    return folder / "study.yaml"


def run_study(folder, replications=2, plugins=(), **keys):
    return sim.run(write_study(folder, **keys), folder / "run", replications=replications, plugins=plugins, workers=1)


def summary(run, plan=None, site="all"):
    """One plan's summary, indexed by metric."""
    return run.table("summary", plan=plan, site=site).set_index("metric")


def chargeplan(*arguments, cwd=None):
    """The command, in a process of its own."""
    command = [sys.executable, "-m", "sim", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, timeout=300)
