"""URDB bills by chargeplan and by NREL's PySAM, on made-up tariffs that each have one term."""

import datetime as dt
import json
from pathlib import Path
from typing import Any

import numpy as np

from sim.assess.months import simulated_months
from sim.assess.urdb_bill import bill_months
from sim.readers.tariffs.urdb import read_urdb
from sim.study.calendar import Calendar, Timeline
from tools.pages import table

_PEAK_FROM_16 = [[0] * 16 + [1] * 5 + [0] * 3] * 12
_ALWAYS_0 = [[0] * 24] * 12
_NET_BILLING = 2  # SAM's number for it
_FLAT = {"flatdemandstructure": [[{"rate": 8, "max": 200}, {"rate": 6}]], "flatdemandmonths": [0] * 12}
_SUMMER = [False] * 5 + [True] * 3 + [False] * 4


def _energy(*tiers: dict[str, Any]) -> dict[str, Any]:
    """These tiers off the peak, and twice their prices on it."""
    dearer = [tier | {key: 2 * tier[key] for key in ("rate", "sell") if key in tier} for tier in tiers]
    return {
        "energyratestructure": [list(tiers), dearer],
        "energyweekdayschedule": _PEAK_FROM_16,
        "energyweekendschedule": _ALWAYS_0,
        "fixedchargefirstmeter": 50,
        "fixedchargeunits": "$/month",
    }


def _tiers(unit: str, *limits: float) -> list[dict[str, Any]]:
    """Each tier is cheaper than the one before."""
    return [{"rate": 0.2 - 0.03 * n, "unit": unit, "max": limit} for n, limit in enumerate([*limits, 1e38])]


_PLAIN = _energy({"rate": 0.1})
_SELLING = _energy({"rate": 0.1, "sell": 0.04})
_BLOCKS_AND_STEPS = [
    {"rate": 0, "max": 100, "unit": "kWh/kW"},
    *_tiers("kWh", 3000, 20_000),
    {"rate": 0.07, "max": 150, "unit": "kWh/kW"},
    {"rate": 0.05, "unit": "kWh/kW"},
]
TERMS = {
    "Minimum a month": _PLAIN | {"mincharge": 3000, "minchargeunits": "$/month"},
    "Minimum a day": _PLAIN | {"mincharge": 400, "minchargeunits": "$/day"},
    "Minimum a year": _PLAIN | {"mincharge": 60_000, "minchargeunits": "$/year"},
    "Ratchet over 11 months": _PLAIN | _FLAT | {"lookbackpercent": 0.8, "lookbackrange": 11},
    "Ratchet over 3 months": _PLAIN | _FLAT | {"lookbackpercent": 0.9, "lookbackrange": 3},
    "Ratchet on summer": _PLAIN | _FLAT | {"lookbackpercent": 0.7, "lookbackmonths": _SUMMER},
    "Ratchet by month": _PLAIN | _FLAT | {"demandratchetpercentage": [0.5] * 6 + [0.75] * 6},
    "Daily tiers": _energy(*_tiers("kWh daily", 300, 900)),
    "Tiers in kWh/kW": _energy(*_tiers("kWh/kW", 50, 120)),
    "Tiers in kWh/kW daily": _energy(*_tiers("kWh/kW daily", 2, 4)),
    "Tiers in kWh/kW with a ratchet": _energy(*_tiers("kWh/kW", 50, 120)) | _FLAT | {"lookbackpercent": 0.8},
    "Steps in kWh inside blocks of kWh/kW": _energy(*_BLOCKS_AND_STEPS),
    "Sell rates": _SELLING,
    "Sell rates in tiers": _energy({"rate": 0.1, "sell": 0.04, "max": 3000}, {"rate": 0.12, "sell": 0.02}),
    "Sell rates and a minimum a month": _SELLING | {"mincharge": 1500, "minchargeunits": "$/month"},
}


def year_of_load() -> tuple[Timeline, np.ndarray]:
    """Quarter-hour kWh that reach the upper tiers. SAM's year begins on a Monday and has no summer time."""
    timeline = Timeline(Calendar(start=dt.date(2018, 1, 1), days=365))
    season = 1.05 - np.cos(2 * np.pi * timeline.day / 365)
    day = 1.2 - np.cos(2 * np.pi * (timeline.minute_of_day - 120) / 1440)
    return timeline, np.random.default_rng(1).gamma(4, 8, timeline.steps) * season * day * timeline.step_hours


def _for_pysam(entry: dict[str, Any]) -> dict[str, Any]:
    """The same tariff in the only form that PySAM takes: new keys, and the same demand tiers in every period."""
    entry = json.loads(json.dumps(entry))  # the converter changes the schedules, so no two may share a row
    if "fixedmonthlycharge" in entry:
        entry |= {"fixedchargefirstmeter": entry["fixedmonthlycharge"], "fixedchargeunits": "$/month"}
    periods = entry.get("demandratestructure", [])
    limits = sorted({tier.get("max", 1e38) for tiers in periods for tier in tiers})
    for tiers in periods:
        tiers[:] = [next(t for t in tiers if t.get("max", 1e38) >= limit) | {"max": limit} for limit in limits]
    return {key: value for key, value in entry.items() if not key.startswith("lookback")}


def _ratchet_for_pysam(entry: dict[str, Any], past_peaks_kw: list[float]) -> dict[str, Any]:
    """Set here, since PySAM's converter ignores `lookbackmonths` and bills less than the month's own peak."""
    flags = entry.get("lookbackmonths", [True] * 12)
    shares = entry.get("demandratchetpercentage") or [entry.get("lookbackpercent", 0) * flag for flag in flags]
    if not any(shares):
        return {}
    return {
        "ur_enable_billing_demand": 1,
        "ur_billing_demand_minimum": 0,
        "ur_billing_demand_lookback_period": entry.get("lookbackrange", 11),
        "ur_billing_demand_lookback_percentages": [[100 * share, 1] for share in shares],
        "ur_dc_billing_demand_periods": [[1, 1]],
        "ur_yearzero_usage_peaks": past_peaks_kw,
    }


def pysam_bill(entry: dict[str, Any], load_kw: np.ndarray, pv_kw: np.ndarray, past_kw: list[float]) -> np.ndarray:
    """Each month's energy less its exports, its demand charge, and its fixed and minimum charges, by Utilityrate5."""
    from PySAM import Utilityrate5
    from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates

    model = Utilityrate5.new()
    rates = URDBv8_to_ElectricityRates(_for_pysam(entry)) | _ratchet_for_pysam(entry, past_kw)
    if pv_kw.any():
        rates["ur_metering_option"] = _NET_BILLING
    model.ElectricityRates.assign(rates | {"rate_escalation": [0]})
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": pv_kw.tolist(), "degradation": [0]})
    model.Load.load = load_kw.tolist()
    model.execute()
    out = model.Outputs
    demand = np.add(out.year1_monthly_dc_fixed_with_system, out.year1_monthly_dc_tou_with_system)
    fixed = np.add(out.year1_monthly_fixed_with_system, out.year1_monthly_minimum_with_system)
    return np.array([out.year1_monthly_utility_bill_w_sys - demand - fixed, demand, fixed])


def both_bills(path: Path, has_past: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Ours and PySAM's. A tariff with sell rates meets 150 kW of PV. `has_past` gives the year after the first."""
    timeline, load_kwh = year_of_load()
    months = simulated_months(timeline.calendar)
    tariff, _ = read_urdb(str(path))
    sun = np.maximum(-np.cos(2 * np.pi * timeline.minute_of_day / 1440), 0)
    pv_kwh = 150 * sun * timeline.step_hours * tariff.buys_exports
    import_kwh = np.maximum(load_kwh - pv_kwh, 0)
    bill = bill_months(tariff, months, import_kwh, np.maximum(pv_kwh - load_kwh, 0), has_past)
    ours = np.array([bill.energy_cost - bill.export_revenue, bill.demand_charge, bill.fixed_charge])

    entry = json.loads(path.read_text("utf-8"))
    past_kw = (months.peaks_kw(import_kwh) * has_past).tolist()
    hours = timeline.step_hours
    return ours, pysam_bill(entry.get("items", [entry])[0], load_kwh / hours, pv_kwh / hours, past_kw)


def terms_table(scratch: Path) -> str:
    rows = []
    for name, entry in TERMS.items():
        (scratch / "tariff.json").write_text(json.dumps(entry))
        ours, theirs = (bill.sum() for bill in both_bills(scratch / "tariff.json"))
        rows.append((name, f"{ours:,.2f}", f"{theirs:,.2f}", f"{abs(ours / theirs - 1):.4%}"))
    return f"""The same load on made-up tariffs, with 150 kW of PV and net billing where exports are paid for. \
PySAM's ratchets are set directly, because its URDB converter ignores `lookbackmonths` and bills less than the \
month's own peak. PySAM spreads a daily minimum evenly over the months, and chargeplan counts each month's days.

{table(("Term", "chargeplan, USD", "PySAM, USD", "Difference"), rows)}"""
