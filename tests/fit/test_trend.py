"""Logs made with known growth and seasons: the forecast must find them, and say what it cannot tell."""

import numpy as np
import pandas as pd
import pytest
from helpers import run_study
from ruamel.yaml import YAML
from typer.testing import CliRunner

from sim.cli import app
from sim.fit.forecast import with_mean_energy
from sim.fit.model import FitRequest, fit_log
from sim.fit.outlook import s_curve, uncertain_keys
from sim.fit.smoother import Estimate
from sim.fit.text import as_yaml
from sim.fit.trend import find_trend
from sim.fit.trend_notes import trend_warnings
from sim.study.growth import SCurve, demand_factor
from validation.made_up_logs import changing, made_up_log

START = pd.Timestamp("2022-01-01")
YEARS = np.arange(3 * 365) / 365  # two of a log, and the one after
WINTER_PEAK = 1 + 0.25 * np.cos(2 * np.pi * YEARS)


def log_of(per_day, seed=0, variation=0.1, kwh=20.0):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(per_day * rng.gamma(variation**-2, variation**2, len(per_day)))
    day = np.repeat(np.arange(len(per_day)), counts)
    arrival = START + pd.to_timedelta(1440 * day + rng.integers(360, 1320, len(day)), "min")
    energy_kwh = rng.gamma(4, np.resize(kwh, len(per_day))[day] / 4).round(2)
    return pd.DataFrame({"local_arrival": arrival, "energy_kwh": energy_kwh, "station": "A"})


def write(path, log):
    log.rename(columns={"local_arrival": "arrival"}).to_csv(path, index=False)
    return str(path)


def warnings_on(log, trend):
    return " ".join(trend_warnings(log, trend))


def test_two_files_give_a_block_whose_first_year_is_the_year_after_them(tmp_path):
    per_day = 12 * 1.4**YEARS * WINTER_PEAK
    kwh = 20 * 1.1**YEARS
    log = log_of(per_day[:730], variation=0.2, kwh=kwh)
    earlier = write(tmp_path / "a.csv", log[log["local_arrival"] < "2023-02-01"])
    later = write(tmp_path / "b.csv", log[log["local_arrival"] >= "2023-01-01"])
    done = CliRunner().invoke(app, ["fit", later, earlier, "--trend", "--picture", str(tmp_path / "fit.html")])
    assert f"Fitted to {len(log):,} sessions" in done.stdout and "`start: 2024-01-01`" in done.stdout
    assert "that an earlier file has too" in " ".join(done.stderr.split())
    assert "Year 1 of the block" in (tmp_path / "fit.html").read_text("utf-8")

    keys = YAML(typ="safe").load(done.stdout)
    block = keys["demand"][0]
    assert demand_factor(SCurve(**block["growth"]), 2) == pytest.approx(1.4, abs=0.15)
    assert block["seasons"] == pytest.approx(1 + 0.25 * np.cos(2 * np.pi * (np.arange(12) + 0.5) / 12), abs=0.07)
    assert block["day_variation"] == pytest.approx(0.2, abs=0.04)
    assert list(keys["uncertain"]) == ["demand.0.scale", "demand.0.growth.rate", "demand.0.growth.ceiling"]

    plans = {"many": {"hub": {"chargers": [{"count": 20, "kw": 150}]}}}
    calendar = {"start": "2024-01-01", "days": 365, "step_minutes": 60}
    del block["growth"]  # year 1 alone, at its median
    sessions = run_study(tmp_path / "study", 1, calendar=calendar, demand=[block], plans=plans).table("sessions")
    assert len(sessions) == pytest.approx(per_day[730:].sum(), rel=0.1)
    assert sessions["requested_kwh"].mean() == pytest.approx(np.average(kwh[730:], weights=per_day[730:]), rel=0.04)


def test_growth_alone_makes_no_seasons_and_no_day_variation():
    trend = find_trend(log_of(30 * 1.6 ** YEARS[:730], variation=0.01))
    assert trend.seasons == pytest.approx(np.ones(12), abs=0.03)
    assert trend.day_variation < 0.06


def test_a_decline_is_found_despite_missing_months():
    per_day = 40 * 0.7**YEARS
    log = log_of(per_day[:730])
    log = log[~log["local_arrival"].dt.month.isin([10, 11])]
    trend = find_trend(log)
    assert trend.sessions_a_day.median == pytest.approx(per_day[730:].mean(), rel=0.1)
    assert trend.growth.low < 0.7 < trend.growth.high < 1
    assert "no data for October, November" in warnings_on(log, trend)


def test_the_empty_days_of_a_quiet_start_are_no_gaps():
    trend = find_trend(log_of(0.3 + 15 * YEARS[:365] ** 2))
    assert trend.days.has_data.mean() > 0.98


def test_a_station_that_opens_is_a_jump_and_no_growth():
    log = pd.concat([log_of(np.full(730, 20)), log_of(20 * (YEARS[:730] > 1.3), seed=1).assign(station="B")])
    trend = find_trend(log)
    assert trend.sessions_a_day.median == pytest.approx(40, rel=0.06)
    assert trend.growth.median == pytest.approx(1, abs=0.06)
    assert "around 2023-04" in warnings_on(log, trend) and "1 of its 2 stations" in warnings_on(log, trend)


def test_one_year_that_ends_in_holidays_shows_no_collapse():
    per_day = np.r_[np.full(355, 30), np.full(10, 6)]
    log = log_of(per_day)
    trend = find_trend(log)
    assert trend.sessions_a_day.median == pytest.approx(per_day.mean(), rel=0.08)
    assert trend.seasons is not None and "only once" in warnings_on(log, trend)
    assert "like a holiday" in warnings_on(log, trend)


def test_half_a_year_cannot_tell_a_season_from_growth(tmp_path):
    fitted = fit_log(FitRequest(file=write(tmp_path / "log.csv", log_of(10 * WINTER_PEAK[:180])), trend=True))
    keys = YAML(typ="safe").load(as_yaml(fitted))
    assert not {"growth", "seasons"} & set(keys["demand"][0])
    assert list(keys["uncertain"]) == ["demand.0.scale"]
    assert fitted.forecast.trend.sessions_a_day.low < 10 < fitted.forecast.trend.sessions_a_day.high
    assert any("too short to tell seasons from growth" in line for line in fitted.reading.warnings)


def test_a_few_weeks_give_the_plain_block_and_say_so(tmp_path):
    file = write(tmp_path / "log.csv", log_of(np.full(30, 10)))
    plain, asked = (as_yaml(fit_log(FitRequest(file=file, trend=trend))) for trend in (False, True))
    assert YAML(typ="safe").load(asked) == YAML(typ="safe").load(plain)
    assert "too short to tell growth" in asked


def test_the_range_holds_about_eight_of_ten_next_years():
    """With a true 80%, 20 logs have under 12 inside once in 100 times."""
    inside = 0
    log_sds = []
    for seed in range(20):
        log, (next_year, _), _ = made_up_log(np.random.default_rng(seed), changing, 365)
        forecast = find_trend(log).sessions_a_day
        inside += forecast.low < next_year < forecast.high
        log_sds.append(forecast.log_sd)
    assert inside >= 12
    assert np.median(log_sds) < 0.3


@pytest.mark.parametrize("growth", [0.5, 0.9, 1, 1.5, 2])
def test_the_curve_starts_with_the_growth_and_levels_off(growth):
    curve = SCurve(**{key: value.median for key, value in s_curve(Estimate(growth, 0.3)).items()})
    assert demand_factor(curve, 2) == pytest.approx(growth)
    assert demand_factor(curve, 200) == pytest.approx(growth**3)


def test_the_written_level_has_the_forecasts_range_and_no_rate_is_invalid():
    keys = uncertain_keys(Estimate(30, 0.2), Estimate(9, 1.5), blocks=2)
    scale = keys["demand.*.scale"]
    drawn = np.random.default_rng(0).lognormal(0, 0.2, 200_000)
    assert [scale["mean"], scale["sd"]] == pytest.approx([drawn.mean(), drawn.std()], rel=0.01)
    rate = keys["demand.*.growth.rate"]
    assert SCurve(rate=rate["max"], ceiling=keys["demand.*.growth.ceiling"]["min"]).rate > rate["min"] > 0


def test_more_energy_comes_from_picking_whole_sessions():
    log = log_of(np.full(100, 20)).eval("stay_minutes = 3 * energy_kwh")
    picked = with_mean_energy(log, 23)
    assert picked["energy_kwh"].mean() == pytest.approx(23, rel=0.005)
    assert (picked["stay_minutes"] == 3 * picked["energy_kwh"]).all()
