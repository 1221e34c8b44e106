"""Finished folders, edited so that a test decides what refinement found."""

import json
import shutil

import sim
from sim.campaign.entries import Entry, plans_table
from sim.runlog.files import write_json, write_table
from sim.runlog.refinement import Refinement
from sim.study.plan_check import complete

USUAL = {
    "proposal": None,
    "engine": "compiled",
    "designs": 1234,
    "periods": 8,
    "work_share": 0.4,
    "ran_out_of_work": False,
    "figures": [
        {"metric": "npv", "proposed": 101_712.3, "refined": 184_625.6},
        {"metric": "blocking_rate", "proposed": None, "refined": 0.062},
    ],
    "npv_gain": (82_913.3, 81_673, 84_153.6),
    "proposal_was_safe": True,
    "is_safe": True,
}


def copy(run, folder):
    return shutil.copytree(run.path, folder / "copy", ignore=shutil.ignore_patterns("report.html"))


def refine(folder, plan, proposed=None, **keys):
    """Make `plan` a planner's, refined from the designs `proposed`."""
    run = sim.open_run(folder)
    entries = [Entry.model_validate(entry) for entry in json.loads((folder / "plans.json").read_text())]
    (entry,) = [entry for entry in entries if entry.name == plan]
    entry.planner = plan
    entry.gap = 0.0
    entry.refinement = Refinement(**USUAL | keys)
    if proposed:
        entry.refinement.proposal = f"{plan}@1"
        proposal = complete(run.study, sim.Plan(sites=proposed))
        entries.append(Entry(name=f"{plan}@1", plan=proposal, planner=plan, judged=False))
    write_json(folder / "plans.json", [entry.model_dump(mode="json") for entry in entries])
    write_table(folder / "plans.parquet", plans_table(run.study, entries))
    return sim.open_run(folder)


def fall_short(folder, plan, needed_budget):
    """Make `plan` the best that too small a budget buys."""
    manifest = refine(folder, plan, needed_budget=needed_budget, is_safe=False).manifest
    manifest["planner_failures"] += [{"planner": plan, "kind": "infeasible", "message": "too little", "plan": plan}]
    write_json(folder / "manifest.json", manifest)
    return sim.open_run(folder)
