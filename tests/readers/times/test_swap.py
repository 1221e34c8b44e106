"""Dates whose day and month have changed places, against the dates that they were made from."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from sim import InputError
from sim.readers.series.prices import prices_on
from sim.readers.sessions.log import read_sessions
from sim.study.calendar import Calendar, Timeline
from sim.study.files import PriceFile, SessionFile

ISO = "%Y-%m-%d %H:%M"
JUNE = pd.date_range("2023-06-01 21:00", "2023-06-25 21:00")


def swapped(times):
    return [time.replace(month=time.day, day=time.month) if time.day <= 12 else time for time in times]


def spelled(times, spelling=ISO):
    return [time.strftime(spelling) for time in times]


def read(tmp_path, arrivals, departures=None, **settings):
    columns = {"start": arrivals, "kWh": 5} | ({"end": departures} if departures else {})
    pd.DataFrame(columns).to_csv(tmp_path / "log.csv", index=False)
    log, reading = read_sessions(SessionFile(file=str(tmp_path / "log.csv"), **settings), "UTC")
    return log, " ".join(reading.alerts())


@pytest.mark.parametrize("spelling", [ISO, "%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%Y%m%dT%H%M"])
@pytest.mark.parametrize("order", ["as logged", "shuffled", "sorted again"])
def test_the_first_twelve_days_are_swapped_back(tmp_path, spelling, order):
    times = swapped(JUNE)
    times = {"as logged": times, "shuffled": np.random.default_rng(0).permutation(times), "sorted again": sorted(times)}
    log, alerts = read(tmp_path, spelled(times[order], spelling))
    assert list(log["local_arrival"]) == list(JUNE)
    assert "swapped in 11 rows" in alerts and "`day_first: true`" in alerts


@pytest.mark.parametrize(("first", "shuffle"), [("2023-01-01", False), ("2022-09-01", True)])
def test_a_whole_year(tmp_path, first, shuffle):
    year = pd.date_range(f"{first} 09:00", periods=365)
    times = np.random.default_rng(0).permutation(swapped(year)) if shuffle else swapped(year)
    assert list(read(tmp_path, spelled(times))[0]["local_arrival"]) == list(year)


def test_only_the_nights_show_it_in_a_shuffled_calendar_year(tmp_path):
    arrivals = pd.DatetimeIndex(np.random.default_rng(0).permutation(pd.date_range("2023-01-01 21:00", periods=364)))
    log, _ = read(tmp_path, spelled(swapped(arrivals)), spelled(swapped(arrivals + pd.Timedelta(hours=8))))
    assert list(log["stay_minutes"]) == [480] * 364


@pytest.mark.parametrize("which", ["arrival", "departure", "both"])
def test_either_column_or_both(tmp_path, which):
    ends = JUNE + pd.Timedelta(hours=8)
    arrivals = JUNE if which == "departure" else swapped(JUNE)
    log, _ = read(tmp_path, spelled(arrivals), spelled(ends if which == "arrival" else swapped(ends)))
    assert list(log["local_arrival"]) == list(JUNE) and set(log["stay_minutes"]) == {480}


def test_the_day_in_the_middle_throughout(tmp_path):
    assert list(read(tmp_path, spelled(JUNE, "%Y-%d-%m %H:%M"))[0]["local_arrival"]) == list(JUNE)


def test_spreadsheet_day_numbers(tmp_path):
    numbers = [(time - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1) for time in swapped(JUNE)]
    assert list(read(tmp_path, numbers)[0]["local_arrival"]) == list(JUNE)


@pytest.mark.parametrize("text", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_a_workbook_that_converted_only_the_early_days(tmp_path, text):
    book = Workbook()
    book.active.append(["Start", "kWh"])
    for time, wrong in zip(JUNE, swapped(JUNE), strict=True):
        book.active.append([wrong.to_pydatetime() if time.day <= 12 else time.strftime(text), 5])
    book.save(tmp_path / "log.xlsx")
    log, _ = read_sessions(SessionFile(file=str(tmp_path / "log.xlsx")), "UTC")
    assert list(log["local_arrival"]) == list(JUNE)


@pytest.mark.parametrize("days", [3, 8])
def test_the_setting_decides_where_no_day_is_past_the_twelfth(tmp_path, days):
    week = swapped(JUNE[:days])
    with pytest.raises(InputError, match=r"line 2.*swapped.*1 June 2023.*`day_first: true`"):
        read(tmp_path, spelled(week))
    for day_first, expected in ((True, JUNE[:days]), (False, week)):
        log, alerts = read(tmp_path, spelled(week), day_first=day_first)
        assert (list(log["local_arrival"]), alerts) == (list(expected), "")


@pytest.mark.parametrize("day_first", [None, True])
def test_sound_logs_are_left_alone(tmp_path, day_first):
    random = np.random.default_rng(1)
    for _ in range(20):
        days = random.integers(0, random.choice([5, 30, 90, 365]), random.choice([3, 10, 100])) + random.integers(365)
        times = pd.Timestamp("2023-01-01 09:00") + pd.to_timedelta(np.sort(days) if random.integers(2) else days, "D")
        log, alerts = read(tmp_path, spelled(times), day_first=day_first)
        assert list(log["local_arrival"]) == sorted(times) and "swapped" not in alerts


def test_a_day_from_each_quarter_is_no_swap(tmp_path):
    times = pd.to_datetime([f"2023-{month}-10 09:00" for month in (1, 4, 7, 10)])
    log, alerts = read(tmp_path, spelled(times))
    assert (list(log["local_arrival"]), alerts) == (list(times), "")


def prices(tmp_path, times, start, days):
    pd.DataFrame({"time": spelled(times), "EUR/kWh": range(len(times))}).to_csv(tmp_path / "p.csv", index=False)
    line = Timeline(Calendar(start=start, days=days, step_minutes=60))
    return prices_on(PriceFile(file=str(tmp_path / "p.csv")), line, "EUR")[0]


def test_a_series_of_prices(tmp_path):
    hours = pd.date_range("2023-06-01", periods=20 * 24, freq="h")
    assert list(prices(tmp_path, swapped(hours), dt.date(2023, 6, 1), 20)) == list(range(20 * 24))


def test_monthly_prices_are_not_the_first_days_of_january(tmp_path):
    months = pd.date_range("2023-01-01", periods=12, freq="MS")
    assert set(prices(tmp_path, months, dt.date(2023, 3, 2), 7)) == {2}
