from helpers import run_study

# 12 cars in the peak hour, 20 minutes each: 4 busy chargers.
DEMAND = [{"kind": "poisson", "per_hour": [2] * 17 + [12] + [2] * 6, "energy_kwh": 50}]


def test_peak_hour_load_over_the_utilisation(tmp_path):
    plans = run_study(tmp_path, demand=DEMAND, planners=[{"name": "rule-of-thumb", "utilisation": 0.6}]).table("plans")
    assert plans[["chargers", "charger_kw", "waiting_spaces"]].to_numpy().tolist() == [[7, 150, 4]]


def test_it_adds_chargers_after_a_missed_target(tmp_path):
    planners = [{"name": "rule-of-thumb", "utilisation": 1, "spaces_per_charger": 0}]
    run = run_study(tmp_path, days=7, demand=DEMAND, planners=planners, targets={"blocking_rate": {"max": 0.001}})
    assert run.table("plans").set_index("plan")["chargers"].to_dict() == {
        "rule-of-thumb@1": 4,
        "rule-of-thumb@2": 5,
        "rule-of-thumb": 6,
    }


def test_long_stays_count_each_car_once(tmp_path):
    demand = [{"kind": "poisson", "per_hour": [0] * 8 + [70] + [0] * 15, "energy_kwh": 10, "stay_minutes": 540}]
    assert run_study(tmp_path, demand=demand, planners=["rule-of-thumb"]).table("plans")["chargers"].tolist() == [100]


def test_it_adds_no_charger_for_a_target_that_more_would_miss_by_more(tmp_path):
    run = run_study(tmp_path, demand=DEMAND, planners=["rule-of-thumb"], targets={"utilisation": {"min": 0.9}})
    assert run.table("plans")["chargers"].tolist() == [6]
