"""What is said of a run whose years differ."""

import json
import re

import openpyxl
import pytest
from helpers import run_study, write_study
from report.studies import DRIVERS, TARIFF, design, replay
from report.test_page import body, prose, sections
from report.test_refinement import texts
from scipy import stats

import sim
from sim.cli.as_json import print_json
from sim.cli.verdict import print_result
from sim.report import year_tables
from sim.report.changes import changed_sites
from sim.report.compare import Comparison
from sim.report.compare_tables import comparison_tables
from sim.report.findings import Findings
from sim.report.headline import headline
from sim.report.page import write_report
from sim.report.run_tables import side_by_side

QUICK = {"demand_check": 0, "logs": "none"}
GROWING = DRIVERS | {"growth": [1, 2, 4]}
STAGED = design(1, import_kw=50, from_year={3: design(2, import_kw=100)})


@pytest.fixture(scope="module")
def doubling(tmp_path_factory):
    """One car a day takes 200 kWh at a margin of 0.40, which is 29,200 a year. From year 3, two overlap."""
    folder = tmp_path_factory.mktemp("doubling")
    (folder / "log.csv").write_text("arrival,energy_kwh\n2019-01-07 09:00,200\n")
    costs = {"charger": 10_000, "connection_per_kw": 20, "years": 4, "discount_rate": 0}
    keys = {
        "demand": [{"kind": "replay", "file": "log.csv", "growth": [1, 1, 2, 2]}],
        "sites": {"hub": {"tariff": TARIFF, "grid": {"lead_time_years": 2}}},
        "plans": {"staged": {"hub": STAGED}, "small": {"hub": design(1, import_kw=50)}},
        "costs": costs | {"grant_share": 0.5, "grant_until_year": 1, "return_visit": 500},
        "targets": {"delivered_share": {"min": 0.9}},
        "campaign": QUICK,
    }
    run = run_study(folder, **keys)
    write_report(run)
    return run


def test_the_headline_has_the_stages_what_is_paid_when_and_the_year_a_plan_runs_out(doubling):
    """The second 50 kW of the connection, at 1,000, are ordered two years ahead: now."""
    assert headline(doubling) == [
        'Recommended: plan "staged". It meets the target in all 4 years.',
        "It is built in stages: now, 1 charger of 50 kW, on a grid connection of 50 kW; "
        "from year 3, a total of 2 chargers of 50 kW and 100 kW from the grid.",
        "It costs 12,000 EUR to build now and 10,500 EUR later, before a grant of 5,500 EUR.",
        "It earns 29,200 EUR in year 1 and 58,400 EUR in year 4, after running costs.",
        "Its net present value over 4 years is 158,200 EUR, and it pays back in 0.22 years.",
        'Plan "small" runs out in year 3.',
    ]


def test_the_tables_and_the_plot_follow_the_stages(doubling):
    found = Findings(doubling)
    assert [row[:3] for row in texts(year_tables.by_year(found))] == [list(row) for row in ("111", "211", "322", "422")]
    assert [row[-1] for row in texts(year_tables.stages(found))] == ["11,000", "11,500"]
    (at_once,) = year_tables.staged_or_at_once(found)
    assert at_once.header[2][:2] == ("Built for year 1", "small")
    assert ["Runs out", "no", "in year 3"] in texts(at_once)
    assert texts(at_once)[-1][-1] == "-46,900"  # 58,400 less earned, and 11,500 less spent
    (table,) = side_by_side(found)
    assert ["Chargers", "1 → 2", "1"] in texts(table)
    drawn = {trace.name: list(trace.y) for trace in doubling.figure("capacity", "small").data}
    assert (drawn["Cars that come"], drawn["Cars lost"], drawn["Built"]) == ([1, 1, 2, 2], [0, 0, 1, 1], [1] * 4)


def test_the_page_claims_nothing_that_is_untrue_of_the_study(doubling, hub):
    assert sections(doubling).startswith("plans years money")
    text = prose(doubling)
    assert "Demand is multiplied by 1, 1, 2, 2 from year 1 on." in text
    assert "A grant pays 50% of the first stage." in text
    assert "The study has no change in prices and no tax." in text
    assert not re.search(r"[Ee]very year (is taken|were)|no growth|\b(nan|inf|None)\b", text)
    write_report(hub)
    assert "like the simulated period. The study has no growth in demand, no change in prices and no tax." in prose(hub)


def test_the_terminal_json_and_export_have_the_years(doubling, capsys, tmp_path):
    print_result(doubling)
    out = capsys.readouterr().out
    assert "small misses a target: it runs out in year 3" in out
    assert re.search(r"Share of energy wanted +3 +50.0% +>= 90% +fail", out)
    assert re.search(r"\n3 +2 +2 .* 58,400 +pass", out)
    print_json(doubling)
    result = json.loads(capsys.readouterr().out)
    assert result["runs_out"] == {"staged": None, "small": 3}
    assert [row["capex"] for row in result["stages"]] == [11_000, 11_500, 11_000]
    doubling.export(tmp_path / "out.xlsx")
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").sheetnames[3:] == ["stages", "years", "verdict"]


def test_a_failure_that_a_figure_hides_is_looked_for_in_the_targets_year(tmp_path):
    """The plan loses its power in year 2, and gets it back in year 3. Nobody is turned away meanwhile."""
    dark = design(1, import_kw=50, from_year={2: {"import_kw": 0}, 3: {"import_kw": 50}})
    keys = {"costs": {"years": 3}, "targets": {"mean_queue_length": {"max": 1}}, "campaign": QUICK}
    lines = headline(replay(tmp_path, [("2019-01-07 09:00", 10)], plans={"p": {"hub": dark}}, **keys))
    assert lines[0].endswith('The only one is "p", which runs out in year 2.')
    assert "It runs out in year 2, but holds in year 3." in lines
    assert any(line.endswith("leaves out that the plan serves nobody in year 2.") for line in lines)


@pytest.fixture(scope="module")
def two_sites(tmp_path_factory):
    later = design(1, from_year={2: design(3, battery_kwh=20, dispatch="peak-shaving")})
    keys = {
        "sites": {"a": {}, "b": {}},
        "demand": [GROWING | {"site": "a"}, DRIVERS | {"site": "b"}],
        "plans": {"p": {"a": later, "b": design(2)}, "q": {"a": design(1), "b": design(2)}},
        "targets": {"blocking_rate": {"max": 0.05}, "mean_wait_minutes": {"max": 5, "site": "each", "years": [2]}},
        "campaign": QUICK | {"logs": 1},
    }
    return run_study(tmp_path_factory.mktemp("two"), 3, **keys)


def test_sites_and_policies_are_told_by_stage_and_logs_by_their_year(two_sites):
    found = Findings(two_sites)
    (row,) = texts(changed_sites(found, "q", "p"))
    assert row[:2] == ["a", "1 x 50 kW → now, 1 x 50 kW; from year 2, 3 x 50 kW"]
    assert found.policy_phrases("p") == ["battery dispatch: now, none; from year 2, peak-shaving"]
    assert 'Plan "p" in year 1, from the first of 3' in two_sites.figure("blocking", "p").layout.meta["caption"]
    write_report(two_sites)
    assert "in year 3, its worst" in body(two_sites).split("</header>")[0]
    assert not re.search(r"\b(nan|inf|None)\b", prose(two_sites))
    *_, waits = two_sites.figure("targets_by_year").data
    assert [wait is None for wait in waits.y] == [True, False, True]  # that target is for year 2 alone


def test_compare_takes_a_difference_between_the_years_that_it_shows(two_sites):
    table = two_sites.compare(two_sites)
    row = table[(table["metric"] == "blocking_rate") & (table["plan"] == "q")].iloc[-1]
    means = two_sites.table("years", site="all", metric="blocking_rate").groupby("plan")["mean"].max()
    assert (row["year"], row["mean"]) == (3, means["q"])
    assert row["difference"] == pytest.approx(means["q"] - means["p"])
    plans, first_metric, *_ = comparison_tables(Comparison([two_sites, two_sites]))
    assert plans.rows[1][-1] == "fail in year 1"
    assert first_metric.rows[1][1:3] == ["q", "3"]


def test_a_cash_flow_is_rounded_by_its_own_interval(hub):
    write_report(hub)
    fees = hub.table("cash_flows", plan="five").query("year == 1")["revenue"]
    low, high = stats.ttest_1samp(fees, 0).confidence_interval()
    assert 10_000 <= (high - low) / 2 < 100_000
    assert re.search(rf"1 to 15, each\s+0\s+{round(fees.mean(), -4):,.0f}\s", prose(hub))


def test_a_sweep_says_which_year_each_figure_is_of(tmp_path, capsys):
    keys = {"plans": {"p": {"hub": design(9)}}, "targets": {"blocking_rate": {"max": 0.9}}, "campaign": QUICK}
    study = write_study(tmp_path, demand=[GROWING], costs={"charger": 1000, "years": 3}, **keys)
    run = sim.sweep(study, {"demand.0.per_hour": [0.5, 2]}, tmp_path / "run", replications=2, workers=1)
    write_report(run)
    print_result(run)
    for text in (prose(run), capsys.readouterr().out):
        assert "Turned away, worst year" in text
        assert "hargers, year 1" in text
    assert "Energy delivered (kWh), year 1" in prose(run)
    assert re.match(r"The lowest cost of a kWh found .* per_hour = 2,", headline(run)[1])
