"""Sweeps: their table, resuming them, and what they refuse."""

import numpy as np
import pandas as pd
import pytest
from campaign.rig import QUEUE, Rig, assert_same_tables, assert_whole_and_unfinished
from helpers import write_study

import sim

VARY = {"demand.0.per_hour": [2, 4.5], "plans.two.hub.waiting_spaces": np.arange(2)}


class WithinBudget(sim.Planner):
    name = "within-budget"

    def propose(self, problem):
        count = problem.study.sites["hub"].room.chargers
        if not count:
            raise sim.NoFeasiblePlan("no charger fits")
        return sim.Proposal(plan=sim.Plan(sites={"hub": {"chargers": [{"count": count, "kw": 60}]}}))


def test_each_point_equals_a_run_of_its_own(rig, tmp_path):
    table = rig.sweep(VARY, replications=3).table("sweep")
    assert table[["point", *VARY]].drop_duplicates().to_numpy().tolist() == [
        [0, 2, 0], [1, 2, 1], [2, 4.5, 0], [3, 4.5, 1],
    ]  # fmt: skip
    assert not table.duplicated(["point", "plan", "site", "metric"]).any()
    alone = Rig(tmp_path / "alone").run(replications=3, settings=dict(zip(VARY, [4.5, 0], strict=True)))
    summary = alone.table("summary")
    point = table[table["point"] == 2].reset_index(drop=True)
    pd.testing.assert_frame_equal(point[summary.columns], summary, check_exact=True)
    sizes = point.groupby("plan")[["chargers", "waiting_spaces", "capex"]].agg(set)
    assert sizes.loc["two"].tolist() == [{2}, {0}, {2 * 60 * 400}]
    arrivals = table[table["metric"] == "arrivals"].groupby("demand.0.per_hour")["mean"]
    assert arrivals.nunique().tolist() == [1, 1]  # the same drivers, whatever the plan
    assert pd.read_parquet(rig.out / "points" / "0" / "sessions").empty
    assert (rig.out / "points" / "3" / "inputs" / "load.csv").samefile(rig.out / "inputs" / "load.csv")


def test_an_interrupted_sweep_resumes_and_extends(rig, tmp_path):
    rig.set(**{"raise": 9})
    with pytest.raises(sim.RunError, match=r"point 1 \(demand.0.per_hour=2, .*=1\): plan 'counted', replication 1"):
        rig.sweep(VARY, replications=3)
    assert_whole_and_unfinished(rig.out)
    rig.set(interrupt=7)
    with pytest.raises(KeyboardInterrupt) as caught:
        rig.resume()
    assert caught.value.__notes__[0].endswith(f"chargeplan resume {rig.out} --plugin {rig.plugin}")
    rig.set()
    rig.study.unlink()
    (rig.home / "load.csv").unlink()
    assert set(rig.resume().table("sweep")["n"]) == {3}
    refusals = {"has 3 already": {"replications": 2}, "--plugin": {"replications": 5, "plugins": []}}
    for message, keys in refusals.items():
        with pytest.raises(sim.InputError, match=message):
            rig.resume(**keys)
        assert rig.manifest["status"] == "finished"
    rig.resume(replications=5)
    assert rig.times_planned == 4
    assert_same_tables(rig.out, Rig(tmp_path / "whole").sweep(VARY, replications=5).path, ["sweep"])


def test_a_point_with_no_plan_is_a_row_that_says_why(tmp_path):
    study = write_study(tmp_path, demand=QUEUE["demand"], campaign={"replications": 2})
    keys = {"plugins": [WithinBudget], "workers": 1}
    some = sim.sweep(study, {"sites.hub.room.chargers": [0, 2]}, tmp_path / "some", **keys).table("sweep")
    (problem,) = some.loc[some["point"] == 0, "problem"]
    assert "sites.hub.room.chargers=0" in problem
    assert "no charger fits" in problem
    assert some.loc[some["point"] == 1, "problem"].isna().all()
    none = sim.sweep(study, {"sites.hub.room.chargers": [0]}, tmp_path / "none", **keys).table("sweep")
    assert list(none.columns) == list(some.columns)


def test_values_of_any_kind_and_totals_over_sites(tmp_path):
    demand = [QUEUE["demand"][0] | {"site": "hub"}]
    sites = {"hub": {"grid": {"import_kw": 90}}, "depot": {}}
    study = write_study(tmp_path, sites=sites, demand=demand, plans=QUEUE["plans"], campaign={"replications": 2})
    vary = {"sites.depot.grid": [{}, {"import_kw": 10}], "calendar.start": [pd.Timestamp("2020-02-29").date()]}
    table = sim.sweep(study, vary, tmp_path / "sweep", workers=1).table("sweep", site="all").drop_duplicates("point")
    assert table[list(vary)].to_numpy().tolist() == [["{}", "2020-02-29"], ['{"import_kw": 10}', "2020-02-29"]]
    np.testing.assert_array_equal(table["import_kw"], [np.nan, 100])


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "at least one --vary"),
        ({"demand.0.per_hour": []}, "expected a list"),
        ({"demand.0.per_hour": "12"}, "expected a list"),
        ({"demand.0.per_hour": [1, 2, 1.0]}, "listed twice"),
        ({"demand.0.per_hour": [1, -1]}, r"^--vary demand.0.per_hour: .*\nAt point 1 \(demand.0.per_hour=-1\)"),
        ({"demand.0.per_huor": [1]}, "did you mean 'per_hour'"),
        ({"campaign.seed": range(101), "calendar.days": range(1, 101)}, "10,100 points is over the limit"),
    ],
)
def test_a_bad_point_is_refused_before_any_work(rig, vary, message):
    with pytest.raises(sim.InputError, match=message):
        rig.sweep(vary)
    assert not rig.out.exists()
    assert not any(rig.signals.iterdir())
