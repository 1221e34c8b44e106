"""A finished run or sweep, as short tables or as JSON."""

import json
import math
from typing import Any

import pandas as pd

from sim.api.results import Run
from sim.assess.catalogue import describe, format_value, unit_of
from sim.cli.terminal import say, show_table
from sim.report.headline import headline
from sim.report.words import equipment
from sim.runlog.folder import overall
from sim.study.study import ALL_SITES

_USUAL = (
    "loss_rate",
    "mean_wait_minutes",
    "mean_charge_minutes",
    "utilisation",
    "delivered_kwh",
    "peak_import_kw",
    "capex",
    "npv",
)
_WORDS = {"pass": "meets every target", "fail": "misses a target", "undecided": "is undecided", None: ""}
_STYLES = {"pass": "bold green", "fail": "bold red", "undecided": "bold yellow", None: "bold"}
_STOPS = {
    "cap reached": "It stopped at max_replications, before the targets were decided or the precision was reached."
}
_MOST_SITE_ROWS = 5


def outcomes(run: Run) -> list[str | None]:
    """The verdict on each plan, at each point of a sweep."""
    if run.manifest["kind"] == "run":
        return list(run.verdicts.values())
    table = run.table("sweep")
    if "verdict" not in table:
        return []
    return [overall(rows["verdict"]) for _, rows in table.groupby(["point", "plan"], sort=False)]


def print_result(run: Run) -> None:
    (_print_run if run.manifest["kind"] == "run" else _print_sweep)(run)
    say(f"Report: {run.path / 'report.html'}")


def _print_run(run: Run) -> None:
    study, summary, plans = run.study, run.table("summary"), run.table("plans")
    count, days = run.manifest["replications_done"], study.calendar.days
    say(f"{study.name}: {count:,} random period{'s' * (count > 1)} of {days} day{'s' * (days > 1)}", "bold")
    if reason := run.manifest.get("stop_reason"):
        say(_STOPS.get(reason, f"It stopped adding replications: {reason}."))
    notes = {entry["name"]: entry["notes"] for entry in run._entries()}
    for plan, verdict in run.verdicts.items():
        say()
        say(f"{plan} {_WORDS[verdict]}".strip(), _STYLES[verdict])
        say(_equipment(plans[plans["plan"] == plan]))
        rows = _shown(run, summary[summary["plan"] == plan])
        header = ("", "simulated", "95% interval", "predicted", "target", "verdict")
        show_table(header, (_cells(row, study.currency) for row in rows.itertuples()))
        for line in notes[plan]:
            say(f"Note: {line}")
    say()
    for line in headline(run):
        say(line, "bold")


def _equipment(sites: pd.DataFrame) -> str:
    import_kw = sites["import_kw"].iloc[0]
    return equipment(sites) + (f"; {import_kw:,.0f} kW from the grid" if len(sites) == 1 and import_kw > 0 else "")


def _shown(run: Run, rows: pd.DataFrame) -> pd.DataFrame:
    """The targets, the worst of those at single sites, and the figures that most users ask for."""
    whole = rows[rows["site"] == ALL_SITES]
    wanted = whole["verdict"].notna() | (whole["metric"].isin(_USUAL) & whole["mean"].notna())
    if run.study.paths:
        wanted |= whole["metric"] == "coverage"
    if run.study.fleet:  # commuters who find no charger try again later, so only stranding is a loss
        wanted |= whole["metric"] == "stranded_rate"
    wanted |= whole["metric"].isin(("min_voltage_pu", "max_loading_pct", "violation_hours"))
    wanted |= (whole["metric"] == "baseline_violation_hours") & (whole["mean"] > 0)
    wanted |= (whole["metric"] == "unserved_load_kwh") & (whole["mean"] > 0)
    wanted |= (whole["metric"] == "delivered_share") & (whole["mean"] < 0.99)
    local = rows[(rows["site"] != ALL_SITES) & rows["verdict"].notna() & (len(run.study.sites) > 1)]
    local = local.sort_values("verdict", key=lambda v: v.map({"fail": 0, "undecided": 1, "pass": 2}), kind="stable")
    shown = pd.concat([local.head(_MOST_SITE_ROWS), whole[wanted]])
    return shown.sort_values("verdict", key=pd.isna, kind="stable")


def _label(metric: str, currency: str) -> str:
    unit = unit_of(metric, currency)
    return describe(metric).label + (f", {unit}" if unit else "")


def _cells(row: Any, currency: str) -> list[str]:
    def text(value: float) -> str:
        return "" if pd.isna(value) else format_value(row.metric, value)

    interval = f"{text(row.ci_low)} to {text(row.ci_high)}" if row.ci_low < row.ci_high else ""
    bounds = (f"{sign} {text(v)}" for sign, v in ((">=", row.target_min), ("<=", row.target_max)) if pd.notna(v))
    label = _label(row.metric, currency) + ("" if row.site == ALL_SITES else f" at {row.site}")
    verdict = "" if pd.isna(row.verdict) else row.verdict
    return [label, format_value(row.metric, row.mean), interval, text(row.predicted), ", ".join(bounds), verdict]


def _print_sweep(run: Run) -> None:
    table, study = run.table("sweep"), run.study
    keys = list(run.manifest["points"][0]["values"])
    metrics = list(dict.fromkeys([*(study.targets or ["loss_rate"]), *(("capex", "npv") if study.costs else ())]))
    rows = []
    for _, point in table.groupby("point"):
        values = [point[key].iloc[0] for key in keys]
        plans = point.groupby("plan", sort=False) if "plan" in point else ()
        for plan, found in plans:
            whole = found[found["site"] == ALL_SITES].set_index("metric")
            means = [format_value(name, whole["mean"].get(name, math.nan)) for name in metrics]
            rows.append([*values, plan, f"{whole['chargers'].iloc[0]:,.0f}", *means, overall(found["verdict"]) or ""])
        if not len(plans):
            rows.append([*values, "no plan", "", *[""] * len(metrics), ""])
    labels = [_label(name, study.currency) for name in metrics]
    show_table([*keys, "plan", "chargers", *labels, "verdict"], rows, left=len(keys) + 1)
    for problem in table["problem"].dropna().unique():
        say(f"Note: {problem}")
    say(f"These are means; their intervals are in {run.path / 'sweep.parquet'}")


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """JSON has no NaN and no infinity: both become null."""
    table = table.astype(object).where(table.notna() & ~table.isin([math.inf, -math.inf]), None)
    return list(table.to_dict("records"))


def print_json(run: Run) -> None:
    result = {"folder": str(run.path)} | {key: run.manifest[key] for key in ("name", "status", "seed", "warnings")}
    result["planner_failures"] = run.manifest["planner_failures"]
    if run.manifest["kind"] == "run":
        result |= {"replications": run.manifest["replications_done"], "recommended": run.recommended}
        result |= {"verdicts": run.verdicts} | {name: _records(run.table(name)) for name in ("plans", "summary")}
    else:
        result["sweep"] = _records(run.table("sweep"))
    print(json.dumps(result, indent=1, allow_nan=False))
