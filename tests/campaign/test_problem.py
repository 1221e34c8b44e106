"""What a planner can ask of its problem."""

import numpy_financial as npf
import pytest

import sim
from sim.draws.inputs import prepare

DEMAND = {"kind": "poisson", "per_hour": 2, "energy_kwh": 20}


def problem_of(site=None, demand=None, **keys):
    keys |= {"sites": {"hub": site or {}}, "demand": [DEMAND | (demand or {})]}
    return sim.Problem(prepare(sim.Study(name="test", calendar={"start": "2019-01-07", "days": 2}, **keys)), None, ())


def test_present_values_agree_with_numpy_financial():
    problem = problem_of(costs={"years": 3, "discount_rate": 0.08, "maintenance_rate": 0.02})
    assert problem.present_value(100) == pytest.approx(-npf.pv(0.08, 3, 100))
    assert problem.present_value([1, 20, 300]) == pytest.approx(npf.npv(0.08, [0, 1, 20, 300]))
    assert problem.lifetime_cost(1000) == pytest.approx(1000 - npf.pv(0.08, 3, 20))


@pytest.mark.parametrize(("cycles", "years"), [(0, [8]), (250, [4, 8]), (500, [2, 4, 6, 8])])
def test_replacements_are_discounted_from_the_years_in_which_they_fall(cycles, years):
    site = {"battery": {"cycle_life": 1000, "life_years": 8}}
    problem = problem_of(site, costs={"years": 10, "discount_rate": 0.1, "battery_per_kwh": 300})
    assert problem.replacement_cost_per_kwh("hub", cycles) == pytest.approx(sum(300 / 1.1**year for year in years))


def test_charging_time_follows_the_curve_below_the_chargers_power():
    curve = [[0, 1], [0.5, 1], [0.5, 0.25], [1, 0.25]]
    car = {"energy_kwh": None, "battery_kwh": 60, "soc_arrival": 0.25, "max_kw": 120, "curve": curve}
    draw = problem_of(demand=car).draws[0]
    assert draw.charge_minutes(draw.arrivals, 90) == pytest.approx(60 * (15 / 90 + 30 / 30))


def test_who_holds_a_charger_comes_from_the_behaviours_traits():
    problem = problem_of(demand={"owners": {"cooperative": 1, "forgetful": 1}})
    draw = problem.draws[0]
    names = [draw.behaviours[number] for number in draw.arrivals.behaviour]
    assert problem.holds_charger(draw.arrivals).tolist() == [name == "forgetful" for name in names]
    assert set(names) == {"cooperative", "forgetful"}
