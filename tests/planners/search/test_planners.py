import itertools
import json
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import run_study, summary, write_study

import sim
from planners.search import Genetic, Swarm, stages
from planners.search.judge import Judge, margin_sds, period_sd
from planners.search.operators import PaperCrossover, PaperMutation
from planners.search.options import SearchOptions
from planners.search.space import Space
from sim.draws.inputs import prepare

TARIFF = {"buy": 0.2, "charging_fee": 0.3}
SITE = {"tariff": TARIFF, "room": {"chargers": 12}}
DEMAND = {"kind": "poisson", "per_hour": 6, "energy_kwh": 25}
COSTS = {"charger": 40_000, "charger_per_kw": 400, "years": 10, "discount_rate": 0}
SMALL = {"name": "genetic", "population": 8, "generations": 3}
AT_50_KW = SMALL | {"min_charger_kw": 50, "max_charger_kw": 50}


def plan_study(folder, planner, site=None, block=None, replications=2, **keys):
    defaults = {"days": 7, "sites": {"hub": SITE | (site or {})}, "demand": [DEMAND | (block or {})], "costs": COSTS}
    return run_study(folder, replications, **defaults | {"planners": [planner]} | keys)


def problem_of(folder, site=None, block=None, history=(), **keys):
    defaults = {"days": 3, "sites": {"hub": SITE | (site or {})}, "demand": [DEMAND | (block or {})], "costs": COSTS}
    return sim.Problem(prepare(sim.load_study(write_study(folder, **defaults | keys))), None, history)


def last_plan(run):
    return json.loads((run.path / "plans.json").read_text())[-1]


def notes(run):
    return " ".join(last_plan(run)["notes"])


def erlang_b(chargers, load):
    blocked = 1.0
    for n in range(1, chargers + 1):
        blocked = load * blocked / (n + load * blocked)
    return blocked


def erlang_npv(chargers, kw):
    sold_kwh = 6 * 25 * 8760 * (1 - erlang_b(chargers, 6 * 25 / kw))
    return 10 * 0.1 * sold_kwh - chargers * (40_000 + 400 * kw)


@pytest.mark.parametrize("planner", [{"name": "genetic"}, {"name": "swarm"}, {"name": "genetic", "operators": "paper"}])
def test_it_finds_the_optimum_of_erlangs_formula(tmp_path, planner):
    run = plan_study(tmp_path, planner | {"population": 12, "generations": 5}, days=28)
    (group,) = run.plan(planner["name"]).sites["hub"].chargers
    best = max(itertools.starmap(erlang_npv, itertools.product(range(1, 13), range(22, 351))))
    assert erlang_npv(group.count, group.kw) > 0.99 * best
    assert not notes(run)


def test_a_binding_target_passes_on_fresh_periods_and_the_same_seed_gives_the_same_plan(tmp_path):
    keys = {"targets": {"blocking_rate": {"max": 0.02}}, "replications": 12}
    first, second = (plan_study(tmp_path / name, SMALL, **keys) for name in "ab")
    (group,) = first.plan("genetic").sites["hub"].chargers
    assert first.verdicts == {"genetic": "pass"}
    assert 0.005 < erlang_b(group.count, 6 * 25 / group.kw) < 0.02
    assert first.plan("genetic") == second.plan("genetic")


def test_the_margin_lets_39_verdicts_in_40_pass():
    rng = np.random.default_rng(1)
    training, fresh = rng.standard_normal((20_000, 6)), rng.standard_normal((20_000, 30))
    target = training.mean(axis=1) + margin_sds(6, 30) * training.std(axis=1, ddof=1)
    passes = fresh.mean(axis=1) + 2.045 * fresh.std(axis=1, ddof=1) / np.sqrt(30) <= target
    assert passes.mean() == pytest.approx(0.975, abs=0.005)


def test_it_spends_a_tight_budget_and_keeps_what_stands(tmp_path):
    site = {"existing": [{"count": 1, "kw": 22}]}
    run = plan_study(tmp_path, SMALL | {"budget": 150_000}, site)
    assert 145_000 < summary(run).loc["capex", "mean"] <= 150_000
    assert run.plan("genetic").sites["hub"].chargers[0].kw == 22


def test_the_connection_is_contracted_both_ways_within_the_sites_limits(tmp_path):
    site = {"grid": {"import_kw": 900, "export_kw": 30}, "tariff": TARIFF | {"contracted_per_kw_month": 1}}
    design = plan_study(tmp_path, AT_50_KW, site).plan("genetic").sites["hub"]
    assert 150 < design.import_kw <= design.total_charger_kw + 5
    assert design.export_kw == 30


def test_it_says_when_a_default_range_decides(tmp_path):
    run = plan_study(tmp_path, SMALL, costs={"charger": 40_000})
    assert "set max_charger_kw" in notes(run)


@pytest.mark.parametrize(
    ("options", "keys", "cause"),
    [
        ({"budget": 1000}, {}, "budget: .* smallest design costs 60,000"),
        ({"budget": 125_000}, {"targets": {"loss_rate": {"max": 0.01}}}, "budget: .* nearest has loss_rate 0.5"),
        ({}, {"site": {"room": {"chargers": 2}}, "targets": {"loss_rate": {"max": 0.01}}}, "room and grid"),
        ({}, {"costs": None}, "needs `costs`"),
        ({}, {"site": {"room": {"by_class": {"car": {"max": 2}}}}}, "room.by_class"),
        ({"budget": True}, {}, "should be a valid number"),
        ({"min_charger_kw": 60}, {}, "must not be below min_charger_kw"),
    ],
)
def test_what_cannot_be_planned_is_refused_with_its_cause(tmp_path, options, keys, cause):
    with pytest.raises(sim.InputError, match=cause):
        plan_study(tmp_path, AT_50_KW | options, **keys)


@pytest.mark.parametrize(("stay_minutes", "range_kw"), [(120, (22, 350)), (121, (3.7, 22))])
def test_cars_that_park_get_slow_chargers(tmp_path, stay_minutes, range_kw):
    space = Space(problem_of(tmp_path, block={"stay_minutes": stay_minutes}), SearchOptions())
    (power,) = (variable for variable in space.variables if variable.name == "charger_kw")
    assert (power.low, power.high) == range_kw


def test_the_spread_is_that_of_the_periods(tmp_path):
    problem = problem_of(tmp_path)
    plan = sim.Plan(sites={"hub": {"chargers": [{"count": 3, "kw": 50}]}})
    trial = problem.trial(plan)
    import_kwh_by_period = trial.energy("hub", "import_kwh").sum(axis=1)
    assert period_sd(trial.verdict["import_kwh"]) == pytest.approx(import_kwh_by_period.std(ddof=1))
    assert period_sd(problem.estimate(plan, 1)["loss_rate"]) == 0


def test_designs_scored_in_threads_get_the_engines_npv_and_are_simulated_once(tmp_path):
    problem = problem_of(tmp_path, {"outages": {"mean_days_between": 1, "mean_repair_hours": 1}})
    space = Space(problem, SearchOptions())
    points = [space.snap(point) for point in np.linspace(space.low, space.high, 6)]
    judge = Judge(problem, space, periods=1)
    npvs = [score.npv for score in judge.score_all(points * 2)]
    assert npvs == pytest.approx([problem.evaluate(space.plan(point), 1)["npv"].mean for point in points] * 2)
    assert judge.designs_simulated == 6


@pytest.mark.parametrize("planner", [Genetic, Swarm])
def test_the_workplace_is_planned_without_the_engine(planner, monkeypatch):
    def no_engine(*_):
        pytest.fail("the search fell back on the engine")

    monkeypatch.setattr(stages, "_MOST_FITS", 1)  # a full climb would take most of the time
    study = sim.load_study("workplace", {"calendar.days": 7})
    problem = sim.Problem(prepare(study), no_engine, (), on_fallback=no_engine)
    proposal = planner(planner.Options(population=8, generations=2)).propose(problem)
    assert proposal.predicted["delivered_share"] >= 0.98
    assert "engine" not in " ".join(proposal.notes)


def test_a_plug_in_leaves_exploring_to_the_twin_and_refining_to_the_engine(tmp_path):
    class Lingers(sim.Behaviour):
        name = "lingers"

        def hold_minutes(self, parked_minutes):
            return min(parked_minutes, 5)

    run = plan_study(
        tmp_path, AT_50_KW | {"max_charger_kw": 100}, block={"owners": "lingers"}, days=1, plugins=[Lingers]
    )
    assert last_plan(run)["details"]["designs_explored"] > 8 * 3  # so the climb ran too
    assert "Each design needs the engine" in notes(run)
    assert "does not support the plug-in `lingers`" in notes(run)


def test_outages_call_for_more_chargers(tmp_path):
    keys = {"targets": {"loss_rate": {"max": 0.1}}, "days": 3, "replications": 10}
    sound = plan_study(tmp_path / "a", AT_50_KW, **keys)
    failing = plan_study(
        tmp_path / "b", AT_50_KW, {"outages": {"mean_days_between": 0.1, "mean_repair_hours": 1}}, **keys
    )
    counts = [run.plan("genetic").sites["hub"].charger_count for run in (sound, failing)]
    assert counts[0] < counts[1]
    assert failing.verdicts == {"genetic": "pass"}
    assert "engine" not in notes(failing)


def test_several_sites_are_each_sized(tmp_path):
    demand = [DEMAND | {"site": "busy"}, DEMAND | {"site": "quiet", "per_hour": 1}]
    keys = {"sites": dict.fromkeys(("busy", "quiet", "empty"), SITE), "demand": demand, "days": 2}
    targets = {"loss_rate": {"max": 0.2, "site": "each"}}
    run = plan_study(
        tmp_path, AT_50_KW | {"name": "swarm"}, targets=targets, campaign={"training_replications": 3}, **keys
    )
    busy, quiet, empty = (design.charger_count for design in run.plan("swarm").sites.values())
    assert erlang_b(busy, 3) < 0.2 and erlang_b(quiet, 0.5) < 0.2
    assert busy > quiet > empty == 0
    assert "engine" not in notes(run)


def test_too_many_sites_are_refused(tmp_path):
    names = [f"site-{n}" for n in range(9)]
    with pytest.raises(sim.InputError, match="9 sites have 18 things to size"):
        plan_study(tmp_path, SMALL, sites=dict.fromkeys(names, SITE), demand=[DEMAND | {"site": n} for n in names])


def test_a_fleet_gets_enough_chargers(tmp_path):
    fleet = {"kind": "fleet", "cars": 3, "homes": "hub", "workplaces": "hub", "battery_kwh": 30, "daily_kwh": 15}
    keys = {"demand": [fleet], "days": 3, "campaign": {"training_replications": 2}}
    run = plan_study(tmp_path, AT_50_KW, targets={"stranded_rate": {"max": 0}}, **keys)
    assert summary(run).loc["stranded_rate", "mean"] == 0
    assert "Each design needs the engine" in notes(run)
    assert "does not support fleet demand" in notes(run)


def test_a_later_round_refines_on_without_exploring_again(tmp_path):
    planner = Genetic(Genetic.Options(population=4, generations=1))
    problem = problem_of(tmp_path)
    first = planner.propose(problem)
    history = (sim.Round(first, problem.estimate(first.plan)),)
    second = planner.propose(problem_of(tmp_path, history=history))
    assert second.details["designs_explored"] == first.details["designs_explored"]
    assert second.details["designs_refined"] > first.details["designs_refined"]
    assert second.predicted["npv"] >= first.predicted["npv"]


def test_the_papers_crossover():
    whole = np.array([True, True, True, False])
    parents = np.array([[[1, 2, 3, 100.0]] * 400, [[7, 8, 9, 200.0]] * 400])
    first, second = PaperCrossover(whole, np.random.default_rng(1))._do(None, parents)
    assert (first[:, 3] == 180).all() and (second[:, 3] == 120).all()
    assert (first[:, :3] + second[:, :3] == [8, 10, 12]).all()
    assert set(map(tuple, first[:, :3])) == set(itertools.product((1, 7), (2, 8), (3, 9)))


def test_the_papers_mutation_redraws_one_gene_of_one_chromosome_in_a_thousand():
    limits = SimpleNamespace(xl=np.array([1.0, 10]), xu=np.array([2.0, 20]))
    points = PaperMutation(np.random.default_rng(1))._do(limits, np.zeros((200_000, 2)))
    changed = points != 0
    assert changed.sum(axis=1).max() == 1
    assert changed.sum(axis=0) == pytest.approx([100, 100], abs=30)
    assert ((points >= limits.xl) & (points <= limits.xu))[changed].all()
