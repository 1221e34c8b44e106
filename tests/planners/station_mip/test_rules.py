"""What station-mip must respect: what stands, a funder's rule, the floor on power, and the other load."""

from functools import partial

import pytest
from by_hand import DAY_COSTS, chargers, replay, sun_file
from helpers import summary
from pytest import approx
from station_studies import TARIFF, design_of, failure_of, planned

CONNECTION = {"connection_per_kw": 100}
NO_LOSS = {"loss_rate": {"max": 0}}


def groups(design):
    return [(group.count, group.kw) for group in design.chargers]


@pytest.mark.parametrize(("cars", "expected"), [(1, [(2, 7)]), (4, [(2, 7), (1, 60)])])
def test_what_stands_is_kept_and_added_to(tmp_path, cars, expected):
    kept = {"existing": [{"count": 2, "kw": 7}], "existing_waiting_spaces": 1, "room": {"waiting_spaces": 1}}
    sites = {"hub": kept, "unvisited": kept}
    run = design_of(tmp_path, [(600, 7)] * cars, {}, {}, sites=sites, block={"site": "hub"}, targets=NO_LOSS)
    assert (groups(planned(run)), planned(run).waiting_spaces) == (expected, 1)
    assert groups(run.plan("station-mip").sites["unvisited"]) == [(2, 7)]


def test_a_load_by_day_leaves_its_connection_to_the_cars_at_night(tmp_path):
    site = {"load_kw": [10] * 8 + [100] * 9 + [10] * 7, "grid": {"existing_kw": 0}}
    drivers = [(0, 40, {"stay": 420})] * 4
    run = design_of(tmp_path, drivers, site, CONNECTION, {"charger_kw": 11}, targets={"coverage": {"min": 0.9}})
    assert planned(run).import_kw == 100
    assert summary(run, "station-mip").loc["unserved_load_kwh", "mean"] == 0


def test_parked_cars_get_the_least_supply_that_fills_them_in_order_of_deadline(tmp_path):
    """Four cars want 200 kWh within 10 hours. The one that leaves early needs 15 of those 20 kW."""
    drivers = [(0, 60, {"stay": 240}), *[(0, 140 / 3, {"stay": 600})] * 3]
    run = design_of(tmp_path, drivers, {}, CONNECTION, {"charger_kw": 22}, targets={"delivered_share": {"min": 0.99}})
    assert (planned(run).import_kw, planned(run).sharing.name) == (20, "least-laxity")


@pytest.mark.parametrize(("options", "targets", "import_kw"), [
    ({}, {}, 30),
    ({"min_power_share": 0.8}, {}, 48),
    ({}, {"mean_charge_minutes": {"max": 301}}, 12),
])  # fmt: skip
def test_drivers_who_wait_get_a_floor_on_power_unless_a_target_sees_them(tmp_path, options, targets, import_kw):
    run = design_of(tmp_path, [(60, 60)], {}, CONNECTION, options, targets=targets)
    assert planned(run).import_kw == import_kw


@pytest.mark.parametrize(("fee", "import_kw"), [(0.1, 10), (0.21, 1)])
def test_cars_are_filled_by_rule_only_where_selling_does_not_pay(tmp_path, fee, import_kw):
    """A kW sells 10 kWh a day. At a gain of 0.01 that earns 365, and it costs 1,000."""
    site = {"tariff": TARIFF | {"charging_fee": fee}}
    run = design_of(tmp_path, [(0, 100, {"stay": 600})], site, {"connection_per_kw": 1000}, {"charger_kw": 22})
    assert planned(run).import_kw == import_kw


def test_parked_cars_count_on_the_pv_that_is_built(tmp_path):
    """40 kWh in four sunny hours: 6 kW from PV, and 4 from the grid."""
    site = {"tariff": TARIFF, "solar": sun_file(tmp_path, dict.fromkeys(range(10, 14), 1)), "room": {"pv_kw": 6}}
    costs = CONNECTION | {"pv_per_kw": 100}
    run = design_of(tmp_path, [(600, 40, {"stay": 240})], site, costs, {"charger_kw": 11})
    assert (planned(run).pv_kw, planned(run).import_kw) == (6, 4)
    figures = summary(run, "station-mip")
    assert figures.loc["npv", "predicted"] == approx(figures.loc["npv", "mean"])


@pytest.mark.parametrize(("rule", "grid", "import_kw", "battery_kwh"), [
    ({}, {}, 620, 0),
    ({"battery_hours": 2}, {"import_kw": 500}, 500, 240),
])  # fmt: skip
def test_a_funders_rule_is_met(tmp_path, rule, grid, import_kw, battery_kwh):
    site = {"required": {"chargers": 4, "kw_each": 150} | rule, "load_kw": 20, "grid": grid | {"existing_kw": 20}}
    costs = CONNECTION | {"battery_per_kwh": 200}
    design = planned(design_of(tmp_path, [(600, 60)], site, costs, {"charger_kw": [60, 150]}, plans={}))
    assert (groups(design), design.import_kw, design.battery_kwh) == ([(4, 150)], import_kw, battery_kwh)


def test_it_says_when_its_chargers_are_too_slow_for_a_funders_rule(tmp_path):
    site = {"required": {"chargers": 4, "kw_each": 150}}
    failure = failure_of(partial(replay, tmp_path, [(600, 60)], {}, site, costs=DAY_COSTS), charger_kw=60)
    assert failure.option == "charger_kw" and "under the required.kw_each of 150" in str(failure)


@pytest.mark.parametrize(("room", "budget", "count", "cause"), [
    (5, 1500, 3, "of those that it tried, the cheapest plan that meets the targets costs 3,000"),
    (2, None, 2, "none meets the target on loss_rate: the best gives 0.3333"),
])  # fmt: skip
def test_a_failure_carries_the_nearest_plan(tmp_path, room, budget, count, cause):
    site = {"room": {"chargers": room, "waiting_spaces": 0}}
    run_with = partial(replay, tmp_path, [(600, 60)] * 3, chargers(1, 60), site, costs=DAY_COSTS, targets=NO_LOSS)
    failure = failure_of(run_with, charger_kw=60, budget=budget)
    assert cause in str(failure) and failure.nearest.sites["hub"].charger_count == count


def test_the_other_load_does_not_depend_on_a_battery_that_starts_empty(tmp_path):
    """A full battery would carry the first hour, and is far cheaper than the connection."""
    site = {"load_kw": [100] + [0] * 23, "grid": {"existing_kw": 0}, "dispatch": "peak-shaving"}
    costs = {"connection_per_kw": 1000, "battery_per_kwh": 10}
    run = design_of(tmp_path, [(600, 30)], site, costs, campaign={"rounds": 1})
    assert planned(run).import_kw == 100
    assert summary(run, "station-mip").loc["unserved_load_kwh", "mean"] == 0
