"""What a log says about itself, what it leaves open, and what cannot be right."""

import json

import numpy as np
import pandas as pd
import pytest

from sim import InputError
from sim.fit.flags import in_flags
from sim.readers.sessions.log import read_sessions
from sim.readers.tables.records import read_records
from sim.study.files import SessionFile, TableFile

STARTS = pd.date_range("2023-06-13 08:00", periods=12)
KWH = [14, 9, 21, 12, 30, 8, 17, 25, 11, 19, 6, 23]


def read(tmp_path, text, **settings):
    (tmp_path / "log.csv").write_text(text, "utf-8")
    return read_sessions(SessionFile(file=str(tmp_path / "log.csv"), **settings), "UTC")


def export(**columns):
    return pd.DataFrame({"start": STARTS, "kWh": KWH} | columns).to_csv(index=False)


def with_one(usual, odd):
    return [*[usual] * 4, odd, *[usual] * 7]


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"kWh": with_one(12, 1300)}, "implausible energy_kwh, where 12 is typical: line 6 (1,300 kWh)"),
        ({"max_kw": with_one(7, 700)}, "implausible max_kw, where 7 is typical: line 6 (700 kW)"),
        ({"stay_minutes": with_one(30, 3000)}, "typical 30 min: line 6 (50 h)"),
        ({"kWh": 60, "stay_minutes": with_one(600, 1)}, "than 1,500 kW gives in the stay"),
        ({"kWh": 60, "stay_minutes": with_one(600, 5)}, "line 6 (600 kW)"),
        ({"kWh": 40, "max_kw": 11, "stay_minutes": with_one(300, 59)}, "line 6 (40 kW)"),
    ],
)
def test_an_odd_session_is_named_by_its_row(tmp_path, columns, warning):
    (found,) = read(tmp_path, export(**columns))[1].warnings
    assert warning in found


@pytest.mark.parametrize(
    "columns", [{"kWh": with_one(0.5, 80)}, {"max_kw": with_one(3.7, 150)}, {"kWh": range(10, 22)}]
)
def test_what_is_only_unusual_gets_no_warning(tmp_path, columns):
    assert read(tmp_path, export(**columns))[1].alerts() == []


@pytest.mark.parametrize("first_reading", [0, 52_000])
def test_a_meters_readings(tmp_path, first_reading):
    text = export(kWh=first_reading + np.cumsum(KWH))
    with pytest.raises(InputError, match=r"column 'kWh': the values only rise.*`cumulative: true`") as error:
        read(tmp_path, text)
    assert "--cumulative to take" in in_flags(str(error.value))
    assert list(read(tmp_path, text, cumulative=True)[0]["energy_kwh"]) == KWH[1:]
    assert read(tmp_path, text, cumulative=False)[0]["energy_kwh"].max() == first_reading + sum(KWH)


def test_each_station_has_its_own_meter(tmp_path):
    readings = np.reshape(KWH, (6, 2)).cumsum(axis=0) + np.array([9000, 400])
    text = export(kWh=readings.ravel(), station=["A", "B"] * 6)
    with pytest.raises(InputError, match=r"only rise"):
        read(tmp_path, text)
    assert list(read(tmp_path, text, cumulative=True)[0]["energy_kwh"]) == KWH[2:]


@pytest.mark.parametrize(
    "text",
    [
        "start,energy,unit,duration,duration unit\n{0},7500,Wh,2,h\n{1},9,kWh,30,min",
        "start,Einheit,Energie,Dauer (min)\n{0},Wh,7500,120\n{1},Wh,9000,30",
        "start,energy,energy_unit,duration\n{0},7.5,kWh,2:00\n{1},9000 Wh,,0:30",
        "Energy in Wh and durations in minutes\nstart,energy,duration\n{0},7500,120\n{1},9000,30",
        "start,energy,duration (h)\n{0},7500,2\n{1},9000,0.5\n\nNote: energy in Wh",
        "Start Date,Start Time,kWh,duration (h)\n45090,08:00,7.5,2\n45091,08:00,9,0.5",
        "Units:,Wh,hours\n\nstart,energy,duration\n{0},7500,2\n{1},9000,0.5",
        "Total (kWh): 16.5\nstart,energy (Wh),duration (h)\n{0},7500,2\n{1},9 kWh,0.5",
    ],
)
def test_a_unit_holds_wherever_it_is_given(tmp_path, text):
    log, reading = read(tmp_path, text.format(*STARTS))
    assert (list(log["energy_kwh"]), list(log["stay_minutes"]), reading.alerts()) == ([7.5, 9], [120, 30], [])


@pytest.mark.parametrize(
    "text", ["Total (kWh): 16.5\nstart,energy\n{0},7500\n{1},9000", "start,energy\n{0},7500\n{1},9 kWh"]
)
def test_the_unit_of_one_figure_is_not_that_of_the_others(tmp_path, text):
    with pytest.raises(InputError, match=r"`energy_unit`"):
        read(tmp_path, text.format(*STARTS))
    assert read(tmp_path, text.format(*STARTS), energy_unit="Wh")[0]["energy_kwh"].sum() == 16.5


@pytest.mark.parametrize(
    ("head", "month"), [("start (MM/DD/YYYY)", 3), ("Beginn (TT/MM/JJJJ)", 4), ("Dates as dd/mm/yyyy\nstart", 4)]
)
def test_a_stated_order_of_day_and_month(tmp_path, head, month):
    assert read(tmp_path, f"{head},kWh\n03/04/2023 10:00,5")[0]["arrival"][0].month == month


def test_all_that_is_missing_is_said_at_once(tmp_path):
    with pytest.raises(InputError, match=r"`energy_unit`.*`power_unit`.*`duration_unit`.*`day_first`"):
        read(tmp_path, "start,energy,peak power,duration\n03/04/2023 10:00,5,11,40")
    long_title = "The moment at which the vehicle was plugged into the wall"
    with pytest.raises(InputError, match=f"arrival or energy_kwh among '{long_title}'.*`power_unit`") as error:
        read(tmp_path, f"{long_title},Menge,peak power\n2023-04-03 10:00,5,11")
    assert "--column 'arrival=...' --column 'energy_kwh=...'" in in_flags(str(error.value))


@pytest.mark.parametrize(("year", "advice"), [("0023", "if that is 2023"), ("2566", "2023 in the Buddhist era")])
def test_an_impossible_year_is_named(tmp_path, year, advice):
    with pytest.raises(InputError, match=f"line 2.*impossible year {year}.*{advice}"):
        read(tmp_path, export().replace("2023", year))
    log, reading = read(tmp_path, export().replace("2023", year, 1))
    assert len(log) == 11 and reading.left_out == {"with an impossible year of arrival": 1}


@pytest.mark.parametrize("none", ["1970-01-01 01:00", "0001-01-01 00:00", "9999-12-31 23:59", "0000-00-00 00:00"])
def test_a_date_that_stands_for_no_departure(tmp_path, none):
    ends = [str(start + pd.Timedelta(hours=3)) for start in STARTS]
    log, reading = read(tmp_path, export(end=[none, *ends[1:]]))
    assert log["energy_kwh"].sum() == sum(KWH) and list(log["stay_minutes"].dropna()) == [180] * 11
    assert "line 2" in reading.warnings[0]


RECORDS = [
    {"connectionTime": str(start), "kWhDelivered": kwh, "note": 'a "}]" é', "done": None, "inputs": [{"miles": 1.5}]}
    for start, kwh in zip(STARTS[:3], KWH, strict=False)
]


@pytest.mark.parametrize(("head", "between"), [('{"_meta": {"a": 1},\n"_items": [\n', ",\n"), ("[", ", "), ("", "\n")])
def test_json_that_is_cut_short_gives_its_whole_records(tmp_path, head, between):
    *whole, last = map(json.dumps, RECORDS)
    for length in range(1, len(last), 7):
        log, reading = read(tmp_path, head + between.join([*whole, last[:length]]))
        assert list(log["energy_kwh"]) == KWH[:2] and "cut short after record 2" in reading.warnings[0]


def test_a_fault_in_the_middle_is_no_missing_end(tmp_path):
    with pytest.raises(InputError, match=r"not valid JSON"):
        read(tmp_path, json.dumps(RECORDS).replace('}]}, {"connectionTime": "2023-06-15', '}], {"c": "'))


def test_only_a_log_may_be_cut_short(tmp_path):
    (tmp_path / "sites.json").write_text('[{"site": "a"}, {"site": "b"}, {"si')
    with pytest.raises(InputError, match=r"cut short"):
        read_records(TableFile(file=str(tmp_path / "sites.json")), ["site"])
