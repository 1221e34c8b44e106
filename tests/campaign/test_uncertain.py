"""Inputs that may be wrong: what is drawn, what comes of it, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from by_hand import START, chargers
from given_plans import logged
from helpers import run_study, summary, write_study
from scipy import stats

import sim
from sim.assess.intervals import estimate, with_long_tail
from sim.assess.outcomes import worst_tenth
from sim.assess.tally import Tally
from sim.draws.future import Future
from sim.draws.inputs import prepare
from sim.draws.streams import Purpose
from sim.draws.uncertain import read_uncertain

POISSON = {"kind": "poisson", "per_hour": 2, "energy_kwh": {"distribution": "exponential", "mean": 20}}
FEE = "sites.hub.tariff.charging_fee"


def uniform(least, most):
    return {"distribution": "uniform", "min": least, "max": most}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """One driver a day takes 20 kWh, so a plan's NPV is 7,300 x the fee, less its chargers."""
    folder = tmp_path_factory.mktemp("uncertain")
    return run_study(
        folder,
        40,
        demand=logged(folder, [(0, 20, None)]),
        sites={"hub": {"tariff": {"buy": 0, "charging_fee": 0.3}}},
        plans={"one": {"hub": chargers(1, 40)}, "two": {"hub": chargers(2, 40)}},
        costs={"charger": 1500, "years": 1, "discount_rate": 0},
        uncertain={FEE: uniform(0.1, 0.5), "costs.charger": uniform(1000, 2000)},
        targets={"revenue": {"min": 4}},
        campaign={"engine": "compiled", "logs": "none"},
    )


def drawn(run):
    return run.table("uncertain").pivot(index="replication", columns="key", values="value")


def test_every_plan_meets_the_values_that_are_logged(run):
    values = drawn(run)
    for plan, count in (("one", 1), ("two", 2)):
        npv = run.table("metrics", plan=plan, site="all", metric="npv")["value"]
        assert list(npv) == pytest.approx(list(7300 * values[FEE] - count * values["costs.charger"]))
    assert stats.kstest(values[FEE], stats.uniform(0.1, 0.4).cdf).pvalue > 0.01
    assert abs(values.corr().iloc[0, 1]) < 0.5


def test_the_range_of_outcomes_is_apart_from_the_error_of_the_mean(run):
    values = drawn(run)
    npv = 7300 * values[FEE] - values["costs.charger"]
    rows = run.table("outcomes", plan="one").set_index("metric")
    expected = [*npv.quantile([0.1, 0.5, 0.9]), npv.nsmallest(4).mean(), (npv < 0).mean()]
    assert list(rows.loc["npv", ["p10", "p50", "p90", "worst_tenth", "chance_of_loss"]]) == pytest.approx(expected)
    assert rows.loc["revenue", "chance_holds"] == (20 * values[FEE] >= 4).mean()
    means = summary(run, "one")
    assert rows.loc["npv", "p10"] < means.loc["npv", "ci_low"] < means.loc["npv", "ci_high"] < rows.loc["npv", "p90"]
    prices = values["costs.charger"]
    students = stats.t.interval(0.95, 39, prices.mean(), stats.sem(prices))
    assert list(means.loc["capex", ["ci_low", "ci_high"]]) == pytest.approx(students, rel=0.01)


def test_a_target_holds_in_a_future_only_if_it_holds_in_all_its_years(tmp_path):
    keys = {"sites": {"hub": {"tariff": {"buy": 0, "charging_fee": 0.5}}}, "plans": {"p": {"hub": chargers(1, 40)}}}
    keys |= {"uncertain": {"costs.escalation.charging_fee": uniform(-0.3, 0.1)}, "targets": {"revenue": {"min": 8.1}}}
    run = run_study(tmp_path, 12, demand=logged(tmp_path, [(0, 20, None)]), costs={"years": 3}, **keys)
    holds = run.table("uncertain")["value"] >= -0.1
    assert 0 < holds.mean() < 1
    assert run.table("outcomes", metric="revenue")["chance_holds"].item() == holds.mean()


def keys_of(tmp_path, uncertain, **keys):
    return read_uncertain(sim.load_study(write_study(tmp_path, **{"demand": [POISSON], "uncertain": uncertain} | keys)))


@pytest.mark.parametrize(
    ("name", "distribution", "peer"),
    [
        ("demand.0.growth", {"distribution": "normal", "mean": 0, "sd": 0.1}, stats.norm(0, 0.1)),
        ("demand.0.scale", {"distribution": "normal", "mean": 1, "sd": 1}, stats.truncnorm(-1, np.inf, 1, 1)),
        (
            "demand.0.growth",
            {"distribution": "triangular", "min": -0.1, "mode": 0, "max": 0.3},
            stats.triang(0.25, -0.1, 0.4),
        ),
        ("demand.0.energy_kwh.mean", {"distribution": "exponential", "mean": 20}, stats.expon(0, 20)),
    ],
)
def test_a_distribution_is_cut_off_at_zero_only_where_its_key_is(tmp_path, name, distribution, peer):
    (key,) = keys_of(tmp_path, {name: distribution})
    shares = [0.01, 0.2, 0.5, 0.9]
    assert [key.quantile(share) for share in shares] == pytest.approx(list(peer.ppf(shares)), abs=1e-9)


def test_a_count_is_drawn_whole_and_a_star_gives_all_the_same_value(tmp_path):
    uncertain = {"costs.life_years.charger": uniform(5, 15), "sites.*.opening_cost": uniform(1, 2)}
    keys = {"sites": {"a": {}, "b.c": {}}, "demand": [POISSON | {"site": "a"}], "costs": {}, "uncertain": uncertain}
    future = Future(prepare(sim.load_study(write_study(tmp_path, **keys))), Purpose.VERDICT, 0)
    study = future.inputs.study
    assert study.costs.life_years.charger in range(5, 16)
    assert [site.opening_cost for site in study.sites.values()] == [future.values["sites.*.opening_cost"]] * 2


def test_futures_need_no_file_again(tmp_path):
    times = pd.date_range(START, periods=24, freq="h")
    pd.DataFrame({"time": times, "price": np.linspace(0.1, 0.3, 24)}).to_csv(tmp_path / "prices.csv", index=False)
    buy = {"file": "prices.csv", "per": "kWh", "multiply": 2, "add": 0.05}
    uncertain = {"sites.hub.tariff.buy.multiply": uniform(1, 3), "demand.0.scale": uniform(1, 3)}
    keys = {"sites": {"hub": {"tariff": {"buy": buy}}}, "demand": logged(tmp_path, [(0, 20, None)], growth=0.1)}
    inputs = prepare(sim.load_study(write_study(tmp_path, uncertain=uncertain, **keys)))
    for file in tmp_path.glob("*.csv"):
        file.unlink()
    future = Future(inputs, Purpose.VERDICT, 0)
    multiply, scale = future.values.values()
    assert future.inputs.prices["hub"].buy[[0, -1]] == pytest.approx(multiply * np.array([0.1, 0.3]) + 0.05)
    assert future.inputs.in_year(2).arrivals_per_replication == pytest.approx(1.1 * scale)


def test_planners_futures_are_spread_evenly_and_are_not_the_verdicts(tmp_path):
    inputs = prepare(
        sim.load_study(write_study(tmp_path, demand=[POISSON], uncertain={"demand.0.scale": uniform(1, 2)}))
    )
    training, verdict = (
        [Future(inputs, purpose, number).values["demand.0.scale"] for number in range(12)]
        for purpose in (Purpose.TRAINING, Purpose.VERDICT)
    )
    assert np.diff([1, *sorted(training), 2]).max() < 0.13
    assert not set(training) & set(verdict)


@pytest.mark.parametrize(
    ("uncertain", "message"),
    [
        ({"demand.0.growht": uniform(0, 1)}, r"line \d+: uncertain.demand.0.growht: .*did you mean 'growth'"),
        ({"demand.0.energy_kwh": uniform(1, 2)}, "over the drivers; name one of its numbers"),
        ({"demand.0.growth": uniform(5, 30)}, "can draw demand.0.growth = 5, .*less than or equal to 1"),
        (
            {"sites.hub.charger_efficiency": {"distribution": "normal", "mean": 0.95, "sd": 0.05}},
            "narrow it with `min`",
        ),
        ({"sites.hub.battery.soc_min": uniform(0, 0.6), "sites.hub.battery.soc_max": uniform(0.5, 1)}, "above soc_min"),
        ({"sites.hub.tariff.buy": uniform(0, 1)}, "sites.hub.tariff is not in the study"),
        ({"calendar.days": uniform(1, 2)}, "cannot differ between replications"),
        ({"sites.hub.pv_efficiency": uniform(0.1, 0.2)}, "fixes the size of a plan's PV"),
        ({"sites.hub.grid.lead_time_years": uniform(1, 3)}, "write the longest lead time"),
        ({"demand.0.kind": uniform(1, 2)}, "not a single number"),
        (
            {"demand.0.scale": uniform(1, 2), "demand.*.scale": uniform(1, 2)},
            "already gives this number a distribution",
        ),
        ({"demand.0.scale": {"distribution": "triangular", "min": 1, "max": 2}}, "needs mode"),
    ],
)
def test_a_bad_entry_is_refused_before_any_work(tmp_path, uncertain, message):
    with pytest.raises(sim.InputError, match=message):
        keys_of(tmp_path, uncertain)


def test_an_entry_can_be_set_and_a_drawn_number_cannot(tmp_path):
    study = write_study(tmp_path, demand=[POISSON], uncertain={"demand.0.scale": uniform(1, 2)})
    assert sim.load_study(study, {"uncertain.demand.0.scale.max": 3}).uncertain["demand.0.scale"].max == 3
    assert sim.load_study(study, {"uncertain.demand.0.scale": None, "demand.0.scale": 3}).uncertain == {}
    with pytest.raises(sim.InputError, match="has no effect, since `uncertain` draws it"):
        sim.load_study(study, {"demand.0.scale": 3})


def test_a_star_in_a_setting_stands_for_every_entry(tmp_path):
    study = write_study(tmp_path, sites={"a": {}, "b": None}, demand=[POISSON | {"site": name} for name in "ab"])
    changed = sim.load_study(study, {"sites.*.tariff.buy": 0.9, "demand.*.scale": 2})
    assert {name: site.tariff.buy for name, site in changed.sites.items()} == {"a": 0.9, "b": 0.9}
    assert [block.scale for block in changed.demand] == [2, 2]
    with pytest.raises(sim.InputError, match="no entries there"):
        sim.load_study(study, {"farms.*.kw": 5})


def test_the_worst_tenth_counts_a_value_on_its_edge_in_part():
    assert worst_tenth(np.arange(25.0, 0, -1)) == pytest.approx((1 + 2 + 3 / 2) / 2.5)


def test_the_tally_knows_the_skewness_of_a_ratios_residuals():
    values, weights = np.random.default_rng(0).lognormal(size=(2, 20))
    rows = {"plan": "p", "site": "all", "metric": "m", "replication": range(20), "value": values, "weight": weights}
    residuals = weights * (values - np.average(values, weights=weights))
    assert Tally.of(pd.DataFrame(rows)).skewness == pytest.approx([stats.skew(residuals, bias=False)])


def test_intervals_of_skewed_waits_keep_their_coverage():
    """Student's interval alone falls short here, and on the side that lets a plan pass."""
    samples = np.random.default_rng(0).gamma(0.5, 2, size=(2000, 30))
    errors = stats.sem(samples, axis=1)
    plain = [
        estimate("mean_wait_minutes", mean, error, 30, 30, 0.95)
        for mean, error in zip(samples.mean(1), errors, strict=True)
    ]
    skews = stats.skew(samples, axis=1, bias=False)
    widened = [with_long_tail("mean_wait_minutes", *each, 0.95) for each in zip(plain, errors, skews, strict=True)]
    covered = [np.mean([found.low <= 1 <= found.high for found in intervals]) for intervals in (plain, widened)]
    assert covered[0] < 0.93 < covered[1] < 0.98
