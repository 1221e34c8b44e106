"""The kernel against the SimPy engine, on the same draws."""

import numpy as np
import pytest
from helpers import write_study

import sim
from benchmarks.kernel import Twins
from planners.search.period import METRICS

COSTS = {"charger_per_kw": 400, "pv_per_kw": 900, "wind_per_kw": 1000, "battery_per_kwh": 300, "connection_per_kw": 90}


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def random_case(rng):
    """A site, its demand and a design, with each thing that the kernel models switched on or off."""

    def some(**keys):
        return {key: value for key, value in keys.items() if rng.random() < 0.5}

    battery = some(
        charge_efficiency=0.9, discharge_efficiency=0.85, soc_min=0.1, soc_max=0.9, soc_start=0.5, c_rate=0.4
    )
    sell = [{"price": 0.05}, {"price": -0.01, "start": "12:00", "end": "14:00"}]
    site = some(sharing="fifo", charger_efficiency=0.9, load_kw=[5] * 12 + [60] * 12) | {
        "grid": some(import_kw=int(rng.choice([0, 40, 150])), export_kw=int(rng.choice([0, 30]))) | {"existing_kw": 20},
        "solar": {"latitude": 41, "longitude": 0, "clearness": 0.7},
        "wind": {"mean_speed_m_s": 7, "turbines": {"mill": {"kw": 30}}},
        "battery": battery | {"cycle_life": 1500},
        "tariff": {"buy": 0.15, "sell": sell, "charging_fee": 0.4, "demand_charge_per_kw_month": 8},
    }
    habits = some(
        patience_minutes=[0, 10, exponential(15)][rng.integers(3)],
        linger_minutes=exponential(8),
        owners={"forgetful": 1, "cooperative": 1},
    )
    tapering = {
        "battery_kwh": 60,
        "soc_arrival": {"distribution": "uniform", "min": 0.1, "max": 0.9},
        "soc_target": 0.85,
    }
    tapering |= some(curve=[[0, 0.7], [0.3, 1], [0.5, 1], [1, 0.1]], max_kw=90)
    plain = {"energy_kwh": exponential(20)} | some(stay_minutes=exponential(45), max_kw=40)
    demand = [{"kind": "poisson", "per_hour": 2.5} | habits | block for block in (tapering, plain)]
    groups = [{"count": int(rng.integers(4)), "kw": kw} for kw in rng.uniform(20, 150, 2)]
    sizes = some(pv_m2=600, turbines={"mill": 2}, battery_kwh=rng.uniform(5, 200), import_kw=rng.uniform(0, 200))
    return site, demand, sim.Design(chargers=groups, waiting_spaces=int(rng.integers(4)), **sizes)


def assert_twins_agree(path, design):
    twins = Twins(sim.load_study(path))
    outcome, truth = twins.period.run(design), twins.engine(sim.Plan(sites={"hub": design}))
    found = {name: metric(outcome)[0] for name, metric in METRICS.items()}
    assert found == pytest.approx({name: truth[name] for name in METRICS}, rel=1e-6, abs=1e-4, nan_ok=True)


@pytest.mark.parametrize("seed", range(40))
def test_every_metric_is_the_engines(tmp_path, seed):
    site, demand, design = random_case(np.random.default_rng(seed))
    calendar = {"start": "2019-06-03", "days": 4, "warmup_days": seed % 2, "step_minutes": (15, 30, 60)[seed % 3]}
    path = write_study(tmp_path, calendar=calendar, sites={"hub": site}, demand=demand, costs=COSTS)
    assert_twins_agree(path, design)


@pytest.mark.parametrize("spaces", [0, 2])
def test_who_leaves_goes_before_who_arrives_in_the_same_minute(tmp_path, spaces):
    rng = np.random.default_rng(spaces)
    arrivals = np.datetime64("2019-01-07T00:00") + 10 * np.sort(rng.integers(144, size=150))
    rows = [f"{time},{10 * rng.integers(1, 4)}" for time in arrivals]
    (tmp_path / "log.csv").write_text("\n".join(["arrival,energy_kwh", *rows]))
    path = write_study(tmp_path, demand=[{"kind": "replay", "file": "log.csv", "patience_minutes": 25}], costs=COSTS)
    assert_twins_agree(path, sim.Design(chargers=[{"count": 2, "kw": 60}], waiting_spaces=spaces))
