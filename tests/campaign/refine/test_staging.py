"""What to build now and what later, against brute force on Erlang's formula."""

import itertools

import pytest
from by_hand import chargers, erlang_b
from given_plans import refine, refined_design
from helpers import run_study, summary, write_study

import sim
from sim.campaign.checks import check_study
from sim.campaign.plugins import Plugins

ERLANGS = (1, 1.8, 3, 4.7)
MOST_BLOCKED = 0.042
RATE = 0.15
CHARGER, PER_KW = 10_000, 100


def study(return_visit, lead_time_years=0):
    costs = {"charger": CHARGER, "connection_per_kw": PER_KW, "return_visit": return_visit}
    return {
        "days": 14,
        "sites": {
            "hub": {"room": {"waiting_spaces": 0}, "grid": {"lead_time_years": lead_time_years}, "sharing": "equal"}
        },
        "demand": [{"kind": "poisson", "per_hour": 2, "energy_kwh": 25, "growth": list(ERLANGS)}],
        "costs": costs | {"years": len(ERLANGS), "discount_rate": RATE},
        "targets": {"blocking_rate": {"max": MOST_BLOCKED}},
    }


def cheapest(return_visit, lead_time_years):
    """Of all ways to have 1 to 12 chargers in each year, each with its 50 kW of connection."""

    def cost(counts):
        total = counts[0] * (CHARGER + 50 * PER_KW)
        for waited, (before, after) in enumerate(itertools.pairwise(counts), 1):
            if after > before and waited < lead_time_years:
                return float("inf")
            total += ((after - before) * CHARGER + (after > before) * return_visit) / (1 + RATE) ** waited
            total += (after - before) * 50 * PER_KW / (1 + RATE) ** (waited - lead_time_years)
        return total

    def is_enough(counts):
        return all(erlang_b(count, load) < MOST_BLOCKED for count, load in zip(counts, ERLANGS, strict=True))

    best = min(filter(is_enough, itertools.combinations_with_replacement(range(1, 13), len(ERLANGS))), key=cost)
    return list(best), cost(best)


def counts_of(design):
    return [design.in_year(year).charger_count for year in range(1, len(ERLANGS) + 1)]


def staging(design):
    class Staging(sim.Planner):
        name = "staging"

        def propose(self, problem):
            assert (problem.year, problem.study.demand[0].scale) == (4, ERLANGS[-1])
            assert problem.in_year(2).expected_visits == pytest.approx(2 * 24 * 14 * ERLANGS[1])
            return sim.Proposal(problem.in_stages(sim.Plan(sites={"hub": design})))

    return Staging


@pytest.mark.parametrize(
    ("return_visit", "lead_time_years", "stages"), [(0, 0, 4), (6000, 0, 2), (0, 2, 3), (40_000, 0, 1)]
)
def test_the_timing_is_that_of_brute_force(tmp_path, return_visit, lead_time_years, stages):
    counts, cost = cheapest(return_visit, lead_time_years)
    assert len(set(counts)) == stages
    keys = study(return_visit, lead_time_years) | {"planners": ["staging"], "campaign": {"refinement_work": 0.2}}
    planner = staging(chargers(9, 50, import_kw=450))
    checked = check_study(sim.load_study(write_study(tmp_path, **keys)), Plugins([planner]))
    problem = sim.Problem(checked.inputs, None, (), checked.rules)
    plan = planner().propose(problem).plan
    assert counts_of(plan.sites["hub"]) == counts
    assert problem.estimate(plan, 2)["npv"].mean == pytest.approx(-cost)


def test_station_mip_stages_its_plan_and_sets_it_beside_building_at_once(tmp_path):
    counts, cost = cheapest(6000, 0)
    planners = [{"name": "station-mip", "charger_kw": 50, "min_power_share": 1, "refine": False}]
    campaign = {"engine": "compiled", "logs": "none", "refinement_work": 0.2, "training_replications": 2, "rounds": 1}
    run = run_study(tmp_path, 12, planners=planners, campaign=campaign, **study(6000))
    assert counts_of(run.plan("station-mip").sites["hub"]) == counts
    assert summary(run, "station-mip")["mean"]["npv"] == pytest.approx(-cost)
    assert run.verdicts == {"station-mip": "pass", "station-mip+year-1": "fail", "station-mip+last-year": "pass"}
    assert run.recommended == "station-mip"


def test_refinement_stages_any_planners_proposal(tmp_path):
    counts, _ = cheapest(6000, 0)
    keys = study(6000) | {"campaign": {"refinement_work": 0.05}}
    keys["sites"]["hub"]["required"] = {"kw_each": 50}
    run = refine(tmp_path, chargers(12, 50), {"charger_kw": [50]}, replications=12, **keys)
    assert counts_of(refined_design(run)) == counts
    assert run.verdicts["given"] == "pass"


def test_a_budget_that_has_no_room_for_a_return_visit_builds_at_once(tmp_path):
    counts, _ = cheapest(6000, 0)
    assert len(set(counts)) > 1
    keys = study(6000) | {"campaign": {"refinement_work": 0.05}}
    keys["sites"]["hub"]["required"] = {"kw_each": 50}
    options = {"charger_kw": [50], "budget": counts[-1] * (CHARGER + 50 * PER_KW) + 5000}
    run = refine(tmp_path, chargers(12, 50), options, replications=12, **keys)
    assert counts_of(refined_design(run)) == [counts[-1]] * len(counts)
    assert run.recommended == "given"


@pytest.mark.parametrize(("aim", "expected"), [("mean", 2), ("worst-tenth", 1)])
def test_a_planner_can_aim_at_the_worst_tenth(tmp_path, aim, expected):
    """A second charger serves 0.3 Erlang more: 131,400 kWh a year, for 30,000. That pays above a fee of 0.228."""
    assert (erlang_b(1, 1) - erlang_b(2, 1)) * 50 * 8760 == pytest.approx(131_400)
    keys = {
        "days": 7,
        "sites": {
            "hub": {"room": {"waiting_spaces": 0}, "tariff": {"buy": 0, "charging_fee": 0.3}, "sharing": "equal"}
        },
        "demand": [{"kind": "poisson", "per_hour": 2, "energy_kwh": 25}],
        "costs": {"charger": 30_000, "years": 1, "discount_rate": 0},
        "uncertain": {"sites.hub.tariff.charging_fee": {"distribution": "uniform", "min": 0.1, "max": 0.5}},
    }
    run = refine(tmp_path, chargers(3, 50), {"charger_kw": [50], "aim": aim}, **keys)
    assert refined_design(run).charger_count == expected


def test_an_aim_that_nothing_would_follow_is_refused(tmp_path):
    with pytest.raises(sim.InputError, match=r"planners.0.aim: .*needs `costs` and `uncertain`"):
        refine(tmp_path, chargers(3, 50), {"aim": "worst-tenth"}, **study(0))
