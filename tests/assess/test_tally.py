"""Means, errors and intervals from running sums, against the jackknife and scipy."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import sim
from sim.assess.differences import paired_differences
from sim.assess.intervals import estimate
from sim.assess.tally import Tally
from sim.assess.verdict import judge
from sim.study.campaign import Target


def tally_of(**plans):
    """Each plan is its values and weights of one metric."""
    frames = [
        pd.DataFrame({"plan": plan, "site": "all", "metric": "npv", "value": values, "weight": weights})
        for plan, (values, weights) in plans.items()
    ]
    return Tally.of(pd.concat(frames).rename_axis("replication").reset_index())


def test_errors_of_ratios_and_their_differences_agree_with_the_jackknife():
    rng = np.random.default_rng(1)
    weights = rng.poisson(3, (2, 2000)).astype(float)
    values = rng.normal(size=2000) + weights + rng.normal(size=(2, 2000))
    weighted = values * weights
    totals_without_each = weighted.sum(axis=1, keepdims=True) - weighted
    weights_without_each = weights.sum(axis=1, keepdims=True) - weights
    means_without_each = totals_without_each / weights_without_each
    values[weights == 0] = np.nan
    tally = tally_of(a=(values[0], weights[0]), b=(values[1], weights[1]))
    jackknife_errors = np.sqrt(1999) * means_without_each.std(axis=1)
    jackknife_error_of_difference = np.sqrt(1999) * np.diff(means_without_each, axis=0).std()
    assert tally.standard_errors == pytest.approx(jackknife_errors, rel=0.01)
    assert next(tally.differences()).standard_error == pytest.approx(jackknife_error_of_difference, rel=0.01)


def test_a_constant_is_exact_and_a_small_spread_around_a_large_mean_is_kept():
    noise = np.random.default_rng(1).normal(size=50)
    tally = tally_of(constant=(np.full(50, 0.1), np.arange(50.0)), large=(1e10 + noise, 1.0))
    assert (tally.means[0], tally.standard_errors[0]) == (0.1, 0)
    assert tally.standard_errors[1] == pytest.approx(stats.sem(noise), rel=1e-5)


def test_an_infinite_or_unknown_value_is_never_left_out():
    tally = tally_of(a=([np.inf, 4, 5], 1.0), b=([4, np.nan, 5], 1.0), c=([np.nan] * 3, 0.0))
    np.testing.assert_array_equal(tally.means, [np.inf, np.nan, np.nan])
    assert paired_differences(tally, 0.95)["ci_low"].isna().all()
    _, low, high, _ = estimate("max_loading_pct", np.inf, np.nan, 3, 3, 0.95)
    assert judge(Target(max=100), low, high) == "fail"


def test_a_replication_with_other_rows_is_refused():
    rows = {"plan": ["a"] * 2, "site": ["all"] * 2, "metric": ["npv", "irr"], "replication": [0, 1]}
    with pytest.raises(sim.RunError, match="replication 1 has other metrics"):
        Tally().add(pa.table(rows | {"value": [1.0] * 2, "weight": [1.0] * 2}))


def test_a_rate_is_never_surer_than_a_binomial_nor_better_for_having_an_event():
    with_no_spread = estimate("blocking_rate", 0.05, 0, 1000, 10, 0.95)
    assert (with_no_spread.low, with_no_spread.high) == pytest.approx(stats.binomtest(50, 1000).proportion_ci())
    highs = []
    lows = []
    for events in range(30):
        rate = events / 1000
        standard_error = events**0.5 / 1000
        highs.append(estimate("blocking_rate", rate, standard_error, 1000, 10, 0.95).high)
        lows.append(estimate("coverage", 1 - rate, standard_error, 1000, 10, 0.95).low)
    assert highs == sorted(highs)
    assert lows == pytest.approx([1 - high for high in highs])
