"""What a file says about itself holds, wherever it says it; and what it holds is checked against common sense."""

import numpy as np
import pandas as pd
import pytest

from sim import InputError
from sim.readers.series.prices import prices_on
from sim.readers.series.profiles import series_on, weekly_counts
from sim.readers.weather.formats import read_output
from sim.study.calendar import Calendar, Timeline
from sim.study.files import PriceFile, ProfileFile, WeatherFile

DAY = "2024-06-17"
HOURS = pd.date_range(DAY, periods=24, freq="h")
HOUR = pd.Timedelta(hours=1)
SHAPE = np.array([30.0 + hour * 7 % 24 for hour in range(24)])  # each hour its own value, in no order


@pytest.fixture
def saved(tmp_path):
    def save(content, above="", below=""):
        text = content if isinstance(content, str) else pd.DataFrame(content).to_csv(index=False)
        (tmp_path / "file.csv").write_text(above + text + below, "utf-8")
        return str(tmp_path / "file.csv")

    return save


def timeline(start=DAY, days=1, zone="Europe/Paris", minutes=60):
    return Timeline(Calendar(start=start, days=days, timezone=zone, step_minutes=minutes))


def load(file, line=None, **settings):
    values, reading = series_on(ProfileFile(file=file, **settings), line or timeline())
    return values, reading.alerts()


def prices(file, line=None, study_currency="EUR", **settings):
    """Per MWh."""
    values, reading = prices_on(PriceFile(file=file, **settings), line or timeline(), study_currency)
    return values * 1000, reading.alerts()


def quietly(values):
    return pytest.approx(values), []


QUARTERS = pd.date_range(DAY, periods=96, freq="15min")
QUARTER_KWH = np.repeat(SHAPE, 4) / 4


@pytest.mark.parametrize(
    ("columns", "above", "below"),
    [
        ({"Value": QUARTER_KWH, "Unit": "kWh"}, "", ""),
        ({"UOM": "WH", "Usage": QUARTER_KWH * 1000}, "", ""),
        ({"Value": [f"{kwh} kWh" for kwh in QUARTER_KWH]}, "", ""),
        ({"Meter 7": [f"{kwh}kWh" for kwh in QUARTER_KWH]}, "", ""),
        ({"Value": QUARTER_KWH * np.tile([1, 1000], 48), "Einheit": ["kWh", "Wh"] * 48}, "", ""),
        ({"Energy (kWh)": [f"{QUARTER_KWH[0] * 1000} Wh", *QUARTER_KWH[1:]]}, "", ""),
        ({"Value": QUARTER_KWH}, "Main meter in kWh\nConnection: 250 kW\n", ""),
        ({"Value": QUARTER_KWH}, "Unit,kilowatt-hours\n", ""),
        ({"Value": QUARTER_KWH}, "", "All values in kWh\n"),
        ({"Value": QUARTER_KWH}, "", "# unit: kWh\n"),
        ({"load": QUARTER_KWH * 4}, "12 W Main Street, Richmond VA\nRate 0.2 EUR/kWh\n", ""),
        ({"load": QUARTER_KWH * 4}, "Total kWh: 996\nNorfolk, VA\nAnnual use (MWh),300\n", "```\n"),
        ({"Value": QUARTER_KWH * 1000}, "", "Unit,Wh\n"),
        ({"Value": QUARTER_KWH * 4000}, "", "Unit,W\n"),
        ({"Value": QUARTER_KWH}, "", "Values in kWh per 15 minutes, 2024\n"),
        ({"Value": QUARTER_KWH}, "Total consumption in kWh\n", ""),
        ({"Flow (kWh/h)": QUARTER_KWH * 4}, "", ""),
        ({"Load (kVA)": 99, "Load (kW)": QUARTER_KWH * 4, "Load (kvar)": 9}, "", ""),
        ({"Import kvarh": 3, "Import kWh": QUARTER_KWH}, "", ""),
    ],
)
def test_the_unit_of_a_load(saved, columns, above, below):
    assert load(saved({"time": QUARTERS} | columns, above, below)) == quietly(SHAPE)


def test_a_currency_in_a_row_of_units(saved):
    rows = pd.DataFrame({"time": HOURS, "price": SHAPE}).to_csv(index=False, header=False)
    assert "in GBP" in prices(saved(rows, "time,price per MWh\n,£\n"))[1][0]


def test_green_button(saved):
    clocks = {"START TIME": HOURS.strftime("%H:00"), "END TIME": HOURS.strftime("%H:59")}
    content = {"TYPE": "Electric usage", "DATE": DAY} | clocks | {"USAGE": SHAPE, "UNITS": "kWh", "COST": "$0.10"}
    assert load(saved(content, "Name,A B\nAccount Number,12\n\n")) == quietly(SHAPE)


def test_enedis(saved):
    above = "Identifiant PRM;Type de donnees;Date de debut;Unite\n1;Courbe de charge;17/06/2024;W\nHorodate;Valeur\n"
    rows = [f"{time + HOUR:%Y-%m-%dT%H:%M}+02:00;{kw * 1000:.0f}" for time, kw in zip(HOURS, SHAPE, strict=True)]
    assert load(saved("\n".join(rows), above)) == quietly(SHAPE)


def test_nem12(saved):
    def channel(name, kwh):
        return f"200,1234567890,E1B1,1,{name},N1,7,KWH,30,\n300,20240617,{','.join(map(str, kwh))},A,,,20240618,\n"

    file = saved(f"100,NEM12,202406180000,A,B\n{channel('E1', np.repeat(SHAPE, 2) / 2)}{channel('B1', [0] * 48)}900\n")
    line = timeline(zone="Australia/Brisbane")
    assert load(file, line, where={"Channel": "E1"}) == quietly(SHAPE)
    with pytest.raises(InputError, match=r"line 5.*'Channel': 'E1'"):
        load(file, line)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"Value": 5, "Unit": ["kW"] * 9 + ["kWh"] * 15}, "line 11.*in kWh, but line 2 is in kW"),
        ({"Load (kW)": 5, "Unit": "kWh"}, "set `unit`"),
        ({"Import (kvarh)": 5}, "reactive"),
        ({"Value": 5, "Unit": "therms"}, "line 2.*therms"),
        ({"Verbruik": 5}, "power or energy"),
    ],
)
def test_a_load_whose_unit_is_in_doubt(saved, columns, cause):
    with pytest.raises(InputError, match=cause):
        load(saved({"time": HOURS} | columns))


def test_apparent_power_needs_a_power_factor(saved):
    file = saved({"time": HOURS, "Demand (kVA)": SHAPE})
    assert "power factor" in load(file)[1][0]
    assert load(file, multiply=0.9) == quietly(SHAPE * 0.9)


@pytest.mark.parametrize(
    ("columns", "above", "currency"),
    [
        ({"Price (øre/kWh)": SHAPE / 10}, "", "NOK"),
        ({"Unit rate (p/kWh)": SHAPE / 10}, "", "GBP"),
        ({"Prix (c€/kWh)": SHAPE / 10}, "", "EUR"),
        ({"Zone C (€/MWh)": SHAPE}, "", "EUR"),
        ({"Price (C$/MWh)": SHAPE}, "", "CAD"),
        ({"LBMP ($/MWHr)": SHAPE}, "", "USD"),
        ({"Price": [f"{price / 10}p" for price in SHAPE]}, "Prices per kWh\n", "GBP"),
        ({"Price": [f"{price / 10} ct/kWh" for price in SHAPE]}, "", "EUR"),
        ({"Price": SHAPE / np.tile([1, 10], 12), "Unit": ["EUR/MWh", "ct/kWh"] * 12}, "", "EUR"),
        ({"Price per kWh": SHAPE / 10}, "All amounts in cents\n", "EUR"),
        ({"Price (ct/kWh)": SHAPE / 10, "Currency": "EUR"}, "", "EUR"),
        ({"Price": SHAPE / 10, "Currency": "EUR"}, "Prices in ct/kWh\n", "EUR"),
        ({"Price per MWh": SHAPE}, "Hartford CT\n", "USD"),
        ({"Price (EUR)": SHAPE}, "Day-ahead prices in EUR/MWh\n", "EUR"),
        ({"PriceArea": "DK1", "SpotPriceDKK": SHAPE * 7.5, "SpotPriceEUR": SHAPE}, "", "EUR"),
    ],
)
def test_the_unit_of_a_price(saved, columns, above, currency):
    assert prices(saved({"time": HOURS} | columns, above), study_currency=currency) == quietly(SHAPE)


@pytest.mark.parametrize(
    ("columns", "below", "named"),
    [
        ({"SpotPriceDKK": SHAPE}, "", "DKK"),
        ({"Price (öre/kWh)": SHAPE}, "", "SEK"),
        ({"Price": [f"£{price}" for price in SHAPE]}, "Prices per MWh\n", "GBP"),
        ({"Price per MWh": SHAPE}, "Currency: PLN\n", "PLN"),
        ({"Price per MWh": SHAPE, "Currency": "CZK"}, "", "CZK"),
    ],
)
def test_another_currency_than_the_studys(saved, columns, below, named):
    file = saved({"HourDK": HOURS} | columns, below=below)
    warning = prices(file)[1][0]
    assert named in warning and "set `multiply`" in warning
    assert prices(file, currency="EUR")[1] == []


@pytest.mark.parametrize(
    "columns",
    [{"Price per MWh": 50, "Currency": ["PLN"] * 20 + ["EUR"] * 4}, {"Price per MWh": ["50 zł"] * 20 + ["€50"] * 4}],
)
def test_two_currencies_in_a_column(saved, columns):
    with pytest.raises(InputError, match=r"line 22.*in EUR, but line 2 is in PLN"):
        prices(saved({"time": HOURS} | columns))


@pytest.mark.parametrize(
    ("title", "above"),
    [
        ("Interval End Time", ""),
        ("Timestamp (interval ending)", ""),
        ("IntervalEnd", ""),
        ("Zeit bis", ""),
        ("horodate fin de pas", ""),
        ("time", "Times mark the end of each interval\n"),
        ("time", "Hour ending\n"),
    ],
)
def test_times_that_end_their_interval(saved, title, above):
    content = {title: pd.date_range(DAY, periods=26, freq="h"), "kW": np.r_[1, SHAPE, 1]}
    assert load(saved(content, above)) == quietly(SHAPE)
    assert load(saved(content, above), time_marks="start") == quietly(np.r_[1, SHAPE[:-1]])


@pytest.mark.parametrize("above", ["Billing period ending 30 June\n", "Period end: 2024-06-30\n", "Weekend load\n"])
def test_a_note_that_is_not_about_the_intervals(saved, above):
    assert load(saved({"time": HOURS, "kW": SHAPE}, above)) == quietly(SHAPE)


@pytest.mark.parametrize("ends", [(HOURS + HOUR).strftime("%H:%M"), HOURS.strftime("%H:59")])
def test_a_date_with_only_the_end_of_each_hour(saved, ends):
    assert load(saved({"Date": DAY, "End Time": ends, "kW": SHAPE})) == quietly(SHAPE)


@pytest.mark.parametrize(
    "times",
    [
        {"Date": DAY, "Hour": [f"HE{hour:02}" for hour in range(1, 25)]},
        {"Date (HE)": [f"06/17/2024 {hour:02}" for hour in range(1, 25)]},
    ],
)
def test_hours_ending_in_the_cells(saved, times):
    assert load(saved(times | {"kW": SHAPE})) == quietly(SHAPE)


def test_a_title_that_is_not_about_ends(saved):
    assert load(saved({"Time (converted to UTC)": HOURS - 2 * HOUR, "kW": SHAPE})) == quietly(SHAPE)


def test_times_that_look_like_ends_need_the_setting(saved):
    file = saved({"time": HOURS + HOUR, "kW": SHAPE})
    with pytest.raises(InputError, match="set `time_marks`"):
        load(file)
    assert load(file, time_marks="end") == quietly(SHAPE)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("minutes", [15, 60])
def test_local_ends_over_a_clock_change(saved, start, minutes):
    line = timeline(start, 3, minutes=minutes)
    ends = (line.utc + pd.Timedelta(minutes=minutes)).tz_convert("Europe/Paris").tz_localize(None)
    values = np.arange(line.steps) + 50.0
    assert load(saved({"Interval end": ends, "kW": values}), line) == quietly(values)


def test_the_setting_for_ends_moves_a_table_of_sun(saved):
    spec = WeatherFile(file=saved({"time": HOURS, "output": SHAPE / 100}), time_marks="end", timezone="UTC")
    assert read_output(spec, timeline().calendar).series.start[0] == HOURS[0] - HOUR


def test_a_note_on_the_zone_of_each_column(saved):
    content = {"time": HOURS, "local_time": HOURS + 2 * HOUR, "electricity": SHAPE / 100}
    file = saved(content, "# Units: time in UTC, local_time in Europe/Paris, electricity in kW\n")
    for columns in ({}, {"time": "time"}, {"time": "local_time"}):
        assert read_output(WeatherFile(file=file, columns=columns), timeline().calendar).series.start[0] == HOURS[0]


@pytest.mark.parametrize(
    ("above", "below", "columns", "hours_behind"),
    [
        ("Site load (UTC)\n", "", {}, 2),
        ("", "All times are GMT\n", {}, 2),
        ("Zeitangaben in UTC\n", "", {}, 2),
        ("Times in Eastern Prevailing Time\n", "", {}, 6),
        ("", "", {"Time zone": "UTC"}, 2),
        ("Exported 2024-06-20 10:00 UTC\n", "", {}, 0),
        ("Times are local, not UTC\n", "", {}, 0),
        ("L'heure est locale\n", "", {}, 0),
    ],
)
def test_a_zone_outside_the_header(saved, above, below, columns, hours_behind):
    assert load(saved({"time": HOURS - hours_behind * HOUR, "kW": SHAPE} | columns, above, below)) == quietly(SHAPE)


def test_aemo_times_end_their_interval_and_are_brisbanes_in_every_region(saved):
    ends = pd.date_range("2024-01-15 00:30", periods=144, freq="30min")
    content = {"REGION": "SA1", "SETTLEMENTDATE": ends, "TOTALDEMAND": 900, "RRP": np.arange(144.0)}
    line = timeline("2024-01-16", zone="Australia/Adelaide", minutes=30)  # in summer, half an hour ahead of Brisbane
    assert prices(saved(content), line, "AUD") == quietly(np.arange(47, 95))


@pytest.mark.parametrize(
    ("content", "zone", "currency"),
    [
        ({"DeliveryDate": "06/17/2024", "HourEnding": [f"{hour:02}:00" for hour in range(1, 25)],
          "SettlementPointPrice": SHAPE, "DSTFlag": "N"}, "America/Chicago", "USD"),
        ({"DeliveryDate": "06/17/2024", "DeliveryHour": QUARTERS.hour + 1, "DeliveryInterval": [1, 2, 3, 4] * 24,
          "SettlementPointPrice": np.repeat(SHAPE, 4)}, "America/Chicago", "USD"),
        ({"datetime_beginning_utc": HOURS + 4 * HOUR, "datetime_beginning_ept": HOURS, "pnode_id": 1,
          "total_lmp_da": SHAPE, "congestion_price_da": 1}, "America/New_York", "USD"),
        ({"INTERVALSTARTTIME_GMT": HOURS + 7 * HOUR, "INTERVALENDTIME_GMT": HOURS + 8 * HOUR, "OPR_DT": DAY,
          "OPR_HR": range(1, 25), "LMP_TYPE": "LMP", "MW": SHAPE}, "America/Los_Angeles", "USD"),
        ({"Time Stamp": HOURS, "PTID": 7, "LBMP ($/MWHr)": SHAPE, "Marginal Cost Losses ($/MWHr)": 1},
         "America/New_York", "USD"),
        ({"Date": DAY, "Hour": range(1, 25), "HOEP": SHAPE, "OR 30 Min": 2}, "Etc/GMT+5", "CAD"),
        ({"Settlement Date": "17/06/2024", "Settlement Period": range(1, 49), "System Buy Price": np.repeat(SHAPE, 2),
          "Net Imbalance Volume": 3}, "Europe/London", "GBP"),
        ({"value_exc_vat": 1, "value_inc_vat": SHAPE / 10, "valid_from": HOURS, "valid_to": HOURS + HOUR},
         "Europe/London", "GBP"),
        ({"": "17-06-2024", "Hours": [f"{hour:02} - {(hour + 1) % 24:02}" for hour in range(24)], "EUR/MWh": SHAPE},
         "Europe/Oslo", "EUR"),
    ],
    ids=["ERCOT day", "ERCOT real time", "PJM", "CAISO", "NYISO", "IESO", "Elexon", "Octopus", "Nord Pool"],
)  # fmt: skip
def test_markets(saved, content, zone, currency):
    assert prices(saved(content), timeline(zone=zone), currency) == quietly(SHAPE)


def register(first):
    return {"time": pd.date_range(DAY, periods=25, freq="h"), "kWh": first + np.r_[0, SHAPE.cumsum()]}


@pytest.mark.parametrize("title", ["Meter reading (kWh)", "Zählerstand kWh", "Cumulative energy (kWh)"])
@pytest.mark.parametrize("first", [0, 52_000, 99_500])
def test_a_register_that_says_so(saved, title, first):
    readings = register(first)
    assert load(saved({"time": readings["time"], title: readings["kWh"] % 100_000})) == quietly(SHAPE)


@pytest.mark.parametrize("first", [52_000, 99_500])
def test_values_that_only_rise_need_the_setting(saved, first):
    readings = register(first)
    file = saved(readings | {"kWh": readings["kWh"] % 100_000})
    with pytest.raises(InputError, match="set `cumulative`"):
        load(file)
    assert load(file, cumulative=True) == quietly(SHAPE)
    assert load(file, cumulative=False, time_marks="start")[0][0] == first


@pytest.mark.parametrize("jump", [-52_000, 31_000])
def test_the_hour_of_a_meter_swap_is_a_gap(saved, jump):
    readings = register(52_000)
    readings["kWh"][10:] += jump
    with pytest.raises(InputError, match="no values from 2024-06-17 09:00 to 2024-06-17 10:00"):
        load(saved(readings), cumulative=True)


def test_readings_that_do_not_rise_and_power_that_does_are_no_register(saved):
    assert load(saved({"time": HOURS, "Meter reading (kWh)": SHAPE})) == quietly(SHAPE)
    assert load(saved({"time": HOURS, "kW": range(100, 124)})) == quietly(range(100, 124))
    assert load(saved({"time": HOURS, "load": range(24)})) == quietly(range(24))


def test_a_running_count(saved):
    counts = np.tile(SHAPE, 7)
    file = saved({"time": pd.date_range(DAY, periods=169, freq="h"), "count": 9000 + np.r_[0, counts.cumsum()]})
    with pytest.raises(InputError, match="set `cumulative`"):
        weekly_counts(ProfileFile(file=file), "UTC")
    assert weekly_counts(ProfileFile(file=file, cumulative=True), "UTC")[0] == pytest.approx(counts)


@pytest.mark.parametrize(("read", "title"), [(load, "kW"), (prices, "EUR/MWh")])
def test_one_value_a_hundred_times_the_rest(saved, read, title):
    values = SHAPE * np.where(HOURS.hour == 5, 100, 1)
    (warning,) = read(saved({"time": HOURS, title: values}))[1]
    assert "line 7" in warning


def test_a_unit_that_changes_without_a_word(saved):
    content = {"time": pd.date_range(DAY, periods=48, freq="h"), "kW": np.r_[SHAPE, SHAPE * 1000]}
    assert "as if the unit changed" in load(saved(content))[1][0]


@pytest.mark.parametrize(("title", "price"), [("DKK/kWh", 450), ("DKK/MWh", 1.5)])
def test_prices_a_thousand_times_off(saved, title, price):
    assert "implausible" in prices(saved({"time": HOURS, title: price}), study_currency="DKK")[1][0]


def across(titles, rows, first="Date"):
    return "\n".join(";".join(map(str, row)).replace(".", ",") for row in [[first, *titles], *rows])


@pytest.mark.parametrize(
    "titles",
    [
        range(1, 25),
        range(24),
        range(1, 49),
        range(96),
        [f"HE{hour:02}" for hour in range(1, 25)],
        [f"{hour:02}-{hour + 1:02}" for hour in range(24)],
        [f"H{hour}Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5)],
        HOURS.strftime("%I:%M %p"),
        QUARTERS.strftime("%H:%M"),
        pd.date_range("00:30", periods=48, freq="30min").strftime("%H:%M"),
    ],
)
def test_periods_across_the_columns(saved, titles):
    values = np.repeat(SHAPE, len(titles) // 24)
    text = across([*titles, "Total"], [[DAY, *values, 999], ["2024-06-18", *(values + 0.5), 999]])
    assert prices(saved(text, "Prices in EUR/MWh\n"), timeline(days=2)) == quietly(np.r_[SHAPE, SHAPE + 0.5])


@pytest.mark.parametrize(
    ("day", "titles", "cells"),
    [
        ("2024-03-31", range(1, 26), list(SHAPE[:23])),
        ("2024-03-31", range(1, 25), [*SHAPE[:2], "", *SHAPE[2:23]]),
        ("2024-03-31", range(1, 49), [*np.repeat(SHAPE[:2], 2), "", "", *np.repeat(SHAPE[2:23], 2)]),
        ("2024-10-27", range(1, 26), [*SHAPE, 77]),
        ("2024-10-27", [1, 2, "3A", "3B", *range(4, 25)], [*SHAPE, 77]),
    ],
)
def test_days_of_23_and_25_hours_across(saved, day, titles, cells):
    expected = SHAPE[:23] if "-03-" in day else np.r_[SHAPE, 77]
    assert prices(saved(across(titles, [[day, *cells]])), timeline(day), per="MWh") == quietly(expected)


def test_zones_in_rows_and_the_date_in_a_title(saved):
    rows = [["North (EUR/MWh)", *(SHAPE + 0.25)], ["South (EUR/MWh)", *SHAPE]]
    file = saved(across(range(1, 25), rows, first=""), "Market;Issued: 16/06/2024 - 13:00;;17/06/2024\n\n")
    with pytest.raises(InputError, match=r"'series': 'North \(EUR/MWh\)'"):
        prices(file)
    assert prices(file, where={"series": "North (EUR/MWh)"}) == quietly(SHAPE + 0.25)
    assert prices(file, columns={"price": "South (EUR/MWh)"}) == quietly(SHAPE)


def test_a_message_gives_whole_names(saved):
    title = "The Northern Isles and the Mainland [€/MWh] in their original resolution"
    file = saved({"time": HOURS, title: SHAPE, "South [€/MWh]": 70})
    with pytest.raises(InputError) as error:
        prices(file)
    assert title in str(error.value)
    assert prices(file, columns={"price": title}) == quietly(SHAPE)


def test_a_message_gives_all_that_is_missing(saved):
    with pytest.raises(InputError, match=r"`day_first`.*`per`"):
        prices(saved({"time": HOURS.strftime("06/07/2024 %H:%M"), "price": SHAPE}))
    with pytest.raises(InputError, match=r"time: \.\.\., price: \.\.\."):
        prices(saved({"when": "soon", "north": SHAPE, "south": SHAPE}))


@pytest.mark.parametrize("title", ["Load (1000 kW)", "Load (%)", "Load [thousand kW]"])
def test_a_scale_in_the_header_needs_the_setting(saved, title):
    file = saved({"time": HOURS, title: SHAPE})
    with pytest.raises(InputError, match="`multiply`"):
        load(file)
    assert load(file, multiply=10)[0] == pytest.approx(10 * SHAPE)


@pytest.mark.parametrize(
    ("title", "times", "above"),
    [
        ("Time (Z)", HOURS - 2 * HOUR, ""),
        ("Read time (period to)", HOURS + HOUR, ""),
        ("time", HOURS, "Front end hour meter\n"),
    ],
)
def test_terse_words_on_the_clock(saved, title, times, above):
    assert load(saved({title: times, "Load (kW)": SHAPE}, above))[0] == pytest.approx(SHAPE)
