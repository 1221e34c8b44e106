from helpers import DATA, needs_data, run_study, summary
from pytest import approx
from station_studies import station_mip


@needs_data
def test_a_real_log_with_real_sun_and_prices_runs_through_to_a_verdict(tmp_path):
    site = {
        "grid": {"import_kw": 172.5, "export_kw": 0},
        "solar": {"file": str(DATA / "weather/pvgis_hourly_lyon_2018_2020.csv")},
        "tariff": {"buy": {"file": str(DATA / "prices/entsoe_FR_2019.csv"), "add": 0.06}, "charging_fee": 0.55},
    }
    run = run_study(
        tmp_path,
        calendar={"start": "2022-04-12", "days": 449, "timezone": "Europe/Zurich"},
        sites={"hub": site},
        demand=[{"kind": "replay", "file": str(DATA / "sessions/epfl.xlsx")}],
        plans={"as-built": {"hub": {"chargers": [{"count": 2, "kw": 172.5}]}}},
        costs={"charger": 20_000, "charger_per_kw": 400, "waiting_space": 12_000, "pv_per_kw": 1100},
        planners=[station_mip()],
        targets={"blocking_rate": {"max": 0.05}},
    )
    assert summary(run, "as-built").loc["delivered_kwh", "mean"] == approx(60_441.9, rel=1e-3)
    assert run.verdicts == {"as-built": "pass", "station-mip": "pass"}
