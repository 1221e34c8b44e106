"""Numbers in words, where rounding or an infinite mean could mislead."""

import math

import numpy as np
import pytest

from sim.report import words
from sim.report.outcome import Outcome
from sim.report.words import Mean


@pytest.mark.parametrize(
    ("metric", "mean", "least", "most", "shown"),
    [
        ("coverage", 0.99996, 1, math.nan, "99.996%"),
        ("blocking_rate", 0.050013, math.nan, 0.05, "5.001%"),
        ("blocking_rate", 0.0712, math.nan, 0.05, "7.12%"),
    ],
)
def test_rounding_never_hides_a_miss(metric, mean, least, most, shown):
    outcome = Outcome(metric, "all", Mean(mean, mean, mean), least, most, "fail", sites=1, sites_alike=1)
    assert outcome.mean_words("EUR") == shown


@pytest.mark.parametrize(
    ("metric", "mean", "margin", "shown"),
    [
        ("npv", 1_970_109, 13_800, "1.97 M EUR (95% interval 1.96 M to 1.98 M)"),
        ("npv", -1_970_109, 230, "-1,970,100 EUR (95% interval -1,970,300 to -1,969,900)"),
        ("npv", 1_970_109, 0, "1,970,109 EUR"),
        ("npv", 1_970_109, math.nan, "1.97 M EUR"),
        ("npv", 343_210, 112_000, "340,000 EUR (95% interval 230,000 to 460,000)"),
        ("npv", 110_000, 110_420, "110,000 EUR (95% interval -400 to 220,000)"),
        ("delivered_kwh", 2_345_678, 21_000, "2,350,000 kWh (95% interval 2,320,000 to 2,370,000)"),
        ("loss_rate", 0.03412, 0.0035, "3.4% (95% interval 3.1% to 3.8%)"),
        ("coverage", 0.986, 0.0131, "99% (95% interval 97% to 99.9%)"),
        ("cost_per_kwh", 0.27412, 0.0031, "0.274 EUR/kWh (95% interval 0.271 to 0.277)"),
    ],
)
def test_a_figure_is_rounded_to_the_first_digit_of_its_margin(metric, mean, margin, shown):
    assert words.with_interval(metric, Mean(mean, mean - margin, mean + margin), "EUR") == shown


def test_no_figure_is_rounded_onto_or_across_a_bound():
    random = np.random.default_rng(1)
    for _ in range(500):
        bound = round(random.uniform(1, 60), random.integers(0, 3))
        mean = bound + random.normal() * 10 ** random.uniform(-5, 0)
        margin = 10 ** random.uniform(-3, 1)
        for metric, unit in (("loss_rate", 0.01), ("mean_wait_minutes", 1)):
            value = Mean(unit * mean, unit * (mean - margin), unit * (mean + margin))
            shown = float(words.mean_words(metric, value, None, [round(unit * bound, 6)]).removesuffix("%"))
            assert np.sign(shown - bound) == np.sign(mean - bound)
            assert abs(shown - mean) <= max(margin / 2, 0.05)


def test_years_and_stages_in_words():
    assert words.year_list([3, 4, 6, 7, 8]) == "years 3, 4 and 6 to 8"
    assert words.in_stages({1: "a", 2: "a", 4: "b"}) == "now, a; from year 4, b"
    many = words.in_stages(dict(enumerate("abcdef", 1)))
    assert many == "now, a; from year 2, b; from year 3, c; then 2 more stages; from year 6, f"


def test_a_payback_that_fails_only_at_times_is_not_never():
    assert words.mean_words("payback_years", Mean(math.inf, math.nan, math.nan)) == "not always"
    assert words.mean_words("payback_years", Mean(math.inf, math.inf, math.inf)) == "never"
