"""Refinement as a step of a run: who gets it, what it may see, and how much work it does."""

import numpy as np
import pytest
from by_hand import chargers
from given_plans import entry_of, logged, refine, refined_design
from helpers import run_study, write_study
from pydantic import BaseModel
from scipy import stats

import sim
from sim.assess.intervals import estimate
from sim.campaign.margin import margin_sds
from sim.campaign.refine import simulations
from sim.campaign.refine.bounds import Bound
from sim.draws.inputs import prepare
from sim.draws.streams import Purpose

DEMAND = [{"kind": "poisson", "per_hour": 6, "energy_kwh": 25}]
BUSY = {
    "days": 3,
    "sites": {"hub": {"tariff": {"buy": 0.2, "charging_fee": 0.3, "demand_charge_per_kw_month": 20}}},
    "demand": DEMAND,
    "costs": {"charger": 30_000, "waiting_space": 5000},
    "targets": {"loss_rate": {"max": 0.05}},
    "replications": 8,
}


def test_the_plan_does_not_depend_on_threads_and_owes_nothing_to_the_verdicts_seeds(tmp_path, monkeypatch):
    purposes = set()
    real_future = simulations.Future
    monkeypatch.setattr(simulations, "Future", lambda *given: purposes.add(given[1]) or real_future(*given))
    campaign = {"refinement_work": 0.1, "training_replications": 2}
    runs = []
    for least_work in (0, np.inf):
        monkeypatch.setattr(simulations, "_WORTH_A_THREAD", least_work)
        runs.append(
            refine(tmp_path / str(least_work), chargers(9, 50), {"charger_kw": [50]}, campaign=campaign, **BUSY)
        )
    assert runs[0].plan("given") == runs[1].plan("given") != runs[0].plan("given@1")
    assert entry_of(runs[0])["refinement"] == entry_of(runs[1])["refinement"]
    assert purposes == {Purpose.TRAINING}


def test_a_plug_in_sends_it_to_the_engine(tmp_path):
    class Lingers(sim.Behaviour):
        name = "lingers"

        def hold_minutes(self, parked_minutes):
            return min(parked_minutes, 45)

    demand = logged(tmp_path, [(0, 25, 100), (60, 25, 100), (200, 25, 100)], owners="lingers")
    keys = {"costs": {"charger": 1000}, "targets": {"delivered_share": {"min": 0.99}}, "plugins": [Lingers]}
    sites = {"hub": {"room": {"waiting_spaces": 0}}}
    run = refine(tmp_path, chargers(1, 50), {"charger_kw": [50]}, demand=demand, sites=sites, **keys)
    assert refined_design(run).charger_count == 2  # the first car keeps its charger until minute 75
    assert entry_of(run)["refinement"]["engine"] == "simpy"
    assert "does not support the plug-in `lingers`" in " ".join(entry_of(run)["notes"])


def test_it_keeps_near_the_work_that_it_is_allowed(tmp_path):
    campaign = {"refinement_work": 0.08, "training_replications": 2}
    record = entry_of(refine(tmp_path, chargers(12, 50), campaign=campaign, **BUSY))["refinement"]
    assert record["ran_out_of_work"]
    assert record["work_share"] < 1.5
    assert record["npv_gain"][1] > 0


def test_a_target_out_of_reach_gives_the_nearest_plan_and_says_so(tmp_path):
    sites = {"hub": {"room": {"chargers": 2, "waiting_spaces": 0}}}
    keys = {"demand": logged(tmp_path, [(minute, 25, None) for minute in range(4)]), "costs": {"charger": 1}}
    run = refine(tmp_path, chargers(1, 50), sites=sites, targets={"delivered_share": {"min": 0.9}}, **keys)
    assert run.verdicts == {"given": "fail"}
    assert "the nearest: delivered_share is 50.0% (target: at least 90.0%). It is at the limit of room" in " ".join(
        entry_of(run)["notes"]
    )


def test_refine_must_be_true_or_false(tmp_path):
    with pytest.raises(sim.InputError, match=r"line \d+: planners.0.refine: expected true or false"):
        run_study(tmp_path, demand=DEMAND, planners=[{"name": "rule-of-thumb", "refine": "much"}])


def test_a_planner_with_its_own_option_of_that_name_keeps_it(tmp_path):
    class Own(sim.Planner):
        name = "own"

        class Options(BaseModel):
            refine: bool

        def propose(self, problem):
            return sim.Proposal(sim.Plan(sites={"hub": chargers(20 if self.options.refine else 1, 50)}))

    run = run_study(tmp_path, 1, [Own], demand=DEMAND, planners=[{"name": "own", "refine": True}], costs={"charger": 1})
    assert run.plan("own").sites["hub"].charger_count == 20
    assert entry_of(run)["refinement"] is None


@pytest.mark.parametrize(("training", "verdict"), [(6, 30), (40, 10), (16, 3)])
def test_the_margin_lets_97_verdicts_in_100_pass(tmp_path, training, verdict):
    keys = {"demand": DEMAND, "targets": BUSY["targets"], "campaign": {"replications": verdict}}
    study = sim.load_study(write_study(tmp_path, **keys))
    rng = np.random.default_rng(1)
    seen = rng.standard_normal((40_000, training))
    fresh = rng.standard_normal((40_000, verdict))
    target = seen.mean(axis=1) + margin_sds(study, training, training) * seen.std(axis=1, ddof=1)
    high = fresh.mean(axis=1) + stats.t.ppf(0.975, verdict - 1) * fresh.std(axis=1, ddof=1) / np.sqrt(verdict)
    assert (high <= target).mean() == pytest.approx(0.97, abs=0.008)


def test_the_margin_on_a_rate_of_bunched_losses_passes_19_times_in_20_and_not_always(tmp_path):
    keys = {"demand": DEMAND, "targets": BUSY["targets"], "campaign": {"replications": 10}}
    inputs = prepare(sim.load_study(write_study(tmp_path, **keys)))
    bound = Bound("all", "loss_rate", 1, 0.05, "")
    rng = np.random.default_rng(2)
    passes = []
    for _ in range(1500):
        rates = rng.negative_binomial(5, 0.2, 40) / 1000  # 20 in 1,000 on average, with five times a Poisson's variance
        limit = bound.unlucky_end(inputs, rates[:30], np.full(30, 1000.0), 30)
        error = rates[30:].std(ddof=1) / np.sqrt(10)
        passes.append(estimate("loss_rate", rates[30:].mean(), error, 10_000, 10, 0.95).high <= limit)
    assert 0.95 < np.mean(passes) < 0.995


def test_it_says_when_the_verdict_has_too_few_drivers_to_pass(tmp_path):
    """Five drivers with no loss leave room for a true rate of over half."""
    demand = logged(tmp_path, [(minute, 25, None) for minute in range(5)])
    keys = {"sites": {"hub": {"room": {"waiting_spaces": 0}}}, "targets": {"loss_rate": {"max": 0.1}}}
    run = refine(tmp_path, chargers(9, 50), {"charger_kw": [50]}, demand=demand, costs={"charger": 1}, **keys)
    assert refined_design(run).charger_count == 5
    assert run.verdicts == {"given": "undecided"}
    assert not entry_of(run)["refinement"]["is_safe"]
    assert "No plan can pass on loss_rate" in " ".join(entry_of(run)["notes"])


def test_with_no_target_a_road_keeps_the_trips_of_each_class(tmp_path):
    """The trucks are few, and their charger is the dearest part of the plan."""
    road = {"kind": "road", "energy_kwh": 25, "charging_share": 1}
    keys = {
        "paths": {"A1": {"sites": ["hub"], "per_day": {"car": 200, "truck": 2}}},
        "demand": [road | {"vehicle_class": "car"}, road | {"vehicle_class": "truck"}],
        "costs": {"charger": {"car": 1000, "truck": 9000}},
        "campaign": {"refinement_work": 0.2, "training_replications": 2},
    }
    groups = [{"count": 12, "kw": 150, "serves": "car"}, {"count": 1, "kw": 350, "serves": "truck"}]
    run = refine(tmp_path, {"chargers": groups}, **keys)
    counts = {group.serves: group.count for group in refined_design(run).chargers}
    assert counts["truck"] == 1
    assert counts["car"] < 12
    coverage = next(figure for figure in entry_of(run)["refinement"]["figures"] if figure["metric"] == "coverage")
    assert coverage["refined"] >= 0.99 * coverage["proposed"]
