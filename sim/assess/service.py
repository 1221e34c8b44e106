"""How drivers fared, and where the energy went."""

import numpy as np

from sim.assess.catalogue import Metrics, Value, ratio
from sim.engine.charging import CHARGED_SHARE
from sim.engine.logs import Columns
from sim.engine.visit import BLOCKED, GAVE_UP, OUTCOMES, SERVED, UNFINISHED

_ROUNDING_KWH = 1e-9


def was_lost(sessions: Columns) -> np.ndarray:
    """The visits that `loss_rate` counts."""
    return (sessions["outcome"] == BLOCKED) | (sessions["outcome"] == GAVE_UP)


def _finished_and_covered(sessions: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Which visits ended a trip, and which of those ended it with a charge."""
    finished = sessions["last_attempt"] & (sessions["outcome"] != UNFINISHED)
    charged = sessions["delivered_kwh"] >= CHARGED_SHARE * sessions["requested_kwh"] - _ROUNDING_KWH
    return finished, finished & charged & (sessions["outcome"] == SERVED)


def service_metrics(sessions: Columns) -> Metrics:
    """For one site, a trip ends there: else a swamped site whose drivers move on would show full coverage."""
    arrivals = len(sessions["outcome"])
    if arrivals and sessions["site"][0] == sessions["site"][-1]:  # sessions are sorted by site
        sessions = sessions | {"last_attempt": np.ones(arrivals, bool)}
    count = np.bincount(sessions["outcome"], minlength=len(OUTCOMES))
    wait_minutes = sessions["wait_minutes"][~np.isnan(sessions["plug_in"])]
    charge_minutes = (sessions["charge_end"] - sessions["plug_in"])[sessions["outcome"] == SERVED]
    finished, covered = _finished_and_covered(sessions)
    # What a trip still wanted at its last site, plus what it got before, is what it set out for.
    earlier_kwh = sessions["delivered_kwh"][~sessions["last_attempt"]].sum()
    return {
        "arrivals": Value(arrivals),
        "served": Value(count[SERVED]),
        "blocking_rate": ratio(count[BLOCKED], arrivals),
        "loss_rate": ratio(np.count_nonzero(was_lost(sessions)), arrivals),
        "coverage": ratio(covered.sum(), finished.sum()),
        "mean_wait_minutes": ratio(wait_minutes.sum(), len(wait_minutes)),
        "p95_wait_minutes": Value(np.quantile(wait_minutes, 0.95)) if len(wait_minutes) else ratio(0, 0),
        "mean_charge_minutes": ratio(charge_minutes.sum(), len(charge_minutes)),
        "delivered_share": ratio(
            sessions["delivered_kwh"][finished].sum() + earlier_kwh,
            sessions["requested_kwh"][finished].sum() + earlier_kwh,
        ),
    }


def coverage_breakdown(sessions: Columns, labels: dict[str, list[str]]) -> Metrics:
    """Coverage by path, and by vehicle class where there are paths or several classes."""
    has_paths = len(labels["path"]) > 1  # the label of drivers on no path is ""
    if not has_paths and len(labels["vehicle_class"]) <= 1:
        return {}
    finished, covered = _finished_and_covered(sessions)
    metrics: Metrics = {}
    for word, column in (("path", "path"), ("class", "vehicle_class")):
        names = labels[column]
        charged_trips = np.bincount(sessions[column], covered, len(names))
        trips = np.bincount(sessions[column], finished, len(names))
        for code, name in enumerate(names):
            if name:
                metrics[f"coverage.{word}.{name}"] = ratio(charged_trips[code], trips[code])
    return metrics


def energy_metrics(energy: Columns, chargers: int, efficiency: np.ndarray) -> Metrics:
    """`energy` has a row for each site that counts, and `efficiency` is that of each one's chargers."""
    steps = energy["ev_kwh"].shape[1]
    output_kwh = energy["pv_kwh"] + energy["wind_kwh"]
    renewable_kwh = output_kwh.sum()
    # Export beyond a step's own output came from the battery.
    unused_kwh = np.minimum(energy["export_kwh"] + energy["curtailed_kwh"], output_kwh).sum()
    totals = ("import_kwh", "export_kwh", "curtailed_kwh", "battery_discharge_kwh", "unserved_load_kwh")
    return {name: Value(float(energy[name].sum())) for name in totals} | {
        "mean_queue_length": Value(energy["queue_mean"].sum() / steps),
        "utilisation": Value(energy["occupied_mean"].sum() / steps / chargers) if chargers else ratio(0, 0),
        "delivered_kwh": Value(energy["ev_kwh"].sum(axis=1) @ efficiency),
        "renewable_kwh": Value(renewable_kwh),
        "peak_import_kw": Value(energy["peak_import_kw"].sum(axis=0).max()),
        "self_consumption": ratio(renewable_kwh - unused_kwh, renewable_kwh),
    }
