"""Queueing, owners and charging, worked by hand."""

import math

import pytest
from by_hand import chargers, hourly, minutes, replay
from helpers import run_study, summary
from pytest import approx

NEVER = approx(math.nan, nan_ok=True)


def test_first_come_first_served_with_blocking(tmp_path):
    run = replay(tmp_path, [(0, 30), (5, 10), (6, 10), (7, 10)], chargers(1, 60, waiting_spaces=2))
    assert minutes(run, "plug_in") == [0, 30, 40, NEVER]
    assert list(run.table("sessions")["outcome"]) == ["served"] * 3 + ["blocked"]
    assert summary(run).loc["mean_wait_minutes", "mean"] == approx((0 + 25 + 34) / 3)


def test_a_driver_who_gives_up_frees_the_space(tmp_path):
    run = replay(
        tmp_path, [(0, 30), (5, 10), (21, 10)], chargers(1, 60, waiting_spaces=1), None, {"patience_minutes": 15}
    )
    assert list(run.table("sessions")["outcome"]) == ["served", "gave_up", "served"]
    assert minutes(run, "departure") == [30, 20, 40]
    assert summary(run).loc[["blocking_rate", "loss_rate"], "mean"].tolist() == approx([0, 1 / 3])


def test_a_charger_freed_at_the_instant_of_an_arrival_is_free(tmp_path):
    run = replay(tmp_path, [(0, 10), (10, 10), (20, 10)], chargers(1, 60))
    assert set(run.table("sessions")["outcome"]) == {"served"}


def test_the_fastest_free_charger_is_taken(tmp_path):
    design = {"chargers": [{"count": 1, "kw": 30}, {"count": 1, "kw": 120}]}
    assert minutes(replay(tmp_path, [(0, 30), (1, 30)], design), "charge_end") == [15, 61]


@pytest.mark.parametrize(("owners", "second_plug_in"), [("forgetful", 120), ("cooperative", 30)])
def test_who_holds_the_charger(tmp_path, owners, second_plug_in):
    drivers = [(0, 30, {"stay": 120}), (10, 30, {"stay": 200})]
    run = replay(tmp_path, drivers, chargers(1, 60, waiting_spaces=1), block={"owners": owners})
    assert minutes(run, "plug_in") == [0, second_plug_in]
    assert minutes(run, "departure") == [120, 210]


def test_a_driver_leaves_on_time_charged_or_not(tmp_path):
    run = replay(tmp_path, [(0, 50, {"stay": 20})], chargers(1, 60))
    assert run.table("sessions")["delivered_kwh"].tolist() == approx([20])
    assert summary(run).loc[["delivered_share", "coverage"], "mean"].tolist() == approx([0.4, 0])


def test_a_car_still_charging_at_the_end_is_unfinished(tmp_path):
    sessions = replay(tmp_path, [(1430, 50)], chargers(1, 60)).table("sessions")
    assert sessions[["outcome", "delivered_kwh"]].to_numpy().tolist() == [["unfinished", approx(10)]]


def test_efficiency_raises_the_draw_and_not_the_time(tmp_path):
    run = replay(tmp_path, [(0, 45)], chargers(1, 90), {"charger_efficiency": 0.9})
    assert minutes(run, "charge_end") == approx([30])
    assert summary(run).loc[["import_kwh", "peak_import_kw", "delivered_kwh"], "mean"].tolist() == approx([50, 100, 45])


def test_a_linear_taper_takes_the_time_of_its_integral(tmp_path):
    driver = (0, 48, {"battery_kwh": 60, "soc_arrival": 0.2, "max_kw": 100})
    run = replay(tmp_path, [driver], chargers(1, 150), block={"curve": [[0.5, 1], [1, 0.2]]})
    assert minutes(run, "charge_end") == approx([60 * (18 / 100 + 30 / 80 * math.log(100 / 20))])


@pytest.mark.parametrize(("sharing", "ends"), [("equal", [36, 66]), ("fifo", [30, 66])])
def test_two_cars_on_a_short_supply(tmp_path, sharing, ends):
    """Equal: 50 kW each until the first is done. In order: 60 and 40 kW. Then the second has its 60 kW."""
    site = {"grid": {"import_kw": 100}, "sharing": sharing}
    kwh = 60 if sharing == "equal" else 56
    assert minutes(replay(tmp_path, [(0, 30), (0, kwh)], chargers(2, 60), site), "charge_end") == approx(ends)


def test_what_a_slow_car_cannot_take_goes_to_the_others(tmp_path):
    drivers = [(0, 20, {"max_kw": 10}), (0, 45), (0, 45)]
    run = replay(tmp_path, drivers, chargers(3, 100), {"grid": {"import_kw": 100}})
    assert minutes(run, "charge_end") == approx([120, 60, 60])


def test_other_load_slows_the_cars_which_lengthens_the_queue(tmp_path):
    site = {"grid": {"import_kw": 60}, "load_kw": [40] + [0] * 23}
    run = replay(tmp_path, [(0, 50), (55, 10)], chargers(1, 60, waiting_spaces=1), site)
    assert minutes(run, "plug_in") == approx([0, 90])
    assert hourly(run, "import_kwh")[:2] == approx([60, 40])


def test_least_laxity_serves_both_where_order_of_arrival_does_not(tmp_path):
    drivers = [(0, 20, {"stay": 600}), (0, 10, {"stay": 60})]
    for sharing, delivered_kwh in (("fifo", [20, 0]), ("least-laxity", [20, 10])):
        run = replay(tmp_path / sharing, drivers, chargers(2, 10), {"grid": {"import_kw": 10}, "sharing": sharing})
        assert run.table("sessions")["delivered_kwh"].tolist() == approx(delivered_kwh)


def test_chargers_serve_only_their_class(tmp_path):
    demand = [{"kind": "poisson", "per_hour": 1, "energy_kwh": 1, "vehicle_class": name} for name in ("car", "truck")]
    plans = {"p": {"hub": {"chargers": [{"count": 9, "kw": 100, "serves": "car"}], "waiting_spaces": 5}}}
    sessions = run_study(tmp_path, demand=demand, plans=plans).table("sessions")
    assert sessions.groupby("vehicle_class")["outcome"].agg(set).to_dict() == {"car": {"served"}, "truck": {"blocked"}}
