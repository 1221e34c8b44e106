"""The queue against closed forms. Each estimate must lie within about four standard errors of the theory."""

import numpy as np
import pytest
from by_hand import chargers
from helpers import run_study, summary

EXPONENTIAL = {"distribution": "exponential", "mean": 20}  # kWh: 10 minutes at 120 kW


def queue(folder, per_hour, count, spaces, site=None, **traits):
    demand = [{"kind": "poisson", "per_hour": per_hour, "energy_kwh": 20} | traits]
    days = round(4000 / 24 / per_hour)
    plans = {"p": {"hub": chargers(count, 120, waiting_spaces=spaces)}}
    return run_study(folder, 10, days=days, demand=demand, plans=plans, sites={"hub": site or {}})


def assert_near(run, metric, expected, precision=0.15):
    row = summary(run).loc[metric]
    half = (row["ci_high"] - row["ci_low"]) / 2
    assert half < precision * expected, "too imprecise to show anything"
    assert row["mean"] == pytest.approx(expected, abs=1.8 * half)


def birth_death(per_hour, count, spaces, give_ups_per_hour=0):
    """Probability of each number of cars at a site whose chargers each serve 6 an hour."""
    deaths = [6 * min(n, count) + give_ups_per_hour * max(n - count, 0) for n in range(1, count + spaces + 1)]
    weights = np.cumprod([1, *(per_hour / death for death in deaths)])
    return weights / weights.sum()


@pytest.mark.parametrize("energy", [EXPONENTIAL, 20, {"distribution": "lognormal", "mean": 20, "sd": 25}])
def test_erlang_b_holds_for_any_distribution_of_stays(tmp_path, energy):
    assert_near(queue(tmp_path, 18, 4, 0, energy_kwh=energy), "blocking_rate", birth_death(18, 4, 0)[-1])


def test_lingering_counts_as_stay_for_forgetful_owners_only(tmp_path):
    run = queue(tmp_path, 18, 4, 0, linger_minutes=10, owners={"forgetful": 1, "cooperative": 3})
    assert_near(run, "blocking_rate", birth_death(18 * 12.5 / 10, 4, 0)[-1])


def test_mmck_and_littles_law(tmp_path):
    run, states = queue(tmp_path, 20, 3, 4, energy_kwh=EXPONENTIAL), birth_death(20, 3, 4)
    waiting = states @ np.maximum(np.arange(8) - 3, 0)
    assert_near(run, "blocking_rate", states[-1])
    assert_near(run, "mean_queue_length", waiting)
    assert_near(run, "mean_wait_minutes", 60 * waiting / (20 * (1 - states[-1])))
    assert_near(run, "utilisation", 20 * (1 - states[-1]) / 18)
    sessions, energy = run.table("sessions"), run.table("energy")
    assert 15 * energy["queue_mean"].sum() == pytest.approx(sessions["wait_minutes"].sum())


def test_erlang_a(tmp_path):
    patience = {"distribution": "exponential", "mean": 12}
    run = queue(tmp_path, 20, 3, 100, energy_kwh=EXPONENTIAL, patience_minutes=patience)
    waiting = birth_death(20, 3, 100, give_ups_per_hour=5) @ np.maximum(np.arange(104) - 3, 0)
    assert_near(run, "mean_queue_length", waiting)
    assert_near(run, "loss_rate", 5 * waiting / 20)


@pytest.mark.parametrize(("per_hour", "blocking", "length"), [
    (18, 0.0030, 0.050), (24, 0.0165, 0.195), (30, 0.0529, 0.482), (35, 0.1030, 0.800), (40, 0.1657, 1.139),
    (54, 0.3421, 1.864),
])  # fmt: skip
def test_fixed_charges_match_a_long_independent_simulation(tmp_path, per_hour, blocking, length):
    run = queue(tmp_path, per_hour, 6, 3)
    assert_near(run, "blocking_rate", blocking, precision=0.5)
    assert_near(run, "mean_queue_length", length)


def test_a_shared_supply_makes_a_processor_sharing_queue(tmp_path):
    """Five plugs on one charger's power block as M/M/1/5 does, whatever the distribution of energy."""
    run = queue(tmp_path, 5, 5, 0, site={"grid": {"import_kw": 120}})
    assert_near(run, "blocking_rate", birth_death(5, 1, 4)[-1])


def test_a_broken_charger_blocks_for_its_share_of_the_time(tmp_path):
    site = {"outages": {"mean_days_between": 0.25, "mean_repair_hours": 2}}
    assert_near(queue(tmp_path, 2, 1, 0, site=site, energy_kwh=1e-4), "blocking_rate", 2 / 8)
