"""The plans of a run with all that is known of them, and the tables that describe them."""

import math
from collections.abc import Iterable, Mapping

import pyarrow as pa
from pydantic import BaseModel

from sim.assess.verdict import Verdict
from sim.engine.build import SITE_POLICIES
from sim.runlog.columns import TABLES
from sim.runlog.refinement import Refinement
from sim.study.connection import grid_limits
from sim.study.equipment import wind_kw
from sim.study.plan import Chargers, Design, Plan
from sim.study.site import Site
from sim.study.study import ALL_SITES, Study
from sim.study.values import Choice

_Row = dict[str, str | float | None]  # by column; one that is left out is null
_TEXT_COLUMNS = ("plan", "site", "metric", "verdict", "place", "charger_types", *SITE_POLICIES)
_COUNT_COLUMNS = ("chargers", "waiting_spaces", "car", "day", "minute", "n")
# The other columns are floats. Stated types let a column with only nulls keep its own.
_TYPES = dict.fromkeys(_TEXT_COLUMNS, pa.string()) | dict.fromkeys(_COUNT_COLUMNS, pa.int64()) | {"judged": pa.bool_()}


class Entry(BaseModel):
    """One element of `plans.json`."""

    name: str
    plan: Plan
    planner: str | None = None  # None for a plan that the study gives
    judged: bool = True  # False for a planner's earlier rounds, and for a proposal that was refined
    predicted: dict[str, float] = {}
    gap: float | None = None
    solve_seconds: float | None = None
    notes: list[str] = []
    details: dict[str, float] = {}
    refinement: Refinement | None = None  # None for a plan that stands as it was proposed


def judged_designs(saved: Iterable[object]) -> dict[str, dict[str, Design]]:
    """From the elements of `plans.json`, by the plan's name."""
    entries = map(Entry.model_validate, saved)
    return {entry.name: entry.plan.sites for entry in entries if entry.judged}


def policy_in_force(kind: str, site: Site, design: Design) -> Choice:
    """The design's own, or else its site's. `kind` is one of `SITE_POLICIES`."""
    choice: Choice = getattr(design, kind) or getattr(site, kind)
    return choice


def plans_table(study: Study, entries: list[Entry]) -> pa.Table:
    """What each plan builds at each site."""
    return _table("plans", [_plan_row(study, entry, site) for entry in entries for site in study.sites])


def _plan_row(study: Study, entry: Entry, site_name: str) -> _Row:
    site = study.sites[site_name]
    design = entry.plan.sites[site_name]
    limits = grid_limits(study, site_name, design)
    return {
        "plan": entry.name,
        "site": site_name,
        "judged": entry.judged,
        "chargers": design.charger_count,
        "charger_kw": design.total_charger_kw / design.charger_count if design.charger_count else 0.0,
        "charger_types": _charger_types(design),
        "waiting_spaces": design.waiting_spaces,
        "pv_kw": design.pv_kw,
        "farm_kw": design.farm_kw or 0.0,
        "wind_kw": wind_kw(site, design),
        "battery_kwh": design.battery_kwh,
        "import_kw": _none_if_unlimited(limits.import_kw),
        "export_kw": _none_if_unlimited(limits.export_kw),
        "capex": study.costs.capex(site, design) if study.costs else None,
        "solve_seconds": entry.solve_seconds,
        "gap": entry.gap,
        **{kind: policy_in_force(kind, site, design).name for kind in SITE_POLICIES},
    }


def _charger_types(design: Design) -> str:
    """Such as '4 x 150 kW + 1 x 350 kW truck'."""
    return " + ".join(_charger_type(group) for group in design.chargers if group.count) or "none"


def _charger_type(group: Chargers) -> str:
    words = f"{group.count} x {group.kw:.4g} kW"
    return f"{words} {group.serves}" if group.serves else words


def _none_if_unlimited(limit_kw: float) -> float | None:
    return limit_kw if limit_kw < math.inf else None


def schedules_table(entries: list[Entry]) -> pa.Table:
    """The power in each booked step, for the judged plans that have a schedule."""
    rows: list[_Row] = []
    for entry in entries:
        schedule = entry.plan.schedule
        if not entry.judged or schedule is None:
            continue
        for booking in schedule.bookings:
            stay: _Row = {"plan": entry.name, "car": booking.car, "day": booking.day, "place": booking.place}
            for step, kw in enumerate(booking.kw):
                rows.append(stay | {"minute": booking.plug_minute + step * schedule.step_minutes, "kw": kw})
    return _table("schedules", rows)


def summary_table(study: Study, entries: list[Entry], verdicts: Mapping[str, Verdict]) -> pa.Table:
    """Each estimate beside its prediction and its target, for the plans that have a verdict."""
    rows = []
    for entry in entries:
        if entry.name in verdicts:
            verdict = verdicts[entry.name]
            rows += [_summary_row(study, entry, verdict, site, metric) for site, metric in verdict.estimates]
    return _table("summary", rows)


def _summary_row(study: Study, entry: Entry, verdict: Verdict, site: str, metric: str) -> _Row:
    estimate = verdict.estimates[site, metric]
    row: _Row = {
        "plan": entry.name,
        "site": site,
        "metric": metric,
        "mean": estimate.mean,
        "ci_low": estimate.low,
        "ci_high": estimate.high,
        "n": estimate.n,
    }
    if site == ALL_SITES or len(study.sites) == 1:  # planners predict for the study as a whole
        row["predicted"] = entry.predicted.get(metric)
    if (site, metric) in verdict.targets:
        row["target_min"] = study.targets[metric].min
        row["target_max"] = study.targets[metric].max
        row["verdict"] = verdict.targets[site, metric]
    return row


def _table(name: str, rows: list[_Row]) -> pa.Table:
    _, columns = TABLES[name]
    schema = pa.schema({column: _TYPES.get(column, pa.float64()) for column in columns})
    return pa.Table.from_pylist(rows, schema)
