"""Session logs as back offices export them. Each export holds the same three sessions."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from sim import InputError
from sim.readers.sessions.log import read_sessions
from sim.study import limits
from sim.study.files import SessionFile

ZONE = "Europe/Berlin"
ARRIVALS = pd.to_datetime(["2024-03-05 08:30", "2024-03-14 12:05", "2024-07-20 23:15"]).tz_localize(ZONE)
STAYS, KWH = np.array([90, 45, 540]), [12.5, 7.25, 30.0]
DEPARTURES = ARRIVALS + pd.to_timedelta(STAYS, "min")
ISO = "%Y-%m-%d %H:%M"


def read(tmp_path, content, zone=ZONE, **settings):
    path = tmp_path / "log.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sessions(SessionFile(file=str(path), **settings), zone)


def export(columns, separator=",", decimal="."):
    return pd.DataFrame(columns).to_csv(index=False, sep=separator, decimal=decimal, lineterminator="\n")


def spelled(spelling, zone=ZONE):
    return [times.tz_convert(zone).strftime(spelling) for times in (ARRIVALS, DEPARTURES)]


def plain(spelling=ISO, zone=ZONE, titles=("arrival", "departure", "energy_kwh"), **layout):
    return export(dict(zip(titles, (*spelled(spelling, zone), KWH), strict=True)), **layout)


def assert_the_three(found):
    log, reading = found
    assert list(log["arrival"]) == list(ARRIVALS)
    assert list(log["stay_minutes"]) == pytest.approx(STAYS)
    assert list(log["energy_kwh"]) == pytest.approx(KWH)
    assert reading.alerts() == []


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S.%f%z", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%d.%m.%y, %H:%M Uhr",
        "%d/%m/%Y %H.%M", "%d-%m-%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%m/%d/%y %I:%M:%S%p", "%d %b %Y %H:%M",
        "%d-%b-%y %H:%M", "%B %d, %Y at %I:%M %p", "%a, %d %b %Y %H:%M:%S %z", "%Y%m%d%H%M", "%Y%m%dT%H%M%S",
        "%Y-%m-%d %H:%M %Z", "%a %b %d %H:%M:%S %Z %Y", "%d/%m/%Y %Hh%M", "%Y年%m月%d日 %H:%M",
    ],
)  # fmt: skip
def test_any_usual_spelling_of_a_time(tmp_path, spelling):
    assert_the_three(read(tmp_path, plain(spelling)))


@pytest.mark.parametrize(
    "titles",
    [
        ("ARRIVAL", "DEPARTURE", "ENERGY_KWH"),
        (" Start Date/Time ", "End Date/Time", "Energy (kWh)"),
        ("startDateTime", "endDateTime", "totalEnergyKwh"),
        ("Start Date Time", "End Date Time", "Energy k Wh"),
        ("Plug-in time", "Unplug time", "kWh"),
        ("Session start (local)", "Session end (local)", "Volume [kWh]"),
        ("Startzeitpunkt", "Endzeitpunkt", "Geladene Energie in kWh"),
        ("Ladebeginn", "Ladeende", "Verbrauch (kWh)"),
        ("Date de début", "Date de fin", "Énergie délivrée (kWh)"),
        ("Fecha de inicio", "Fecha de fin", "Consumo (kWh)"),
        ("Data inizio", "Data fine", "Energia erogata (kWh)"),
        ("Starttijd", "Eindtijd", "Verbruik (kWh)"),
        ("Start_plugin", "End_plugout", "El_kWh"),
    ],
)
def test_usual_headers(tmp_path, titles):
    assert_the_three(read(tmp_path, plain(titles=titles)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "utf-32"])
@pytest.mark.parametrize(("separator", "decimal"), [(";", ","), ("\t", "."), ("|", "."), (",", ",")])
def test_encodings_separators_titles_and_notes(tmp_path, encoding, separator, decimal):
    table = plain(titles=("Début", "Fin", "Énergie (kWh)"), separator=separator, decimal=decimal)
    text = f"Relevé des sessions\nPériode: 2024\n\n{table.replace(chr(10), chr(10) * 2)}Total{separator * 2}49\n"
    assert_the_three(read(tmp_path, (text + "Source: back office\n").replace("\n", "\r\n").encode(encoding)))


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Duration (min)", STAYS),
        ("duration_seconds", STAYS * 60),
        ("Duration (ms)", STAYS * 60_000),
        ("Duration (days)", STAYS / 1440),
        ("Dauer (Std)", STAYS / 60),
        ("Duration", ["1:30:00", "0:45:00", "9:00:00"]),
        ("Duration", ["01:30", "00:45", "09:00"]),
        ("Duration (mm:ss)", ["90:00", "45:00", "540:00"]),
        ("Duration", ["0 days 01:30:00", "0 days 00:45:00", "0 days 09:00:00"]),
        ("Duration", ["1h 30m", "45 min", "9 hours"]),
        ("Duration", ["PT1H30M", "PT2700S", "P0DT9H"]),
    ],
)
def test_a_duration_in_place_of_the_end(tmp_path, title, cells):
    assert_the_three(read(tmp_path, export({"Start": spelled(ISO)[0], title: cells, "kWh": KWH})))


def _exports():
    start, end = spelled(ISO)
    dates, clocks, utc = spelled("%d/%m/%Y"), spelled("%H:%M"), spelled(ISO, "UTC")
    day_numbers = [
        (t.tz_localize(None) - pd.Timestamp("1899-12-30")).total_seconds() / 86400 for t in (ARRIVALS, DEPARTURES)
    ]
    unix = [[int(time.timestamp()) for time in times] for times in (ARRIVALS, DEPARTURES)]
    wh = np.array(KWH) * 1000
    return {
        "date and time apart": {
            "Start Date": dates[0], "Start Time": clocks[0], "End Date": dates[1], "End Time": clocks[1],
            "Total kWh": KWH,
        },
        "one date, and an end past midnight": {"Date": dates[0], "Start": clocks[0], "End": clocks[1], "kWh": KWH},
        "spreadsheet day numbers": {"Start": day_numbers[0], "End": day_numbers[1], "kWh": KWH},
        "unix seconds": {"start": unix[0], "stop": unix[1], "energy_wh": wh},
        "unix milliseconds": {"start": np.array(unix[0]) * 1000, "stop": np.array(unix[1]) * 1000, "Wh": wh},
        "UTC in the header": {"UTCTransactionStart": utc[0], "UTCTransactionStop": utc[1], "TotalEnergy (kWh)": KWH},
        "local beside UTC": {"Start": start, "Start (UTC)": utc[0], "End": end, "End (UTC)": utc[1], "kWh": KWH},
        "meter readings": {
            "startTimestamp": start, "stopTimestamp": end, "meterStart (Wh)": 1e6, "meterStop (Wh)": 1e6 + wh
        },
        "a zone's name in the header": {"Start (Etc/UTC)": utc[0], "End (Etc/UTC)": utc[1], "kWh": KWH},
        "mixed units": {"Start": start, "End": end, "Energy": ["12.5 kWh", "7250 Wh", "30kWh"]},
        "units in the cells": {"Start": start, "End": end, "Energy": [f"{kwh} kWh" for kwh in KWH]},
        "thousands marks": {"Start": start, "End": end, "Energy (Wh)": [f"{value:,.1f}" for value in wh]},
        "a price beside the energy": {"Start": start, "End": end, "Price per kWh": 0.5, "Billed kWh": KWH},
        "wide digits and odd spaces": {
            "Start": [time.replace(" ", "\u00a0").replace("2", "\uff12") for time in start], "End": end, "kWh": KWH
        },
        "newest first": {"Start": start[::-1], "End": end[::-1], "kWh": KWH[::-1]},
        "a cell with a line break": {"Note": ["a\nb", 'say "x"', "c,d"], "Start": start, "End": end, "kWh": KWH},
    }  # fmt: skip


@pytest.mark.parametrize("name", _exports())
def test_other_layouts(tmp_path, name):
    assert_the_three(read(tmp_path, export(_exports()[name])))


@pytest.mark.parametrize("layout", ["records", "columns", "split", "lines", "wrapped", "parquet", "parquet with zone"])
def test_json_and_parquet(tmp_path, layout):
    frame = pd.DataFrame({"arrival": ARRIVALS, "departure": DEPARTURES, "energy_kwh": KWH})
    if layout == "parquet":
        frame[["arrival", "departure"]] = frame[["arrival", "departure"]].apply(lambda c: c.dt.tz_localize(None))
    if layout.startswith("parquet"):
        content = frame.to_parquet()
    elif layout == "wrapped":
        content = json.dumps({"page": 1, "data": json.loads(frame.to_json(orient="records", date_format="iso"))})
    else:
        content = frame.to_json(orient=layout.replace("lines", "records"), lines=layout == "lines", date_format="iso")
    assert_the_three(read(tmp_path, content))


def test_a_workbook_with_a_cover_sheet_and_typed_cells(tmp_path):
    book = Workbook()
    book.active.append(["Monthly report"])
    sheet = book.create_sheet("Sessions")
    for row in (["Sessions"], [], ["Date", "Time", "Duration", "Energy (kWh)"]):
        sheet.append(row)
    for arrival, minutes, kwh in zip(ARRIVALS, STAYS, KWH, strict=True):
        sheet.append([arrival.date(), arrival.time(), dt.timedelta(minutes=int(minutes)), kwh])
    sheet.append(["Total", None, None, sum(KWH)])
    book.save(tmp_path / "log.xlsx")
    assert_the_three(read_sessions(SessionFile(file=str(tmp_path / "log.xlsx")), ZONE))


@pytest.mark.parametrize(
    ("title", "zone"),
    [
        ("All times in UTC", "UTC"),
        ("Time zone:,America/Denver", "America/Denver"),
        ("Times are in Pacific Time", "America/Los_Angeles"),
        ("Exported 2024-08-01 10:00 UTC", ZONE),
    ],
)
def test_a_zone_in_a_title(tmp_path, title, zone):
    assert_the_three(read(tmp_path, f"{title}\n{plain(zone=zone)}"))


def test_settings_decide_what_the_file_leaves_open(tmp_path):
    start, end = spelled(ISO, "UTC")
    text = export({"Von": start, "Bis": end, "Menge": np.array(KWH) * 1000})
    columns = {"arrival": "von", "departure": "BIS", "energy": "Menge"}
    assert_the_three(read(tmp_path, text, columns=columns, energy_unit="Wh", timezone="UTC"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("arrival,energy_kwh\n01/02/2024 10:00,5\n", "line 2.*day_first"),
        ("arrival,energy_kwh\n13/02/2024 10:00,5\n02/13/2024 10:00,5\n", "has the month first, but"),
        ("arrival,energy\n2024-02-01 10:00,5\n", "energy_unit"),
        ("arrival,kWh,max power\n2024-02-01 10:00,5,11\n", "power_unit"),
        ("arrival,kWh,duration\n2024-02-01 10:00,5,11\n", "duration_unit"),
        ("arrival;Wh\n2024-02-01 10:00;1.234\n", "line 2.*`decimal`"),
        ("arrival,kWh\n2024-02-01 10:00 IST,5\n", "IST.*`timezone`"),
        ("arrival,kWh,timezone\n2024-02-01 10:00,5,America/Denver\n", "America/Denver.*`timezone`"),
        ("arrival,kWh,UTC offset\n2024-02-01 10:00,5,-06:00\n", "-06:00.*`timezone`"),
        ("Time zone: (UTC+01:00) Berlin\narrival,kWh\n2024-07-01 10:00,5\n", "summer time; set `timezone`"),
        ("arrival (CST),kWh\n2024-02-01 10:00,5\n", "CST is ambiguous"),
        ("arrival,kWh\n24/05/13 10:00,5\n24/05/14 10:00,5\n24/05/15 10:00,5\n", "which part is the year"),
        ("arrival,kWh\n2024-02-01,5\n", "no time of day"),
        ("arrival,kWh\n2024-02-01 10:00,5,5\n", "line 2.*needs quotes"),
        ("arrival,kWh,kWh\n2024-02-01 10:00,5,6\n", "could both be"),
        ("arrival,cost\n2024-02-01 10:00,5\n", "no column for energy_kwh"),
        ("arrival,kWh\nsoon,5\n", "line 2.*'soon' is not a date"),
        ("arrival,kWh\n2024-02-30 10:00,5\n", "is not a date"),
        ('arrival,kWh,note\n2024-02-01 10:00,5,"a\n2024-02-01 11:00,5,b\n', "quote"),
        ("arrival,kWh\n2024-02-01 10:00,-5\n", "no session is left: 1 with a negative energy"),
        ("arrival,kWh\n", "no rows"),
        ("", "empty"),
        ('{"a": [1, 2', "not valid JSON"),
        (b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03abcdefghijklmnopqrstuvwxyz", "unpack it first"),
        (b"PK\x03\x04broken", "not a workbook"),
        (b"PAR1broken", "not a Parquet file"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_by_name(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"^log.csv.*{cause}"):
        read(tmp_path, text)


@pytest.mark.parametrize(("day_first", "month"), [(True, 2), (False, 1)])
def test_day_first(tmp_path, day_first, month):
    log, _ = read(tmp_path, "arrival,energy_kwh\n01/02/2024 10:00,5\n", day_first=day_first)
    assert log["local_arrival"][0].month == month


def test_rows_that_cannot_be_right_are_counted_by_reason(tmp_path):
    good = [f"{n},2024-02-01 10:{n:02},2024-02-01 12:00,5" for n in range(20)]
    bad = [
        good[0], "30,2024-02-02 10:00,2024-02-02 11:00,-1", "31,2024-02-02 10:00,2024-02-02 09:00,1",
        "32,2024-02-02 10:00,2024-02-02 11:00,", "33,,2024-02-02 11:00,1", "34,2024-02-02 10:00,2024-02-02 11:00,err",
    ]  # fmt: skip
    log, reading = read(tmp_path, "\n".join(["id,start,end,kWh", *bad, *good]))
    assert log["energy_kwh"].sum() == 100
    assert reading.left_out == {
        "duplicates": 1, "with a negative energy": 1, "with the departure before the arrival": 1,
        "with no energy given": 1, "with no arrival": 1, "with an unreadable energy": 1,
    }  # fmt: skip
    assert "line 7, column 'kWh': 'err' is not a number" in reading.warnings


@pytest.mark.parametrize(
    ("extra", "sessions"), [({}, 2), ({"station": "A"}, 1), ({"id": [7, 7]}, 1), ({"id": [7, 8]}, 2)]
)
def test_identical_rows_are_two_drivers_only_in_a_plain_table(tmp_path, extra, sessions):
    rows = {"arrival": ["2024-02-01 10:00"] * 2, "departure": "2024-02-01 11:00", "energy_kwh": 5}
    assert len(read(tmp_path, export(rows | extra))[0]) == sessions


def test_where(tmp_path):
    text = export(
        {"Start": spelled(ISO)[0], "kWh": KWH, "Station name": ["A", "B", "A"], "Plug type": ["AC", "DC", "DC"]}
    )
    assert list(read(tmp_path, text, where={"station": "a"})[0]["energy_kwh"]) == [12.5, 30]
    assert list(read(tmp_path, text, where={"station": ["A", "B"], "plug_type": "DC"})[0]["energy_kwh"]) == [7.25, 30]
    with pytest.raises(InputError, match="the rows have A, B"):
        read(tmp_path, text, where={"station": "C"})


def test_a_battery_follows_from_both_states_of_charge(tmp_path):
    log, _ = read(tmp_path, "Start,kWh,Start SoC,End SoC,Peak power (W)\n2024-02-01 10:00,30,20%,70%,150000\n")
    assert log.loc[0, ["battery_kwh", "soc_arrival", "max_kw"]].tolist() == pytest.approx([60, 0.2, 150])


@pytest.mark.parametrize("cell", ["45", "45 %", "0.45"])
def test_a_state_of_charge_in_percent_or_as_a_spreadsheet_keeps_it(tmp_path, cell):
    assert read(tmp_path, f"Start,kWh,Start SoC (%)\n2024-02-01 10:00,30,{cell}\n")[0]["soc_arrival"][0] == 0.45


def test_stays_over_both_clock_changes_are_in_real_time(tmp_path):
    rows = [
        "2024-03-31 01:30,2024-03-31 03:30,1",
        "2024-10-27 01:30,2024-10-27 03:30,1",
        "2024-10-27 02:50,2024-10-27 02:10,1",
    ]
    log, _ = read(tmp_path, "\n".join(["arrival,departure,energy_kwh", *rows]))
    assert list(log["stay_minutes"]) == [60, 180, 20]


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("2024-02-01 10:00,,12500", "typical energy_kwh of 1.25e\\+04 is implausible"),
        ("2024-02-01 10:00,2024-02-01 10:00,80", "more energy than"),
        ("2024-02-01 10:00,2024-04-01 10:00,8", "over 30 days"),
        ("2024-03-31 02:30,,8", "skips in spring"),
        ("1970-01-01 01:00,,8\n2024-02-01 10:00,,8", "look for a wrong date"),
    ],
)
def test_implausible_values_get_a_warning(tmp_path, rows, warning):
    _, reading = read(tmp_path, f"arrival,departure,energy_kwh\n{rows}\n")
    assert pd.Series(reading.warnings).str.contains(warning).any()


@pytest.mark.parametrize(("limit", "value"), [("MAX_FILE_BYTES", 50), ("MAX_ARRIVALS", 2)])
def test_limits(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="over the limit"):
        read(tmp_path, plain())
