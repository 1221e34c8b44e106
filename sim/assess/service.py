"""How drivers fared, and where the energy went."""

import numpy as np

from sim.assess.catalogue import Metrics, Value, ratio
from sim.engine.charging import CHARGED_SHARE
from sim.engine.logs import Columns
from sim.engine.visit import BLOCKED, GAVE_UP, SERVED, UNFINISHED


def _finished_and_covered(sessions: Columns) -> tuple[np.ndarray, np.ndarray]:
    finished = sessions["last_attempt"] & (sessions["outcome"] != UNFINISHED)
    charged = sessions["delivered_kwh"] >= CHARGED_SHARE * sessions["requested_kwh"] - 1e-9
    return finished, finished & charged & (sessions["outcome"] == SERVED)


def service_metrics(sessions: Columns) -> Metrics:
    """For one site, a trip ends there: else a swamped site whose drivers move on would show full coverage."""
    arrivals = len(sessions["outcome"])
    if arrivals and sessions["site"][0] == sessions["site"][-1]:  # sessions are sorted by site
        sessions = sessions | {"last_attempt": np.ones(arrivals, bool)}
    count = np.bincount(sessions["outcome"], minlength=4)
    waits = sessions["wait_minutes"][~np.isnan(sessions["plug_in"])]
    charges = (sessions["charge_end"] - sessions["plug_in"])[sessions["outcome"] == SERVED]
    finished, covered = _finished_and_covered(sessions)
    # What a trip still wanted at its last site, plus what it got before, is what it set out for.
    earlier_kwh = sessions["delivered_kwh"][~sessions["last_attempt"]].sum()
    return {
        "arrivals": Value(arrivals),
        "served": Value(count[SERVED]),
        "blocking_rate": ratio(count[BLOCKED], arrivals),
        "loss_rate": ratio(count[BLOCKED] + count[GAVE_UP], arrivals),
        "coverage": ratio(covered.sum(), finished.sum()),
        "mean_wait_minutes": ratio(waits.sum(), len(waits)),
        "p95_wait_minutes": Value(np.quantile(waits, 0.95)) if len(waits) else ratio(0, 0),
        "mean_charge_minutes": ratio(charges.sum(), len(charges)),
        "delivered_share": ratio(
            sessions["delivered_kwh"][finished].sum() + earlier_kwh,
            sessions["requested_kwh"][finished].sum() + earlier_kwh,
        ),
    }


def coverage_breakdown(sessions: Columns, labels: dict[str, list[str]]) -> Metrics:
    """Coverage by path, and by vehicle class where there are paths or several classes."""
    finished, covered = _finished_and_covered(sessions)
    metrics: Metrics = {}
    for word, column in (("path", "path"), ("class", "vehicle_class")):
        names = labels[column]
        if len(names) > 1 or len(labels["path"]) > 1:
            got, tried = (np.bincount(sessions[column], rows, len(names)) for rows in (covered, finished))
            metrics |= {f"coverage.{word}.{name}": ratio(got[n], tried[n]) for n, name in enumerate(names) if name}
    return metrics


def energy_metrics(energy: Columns, chargers: int, efficiency: np.ndarray) -> Metrics:
    """`energy` has a row for each site that counts, and `efficiency` is that of each one's chargers."""
    total = {name: float(values.sum()) for name, values in energy.items()}
    steps = energy["ev_kwh"].shape[1]
    renewable_kwh = energy["pv_kwh"] + energy["wind_kwh"]
    # Export beyond a step's own output came from the battery.
    unused_kwh = np.minimum(energy["export_kwh"] + energy["curtailed_kwh"], renewable_kwh).sum()
    totals = ("import_kwh", "export_kwh", "curtailed_kwh", "battery_discharge_kwh", "unserved_load_kwh")
    return {name: Value(total[name]) for name in totals} | {
        "mean_queue_length": Value(total["queue_mean"] / steps),
        "utilisation": Value(total["occupied_mean"] / steps / chargers) if chargers else ratio(0, 0),
        "delivered_kwh": Value(energy["ev_kwh"].sum(axis=1) @ efficiency),
        "renewable_kwh": Value(renewable_kwh.sum()),
        "peak_import_kw": Value(energy["peak_import_kw"].sum(axis=0).max()),
        "self_consumption": ratio(renewable_kwh.sum() - unused_kwh, renewable_kwh.sum()),
    }
