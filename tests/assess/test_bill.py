"""Bills and NPV, worked by hand."""

import pandas as pd
import pytest
from by_hand import chargers, replay
from helpers import summary
from pytest import approx

import sim

DAY = 1440


def figures(run, *names):
    return summary(run).loc[list(names), "mean"].tolist()


def test_a_session_across_a_price_change(tmp_path):
    buy = [{"price": 0.1}, {"price": 0.3, "start": "08:00", "end": "20:00"}]
    site = {"tariff": {"buy": buy, "charging_fee": 0.5}, "charger_efficiency": 0.8}
    run = replay(tmp_path, [(460, 48)], chargers(1, 48), site)
    assert figures(run, "energy_cost", "revenue") == approx([20 * 0.1 + 40 * 0.3, 24])


def test_time_of_use_follows_the_local_clock_through_its_change(tmp_path):
    """06:00 UTC is 07:00 in Paris on Saturday 30 March 2019, and 08:00 on the Sunday."""
    site = {"tariff": {"buy": [{"price": 0.1}, {"price": 0.3, "start": "08:00", "end": "20:00"}]}}
    calendar = {"start": "2019-03-30", "days": 2, "timezone": "Europe/Paris"}
    start = pd.Timestamp("2019-03-30 06:00", tz="UTC")
    run = replay(tmp_path, [(0, 10), (DAY, 20)], chargers(1, 60), site, start=start, calendar=calendar)
    assert figures(run, "energy_cost") == approx([10 * 0.1 + 20 * 0.3])
    assert len(run.table("energy")) == 47 * 4


def test_each_month_pays_for_its_own_peak(tmp_path):
    """January's peak is two cars at once; February's is 5 minutes of one car, a mean of 20 kW over its step."""
    drivers = [(0, 30), (0, 30), (DAY, 30), (25 * DAY, 5)]
    run = replay(tmp_path, drivers, chargers(2, 60), {"tariff": {"demand_charge_per_kw_month": 10}}, days=30)
    assert figures(run, "demand_charge", "peak_import_kw") == approx([10 * (120 + 20), 120])


def test_npv_of_a_year_counts_only_the_change_in_the_other_loads_bill(tmp_path):
    tariff = {"buy": 0.2, "charging_fee": 0.5, "demand_charge_per_kw_month": 5}
    costs = {"charger": 1000, "charger_per_kw": 10, "waiting_space": 200, "maintenance_rate": 0.05, "years": 2}
    run = replay(
        tmp_path,
        drivers=[(day * DAY, 60) for day in range(365)],
        design=chargers(1, 60, waiting_spaces=2),
        site={"tariff": tariff, "load_kw": 7},
        start=pd.Timestamp("2019-01-01", tz="UTC"),
        costs=costs | {"discount_rate": 0.1},
        calendar={"start": "2019-01-01", "days": 365},
    )
    margin_on_energy = 365 * 60 * (0.5 - 0.2)
    added_demand_charges = 12 * 5 * 60
    maintenance = 0.05 * 2000
    yearly = margin_on_energy - added_demand_charges - maintenance
    assert figures(run, "capex", "npv") == approx([2000, yearly / 1.1 + yearly / 1.21 - 2000])
    assert figures(run, "energy_cost") == approx([0.2 * 365 * (60 + 7 * 24)])
    assert run.table("cash_flows")["net"].tolist() == approx([-2000, yearly, yearly])


@pytest.mark.parametrize(("grid", "design", "new_kw"), [
    ({"existing_kw": 600}, chargers(2, 11), 22),
    ({"existing_kw": 600, "import_kw": 600}, chargers(2, 11), 0),
    ({"existing_kw": 600, "import_kw": 1000}, chargers(2, 11, import_kw=700), 100),
])  # fmt: skip
def test_only_new_connection_is_bought_and_contracted(tmp_path, grid, design, new_kw):
    site = {"grid": grid, "load_kw": 500, "tariff": {"contracted_per_kw_month": 5}}
    run = replay(tmp_path, [(0, 1)], design, site, costs={"connection_per_kw": 100})
    assert figures(run, "capex", "yearly_cash_flow") == approx([100 * new_kw, -12 * 5 * new_kw])


def test_a_priced_connection_at_a_site_with_other_load_must_be_stated(tmp_path):
    with pytest.raises(sim.InputError, match=r"line \d+: sites.hub.grid.existing_kw: the site has other load"):
        replay(tmp_path, [(0, 1)], chargers(2, 11), {"load_kw": 500}, costs={"connection_per_kw": 100})
