"""Numbers in words, where rounding or an infinite mean could mislead."""

import math

import pytest

from sim.report import words
from sim.report.outcome import Outcome
from sim.report.words import Mean


@pytest.mark.parametrize(
    ("metric", "mean", "least", "most", "shown"),
    [
        ("coverage", 0.99996, 1, math.nan, "99.996%"),
        ("blocking_rate", 0.050013, math.nan, 0.05, "5.0013%"),
        ("blocking_rate", 0.0712, math.nan, 0.05, "7.12%"),
    ],
)
def test_rounding_never_hides_a_miss(metric, mean, least, most, shown):
    outcome = Outcome(metric, "all", Mean(mean, mean, mean), least, most, "fail", sites=1, sites_alike=1)
    assert outcome.mean_words("EUR") == shown


def test_a_payback_that_fails_only_at_times_is_not_never():
    assert words.mean_words("payback_years", Mean(math.inf, math.nan, math.nan)) == "not always"
    assert words.mean_words("payback_years", Mean(math.inf, math.inf, math.inf)) == "never"
