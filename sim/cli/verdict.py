"""A finished run or sweep, as short tables or as JSON."""

import json
import math

import pandas as pd

from sim.api.results import Run
from sim.assess.catalogue import format_value, unit_of
from sim.cli.terminal import VERDICT_COLOURS, say, show_table
from sim.report import words
from sim.report.budget import enough_words
from sim.report.findings import VERDICT_ORDER, Findings
from sim.report.headline import headline
from sim.report.notes import engine_words
from sim.report.refinement import refinement_lines
from sim.report.sweep_findings import SweepFindings
from sim.runlog.folder import overall
from sim.study.study import ALL_SITES, Study

_SHOWN_IF_MEASURED = (
    "loss_rate",
    "mean_wait_minutes",
    "mean_charge_minutes",
    "utilisation",
    "delivered_kwh",
    "peak_import_kw",
    "capex",
    "npv",
)
# Only a fleet has the first, and only a network the others. Commuters who find no charger try again later, so for
# them stranding is the real loss.
_SHOWN_IF_THE_RUN_HAS_THEM = ("stranded_rate", "min_voltage_pu", "max_loading_pct", "violation_hours")
_SHOWN_IF_ABOVE_ZERO = ("baseline_violation_hours", "unserved_load_kwh")
_UNREMARKABLE_DELIVERED_SHARE = 0.99  # assumed
_MOST_SITE_ROWS = 5  # assumed, to keep a plan on one screen
_VERDICT_WORDS = {"pass": "meets every target", "fail": "misses a target", "undecided": "is undecided"}


def every_verdict(run: Run) -> list[str | None]:
    """The verdict on each plan, at each point of a sweep. The best plan within too small a budget does not count."""
    if run.manifest["kind"] == "run":
        return [verdict for plan, verdict in run.verdicts.items() if plan not in run._short_of_budget]
    table = run.table("sweep")
    if "verdict" not in table:
        return []
    if "short_of_budget" in table:
        table = table[~table["short_of_budget"].eq(True)]
    return [overall(rows["verdict"]) for _, rows in table.groupby(["point", "plan"], sort=False)]


def has_a_usable_plan(run: Run) -> bool:
    """One that misses no target, and cuts off no other load."""
    if run.manifest["kind"] != "run":
        return bool(SweepFindings(run).usable)
    found = Findings(run)
    return any(map(found.is_usable, run.verdicts))


def print_result(run: Run) -> None:
    if run.manifest["kind"] == "run":
        _print_run(run)
    else:
        _print_sweep(run)
    say(f"Report: {run.path / 'report.html'}")


def _print_run(run: Run) -> None:
    study = run.study
    _print_evidence(run)
    summary = run.table("summary")
    found = Findings(run)
    header = ("", "simulated", "95% interval", "predicted", "target", "verdict")
    for plan, verdict in run.verdicts.items():
        say()
        if plan in found.short_of_budget:
            say(f"{plan} falls short: it is the best plan found within its budget".strip(), "bold red")
        elif verdict:
            say(f"{plan} {_VERDICT_WORDS[verdict]}".strip(), f"bold {VERDICT_COLOURS[verdict]}")
        else:
            say(plan.strip(), "bold")
        say("; ".join([_equipment(found.design(plan)), *found.policy_phrases(plan)]))
        rows = _rows_to_show(study, summary[summary["plan"] == plan])
        show_table(header, [_cells(row, study.currency) for _, row in rows.iterrows()])
        for line in refinement_lines(found, plan):
            say(line)
        for line in found.entries[plan].notes:
            say(f"Note: {line}")
    say()
    for line in headline(run):
        say(line, "bold")


def _print_evidence(run: Run) -> None:
    periods = words.count(run.manifest["replications_done"], "random period")
    days = run.study.calendar.days
    say(f"{run.study.name}: {periods} of {days} {'day' if days == 1 else 'days'}", "bold")
    stop_reason = run.manifest.get("stop_reason")
    if stop_reason == "cap reached":
        say("It stopped at max_replications, before the targets were decided or the precision was reached.")
    elif stop_reason:
        say(f"It stopped adding replications: {stop_reason}.")
    for line in engine_words(run):
        say(line)


def _equipment(sites: pd.DataFrame) -> str:
    line = words.equipment(sites)
    import_kw = sites["import_kw"].iloc[0]
    if len(sites) == 1 and import_kw > 0:
        line += f"; {import_kw:,.0f} kW from the grid"
    return line


def _rows_to_show(study: Study, summary: pd.DataFrame) -> pd.DataFrame:
    """Of one plan's summary: the targets first, and then the figures that most users ask for."""
    shown = _rows_for_all_sites(study, summary)
    if len(study.sites) > 1:  # a lone site only repeats them
        shown = pd.concat([_worst_targets_at_sites(summary), shown])
    has_target = shown["verdict"].notna()
    return pd.concat([shown[has_target], shown[~has_target]])


def _rows_for_all_sites(study: Study, summary: pd.DataFrame) -> pd.DataFrame:
    rows = summary[summary["site"] == ALL_SITES]
    metric = rows["metric"]
    mean = rows["mean"]
    wanted = rows["verdict"].notna()
    wanted |= metric.isin(_SHOWN_IF_THE_RUN_HAS_THEM)
    wanted |= metric.isin(_SHOWN_IF_MEASURED) & mean.notna()
    wanted |= metric.isin(_SHOWN_IF_ABOVE_ZERO) & (mean > 0)
    wanted |= (metric == "delivered_share") & (mean < _UNREMARKABLE_DELIVERED_SHARE)
    if study.has_existing_chargers:
        wanted |= metric == "npv_added"
    if study.paths:  # every run has `coverage`, and paths with no traffic add no metric of their own
        wanted |= metric == "coverage"
    return rows[wanted]


def _worst_targets_at_sites(summary: pd.DataFrame) -> pd.DataFrame:
    rows = summary[(summary["site"] != ALL_SITES) & summary["verdict"].notna()]
    worst_first = rows.sort_values(
        "verdict", key=lambda names: names.map(VERDICT_ORDER), ascending=False, kind="stable"
    )
    return worst_first.head(_MOST_SITE_ROWS)


def _label(metric: str, currency: str) -> str:
    unit = unit_of(metric, currency)
    return f"{words.label(metric)}, {unit}" if unit else words.label(metric)


def _cells(row: pd.Series, currency: str) -> list[str]:
    """One row of the summary as text."""
    metric = row["metric"]

    def number(column: str) -> str:
        return format_value(metric, row[column])

    label = _label(metric, currency)
    if row["site"] != ALL_SITES:
        label += f" at {row['site']}"
    interval = f"{number('ci_low')} to {number('ci_high')}" if row["ci_low"] < row["ci_high"] else ""
    predicted = number("predicted") if pd.notna(row["predicted"]) else ""
    bounds = []
    if pd.notna(row["target_min"]):
        bounds.append(f">= {number('target_min')}")
    if pd.notna(row["target_max"]):
        bounds.append(f"<= {number('target_max')}")
    verdict = row["verdict"] if pd.notna(row["verdict"]) else ""
    return [label, number("mean"), interval, predicted, ", ".join(bounds), verdict]


def _print_sweep(run: Run) -> None:
    table = run.table("sweep")
    keys = list(run.manifest["points"][0]["values"])
    metrics = _sweep_metrics(run.study)
    rows = []
    for _, point in table.groupby("point"):
        settings = [str(point[key].iloc[0]) for key in keys]
        rows += [settings + cells for cells in _plans_at_a_point(point, metrics, run.study.currency)]
    labels = [_label(metric, run.study.currency) for metric in metrics]
    show_table([*keys, "plan", "chargers", *labels, "verdict"], rows, text_columns=len(keys) + 1)
    for problem in table["problem"].dropna().unique():
        say(f"Note: {problem}")
    for line in engine_words(run):
        say(line)
    say(f"These are means; their intervals are in {run.path / 'sweep.parquet'}")


def _sweep_metrics(study: Study) -> list[str]:
    metrics = list(study.targets) or ["loss_rate"]
    if study.costs:
        metrics += ["capex", "npv_added" if study.has_existing_chargers else "npv"]
    return list(dict.fromkeys(metrics))


def _plans_at_a_point(point: pd.DataFrame, metrics: list[str], currency: str) -> list[list[str]]:
    """For each plan: its name, its chargers, the means of `metrics` and its verdict."""
    if "plan" not in point or point["plan"].isna().all():
        return [["no plan", "", *("" for _ in metrics), ""]]
    rows = []
    for plan, summary in point.groupby("plan", sort=False):
        all_sites = summary[summary["site"] == ALL_SITES].set_index("metric")
        chargers = f"{all_sites['chargers'].iloc[0]:,.0f}"
        means = [format_value(metric, all_sites["mean"].get(metric, math.nan)) for metric in metrics]
        verdict = words.verdict_and_load(overall(summary["verdict"]), all_sites["mean"]["unserved_load_kwh"])
        if all_sites.iloc[0].get("short_of_budget"):  # an older sweep has no such column
            needed = all_sites["needed_budget"].iloc[0]
            verdict = "fail" if pd.isna(needed) else f"short; {enough_words(needed, currency)} would do"
        rows.append([plan, chargers, *means, verdict])
    return rows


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
    else:
        result["sweep"] = _records(run.table("sweep"))
    print(json.dumps(result, indent=1, allow_nan=False))
