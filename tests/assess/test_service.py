"""Every driver counts, and no failure that a metric leaves out lets a plan pass."""

import numpy as np
import pytest
from by_hand import chargers, replay
from helpers import run_study, summary

from sim.report.headline import headline

END = 1440
OVERLOAD = [{"kind": "poisson", "per_hour": 2, "energy_kwh": 50}]  # 100 kW on average


def means(run):
    return summary(run)["mean"]


def judged(folder, design, target, demand=OVERLOAD, site=None, days=6):
    keys = {"sites": {"hub": site or {}}, "demand": demand, "plans": {"p": {"hub": design}}, "targets": target}
    return run_study(folder, 4, days=days, **keys)


def test_drivers_who_still_wait_at_the_end_count_against(tmp_path):
    # One is served. Then a second charges past the end, and two wait behind it for 20 and 10 minutes.
    drivers = [(0, 50), (END - 30, 50), (END - 20, 50), (END - 10, 50)]
    found = means(replay(tmp_path, drivers, chargers(1, 50, waiting_spaces=5)))
    assert found[["loss_rate", "coverage", "delivered_share"]].tolist() == pytest.approx([0.5, 0.5, 0.5])
    assert found["mean_wait_minutes"] == pytest.approx((20 + 10) / 4)


def test_a_charge_under_way_counts_as_the_finished_ones_did(tmp_path):
    drivers = [(0, 10, {"stay": 120}), (200, 10, {"stay": 30}), (END - 10, 10, {"stay": 600})]
    found = means(replay(tmp_path, drivers, chargers(1, 10)))
    assert found["coverage"] == pytest.approx((1 + 0 + 0.5) / 3)
    assert found["delivered_share"] == pytest.approx((10 + 5 + 7.5) / 30)


def test_a_charged_car_that_is_still_parked_counts_for(tmp_path):
    drivers = [(0, 10, {"stay": 30}), (END - 120, 10, {"stay": 600})]
    assert means(replay(tmp_path, drivers, chargers(1, 10)))["coverage"] == 0.5


def test_a_charge_that_is_overdue_at_the_end_counts_against(tmp_path):
    # The second should take an hour, and after four it has 20 of its 50 kWh.
    found = means(replay(tmp_path, [(0, 5), (END - 240, 50)], chargers(1, 50, import_kw=5)))
    assert found[["coverage", "delivered_share"]].tolist() == pytest.approx([0.5, 25 / 55])


def test_a_driver_on_the_way_to_the_next_site_counts_against(tmp_path):
    road = {"kind": "road", "charging_share": 1, "energy_kwh": 50}
    path = {"sites": ["a", "b"], "per_day": {"car": 200}, "drive_minutes": 2 * END}
    plan = {"a": chargers(1, 50), "b": chargers(50, 50)}
    run = run_study(tmp_path, sites={"a": {}, "b": {}}, demand=[road], paths={"x": path}, plans={"p": plan})
    got_a_charger = run.table("sessions")["plug_in"].notna().mean()
    assert means(run)[["coverage", "coverage.path.x"]].tolist() == pytest.approx([got_a_charger] * 2)


@pytest.mark.parametrize("seed", range(12))
def test_every_arrival_counts_for_or_against(tmp_path, seed):
    rng = np.random.default_rng(seed)
    block = {"kind": "poisson", "per_hour": rng.uniform(1, 5), "energy_kwh": rng.uniform(5, 50)}
    block |= [{}, {"stay_minutes": 200}, {"patience_minutes": 20}][seed % 3]
    design = chargers(int(rng.integers(1, 4)), 50, waiting_spaces=int(rng.choice([0, 3, 200])))
    run = run_study(tmp_path, 1, demand=[block], plans={"p": {"hub": design | {"import_kw": rng.uniform(20, 150)}}})
    metrics = run.table("metrics", site="all").set_index("metric")
    sessions = run.table("sessions")
    assert metrics.loc[["coverage", "loss_rate"], "weight"].tolist() == [len(sessions)] * 2
    assert metrics.loc["delivered_share", "weight"] == pytest.approx(sessions["requested_kwh"].sum())
    assert metrics.loc["loss_rate", "value"] == pytest.approx(sessions["plug_in"].isna().mean())
    charged = (sessions["delivered_kwh"] >= 0.99 * sessions["requested_kwh"]) & sessions["charge_end"].notna()
    charging = sessions["plug_in"].notna() & sessions["charge_end"].isna()
    assert charged.mean() - 1e-9 <= metrics.loc["coverage", "value"] <= (charged | charging).mean() + 1e-9


@pytest.mark.parametrize(
    ("design", "target"),
    [
        (chargers(1, 50, waiting_spaces=500), {"blocking_rate": {"max": 0.05}}),
        (chargers(1, 50, waiting_spaces=500), {"mean_charge_minutes": {"max": 90}}),
        (chargers(500, 50, import_kw=50), {"loss_rate": {"max": 0.05}}),  # here the queue is on the chargers
    ],
)
def test_a_queue_that_only_grows_is_no_pass(tmp_path, design, target):
    run = judged(tmp_path, design, target)
    assert run.verdicts == {"p": "fail"}
    assert "queue only grows" in " ".join(headline(run))


def test_the_backlog_grows_by_what_the_site_cannot_serve(tmp_path):
    every_half_hour = [(30 * number + 1, 50) for number in range(48 * 6)]
    run = replay(tmp_path, every_half_hour, chargers(1, 50, waiting_spaces=500), days=6)
    assert means(run)["backlog_growth"] == pytest.approx(0.5)


def test_a_long_queue_that_clears_each_night_may_pass(tmp_path):
    evening_rush = [OVERLOAD[0] | {"per_hour": [0] * 16 + [2] * 8}]
    run = judged(tmp_path, chargers(1, 50, waiting_spaces=500), {"blocking_rate": {"max": 0.1}}, evening_rush)
    assert run.verdicts == {"p": "pass"} and means(run)["mean_wait_minutes"] > 100


@pytest.mark.parametrize(
    ("design", "metric"),
    [
        ({}, "mean_queue_length"),
        (chargers(20, 50, import_kw=0), "loss_rate"),
        (chargers(20, 50, import_kw=0.1), "mean_wait_minutes"),
    ],
)
def test_a_site_that_serves_nobody_is_no_pass(tmp_path, design, metric):
    run = judged(tmp_path, design, {metric: {"max": 0.5}}, [OVERLOAD[0] | {"stay_minutes": 60}], days=2)
    assert run.verdicts == {"p": "fail"}
    assert "serves nobody" in " ".join(headline(run))


@pytest.mark.parametrize(("metric", "verdict"), [("mean_wait_minutes", "fail"), ("loss_rate", "pass")])
def test_a_site_left_empty_fails_only_the_targets_that_cannot_see_it(tmp_path, metric, verdict):
    demand = [OVERLOAD[0] | {"site": "a"}, OVERLOAD[0] | {"site": "b", "per_hour": 0.2}]
    keys = {"sites": {"a": {}, "b": {}}, "demand": demand, "plans": {"p": {"a": chargers(20, 50)}}}
    assert run_study(tmp_path, 4, days=3, targets={metric: {"max": 0.5}}, **keys).verdicts == {"p": verdict}


def test_an_empty_queue_with_no_drivers_proves_nothing(tmp_path):
    nobody = [OVERLOAD[0] | {"per_hour": 0}]
    run = judged(tmp_path, chargers(1, 50), {"mean_queue_length": {"max": 1}}, nobody, days=1)
    assert run.verdicts == {"p": "undecided"}
    assert "nothing to measure" in " ".join(headline(run))


@pytest.mark.parametrize("targets", [{}, {"capex": {"max": 1e6}}])
def test_a_plan_that_cuts_off_the_other_load_is_never_recommended(tmp_path, targets):
    keys = {
        "sites": {
            "hub": {"load_kw": 30, "grid": {"existing_kw": 30}, "tariff": {"buy": 0, "contracted_per_kw_month": 9}}
        },
        "demand": OVERLOAD,
        "costs": {"charger": 1},
        "targets": targets,
    }
    cheap = {"cheap": {"hub": chargers(1, 50, import_kw=20)}}
    alone = run_study(tmp_path / "alone", plans=cheap, **keys)
    assert alone.recommended is None and "cuts off 240 kWh" in headline(alone)[0]
    both = run_study(tmp_path / "both", plans=cheap | {"whole": {"hub": chargers(1, 50, import_kw=80)}}, **keys)
    assert summary(both, "cheap").loc["npv", "mean"] > summary(both, "whole").loc["npv", "mean"]
    assert both.recommended == "whole" and 'cutting off other load: "cheap"' in " ".join(headline(both))


def test_parked_cars_that_the_connection_cannot_fill_in_time_count_against(tmp_path):
    # Three come at midnight for 20 kWh each, and 10 kW gives 50 kWh in their five hours: 20, 20 and 10.
    drivers = [(0, 5, {"stay": 60})] + [(END - 1e-3 * number, 20, {"stay": 300}) for number in (1, 2, 3)]
    found = means(replay(tmp_path, drivers, chargers(3, 10, import_kw=10)))
    assert found[["coverage", "delivered_share"]].tolist() == pytest.approx([3 / 4, 55 / 65], abs=1e-4)


def test_a_night_that_can_still_be_charged_is_no_failure(tmp_path):
    drivers = [(END - 60 + number, 40, {"stay": 600}) for number in range(4)]
    assert means(replay(tmp_path, drivers, chargers(3, 11)))["coverage"] == 3 / 4  # one is turned away


def test_more_cars_charging_at_the_end_of_the_week_are_no_backlog(tmp_path):
    busier_later = [(60 * hour, 40) for hour in range(6 * 24) for _ in range(1 if hour < 90 else 4)]
    run = replay(tmp_path, busier_later, chargers(30, 11), days=6)
    assert means(run)["backlog_growth"] == 0


def test_a_backlog_that_clears_only_after_the_log_has_run_out_still_grew(tmp_path):
    run = replay(
        tmp_path, [(30 * number + 1, 50) for number in range(48 * 3)], chargers(1, 50, waiting_spaces=99), days=8
    )
    assert means(run)[["coverage", "backlog_growth"]].tolist() == pytest.approx([1, 0.5])


def test_a_class_with_no_charger_fails_a_target_on_the_wait(tmp_path):
    demand = [OVERLOAD[0], OVERLOAD[0] | {"vehicle_class": "truck"}]
    run = judged(
        tmp_path, {"chargers": [{"count": 9, "kw": 50, "serves": "car"}]}, {"mean_wait_minutes": {"max": 5}}, demand
    )
    assert run.verdicts == {"p": "fail"} and "no vehicle of the class truck" in " ".join(headline(run))


def test_a_fleet_that_lives_on_its_first_charge_is_no_pass(tmp_path):
    fleet = {"kind": "fleet", "cars": 80, "battery_kwh": 75, "daily_kwh": 6, "homes": "hub", "workplaces": "hub"}
    run = judged(tmp_path, {}, {"stranded_rate": {"max": 0.05}}, [fleet], days=4)
    assert means(run)["stranded_rate"] == 0 and run.verdicts == {"p": "fail"}
