"""Waiting for a better moment never costs a lone car any charge."""

import random

import pandas as pd
import pytest
from one_site import logs_of, prices
from pytest import approx
from random_studies import CURVES


def drivers(folder, *rows, **block):
    """Each row is the hour of arrival, the hours of the stay, the kWh and any other columns."""
    start = pd.Timestamp("2019-04-01", tz="UTC")
    table = []
    for hour, stay_hours, kwh, *more in rows:
        arrival = start + pd.Timedelta(minutes=round(60 * hour))
        departure = arrival + pd.Timedelta(minutes=round(60 * stay_hours))
        table.append({"arrival": arrival, "departure": departure, "energy_kwh": kwh} | dict(*more))
    pd.DataFrame(table).to_csv(folder / "log.csv", index=False)
    return [{"kind": "replay", "file": str(folder / "log.csv")} | block]


def test_a_car_allows_for_the_load_in_the_cheap_hours(tmp_path):
    site = {"sharing": "price", "grid": {"import_kw": 20}, "load_kw": [18] * 6 + [0] * 18}
    site["tariff"] = {"buy": prices(0.3, h00_06=0.1)}
    logs = logs_of(site, {"chargers": [{"count": 1, "kw": 10}]}, drivers(tmp_path, (17, 13, 30)))
    assert logs.sessions["delivered_kwh"] == approx([30])
    assert logs.energy["ev_kwh"][0, 24:].sum() >= 10  # of the 12 that the cheap hours have room for


@pytest.mark.parametrize("sharing", ["price", "pv"])
def test_a_lone_car_that_equal_fills_is_filled(tmp_path, sharing):
    filled = waited = 0
    for seed in range(60):
        pick = random.Random(seed).choice
        site = {
            "grid": {"import_kw": pick([15, 30, 100])},
            "load_kw": [pick([0, 5, 14, 28]) for _ in range(24)],
            "charger_efficiency": pick([1, 0.85]),
            "wind": {"mean_speed_m_s": 7, "turbines": {"mill": {"kw": 10}}},
            "tariff": {"buy": prices(0.3, h00_06=pick([0.1, -0.1]), h11_14=pick([0.05, 0.4]))},
        }
        design = {"chargers": [{"count": 1, "kw": pick([7, 22, 50])}], "turbines": {"mill": pick([0, 1])}}
        design["battery_kwh"] = pick([0, 0, 10])
        car = {"battery_kwh": 50, "soc_arrival": 0.1, "max_kw": pick([11, 40]), "curve": pick([None, *CURVES])}
        stay = (pick([0, 8.3, 17, 40.9, 62]), pick([3.1, 7, 13.4, 30, 100]), pick([5, 25, 45]))
        demand = drivers(tmp_path, stay, **car)
        step_minutes = pick([5, 15, 60])
        policies = ("equal", {"name": sharing, "margin": pick([0, 0, 0.15])})
        equal, deferred = (
            logs_of(site | {"sharing": policy}, design, demand, step_minutes=step_minutes).sessions
            for policy in policies
        )
        if equal["delivered_kwh"] == approx([stay[2]]):
            assert deferred["delivered_kwh"] == approx([stay[2]]), seed
            filled += 1
            waited += deferred["charge_end"][0] > equal["charge_end"][0] + 1
    assert filled > 35
    assert waited > 20


def test_least_laxity_knows_the_taper(tmp_path):
    """The second car needs 2.5 of its 3 hours, though at its first power it would need only one."""
    plain = (0, 2.5, 10, {"battery_kwh": 100, "soc_arrival": 0})
    tapering = (0, 3, 10, {"battery_kwh": 10, "soc_arrival": 0})
    demand = drivers(tmp_path, plain, tapering, curve=[[0.5, 1], [0.5, 0.25], [1, 0.25]])
    site = {"sharing": "least-laxity", "grid": {"import_kw": 10}}
    assert logs_of(site, {"chargers": [{"count": 2, "kw": 10}]}, demand).sessions["delivered_kwh"] == approx([10, 10])
