"""Logs made from known demand: the fit must find it, and the simulated block must give the log back."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, chargeplan, needs_data, run_study
from ruamel.yaml import YAML
from typer.testing import CliRunner

from sim import InputError
from sim.cli import app
from sim.draws.streams import amounts
from sim.fit.distributions import correlations, quantiles
from sim.fit.model import FitRequest, fit_log
from sim.fit.picture import figures
from sim.fit.text import as_yaml
from sim.study.values import Distribution
from validation.epfl import fitted_block, halves, replayed_stays

MINUTE = pd.Timedelta(minutes=1)
OFFICE = np.outer([1, 1, 1, 1, 0.5, 0.2, 0], [0] * 7 + [4, 8, 4] + [1] * 8 + [0] * 6)


def arrivals(rng, rates=OFFICE, days=364, variation=0.0):
    """From a Monday."""
    factors = rng.gamma(variation**-2, variation**2, days) if variation else np.ones(days)
    counts = rng.poisson(np.resize(rates, (days, 24)) * factors[:, None]).ravel()
    minutes = 60 * (np.repeat(np.arange(len(counts)), counts) + rng.random(counts.sum()))
    return pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes.round(), "min")


def fit(tmp_path, log, **settings):
    pd.DataFrame(log).to_csv(tmp_path / "log.csv", index=False)
    return fit_log(FitRequest(file=str(tmp_path / "log.csv"), **settings))


def simulated(tmp_path, fitted, kw, days=140, **changes):
    """The printed block, pasted into a study with chargers for all."""
    demand = [block | changes for block in YAML(typ="safe").load(as_yaml(fitted))["demand"]]
    plans = {"many": {"hub": {"chargers": [{"count": 200, "kw": kw}]}}}
    sessions = run_study(tmp_path / "study", days=days, demand=demand, plans=plans).table("sessions")
    return sessions.assign(stay=(sessions["departure"] - sessions["arrival"]) / MINUTE)


def parked(rng, start):
    """Half leave as soon as they are charged at 7 kW, and half much later."""
    kwh = rng.gamma(3, 4, len(start))
    charge_end = start + pd.to_timedelta(kwh / 7, "h").round("s")
    linger = pd.to_timedelta(rng.exponential(200, len(start)) * rng.integers(2, size=len(start)), "min").round("s")
    return pd.DataFrame(
        {"arrival": start, "departure": charge_end + linger, "energy_kwh": kwh, "charge end": charge_end}
    )


@pytest.mark.parametrize("variation", [0, 0.3])
def test_rates_and_day_variation_are_found_despite_gaps(tmp_path, variation):
    start = arrivals(np.random.default_rng(1), variation=variation)
    fitted = fit(tmp_path, {"arrival": start[~start.month.isin([3, 8])], "energy_kwh": 10})
    assert np.abs(fitted.rates - OFFICE).sum() < 0.08 * OFFICE.sum()
    assert fitted.rates.sum() == pytest.approx(OFFICE.sum(), rel=0.04)
    assert not fitted.rates[6].any()
    assert fitted.day_variation**2 == pytest.approx(variation**2, abs=0.02)
    assert "2024-08-01 to 2024-09-01" in fitted.reading.warnings[0]
    assert fitted.blocks[0]["energy_kwh"] == 10


def test_chance_does_not_become_peaks(tmp_path):
    start = arrivals(np.random.default_rng(2), np.full((7, 24), 0.5), days=56)
    raw = np.bincount(start.day_of_week * 24 + start.hour, minlength=168) / 8
    assert fit(tmp_path, {"arrival": start, "energy_kwh": 10}).rates.std() < 0.6 * raw.std()


def test_growth_is_pointed_out_and_since_leaves_the_past_out(tmp_path):
    start = arrivals(np.random.default_rng(3), np.ones((7, 24)), days=180)
    log = {"arrival": start[(start.month > 3) | (start.minute < 30)], "energy_kwh": 10}
    warning = fit(tmp_path, log).reading.warnings[0]
    assert "demand moves" in warning and "`trend`" in warning
    recent = fit(tmp_path, log, since="2024-04-01")
    assert recent.per_day.mean() == pytest.approx(24, rel=0.05)
    assert not recent.reading.warnings


@pytest.mark.parametrize("columns", [3, 4], ids=["departures", "ends of charging too"])
def test_parked_drivers_come_back_with_their_energy_stay_and_correlation(tmp_path, columns):
    rng = np.random.default_rng(4)
    log = parked(rng, arrivals(rng)).iloc[:, :columns]
    sessions, stay = simulated(tmp_path, fit(tmp_path, log), kw=7), (log["departure"] - log["arrival"]) / MINUTE
    assert len(sessions) / 280 == pytest.approx(len(log) / 364, rel=0.04)
    assert sessions["delivered_kwh"].sum() == pytest.approx(sessions["requested_kwh"].sum(), rel=0.01)
    assert sessions["delivered_kwh"].mean() == pytest.approx(log["energy_kwh"].mean(), rel=0.03)
    assert sessions["stay"].mean() == pytest.approx(stay.mean(), rel=0.04)
    correlation = log["energy_kwh"].corr(stay, "spearman")
    assert sessions["delivered_kwh"].corr(sessions["stay"], "spearman") == pytest.approx(correlation, abs=0.06)


def test_parked_drivers_leave_on_time_and_scale_triples_them(tmp_path):
    rng = np.random.default_rng(5)
    log = parked(rng, arrivals(rng))
    sessions = simulated(tmp_path, fit(tmp_path, log), kw=1, days=56, scale=3)
    assert len(sessions) / 112 == pytest.approx(3 * len(log) / 364, rel=0.04)
    assert sessions["stay"].mean() == pytest.approx(((log["departure"] - log["arrival"]) / MINUTE).mean(), rel=0.04)


def test_a_charge_curve_is_found_from_whole_sessions(tmp_path):
    rng = np.random.default_rng(6)
    start = arrivals(rng, days=140)
    first, last, battery_kwh, top_kw = rng.uniform([0.05, 0.6, 40, 50], [0.5, 1, 100, 150], (len(start), 4)).T
    true_curve = [0, 0.5, 1], [1, 1, 0.2]
    socs = first + (last - first) * (np.arange(200)[:, None] + 0.5) / 200
    kwh = (last - first) * battery_kwh
    minutes = 60 * kwh / top_kw * (1 / np.interp(socs, *true_curve)).mean(axis=0)
    minutes += rng.exponential(30, len(start)) * (rng.random(len(start)) < 0.1)
    log = {"arrival": start, "stay (min)": minutes, "kWh": kwh, "max_kw": top_kw, "Start SoC": first, "End SoC": last}
    fitted = fit(tmp_path, log)
    found_socs, shares = np.array(fitted.blocks[0]["curve"]).T
    assert shares == pytest.approx(np.interp(found_socs, *true_curve), abs=0.04)
    sessions = simulated(tmp_path, fitted, kw=350)
    assert [sessions["delivered_kwh"].mean(), sessions["stay"].mean()] == pytest.approx(
        [kwh.mean(), minutes.mean()], rel=0.03
    )
    assert "Charge curve" in [figure.layout.title.text for figure in figures(fitted)]

    unrelated = fit(tmp_path, log | {"stay (min)": rng.exponential(30, len(start))})
    assert "curve" not in unrelated.blocks[0]


def test_split_at_keeps_the_long_stays_in_the_evening(tmp_path):
    rng = np.random.default_rng(7)
    start = arrivals(rng, np.tile([0] * 8 + [1] * 12 + [0] * 4, (7, 1)), days=140, variation=0.3)
    log = {"arrival": start, "stay (min)": np.where(start.hour < 18, 30, 720), "kWh": 2}
    whole, split = fit(tmp_path, log), fit(tmp_path, log, split_at=[18])
    assert "split_at" in whole.reading.warnings[0] and not split.reading.warnings
    assert [block["stay_minutes"] for block in split.blocks] == [30, 720]
    assert split.cars_present[1][[3, 12]] == pytest.approx([2, 0.5], rel=0.12)
    assert split.day_variation == pytest.approx(whole.day_variation, abs=0.002)


def test_failed_sessions_count_in_a_fast_logs_mean_stay(tmp_path):
    rng = np.random.default_rng(11)
    start = arrivals(rng, days=70)
    kwh = np.where(rng.random(len(start)) < 0.2, 0.04, rng.gamma(4, 6, len(start)))
    minutes = np.floor(60 * kwh / rng.uniform(30, 50, len(start)))
    fitted = fit(tmp_path, {"arrival": start, "stay (min)": minutes, "kWh": kwh})
    assert fitted.drawn["stay_minutes"].mean() == pytest.approx(minutes.mean(), rel=0.02)


def test_stays_too_short_for_the_logged_power_get_a_warning(tmp_path):
    log = {"arrival": arrivals(np.random.default_rng(0), days=35), "stay (min)": 30, "kWh": 40, "max_kw": 50}
    assert "30.0 min in the log and 48.0 in the fit" in fit(tmp_path, log).reading.warnings[0]


def test_quantiles_keep_the_mean_of_a_sample_with_an_outlier():
    sample = np.r_[np.random.default_rng(8).lognormal(3, 0.5, 2000), 2000]
    drawn = amounts(Distribution(**quantiles(sample)), (np.arange(100_000) + 0.5) / 100_000)
    assert drawn.mean() == pytest.approx(sample.mean(), rel=1e-3)
    assert np.quantile(drawn, [0.1, 0.5, 0.9]) == pytest.approx(np.quantile(sample, [0.1, 0.5, 0.9]), rel=0.01)


def test_correlations_are_those_of_the_normal_scores():
    scores = np.random.default_rng(9).multivariate_normal([0, 0], [[1, -0.6], [-0.6, 1]], 20_000)
    assert correlations(pd.DataFrame(np.exp(scores), columns=["a", "b"])) == [
        ["a", "b", pytest.approx(-0.6, abs=0.015)]
    ]


@pytest.mark.parametrize(
    ("written", "extra", "settings", "hour"),
    [
        ("08:30", {}, {}, 8),
        ("08:30+01:00", {}, {}, 8),
        ("08:30Z", {}, {"station_zone": "Europe/Helsinki"}, 10),
        ("18:30Z", {"timezone": "America/Denver"}, {}, 11),
        ("08:30", {}, {"timezone": "UTC", "station_zone": "Europe/Paris"}, 9),
    ],
)
def test_rates_are_on_the_stations_clock(tmp_path, written, extra, settings, hour):
    log = {"arrival": [f"2024-01-{day:02} {written}" for day in range(1, 29)], "kWh": 5} | extra
    assert list(fit(tmp_path, log, **settings).rates[:, hour]) == [1] * 7


def test_a_log_in_utc_says_so(tmp_path):
    log = {"arrival": [f"2024-01-{day:02}T08:30Z" for day in range(1, 29)], "kWh": 5}
    assert "in UTC" in fit(tmp_path, log).reading.warnings[0]
    with pytest.raises(InputError, match="says MST"):
        fit(tmp_path, log | {"Time zone": "MST"})


def test_the_command_prints_only_yaml_and_draws_a_picture(tmp_path):
    rng = np.random.default_rng(10)
    parked(rng, arrivals(rng, days=28)).to_csv(tmp_path / "<i>log.csv", index=False)
    done = chargeplan("fit", "<i>log.csv", "--site", "no: 1", cwd=tmp_path)
    assert YAML(typ="safe").load(done.stdout)["demand"][0]["site"] == "no: 1"
    assert "only the drivers who were served" in done.stderr
    page = (tmp_path / "<i>log-fit.html").read_text("utf-8")
    assert "Arrivals over the week" in page and "<i>log" not in page and "<script src" not in page


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "set --day-first or --month-first"),
        (["--day-first"], "set --energy-unit to Wh or kWh"),
        (["--day-first", "--energy-unit", "J"], "^--energy-unit: should be 'Wh' or 'kWh'"),
        (["--timezone", "Europe/Pariss"], "^--timezone: unknown time zone"),
        (["--where", "station"], "expected KEY=VALUE"),
        (["--column", "arrival=Begin"], "--column names 'Begin'"),
        (["--day-first", "--energy-unit", "kWh", "--until", "2024-02-03"], "3 sessions with energy, but it takes 10"),
        (["--day-first", "--energy-unit", "kWh", "--leave", "timed"], "--leave timed needs departures"),
        (["--day-first", "--energy-unit", "kWh", "--split-at", "12"], "from 12:00 to 24:00"),
        (["--day-first", "--energy-unit", "kWh", "--picture", "log.csv"], "not overwritten"),
    ],
)
def test_refusals_name_the_flag(tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"start": [f"{day}/02/2024 10:00" for day in range(1, 13)], "energy": 5}).to_csv(
        "log.csv", index=False
    )
    with pytest.raises(InputError, match=cause):
        CliRunner().invoke(app, ["fit", "log.csv", *flags], catch_exceptions=False)


@needs_data
def test_epfls_days_with_data():
    counts = fit_log(FitRequest(file=str(DATA / "sessions/epfl.xlsx"))).days.counts
    assert (len(counts), round(counts.mean(), 2), round(counts.var(ddof=1), 1)) == (221, 8.5, 11.9)


@needs_data
def test_a_curve_from_epfls_earlier_half_gives_the_later_stays(tmp_path):
    earlier, later = halves()
    stays = replayed_stays(tmp_path / "later", later, fitted_block(earlier)["curve"])
    assert np.abs(stays - later["stay_minutes"]).mean() <= 5.5
