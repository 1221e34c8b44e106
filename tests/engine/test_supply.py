"""PV by area, wind, selling, contracted power and off-grid sites, from the study file to the money."""

import pytest
from by_hand import chargers, hourly, minutes, replay, sun_file
from helpers import summary

# It gives its rated power in any wind, so that sums can be done by hand.
STEADY_WIND = {"mean_speed_m_s": 6, "turbines": {"mill": {"kw": 10, "curve": [[0, 1], [99, 1]]}}}


def test_pv_by_area_is_irradiance_times_area_times_efficiency(tmp_path):
    site = {"solar": sun_file(tmp_path, {12: 0.8}), "pv_efficiency": 0.17}
    run = replay(tmp_path, [(0, 1)], chargers(1, 50, pv_m2=100, pv_kw=3), site, costs={"pv_per_kw": 500})
    assert hourly(run, "pv_kwh")[12] == pytest.approx(0.8 * (100 * 0.17 + 3))
    assert summary(run).loc["capex", "mean"] == pytest.approx(20 * 500)


def test_sales_stop_at_the_contract_and_the_rest_is_curtailed(tmp_path):
    site = {"wind": STEADY_WIND, "tariff": {"sell": 0.05}}
    design = chargers(1, 30, turbines={"mill": 3}, export_kw=20)
    found = summary(replay(tmp_path, [(0, 60)], design, site, costs={"wind_per_kw": 650}))["mean"]
    assert found["export_kwh"] == pytest.approx(22 * 20)  # the car takes all the wind for two hours
    assert found["curtailed_kwh"] == pytest.approx(22 * 10)
    assert found["export_revenue"] == pytest.approx(22)
    assert found["capex"] == 30 * 650


def test_contracted_power_slows_the_cars_and_is_paid_each_month(tmp_path):
    site = {"grid": {"import_kw": 500}, "tariff": {"contracted_per_kw_month": 2}}
    run = replay(tmp_path, [(0, 30), (0, 30)], chargers(2, 50, import_kw=40), site, costs={})
    assert minutes(run, "charge_end") == pytest.approx([90, 90])
    assert summary(run).loc["yearly_cash_flow", "mean"] == pytest.approx(-12 * 2 * 40)


def test_an_off_grid_site_has_only_its_wind_and_its_battery(tmp_path):
    site = {"wind": STEADY_WIND, "grid": {"import_kw": 0, "export_kw": 0}, "battery": {"soc_min": 0.2}}
    run = replay(tmp_path, [(600, 60)], chargers(1, 50, turbines={"mill": 1}, battery_kwh=50), site)
    # The full battery adds 40 kW to the wind's 10 for an hour; the last 10 kWh come from the wind alone.
    assert minutes(run, "charge_end") == pytest.approx([720])
    found = summary(run)["mean"]
    assert (found["import_kwh"], found["export_kwh"]) == (0, 0)
    assert found["curtailed_kwh"] == pytest.approx(240 - 60 - 40)
