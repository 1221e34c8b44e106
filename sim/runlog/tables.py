"""The engine's columns as Arrow tables, with UTC timestamps and names for codes."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from sim.engine.logs import Columns, Logs
from sim.runlog.columns import TABLES
from sim.study.calendar import Timeline

_TIMES = ("time", "arrival", "plug_in", "charge_end", "unplug", "departure", "start")
_UTC = pa.timestamp("us", "UTC")


def labelled(codes: np.ndarray, names: list[str]) -> pa.Array:
    distinct = {name: code for code, name in enumerate(dict.fromkeys(names))}
    if len(distinct) < len(names):
        codes = np.array([distinct[name] for name in names])[codes]
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32, copy=False), pa.array(list(distinct), pa.string()))


def keyed_table(name: str, plan: str, replication: int, columns: Mapping[str, object]) -> pa.Table:
    """The table `name` for one plan and replication, with its columns in the documented order."""
    rows = len(next(iter(columns.values())))  # type: ignore[arg-type]
    keys = {"plan": labelled(np.zeros(rows, np.int32), [plan]), "replication": np.full(rows, replication, np.int32)}
    return pa.table({column: keys[column] if column in keys else columns[column] for column in TABLES[name][1]})


def log_tables(logs: Logs, timeline: Timeline, plan: str, replication: int) -> dict[str, pa.Table]:
    tables = {"sessions": logs.sessions, "energy": _by_step(logs.energy, timeline, "site"), "trips": logs.trips}
    tables["grid"] = _by_step(logs.grid, timeline, "element", "kind")
    return {
        name: keyed_table(name, plan, replication, {k: _array(k, v, logs, timeline) for k, v in columns.items()})
        for name, columns in tables.items()
        if columns
    }


def _by_step(matrices: Columns, timeline: Timeline, *row_labels: str) -> Columns:
    if not matrices:
        return {}
    rows = len(next(iter(matrices.values())))
    labels = dict.fromkeys(row_labels, np.repeat(np.arange(rows, dtype=np.int32), timeline.steps))
    time = np.tile(np.arange(timeline.steps) * float(timeline.step_minutes), rows)
    return {name: values.ravel() for name, values in matrices.items()} | labels | {"time": time}


def _array(name: str, values: np.ndarray, logs: Logs, timeline: Timeline) -> pa.Array:
    if name in logs.labels:
        return labelled(values, logs.labels[name])
    if name not in _TIMES:
        return pa.array(values, from_pandas=name in ("voltage_pu", "loading_pct"))
    missing = np.isnan(values)
    microseconds = np.rint(np.where(missing, 0, values) * 60e6).astype(np.int64) + timeline.start.value // 1000
    return pa.array(microseconds, _UTC, mask=missing if missing.any() else None)
