"""A plug-in planner that proposes what a test gives it, for refinement to work on."""

import pandas as pd
from by_hand import START
from helpers import write_study
from pydantic import BaseModel

import sim


def proposing(design=None, sites=None):
    class Given(sim.Planner):
        name = "given"

        class Options(BaseModel):
            budget: float | None = None
            charger_kw: list[float] | None = None
            rejection_cost: float = 0

        def propose(self, problem):
            return sim.Proposal(sim.Plan(sites=sites or {"hub": design}), notes=["A guess."])

    return Given


def refine(folder, design=None, options=(), sites_proposed=None, replications=2, workers=1, **keys):
    """The run of a study whose one planner proposes `design` at the hub."""
    campaign = {"replications": replications, "engine": "compiled", "logs": "none"} | keys.pop("campaign", {})
    planners = [{"name": "given", "refine": True} | dict(options)]
    plugins = [proposing(design, sites_proposed), *keys.pop("plugins", ())]
    study = write_study(folder, planners=planners, campaign=campaign, **keys)
    return sim.run(study, folder / "run", plugins=plugins, workers=workers)


def logged(folder, drivers, **block):
    """A demand block that replays drivers, each (minute of arrival, kWh, minutes of stay or None)."""
    rows = [
        {
            "arrival": START + pd.Timedelta(minutes=minute),
            "energy_kwh": kwh,
            **({"departure": START + pd.Timedelta(minutes=minute + stay)} if stay else {}),
        }
        for minute, kwh, stay in drivers
    ]
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(folder / "log.csv", index=False)
    return [{"kind": "replay", "file": "log.csv"} | block]


def refined_design(run, site="hub"):
    return run.plan("given").sites[site]


def entry_of(run):
    return run._entries()[-1]


def easings(run):
    return {easing["key"]: easing for easing in entry_of(run)["refinement"]["easings"]}
