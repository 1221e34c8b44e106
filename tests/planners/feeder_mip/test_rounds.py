"""Schedules in the simulation, and the margins that later rounds add."""

import json

import numpy as np
import pytest
from helpers import run_study, summary

import sim
from validation.feeder.fleets import SUN, keys, problem_of
from validation.feeder.paper_model import Paper


def notes(run):
    """Those of the last round."""
    entries = json.loads((run.path / "plans.json").read_text())
    return next(entry["notes"] for entry in entries if entry["name"] == "feeder-mip")


@pytest.mark.parametrize("owners", ["forgetful", "cooperative", {"forgetful": 1, "cooperative": 1}])
def test_on_usual_days_the_simulation_draws_what_was_scheduled(tmp_path, owners):
    fleet = {"cars": 12, "owners": owners, "habit_minutes": 100, "drive_minutes": 20}
    fleet |= {"daily_kwh": {"distribution": "uniform", "min": 5, "max": 25}}
    fleet |= {"homes": {"home": 2, "work": 1}, "workplaces": {"home": 1, "work": 2}}  # day and night cars share sites
    sites = {"home": {"charger_efficiency": 0.9}, "work": {"charger_efficiency": 0.8}}
    study = keys(3, fleet, {"charger_kw": 3.7, "gap": 0.3}, sites=sites)
    run = run_study(tmp_path, **study)
    energy = run.table("energy", replication=0)
    drawn_kwh = np.array([energy[energy["site"] == name]["ev_kwh"] for name in sites])
    assert drawn_kwh == pytest.approx(Paper(problem_of(study)).import_kw(run.plan("feeder-mip")), abs=1e-4)
    assert summary(run).loc[["stranded_rate", "loss_rate"], "mean"].tolist() == [0, 0]


def test_stranded_owners_get_margin_where_they_were_stranded(tmp_path):
    # A schedule that only just covers the usual day cannot make up for long ones.
    fleet = {"cars": 20, "day_variation": 0.25, "battery_kwh": 40}
    study = keys(3, fleet, {"charger_kw": 3, "margin": 0.15, "gap": 0.2}, targets={"stranded_rate": {"max": 0.005}})
    study["calendar"]["days"] = 20
    run = run_study(tmp_path, replications=4, **study)
    assert summary(run, "feeder-mip@1").empty  # earlier rounds are kept, but not judged
    assert "Round 2 added 15% of energy" in notes(run)[0]
    booked_kwh = [sum(sum(b.kw) for b in run.plan(name).schedule.bookings) for name in ("feeder-mip@1", "feeder-mip")]
    assert booked_kwh == pytest.approx([20 * 3 * 16, 20 * 3 * 16 * 1.15])
    assert summary(run).loc["stranded_rate", "mean"] <= 0.005


def test_a_node_that_clouds_overload_gets_margin_and_the_others_do_not(tmp_path):
    nodes = {"home": {"kv": 20, "limit_kva": 20}, "work": {"kv": 20, "limit_kva": 20, "pv_kw": 15}}
    line = {"from_node": "home", "to_node": "work", "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.1, "max_a": 400}
    network = {"nodes": nodes, "lines": {"line": line}, "sources": {"home": 1}, "solar": SUN | {"clearness": 0.7}}
    sites = {name: {"node": name} for name in nodes}
    study = keys(1, {"cars": 16}, {"k": 100, "charger_kw": 4, "gap": 0.05}, sites=sites, network=network)
    study |= {"targets": {"violation_hours": {"max": 0}}}
    once = run_study(tmp_path / "once", replications=12, **study, campaign={"rounds": 1})
    again = run_study(tmp_path / "again", replications=12, **study, campaign={"rounds": 4})
    assert notes(again)[0] == "Round 2 tightened the grid limits at work."
    hours = [summary(run).loc["violation_hours", "mean"] for run in (once, again)]
    assert hours[1] < hours[0] / 2


def test_both_ways_of_deciding_are_judged_on_the_same_chargers(tmp_path):
    run = run_study(tmp_path, **keys(fleet={"decide": "both"}))
    scheduled = run.plan("feeder-mip")
    alone = run.plan("feeder-mip+self")
    assert scheduled.sites == alone.sites
    assert scheduled.schedule and not alone.schedule
    assert set(run.table("summary")["plan"]) == {"feeder-mip", "feeder-mip+self"}


class Considerate(sim.Behaviour):
    """A cooperative owner under another name."""

    name = "considerate"
    holds_charger = False
    replugs = True

    def hold_minutes(self, parked_minutes):
        return 0.0


class Impatient(Considerate):
    """Does not come back for a turn, so cannot be booked for part of a stay."""

    name = "impatient"
    replugs = False


@pytest.mark.parametrize(
    ("behaviour", "chargers", "expected_notes"),
    [(Considerate, 1, []), (Impatient, 3, ["Owners who are impatient are planned for as forgetful."])],
)
def test_a_plug_in_behaviour_is_planned_for_by_its_traits(tmp_path, behaviour, chargers, expected_notes):
    # Each car needs 2 of the 7 hours at work, and has a battery too small to skip a day.
    fleet = {"cars": 3, "daily_kwh": 4, "battery_kwh": 6, "owners": behaviour.name}
    sites = {"home": {"room": {"chargers": 0}}, "work": {}}
    run = run_study(tmp_path, plugins=[behaviour], **keys(fleet=fleet, sites=sites))
    assert run.plan("feeder-mip").sites["work"].charger_count == chargers
    assert notes(run) == expected_notes
    assert summary(run).loc["stranded_rate", "mean"] == 0
