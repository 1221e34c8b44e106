import gzip
import json

import numpy as np
import pytest
from helpers import run_study, summary, write_study

from sim import InputError, load_study
from sim.assess.urdb_bill import urdb_bill
from sim.campaign.checks import check_study
from sim.campaign.plugins import Plugins
from sim.readers.tariffs.urdb import read_urdb
from sim.study.calendar import Calendar, Timeline
from validation.urdb import TERMS, both_bills

PEAK_FROM_16 = [[0] * 16 + [1] * 5 + [0] * 3] * 12
ALWAYS_0 = [[0] * 24] * 12
TARIFF = {
    "energyratestructure": [
        [{"rate": 0.1, "max": 20_000}, {"rate": 0.08}],
        [{"rate": 0.25, "adj": 0.05, "max": 20_000}, {"rate": 0.4}],
    ],
    "energyweekdayschedule": PEAK_FROM_16,
    "energyweekendschedule": ALWAYS_0,
    "demandratestructure": [[{"rate": 1}], [{"rate": 12, "max": 150}, {"rate": 9}]],
    "demandweekdayschedule": PEAK_FROM_16,
    "demandweekendschedule": ALWAYS_0,
    "flatdemandstructure": [[{"rate": 5}], [{"rate": 8, "max": 200}, {"rate": 6}]],
    "flatdemandmonths": [0] * 5 + [1] * 4 + [0] * 3,
    "fixedchargefirstmeter": 310,
    "fixedchargeunits": "$/month",
}


def saved(tmp_path, content):
    (tmp_path / "tariff.json").write_text(json.dumps(content))
    return tmp_path / "tariff.json"


def daily_tiers():
    tiers = [{"rate": 0.1, "max": 600, "unit": "kWh daily"}, {"rate": 0.2, "unit": "kWh daily"}]
    return TARIFF | {"energyratestructure": [tiers, tiers]}


@pytest.mark.parametrize("tariff", [TARIFF, {"items": [daily_tiers()]}])
def test_each_months_charges_agree_with_pysam(tmp_path, tariff):
    pytest.importorskip("PySAM")
    ours, theirs = both_bills(saved(tmp_path, tariff))
    assert ours == pytest.approx(theirs, rel=1e-6)


def test_periods_follow_the_local_clock_and_the_true_weekday(tmp_path):
    line = Timeline(Calendar(start="2024-03-08", days=4, timezone="America/Denver", step_minutes=60))  # Friday on
    kwh = np.where(line.local.hour == 16, 10.0, 0)
    bill = urdb_bill(read_urdb(str(saved(tmp_path, TARIFF)))[0], line, kwh)
    assert [bill.energy_cost, bill.demand_charge, bill.fixed_charge] == pytest.approx([6 + 2, 10 + 120 + 50, 40])


def test_a_study_is_billed_by_it(tmp_path):
    (tmp_path / "log.csv").write_text("arrival,energy_kwh\n2019-01-07 15:00,100\n")
    run = run_study(
        tmp_path,
        currency="USD",
        sites={"hub": {"tariff": {"urdb": {"file": saved(tmp_path, TARIFF).name}}}},
        demand=[{"kind": "replay", "file": "log.csv"}],
        plans={"one": {"hub": {"chargers": [{"count": 1, "kw": 50}]}}},
    )
    charges = summary(run)["mean"][["energy_cost", "demand_charge", "fixed_charge"]]
    assert list(charges) == pytest.approx([50 * 0.1 + 50 * 0.3, 50 * (1 + 12 + 5), 10])


def read(tmp_path, content, label=None):
    return read_urdb(str(saved(tmp_path, content)), label)


@pytest.mark.parametrize("term", TERMS)
def test_each_term_agrees_with_pysam(tmp_path, term):
    pytest.importorskip("PySAM")
    ours, theirs = both_bills(saved(tmp_path, TERMS[term]))
    assert ours.sum(axis=1) == pytest.approx(theirs.sum(axis=1), rel=0.001)


@pytest.mark.parametrize("term", ["Ratchet over 11 months", "Ratchet on summer", "Tiers in kWh/kW with a ratchet"])
def test_a_ratchets_second_year_agrees_with_pysam(tmp_path, term):
    pytest.importorskip("PySAM")
    ours, theirs = both_bills(saved(tmp_path, TERMS[term]), has_past=True)
    assert ours == pytest.approx(theirs, rel=1e-6)


BULK = {
    "_id": {"$oid": "5a1"},
    "revisions": [{"date": {"$date": "2020-01-01T00:00:00Z"}}],
    "energyRateStrux": [{"energyRateTiers": tiers} for tiers in TARIFF["energyratestructure"]],
    "energyWeekdaySched": PEAK_FROM_16,
    "energyWeekendSched": [[{"$numberInt": "0"}] * 24] * 12,
    "demandRateStrux": [{"demandRateTiers": tiers} for tiers in TARIFF["demandratestructure"]],
    "demandWeekdaySched": PEAK_FROM_16,
    "demandWeekendSched": ALWAYS_0,
    "demandRateUnits": "kW",
    "flatDemandStrux": [{"flatDemandTiers": tiers} for tiers in TARIFF["flatdemandstructure"]],
    "flatDemandMonths": TARIFF["flatdemandmonths"],
    "fixedChargeFirstMeter": {"$numberDouble": "310"},
    "fixedChargeEaAddl": 12,
    "fixedChargeUnits": "$/month",
    "demandRatchetPercentage": [0] * 12,
    "lookbackMonths": [False] * 12,
    "demandReactPwrCharge": 0,
    "serviceType": "Delivery with Standard Offer",
    "dgRules": "Net Billing Instantaneous",
    "endDate": None,
}


@pytest.mark.parametrize(
    "content",
    [
        BULK,
        [BULK],
        TARIFF | {"demandrateunit": " KW. ", "fixedchargeunits": "$ per Month"},
        {"ITEMS": [TARIFF, TARIFF]},
        {"Scenario": {"Site": {"ElectricTariff": {"urdb_label": "5a1", "urdb_response": TARIFF}}}},
        {"urdb_response": json.dumps(TARIFF)},
        {key.upper().replace("RATE", "_RATE_"): value for key, value in TARIFF.items()},
    ],
)
def test_any_wrapping_and_spelling_gives_the_same_tariff_with_no_warning(tmp_path, content):
    tariff, reading = read(tmp_path, content)
    assert tariff == read(tmp_path, TARIFF)[0]
    assert reading.warnings == []


def test_a_label_or_a_name_picks_one_tariff_from_a_gzipped_download(tmp_path):
    other = BULK | {"_id": {"$oid": "5a2"}, "rateName": "Large", "fixedChargeFirstMeter": 900}
    path = tmp_path / "all.json.gz"
    path.write_bytes(gzip.compress(f"{json.dumps(BULK)}\n{json.dumps(other)}\n".encode()))
    assert [read_urdb(str(path), label)[0].fixed_per_month for label in ("5a1", "5a2", "large")] == [310, 900, 900]
    with pytest.raises(InputError, match=r"holds 2 tariffs; set `label` .* '5a1'; '5a2' \(Large\)"):
        read_urdb(str(path))
    with pytest.raises(InputError, match=r"no tariff has the label or name 'lar'; it has '5a2' \(Large\)$"):
        read_urdb(str(path), "lar")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="gzip file is damaged"):
        read_urdb(str(path))


@pytest.mark.parametrize(
    ("unit", "charge"), [("kW", 50), ("kVA", 50), ("hp", 50 / 0.7457), ("kW daily", 28 * 50), ("kVA daily", 28 * 50)]
)
@pytest.mark.parametrize("key", ["flatdemandunit", "flatDemandUnits"])
def test_a_february_at_100_kw_in_each_unit_of_demand(tmp_path, key, unit, charge):
    tariff, reading = read(tmp_path, {"flatdemandstructure": [[{"rate": 0.5}]], key: unit})
    line = Timeline(Calendar(start="2023-02-01", days=28, step_minutes=60))
    assert urdb_bill(tariff, line, np.full(line.steps, 100)).demand_charge == pytest.approx([charge])
    assert any(f"is in {unit}" in warning for warning in reading.warnings) == ("kVA" in unit)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"coincidentRateStrux": [{"coincidentRateTiers": [{"rate": 3}]}]}, "a coincident demand charge"),
        ({"demandreactivepowercharge": 0.5}, "reactive power"),
        ({"demandReactPwrCharge": 0.5}, "reactive power"),
        ({"standbyCharge": 4}, "standbycharge: an unknown term"),
        ({"demandrateunit": "therms"}, "demand in therms is not billed"),
        ({"energyratestructure": [[{"rate": 0.1, "rider": 0.01}]] * 2}, "`rider` in its tiers"),
        ({"energyratestructure": [[{"rate": 0.1, "max": 9, "unit": "kWh/room"}, {"rate": 1}]] * 2}, "kWh/room"),
        ({"mincharge": 5, "minchargeunits": "$/kVA"}, "mincharge: a charge in $/kVA"),
        ({"lookbackpercent": 80}, "not on the periods of demandratestructure"),
        ({"dgrules": "Net Metering"}, "dgrules (Net Metering) is not applied"),
        ({"servicetype": "Energy"}, "energy only"),
    ],
)
def test_what_is_not_billed_is_named_in_one_warning(tmp_path, change, warning):
    (found,) = read(tmp_path, TARIFF | change)[1].warnings
    assert warning in found


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"energyratestructure": [[{"rate": 0.1}]]}, "period 1 is not among"),
        ({"energyratestructure": [[{"rate": "cheap"}]] * 2}, "expected a number"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]] * 2}, "needs a max"),
        ({"energyweekendschedule": ALWAYS_0[:11]}, "a list of 12"),
        ({"energyweekdayschedule": None, "energyweekendschedule": None}, "schedule and energyweekendschedule: missing"),
        ({"fixedChargeFirstMeter": 1}, "given twice"),
        ({"lookbackpercent": -1}, "a share from 0 to 1"),
    ],
)
def test_a_faulty_tariff_is_refused_at_its_key(tmp_path, change, cause):
    with pytest.raises(InputError, match=f"^tariff.json: .*{cause}"):
        read(tmp_path, TARIFF | change)


@pytest.mark.parametrize("content", [[], {"items": []}, {"name": "x"}, 3])
def test_a_file_needs_a_tariff(tmp_path, content):
    with pytest.raises(InputError, match="not a URDB tariff"):
        read(tmp_path, content)


def study_keys(tmp_path, content, **keys):
    (tmp_path / "log.csv").write_text("arrival,energy_kwh\n2019-01-07 15:00,100\n")
    return {
        "currency": "USD",
        "sites": {"hub": {"tariff": {"urdb": {"file": saved(tmp_path, content).name}}}},
        "demand": [{"kind": "replay", "file": "log.csv"}],
        "plans": {"two": {"hub": {"chargers": [{"count": 2, "kw": 50}]}}},
    } | keys


def warnings_of_check(tmp_path, content, **keys):
    study = load_study(write_study(tmp_path, **study_keys(tmp_path, content, **keys)))
    return check_study(study, Plugins(())).warnings


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"serviceType": "Delivery"}, "for delivery only"),
        ({"enddate": 1_500_000_000}, "expired on 2017-07-14"),
        ({"endDate": {"$date": {"$numberLong": "1500000000000"}}}, "expired on 2017-07-14"),
        ({"endDate": {"$date": "2017-07-14T04:00:00Z"}}, "expired on 2017-07-14"),
        ({"peakkwcapacitymax": 75}, "up to 75 kW (peakkwcapacitymax); outside that, plan two can draw 100 kW at site"),
        ({"demandMin": 500}, "at least 500 kW"),
        ({"demandwindow": 30}, "demandwindow is 30 minutes"),
    ],
)
def test_check_warns_of_a_tariff_that_does_not_suit_the_study(tmp_path, change, warning):
    (found,) = warnings_of_check(tmp_path, TARIFF | change)
    assert warning in found


def test_a_tariff_that_suits_the_study_gets_no_warning(tmp_path):
    scope = {"enddate": "2199-01-01", "peakkwcapacitymin": 20, "peakkwcapacitymax": 100, "demandwindow": 15}
    assert warnings_of_check(tmp_path, TARIFF | scope) == []


@pytest.mark.parametrize(("most_kw", "count"), [(40, 1), (75, 0)])
def test_a_finished_run_judges_the_range_once_by_the_simulated_peak(tmp_path, most_kw, count):
    run = run_study(tmp_path, **study_keys(tmp_path, TARIFF | {"peakkwcapacitymax": most_kw}))
    assert ["plan two draws 50 kW at site hub" in line for line in run.manifest["warnings"]] == [True] * count


def test_a_calendar_that_misses_a_season_is_warned_of(tmp_path):
    def on_seasons(content, **keys):
        return [line for line in warnings_of_check(tmp_path, content, costs={}, **keys) if "by season" in line]

    assert "misses those of Jun, Jul, Aug, Sep;" in on_seasons(TARIFF)[0]
    assert on_seasons(TARIFF, days=365) == []
    assert on_seasons(TARIFF | {"flatdemandmonths": [0] * 12}) == []
    own = {"hub": {"tariff": {"buy": [{"price": 0.1}, {"price": 0.2, "months": [7]}]}}}
    assert "misses those of Jul;" in on_seasons(TARIFF, sites=own)[0]


@pytest.mark.parametrize(("days", "is_warned"), [(2, True), (10, True), (14, False)])
def test_a_calendar_that_is_not_whole_weeks_is_warned_of(tmp_path, days, is_warned):
    warnings = warnings_of_check(tmp_path, TARIFF, costs={}, days=days)
    assert any("differs by the day of the week" in line for line in warnings) == is_warned
