"""Cash flows worked by hand. A list has the end of year 0, 1, 2, ..., and money paid is negative."""

import math

import pytest
from by_hand import chargers
from pytest import approx

from sim import Costs, Design, Site
from sim.assess.cash_flows import ROW, Year, site_finances, together
from sim.assess.finance import cost_of_owning, investment_metrics

ONE = chargers(1, 50)
TWO_FROM_YEAR_3 = chargers(1, 50, from_year={3: chargers(2, 50)})


def finances_of(costs, design=ONE, site=None, years=None):
    costs = Costs(**costs)
    return site_finances(costs, Site(**site or {}), Design(**design), years or [Year()] * costs.years)


def rows(*arguments, **keys):
    flows = finances_of(*arguments, **keys).flows
    return {item: flows[row].tolist() for item, row in ROW.items()}


def figures(costs, design=ONE, years=None):
    found = investment_metrics(Costs(**costs), [finances_of(costs, design, years=years)], None)
    return {name: value.value for name, value in found.items()}


def earning(*revenues):
    return [Year(revenue=revenue, delivered_kwh=1000) for revenue in revenues]


# Tax


@pytest.mark.parametrize(
    ("losses", "tax"), [("carry-forward", [0, 0, 0, -40, 0, -20]), ("offset", [0, 30, -10, -60, 10, -30])]
)
def test_a_loss_lowers_later_tax_or_is_refunded(losses, tax):
    costs = {"charger": 400, "depreciation": 1, "tax_rate": 0.1, "tax_losses": losses, "years": 5}
    years = earning(100, 100, 600, -100, 300)  # profits of -300, 100, 600, -100 and 300
    assert rows(costs, years=years)["tax"] == approx(tax)


def test_one_sites_loss_shelters_anothers_profit():
    costs = {"tax_rate": 0.5, "years": 3}
    good = finances_of(costs, years=earning(100, 100, 100))
    bad = finances_of(costs, years=earning(-150, -20, 0))
    assert good.flows[ROW["tax"]] == approx([0, -50, -50, -50])
    assert together(Costs(**costs), [good, bad]).flows[ROW["tax"]] == approx([0, 0, -15, -50])


def test_a_grant_is_not_written_off_and_what_is_left_is_written_off_at_the_end():
    costs = {"charger": 1000, "grant_share": 0.2, "tax_rate": 0.5, "depreciation": 8, "years": 4}
    assert finances_of(costs, TWO_FROM_YEAR_3).write_offs == approx([0, 100, 100, 200, 200 + 400 + 600])


def test_a_replacement_is_written_off_over_its_life_and_its_sale_is_taxed():
    costs = {"charger": 900, "life_years": {"charger": 3}, "residual_value": 0.5, "years": 4}
    found = rows(costs | {"tax_rate": 0.1, "tax_losses": "offset"})
    assert found["residual_value"] == approx([0, 0, 0, 0, 300])
    assert found["tax"] == approx([0, 30, 30, 30, 0.1 * (900 - 300)])


# Lives and residual value

WINDY = {"wind": {"mean_speed_m_s": 6, "turbines": {"small": {"kw": 10}}}}


@pytest.mark.parametrize(
    ("kind", "price", "design"),
    [
        ("charger", {"charger": 100}, ONE),
        ("waiting_space", {"waiting_space": 50}, {"waiting_spaces": 2}),
        ("pv", {"pv_per_kw": 10}, {"pv_kw": 10}),
        ("wind", {"wind_per_kw": 5}, {"turbines": {"small": 2}}),
        ("connection", {"connection_per_kw": 2}, ONE),
    ],
)
def test_each_kind_is_replaced_at_the_price_of_the_year_that_it_starts(kind, price, design):
    costs = price | {"life_years": {kind: 2}, "escalation": {kind: 0.1}, "grant_share": 0.5, "years": 6}
    found = rows(costs, design, WINDY)
    assert found["replacement"] == approx([0, 0, -121, 0, -146.41, 0, 0])  # none as the project ends
    assert found["grant"] == approx([50, 0, 0, 0, 0, 0, 0])


def test_existing_chargers_are_never_replaced_or_sold():
    costs = {"charger": 100, "life_years": {"charger": 3}, "residual_value": 1, "maintenance_rate": 0.1, "years": 4}
    assert not finances_of(costs, site={"existing": ONE["chargers"]}).flows.any()


@pytest.mark.parametrize(
    ("life", "design", "price_left"),
    [
        (10, ONE, 600),
        (4, ONE, 0),
        (3, ONE, 1331 * 2 / 3),  # the second, at the price of year 4
        (10, TWO_FROM_YEAR_3, 600 + 1210 * 0.8),
        (None, ONE, 1000),
        (None, TWO_FROM_YEAR_3, 1000 + 1210),
        (10, chargers(2, 50, from_year={4: ONE}), 600),  # nothing for the one that was taken away
    ],
)
def test_residual_value_is_a_share_of_the_life_that_is_left(life, design, price_left):
    costs = {"charger": 1000, "life_years": {"charger": life}, "escalation": {"charger": 0.1}, "return_visit": 500}
    found = rows(costs | {"residual_value": 0.5, "years": 4}, design, {"opening_cost": 700})
    assert found["residual_value"] == approx([0, 0, 0, 0, 0.5 * price_left])


def test_a_later_battery_has_its_own_wear_price_and_residual_value():
    costs = {"battery_per_kwh": 100, "escalation": {"battery": -0.1}, "residual_value": 1, "years": 5}
    design = {"battery_kwh": 10, "from_year": {3: {"battery_kwh": 30}}}
    years = [Year(battery_discharge_kwh=400 * kwh) for kwh in (10, 10, 30, 30, 30)]  # 0.4 of a life in each
    found = rows(costs, design, {"battery": {"cycle_life": 1000, "life_years": 20}}, years)
    assert found["investment"] == approx([-1000, 0, -2000 * 0.9**2, 0, 0, 0])
    assert found["battery_replacement"] == approx([0, 0, 0, -1000 * 0.9**3, 0, -2000 * 0.9**5])
    assert found["residual_value"][-1] == approx(0.8 * 2000 * 0.9**5)  # the first's replacement is just used up


# Running costs


def test_rent_follows_what_stands():
    design = {"from_year": {2: chargers(2, 50, waiting_spaces=1), 4: chargers(3, 50)}}
    costs = {"rent_per_space_year": 10, "escalation": {"rent": 0.1}, "years": 4}
    assert rows(costs, design, {"rent_per_year": 100})["rent"] == approx([0, 0, -130 * 1.1, -130 * 1.21, -140 * 1.331])


def test_maintenance_is_paid_on_what_is_in_service_at_its_own_trend():
    design = {"from_year": {2: chargers(2, 50), 4: ONE}}
    costs = {"charger": 1000, "maintenance_rate": 0.01, "maintenance_per_year": 5, "years": 4}
    found = rows(costs | {"escalation": {"maintenance": 0.1, "charger": -0.5}}, design)
    assert found["maintenance"] == approx([0, 0, -25 * 1.1, -25 * 1.21, -15 * 1.331])


# Grants and loans


@pytest.mark.parametrize(
    ("terms", "grant"),
    [
        ({}, [800, 0, 800, 0]),
        ({"grant_max": 1000}, [800, 0, 200, 0]),
        ({"grant_max": 500}, [500, 0, 0, 0]),
        ({"grant_until_year": 2}, [800, 0, 0, 0]),
        ({"grant_until_year": 3}, [800, 0, 800, 0]),
    ],
)
def test_a_grant_has_a_cap_and_an_end(terms, grant):
    assert rows({"charger": 1000, "grant_share": 0.8, "years": 3} | terms, TWO_FROM_YEAR_3)["grant"] == approx(grant)


def test_a_loan_that_outlasts_the_project_is_repaid_at_its_end():
    found = rows({"charger": 6620, "loan": {"share": 0.5, "rate": 0.1, "years": 3}, "years": 2})  # 1,331 a year
    assert found["loan"] == approx([3310, -1000, -2310])
    assert found["interest"] == approx([0, -331, -231])


def test_each_stage_borrows_a_share_of_what_the_grant_leaves():
    costs = {"charger": 1000, "grant_share": 0.2, "loan": {"share": 0.75, "rate": 0, "years": 3}, "years": 5}
    assert rows(costs, TWO_FROM_YEAR_3)["loan"] == approx([600, -200, 400, -400, -200, -200])


def test_a_connection_is_paid_for_ahead_and_kept_up_from_its_opening():
    costs = {"charger": 1000, "connection_per_kw": 2, "maintenance_rate": 0.1, "grant_share": 0.5, "years": 4}
    found = rows(costs, chargers(1, 50, from_year={4: chargers(2, 50)}), {"grid": {"lead_time_years": 2}})
    assert found["investment"] == approx([-1100, -100, 0, -1000, 0])
    assert found["grant"] == approx([550, 50, 0, 500, 0])
    assert found["maintenance"] == approx([0, -110, -110, -110, -220])


# An investor's figures


def test_the_figures_with_a_grant_and_a_loan():
    loan = {"share": 0.5, "rate": 0.05, "years": 1}
    costs = {"charger": 1000, "grant_share": 0.2, "loan": loan, "years": 1, "discount_rate": 0.1}
    found = figures(costs, years=earning(1080))  # own cash: -400, then 1080 - 420
    assert found["capex"] == 1000
    assert found["npv"] == approx(200)
    assert found["irr"] == approx(0.65)
    assert found["payback_years"] == approx(400 / 660)
    assert found["roi"] == approx(260 / 800)
    assert found["profit_investment_ratio"] == approx(1000 / 800)
    assert found["cost_per_kwh"] == approx((400 * 1.1 + 420) / 1000)


def test_the_figures_of_a_site_that_opens_late():
    years = [Year(), Year(), *earning(1210)]
    found = figures({"charger": 1000, "years": 3, "discount_rate": 0.1}, {"from_year": {3: ONE}}, years)
    assert found["npv"] == approx(100 / 1.21)
    assert found["irr"] == approx(0.21)
    assert found["payback_years"] == approx(2 + 1000 / 1210)
    assert found["profit_investment_ratio"] == approx(1.1)
    assert found["cost_per_kwh"] == approx(1.1)


def test_with_no_money_of_ones_own_there_is_no_irr():
    """Some of these shares leave a rounding error in year 0, on which the return would be vast."""
    costs = {"charger": 1000.1, "connection_per_kw": 3.3, "waiting_space": 77.7, "years": 2}
    costs["loan"] = {"share": 1, "rate": 0.05, "years": 2}
    for percent in range(101):
        found = figures(costs | {"grant_share": percent / 100}, chargers(1, 50, waiting_spaces=1), earning(900, 900))
        assert math.isnan(found["irr"])
        assert found["payback_years"] == 0
        assert math.isnan(found["roi"]) == math.isnan(found["profit_investment_ratio"]) == (percent == 100)


def test_a_last_repayment_that_sinks_the_project_leaves_no_high_irr():
    costs = {"charger": 1000, "loan": {"share": 0.95, "rate": 0.05, "years": 40}, "years": 5}
    found = figures(costs, years=earning(*[120] * 5))  # NPV is also 0 at about 100%
    assert found["npv"] < 0
    assert found["irr"] == -1
    assert found["payback_years"] == math.inf


def test_the_cost_of_owning_counts_all_that_follows_from_a_purchase():
    terms = {"grant_share": 0.4, "maintenance_rate": 0.1, "life_years": {"pv": 2}, "residual_value": 0.8}
    costs = Costs(**terms, tax_rate=0.5, years=3, discount_rate=0.1)
    tax_saved = [0.5 * (0.1 + 0.3), 0.5 * (0.1 + 0.3), 0.5 * (0.1 + 1 - 0.4)]
    paid = [0.1 - tax_saved[0], 0.1 + 1 - tax_saved[1], 0.1 - 0.4 - tax_saved[2]]
    assert cost_of_owning(costs, "pv") == approx(0.6 + paid[0] / 1.1 + paid[1] / 1.21 + paid[2] / 1.331)
    with pytest.raises(ValueError, match="did you mean 'charger'"):
        cost_of_owning(costs, "chargers")
