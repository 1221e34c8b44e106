"""Years that differ, against Erlang's formula and hand calculations."""

import numpy as np
import pytest
from by_hand import chargers, erlang_b, sun_file
from given_plans import logged
from helpers import run_study, summary, write_study

import sim
from sim.draws.inputs import prepare

COMPILED = {"engine": "compiled", "logs": 1}
TARIFF = {"buy": 0.2, "charging_fee": 0.5}


def poisson(erlangs, **more):
    """Charges of 25 kWh take half an hour at 50 kW."""
    return {"kind": "poisson", "per_hour": 2 * erlangs, "energy_kwh": 25} | more


def by_year(run, metric, plan=None, site="all"):
    return run.table("years", metric=metric, plan=plan, site=site).set_index("year")


@pytest.fixture(scope="module")
def growing(tmp_path_factory):
    plans = {
        "fixed": {"hub": chargers(5, 50)},
        "staged": {"hub": chargers(5, 50, from_year={5: chargers(10, 50)})},
    }
    return run_study(
        tmp_path_factory.mktemp("growing"),
        10,
        days=28,
        demand=[poisson(1, growth=0.2)],
        plans=plans,
        costs={"charger": 1000, "years": 9},
        targets={"blocking_rate": {"max": 0.052}},
        campaign=COMPILED | {"demand_check": 0},
    )


@pytest.mark.parametrize(("plan", "counts"), [("fixed", [5] * 9), ("staged", [5] * 4 + [10] * 5)])
def test_each_years_blocking_is_erlangs(growing, plan, counts):
    years = by_year(growing, "blocking_rate", plan)
    exact = np.array([erlang_b(count, 1.2**year) for year, count in enumerate(counts)])
    assert list(years.index) == list(range(1, 10))
    assert (abs(years["mean"] - exact) < years["ci_high"] - years["ci_low"]).all()
    assert years["simulated"].min() == 0  # so some of them were interpolated


def test_the_verdict_is_that_of_the_worst_year(growing):
    assert erlang_b(5, 1.2**4) < 0.042 and erlang_b(5, 1.2**5) > 0.068
    years = by_year(growing, "blocking_rate", "fixed")
    assert list(years["verdict"]) == ["pass"] * 5 + ["fail"] * 4
    assert list(years["simulated"].loc[5:6]) == [1, 1]  # the years that decide it
    assert growing.verdicts == {"fixed": "fail", "staged": "pass"}
    rows = summary(growing, "fixed")
    assert rows.loc["blocking_rate", ["year", "mean"]].tolist() == [9, years["mean"][9]]
    assert rows.loc["arrivals", "year"] == 1 and np.isnan(rows.loc["npv", "year"])


def test_plans_are_compared_in_their_own_worst_years(growing):
    row = growing.table("comparisons", plan="fixed", metric="blocking_rate").iloc[0]
    worst = [by_year(growing, "blocking_rate", plan)["mean"] for plan in ("fixed", "staged")]
    assert [row["year"], row["baseline_year"]] == [means.idxmax() for means in worst] == [9, 4]
    assert row["mean"] == pytest.approx(worst[0].max() - worst[1].max())


def test_a_stage_is_paid_for_at_the_start_of_its_year(growing):
    flows = growing.table("cash_flows", plan="staged", replication=0)
    assert list(flows["investment"]) == [-5000, 0, 0, 0, -5000, 0, 0, 0, 0, 0]
    stages = growing.table("stages", plan="staged")
    assert stages[["from_year", "chargers", "capex"]].values.tolist() == [[1, 5, 5000], [5, 10, 5000]]


def test_a_resumed_run_has_the_years_of_a_whole_one(tmp_path):
    keys = {"demand": [poisson(1, growth=0.3)], "plans": {"p": {"hub": chargers(2, 50)}}, "costs": {"years": 3}}
    keys["uncertain"] = {"demand.0.growth": {"distribution": "uniform", "min": 0.1, "max": 0.4}}
    whole = run_study(tmp_path / "whole", 4, **keys)
    resumed = sim.resume(run_study(tmp_path / "half", 2, **keys).path, replications=4, workers=1)
    for name in ("years", "summary", "outcomes", "uncertain"):
        assert resumed.table(name).equals(whole.table(name)), name


@pytest.mark.parametrize(
    ("growth", "factors"),
    [
        (-0.5, [1, 0.5, 0.25, 0.125]),
        ([1, 3, 2], [1, 3, 2, 2]),
        ({"rate": 1, "ceiling": 3}, [1, 3 / 2, 2, 12 / 5]),  # the odds of 1 in 3 double each year
    ],
)
def test_each_form_of_growth(tmp_path, growth, factors):
    keys = {"plans": {"p": {"hub": chargers(60, 50)}}, "costs": {"years": 4}, "campaign": COMPILED}
    run = run_study(tmp_path, 2, days=14, demand=[poisson(10, growth=growth)], **keys)
    expected = 20 * 24 * 14 * np.array(factors)
    assert (abs(by_year(run, "arrivals")["mean"] - expected) < 4 * np.sqrt(expected / 2)).all()


def test_logs_roads_and_fleets_grow(tmp_path):
    fleet = {"kind": "fleet", "cars": 4, "battery_kwh": 60, "daily_kwh": 10, "homes": "home", "workplaces": "home"}
    demand = [
        *logged(tmp_path, [(minute, 5, None) for minute in range(0, 1200, 60)], site="hub", growth=[1, 3]),
        {"kind": "road", "charging_share": 1, "energy_kwh": 5, "growth": [1, 3]},
        fleet | {"plug_below_soc": 0.9, "growth": [1, 3]},
    ]
    sites = {name: {} for name in ("hub", "road", "home")}
    keys = {"sites": sites, "paths": {"a": {"sites": ["road"], "per_day": {"car": 300}}}, "demand": demand}
    run = run_study(
        tmp_path, 2, plans={"p": dict.fromkeys(sites, chargers(30, 50))}, campaign={"logged_year": 2}, **keys
    )
    assert list(by_year(run, "arrivals", site="hub")["mean"]) == [20, 60]
    assert list(by_year(run, "arrivals", site="road")["mean"]) == pytest.approx([300, 900], rel=0.15)
    assert run.table("trips")["owner"].groupby(run.table("trips")["replication"]).nunique().tolist() == [12, 12]


def test_a_growing_fleet_keeps_its_cars_so_one_schedule_serves(tmp_path):
    daily_kwh = {"distribution": "uniform", "min": 5, "max": 15}
    fleet = {"kind": "fleet", "cars": 5, "battery_kwh": 60, "daily_kwh": daily_kwh, "homes": "hub", "workplaces": "hub"}
    inputs = prepare(sim.load_study(write_study(tmp_path, demand=[fleet | {"growth": [1, 2, 1.4]}])))
    first, second, third = (list(inputs.in_year(year).commuters.daily_kwh) for year in (1, 2, 3))
    assert sorted(first) == pytest.approx([6, 8, 10, 12, 14])
    assert (len(second), second[:5], second[:7]) == (10, first, third)


def test_seasons_move_drivers_between_months_and_keep_the_total(tmp_path):
    keys = {"calendar": {"start": "2019-01-01", "step_minutes": 60}, "plans": {"p": {"hub": chargers(30, 50)}}}
    run = run_study(tmp_path, 1, demand=[poisson(2, seasons=[1] * 6 + [3] * 6)], campaign=COMPILED, **keys)
    late = run.table("sessions")["arrival"].dt.month > 6
    assert len(late) == pytest.approx(4 * 8760, abs=4 * np.sqrt(4 * 8760))
    assert late.mean() == pytest.approx(3 * 184 / (181 + 3 * 184), abs=0.01)
    assert "years" not in run.tables


def test_a_target_holds_only_in_the_years_that_it_names(tmp_path):
    keys = {"demand": [poisson(1, growth=[1, 1, 6])], "plans": {"p": {"hub": chargers(5, 50)}}, "campaign": COMPILED}
    run = run_study(tmp_path, 6, days=14, targets={"blocking_rate": {"max": 0.05, "years": [1, 2]}}, **keys)
    assert run.verdicts == {"p": "pass"}
    years = by_year(run, "blocking_rate")
    assert list(years["verdict"].notna()) == [True, True, False] and years["mean"][3] > 0.3


def test_each_price_follows_its_own_trend_from_one_simulated_year(tmp_path):
    tariff = TARIFF | {"demand_charge_per_kw_month": 10, "fixed_per_month": 100}
    escalation = {"buy": 0.1, "charging_fee": -0.1, "demand_charge": 0.2, "fixed_charge": 0.3}
    keys = {"sites": {"hub": {"tariff": tariff}}, "plans": {"p": {"hub": chargers(1, 40)}}}
    run = run_study(
        tmp_path, 1, demand=logged(tmp_path, [(0, 20, None)]), costs={"years": 3, "escalation": escalation}, **keys
    )
    last = run.table("cash_flows").iloc[-1]
    expected = [7300 * 0.5 * 0.81, -7300 * 0.2 * 1.21, -4800 * 1.44, -1200 * 1.69]
    assert list(last[["revenue", "energy_cost", "demand_charge", "fixed_charge"]]) == pytest.approx(expected)
    assert list(by_year(run, "revenue")["mean"]) == pytest.approx([10, 9, 8.1])
    assert list(by_year(run, "revenue")["simulated"]) == [1, 0, 0]


def test_faded_pv_cuts_off_load_in_a_later_year(tmp_path):
    site = {"grid": {"import_kw": 0}, "load_kw": 9, "solar": sun_file(tmp_path, dict.fromkeys(range(24), 1))}
    keys = {"sites": {"hub": site | {"pv_fade_per_year": 0.1}}, "plans": {"p": {"hub": {"pv_kw": 10}}}}
    run = run_study(tmp_path, 1, demand=[poisson(0)], costs={"years": 3}, **keys)
    assert summary(run).loc["unserved_load_kwh", ["year", "mean"]].tolist() == pytest.approx([3, 24 * (9 - 8.1)])
    assert run.recommended is None


def test_a_few_years_give_the_npv_of_all(tmp_path):
    tariff = TARIFF | {"demand_charge_per_kw_month": 12}
    costs = {"charger": 40000, "years": 15, "escalation": {"buy": 0.03}}
    keys = {"sites": {"hub": {"tariff": tariff}}, "plans": {"p": {"hub": chargers(4, 50)}}, "costs": costs}
    keys["demand"] = [poisson(0.7, growth=0.12)]
    few, every = (
        run_study(tmp_path / years, 3, days=56, campaign=COMPILED | {"simulated_years": years}, **keys)
        for years in ("few", "all")
    )
    assert [by_year(run, "arrivals")["simulated"].sum() for run in (few, every)] == [6, 15]
    assert summary(few)["mean"]["npv"] == pytest.approx(summary(every)["mean"]["npv"], abs=0.01 * 160_000)


def test_no_growth_is_the_year_that_repeats(tmp_path):
    site = {"tariff": TARIFF, "existing": [{"count": 1, "kw": 50}]}
    keys = {"sites": {"hub": site}, "plans": {"p": {"hub": chargers(2, 50)}}, "costs": {"charger": 1000}}
    plain, zero = (
        summary(run_study(tmp_path / str(growth), 2, demand=[poisson(1, growth=growth)], **keys))["mean"]
        for growth in (None, 0)
    )
    assert dict(zero) == pytest.approx(dict(plain), nan_ok=True)


@pytest.mark.report
def test_plans_are_also_tried_at_less_and_more_demand(tmp_path):
    keys = {"plans": {"p": {"hub": chargers(4, 50)}}, "targets": {"blocking_rate": {"max": 0.11}}, "campaign": COMPILED}
    run = run_study(tmp_path, 10, days=28, demand=[poisson(2)], **keys)
    rows = run.table("demand_check", metric="blocking_rate")
    assert list(rows["demand_factor"]) == [0.8, 1.2] and list(rows["verdict"]) == ["pass", "fail"]
    assert list(rows["mean"]) == pytest.approx([erlang_b(4, 1.6), erlang_b(4, 2.4)], abs=0.008)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"demand": [poisson(1, growth=20)]}, r"demand.0.growth: .*write 20% as 0.2"),
        ({"demand": [poisson(1, growth=1)], "costs": {"years": 30}}, "in year 30 .* give `growth` a ceiling"),
        ({"demand": [poisson(1, seasons=[1, 2, 3, 4])]}, "demand.0.seasons: expected 12 numbers"),
        (
            {"plans": {"p": {"hub": {"from_year": {1: {}}}}}},
            r"line \d+: plans.p.hub.from_year.1: a stage begins in year 2",
        ),
        (
            {"plans": {"p": {"hub": {"from_year": {2030: {}}}}}},
            "from_year.2030: this is after the project's last year, 15",
        ),
        ({"plans": {"p": {"hub": {"from_year": {3: {"pv_kw": 5}}}}}}, "from_year.3.pv_kw: PV needs `solar`"),
        ({"plans": {"p": {"hub": {"from_year": {3: {"sharing": "fair"}}}}}}, "from_year.3.sharing: unknown sharing"),
        ({"targets": {"loss_rate": {"max": 0.1, "years": [16]}}}, "targets.loss_rate.years: year 16 is after"),
        (
            {"targets": {"npv": {"min": 0, "years": [2]}}, "costs": {}},
            "targets.npv.years: this metric sums up all years",
        ),
    ],
)
def test_bad_input_names_its_place(tmp_path, keys, message):
    with pytest.raises(sim.InputError, match=message):
        run_study(tmp_path, **{"demand": [poisson(1)], "plans": {"p": {"hub": chargers(1, 50)}}} | keys)


def test_likely_slips_are_warned_of(tmp_path):
    demand = [poisson(1, growth=[0.2, 0.2], seasons=[2] + [1] * 11)]
    plans = {"p": {"hub": chargers(4, 50, from_year={2: chargers(2, 50)})}}
    warnings = "\n".join(run_study(tmp_path, demand=demand, plans=plans, costs={"years": 3}).manifest["warnings"])
    for words in (
        "year 1 has 0.2 times",
        "ends with year 2",
        "84% above the year's mean",
        "takes away 2 of its chargers",
    ):
        assert words in warnings


def test_a_plan_gains_nothing_before_it_changes_anything(tmp_path):
    site = {"tariff": TARIFF, "existing": [{"count": 2, "kw": 50}]}
    keys = {"sites": {"hub": site}, "plans": {"p": {"hub": chargers(2, 50, from_year={4: chargers(4, 50)})}}}
    run = run_study(tmp_path, 2, days=3, demand=[poisson(1, growth=0.1)], costs={"years": 8}, campaign=COMPILED, **keys)
    added = by_year(run, "yearly_cash_flow_added")["mean"]
    assert list(added.loc[:3]) == [0, 0, 0] and (added.loc[4:] > 0).all()
