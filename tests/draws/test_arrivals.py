"""Drawn drivers have the rates and distributions that the study states."""

import numpy as np
import pandas as pd
import pytest
from helpers import write_study
from pytest import approx
from scipy import stats

import sim
from sim.draws.draw import Draw
from sim.draws.inputs import prepare
from sim.draws.streams import Purpose


def draw(folder, purpose=Purpose.VERDICT, timezone="UTC", **block):
    demand = [{"kind": "poisson", "per_hour": 2, "energy_kwh": 10} | block]
    calendar = {"start": "2024-01-01", "days": 364, "timezone": timezone}
    inputs = prepare(sim.load_study(write_study(folder, demand=demand, calendar=calendar)))
    return Draw(inputs, purpose, 0).arrivals, inputs.timeline


def test_rates_follow_the_local_hour_and_weekday_all_year(tmp_path):
    week = [0] * 168
    week[8], week[5 * 24 + 17] = 30, 90  # Monday 08:00 and Saturday 17:00
    arrivals, timeline = draw(tmp_path, per_hour=week, timezone="America/New_York")
    local = timeline.local[(arrivals.minute // 15).astype(int)].strftime("%a %H").value_counts()
    assert local.to_dict() == {"Mon 08": approx(52 * 30, abs=4 * 40), "Sat 17": approx(52 * 90, abs=4 * 69)}


@pytest.mark.parametrize("variation", [0, 0.3])
def test_daily_counts_have_the_variance_of_a_gamma_mixture(tmp_path, variation):
    counts = np.bincount((draw(tmp_path, day_variation=variation)[0].minute // 1440).astype(int))
    assert counts.var() == approx(48 + (48 * variation) ** 2, rel=4 * np.sqrt(2.6 / 364))


@pytest.mark.parametrize(("given", "reference"), [
    ({"distribution": "exponential", "mean": 30}, stats.expon(scale=30)),
    ({"distribution": "exponential", "mean": 30, "max": 60}, stats.truncexpon(2, scale=30)),
    ({"distribution": "normal", "mean": 10, "sd": 10}, stats.truncnorm(-1, np.inf, 10, 10)),
    ({"distribution": "lognormal", "mean": 20, "sd": 20}, stats.lognorm(np.log(2) ** 0.5, scale=20 / 2**0.5)),
    ({"distribution": "uniform", "min": 5, "max": 15}, stats.uniform(5, 10)),
    ({"distribution": "quantiles", "values": [2, 4, 6]}, stats.uniform(2, 4)),
])  # fmt: skip
def test_distributions_match_scipy(tmp_path, given, reference):
    assert stats.kstest(draw(tmp_path, energy_kwh=given)[0].energy_kwh, reference.cdf).pvalue > 0.001


def test_a_mix_has_its_shares_and_energy_comes_from_the_state_of_charge(tmp_path):
    vehicles = [{"share": 1, "battery_kwh": 40}, {"share": 3, "battery_kwh": 80, "soc_target": 0.75}]
    arrivals, _ = draw(tmp_path, energy_kwh=None, soc_arrival=0.25, vehicles=vehicles)
    assert set(arrivals.energy_kwh) == {30, 40}
    assert np.mean(arrivals.energy_kwh == 40) == approx(0.75, abs=0.015)


def test_correlated_traits_keep_their_rank_correlation(tmp_path):
    traits = {key: {"distribution": "exponential", "mean": 30} for key in ("energy_kwh", "stay_minutes")}
    arrivals, _ = draw(tmp_path, correlations=[["energy_kwh", "stay_minutes", 0.6]], **traits)
    assert stats.spearmanr(arrivals.energy_kwh, arrivals.stay_minutes)[0] == approx(
        6 / np.pi * np.arcsin(0.3), abs=0.02
    )


def test_planners_never_see_the_drivers_of_the_verdict(tmp_path):
    verdict, training = (draw(tmp_path, purpose)[0].minute for purpose in (Purpose.VERDICT, Purpose.TRAINING))
    assert not set(verdict) & set(training)


@pytest.mark.parametrize("days", [3, 7, 35])
def test_a_scaled_log_keeps_its_hours_and_puts_no_copy_on_its_originals_day(tmp_path, days):
    start, minutes = pd.Timestamp("2019-01-07"), [1440 * day + hour * 60 for day in range(days) for hour in (9, 15)]
    log = pd.DataFrame({"arrival": start + pd.to_timedelta(minutes, "min"), "energy_kwh": range(1, len(minutes) + 1)})
    log.to_csv(tmp_path / "log.csv", index=False)
    study = write_study(tmp_path, days, demand=[{"kind": "replay", "file": "log.csv", "scale": 3}])
    arrivals = Draw(prepare(sim.load_study(study)), Purpose.VERDICT, 0).arrivals
    moved = arrivals.minute - np.array(minutes)[arrivals.energy_kwh.astype(int) - 1]
    whole_days = np.round(moved / 1440)
    assert (len(moved), (whole_days == 0).sum()) == (3 * len(log), len(log))
    assert np.abs(moved - 1440 * whole_days).max() <= 30
    assert (whole_days % 7 == 0).all() == (days >= 28)
