"""The proposal beside the refined plan, and the policies that plans carry."""

import json

import pandas as pd
import pytest
from helpers import run_study
from report.edited import copy, refine
from report.studies import DRIVERS, design
from report.test_page import prose, sections

import sim
from sim.cli.as_json import print_json
from sim.cli.verdict import print_result
from sim.report.compare import Comparison
from sim.report.compare_tables import comparison_tables
from sim.report.findings import Findings
from sim.report.headline import headline
from sim.report.page import write_report
from sim.report.refinement import refinement_blocks, refinement_lines
from sim.report.run_tables import side_by_side, sites

SEVEN = {"hub": design(7, sharing="fifo")}
EASINGS = [
    {"key": "min_power_share", "sites": ["hub"], "value": 0.5, "eased_to": 0, "npv_gain": 0},
    {"key": "room.pv_kw", "sites": ["hub"], "value": 150, "eased_to": 165, "npv_gain": 4_449},
    {"key": "targets.blocking_rate.max", "value": 0.1, "eased_to": 0.12, "npv_gain": 31_260},
    {"key": "margin", "value": None, "eased_to": 0, "npv_gain": 3_000},
    {"key": "new.key", "value": None, "eased_to": 2.5, "npv_gain": 17.2},
]


def texts(table):
    return [[cell if isinstance(cell, str) else cell.text for cell in row] for row in table.rows]


def blocks(run):
    return [block for block in refinement_blocks(Findings(run)) if block]


def test_the_page_has_the_proposal_beside_the_plan_and_the_worth_of_each_limit(hub, tmp_path):
    run = refine(copy(hub, tmp_path), "five", SEVEN, easings=EASINGS, ran_out_of_work=True)
    notes, both, easings = blocks(run)
    assert "1,234 designs on the compiled twin, and reached its limit of work" in notes.lines[1]
    assert "8 training periods. The verdict is on others" in notes.lines[2]
    assert texts(both) == [
        ["Chargers", "7", "5"],
        ["Power sharing", "fifo", "equal"],
        ["Net present value (EUR)", "102,000", "185,000"],
        ["Turned away", "n/a", "6.2%"],
    ]
    assert texts(easings) == [
        ['The target on "Turned away"', "10%", "12%", "about 31,000 EUR"],
        ["The room for PV", "150 kW", "165 kW", "about 4,400 EUR"],
        ["The margin for the verdict's chance error", "kept", "none", "about 3,000 EUR"],
        ["new.key", "varies", "2.5", "about 17 EUR"],
        ["The floor on power", "50%", "0%", "none found"],
    ]
    write_report(run)
    assert sections(run).startswith("plans risk refinement planners")
    assert "An earlier proposal" not in prose(run)
    assert "a gap of 0.00%. That gap is the model's and not the plan's" in prose(run)


def test_the_terminal_has_the_gain_the_best_easings_and_the_floor(hub, tmp_path, capsys):
    run = refine(copy(hub, tmp_path), "five", SEVEN, easings=EASINGS)
    print_result(run)
    out = capsys.readouterr().out
    assert "raised the net present value by about 83,000 EUR (95% interval 82,000 to 84,000)." in out
    assert (
        'the target on "Turned away" to 12% gains about 31,000 EUR; the room for PV to 165 kW gains about 4,400 EUR; '
        "the floor on power (min_power_share) to 0% gave no better plan.\n"
    ) in out
    print_json(run)
    assert json.loads(capsys.readouterr().out)["refinements"]["five"]["easings"][1]["npv_gain"] == 4_449


LOSS = {"npv_gain": (-20_040, -26_000, -14_080), "proposal_was_safe": False}


@pytest.mark.parametrize(
    ("proposed", "keys", "said"),
    [
        (SEVEN, LOSS, "Mending it has a price: it lowered the net present value by about 20,000 EUR (95% interval 14,"),
        (SEVEN, LOSS | {"is_safe": False}, "and nor does the refined plan. Coming nearer has a price"),
        (SEVEN, {"proposal_was_safe": False}, "Simulation mended it, and raised the net present value"),
        (SEVEN, {"npv_gain": (412, -800, 1624)}, "400 EUR (95% interval -800 to 1,600), which may be chance."),
        (SEVEN, {"npv_gain": (30_000, 30_000, 30_000)}, "by about 30,000 EUR."),
        (SEVEN, {"npv_gain": None}, "Simulation changed the proposal."),
        (
            {"hub": design(5)},
            {"npv_gain": (0, 0, 0)},
            "found nothing better than the proposal, which stands as it was.",
        ),
        (None, {"npv_gain": None}, "own model found no plan"),
    ],
)
def test_what_was_gained_in_words(hub, tmp_path, proposed, keys, said):
    run = refine(copy(hub, tmp_path), "five", proposed, **keys)
    (line,) = refinement_lines(Findings(run), "five")
    assert said in line
    assert len(blocks(run)) == (1 if "stands" in said else 2)


@pytest.fixture(scope="module")
def three_sites(tmp_path_factory):
    shaving = {"name": "peak-shaving", "threshold_kw": 40}
    plain = {"a": design(2, battery_kwh=50), "b": design(2), "c": design(1, dispatch="day-ahead")}
    chosen = plain | {"a": design(2, battery_kwh=50, dispatch=shaving), "b": design(2, sharing="fifo")}
    keys = {"sites": dict.fromkeys("abc"), "demand": [DRIVERS | {"site": "a"}], "campaign": {"logs": "none"}}
    return run_study(tmp_path_factory.mktemp("three"), plans={"chosen": chosen, "plain": plain}, **keys)


def test_of_many_sites_only_what_changed_is_listed(three_sites, tmp_path):
    proposed = dict(three_sites.study.plans["plain"]) | {"b": design(3, sharing="fifo")}
    changes = blocks(refine(copy(three_sites, tmp_path), "chosen", proposed))[2]
    assert changes.header == ["Site", "Chargers", "Battery dispatch"]
    assert texts(changes) == [
        ["a", "2 x 50 kW", "renewables-first → peak-shaving (threshold_kw: 40)"],
        ["b", "3 x 50 kW → 2 x 50 kW", "none"],
    ]


def test_policies_are_named_where_plans_differ_and_only_where_they_act(three_sites, hub, capsys):
    shaving = "peak-shaving (threshold_kw: 40)"
    sharing = "equal at 2 sites and fifo at 1 site"
    assert headline(three_sites)[1].endswith(f"Battery dispatch: {shaving}. Power sharing: {sharing}.")
    (table,) = side_by_side(Findings(three_sites))
    assert ["Battery dispatch", shaving, "renewables-first"] in texts(table)
    assert [row[2:4] for row in texts(sites(Findings(three_sites)))] == [
        [shaving, "equal"],
        ["", "fifo"],
        ["", "equal"],
    ]
    print_result(three_sites)
    assert "battery dispatch: renewables-first; power sharing: equal\n" in capsys.readouterr().out
    assert "sharing" not in prose(hub)


def test_compare_names_policies_that_differ_between_runs_of_any_age(hub, tmp_path):
    older = copy(hub, tmp_path)
    pd.read_parquet(older / "plans.parquet").drop(columns=["dispatch", "sharing"]).to_parquet(older / "plans.parquet")
    study = older / "study.yaml"
    study.write_text(study.read_text().replace("    tariff:", "    sharing: fifo\n    tariff:"))
    rows = next(comparison_tables(Comparison([hub, sim.open_run(older)]))).rows
    assert [row[2] for row in rows if row[1] == "five"] == [
        "5 chargers of 50 kW; power sharing: equal",
        "5 chargers of 50 kW; power sharing: fifo",
    ]
