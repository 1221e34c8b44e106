"""A log on a calendar of another year, and days with no data."""

import numpy as np
import pandas as pd
import pytest

from sim import InputError
from sim.readers.sessions.log import sessions_on
from sim.readers.sessions.replay import days_without_data
from sim.study.calendar import Calendar, Timeline
from sim.study.files import SessionFile

ZONE = "Europe/Paris"


def replayed(tmp_path, first, last, start, days):
    """One session a day at 09:30. Each row of the result has the time in the log and in the calendar."""
    logged = pd.date_range(f"{first} 09:30", f"{last} 09:30")
    pd.DataFrame({"arrival": logged, "energy_kwh": range(len(logged))}).to_csv(tmp_path / "log.csv", index=False)
    timeline = Timeline(Calendar(start=start, days=days, timezone=ZONE))
    frame, reading = sessions_on(SessionFile(file=str(tmp_path / "log.csv")), timeline)
    placed = pd.DatetimeIndex(timeline.start + pd.to_timedelta(frame["arrival_minutes"], "min")).tz_convert(ZONE)
    return logged[frame["energy_kwh"].astype(int)], placed.tz_localize(None), reading


def test_a_log_that_overlaps_the_calendar_is_replayed_as_dated(tmp_path):
    logged, placed, reading = replayed(tmp_path, "2024-01-01", "2024-12-31", "2024-02-20", 60)
    assert list(placed) == list(logged) == list(pd.date_range("2024-02-20 09:30", periods=60))
    assert reading.left_out == {"outside the calendar": 306}


@pytest.mark.parametrize(
    ("year", "start", "days"), [(2019, "2023-01-01", 365), (2024, "2019-01-01", 365), (2021, "2024-02-01", 300)]
)
def test_another_year_keeps_weekday_clock_and_season(tmp_path, year, start, days):
    logged, placed, _ = replayed(tmp_path, f"{year}-01-01", f"{year}-12-31", start, days)
    assert list(placed) == list(pd.date_range(f"{start} 09:30", periods=days))
    assert list(placed.day_of_week) == list(logged.day_of_week)
    assert np.abs((placed.day_of_year - logged.day_of_year + 182) % 365 - 182).max() <= 8


def test_a_short_log_is_replayed_once_with_a_warning(tmp_path):
    logged, placed, reading = replayed(tmp_path, "2019-06-03", "2019-06-30", "2024-01-01", 366)
    assert list(logged) == list(pd.date_range("2019-06-03 09:30", periods=28))
    assert placed[0] == pd.Timestamp("2024-06-03 09:30")
    assert "covers 28 of the calendar's 366 days" in reading.warnings[0]


def test_a_log_with_none_of_the_calendars_weekdays_is_refused(tmp_path):
    with pytest.raises(InputError, match="no session of the log"):
        replayed(tmp_path, "2019-06-05", "2019-06-06", "2024-01-01", 1)


@pytest.mark.parametrize("gap", [slice(100, 103), slice(40, 130), slice(14, 350)])
def test_gaps_are_found_and_closed_sundays_are_not(gap):
    weekdays = np.arange(365) % 7
    counts = np.random.default_rng(0).poisson(12, 365) * (weekdays != 6)
    counts[gap] = 0
    absent, expected = days_without_data(counts, weekdays), np.zeros(365, bool)
    expected[gap] = True
    assert (absent == expected)[weekdays != 6].all()
    assert (absent & ~expected).sum() <= 2  # a Sunday beside the gap


@pytest.mark.parametrize("per_day", [0.1, 0.5, 2, 5])
def test_a_quiet_sites_empty_days_are_data(per_day):
    rng = np.random.default_rng(1)
    logs = [np.trim_zeros(rng.poisson(per_day, 365)) for _ in range(50)]
    assert np.mean([days_without_data(log, np.arange(len(log)) % 7).mean() for log in logs]) < 0.02
