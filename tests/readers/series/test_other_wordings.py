"""Other ways in which files word their units, zones and times, and words that only look like those."""

import numpy as np
import pandas as pd
import pytest

from sim import InputError
from sim.readers.series.prices import prices_on
from sim.readers.series.profiles import series_on
from sim.readers.weather.formats import read_output
from sim.study.calendar import Calendar, Timeline
from sim.study.files import PriceFile, ProfileFile, WeatherFile

HOURS = pd.date_range("2024-06-16", periods=72, freq="h")
QUARTERS = pd.date_range("2024-06-16", periods=288, freq="15min")
PEAK_AT_NOON = np.where(HOURS.hour == 12, 50, 10)
TIMELINE = Timeline(Calendar(start="2024-06-17", days=1, timezone="Europe/Paris", step_minutes=60))


@pytest.fixture
def saved(tmp_path):
    def save(head, cells, times=HOURS):
        rows = [f"{time};{cell}" for time, cell in zip(times, np.broadcast_to(cells, len(times)), strict=True)]
        (tmp_path / "file.csv").write_text("\n".join([head, *rows]), "utf-8")
        return str(tmp_path / "file.csv")

    return save


def load(file, **settings):
    values, reading = series_on(ProfileFile(file=file, **settings), TIMELINE)
    assert reading.alerts() == []
    return values


@pytest.mark.parametrize("head", ["Values in kWh\ntime;production", "time;production (kilowatt-hours)"])
def test_pv_output_in_kwh_is_turned_into_power(saved, head):
    spec = WeatherFile(file=saved(head, np.where(QUARTERS.hour == 13, 2, 0), QUARTERS), system_kw=10)
    assert np.max(read_output(spec, TIMELINE.calendar).series.values) == pytest.approx(0.8)


def test_pv_energy_with_no_unit_is_not_taken_for_power(saved):
    spec = WeatherFile(file=saved("time;Energy", np.where(QUARTERS.hour == 13, 2, 0), QUARTERS), system_kw=10)
    with pytest.raises(InputError, match="power or energy"):
        read_output(spec, TIMELINE.calendar)


@pytest.mark.parametrize(
    "title",
    [
        "Site: MW Logistics",
        "Customer;MW Logistics",
        "Rated power (MW);2",
        "Transformer (kVA);630",
        "Month-end interval data",
        "Support hours: 9-5 PST",
    ],
)
def test_a_title_about_something_else_changes_nothing(saved, title):
    assert load(saved(f"{title}\nTime;Load", PEAK_AT_NOON)) == pytest.approx(PEAK_AT_NOON[:24])


@pytest.mark.parametrize("title", ["Site: Depot, values in Wh", "Site: Depot Unit: Wh", "Site;Depot;Wh", "Name;Wh"])
def test_a_unit_after_a_name_holds(saved, title):
    assert load(saved(f"{title}\nTime;Load", 2000)) == pytest.approx(2)


@pytest.mark.parametrize(
    "head", ["Time;GR (EUR/MWh)", "Zone: GR\nTime;Price per MWh", "Time;Price (€/MWh) with 19 per cent VAT"]
)
def test_words_that_only_look_like_cents(saved, head):
    values, _ = prices_on(PriceFile(file=saved(head, 80)), TIMELINE, "EUR")
    assert values == pytest.approx(0.08)


def test_a_register_is_seen_through_missed_readings(saved):
    totals = 9000 + 4 * np.arange(72)
    totals[[3, 7, 11, 60, 65]] = 0
    values, reading = series_on(ProfileFile(file=saved("Time;Meter reading (kWh)", totals)), TIMELINE)
    assert values == pytest.approx(4)
    assert reading.warnings[-1] == "line 5: a total of 0 is no reading"


def test_a_register_under_a_header_of_power_is_asked_about(saved):
    file = saved("Time;kW", 9000 + 4 * np.arange(72))
    with pytest.raises(InputError, match="only rise"):
        load(file)
    assert load(file, cumulative=True, unit="kWh") == pytest.approx(4)


@pytest.mark.parametrize(
    ("head", "cells"),
    [
        ("Time;Value;Measure", "5;kWh"),
        ("Time;Value;Type", "5;Consumption (kWh)"),
        ("Tijdstip;Waarde;Eenheid", "5;kWh"),
        ("Time;Value;Unit", "5;\u043a\u0412\u0442·\u0447"),
        ("Time;Value;Direction", "20;W"),
        ("Time;Value;Charger", "20;Hub 2 MW"),
    ],
)
def test_a_column_of_units_is_known_by_its_cells(saved, head, cells):
    assert load(saved(head, cells, QUARTERS)) == pytest.approx(20)


@pytest.mark.parametrize("title", ["Load (MJ)", "Load [A]", "Kulutus"])
def test_a_load_that_may_not_be_in_kw_is_asked_about(saved, title):
    file = saved(f"Time;{title}", 5)
    with pytest.raises(InputError, match="set `unit`"):
        load(file)
    assert load(file, unit="kW", multiply=2) == pytest.approx(10)


@pytest.mark.parametrize(
    ("head", "cells", "code"),
    [
        ("Time;Price (Ft/MWh)", "80", "HUF"),
        ("Time;Price (TL/MWh)", "80", "TRY"),
        ("Time;Price (gr/kWh)", "8", "PLN"),
        ("Time;Price;Unit", "80;THB/MWh", "THB"),
    ],
)
def test_a_currency_by_its_local_name(saved, head, cells, code):
    _, reading = prices_on(PriceFile(file=saved(head, cells)), TIMELINE, "EUR")
    assert f"its prices are in {code}" in reading.warnings[0]


@pytest.mark.parametrize(
    ("head", "peak_hour"),
    [
        ("Koniec okresu;kW", 11),
        ("Each value is the mean of the preceding hour\nTime;kW", 11),
        ("Timestamp: end\nTime;kW", 11),
        ("Heures en TU\nDate;kW", 14),
        ("Time;Load\nUTC;", 14),
    ],
)
def test_other_wordings_of_ends_and_zones(saved, head, peak_hour):
    assert load(saved(head, PEAK_AT_NOON)).argmax() == peak_hour


def test_day_numbers_beside_a_clock_column(saved):
    times = [f"{45459 + hour // 24};{hour % 24:02}:00" for hour in range(72)]  # 45459 is 16 June 2024
    assert load(saved("Date;Time;kW", PEAK_AT_NOON, times)) == pytest.approx(PEAK_AT_NOON[:24])


def test_hours_across_with_am_and_pm(saved):
    head = "Date;" + ";".join(f"{hour % 12 or 12} {'AP'[hour // 12]}M" for hour in range(24))
    file = saved(head, ";".join(map(str, PEAK_AT_NOON[:24])), ["2024-06-17", "2024-06-18"])
    assert load(file) == pytest.approx(PEAK_AT_NOON[:24])


def test_amperes_in_a_column_of_units_are_no_load(saved):
    with pytest.raises(InputError, match="A is no unit of a load"):
        load(saved("Time;Value;Unit", "30;A"))
