"""Drivers on roads, in cases that can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from helpers import run_study, summary

CARS = {"kind": "road", "charging_share": 0.5, "energy_kwh": 25}  # half an hour at 50 kW
FARM = {"area_m2": 5000, "efficiency": 0.2, "solar": {"latitude": 45, "longitude": 0, "clearness": 1, "losses": 0}}


def chargers(count, kw=50, serves=None):
    return {"chargers": [{"count": count, "kw": kw, "serves": serves}]}


def minutes(times):
    return times.dt.total_seconds().to_numpy() / 60


@pytest.fixture(scope="module")
def three_sites(tmp_path_factory):
    """Four cars an hour meet one charger, a site with none, and one more charger."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sim.api.commands._write_report", lambda folder: None)
        return run_study(
            tmp_path_factory.mktemp("road"),
            replications=1,
            days=120,
            sites={"a": {}, "b": {}, "c": {}},
            paths={"north": {"sites": ["a", "b", "c"], "per_day": {"car": 192}, "drive_minutes": [7, 4]}},
            demand=[CARS],
            plans={"mine": {"a": chargers(1), "c": chargers(1)}},
        )


def test_a_driver_who_is_turned_away_arrives_at_the_next_site_after_the_drive(three_sites):
    sessions = three_sites.table("sessions")
    first, last = (sessions[sessions.site == site].set_index("owner") for site in "ac")
    assert set(sessions.site) == {"a", "c"}
    turned_away = first[first.outcome == "blocked"]
    assert set(last.index) <= set(turned_away.index) and len(turned_away) - len(last) < 5  # still on the road
    assert minutes(last.arrival - first.arrival[last.index]) == pytest.approx(11, abs=1e-5)


def test_a_trip_counts_once_and_is_lost_after_the_last_site(three_sites):
    sessions, means = three_sites.table("sessions"), summary(three_sites)["mean"]
    got_a_charger = sessions.groupby(["replication", "owner"]).plug_in.count() > 0
    assert means["coverage"] == pytest.approx(got_a_charger.mean(), abs=1e-12)
    assert means["coverage.path.north"] == means["coverage.class.car"] == means["coverage"]
    assert sessions.owner.nunique() == pytest.approx(96 * 120, rel=0.03)


def test_a_site_counts_the_drivers_that_it_sent_on_as_not_covered(three_sites):
    means = summary(three_sites, site="a")["mean"]
    assert means["coverage"] == pytest.approx(1 / (1 + 2), abs=0.015)
    assert means["delivered_share"] == pytest.approx(means["coverage"])


def test_chargers_along_a_path_lose_what_erlang_gives_for_one_pool(three_sites):
    assert summary(three_sites)["mean"]["coverage"] == pytest.approx(1 - 2 / (1 + 2 + 2), abs=0.015)


def test_each_class_uses_only_its_own_chargers_and_keeps_its_own_hours(tmp_path):
    mornings = {"weekday": [0] * 6 + [1] * 2 + [0] * 16, "weekend": [0] * 24}
    run = run_study(
        tmp_path,
        replications=1,
        days=7,
        sites={"a": {}, "b": {}},
        paths={
            "both": {"sites": ["a", "b"], "per_day": {"car": 40, "truck": 100}, "drive_minutes": 0},
            "short": {"sites": ["a"], "per_day": {"car": 40, "truck": 100}},
        },
        demand=[CARS, CARS | {"vehicle_class": "truck", "profile": mornings}],
        plans={"mine": {"a": chargers(40, serves="car"), "b": chargers(60, serves="truck")}},
    )
    sessions, means = run.table("sessions"), summary(run)["mean"]
    served, trucks = sessions[sessions.outcome == "served"], sessions[sessions.vehicle_class == "truck"]
    assert set(zip(served.site, served.vehicle_class, strict=True)) == {("a", "car"), ("b", "truck")}
    assert set(trucks.arrival.dt.hour) == {6, 7} and set(trucks.arrival.dt.day_of_week) == set(range(5))
    assert len(trucks) == pytest.approx(2 * 100 * 0.5 * 7, rel=0.12)  # per_day is the mean of all seven days
    assert means["coverage.class.car"] == means["coverage.path.both"] == 1
    assert means["coverage.class.truck"] == pytest.approx((trucks.path == "both").mean())


def test_a_site_on_a_farm_is_dark_at_night_unless_it_has_a_battery(tmp_path):
    run = run_study(
        tmp_path,
        replications=1,
        calendar={"start": "2019-03-18", "days": 4, "warmup_days": 1},
        farms={"field": FARM},
        sites={"a": {"farm": "field", "grid": {"import_kw": 0}}},
        paths={"north": {"sites": ["a"], "per_day": {"car": 200}}},
        demand=[CARS],
        plans={"bare": {"a": chargers(15)}, "stored": {"a": chargers(15) | {"battery_kwh": 3000}}},
    )
    sessions = run.table("sessions", plan="bare")
    hour = sessions.arrival.dt.hour
    assert set(sessions.outcome[(hour < 6) | (hour > 18)]) == {"blocked"}
    assert set(sessions.outcome[(hour > 8) & (hour < 15)]) == {"served"}
    assert 0.35 < summary(run, "bare")["mean"]["coverage"] < 0.5  # an equinox
    assert summary(run, "stored")["mean"]["coverage"] == 1


def test_cloud_takes_power_from_the_sites_that_share_a_farm(tmp_path):
    seasons = dict.fromkeys(("winter", "spring", "summer", "autumn"), (1,))
    solar = {"latitude": 45, "longitude": 0, "losses": 0, "clouds": {"cloudiness": [0.9], "seasons": seasons}}
    run = run_study(
        tmp_path,
        replications=1,
        farms={"clear": FARM, "dull": FARM | {"solar": solar}},
        site_defaults={"grid": {"import_kw": 0}},
        sites={"a": {"farm": "clear"}, "b": {"farm": "dull"}, "c": {"farm": "dull"}},
        paths={name: {"sites": [name], "per_day": {"car": 400}} for name in "abc"},
        demand=[CARS],
        plans={"mine": {"a": chargers(12), "b": chargers(9), "c": chargers(3)}},
    )
    energy = run.table("energy")
    pv, ev = (pd.pivot(energy, index="time", columns="site", values=name) for name in ("pv_kwh", "ev_kwh"))
    assert np.allclose(pv.b, pv.a * 0.1 * 0.75, rtol=1e-5) and np.allclose(pv.c, pv.a * 0.1 * 0.25, rtol=1e-5)
    assert (ev <= pv + 1e-4).all(axis=None) and 0 < ev.b.sum() < ev.a.sum() / 3
