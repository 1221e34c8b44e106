"""The demand charge, and the choice of a policy for the battery."""

import pandas as pd
import pytest
from by_hand import DAY_COSTS, sun_file
from helpers import run_study, summary
from pytest import approx
from station_studies import TARIFF, design_of, planned, station_mip

DEMAND_CHARGE = TARIFF | {"demand_charge_per_kw_month": 20}
CHEAP_NIGHTS = TARIFF | {"buy": [{"price": 0.4}, {"price": 0.1, "end": "06:00"}]}


def test_pv_is_bought_for_the_demand_charge_that_it_saves(tmp_path):
    """A kW saves 730 of energy and 2,400 of demand charge, until the evening's 25 kW are the peak."""
    site = {"tariff": DEMAND_CHARGE, "solar": sun_file(tmp_path, {12: 1}), "load_kw": [0] * 20 + [25] * 4}
    run = design_of(tmp_path, [(720, 60)], site, {"pv_per_kw": 2000}, {"min_power_share": 1})
    figures = summary(run, "station-mip")
    assert planned(run).pv_kw == 35
    assert figures.loc["npv", "predicted"] == approx(figures.loc["npv", "mean"])


def test_a_battery_carries_the_worst_month_for_cars_that_leave_on_time(tmp_path):
    """A van wants 300 kWh in February and 120 in January, in ten hours in which the grid gives 100."""
    stays = {"2019-01-20": 120, "2019-02-20": 300}
    rows = [{"arrival": f"{day} 08:00", "departure": f"{day} 18:00", "energy_kwh": kwh} for day, kwh in stays.items()]
    pd.DataFrame(rows).to_csv(tmp_path / "log.csv", index=False)
    run = run_study(
        tmp_path,
        calendar={"start": "2019-01-01", "days": 59, "step_minutes": 60},
        sites={"hub": {"grid": {"import_kw": 10}, "dispatch": {"name": "peak-shaving", "threshold_kw": 10}}},
        demand=[{"kind": "replay", "file": "log.csv"}],
        costs=DAY_COSTS | {"battery_per_kwh": 100},
        planners=[station_mip(charger_kw=100)],
        targets={"delivered_share": {"min": 0.999}},
        campaign={"rounds": 1},
    )
    assert planned(run).battery_kwh == approx(1.1 * 200)  # with its reserve
    assert summary(run).loc["delivered_share", "mean"] == approx(1)


@pytest.mark.parametrize(("tariff", "price_per_kwh", "dispatch"), [
    (DEMAND_CHARGE, 100, "peak-shaving"),
    (DEMAND_CHARGE, 5000, None),
    (CHEAP_NIGHTS, 100, "day-ahead"),
    (CHEAP_NIGHTS, 1000, None),  # a kWh would earn 1,095, which is no clear gain
])  # fmt: skip
def test_it_picks_the_policy_under_which_a_battery_pays(tmp_path, tariff, price_per_kwh, dispatch):
    run = design_of(tmp_path, [(600, 60)], {"tariff": tariff}, {"battery_per_kwh": price_per_kwh})
    design = planned(run)
    assert (design.dispatch and design.dispatch.name, design.battery_kwh > 0) == (dispatch, dispatch is not None)
