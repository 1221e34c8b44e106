"""A small study with a gate in it, and ways to look at what a run left."""

import json
import shutil
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
import pyarrow.parquet as pq
from helpers import write_study

import sim

REPLICATIONS = 64
TABLES = ("metrics", "summary", "comparisons", "cash_flows", "sessions", "energy")
QUEUE = {
    "demand": [{"kind": "poisson", "per_hour": 4, "energy_kwh": {"distribution": "exponential", "mean": 30}}],
    "plans": {"two": {"hub": {"chargers": [{"count": 2, "kw": 60}], "waiting_spaces": 1}}},
}


class Rig:
    """A study with the plans `two` and `counted`, whose simulations pass through the gate of gates.py."""

    def __init__(self, folder, gate_in_plans=False):
        self.home = folder / "home"  # the user's own files
        self.out = folder / "run"
        self.signals = folder / "signals"
        self.signals.mkdir(parents=True)
        site = {
            "grid": {"import_kw": 150},
            "load_kw": {"file": "load.csv"},
            "tariff": {"buy": 0.2, "charging_fee": 0.5},
        }
        design = dict(QUEUE["plans"]["two"]["hub"])
        (design if gate_in_plans else site)["sharing"] = {"name": "gate", "signals": str(self.signals)}
        self.study = write_study(
            self.home,
            demand=QUEUE["demand"],
            plans={"two": {"hub": design}},
            sites={"hub": site},
            costs={"charger_per_kw": 400, "years": 3, "discount_rate": 0.05},
            planners=[{"name": "counted", "signals": str(self.signals)}],
            targets={"blocking_rate": {"max": 0.2}},
            campaign={"replications": REPLICATIONS, "rounds": 1},
        )
        hours = "".join(f"2019-01-07 {hour:02}:00,{hour}\n" for hour in range(24))
        (self.home / "load.csv").write_text(f"time,load_kw\n{hours}")
        self.plugin = Path(shutil.copy(Path(__file__).with_name("gates.py"), self.home))

    def _options(self, keys):
        return {"plugins": [self.plugin], "workers": 1} | keys

    def run(self, **keys):
        return sim.run(self.study, self.out, **self._options(keys))

    def sweep(self, vary, **keys):
        return sim.sweep(self.study, vary, self.out, **self._options(keys))

    def resume(self, **keys):
        return sim.resume(self.out, **self._options(keys))

    def set(self, **signals):
        """Replace the signals, and start every process's count anew."""
        for path in self.signals.iterdir():
            if path.name != "planned":
                path.unlink(missing_ok=True)
        for name, after in signals.items():
            (self.signals / name).write_text(str(after))

    def pids(self, kind="pid"):
        """The processes that have simulated, or with "held" those that the gate has held."""
        return [int(path.name.partition("-")[2]) for path in self.signals.glob(f"{kind}-*")]

    @property
    def simulations(self):
        return sum(path.stat().st_size for path in self.signals.glob("pid-*"))

    @property
    def times_planned(self):
        return (self.signals / "planned").stat().st_size

    @property
    def manifest(self):
        path = self.out / "manifest.json"
        return json.loads(path.read_text()) if path.exists() else {}


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def read_table(folder, name):
    is_log = (folder / name).is_dir()
    return pd.read_parquet(folder / name if is_log else folder / f"{name}.parquet")


def assert_same_tables(folder, other, names=TABLES):
    for name in names:
        pd.testing.assert_frame_equal(read_table(folder, name), read_table(other, name), check_exact=True, obj=name)


def assert_whole_and_unfinished(folder):
    assert json.loads((folder / "manifest.json").read_text())["status"] == "unfinished"
    for path in folder.rglob("*"):
        if ".parquet" in path.name:
            pq.read_table(path)
        elif ".json" in path.name:
            json.loads(path.read_text())
        else:
            assert path.is_dir() or path.name == ".lock" or ".yaml" in path.name or path.parent.name == "inputs", path
