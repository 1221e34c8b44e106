"""The tidy table of a sweep: one row for each point, plan, site and metric."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import JsonValue

from sim.campaign.sweep_points import Point, point_folder, value_text
from sim.engine.build import SITE_POLICIES
from sim.runlog.columns import TABLES
from sim.runlog.folder import Folder
from sim.study.base import is_number
from sim.study.study import ALL_SITES

_, _SUMMARY_COLUMNS = TABLES["summary"]
_PLAN_COLUMNS = ["chargers", "waiting_spaces", "pv_kw", "wind_kw", "battery_kwh", "import_kw", "capex"]
_TEXT_COLUMNS = ("plan", "site", "metric", "verdict", "problem", *SITE_POLICIES)
_COUNT_COLUMNS = ("n", "year", "chargers", "waiting_spaces")
_TYPES = dict.fromkeys(_TEXT_COLUMNS, pa.string()) | dict.fromkeys(_COUNT_COLUMNS, pa.int64())
_TYPES["short_of_budget"] = pa.bool_()
_COLUMNS = (*_SUMMARY_COLUMNS, *_PLAN_COLUMNS, "problem", *SITE_POLICIES, "short_of_budget", "needed_budget")
_SCHEMA = pa.schema({name: _TYPES.get(name, pa.float64()) for name in _COLUMNS})
_EXACT_FLOAT_LIMIT = 2**53  # above it, a float cannot hold every whole number


def sweep_table(folder: Path, points: list[Point]) -> pa.Table:
    """The point's number and values, then its results. A point with no plan has one row, which gives its `problem`."""
    parts = [_results(point_folder(folder, number), point) for number, point in enumerate(points)]
    point_of_row = pa.array(np.repeat(np.arange(len(parts)), [len(part) for part in parts]))
    columns = {"point": point_of_row}
    for key in points[0]["values"]:
        values = [point["values"][key] for point in points]
        columns[key] = _numbers_or_text(values).take(point_of_row)
    results = pa.concat_tables(parts)
    if results["year"].null_count == len(results):  # at no point do the years differ
        results = results.drop_columns("year")
    return pa.table(columns | {name: results[name] for name in results.column_names})


def _numbers_or_text(values: list[JsonValue]) -> pa.Array:
    if all(_fits_a_float(value) for value in values):
        return pa.array(values)
    return pa.array([value_text(value) for value in values])


def _fits_a_float(value: JsonValue) -> bool:
    return is_number(value) and abs(value) < _EXACT_FLOAT_LIMIT


def _results(path: Path, point: Point) -> pa.Table:
    if point["no_plan"]:
        return pa.Table.from_pylist([{"site": ALL_SITES, "problem": _problem(point["no_plan"])}], _SCHEMA)
    run = Folder(path)
    rows = run.table("summary").merge(_plans_with_totals(run), on=["plan", "site"], how="left")
    rows = rows.merge(_policies(run), on=["plan", "site"], how="left")
    rows["year"] = rows.get("year")
    rows["problem"] = _problem(run.manifest["planner_failures"])
    rows["short_of_budget"] = rows["plan"].isin(list(run._short_of_budget))
    rows["needed_budget"] = rows["plan"].map(run._short_of_budget).astype(float)
    return pa.Table.from_pandas(rows, _SCHEMA, preserve_index=False).replace_schema_metadata()


def _plans_with_totals(run: Folder) -> pd.DataFrame:
    """What each plan builds at each site, and at all sites together."""
    by_site = run.table("plans", columns=["plan", "site", *_PLAN_COLUMNS]).set_index(["plan", "site"])
    # One site with no import limit leaves the total without one too.
    some_site_has_none = by_site.isna().groupby("plan").any()
    totals = by_site.groupby("plan").sum().mask(some_site_has_none)
    return pd.concat([totals.reset_index().assign(site=ALL_SITES), by_site.reset_index()])


def _policies(run: Folder) -> pd.DataFrame:
    """Those in force at each site, and for all sites where they agree. A point from an older version names none."""
    by_site = run.table("plans").reindex(columns=["plan", "site", *SITE_POLICIES]).astype(object)
    by_plan = by_site.drop(columns="site").groupby("plan")
    common = by_plan.first().where(by_plan.nunique() == 1)
    return pd.concat([common.reset_index().assign(site=ALL_SITES), by_site])


def _problem(failures: list[dict[str, str]]) -> str | None:
    return "; ".join(failure["message"] for failure in failures) or None
