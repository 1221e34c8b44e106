"""A funder's rule, against hand calculations."""

import pytest
from helpers import write_study

import sim
from sim.campaign.checks import check_study
from sim.campaign.plugins import Plugins

RULE = {"chargers": 4, "kw_each": 150}
DRIVERS = {"kind": "poisson", "site": "hub", "per_hour": 1, "energy_kwh": 30}
FOUR = [{"count": 4, "kw": 150}]
SLOW = {"count": 2, "kw": 50}
FAST = {"count": 1, "kw": 200}
# 200 kWh hold 200 x 0.8 x 0.9 = 144 kWh that can come out: 72 kW for two hours.
BATTERY = {"battery": {"soc_min": 0.1, "soc_max": 0.9, "discharge_efficiency": 0.9}}
TWO_HOURS = BATTERY | {"required": RULE | {"battery_hours": 2}}
STORED = {"chargers": FOUR, "battery_kwh": 200, "dispatch": "peak-shaving"}


def check(folder, site, design=None, **keys):
    keys = {"sites": {"hub": {"required": RULE} | site}, "plans": {"p": {"hub": design or {}}}} | keys
    return check_study(sim.load_study(write_study(folder, demand=[DRIVERS], **keys)), Plugins())


@pytest.mark.parametrize(
    ("site", "design", "least_kw"),
    [
        ({}, {"chargers": FOUR}, 600),
        ({}, {"chargers": [{"count": 5, "kw": 350}]}, 750),
        ({"charger_efficiency": 0.96}, {"chargers": FOUR}, 625),
        ({"charger_efficiency": 0.96, "load_kw": [10] * 23 + [45]}, {"chargers": FOUR}, 670),
        ({"existing": [SLOW]}, {"chargers": [SLOW, *FOUR]}, 600),
        ({"existing": [FAST]}, {"chargers": [FAST, {"count": 3, "kw": 150}]}, 600),
        (BATTERY, STORED, 600),
        (TWO_HOURS, STORED, 600 - 72),
        (TWO_HOURS | {"battery": {"c_rate": 0.25}}, STORED, 600 - 50),
        (TWO_HOURS, STORED | {"dispatch": None}, 600),
        (TWO_HOURS | {"dispatch": "day-ahead"}, STORED | {"dispatch": None}, 600 - 72),
    ],
)
def test_the_least_connection_that_meets_the_rule(tmp_path, site, design, least_kw):
    check(tmp_path, site, design | {"import_kw": least_kw})
    with pytest.raises(sim.InputError, match=r"line \d+: plans.p.hub: its supply is 1 kW short of .*required.kw_each"):
        check(tmp_path, site, design | {"import_kw": least_kw - 1})


@pytest.mark.parametrize(
    ("site", "design", "cause"),
    [
        ({}, {"chargers": [*FOUR, SLOW]}, "a new charger of 50 kW is under the site's required.kw_each of 150$"),
        (
            {"existing": [SLOW]},
            {"chargers": [SLOW, {"count": 3, "kw": 150}], "import_kw": 400},
            "it has 3 chargers of at least 150 kW, under the site's required.chargers of 4, and its supply is 50 kW",
        ),
        (BATTERY, STORED | {"import_kw": 500}, "a battery counts only with required.battery_hours"),
        (TWO_HOURS, STORED | {"import_kw": 500, "dispatch": None}, "only under a `dispatch` that charges it"),
    ],
)
def test_a_refusal_says_what_breaks_the_rule(tmp_path, site, design, cause):
    with pytest.raises(sim.InputError, match=cause):
        check(tmp_path, site, design)


def test_only_the_connection_that_is_paid_for_counts(tmp_path):
    """It is sized for the new chargers, beside the 20 kW that stand, and the other load takes 30."""
    site = {"load_kw": 30, "grid": {"existing_kw": 20}}
    with pytest.raises(sim.InputError, match=r"10 kW short of the 630 kW .* with 30 kW of other load"):
        check(tmp_path, site, {"chargers": FOUR}, costs={"connection_per_kw": 100})


def test_a_site_that_gets_no_new_charger_is_free_of_the_rule(tmp_path):
    assert not check(tmp_path, {"existing": [SLOW]}, {"chargers": [SLOW], "import_kw": 10}).warnings
    assert not check(tmp_path, {"room": {"chargers": 0}, "grid": {"import_kw": 10}}).warnings


@pytest.mark.parametrize(
    ("site", "cause"),
    [
        ({"room": {"chargers": 3}}, "required.chargers: 4 is over the site's room.chargers of 3"),
        ({"grid": {"import_kw": 599}}, "required.kw_each: the site's grid.import_kw of 599 is under the 600 kW"),
        ({"grid": {"import_kw": 640}, "charger_efficiency": 0.96, "load_kw": 20}, "640 is under the 645 kW"),
        ({"grid": {"import_kw": 100}, "required": {"kw_each": 150}}, "150 kW .* for 1 charger at once"),
        (TWO_HOURS | {"grid": {"import_kw": 527}, "room": {"battery_kwh": 200}}, "room.battery_kwh adds only 72 kW"),
        (TWO_HOURS | {"grid": {"import_kw": 0}}, "grid.import_kw of 0 is under the 600 kW"),
    ],
)
def test_a_rule_that_the_site_can_never_meet_is_refused(tmp_path, site, cause):
    with pytest.raises(sim.InputError, match=cause):
        check(tmp_path, site)


@pytest.mark.parametrize("room", [{"battery_kwh": 200}, {}])
def test_a_battery_may_bring_the_rule_within_reach(tmp_path, room):
    assert not check(tmp_path, TWO_HOURS | {"grid": {"import_kw": 528}, "room": room}, STORED).warnings


def test_slow_chargers_that_stand_may_leave_no_room(tmp_path):
    (warning,) = check(tmp_path, {"existing": [SLOW], "room": {"chargers": 5}}, {"chargers": [SLOW]}).warnings
    assert "room.chargers has no room for required.chargers" in warning


def test_the_rule_in_a_table_and_in_the_defaults(tmp_path):
    rows = ["site,required_chargers,required.kw_each,max_chargers", "hub,,,4", "b,6,,5", "c,,350,3"]
    (tmp_path / "sites.csv").write_text("\n".join(rows))
    keys = {"sites": {"file": "sites.csv"}, "site_defaults": {"required": RULE}}
    with pytest.raises(sim.InputError, match=r"sites.b.required.chargers: 6 is over .* also out of reach at site c"):
        check(tmp_path, {}, **keys)
    rules = [site.required for site in sim.load_study(tmp_path / "study.yaml").sites.values()]
    assert [(rule.chargers, rule.kw_each) for rule in rules] == [(4, 150), (6, 150), (4, 350)]
