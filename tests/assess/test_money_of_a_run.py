"""Money worked by hand, through whole runs. Each day, two drivers take 50 kWh each: 36,500 kWh a year."""

import json

import pytest
from by_hand import chargers, replay, sun_file
from helpers import summary, write_study
from pytest import approx

import sim
from sim.draws.inputs import prepare

DRIVERS = [(60, 50), (300, 50)]
KWH = 36_500
ONE = chargers(1, 50)


def run_of(folder, tariff, costs, design=ONE, site=None, drivers=DRIVERS, **keys):
    return replay(folder, drivers, design, {"tariff": tariff} | (site or {}), costs=costs, **keys)


def cash(run, item):
    """From year 1."""
    return run.table("cash_flows").sort_values("year")[item].tolist()[1:]


def rising(amount, rate, years):
    return [amount * (1 + rate) ** year for year in range(years)]


@pytest.mark.parametrize("fee_trend", [0, 0.05])  # one year that repeats, and years that differ
def test_costs_for_each_served_session_and_as_a_share_of_the_fees(tmp_path, fee_trend):
    trends = {"per_session": 0.1, "charging_fee": fee_trend}
    costs = {"per_session": 0.3, "revenue_share": 0.1, "escalation": trends, "years": 3}
    run = run_of(tmp_path, {"charging_fee": 0.5}, costs, drivers=[*DRIVERS, (70, 50)])  # the third is turned away
    assert cash(run, "session_cost") == approx(rising(-730 * 0.3, 0.1, 3))
    assert cash(run, "revenue_share") == approx(rising(-0.05 * KWH, fee_trend, 3))


def test_with_no_income_the_cost_of_a_kwh_is_the_fee_that_breaks_even(tmp_path):
    costs = {"charger": 10_000, "grant_share": 0.4, "years": 2, "discount_rate": 0.1}
    means = summary(run_of(tmp_path, {"buy": 0.2}, costs))["mean"]
    expected = 0.2 + 6000 / (KWH / 1.1 + KWH / 1.21)
    assert [means["cost_per_kwh"], means["break_even_fee"]] == approx([expected, expected])


@pytest.mark.parametrize("losses", ["carry-forward", "offset"])
def test_at_the_fee_that_breaks_even_npv_is_0(tmp_path, losses):
    costs = {
        "charger": 50_000,
        "tax_rate": 0.3,
        "tax_losses": losses,
        "depreciation": 2,
        "revenue_share": 0.15,
        "loan": {"share": 0.5, "rate": 0.04, "years": 4},
        "escalation": {"charging_fee": 0.04, "buy": 0.02},
        "years": 8,
    }
    fee = summary(run_of(tmp_path / "first", {"buy": 0.2, "charging_fee": 0.9}, costs))["mean"]["break_even_fee"]
    means = summary(run_of(tmp_path / "again", {"buy": 0.2, "charging_fee": fee}, costs))["mean"]
    assert means["npv"] == approx(0, abs=1e-4)
    assert means["irr"] == approx(0.07)


def test_a_fee_with_buy_plus_follows_both_trends(tmp_path):
    costs = {"escalation": {"buy": 0.1, "charging_fee": 0.02}, "years": 4}
    tariff = {"buy": 0.2, "charging_fee": {"buy_plus": 0.3}}
    run = run_of(tmp_path, tariff, costs, campaign={"simulated_years": "all"})
    assert cash(run, "revenue") == approx([KWH * (0.2 * 1.1**year + 0.3 * 1.02**year) for year in range(4)])


def test_each_charge_of_a_urdb_tariff_follows_its_own_trend(tmp_path):
    always = [[0] * 24] * 12
    urdb = {
        "energyratestructure": [[{"rate": 0.1}]],
        "energyweekdayschedule": always,
        "energyweekendschedule": always,
        "flatdemandstructure": [[{"rate": 8}]],
        "flatdemandmonths": [0] * 12,
        "fixedchargefirstmeter": 30,
        "fixedchargeunits": "$/month",
    }
    (tmp_path / "urdb.json").write_text(json.dumps(urdb))
    tariff = {"urdb": {"file": "urdb.json"}, "demand_charge_per_kw_month": 2, "fixed_per_month": 5}
    costs = {"escalation": {"buy": 0.1, "demand_charge": 0.2, "fixed_charge": -0.1}, "years": 3}
    run = run_of(tmp_path, tariff, costs, currency="USD", campaign={"logged_year": 2})  # year 2 is the one simulated
    assert cash(run, "energy_cost") == approx(rising(-0.1 * KWH, 0.1, 3))
    assert cash(run, "demand_charge") == approx(rising(-12 * 50 * (8 + 2), 0.2, 3))
    assert cash(run, "fixed_charge") == approx(rising(-12 * (30 + 5), -0.1, 3))


def test_later_pv_fades_from_its_own_first_year(tmp_path):
    site = {"solar": sun_file(tmp_path, {12: 1}), "pv_fade_per_year": 0.1}
    design = ONE | {"pv_kw": 10, "from_year": {3: {"pv_kw": 30}}}
    run = run_of(tmp_path, {"sell": 1}, {"years": 4}, design, site)
    assert cash(run, "export_revenue") == approx([365 * kw for kw in (10, 9, 8.1 + 20, 7.29 + 18)])


def test_a_plan_adds_only_what_existing_chargers_would_lose_as_demand_grows(tmp_path):
    """Each plan's NPV is worked out from its own energy, with the chargers that stand as a plan of their own."""
    keys = {
        "demand": [{"kind": "poisson", "per_hour": 1, "energy_kwh": 30, "growth": 0.5}],
        "sites": {"hub": {"existing": ONE["chargers"], "tariff": {"buy": 0.2, "charging_fee": 0.5}}},
        "plans": {"keep": {"hub": ONE}, "grow": {"hub": ONE | {"from_year": {2: chargers(3, 50)}}}},
        "costs": {"charger": 4000, "tax_rate": 0.25, "depreciation": 2, "years": 3, "discount_rate": 0.1},
        "campaign": {"simulated_years": "all"},
    }
    run = sim.run(write_study(tmp_path, **keys), tmp_path / "run", replications=1, workers=1)
    kwh = run.table("years", site="all").query("metric == 'delivered_kwh'").set_index(["plan", "year"])["mean"]
    gain = {year: 365 * 0.3 * (kwh["grow", year] - kwh["keep", year]) for year in (2, 3)}
    expected = -8000 / 1.1 + sum((0.75 * gain[year] + 0.25 * 4000) / 1.1**year for year in gain)
    assert min(gain.values()) > 0
    assert summary(run, "grow")["mean"]["npv_added"] == approx(expected)
    assert summary(run, "keep")["mean"]["npv_added"] == 0


def test_a_planners_lifetime_cost_is_what_the_verdict_counts(tmp_path):
    costs = {
        "charger": 9000,
        "life_years": {"charger": 4},
        "escalation": {"charger": -0.05, "maintenance": 0.02},
        "maintenance_rate": 0.03,
        "grant_share": 0.3,
        "loan": {"share": 0.5, "rate": 0.04, "years": 5},
        "tax_rate": 0.2,
        "tax_losses": "offset",
        "residual_value": 0.5,
        "years": 10,
    }
    npv = summary(run_of(tmp_path, {}, costs))["mean"]["npv"]
    problem = sim.Problem(prepare(sim.load_study(tmp_path / "study.yaml")), None, ())
    assert problem.lifetime_cost(9000, "charger") == approx(-npv)
