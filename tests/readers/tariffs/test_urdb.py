import json

import numpy as np
import pytest
from helpers import run_study, summary

from sim import InputError
from sim.assess.urdb_bill import urdb_bill
from sim.readers.tariffs.urdb import read_urdb
from sim.study.calendar import Calendar, Timeline
from validation.epfl import both_bills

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


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mincharge": 50}, "mincharge"),
        ({"lookbackpercent": 0.8}, "ratchet"),
        ({"demandratchetpercentage": [0] * 11 + [0.5]}, "ratchet"),
        ({"coincidentratestructure": [[{"rate": 3}]]}, "coincident"),
        ({"demandreactivepowercharge": 0.5}, "reactive"),
        ({"demandrateunit": "kVA"}, "kVA"),
        ({"energyratestructure": [[{"rate": 0.1, "max": 200, "unit": "kWh/kW"}]] * 2}, "kWh/kW"),
        ({"energyratestructure": [[{"rate": 0.1, "sell": 0.05}]] * 2}, "sell rate"),
        ({"energyratestructure": [[{"rate": 0.1}]]}, "period 1 is not among"),
        ({"energyratestructure": [[{"rate": "cheap"}]] * 2}, "expected a number"),
        ({"energyweekendschedule": ALWAYS_0[:11]}, "a list of 12"),
    ],
)
def test_what_is_not_billed_is_refused_by_name(tmp_path, change, cause):
    with pytest.raises(InputError, match=f"^tariff.json: .*{cause}"):
        read_urdb(str(saved(tmp_path, TARIFF | change)))


@pytest.mark.parametrize("content", [[], {"items": [TARIFF, TARIFF]}, {"name": "x"}, 3])
def test_a_file_needs_exactly_one_tariff(tmp_path, content):
    with pytest.raises(InputError, match=r"tariffs; keep exactly one|not a URDB tariff"):
        read_urdb(str(saved(tmp_path, content)))
