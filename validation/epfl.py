"""Fitting and replaying a real station's log, and URDB bills against NREL's PySAM."""

import datetime as dt
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sim
from sim.fit.model import FitRequest, fit_log
from sim.fit.rates import days_of
from sim.readers.sessions.log import read_sessions
from tools.pages import ROOT, table
from validation.urdb import both_bills, terms_table, year_of_load

DATA = ROOT.parent / "shared/data"
LOG = DATA / "sessions/epfl.xlsx"
ZONE, STATION_KW = "Europe/Zurich", 172.5
OWN_STAYS = {"stay_minutes": "Stay (min)"}  # the log counts a stay's first and last minute; its times do not
REPLICATIONS = 20
MINUTE = pd.Timedelta(minutes=1)


def simulate(folder: Path, demand: list[dict[str, Any]], first: dt.date, last: dt.date, **keys: Any) -> pd.DataFrame:
    """The sessions of the station: two plugs on one supply, and room to wait, since all in the log were served."""
    study = {
        "name": "epfl",
        "calendar": {"start": str(first), "days": (last - first).days + 1, "timezone": ZONE, "step_minutes": 60},
        "sites": {"epfl": {"grid": {"import_kw": STATION_KW}}},
        "demand": demand,
        "plans": {"built": {"epfl": {"chargers": [{"count": 2, "kw": STATION_KW}], "waiting_spaces": 10}}},
        "campaign": {"replications": 1, "seed": 1},
    } | keys
    folder.mkdir(parents=True)
    (folder / "study.yaml").write_text(json.dumps(study))
    sim.run(folder / "study.yaml", folder / "run", workers=1)
    return pd.read_parquet(folder / "run/sessions")


def both_busy_minutes(start: pd.Series, end: pd.Series) -> float:
    times = pd.concat([start, end], ignore_index=True)
    order = times.argsort(kind="stable").to_numpy()
    cars = np.cumsum(np.repeat([1, -1], len(start))[order])
    return float(((times.iloc[order].diff() / MINUTE).to_numpy()[1:] * (cars[:-1] >= 2)).sum())


def figures(start: pd.Series, end: pd.Series, energy_kwh: pd.Series, days: int) -> list[float]:
    stay_minutes = ((end - start) / MINUTE).mean()
    return [len(start) / days, energy_kwh.sum() / days, stay_minutes, both_busy_minutes(start, end) / days / 14.4]


def logged_figures(log: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The four figures over the days with data, and their standard errors from resampling whole days."""
    by_day = np.array(
        [figures(day["arrival"], day["departure"], day["energy_kwh"], 1) for _, day in log.groupby(_dates(log))]
    )
    picks = by_day[np.random.default_rng(0).integers(len(by_day), size=(2000, len(by_day)))]
    means = picks.mean(axis=1)
    means[:, 2] = np.average(picks[..., 2], axis=1, weights=picks[..., 0])
    days = len(days_of(pd.DatetimeIndex(log["local_arrival"])).counts)
    return np.array(figures(log["arrival"], log["departure"], log["energy_kwh"], days)), means.std(axis=0)


def _dates(log: pd.DataFrame) -> pd.Series:
    return log["local_arrival"].dt.date


def halves() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The log, cut at the midnight before its middle session."""
    log, _ = read_sessions(FitRequest(file=str(LOG), columns=OWN_STAYS), ZONE)
    is_later = _dates(log) >= _dates(log).iloc[len(log) // 2]
    return log[~is_later], log[is_later]


def fitted_block(earlier: pd.DataFrame) -> dict[str, Any]:
    request = FitRequest(file=str(LOG), columns=OWN_STAYS, station_zone=ZONE, until=_dates(earlier).max())
    return fit_log(request).blocks[0]


def replayed_stays(folder: Path, later: pd.DataFrame, curve: Any, **keys: Any) -> np.ndarray:
    """Minutes at the plug of each later session, when drivers leave as soon as they have their energy."""
    demand = {"kind": "replay", "file": str(LOG), "keep_departures": False, "curve": curve}
    day_after = _dates(later).max() + dt.timedelta(days=1)
    sessions = simulate(folder, [demand], _dates(later).min(), day_after, **keys).sort_values("owner")
    if not np.allclose(sessions["requested_kwh"], later["energy_kwh"]):
        raise ValueError("the replayed sessions are not those of the log")
    return ((sessions["departure"] - sessions["plug_in"]) / MINUTE).to_numpy()


def replay_whole_log(folder: Path, **keys: Any) -> pd.DataFrame:
    """With its logged departures and no room to wait."""
    plans = {"built": {"epfl": {"chargers": [{"count": 2, "kw": STATION_KW}]}}}
    demand = [{"kind": "replay", "file": str(LOG)} | keys]
    return simulate(folder, demand, dt.date(2022, 4, 12), dt.date(2023, 7, 5), plans=plans)


def _prediction(scratch: Path, block: dict[str, Any], earlier: pd.DataFrame, later: pd.DataFrame) -> str:
    first, last = _dates(later).min(), _dates(later).max()
    campaign = {"replications": REPLICATIONS, "seed": 1}
    sessions = simulate(scratch / "fitted", [block], first, last, campaign=campaign).query("outcome == 'served'")
    runs = np.array(
        [
            figures(run["plug_in"], run["departure"], run["delivered_kwh"], (last - first).days + 1)
            for _, run in sessions.groupby("replication")
        ]
    )
    (before, before_error), (true, true_error) = logged_figures(earlier), logged_figures(later)
    predicted, margin = runs.mean(axis=0), 1.96 * np.hypot(before_error, true_error)
    names = ("Sessions a day", "Energy a day, kWh", "Mean stay, minutes", "Both plugs busy, % of the time")
    rows = [
        (name, f"{before[n]:.2f}", f"{predicted[n]:.2f}", f"{true[n]:.2f}", f"{predicted[n] / true[n] - 1:+.1%}",
         f"±{margin[n] / true[n]:.1%}", "yes" if abs(predicted[n] - true[n]) <= margin[n] else "**no**")
        for n, name in enumerate(names)
    ]  # fmt: skip
    header = ("", "Earlier half", "Predicted", "Later half", "Error", "Chance allows", "Within it")
    return f"""`chargeplan fit` saw only the {len(earlier):,} sessions before {first}. Its block was \
simulated for the period of the other {len(later):,}, {len(runs)} times. The log's figures are over its days with \
data. "Chance allows" is the 95% range of the difference between two halves of unchanged demand, from \
resampling days.

{table(header, rows)}

From the earlier half to the later, the station's own sessions a day changed by {true[0] / before[0] - 1:+.0%} \
and its energy a day by {true[1] / before[1] - 1:+.0%}. A plain fit carries the past forward. \
The model's own error is the gap between the first two columns: \
{", ".join(f"{gap:+.1%}" for gap in predicted / before - 1)}. The \
simulation has room to wait (assumed), and a stay is the time at the plug. The log holds plug-in times of drivers who \
were served, which two plugs have already spaced out; Poisson arrivals bunch more, and so fill both plugs more often."""


def _stays(scratch: Path, curve: Any, later: pd.DataFrame) -> str:
    true = later["stay_minutes"].to_numpy()
    cases = {
        "Fitted curve, two plugs sharing 172.5 kW": replayed_stays(scratch / "curve", later, curve),
        "Fitted curve, no shared limit": replayed_stays(scratch / "free", later, curve, sites={"epfl": {}}),
        "Constant power, two plugs sharing 172.5 kW": replayed_stays(scratch / "constant", later, None),
    }
    errors = [np.abs(stays - true).mean() for stays in cases.values()]
    rows = [
        (name, f"{stays.mean():.1f}", f"{error:.2f}", "yes" if error <= 5.5 else "no")
        for (name, stays), error in zip(cases.items(), errors, strict=True)
    ]
    return f"""The later half was replayed with each session's energy, top power, battery and state of charge, \
but not its departure. The true mean stay is {true.mean():.1f} minutes.

{table(("Replay", "Mean stay, minutes", "Mean absolute error, minutes", "At most 5.5"), rows)}"""


def _whole_log(scratch: Path, logged_kwh: float) -> str:
    rows = []
    for n, (name, keys) in enumerate({"The log's departure times": {}, "Its stays": {"columns": OWN_STAYS}}.items()):
        sessions = replay_whole_log(scratch / f"whole{n}", **keys)
        kwh = sessions["delivered_kwh"].sum()
        served, error = (sessions["outcome"] == "served").sum(), kwh / logged_kwh - 1
        rows.append((name, f"{served:,} of {len(sessions):,}", f"{kwh:,.1f}", f"{error:+.3%}", _holds(error)))
    return f"""The whole log, {logged_kwh:,.1f} kWh, replayed on two plugs that share 172.5 kW, with no room to \
wait. The log's stay column is one minute longer than its departure less its arrival.

{table(("Drivers leave by", "Served", "Delivered, kWh", "Error", "Within 0.1%"), rows)}"""


def _holds(error: float) -> str:
    return "yes" if abs(error) <= 0.001 else "**no**"


def _tariffs() -> str:
    rows = []
    for name, file in (("SCE GS-2 TOU B", "urdb_sce_gs2_tou_b.json"), ("Tiered (REopt)", "urdb_multi_tier.json")):
        ours, theirs = (np.r_[bill.sum(axis=1), bill.sum()] for bill in both_bills(DATA / "tariffs" / file))
        for part, own, other in zip(("energy", "demand", "fixed", "**total**"), ours, theirs, strict=True):
            error = own / other - 1
            rows.append((name, part, f"{own:,.2f}", f"{other:,.2f}", f"{abs(error):.4%}", _holds(error)))
    timeline, kwh = year_of_load()
    return f"""One made-up year of quarter-hour load ({kwh.sum():,.0f} kWh, peak \
{kwh.max() / timeline.step_hours:,.0f} kW), billed by chargeplan and by NREL's PySAM. PySAM wants the same demand \
tiers in every period, so for it a period with one tier is split in two at the same price.

{table(("Tariff", "Charge", "chargeplan, USD", "PySAM, USD", "Difference", "Within 0.1%"), rows)}"""


def section(scratch: Path) -> str:
    if not LOG.is_file():
        return ""
    earlier, later = halves()
    block = fitted_block(earlier)
    return f"""## A real station, and real tariffs

The log is from a DC station in Switzerland, published by EPFL's Distributed Electrical Systems Laboratory.

### Predicting the later half

{_prediction(scratch, block, earlier, later)}

### The charge curve

{_stays(scratch, block["curve"], later)}

### Replay on the station's own hardware

{_whole_log(scratch, earlier["energy_kwh"].sum() + later["energy_kwh"].sum())}

### URDB bills

{_tariffs()}

{terms_table(scratch)}
"""
