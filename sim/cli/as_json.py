"""A finished run or sweep, as JSON."""

import json
import math

import pandas as pd

from sim.api.results import Run
from sim.report.export import LIFE_TABLES
from sim.report.findings import Findings


def _records(table: pd.DataFrame) -> list[dict[str, object]]:
    """JSON has no NaN and no infinity: both become null."""
    fit_for_json = table.notna() & ~table.isin([math.inf, -math.inf])
    return list(table.astype(object).where(fit_for_json, None).to_dict("records"))


def _refinements(found: Findings) -> dict[str, object]:
    """By plan. pydantic writes NaN and infinity as null."""
    refined = {name: entry.refinement for name, entry in found.entries.items() if entry.refinement}
    return {name: json.loads(refinement.model_dump_json()) for name, refinement in refined.items()}


def print_json(run: Run) -> None:
    result: dict[str, object] = {"folder": str(run.path)}
    for key in ("name", "status", "seed", "warnings", "planner_failures"):
        result[key] = run.manifest[key]
    if run.manifest["kind"] == "run":
        result["replications"] = run.manifest["replications_done"]
        result["recommended"] = run.recommended
        result["verdicts"] = run.verdicts
        found = Findings(run)
        result["cuts_off_load"] = list(filter(found.cuts_off_load, run.verdicts))
        result["refinements"] = _refinements(found)
        result["plans"] = _records(run.table("plans"))
        result["summary"] = _records(run.table("summary"))
        if found.years:
            result["runs_out"] = {plan: found.years.runs_out(plan) for plan in run.verdicts}
        result |= {name: _records(run.table(name)) for name in LIFE_TABLES if name in run.tables}
    else:
        result["sweep"] = _records(run.table("sweep"))
    print(json.dumps(result, indent=1, allow_nan=False))
