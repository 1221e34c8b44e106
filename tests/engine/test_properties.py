"""What must hold in any study, on seeded random ones that mix every feature."""

import random

import numpy as np
import pandas as pd
import pytest
from helpers import run_study
from random_studies import random_demand, random_site

STEP_HOURS = 0.25
TOLERANCE = 1e-5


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
