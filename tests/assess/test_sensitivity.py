"""The ranking of inputs and the switches between plans, on made-up results whose answer is known."""

import numpy as np
import pytest

from sim.assess.regression import Draws, Fit, replications_needed
from sim.assess.sensitivity import Judged, Results, effect_rows, switch_rows
from sim.study.campaign import Target

COUNT = 400


@pytest.fixture
def random():
    return np.random.default_rng(7)


@pytest.fixture
def drawn(random):
    return {key: random.uniform(0, 1, COUNT) for key in ("idle", "price", "demand")}


def at_most(bound, *columns, weights=None):
    values = np.column_stack(columns)
    return {"loss_rate": Judged(Target(max=bound), values, np.ones_like(values) if weights is None else weights)}


def switches(drawn, plan, **plans):
    return [row for row in switch_rows(Draws(drawn), plans) if row["plan"] == plan]


def test_inputs_are_ranked_by_their_true_swing(drawn, random):
    """From 0.1 to 0.9, 100 x^2 rises by 80 and -30 x falls by 24."""
    npv = 100 * drawn["demand"] ** 2 - 30 * drawn["price"] + random.normal(0, 5, COUNT)
    demand, price, idle = effect_rows(Draws(drawn), {"p": Results({"npv": npv})})
    assert [row["key"] for row in (demand, price, idle)] == ["demand", "price", "idle"]
    assert demand["swing"] == pytest.approx(100 * (demand["high"] ** 2 - demand["low"] ** 2), abs=2)
    assert price["change_at_high"] - price["change_at_low"] == pytest.approx(-24, abs=2)
    assert max(demand["p_value"], price["p_value"]) < 1e-6 < 0.05 < idle["p_value"]
    assert idle["unexplained"] == pytest.approx(25 / npv.var(), rel=0.2)


def test_an_effect_that_turns_round_is_not_taken_for_none(drawn, random):
    npv = -100 * (drawn["price"] - 0.5) ** 2 + random.normal(0, 1, COUNT)
    first, *_ = effect_rows(Draws(drawn), {"p": Results({"npv": npv})})
    assert (first["key"], first["swing"]) == ("price", pytest.approx(16, abs=2))


def test_noise_is_seldom_marked_and_intervals_cover_at_the_fewest_replications(random):
    """Noise grows with demand, as a queue's does. At a demand of 0.8, the mean is 8 + 2.5."""
    count = replications_needed(3)
    marked = []
    covered = []
    for _ in range(300):
        idle, price, demand = random.uniform(0, 1, (3, count))
        result = 10 * demand + 5 * price + random.normal(0, 3 * demand)
        fit = Fit(Draws({"idle": idle, "price": price, "demand": demand}), result[:, None])
        curve = fit.along("demand", np.array([0.8]))
        marked.append(fit.p_value("idle") < 0.05)
        covered.append(abs(curve.mean[0, 0] - 10.5) < curve.margin[0, 0])
    assert np.mean(marked) < 0.08
    assert 0.92 < np.mean(covered) < 0.995


def test_odd_inputs_and_results(drawn):
    drawn |= {"fixed": np.full(COUNT, 3.0), "whole": (drawn.pop("idle") > 0.5).astype(float)}
    money = {"npv": 7 * drawn["whole"], "capex": np.full(COUNT, 0.1), "payback_years": np.full(COUNT, np.inf)}
    rows = list(effect_rows(Draws(drawn), {"p": Results(money)}))
    assert {row["metric"] for row in rows} == {"npv", "capex"}
    assert [(row["key"], row["swing"]) for row in rows if row["p_value"] < 0.05] == [("whole", pytest.approx(7))]


def test_a_rival_overtakes_where_the_paired_gain_turns_positive(drawn, random):
    shared = 1000 * drawn["demand"] + random.normal(0, 500, COUNT)
    gain = 100 * (drawn["price"] - 0.7) + random.normal(0, 5, COUNT)
    (row,) = switches(drawn, "a", a=Results({"npv": shared}), b=Results({"npv": shared + gain}))
    assert (row["key"], row["rival"], row["high"]) == ("price", "b", None)
    assert row["low"] == pytest.approx(0.7, abs=0.02)
    assert row["low"] < row["clear_low"] < row["clear_high"] < drawn["price"].max()


def test_a_cheaper_rival_counts_only_while_it_holds_its_targets_in_every_year(drawn, random):
    loss = 0.1 * drawn["demand"] + random.normal(0, 0.003, COUNT)
    large = Results({"npv": np.zeros(COUNT)}, at_most(0.03, loss / 4, loss * 3 / 8))
    small = Results({"npv": np.ones(COUNT)}, at_most(0.03, loss / 2, loss))
    missed, overtaken = switches(drawn, "large", large=large, small=small)
    assert (missed["key"], missed["metric"], missed["high"]) == ("demand", "loss_rate", None)
    assert missed["low"] == pytest.approx(0.8, abs=0.02)
    assert (overtaken["key"], overtaken["rival"], overtaken["low"]) == ("demand", "small", None)
    assert overtaken["high"] == pytest.approx(0.3, abs=0.02)
    barred = Results(small.money, small.targets, may_be_chosen=False)
    assert switches(drawn, "large", large=large, small=barred) == [missed]


def test_a_target_is_pooled_by_its_weights_like_the_verdict(drawn):
    """Busy periods have three times the drivers and lose x; quiet ones lose none. Pooled, that is 0.75 x."""
    is_busy = np.arange(COUNT) % 2
    targets = at_most(0.3, is_busy * drawn["demand"], weights=1.0 + 2 * is_busy[:, None])
    (row,) = switches(drawn, "p", p=Results(targets=targets))
    assert row["low"] == pytest.approx(0.4, abs=0.06)


def test_a_switch_that_may_be_chance_has_no_clear_part(drawn):
    """The gain reaches 2 where the search ends. Noise of 30 either way hides that, but not the loss of 88."""
    by_price = drawn["price"].argsort().argsort()
    gain = 100 * (drawn["price"] - np.quantile(drawn["price"], 0.95)) + 2 + np.where(by_price % 2, 30, -30)
    (row,) = switches(drawn, "a", a=Results({"npv": np.zeros(COUNT)}), b=Results({"npv": gain}))
    assert (row["key"], row["high"], row["clear_low"]) == ("price", None, None)


def test_no_switch_is_made_of_noise_or_found_beyond_the_draws(drawn, random):
    nothing = Results({"npv": np.zeros(COUNT)})
    better_only_past_1 = Results({"npv": 100 * (drawn["price"] - 1.05) + random.normal(0, 5, COUNT)})
    always_better = Results({"npv": random.normal(3, 10, COUNT)})
    assert switches(drawn, "a", a=nothing, b=better_only_past_1, c=always_better) == []
