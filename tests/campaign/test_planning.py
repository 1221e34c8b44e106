"""The plug-in interface: rounds, refusals, and what a planner may see."""

import random

import pytest
from by_hand import chargers
from helpers import run_study, summary, write_study
from pydantic import BaseModel

import sim

DEMAND = [{"kind": "poisson", "per_hour": 12, "energy_kwh": 25}]
KEYS = {"demand": DEMAND, "plans": {"mine": {"hub": chargers(3, 150)}}, "sites": {"hub": {"room": {"chargers": 9}}}}


def planner(propose, **more):
    return type("Custom", (sim.Planner,), {"name": "custom", "propose": propose} | more)


def proposal(count, site="hub", **more):
    return sim.Proposal(sim.Plan(sites={site: chargers(count, 150, **more)}))


def test_a_planner_sees_its_failure_and_proposes_again(tmp_path):
    seen = []

    def propose(self, problem):
        seen[:] = [past.verdict.targets["all", "blocking_rate"] for past in problem.history]
        return proposal(1 + 7 * len(seen))

    run = run_study(tmp_path, 8, [planner(propose)], days=3, targets={"blocking_rate": {"max": 0.05}}, **KEYS)
    assert seen == ["fail"]
    assert run.table("plans").set_index("plan")["chargers"].to_dict() == {"mine": 3, "custom@1": 1, "custom": 8}
    assert run.verdicts == {"mine": "fail", "custom": "pass"}


def test_rounds_are_bounded(tmp_path):
    stubborn = planner(lambda self, problem: proposal(1, waiting_spaces=len(problem.history)))
    run = run_study(tmp_path, 2, [stubborn], targets={"blocking_rate": {"max": 0}}, campaign={"rounds": 4}, **KEYS)
    assert run.plan("custom").sites["hub"].waiting_spaces == 3


def test_the_verdict_uses_other_seeds_than_evaluate(tmp_path):
    def propose(self, problem):
        plan = proposal(3).plan
        return sim.Proposal(plan, {"delivered_kwh": problem.evaluate(plan, 2)["delivered_kwh"].mean})

    run = run_study(tmp_path, 2, [planner(propose)], **KEYS)
    row = summary(run, "custom").loc["delivered_kwh"]
    assert row["predicted"] != row["mean"] == summary(run, "mine").loc["delivered_kwh", "mean"]


@pytest.mark.parametrize(("propose", "cause"), [
    (lambda *_: proposal(10), "10 is over the site's room.chargers of 9"),
    (lambda *_: proposal(2, site="hbu"), "unknown site; did you mean 'hub'"),
    (lambda *_: proposal(2, pv_kw=5), "PV needs `solar`"),
    (lambda *_: proposal(-1), "count: should be greater than or equal to 0"),
    (lambda *_: None, "must return a Proposal"),
    (lambda *_: 1 / 0, "ZeroDivisionError"),
    (lambda *_: exit(0), "SystemExit"),
])  # fmt: skip
def test_a_broken_planner_is_named_and_costs_no_other_result(tmp_path, propose, cause):
    run = run_study(tmp_path, 2, [planner(propose)], **KEYS)
    (failure,) = run.manifest["planner_failures"]
    assert "planner 'custom'" in failure["message"] and cause in failure["message"]
    assert list(run.verdicts) == ["mine"]


def test_a_proposal_over_its_budget_is_refused(tmp_path):
    class Options(BaseModel):
        budget: float

    keys = {"costs": {"charger": 10}, "planners": [{"name": "custom", "budget": 15}], "demand": DEMAND}
    with pytest.raises(sim.RunError, match="costs 20, over its budget of 15"):
        run_study(tmp_path, 2, [planner(lambda *_: proposal(2), Options=Options)], **keys)
    assert not (tmp_path / "run").exists()


def test_a_planner_cannot_change_what_the_verdict_sees(tmp_path):
    def propose(self, problem):
        problem.arrival_rates()[0][:] = 0
        problem.study.sites.clear()
        return proposal(3)

    assert summary(run_study(tmp_path, 2, [planner(propose)], **KEYS), "custom").loc["arrivals", "mean"] > 200


def test_check_planner(tmp_path):
    study = write_study(tmp_path, **KEYS)
    assert sim.check_planner(planner(lambda *_: proposal(3)), study)["blocking_rate"].mean == pytest.approx(
        0.21, abs=0.06
    )
    for propose, cause in (
        (lambda *_: proposal(3, battery_kwh=random.random()), "two different plans"),
        (lambda *_: sim.Proposal(proposal(3).plan, {"blocking": 0.1}), "did you mean 'blocking_rate'"),
        (lambda *_: proposal(10), "room.chargers"),
    ):
        with pytest.raises(sim.RunError, match=cause):
            sim.check_planner(planner(propose), study)


def test_a_sharing_policy_that_breaks_the_limit_is_stopped(tmp_path):
    class Greedy(sim.Sharing):
        name = "greedy"

        def share(self, cars, available_kw, now):
            return [car.want_kw for car in cars]

    sites = {"hub": {"grid": {"import_kw": 100}, "sharing": "greedy"}}
    with pytest.raises(sim.RunError, match="sharing policy 'greedy' gave 150 kW"):
        run_study(tmp_path, 2, [Greedy], **KEYS | {"sites": sites})
