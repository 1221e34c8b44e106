"""What the engine recorded, as columns. Times are simulated minutes, and labels are codes."""

from dataclasses import dataclass, field
from itertools import chain
from operator import attrgetter

import numpy as np

from sim.engine.station import Station
from sim.engine.supply import Supply
from sim.engine.visit import BLOCKED
from sim.study.calendar import Timeline

Columns = dict[str, np.ndarray]
_RECORDED = (
    "owner", "kind", "arrival", "plug_in", "charge_end", "unplug", "departure", "requested_kwh", "left_kwh", "outcome",
    "last_attempt",
)  # fmt: skip


@dataclass
class Logs:
    """One plan in one replication."""

    sessions: Columns  # sorted by site, then by arrival
    energy: Columns  # each of shape (site, step)
    trips: Columns
    labels: dict[str, list[str]]  # what the codes in each column of that name stand for
    grid: Columns = field(default_factory=dict)  # each of shape (element, step); filled in by the power flow


def session_columns(station: Station, end_minute: float) -> Columns:
    for car in station.supply.cars:
        car.left_kwh -= car.kw * (end_minute - car.since) / 60
    values = chain.from_iterable(map(attrgetter(*_RECORDED), station.visits))
    table = np.fromiter(values, float, len(station.visits) * len(_RECORDED)).reshape(-1, len(_RECORDED))
    columns = dict(zip(_RECORDED, np.ascontiguousarray(table.T), strict=True))
    for name, kind in (("owner", np.int64), ("kind", np.int32), ("outcome", np.int8), ("last_attempt", bool)):
        columns[name] = columns[name].astype(kind)
    columns["drawn_kwh"] = columns["requested_kwh"] - np.maximum(columns.pop("left_kwh"), 0)
    columns["delivered_kwh"] = columns["drawn_kwh"] * station.efficiency
    columns["requested_kwh"] *= station.efficiency
    columns["departure"][columns["departure"] > end_minute] = np.nan
    waited_until = np.where(np.isnan(columns["plug_in"]), columns["departure"], columns["plug_in"])
    columns["wait_minutes"] = np.nan_to_num(waited_until, nan=end_minute) - columns["arrival"]
    return columns


def queue_columns(station: Station, sessions: Columns, timeline: Timeline) -> Columns:
    """Mean number of occupied chargers and of waiting cars in each step."""
    plugs, unplugs = (times[~np.isnan(times)] for times in (sessions["plug_in"], sessions["unplug"]))
    pauses = np.array(station.pauses).reshape(-1, 2)
    admitted = sessions["outcome"] != BLOCKED
    joins, waits = sessions["arrival"][admitted], sessions["wait_minutes"][admitted]
    back, off = pauses[pauses[:, 1] > 0, 0], pauses[pauses[:, 1] < 0, 0]
    return {
        "occupied_mean": _mean_count(np.append(plugs, back), np.append(unplugs, off), timeline),
        "queue_mean": _mean_count(joins[waits > 0], (joins + waits)[waits > 0], timeline),
    }


def _mean_count(starts: np.ndarray, ends: np.ndarray, timeline: Timeline) -> np.ndarray:
    times, signs = np.append(starts, ends), np.repeat([1.0, -1.0], [len(starts), len(ends)])
    step, minutes_in = np.divmod(times, timeline.step_minutes)
    step, size = step.astype(int), timeline.steps + 1
    at_end = np.cumsum(np.bincount(step, signs, size))
    return np.maximum(at_end - np.bincount(step, signs * minutes_in, size) / timeline.step_minutes, 0)[:-1]


def energy_columns(supply: Supply, timeline: Timeline) -> Columns:
    """Cut time at each change of power and each step, settle every piece with the grid, and add up by step."""
    feed, outlook, steps = supply.feed, supply.outlook, timeline.steps
    changed_at, ev_kw, out_kw = np.array(supply.changes).reshape(-1, 3).T
    edges = np.arange(steps + 1.0) * timeline.step_minutes
    cuts = np.sort(np.append(changed_at[changed_at < edges[-1]], edges), kind="stable")
    hours = np.diff(cuts) / 60
    starts, hours = cuts[:-1][hours > 0], hours[hours > 0]
    step = (starts // timeline.step_minutes).astype(int)
    change = np.searchsorted(changed_at, starts, side="right") - 1
    ev_kw, out_kw = np.maximum(ev_kw[change], 0), out_kw[change]
    need_kw = ev_kw - feed.surplus_kw[step] - out_kw
    import_kw = np.clip(need_kw, 0, outlook.import_limit_kw)
    export_kw = np.clip(-need_kw, 0, feed.export_limit_kw[step])

    def kwh(power_kw: np.ndarray) -> np.ndarray:
        return np.bincount(step, power_kw * hours, steps)

    unserved_kwh = kwh(np.where(need_kw - import_kw > 1e-6, need_kw - import_kw, 0))
    charge_kwh, discharge_kwh = kwh(np.maximum(-out_kw, 0)), kwh(np.maximum(out_kw, 0))
    gained_kwh = charge_kwh * outlook.charge_efficiency - discharge_kwh / outlook.discharge_efficiency
    return {
        "ev_kwh": kwh(ev_kw),
        "site_load_kwh": np.maximum(feed.load_kw * timeline.step_hours - unserved_kwh, 0),
        "unserved_load_kwh": unserved_kwh,
        "pv_kwh": feed.pv_kw * timeline.step_hours,
        "wind_kwh": feed.wind_kw * timeline.step_hours,
        "curtailed_kwh": kwh(np.maximum(-need_kw - export_kw, 0)),
        "battery_charge_kwh": charge_kwh,
        "battery_discharge_kwh": discharge_kwh,
        "battery_stored_kwh": feed.start_kwh + np.cumsum(gained_kwh),
        "import_kwh": kwh(import_kw),
        "export_kwh": kwh(export_kw),
        "peak_import_kw": np.maximum.reduceat(import_kw, np.searchsorted(starts, edges[:-1])),
    }
