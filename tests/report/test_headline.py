"""The verdict in words."""

from helpers import run_study, summary
from report.studies import DRIVERS, TARIFF, design, plans, replay, station

from sim.report.headline import headline


def test_the_money_is_what_a_hand_calculation_gives(tmp_path):
    """100 kWh a day at a margin of 0.40 is 14,600 a year."""
    costs = {"charger": 29_200, "years": 10, "discount_rate": 0}
    keys = {"sites": {"hub": {"tariff": TARIFF}}, "plans": plans(small=1, large=2), "costs": costs}
    run = replay(tmp_path, [("2019-01-07 09:00", 100)], targets={"delivered_kwh": {"min": 50}}, **keys)
    assert headline(run) == [
        'Recommended: plan "small". It meets the target.',
        "It has 1 charger of 50 kW.",
        "It costs 29,200 EUR to build and earns 14,600 EUR a year after running costs.",
        "Its net present value over 10 years is 116,800 EUR, and it pays back in 2 years.",
        'Its net present value is 29,200 EUR above that of "large", the next best that passes.',
    ]


def test_a_richer_plan_that_fails_is_not_recommended(tmp_path):
    run = station(tmp_path, costs={"charger": 600_000})
    assert summary(run, "one")["mean"]["npv"] > 0 > summary(run, "five")["ci_high"]["npv"]
    lines = headline(run)
    assert lines[0].startswith('Recommended: plan "five"')
    assert "It does not earn back its cost at a discount rate of 7%." in lines


def test_when_all_fail_it_names_the_nearest_plan_and_what_binds(tmp_path):
    sites = {"hub": {"grid": {"import_kw": 60}}}
    targets = {"arrivals": {"min": 1}, "blocking_rate": {"max": 0.01}}
    lines = headline(station(tmp_path, plans=plans(one=1, two=2), sites=sites, costs=None, targets=targets))
    assert lines[0] == 'No plan that was tried meets every target. The nearest is "two".'
    assert lines[2].startswith('Missed: "Turned away" should be at most 1%, and is ')
    assert lines[3] == 'What binds: every plan tried misses "Turned away".'
    assert lines[4].endswith("its import reaches the limit of 60 kW.")


def test_targets_that_only_bind_together(tmp_path):
    run = station(tmp_path, targets={"blocking_rate": {"max": 0.1}, "capex": {"max": 50_000}})
    assert any(line.startswith("The targets bind together") for line in headline(run))


def test_undecided_is_neither_a_failure_nor_a_recommendation(tmp_path):
    text = " ".join(headline(station(tmp_path, replications=1)))
    assert text.startswith("No plan is proven yet.")
    assert "Undecided" in text
    assert "Missed" not in text
    assert "Recommended" not in text


def test_free_equipment_is_pointed_out(tmp_path):
    run = station(tmp_path, days=1, targets={}, plans={"p": {"hub": design(5, battery_kwh=10)}})
    assert headline(run)[-1] == "The study puts no price on its battery."


def test_a_target_on_each_site_names_the_worst(tmp_path):
    demand = [DRIVERS | {"site": site} for site in "abc"]
    layout = {"p": {"a": design(2), "b": design(1), "c": design(12)}}
    targets = {"blocking_rate": {"max": 0.08, "site": "each"}}
    run = run_study(tmp_path, 4, days=3, sites={s: {} for s in "abc"}, demand=demand, plans=layout, targets=targets)
    (missed,) = [line for line in headline(run) if line.startswith("Missed")]
    assert f"and is {summary(run, site='b')['mean']['blocking_rate']:.0%} (" in missed
    assert missed.endswith("at the worst site, b; missed at 2 of 3 sites.")


def test_with_neither_targets_nor_costs_nothing_is_recommended_but_service_is_told(tmp_path):
    run = station(tmp_path, costs=None, targets={})
    assert headline(run)[0].startswith("No plan is recommended")
    assert headline(run)[-1].startswith(f"On service: only {summary(run, 'one')['mean']['coverage']:.0%} of trips")


def test_a_recommendation_tells_of_poor_service_that_no_target_covers(tmp_path):
    sessions = [("2019-01-07 09:00", 50), ("2019-01-07 09:00", 50)]
    layout = {"p": {"hub": design(1, waiting_spaces=1)}}
    run = replay(tmp_path, sessions, plans=layout, targets={"delivered_kwh": {"min": 90}})
    assert headline(run)[-1] == "No target covers this: drivers wait 30 min on average."


def test_a_sweep_counts_its_points(swept):
    lines = headline(swept)
    assert lines[0] == "A plan meets every target at 1 of 6 points."
    assert "per_hour = 0.5" in lines[1]  # the busier points earn more, and fail
    assert lines[-1] == "At 3 points no plan was found."
