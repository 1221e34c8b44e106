import pytest
from helpers import run_study

import sim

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


def design_at(folder, site, **options):
    planners = [{"name": "rule-of-thumb", "utilisation": 1} | options]
    return run_study(folder, sites={"hub": site}, demand=DEMAND, planners=planners).plan("rule-of-thumb").sites["hub"]


def test_it_keeps_what_stands_and_counts_it_by_its_speed(tmp_path):
    """Three chargers of 50 kW do the work of one of 150."""
    design = design_at(tmp_path, {"existing": [{"count": 3, "kw": 50}], "existing_waiting_spaces": 5})
    assert [(group.count, group.kw) for group in design.chargers] == [(3, 50), (3, 150)]
    assert design.waiting_spaces == 5


@pytest.mark.parametrize(("site", "count", "import_kw"), [
    ({"required": {"chargers": 6, "kw_each": 200}, "load_kw": 30}, 6, 6 * 200 + 30),
    ({"required": {"chargers": 2, "kw_each": 150}, "grid": {"import_kw": 500}}, 3, None),
])  # fmt: skip
def test_it_keeps_to_a_funders_rule(tmp_path, site, count, import_kw):
    design = design_at(tmp_path, site)
    assert (design.charger_count, design.import_kw) == (count, import_kw)
    assert design.chargers[0].kw == site["required"]["kw_each"]


def test_it_names_the_power_that_a_funders_rule_forbids(tmp_path):
    with pytest.raises(sim.InputError, match=r"charger_kw: .* required.kw_each of 150"):
        design_at(tmp_path, {"required": {"kw_each": 150}}, charger_kw=50)
