"""The plans of a run with all that is known of them, and the tables that describe them."""

import math
from collections.abc import Mapping

import pyarrow as pa
from pydantic import BaseModel

from sim.assess.verdict import Verdict
from sim.runlog.columns import TABLES
from sim.study.costs import wind_kw
from sim.study.plan import Design, Plan
from sim.study.site import or_unlimited
from sim.study.study import ALL_SITES, Study


class Entry(BaseModel):
    """One element of `plans.json`."""

    name: str
    plan: Plan
    planner: str | None = None
    judged: bool = True
    predicted: dict[str, float] = {}
    gap: float | None = None
    solve_seconds: float | None = None
    notes: list[str] = []
    details: dict[str, float] = {}


def charger_words(design: Design) -> str:
    groups = (group for group in design.chargers if group.count)
    return " + ".join(f"{g.count} x {g.kw:.4g} kW{f' {g.serves}' if g.serves else ''}" for g in groups) or "none"


def _table(name: str, rows: list[tuple], **types: pa.DataType) -> pa.Table:
    """Columns are floats unless `types` says otherwise, so that an all-null column keeps its type."""
    types = dict.fromkeys(("plan", "site", "metric", "verdict", "place", "charger_types"), pa.string()) | types
    names = TABLES[name][1]
    columns = zip(*rows, strict=True) if rows else [()] * len(names)
    return pa.table({n: pa.array(c, types.get(n, pa.float64())) for n, c in zip(names, columns, strict=True)})


def plans_table(study: Study, entries: list[Entry]) -> pa.Table:
    rows = []
    for entry in entries:
        for name, site in study.sites.items():
            design = entry.plan.sites[name]
            count = design.charger_count
            limits = (or_unlimited(getattr(site.grid, k), getattr(design, k)) for k in ("import_kw", "export_kw"))
            rows.append((
                entry.name, name, entry.judged, count, design.total_charger_kw / count if count else 0.0,
                charger_words(design), design.waiting_spaces, design.pv_kw, design.farm_kw or 0.0,
                wind_kw(site, design), design.battery_kwh, *(kw if kw < math.inf else None for kw in limits),
                study.costs.capex(site, design) if study.costs else None, entry.solve_seconds, entry.gap,
            ))  # fmt: skip
    return _table("plans", rows, judged=pa.bool_(), chargers=pa.int64(), waiting_spaces=pa.int64())


def schedules_table(entries: list[Entry]) -> pa.Table:
    rows = [
        (entry.name, booking.car, booking.day, booking.place, booking.plug_minute + n * schedule.step_minutes, kw)
        for entry in entries
        if entry.judged and (schedule := entry.plan.schedule)
        for booking in schedule.bookings
        for n, kw in enumerate(booking.kw)
    ]
    return _table("schedules", rows, car=pa.int64(), day=pa.int64(), minute=pa.int64())


def summary_table(study: Study, entries: list[Entry], verdicts: Mapping[str, Verdict]) -> pa.Table:
    rows = []
    for entry in entries:
        verdict = verdicts.get(entry.name)
        for (site, metric), estimate in verdict.estimates.items() if verdict else ():
            outcome = verdict.targets.get((site, metric))  # type: ignore[union-attr]
            bounds = (study.targets[metric].min, study.targets[metric].max) if outcome else (None, None)
            predicted = entry.predicted.get(metric) if site == ALL_SITES or len(study.sites) == 1 else None
            rows.append((entry.name, site, metric, *estimate, predicted, *bounds, outcome))
    return _table("summary", rows, n=pa.int64())
