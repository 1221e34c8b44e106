"""A plug-in that lets a test stop a run at a known place. Files in a folder of signals steer it, never its results."""

import os
import signal
import time
from pathlib import Path

from pydantic import BaseModel

import sim


class Signals(BaseModel):
    signals: Path


class Counted(sim.Planner):
    """Adds a letter to the file `planned` each time that it plans. Its plan brings the gate if a site has none."""

    name = "counted"
    Options = Signals

    def propose(self, problem):
        with (self.options.signals / "planned").open("a") as file:
            file.write("x")
        design = {"chargers": [{"count": 3, "kw": 60}], "waiting_spaces": 1}
        if any(site.sharing.name != Gate.name for site in problem.study.sites.values()):
            design["sharing"] = {"name": Gate.name, "signals": str(self.options.signals)}
        return sim.Proposal(plan=sim.Plan(sites=dict.fromkeys(problem.study.sites, design)))


class Gate(sim.Sharing):
    """Acts on the signal files `raise`, `interrupt`, `slow` and `hold` at the start of each simulation.

    A file holds the number of simulations that each process runs undisturbed first.
    """

    name = "gate"
    Options = Signals
    every_step = False
    holds_back = False

    def start(self, outlook):
        signals = self.options.signals
        with (signals / f"pid-{os.getpid()}").open("a") as file:
            file.write("x")
            simulations = file.tell()

        def is_due(name):
            try:
                return simulations > int((signals / name).read_text())
            except FileNotFoundError:
                return False

        if is_due("raise"):
            raise ZeroDivisionError("the gate is shut")
        if is_due("interrupt"):
            signal.raise_signal(signal.SIGINT)
        if is_due("slow"):
            time.sleep(0.15)
        deadline = time.monotonic() + 200
        while is_due("hold") and time.monotonic() < deadline:
            (signals / f"held-{os.getpid()}").touch()
            time.sleep(0.05)

    def share(self, cars, available_kw, now):
        wanted_kw = sum(car.want_kw for car in cars)
        return [car.want_kw * available_kw / wanted_kw for car in cars]
