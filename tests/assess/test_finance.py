import math

import numpy as np
import numpy_financial as npf
import pytest

from sim import Design
from sim.assess.cash_flows import ITEMS, Year, cash_flows
from sim.assess.finance import finance_figures, irr, npv, payback_years
from sim.study.costs import Costs
from sim.study.site import Site
from validation.renewables import PAPER, RATE, YEARS, paper_flows


@pytest.mark.parametrize("years", [1, 7, 20, 100])
def test_npv_and_irr_agree_with_numpy_financial(years):
    rng = np.random.default_rng(years)
    for _ in range(5):
        flows = np.append(-rng.uniform(1e4, 1e6), rng.uniform(0, 2e5, years))
        rate = rng.uniform(-0.02, 0.2)
        assert npv(flows, rate) == pytest.approx(npf.npv(rate, flows))
        assert irr(flows, rate) == pytest.approx(npf.irr(flows))


@pytest.mark.parametrize(
    ("flows", "discount_rate", "expected"),
    [
        ([-100, 230, -132], 0.15, 0.2),  # NPV is positive only between 10% and 20%
        ([-100, 230, -132], 0.25, 0.2),
        ([-100, 230, -132], 0.05, -1),  # a loss at 5% and at every lower rate, so 20% would mislead
        ([-100, -5, -5], 0.05, -1),
        ([0, 0, -100, 110], 0.05, 0.1),  # it opens late
        ([-100, 107], 0.07, 0.07),
        ([1, -101.1, 110], 0.05, 0.1),  # a small gain before the investment; the other root is 9,900%
        ([0, 5, 5], 0.05, math.nan),
        ([0, 0], 0.05, math.nan),
        ([100, -102], 0.05, math.nan),  # 2% is what this loan costs, and no return
    ],
)
def test_irr_agrees_with_npv_on_whether_a_project_pays(flows, discount_rate, expected):
    assert irr(np.array(flows, float), discount_rate) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("flows", "years"),
    [
        ([-100, 40, 40, 40], 2.5),
        ([-100, 120, -50, 60], 2.5),
        ([-100, 50, 50], 2),
        ([-100, 40, 40], math.inf),
        ([0, 1], 0),
    ],
)
def test_payback_is_when_the_total_turns_positive_for_good(flows, years):
    assert payback_years(np.array(flows, float)) == years


def test_every_figure_of_a_small_project_by_hand():
    costs = Costs(charger=1000, maintenance_per_year=20, maintenance_rate=0.03, years=2, discount_rate=0.1)
    year = Year(revenue=1200, export_revenue=50, energy_cost=300, demand_charge=60, fixed_charge=40)
    flows = cash_flows(costs, Site(), Design(chargers=[{"count": 1, "kw": 50}]), [year, year])
    annuity = 1 / 1.1 + 1 / 1.21
    assert finance_figures(flows, [2000, 2000], 0.1) == pytest.approx(
        {
            "capex": 1000,
            "yearly_cash_flow": 800,
            "npv": 800 * annuity - 1000,
            "irr": (800 + math.sqrt(800**2 + 4 * 1000 * 800)) / 2000 - 1,
            "payback_years": 1.25,
            "profit_investment_ratio": 0.8 * annuity,
            "lcoe": (1000 + 400 * annuity) / (2000 * annuity),
            "roi": 0.6,
        }
    )


def replacements(kind, discharge_kwh, **battery):
    """What is paid in each year for a battery of 100 kWh that costs 10,000."""
    costs = Costs(battery_per_kwh=100, years=10, battery_replacement=kind)
    flows = cash_flows(
        costs, Site(battery=battery), Design(battery_kwh=100), [Year(battery_discharge_kwh=discharge_kwh)] * 10
    )
    return {year: -paid for year, paid in enumerate(flows[ITEMS.index("battery_replacement")]) if paid}


@pytest.mark.parametrize(
    ("discharge_kwh", "battery", "paid"),
    [
        (30_000, {"cycle_life": 1050}, {4: 10_000, 7: 10_000}),  # worn out after 3.5 and 7 years
        (30_000, {"cycle_life": 1500}, {5: 10_000}),  # the second wears out with the project
        (30_000, {"cycle_life": 1440}, {5: 10_000, 10: 10_000}),  # the second after 9.6 years
        (30_000, {"cycle_life": 3000, "life_years": 8}, {8: 10_000}),
        (30_000, {"cycle_life": 150}, dict.fromkeys(range(1, 10), 20_000) | {10: 10_000}),
        (30_000, {}, {}),
        (0, {"cycle_life": 100}, {}),
    ],
)
def test_whole_batteries_are_bought_in_the_year_they_wear_out(discharge_kwh, battery, paid):
    assert replacements("whole", discharge_kwh, **battery) == paid


def test_yearly_replacement_is_equation_5():
    each_year = 30_000 / (2000 * 100) * 100 * 100  # discharge / lifetime throughput x price x size
    assert replacements("yearly", 30_000, cycle_life=2000) == pytest.approx(dict.fromkeys(range(1, 11), each_year))


@pytest.mark.parametrize("case", PAPER)
def test_table_5(case):
    row, flows = PAPER[case], paper_flows(PAPER[case])
    assert -npv(flows[ITEMS.index("battery_replacement")], RATE) == pytest.approx(row.replacement, abs=5)
    known_error = 22_330 if case == "V" else 0  # that row does not add up in the paper
    assert finance_figures(flows, [1] * YEARS, RATE)["npv"] == pytest.approx(row.npv + known_error, abs=5)


def test_years_that_differ_have_their_own_cash_energy_and_wear():
    costs = Costs(battery_per_kwh=100, years=3, discount_rate=0.1)
    cycles = (200, 900, 300)  # so the first battery, of 1,000 cycles, wears out in year 2
    years = [Year(revenue=1000 * n, delivered_kwh=n, battery_discharge_kwh=10 * c) for n, c in enumerate(cycles, 1)]
    flows = cash_flows(costs, Site(battery={"cycle_life": 1000}), Design(battery_kwh=10), years)
    assert flows.sum(axis=0).tolist() == [-1000, 1000, 1000, 3000]
    lcoe = (1000 + 1000 / 1.1**2) / (1 / 1.1 + 2 / 1.1**2 + 3 / 1.1**3)
    assert finance_figures(flows, [1, 2, 3], 0.1)["lcoe"] == pytest.approx(lcoe)
