"""A short calendar gives the year that a long one gives."""

import json
from dataclasses import asdict

import numpy as np
import pytest
from helpers import write_study
from pytest import approx

import sim
from sim.assess.money import account
from sim.draws.inputs import prepare

DESIGN = sim.Design(chargers=[{"count": 1, "kw": 100}])
YEAR = {"start": "2023-01-01", "days": 365}
SHORT_CALENDARS = [
    {"start": "2023-01-02", "days": 7},
    {"start": "2023-09-30", "days": 7},  # September has only a Saturday
    {"start": "2023-02-01", "days": 28},
    {"start": "2024-02-24", "days": 10, "warmup_days": 3},  # over a leap day
    {"start": "2023-12-30", "days": 9, "warmup_days": 2},  # December is all warm-up
    {"start": "2023-10-26", "days": 7, "timezone": "Europe/Berlin"},  # the clocks go back
]
WEEK_THAT_SKIPS_AN_HOUR = {"start": "2023-03-08", "days": 7, "timezone": "America/Chicago"}


def account_of(folder, calendar, urdb, net_kw, **own):
    """`net_kw` gives the import in each hour of a timeline; below 0 it is export."""
    (folder / "tariff.json").write_text(json.dumps(urdb))
    path = write_study(
        folder,
        currency="USD",
        calendar=calendar | {"step_minutes": 60},
        sites={"hub": {"tariff": own | {"urdb": {"file": "tariff.json"}}}},
        demand=[{"kind": "poisson", "per_hour": 1, "energy_kwh": 10}],
        costs={"years": 2},
    )
    inputs = prepare(sim.load_study(path))
    kwh = net_kw(inputs.timeline).astype(float)
    energy = dict.fromkeys(("ev_kwh", "import_kwh"), np.maximum(kwh, 0)) | {"export_kwh": np.maximum(-kwh, 0)}
    energy |= dict.fromkeys(("site_load_kwh", "battery_discharge_kwh"), np.zeros(len(kwh)))
    return inputs, account(inputs, "hub", DESIGN, energy)


def random_tariff(random, weekends_differ):
    """Without seasons. Its limits and minimums lie round what the test's load uses and pays."""

    def tiers(dearest, highest_limit, **keys):
        limits = [*np.sort(random.uniform(0.1, 1, random.integers(3))) * highest_limit, None]
        return [{"rate": random.uniform(0.3, 1) * dearest, "max": limit} | keys for limit in limits]

    unit, limit = [("kWh", 60_000), ("kWh daily", 2000), ("kWh/kW", 600), ("kWh/kW daily", 20)][random.integers(4)]
    span, days = [("$/day", 1), ("$/month", 30), ("$/year", 365)][random.integers(3)]
    urdb = {
        "energyratestructure": [tiers(0.2, limit, unit=unit, sell=random.uniform(0, 0.1)) for _ in range(3)],
        "demandratestructure": [tiers(10, 150) for _ in range(3)],
        "flatdemandstructure": [tiers(0.4, 150)] if random.random() < 0.5 else None,
        "flatdemandunit": random.choice(["kW", "kW daily", "hp"]),
        "fixedchargefirstmeter": random.uniform(0, 10) * days,
        "fixedchargeunits": span,
        "mincharge": random.uniform(50, 300) * days,
        "minchargeunits": span,
        "lookbackpercent": random.choice([0, 0.8]),
    }
    for charge in ("energy", "demand"):
        weekday, weekend = random.integers(3, size=(2, 24)).tolist()
        urdb[f"{charge}weekdayschedule"] = [weekday] * 12
        urdb[f"{charge}weekendschedule"] = [weekend if weekends_differ else weekday] * 12
    own = ("demand_charge_per_kw_month", "contracted_per_kw_month", "fixed_per_month")
    return urdb, dict(zip(own, random.uniform(0, 10, 3), strict=True)) | {"buy": 0.02, "charging_fee": 0.5}


def short_and_long(folder, seed, calendars, repeats_hours):
    random = np.random.default_rng(seed)
    urdb, own = random_tariff(random, weekends_differ=repeats_hours > 24)
    pattern_kw = random.uniform(-30, 120, repeats_hours)
    return [
        account_of(folder, calendar, urdb, lambda line: pattern_kw[line.hour_of_week % repeats_hours], **own)[1].years
        for calendar in (calendars[seed % len(calendars)], YEAR)
    ]


def paid(year):
    return year.energy_cost + year.demand_charge + year.fixed_charge


@pytest.mark.parametrize("seed", range(21))
def test_a_day_that_repeats_gives_the_same_year_from_any_calendar(tmp_path, seed):
    calendars = [*SHORT_CALENDARS, WEEK_THAT_SKIPS_AN_HOUR]
    for short, long in zip(*short_and_long(tmp_path, seed, calendars, repeats_hours=24), strict=True):
        assert asdict(short) == approx(asdict(long), rel=1e-9)


@pytest.mark.parametrize("seed", range(21))
def test_a_week_that_repeats_gives_the_same_year_but_for_its_odd_day(tmp_path, seed):
    """A year is 52 weeks and a day, 1/365 of it, and its months have their own mixes of weekdays.

    A week that skips an hour cannot know what that hour of the week draws, so it is not tried.
    """
    for short, long in zip(*short_and_long(tmp_path, seed, SHORT_CALENDARS, repeats_hours=168), strict=True):
        assert short.demand_charge == approx(long.demand_charge, rel=1e-9)
        assert paid(short) == approx(paid(long), rel=1 / 365)
        assert short.revenue == approx(long.revenue, rel=1 / 365)


def test_a_part_month_gets_its_part_of_each_tier(tmp_path):
    urdb = {"energyratestructure": [[{"rate": 0.4, "max": 3100}, {"rate": 0.1}]]}
    _, found = account_of(tmp_path, SHORT_CALENDARS[0], urdb, lambda line: np.full(line.steps, 20))
    assert found.period["energy_cost"] == approx(700 * 0.4 + (7 * 480 - 700) * 0.1)
    assert found.years[0].energy_cost == approx(12 * 3100 * 0.4 + (365 * 480 - 12 * 3100) * 0.1)


def test_a_ratchet_reaches_into_the_next_year(tmp_path):
    """100 kW in November and else 10 kW. Half of that peak is billed for three more months."""
    urdb = {"flatdemandstructure": [[{"rate": 1}]], "lookbackpercent": 0.5, "lookbackrange": 3}
    _, found = account_of(tmp_path, YEAR, urdb, lambda line: np.where(line.month == 10, 100, 10))
    assert [year.demand_charge for year in found.years] == approx([100 + 50 + 10 * 10, 100 + 3 * 50 + 8 * 10])


def test_without_a_flat_charge_each_period_has_its_own_ratchet(tmp_path):
    """The priced window is 12:00 to 13:00. January draws 100 kW in it, and the other months only outside it."""
    noon = [[0] * 12 + [1] + [0] * 11] * 12
    urdb = {"demandratestructure": [[{"rate": 0}], [{"rate": 1}]], "lookbackpercent": 0.5}
    urdb |= {"demandweekdayschedule": noon, "demandweekendschedule": noon}
    _, found = account_of(tmp_path, YEAR, urdb, lambda line: np.where(line.local.hour == 12, line.month == 0, 3) * 100)
    assert found.period["demand_charge"] == approx(100 + 11 * 50)


def test_a_year_that_begins_in_the_middle_of_a_month_has_that_month_once(tmp_path):
    urdb = {"flatdemandstructure": [[{"rate": 1}]]}
    calendar = {"start": "2022-07-10", "days": 365}
    _, found = account_of(tmp_path, calendar, urdb, lambda line: np.where(line.day == 364, 100, 10))
    assert found.years[0].demand_charge == approx(100 + 11 * 10)


def test_a_sell_rate_reaches_the_prices_and_the_export_revenue(tmp_path):
    urdb = {"energyratestructure": [[{"rate": 0.2, "sell": 0.05}]]}
    inputs, found = account_of(tmp_path, SHORT_CALENDARS[0], urdb, lambda line: np.full(line.steps, -10), sell=0.01)
    assert inputs.prices["hub"].sell == approx(0.06)
    assert [found.period["export_revenue"], found.years[0].export_revenue] == approx([0.6 * 168, 0.6 * 8760])
