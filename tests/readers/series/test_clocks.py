"""A file's zone, and whether its times end their interval, hold wherever it states them."""

import numpy as np
import pandas as pd
import pytest
from series_files import DAY, HOUR, HOURS, QUARTERS, SHAPE, load, prices, quietly, timeline

from sim import InputError
from sim.readers.weather.formats import read_output
from sim.study.files import WeatherFile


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
