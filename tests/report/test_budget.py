"""The best plan within a budget that is too small."""

import pytest
from pydantic import BaseModel
from report.edited import copy, fall_short
from report.studies import design, station
from report.test_page import body, prose

import sim
from sim.campaign.sweep_table import sweep_table
from sim.cli.verdict import every_verdict, has_a_usable_plan, print_result
from sim.report.headline import headline
from sim.report.page import write_report
from sim.runlog.files import write_table


class OneCharger(sim.Planner):
    name = "one"

    class Options(BaseModel):
        budget: float

    def propose(self, problem):
        return sim.Proposal(plan=sim.Plan(sites={"hub": design(1)}))


@pytest.fixture(scope="module")
def lone(tmp_path_factory):
    keys = {"plans": {}, "planners": [{"name": "one", "budget": 40_000}], "campaign": {"logs": "none", "rounds": 1}}
    return station(tmp_path_factory.mktemp("lone"), days=1, plugins=[OneCharger], **keys)


def test_the_first_screen_says_that_the_budget_is_too_small_and_what_would_do(lone, tmp_path):
    run = fall_short(copy(lone, tmp_path), "one", needed_budget=120_010)
    write_report(run)
    first_screen = body(run).split("</header>")[0]
    assert "The budget of 40,000 EUR is too small for the targets; 121,000 EUR would do." in first_screen
    assert "meets the targets costs 120,010 EUR" in first_screen
    assert "Planners whose best plan falls short" in prose(run)
    assert "gave no plan" not in prose(run)


def test_with_no_budget_that_would_do_the_budget_is_not_blamed(lone, tmp_path):
    text = " ".join(headline(fall_short(copy(lone, tmp_path), "one", needed_budget=None)))
    assert text.startswith("No plan was found that meets the targets.")
    assert "No larger budget was found that would do." in text
    assert "too small" not in text


def test_a_lucky_pass_is_never_recommended(hub, tmp_path, capsys):
    folder = copy(hub, tmp_path)
    run = fall_short(folder, "five", needed_budget=180_000)
    assert (hub.recommended, run.verdicts["five"], run.recommended) == ("five", "pass", "nine")
    assert 'The budget for "five" is too small for the targets; 180,000 EUR would do.' in " ".join(headline(run))
    assert "next best" not in " ".join(headline(run))

    run = fall_short(folder, "nine", needed_budget=300_000)
    assert run.recommended is None
    assert not has_a_usable_plan(run)
    print_result(run)
    out = capsys.readouterr().out
    assert "five falls short" in out
    assert "it fell short on the training periods, though this verdict does not prove it" in out
    assert "meets every target" not in out


def test_a_cheaper_plan_that_passes_is_the_better_evidence(hub, tmp_path):
    text = " ".join(headline(fall_short(copy(hub, tmp_path), "one", needed_budget=180_000)))
    assert 'Plan "five" meets them, and costs 150,000 EUR.' in text
    assert "180,000" not in text


def test_a_sweep_whose_only_plans_fall_short(swept, tmp_path, capsys):
    folder = copy(swept, tmp_path)
    for point, needed_budget in enumerate([18_000, 45_000, 90_000]):
        fall_short(folder / "points" / str(point), "guess", needed_budget)
    write_table(folder / "sweep.parquet", sweep_table(folder, swept.manifest["points"]))
    run = sim.open_run(folder)
    rows = run.table("sweep", site="all", metric="npv")
    assert rows[["short_of_budget", "problem"]].values.tolist() == [[True, "too little"]] * 3
    assert rows["needed_budget"].tolist() == [18_000, 45_000, 90_000]
    assert headline(run)[:2] == [
        "The budget is too small for the targets: no plan is recommended at any of the 6 points.",
        "At 3 points a planner's budget is too small; 18,000 EUR to 90,000 EUR, by the point, would do.",
    ]
    assert not every_verdict(run)
    assert not has_a_usable_plan(run)
    print_result(run)
    assert "short; 18,000 EUR would do" in capsys.readouterr().out
    write_report(run)
    assert prose(run).count("Budget too small") == 3
