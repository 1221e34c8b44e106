"""Battery dispatch, worked by hand."""

import pytest
from by_hand import chargers, minutes, replay, sun_file
from helpers import run_study, summary
from pytest import approx

NIGHT_IS_CHEAP = {"buy": [{"price": 0.3}, {"price": 0.1, "start": "02:00", "end": "06:00"}]}


@pytest.mark.parametrize(("ageing", "saving"), [(0, 45 * 0.3 - 50 / 0.9 * 0.1), (0.25, 0)])
def test_day_ahead_buys_at_night_unless_ageing_eats_the_gain(tmp_path, ageing, saving):
    battery = {"charge_efficiency": 0.9, "discharge_efficiency": 0.9, "ageing_cost_per_kwh": ageing}
    site = {"tariff": NIGHT_IS_CHEAP, "battery": battery, "dispatch": "day-ahead", "load_kw": [0] * 8 + [20] * 16}
    run = replay(tmp_path, [(0, 0)], chargers(1, 60, battery_kwh=50), site)
    assert summary(run).loc["energy_cost", "mean"] == approx(20 * 16 * 0.3 - saving)


def test_a_wrong_forecast_costs_money_and_changes_no_weather(tmp_path):
    def outcome(error):
        site = {"tariff": NIGHT_IS_CHEAP, "dispatch": "day-ahead", "load_kw": 10, "forecast_error": {"pv": error}}
        site["solar"] = sun_file(tmp_path / str(error), dict.fromkeys(range(8, 16), 1))
        run = replay(tmp_path / str(error), [(0, 0)], chargers(1, 60, pv_kw=20, battery_kwh=200), site, days=30)
        return summary(run).loc[["energy_cost", "renewable_kwh"], "mean"].tolist()

    (exact_cost, exact_kwh), (cost, kwh) = outcome(0), outcome(0.4)
    assert cost > 1.05 * exact_cost
    assert kwh == exact_kwh


def test_peak_shaving_holds_its_threshold_and_refills(tmp_path):
    site = {"dispatch": {"name": "peak-shaving", "threshold_kw": 30}, "battery": {"c_rate": 2}}
    run = replay(tmp_path, [(600, 50)], chargers(1, 100, battery_kwh=40), site)
    assert minutes(run, "charge_end") == approx([630])
    assert summary(run).loc[["peak_import_kw", "battery_discharge_kwh"], "mean"].tolist() == approx([30, 35])
    assert run.table("energy")["battery_stored_kwh"].iloc[-1] == approx(40)


def test_peak_shaving_finds_a_threshold_that_lowers_the_demand_charge(tmp_path):
    def charge(dispatch):
        site = {"dispatch": dispatch, "tariff": {"demand_charge_per_kw_month": 10}}
        demand = [{"kind": "poisson", "per_hour": 1, "energy_kwh": 30}]
        keys = {"sites": {"hub": site}, "plans": {"p": {"hub": chargers(4, 100, battery_kwh=200)}}}
        return summary(run_study(tmp_path / dispatch, days=50, demand=demand, **keys)).loc["demand_charge", "mean"]

    assert charge("peak-shaving") < 0.7 * charge("renewables-first")


def test_day_ahead_catches_the_sun_between_cars(tmp_path):
    """The mean demand exceeds the PV all day, yet each lull has a surplus. On flat prices, storing it all is best."""

    def curtailed_kwh(dispatch, battery_kwh):
        folder = tmp_path / f"{dispatch}-{battery_kwh}"
        site = {"dispatch": dispatch, "tariff": {"buy": 0.3}, "grid": {"export_kw": 0}, "forecast_error": {"pv": 0}}
        site["solar"] = sun_file(folder, dict.fromkeys(range(8, 16), 1))
        keys = {"sites": {"hub": site}, "plans": {"p": {"hub": chargers(4, 100, pv_kw=50, battery_kwh=battery_kwh)}}}
        run = run_study(folder, days=28, demand=[{"kind": "poisson", "per_hour": 5, "energy_kwh": 20}], **keys)
        return summary(run).loc["curtailed_kwh", "mean"]

    avoidable_kwh = curtailed_kwh("day-ahead", 0) - (least_kwh := curtailed_kwh("renewables-first", 100))
    assert curtailed_kwh("day-ahead", 100) < least_kwh + 0.1 * avoidable_kwh
