"""What is said of inputs that may be wrong, and of a plan with no income."""

import json
import re

import numpy as np
import pytest
from report.studies import TARIFF, design, plans, replay
from report.test_page import body, prose

from sim.cli.as_json import print_json
from sim.cli.verdict import print_result
from sim.report.cover import run_cover
from sim.report.findings import Findings
from sim.report.headline import headline
from sim.report.page import write_report
from sim.report.risk import Risk
from sim.report.risk_words import CHANCE_ALONE, risk_lines

FEE = "sites.hub.tariff.charging_fee"
TWO_CARS = [("2019-01-07 09:00", 100)] * 2
TEN_YEARS = {"charger": 73_000, "years": 10, "discount_rate": 0}
KWH_A_CAR = 100 * 365 * 10


def uncertain_fee(folder, replications):
    """A charger serves one car a day, and so earns its price back at a fee of 0.10 + 73,000 / 365,000 = 0.30."""
    keys = {
        "sites": {"hub": {"tariff": TARIFF}},
        "plans": plans(one=1, two=2),
        "costs": TEN_YEARS,
        "targets": {"delivered_kwh": {"min": 50}},
        "uncertain": {
            "sites.hub.tariff.sell": {"distribution": "normal", "mean": 0.05, "sd": 0.01},
            FEE: {"distribution": "uniform", "min": 0.15, "max": 0.65},
        },
        "campaign": {"logs": "none"},
    }
    run = replay(folder, TWO_CARS, replications=replications, **keys)
    write_report(run)
    return run


@pytest.fixture(scope="module")
def unsure(tmp_path_factory):
    return uncertain_fee(tmp_path_factory.mktemp("unsure"), 25)


def test_the_first_screen_has_the_range_apart_from_the_error_of_the_mean(unsure):
    fees = unsure.table("uncertain").query("key == @FEE")["value"]
    npvs = 2 * KWH_A_CAR * (fees - 0.3)
    *quantiles, loss = (figure.value for figure in run_cover(Findings(unsure)).caveat.figures)
    assert [float(text.replace(",", "")) for text in quantiles] == pytest.approx(
        np.quantile(npvs, [0.1, 0.5, 0.9]), abs=5000
    )
    assert loss == f"{(fees < 0.3).mean():.0%}"
    first_screen = body(unsure).split("</header>")[0]
    assert "100% of futures" in first_screen
    assert "which are the error of each mean, but not the range" in first_screen
    assert "chance alone" not in first_screen
    assert f"{FEE}: anywhere from 0.15 to 0.65, all equally likely." in prose(unsure)


def test_the_input_that_matters_and_the_fee_at_which_one_charger_is_better(unsure, capsys):
    print_result(unsure)
    out = capsys.readouterr().out
    assert f'"Net present value" moves most with {FEE}.' in out
    assert f'Plan "one" is better if {FEE} is below about 0.30.' in out
    assert re.search(r"sites.hub.tariff.sell\s+[\d.]+ to [\d.]+\s+no switch found", prose(unsure))
    low, high = unsure.figure("tornado").data
    fees = unsure.table("uncertain").query("key == @FEE")["value"]
    assert [low.x[0], high.x[0]] == pytest.approx(2 * KWH_A_CAR * (fees.quantile([0.1, 0.9]) - fees.mean()), rel=1e-5)
    assert low.marker.color[0] != low.marker.color[1]  # the price of sales is within noise
    print_json(unsure)
    assert {"outcomes", "sensitivity", "switches"} < json.loads(capsys.readouterr().out).keys()


def test_too_few_replications_rank_nothing(tmp_path):
    run = uncertain_fee(tmp_path, 4)
    assert "4 replications are too few to measure the effect of 2 uncertain inputs; that takes 25." in prose(run)
    assert "Median" not in prose(run)
    assert "sensitivity" not in run.tables
    assert "tornado" not in run.figures


def test_with_nothing_uncertain_less_and_more_demand_are_shown(hub):
    check = hub.table("demand_check", plan="five", metric="npv")
    caveat = run_cover(Findings(hub)).caveat
    assert caveat.lines == [CHANCE_ALONE]
    assert [figure.label for figure in caveat.figures] == ["At 20% less demand", "At 20% more demand"]
    for figure, row in zip(caveat.figures, check.itertuples(), strict=True):
        number, *millions, _ = figure.value.replace(",", "").split()
        assert float(number) * (1e6 if millions else 1) == pytest.approx(row.mean, abs=(row.ci_high - row.mean) / 2)
    write_report(hub)
    assert re.search(r'one\s.*?Fails\s+"Turned away" missed', prose(hub).split("at less and more demand")[1])


def test_with_no_income_the_headline_is_the_cost(tmp_path):
    """Energy at 0.10, and 73,000 over 365,000 kWh."""
    keys = {"sites": {"hub": {"tariff": {"buy": 0.1}}}, "costs": TEN_YEARS, "campaign": {"demand_check": 0}}
    run = replay(tmp_path, TWO_CARS[:1], plans={"p": {"hub": design(1)}, "q": {"hub": design(2)}}, **keys)
    assert headline(run)[2:] == [
        "It has no income. Over 10 years, the energy that it delivers costs 0.3000 EUR/kWh.",
        "A charging fee of 0.3000 EUR/kWh would break even.",
        "It costs 73,000 EUR to build and a net 3,650 EUR a year to run.",
        'In present value it costs 73,000 EUR less than "q", the next best.',
    ]
    cover = run_cover(Findings(run))
    assert [tile.label for tile in cover.tiles][:2] == ["Cost of a kWh, 10 years", "Fee that breaks even"]
    assert cover.caveat.lines == risk_lines(Risk(Findings(run))) == [CHANCE_ALONE]
