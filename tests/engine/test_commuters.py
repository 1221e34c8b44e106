"""Commuters against hand calculations."""

import numpy as np
import pandas as pd
import pytest
from helpers import run_study, summary

import sim
from validation.feeder.fleets import keys


def run_fleet(folder, fleet, days=3, home=0, work=0, kw=10, **others):
    plan = {name: {"chargers": [{"count": count, "kw": kw}]} for name, count in (("home", home), ("work", work))}
    return run_study(folder, **keys(days, fleet, planners=[], plans={"own": plan}, **others))


def hours(times):
    return ((times - pd.Timestamp("2019-07-01", tz="UTC")) / pd.Timedelta(hours=1)).tolist()


FULL = {"plug_below_soc": 0.9}  # such owners start full, and plug in after every trip


def test_with_no_charger_the_charge_runs_down_to_zero_and_no_further(tmp_path):
    run = run_fleet(tmp_path, FULL | {"cars": 1, "daily_kwh": 24})
    trips = run.table("trips", replication=0)
    assert trips["soc_after"].tolist() == pytest.approx([0.7, 0.5, 0.3, 0.1, 0, 0])
    assert trips["stranded"].tolist() == [False] * 4 + [True] * 2
    assert summary(run).loc["stranded_rate", "mean"] == pytest.approx(2 / 6)


def test_a_forgetful_owner_blocks_the_charger_all_day(tmp_path):
    sessions = run_fleet(tmp_path, FULL | {"cars": 2, "daily_kwh": 20}, 1, work=1).table("sessions", replication=0)
    at_work = sessions[sessions["site"] == "work"].sort_values("delivered_kwh")
    assert at_work["outcome"].tolist() == ["blocked", "served"]
    assert hours(at_work.iloc[1][["plug_in", "charge_end", "unplug"]].astype("datetime64[us, UTC]")) == [9, 10, 16]


def test_a_cooperative_owner_hands_over_by_day_and_never_by_night(tmp_path):
    fleet = FULL | {"cars": 3, "daily_kwh": 20, "owners": "cooperative"}
    sessions = run_fleet(tmp_path, fleet, 2, home=1, work=1).table("sessions", replication=0)
    first_day = sessions[np.array(hours(sessions["arrival"])) < 24]
    at_work, at_home = (first_day[first_day["site"] == name].sort_values("plug_in") for name in ("work", "home"))
    assert hours(at_work["plug_in"]) == pytest.approx([9, 10, 11])
    assert at_home["outcome"].tolist() == ["served", "blocked", "blocked"]
    assert hours(at_home["unplug"])[0] == pytest.approx(24 + 8)


def test_owners_plug_in_only_when_low(tmp_path):
    run = run_fleet(tmp_path, {"cars": 5, "daily_kwh": 9.7, "plug_below_soc": 0.4}, 14, home=5)
    trips, sessions = run.table("trips", replication=0), run.table("sessions", replication=0)
    home_low = trips[(trips["site"] == "work") & (trips["soc_after"] < 0.4)]
    charged = sessions[sessions["site"] == "home"]
    assert len(charged) == len(home_low) > 5
    assert charged["requested_kwh"].sum() == pytest.approx(((0.9 - home_low["soc_after"]) * 60).sum())


def test_energy_is_conserved_from_day_to_day_and_days_off_have_no_trips(tmp_path):
    fleet = FULL | {"cars": 6, "day_variation": 0.2, "jitter_minutes": 30, "workdays": ["mon", "tue", "thu"]}
    sites = {"home": {"charger_efficiency": 0.8}, "work": {}}
    run = run_fleet(tmp_path, fleet, 7, home=6, sites=sites)
    trips = run.table("trips", replication=0)
    assert sorted(set(trips["start"].dt.day_of_week)) == [0, 1, 3]
    assert trips["trip_kwh"].nunique() == 6 * 3
    mornings = np.array(hours(trips[trips["site"] == "home"]["start"])) % 24
    assert 7.5 <= mornings.min() < 7.9 and 8.1 < mornings.max() <= 8.5
    assert run.table("energy", replication=0)["ev_kwh"].sum() * 0.8 == pytest.approx(trips["trip_kwh"].sum())


def test_commutes_follow_the_local_clock_through_a_clock_change(tmp_path):
    calendar = {"start": "2019-03-30", "days": 3, "timezone": "Europe/Paris"}
    trips = run_fleet(tmp_path, {"cars": 1}, calendar=calendar).table("trips", replication=0)
    assert trips["start"].dt.tz_convert("Europe/Paris").dt.hour.tolist() == [8, 16] * 3


class AllDay(sim.Planner):
    name = "all-day"

    def propose(self, problem):
        booking = {"car": 0, "day": 0, "place": "work", "plug_minute": 540, "unplug_minute": 960, "kw": [1.0] * 7}
        schedule = {"days": 1, "step_minutes": 60, "soc_start": [0.5], "bookings": [booking]}
        return sim.Proposal(sim.Plan(sites={"work": {"chargers": [{"count": 1, "kw": 2}]}}, schedule=schedule))


def test_a_schedule_is_followed_as_far_as_the_day_allows(tmp_path):
    study = keys(10, {"cars": 1, "daily_kwh": 7, "jitter_minutes": 45}, planners=["all-day"])
    sessions = run_study(tmp_path, plugins=[AllDay], **study).table("sessions", replication=0)
    arrive, leave = (np.array(hours(sessions[column])) % 24 for column in ("arrival", "departure"))
    expected_kwh = np.minimum(leave, 16) - np.maximum(arrive, 9)
    assert expected_kwh.min() < 6.8
    assert sessions["delivered_kwh"].tolist() == pytest.approx(expected_kwh, abs=1e-5)


def test_a_commuter_follows_the_charge_curve(tmp_path):
    """It reaches work at 40%: 6 kWh to 50% at 10 kW, and then 24 kWh at a quarter of its 20 kW."""
    fleet = FULL | {"cars": 1, "daily_kwh": 60, "max_kw": 20, "curve": [[0.5, 1], [0.5, 0.25]]}
    sessions = run_fleet(tmp_path, fleet, 1, work=1).table("sessions", replication=0, site="work")
    assert hours(sessions["charge_end"]) == pytest.approx([9 + 6 / 10 + 24 / 5])
