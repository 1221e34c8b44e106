"""Peak shaving on a known load, worked by hand. The battery has no losses and starts empty."""

import pandas as pd
from one_site import by_day, logs_of
from pytest import approx
from random_studies import demand_windows

SITE = {"dispatch": "peak-shaving", "tariff": {"demand_charge_per_kw_month": 10}}
EVENING_PEAK = [20] * 17 + [80] + [20] * 6


def test_it_shaves_from_the_first_day():
    logs = logs_of(SITE | {"load_kw": EVENING_PEAK}, {"battery_kwh": 100})
    assert by_day(logs).max() == approx(20 + 60 / 18, abs=0.05)  # the peak is spread over the hours up to its end


def test_it_follows_a_load_that_is_known_to_rise_and_then_to_fall(tmp_path):
    times = pd.date_range("2019-04-20", periods=14 * 24, freq="h", tz="UTC")
    load_kw = [kw * (3 if day == 9 else 1) for day in range(14) for kw in EVENING_PEAK]
    pd.DataFrame({"time": times, "kw": load_kw}).to_csv(tmp_path / "load.csv", index=False)
    site = SITE | {"load_kw": {"file": str(tmp_path / "load.csv")}}
    import_kw = by_day(logs_of(site, {"battery_kwh": 150}, start="2019-04-20", days=14))
    assert import_kw[:11].max() == approx(240 - 150, abs=0.1)
    assert import_kw[11:].max() < 26  # May has no such day


def test_it_shaves_in_the_window_that_costs_and_recharges_outside(tmp_path):
    tariff = {"urdb": demand_windows(tmp_path / "tariff.json", {range(16, 20): 20})}
    import_kw = by_day(logs_of(SITE | {"tariff": tariff, "load_kw": [90] * 8 + [50] * 16}, {"battery_kwh": 100}))
    assert import_kw[:, 16:20].max() == approx(50 - 100 / 4, abs=0.05)


def test_recharging_for_a_window_raises_the_months_peak_no_more_than_it_must(tmp_path):
    tariff = {"urdb": demand_windows(tmp_path / "tariff.json", {range(16, 20): 20}, flat_per_kw=5)}
    import_kw = by_day(logs_of(SITE | {"tariff": tariff, "load_kw": 50}, {"battery_kwh": 100}))
    assert import_kw[:, 16:20].max() == approx(25, abs=0.05)
    assert import_kw.max() == approx(50 + 100 / 16, abs=0.1)
