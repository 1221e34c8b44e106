"""PV and battery, worked by hand."""

from by_hand import chargers, hourly, minutes, replay, sun_file
from helpers import summary
from pytest import approx


def test_surplus_goes_to_the_battery_then_the_grid_and_the_rest_is_curtailed(tmp_path):
    """100 kW for an hour: the battery takes 40 kW until it holds 18 kWh (after 30 minutes), the grid 25 kW."""
    battery = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "soc_min": 0.1, "c_rate": 2}
    site = {"solar": sun_file(tmp_path, {12: 1}), "battery": battery, "grid": {"export_kw": 25}}
    run = replay(tmp_path, [(15 * 60, 60)], chargers(1, 60, pv_kw=100, battery_kwh=20), site)
    noon = [hourly(run, name)[12] for name in ("pv_kwh", "battery_charge_kwh", "export_kwh", "curtailed_kwh")]
    assert noon == approx([100, 20, 25, 55], abs=1e-5)
    assert [hourly(run, name)[15] for name in ("battery_discharge_kwh", "import_kwh")] == approx([14.4, 45.6])
    assert run.table("energy")["battery_stored_kwh"].agg(["min", "max"]).tolist() == approx([2, 20])
    assert summary(run).loc["self_consumption", "mean"] == approx(0.2)


def test_an_empty_battery_slows_the_car(tmp_path):
    """20 kW from the grid and 40 from the battery for 15 minutes give 15 kWh; the other 15 take 45 minutes."""
    site = {"grid": {"import_kw": 20}, "battery": {"soc_start": 1, "c_rate": 4}, "dispatch": "peak-shaving"}
    assert minutes(replay(tmp_path, [(0, 30)], chargers(1, 60, battery_kwh=10), site), "charge_end") == approx([60])


def test_an_off_grid_car_waits_for_the_sun(tmp_path):
    site = {"solar": sun_file(tmp_path, {12: 0.5}), "grid": {"import_kw": 0, "export_kw": 0}}
    run = replay(tmp_path, [(60, 10)], chargers(1, 60, pv_kw=40), site)
    assert minutes(run, "charge_end") == approx([12.5 * 60])
    assert summary(run).loc[["import_kwh", "curtailed_kwh"], "mean"].tolist() == approx([0, 10])


def test_nothing_is_sold_at_a_negative_price(tmp_path):
    sell = [{"price": 0.1}, {"price": -0.1, "start": "13:00", "end": "14:00"}]
    site = {"solar": sun_file(tmp_path, {12: 1, 13: 1}), "tariff": {"sell": sell}}
    assert hourly(replay(tmp_path, [(0, 1)], chargers(1, 60, pv_kw=10), site), "export_kwh")[12:14] == approx([10, 0])
