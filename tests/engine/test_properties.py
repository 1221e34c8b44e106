"""What must hold in any study, on seeded random ones that mix every feature."""

import random

import numpy as np
import pandas as pd
import pytest
from helpers import run_study

STEP_HOURS = 0.25
TOLERANCE = 1e-5


def random_site(pick):
    site = {
        "grid": {"import_kw": pick([0, 25, 80, 1000]), "export_kw": pick([0, 15, 1000])},
        "solar": {"latitude": 20, "longitude": 0, "clearness": 0.7},
        "wind": {"mean_speed_m_s": 7, "correlation": 0.8, "turbines": {"t": {"kw": 20}}},
        "load_kw": pick([0, 10, [pick([0, 10, 40]) for _ in range(24)]]),
        "charger_efficiency": pick([1, 0.9]),
        "battery": {"charge_efficiency": 0.9, "discharge_efficiency": 0.85, "soc_min": 0.1, "soc_max": 0.9},
        "dispatch": pick(["renewables-first", "day-ahead", "peak-shaving"]),
        "sharing": pick(["equal", "fifo", "least-laxity", "price", "pv"]),
        "forecast_error": {"pv": 0.3, "demand": 0.3},
        "tariff": {"buy": [{"price": 0.3}, {"price": pick([0.1, -0.1]), "end": "06:00"}], "sell": {"buy_plus": -0.05}},
        "outages": pick([None, {"mean_days_between": 0.2, "mean_repair_hours": 1}]),
    }
    site["battery"]["c_rate"] = pick([0.3, 2])
    design = {
        "chargers": [{"count": pick([1, 3]), "kw": 50}, {"count": pick([0, 2]), "kw": 11}],
        "waiting_spaces": pick([0, 1, 5]),
        "pv_kw": pick([0, 100]),
        "turbines": {"t": pick([0, 2])},
        "battery_kwh": pick([0, 10, 150]),
    }
    return site, design


def random_demand(pick, site):
    def sometimes(mean):
        return pick([None, mean, {"distribution": "exponential", "mean": mean}])

    return {
        "kind": "poisson", "site": site, "per_hour": pick([0.5, 4]), "battery_kwh": 50, "max_kw": pick([7, 100]),
        "soc_arrival": {"distribution": "uniform", "min": 0, "max": 1}, "curve": pick([None, [[0.6, 1], [1, 0.2]]]),
        "stay_minutes": sometimes(120), "patience_minutes": sometimes(15), "linger_minutes": sometimes(10),
        "owners": {"forgetful": 1, "cooperative": 1}, "min_power_share": pick([0, 0, 0.5]), "day_variation": 0.3,
    }  # fmt: skip


@pytest.mark.parametrize("seed", range(25))
def test_invariants(tmp_path, seed):
    pick = random.Random(seed).choice
    sites, designs = ({}, {})
    for name in "abc":
        sites[name], designs[name] = random_site(pick)
    demand = [random_demand(pick, name) for name in "aabc"]
    run = run_study(tmp_path, 1, days=3, sites=sites, demand=demand, plans={"p": designs}, campaign={"seed": seed})
    for name in sites:
        energy, sessions = run.table("energy", site=name), run.table("sessions", site=name)
        check_balance(energy, sessions, sites[name], designs[name])
        check_limits(energy, sites[name], designs[name])
        check_outcomes(sessions, designs[name])
    owners = run.table("sessions")["owner"]
    assert sorted(owners) == list(range(len(owners)))


def check_balance(e, sessions, site, design):
    supply = e.pv_kwh + e.wind_kwh - e.curtailed_kwh + e.import_kwh + e.battery_discharge_kwh
    assert np.allclose(supply, e.ev_kwh + e.site_load_kwh + e.battery_charge_kwh + e.export_kwh, atol=TOLERANCE)
    gain = np.diff(e.battery_stored_kwh, prepend=0.1 * design["battery_kwh"])
    assert np.allclose(gain, 0.9 * e.battery_charge_kwh - e.battery_discharge_kwh / 0.85, atol=TOLERANCE)
    assert sessions.delivered_kwh.sum() == pytest.approx(e.ev_kwh.sum() * site["charger_efficiency"], abs=1e-4)


def check_limits(e, site, design):
    size_kwh, groups = design["battery_kwh"], design["chargers"]
    for values, limit in (
        (-e.filter(regex="_kwh|_kw|_mean").to_numpy(), 0),
        (e.peak_import_kw, site["grid"]["import_kw"]),
        (e.import_kwh, e.peak_import_kw * STEP_HOURS),
        (e.export_kwh, site["grid"]["export_kw"] * STEP_HOURS),
        (e.curtailed_kwh, e.pv_kwh + e.wind_kwh),
        (e.battery_stored_kwh, 0.9 * size_kwh),
        (0.1 * size_kwh, e.battery_stored_kwh),
        (e.battery_charge_kwh + e.battery_discharge_kwh, site["battery"]["c_rate"] * size_kwh * STEP_HOURS),
        (e.ev_kwh * site["charger_efficiency"], sum(g["count"] * g["kw"] for g in groups) * STEP_HOURS),
        (e.occupied_mean, sum(g["count"] for g in groups)),
        (e.queue_mean, design["waiting_spaces"]),
        (e.unserved_load_kwh, np.maximum(np.max(site["load_kw"]) - site["grid"]["import_kw"], 0) * STEP_HOURS),
    ):
        assert np.all(values <= limit + TOLERANCE)


def check_outcomes(s, design):
    served, lost = s[s.outcome == "served"], s[s.outcome.isin(["blocked", "gave_up"])]
    assert len(served) + len(lost) + (s.outcome == "unfinished").sum() == len(s)
    assert (s.delivered_kwh <= s.requested_kwh + TOLERANCE).all()
    assert lost.plug_in.isna().all() and not lost.delivered_kwh.any()
    assert (served.arrival <= served.plug_in).all()
    assert (served.plug_in <= served.charge_end).all() and (served.charge_end <= served.unplug).all()
    assert not (served.unplug > served.departure).any()
    hours = (served.charge_end - served.plug_in) / pd.Timedelta(hours=1)
    assert (served.delivered_kwh <= 50 * hours + TOLERANCE).all()
    assert s.plug_in.dropna().is_monotonic_increasing
