"""The tidy table of a sweep: one row for each point, plan, site and metric."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from sim.runlog.columns import TABLES
from sim.runlog.folder import Folder
from sim.study.study import ALL_SITES

_SIZES = ["chargers", "waiting_spaces", "pv_kw", "wind_kw", "battery_kwh", "import_kw", "capex"]
_TYPES = dict.fromkeys(("plan", "site", "metric", "verdict", "problem"), pa.string())
_TYPES |= dict.fromkeys(("n", "chargers", "waiting_spaces"), pa.int64())
_SCHEMA = pa.schema({name: _TYPES.get(name, pa.float64()) for name in (*TABLES["summary"][1], *_SIZES, "problem")})


def point_folder(folder: Path, number: int) -> Path:
    return folder / "points" / str(number)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def point_words(number: int, values: dict[str, Any]) -> str:
    return f"point {number} ({', '.join(f'{key}={_text(value)}' for key, value in values.items())})"


def sweep_table(folder: Path, points: list[dict[str, Any]]) -> pa.Table:
    """A point with no plan has one row, which gives its `problem`."""
    parts = [_rows(point_folder(folder, number), point["no_plan"]) for number, point in enumerate(points)]
    numbers = pa.array(pd.RangeIndex(len(parts)).repeat([len(part) for part in parts]))
    varied = {key: _column([point["values"][key] for point in points]).take(numbers) for key in points[0]["values"]}
    rows = pa.concat_tables(parts)
    return pa.table({"point": numbers} | varied | {name: rows[name] for name in rows.column_names})


def _column(values: list[Any]) -> pa.Array:
    """Numbers if all are numbers, or else text."""
    numeric = all(type(value) in (int, float) and abs(value) < 2**53 for value in values)
    return pa.array(values if numeric else [_text(value) for value in values])


def _rows(path: Path, failures: list[dict[str, str]] | None) -> pa.Table:
    if failures:
        return pa.Table.from_pylist([{"site": ALL_SITES, "problem": _problem(failures)}], _SCHEMA)
    run = Folder(path)
    sizes = run.table("plans", columns=["plan", "site", *_SIZES]).set_index(["plan", "site"])
    # One site with no import limit leaves the total without one too.
    totals = sizes.groupby("plan").sum().mask(sizes.isna().groupby("plan").any())
    sizes = pd.concat([totals.reset_index().assign(site=ALL_SITES), sizes.reset_index()])
    rows = run.table("summary").merge(sizes, on=["plan", "site"], how="left")
    rows["problem"] = _problem(run.manifest["planner_failures"])
    return pa.Table.from_pandas(rows, _SCHEMA, preserve_index=False).replace_schema_metadata()


def _problem(failures: list[dict[str, str]]) -> str | None:
    return "; ".join(failure["message"] for failure in failures) or None
