"""What each stage buys, and what is left of it later, by hand."""

from collections import Counter

import pytest
from by_hand import chargers
from pytest import approx

from sim import Costs, Design, Plan, Site, Study
from sim.study.fade import faded_plan
from sim.study.plan_check import breaches
from sim.study.purchases import purchases

PRICES = {"charger": 1000, "pv_per_kw": 10, "return_visit": 7}
ONE = chargers(1, 50)
TWO = chargers(2, 50)


def paid(design, site=None, **costs):
    """By the year at whose start it is paid."""
    by_year = Counter()
    for purchase in purchases(Costs(**PRICES | costs), Site(opening_cost=300, **site or {}), Design(**design)):
        by_year[purchase.paid_year] += purchase.price
    return {year: price for year, price in by_year.items() if price}


def study_of(site, **costs):
    demand = [{"kind": "poisson", "per_hour": 1, "energy_kwh": 10}]
    return Study(name="test", calendar={"start": "2019-01-07"}, sites={"hub": site}, demand=demand, costs=costs)


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        (ONE | {"from_year": {3: TWO | {"pv_kw": 5}, 5: chargers(3, 50)}}, {1: 1300, 3: 1057, 5: 1007}),
        (ONE | {"from_year": {3: {"dispatch": "peak-shaving"}}}, {1: 1300}),
        ({"from_year": {3: ONE}}, {3: 1300}),
        ({"from_year": {3: {"pv_kw": 5}}}, {3: 50}),
        ({"pv_kw": 5, "from_year": {3: ONE}}, {1: 50, 3: 1307}),
        (TWO | {"from_year": {3: chargers(1, 100)}}, {1: 2300, 3: 1007}),
        (TWO | {"from_year": {3: ONE, 5: TWO}}, {1: 2300, 5: 1007}),
        (ONE | {"from_year": {3: {"chargers": []}, 5: ONE}}, {1: 1300, 5: 1007}),
        ({"pv_kw": 0.3, "from_year": {3: {"pv_kw": 0.1 + 0.2}}}, {1: 3}),
    ],
    ids=["grows", "buys nothing", "opens late", "late PV", "PV first", "swaps", "shrinks", "reopens", "rounding"],
)
def test_a_stage_pays_for_what_it_adds_and_for_one_return_visit(design, expected):
    assert paid(design) == approx(expected)


def test_a_site_that_has_chargers_pays_a_return_visit_and_no_opening():
    assert paid(ONE | {"from_year": {3: TWO}}, {"existing": ONE["chargers"]}) == {3: 1007}


def test_a_stage_pays_the_prices_of_its_year():
    trends = {"charger": -0.1, "works": 0.1}
    assert paid(ONE | {"from_year": {3: TWO}}, escalation=trends) == approx({1: 1300, 3: 810 + 7 * 1.21})


def test_a_connection_is_paid_for_ahead_at_that_years_price_and_only_once():
    design = ONE | {"from_year": {4: TWO, 6: ONE, 8: TWO}}
    found = paid(design, {"grid": {"lead_time_years": 2}}, connection_per_kw=2, escalation={"connection": 0.1})
    assert found == approx({1: 1400, 2: 110, 4: 1007, 8: 1007})


def test_the_newest_is_taken_away_first():
    design = Design(**TWO, from_year={2: chargers(4, 50), 5: ONE})
    bought = [found for found in purchases(Costs(**PRICES), Site(), design) if found.kind == "charger"]
    lives = sorted((found.first_year, found.end_year, found.price) for found in bought)
    assert lives == [(1, 5, 1000), (1, float("inf"), 1000), (2, 5, 2000)]


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        (ONE | {"from_year": {2: TWO}}, "100 kW cannot be ready before year 3"),
        (ONE | {"from_year": {3: TWO}}, None),
        (ONE | {"import_kw": 100, "from_year": {2: TWO}}, None),
        (ONE | {"from_year": {6: TWO}}, "after the project's last year, 5"),
    ],
)
def test_a_stage_that_comes_too_soon_or_too_late_is_refused(design, cause):
    study = study_of({"grid": {"lead_time_years": 2}}, years=5)
    found = [text for _, text in breaches(study, Plan(sites={"hub": design}))]
    assert [cause in text for text in found] == ([True] if cause else [])


def test_each_battery_fades_from_its_own_first_year_until_age_renews_it():
    study = study_of({"battery": {"fade_per_year": 0.1, "life_years": 3}})
    plan = Plan(sites={"hub": {"battery_kwh": 100, "from_year": {3: {"battery_kwh": 110}}}})
    left = [faded_plan(study, plan, year).sites["hub"].battery_kwh for year in range(1, 7)]
    assert left == approx([100, 90, 81 + 10, 100 + 9, 90 + 8.1, 81 + 10])


def test_a_life_that_is_no_whole_number_renews_a_battery_in_the_year_after_it_is_paid_for():
    study = study_of({"battery": {"fade_per_year": 0.1, "life_years": 2.2}})
    plan = Plan(sites={"hub": {"battery_kwh": 100}})
    as_new = [year for year in range(1, 14) if faded_plan(study, plan, year).sites["hub"].battery_kwh == 100]
    assert as_new == [1, 4, 6, 8, 10, 12]  # worn out after 2.2, 4.4, 6.6, 8.8 and 11 years
