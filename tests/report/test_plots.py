"""What the plots draw, against hand calculations, the summary and DuckDB."""

import duckdb
import numpy as np
import pytest
from helpers import summary
from report.studies import NAME, design, plans, replay, station

import sim
from sim.report.plots.trade_off import frontier
from sim.report.sweep_findings import Result
from sim.report.words import Mean

# New York's clocks went forward on Sunday 10 March 2019. Each session takes an hour.
NEW_YORK = {"start": "2019-03-08", "days": 4, "timezone": "America/New_York", "step_minutes": 30}
SESSIONS = [
    (f"2019-03-{time}", 50) for time in ("08 23:10", "08 23:30", "10 08:00", "10 08:15", "10 08:20", "11 12:00")
]


def traces(figure):
    return {trace.name: np.array(trace.y, dtype=float) for trace in figure.data}


@pytest.fixture(scope="module")
def new_york(tmp_path_factory):
    layout = {"p": {"hub": design(1, waiting_spaces=1)}}
    return replay(tmp_path_factory.mktemp("ny"), SESSIONS, calendar=NEW_YORK, plans=layout)


def cells(figure):
    z = np.array(figure.data[0].z, dtype=float)
    return {(figure.data[0].y[day], hour): z[day, hour] for day, hour in np.argwhere(~np.isnan(z))}


def test_hours_and_weekdays_follow_the_local_clock(new_york):
    assert cells(new_york.figure("waiting")) == {("Fri", 23): 40 / 2, ("Sun", 8): 45 / 2, ("Mon", 12): 0}
    assert cells(new_york.figure("blocking")) == pytest.approx({("Fri", 23): 0, ("Sun", 8): 1 / 3, ("Mon", 12): 0})


def test_the_worst_day_is_the_one_that_lost_a_driver_and_has_23_hours(new_york):
    figure = new_york.figure("worst_day")
    assert "Sunday 10 March 2019" in figure.layout.title.text
    grid_kw = traces(figure)["From the grid"][:-1]
    assert list(grid_kw) == [0] * 14 + [50] * 4 + [0] * 28  # 08:00 is seven hours after midnight
    ticks = dict(zip(figure.layout.xaxis.ticktext, figure.layout.xaxis.tickvals, strict=True))
    assert (ticks["09:00"], ticks["24:00"]) == (8, 23)


def test_the_warm_up_is_left_out_as_in_the_metrics(tmp_path):
    layout = {"p": {"hub": design(1, waiting_spaces=1)}}
    run = replay(tmp_path, SESSIONS, calendar=NEW_YORK | {"warmup_days": 2}, plans=layout)
    assert ("Fri", 23) not in cells(run.figure("waiting"))
    assert list(traces(run.figure("energy_by_month"))["From the grid"]) == [100, 50]


def test_months_add_up_to_the_summary(tmp_path):
    run = station(tmp_path, replications=2, calendar={"start": "2019-01-15", "days": 45, "step_minutes": 60})
    figure = run.figure("energy_by_month", "one")
    assert figure.data[0].x == ("Jan 2019, 17 days", "Feb 2019")
    assert 1000 * traces(figure)["From the grid"].sum() == pytest.approx(summary(run, "one")["mean"]["import_kwh"])


def test_a_day_balances_and_stays_within_the_equipment(full):
    drawn = traces(full.figure("typical_day", NAME))
    flows = ("From the grid", "PV", "From the battery", "Into the battery", "To the grid")
    assert sum(drawn.get(name, 0) for name in flows) == pytest.approx(drawn["Chargers"], abs=1e-3)
    assert drawn["PV"].max() > 0
    assert 0 < drawn["Stored"].max() <= 40
    assert drawn["At a charger"].max() <= 3


def test_discounted_cash_ends_at_the_npv(hub):
    for plan in hub.verdicts:
        total = traces(hub.figure("cash_flows", plan))["Total, discounted"]
        assert total[-1] == pytest.approx(summary(hub, plan)["mean"]["npv"])


def test_the_network_plots_agree_with_duckdb(full):
    query = f"select min(voltage_pu), max(loading_pct) from '{full.path}/grid/*.parquet' where plan = ?"
    ((lowest, highest),) = duckdb.execute(query, [NAME]).fetchall()
    assert min(min(trace.base) for trace in full.figure("voltages", NAME).data) == pytest.approx(lowest)
    assert highest > 100
    assert traces(full.figure("loadings", NAME)) == {"Past a limit, at times due to the plan": pytest.approx([highest])}
    by_hour = traces(full.figure("grid_by_hour", NAME))
    assert by_hour["Lowest voltage (pu)"].min() == pytest.approx(lowest)
    assert by_hour["Highest loading (%)"].max() == pytest.approx(highest)


def test_paths_and_nodes_show_the_plans_chargers(full):
    road, _, coverage = full.figure("paths", NAME).data
    assert road.text == ("1", "2")
    assert coverage.x[0] == pytest.approx(summary(full, NAME)["mean"][f"coverage.path.{NAME}"])
    assert list(sum(traces(full.figure("chargers", NAME)).values())) == [1, 2]


def test_differences_are_from_the_chosen_plan(hub):
    figure = hub.figure("differences", "nine")
    capex = {figure.layout.yaxis.ticktext[trace.y[0]]: trace.x[0] for trace in figure.data if trace.xaxis == "x2"}
    assert capex == {"five": -120_000, "one": -240_000}


def test_a_large_campaign_gives_its_first_replications_and_says_so(hub, monkeypatch):
    monkeypatch.setattr("sim.report.logs._MOST_ROWS", 2 * 3 * 3 * 96)
    figure = hub.figure("energy_by_month")
    assert "the first 2 of 4 replications" in figure.layout.meta["caption"]
    imported = hub.table("metrics", plan="five", site="all", metric="import_kwh", replication=[0, 1])["value"]
    assert traces(figure)["From the grid"].sum() == pytest.approx(imported.mean())


def test_the_box_of_npv_has_the_quantiles_of_its_replications(tmp_path):
    run = station(tmp_path, days=1, replications=11, plans=plans(five=5), campaign={"logs": "none"})
    values = sorted(run.table("metrics", site="all", metric="npv")["value"])
    box, dots = run.figure("npv_spread").data
    assert sorted(dots.x) == pytest.approx(values)
    assert (box.lowerfence[0], box.median[0]) == pytest.approx((np.mean(values[:2]), values[5]))


def test_sweep_curves_run_along_the_numeric_key(swept):
    table = swept.table("sweep", site="all", metric="npv")
    curve = swept.figure("curves").data[0]
    assert curve.x == (0.5, 9, 20)
    assert curve.y == pytest.approx(list(table["mean"]))
    assert [colour == "white" for colour in curve.marker.color] == [False, True, True]


@pytest.mark.parametrize("more_is_better", [True, False])
def test_the_frontier_is_what_nothing_beats(more_is_better):
    points = [tuple(pair) for pair in np.random.default_rng(1).integers(0, 30, (200, 2)).tolist()]
    results = [
        Result(0, "p", None, {"cost": Mean.without_interval(cost), "service": Mean.without_interval(service)})
        for cost, service in points
    ]

    def beats(rival, point):
        rival_cost, rival_service = rival
        cost, service = point
        serves_as_well = rival_service >= service if more_is_better else rival_service <= service
        return rival != point and rival_cost <= cost and serves_as_well

    unbeaten = {point for point in points if not any(beats(rival, point) for rival in points)}
    found = frontier(results, "cost", "service", more_is_better)
    assert [(result["cost"].mean, result["service"].mean) for result in found] == sorted(unbeaten)


def test_every_listed_figure_is_valid_for_plotly(full, swept):
    assert len(full.figures) == 15
    for run in (full, swept):
        assert all(run.figure(name).data for name in run.figures)


def test_a_figure_that_is_not_there_is_explained(hub):
    with pytest.raises(sim.InputError, match="did you mean 'worst_day'"):
        hub.figure("worst-day")
    with pytest.raises(sim.InputError, match="No driver waited"):
        hub.figure("waiting")
    with pytest.raises(sim.InputError, match="did you mean 'five'"):
        hub.figure("worst_day", "fiev")
