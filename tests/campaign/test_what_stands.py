"""A plan's gain is measured against keeping what exists, and the connection that it uses is paid for."""

import numpy as np
import numpy_financial as npf
import pytest
from by_hand import chargers, hourly, replay, sun_file
from given_plans import proposing
from helpers import run_study, summary

from sim.report.headline import headline

ONE = [{"count": 1, "kw": 100}]
TARIFF = {"buy": 0.2, "charging_fee": 0.5}
COSTS = {"charger": 20_000, "years": 10, "discount_rate": 0.05}
YEARLY_MARGIN = 365 * 100 * 0.3  # from one driver a day


def two_chargers(folder, drivers, **keys):
    return replay(folder, drivers, chargers(2, 100), {"existing": ONE, "tariff": TARIFF}, costs=COSTS, **keys)


def test_a_charger_that_sells_nothing_more_never_pays_back(tmp_path):
    run = two_chargers(tmp_path, [(0, 100)], targets={"payback_years": {"max": 5}})
    found = summary(run)["mean"]
    assert found[["npv_added", "payback_years", "irr", "roi"]].tolist() == [-20_000, np.inf, -1, -1]
    assert found["npv"] == pytest.approx(npf.npv(0.05, [-20_000] + [YEARLY_MARGIN] * 10))
    assert np.isnan(found["lcoe"]) and run.verdicts == {"p": "fail"}
    assert headline(run)[2].startswith("Against keeping what exists") and "never pays back" in headline(run)[2]


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_the_ratios_count_only_the_driver_who_was_turned_away_before(tmp_path, engine):
    found = summary(two_chargers(tmp_path, [(0, 100), (10, 100)], campaign={"engine": engine}))["mean"]
    flows = [-20_000] + [YEARLY_MARGIN] * 10
    annuity = npf.pv(0.05, 10, -1)
    expected = {
        "npv_added": npf.npv(0.05, flows),
        "yearly_cash_flow_added": YEARLY_MARGIN,
        "yearly_cash_flow": 2 * YEARLY_MARGIN,
        "irr": npf.irr(flows),
        "payback_years": 20_000 / YEARLY_MARGIN,
        "profit_investment_ratio": annuity * YEARLY_MARGIN / 20_000,
        "roi": sum(flows) / 20_000,
        "lcoe": 0.2 + 20_000 / (annuity * 36_500),
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_an_idle_charger_never_raises_the_npv_added(tmp_path, seed):
    rng = np.random.default_rng(seed)
    tariff = TARIFF | {"demand_charge_per_kw_month": rng.uniform(0, 9), "contracted_per_kw_month": rng.uniform(0, 3)}
    existing = [{"count": 12, "kw": 50}] if seed % 2 else []
    site = {"existing": existing, "tariff": tariff, "grid": {"existing_kw": 600}, "load_kw": rng.uniform(0, 50)}
    costs = {name: rng.uniform(0, 500) for name in ("charger", "connection_per_kw", "maintenance_per_year")}
    plans = {name: {"hub": chargers(count, 50)} for name, count in (("enough", 12), ("idle", 13))}
    demand = [{"kind": "poisson", "per_hour": rng.uniform(0.5, 2), "energy_kwh": 30}]
    run = run_study(tmp_path, sites={"hub": site}, costs=costs, plans=plans, demand=demand)
    enough, idle = (summary(run, plan)["mean"] for plan in plans)
    assert idle["delivered_kwh"] == pytest.approx(enough["delivered_kwh"])
    assert idle["npv_added"] <= enough["npv_added"] - costs["charger"] + 1e-6
    assert enough["npv_added"] == pytest.approx(0 if existing else enough["npv"], abs=1e-6)


def test_keeping_what_exists_has_no_payback_to_pass_on(tmp_path):
    site = {"existing": ONE, "tariff": TARIFF}
    run = replay(tmp_path, [(0, 100)], {"chargers": ONE}, site, costs=COSTS, targets={"payback_years": {"max": 5}})
    assert run.verdicts == {"p": "undecided"}


def test_a_larger_connection_gains_what_the_old_one_could_not_deliver(tmp_path):
    site = {"existing": ONE, "tariff": TARIFF, "grid": {"existing_kw": 40}}
    costs = {"connection_per_kw": 10, "years": 1, "discount_rate": 0}
    run = replay(tmp_path, [(0, 100, {"stay": 60})], {"chargers": ONE, "import_kw": 100}, site, costs=costs)
    assert summary(run).loc["npv_added", "mean"] == pytest.approx(365 * 60 * 0.3 - 60 * 10)


@pytest.mark.parametrize(
    ("price", "design", "exported_kw", "paid"),
    [(10, {}, 300, 3000), (10, {"export_kw": 200}, 200, 2000), (10, {"import_kw": 80}, 80, 800), (0, {}, 300, 0)],
)
def test_export_is_held_to_the_connection_that_is_paid_for(tmp_path, price, design, exported_kw, paid):
    site = {"solar": sun_file(tmp_path, {12: 1}), "tariff": {"buy": 0.2, "sell": 0.1}}
    run = replay(tmp_path, [(0, 1)], chargers(1, 50, pv_kw=300, **design), site, costs={"connection_per_kw": price})
    assert max(hourly(run, "export_kwh")) == pytest.approx(exported_kw)
    assert summary(run).loc["capex", "mean"] == paid
    is_held = "import_kw" in design
    assert any("set its export_kw" in line for line in run.manifest["warnings"]) == is_held


def test_existing_chargers_draw_no_more_than_the_connection_that_is_paid_for(tmp_path):
    site = {"existing": ONE, "grid": {"existing_kw": 40}}
    run = replay(tmp_path, [(0, 100)], {"chargers": ONE}, site, costs={"connection_per_kw": 10})
    assert summary(run).loc[["peak_import_kw", "capex"], "mean"].tolist() == [40, 0]
    assert run.table("plans")["import_kw"].tolist() == [40]


@pytest.mark.parametrize("grid", [{"existing_kw": 40}, {"existing_kw": 100, "import_kw": 900}])
@pytest.mark.parametrize("price", [0, 10])
def test_a_plan_that_changes_nothing_adds_nothing(tmp_path, grid, price):
    site = {"existing": ONE, "existing_waiting_spaces": 2, "tariff": TARIFF, "grid": grid}
    costs = {"connection_per_kw": price, "waiting_space": 500}
    run = replay(tmp_path, [(0, 100), (5, 100)], {"chargers": ONE, "waiting_spaces": 2}, site, costs=costs)
    assert summary(run).loc[["npv_added", "capex", "served"], "mean"].tolist() == [0, 0, 2]


def test_a_share_of_a_farm_pays_for_its_connection(tmp_path):
    farms = {"field": {"area_m2": 1500, "efficiency": 0.2, "solar": sun_file(tmp_path, {12: 1})}}
    run = replay(tmp_path, [(0, 1)], {"farm_kw": 300}, {"farm": "field"}, farms=farms, costs={"connection_per_kw": 10})
    assert summary(run).loc[["export_kwh", "capex"], "mean"].tolist() == pytest.approx([300, 3000])


def test_a_planner_that_scraps_existing_chargers_says_so(tmp_path):
    site = {"existing": [{"count": 3, "kw": 20}]}
    run = replay(tmp_path, [(0, 10)], {}, site, plugins=[proposing(chargers(1, 150))], planners=["given"])
    assert "It removes 3 of the `existing` chargers" in " ".join(run._entries()[-1]["notes"])
