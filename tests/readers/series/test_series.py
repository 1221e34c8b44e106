"""Prices, loads and counts. Each value is made from its own time, so a value in the wrong place shows."""

import numpy as np
import pandas as pd
import pytest

from sim import InputError
from sim.readers.series.prices import prices_on
from sim.readers.series.profiles import series_on, weekly_counts
from sim.study.calendar import Calendar, Timeline
from sim.study.files import PriceFile, ProfileFile

ZONE = "Europe/Paris"


def timeline(start, days, step_minutes=15):
    return Timeline(Calendar(start=start, days=days, timezone=ZONE, step_minutes=step_minutes))


def saved(tmp_path, content, **layout):
    text = content if isinstance(content, str) else pd.DataFrame(content).to_csv(index=False, **layout)
    (tmp_path / "file.csv").write_text(text, "utf-8")
    return str(tmp_path / "file.csv")


def prices(tmp_path, content, line, **settings):
    return prices_on(PriceFile(file=saved(tmp_path, content), **settings), line, "EUR")


def times_of(line):
    return line.utc.tz_convert(ZONE)


def entsoe(times, values, new):
    """The Transparency Platform's two layouts. The old has an empty row for the skipped hour."""
    step, local = times[1] - times[0], times.tz_localize(None)
    if new:
        twice = local.duplicated(keep=False)
        start, end = ((local + shift).strftime("%d/%m/%Y %H:%M:%S") for shift in (0 * step, step))
        zone = np.where(twice, times.strftime(" (%Z)"), "")
        return {
            "MTU (CET/CEST)": start + zone + " - " + end + zone, "Area": "BZN|FR", "Sequence": "Without Sequence",
            "Day-ahead Price (EUR/MWh)": values, "Intraday Period (CET/CEST)": "", "Intraday Price (EUR/MWh)": "",
        }  # fmt: skip
    skipped = pd.date_range(local[0], local[-1], freq=step).difference(local)
    rows = pd.Series(values, local)
    if len(skipped):
        rows = pd.concat([rows, pd.Series(np.nan, skipped)]).sort_index()
    mtu = rows.index.strftime("%d.%m.%Y %H:%M - ") + (rows.index + step).strftime("%d.%m.%Y %H:%M")
    return {"MTU (CET/CEST)": mtu, "Day-ahead Price [EUR/MWh]": rows.to_numpy(), "Currency": "EUR", "BZN|FR": ""}


@pytest.mark.parametrize("start", ["2024-02-28", "2024-03-30", "2024-10-26", "2024-01-02"])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    "layout", ["old", "new", "offsets", "utc", "local", "newest first", "ends", "two columns", "periods"]
)
def test_every_layout_over_leap_day_and_clock_changes(tmp_path, start, minutes, layout):
    times = times_of(timeline(start, 3, minutes))
    values, local = np.arange(len(times)) - 20.0, times.tz_localize(None)
    content = {
        "old": lambda: entsoe(times, values, False),
        "new": lambda: entsoe(times, values, True),
        "offsets": lambda: {"time": times, "EUR/MWh": values},
        "utc": lambda: {"HourUTC": times.tz_convert(None), "SpotPrice (EUR/MWh)": values},
        "local": lambda: {"Datum": local, "Preis (ct/kWh)": values / 10},
        "newest first": lambda: {"time": local[::-1], "price per kWh": values[::-1] / 1000},
        "ends": lambda: {"Period end": times + pd.Timedelta(minutes=minutes), "Price [€/MWh]": values},
        "two columns": lambda: {"Date": local.strftime("%d.%m.%Y"), "Time": local.strftime("%H:%M"), "€/MWh": values},
        "periods": lambda: {
            "Date": local.date,
            "Period": local.to_series().groupby(local.date).cumcount() + 1,
            "€/MWh": values,
        },
    }[layout]()
    found, reading = prices(tmp_path, content, timeline(start, 3))
    assert found == pytest.approx(np.repeat(values, minutes // 15) / 1000)
    assert reading.alerts() == []


def test_a_file_that_turns_from_hours_to_quarter_hours(tmp_path):
    times = times_of(timeline("2025-09-29", 2, 60)).append(times_of(timeline("2025-10-01", 2)))
    values = np.arange(len(times), dtype=float)
    found, _ = prices(tmp_path, {"time": times, "price (EUR/MWh)": values}, timeline("2025-09-29", 4, 60))
    assert found * 1000 == pytest.approx(np.r_[values[:48], values[48:].reshape(-1, 4).mean(axis=1)])


@pytest.mark.parametrize("hours", [range(24), range(1, 25), [f"{hour:02} - {hour + 1:02}" for hour in range(24)]])
def test_a_column_of_hours(tmp_path, hours):
    content = {"Date": "2024-05-06", "Hour": hours, "Price (EUR/MWh)": range(1, 25)}
    assert prices(tmp_path, content, timeline("2024-05-06", 1, 60))[0] * 1000 == pytest.approx(range(1, 25))


@pytest.mark.parametrize("minute", [{}, {"Minute": 0}])
def test_year_month_day_and_hour_in_columns_of_their_own(tmp_path, minute):
    content = {"Year": 2024, "Month": 5, "Day": 6, "Hour": range(24), "EUR/MWh": range(1, 25)} | minute
    assert prices(tmp_path, content, timeline("2024-05-06", 1, 60))[0] * 1000 == pytest.approx(range(1, 25))


@pytest.mark.parametrize(
    ("year", "start", "days"), [(2019, "2024-01-01", 366), (2020, "2023-01-01", 365), (2022, "2025-07-01", 730)]
)
def test_another_year_keeps_weekday_clock_and_season(tmp_path, year, start, days):
    own = times_of(timeline(f"{year}-01-01", 366 if year == 2020 else 365, 60))
    line = timeline(start, days, 60)
    found, _ = prices(tmp_path, {"time": own, "price per MWh": np.arange(len(own))}, line)
    source, local = own[np.round(found * 1000).astype(int)], line.local
    assert (source.day_of_week == local.day_of_week).all()
    moved = source.hour != local.hour
    assert set(local.hour[moved]) <= {2} and moved.sum() <= days // 365  # the hour that the file's spring skips
    assert np.abs((source.day_of_year - local.day_of_year + 182) % 365 - 182).max() <= 8


def week(**columns):
    return {"time": pd.date_range("2024-05-06", periods=168, freq="h")} | columns


@pytest.mark.parametrize("cell", ["-1,234.5", "\u22121 234,5", "(1234.50)", "1.234,5-", "€ -1'234.5"])
def test_spellings_of_a_negative_price(tmp_path, cell):
    assert prices(tmp_path, week(**{"EUR/MWh": cell}), timeline("2024-05-06", 1))[0] == pytest.approx(-1.2345)


def test_multiply_then_add(tmp_path):
    found, _ = prices(tmp_path, week(price=50), timeline("2024-05-06", 7), per="MWh", multiply=1.2, add=0.06)
    assert found == pytest.approx(0.12)


def test_a_gap_is_refused_only_where_the_calendar_needs_it(tmp_path):
    content = pd.DataFrame(week(**{"EUR/MWh": 50})).drop(range(50, 53))
    with pytest.raises(InputError, match="no prices from 2024-05-08 02:00 to 2024-05-08 05:00"):
        prices(tmp_path, content, timeline("2024-05-06", 7))
    assert "no values from 2024-05-08 02:00" in prices(tmp_path, content, timeline("2024-05-06", 2))[1].warnings[0]


def test_several_series_in_one_file_need_where(tmp_path):
    content = pd.concat([pd.DataFrame(week(Area=area, **{"EUR/MWh": price})) for area, price in (("N", 30), ("S", 70))])
    with pytest.raises(InputError, match="pick one series with `where`"):
        prices(tmp_path, content, timeline("2024-05-06", 7))
    assert prices(tmp_path, content, timeline("2024-05-06", 7), where={"area": "S"})[0] == pytest.approx(0.07)


@pytest.mark.parametrize(
    ("columns", "settings", "days", "cause"),
    [
        ({"price": 50}, {}, 7, "set `per`"),
        ({"EUR/MWh": 50}, {"per": "kWh"}, 7, "contradicts"),
        ({"FR": 50, "DE": 60}, {"per": "MWh"}, 7, "no column for price"),
        ({"EUR/MWh": 50}, {}, 60, "no prices for 2024-05-1"),
    ],
)
def test_refusals(tmp_path, columns, settings, days, cause):
    with pytest.raises(InputError, match=cause):
        prices(tmp_path, week(**columns), timeline("2024-05-06", days), **settings)


@pytest.mark.parametrize(
    ("columns", "warning"),
    [({"EUR/kWh": 50}, "implausible"), ({"EUR/MWh": 0.05}, "implausible"), ({"GBP/MWh": 50}, "in GBP")],
)
def test_implausible_prices(tmp_path, columns, warning):
    assert warning in prices(tmp_path, week(**columns), timeline("2024-05-06", 7))[1].warnings[0]


@pytest.mark.parametrize("column", [{"Load (kW)": 8}, {"power_W": 8000}, {"Verbrauch (kWh)": 2}, {"MW": 0.008}])
def test_a_load_in_power_or_in_energy(tmp_path, column):
    line = timeline("2024-05-06", 1)
    assert series_on(ProfileFile(file=saved(tmp_path, {"time": line.local} | column)), line)[0] == pytest.approx(8)


@pytest.mark.parametrize("minutes", [15, 60])
def test_counts_give_the_mean_of_each_hour_of_the_week(tmp_path, minutes):
    line = timeline("2024-03-25", 21, minutes)
    rows = pd.DataFrame({"time": line.local, "vehicles": line.hour_of_week * minutes / 60})
    rows = pd.concat([rows.drop(range(300, 320)), rows[:10]])
    rates, reading = weekly_counts(ProfileFile(file=saved(tmp_path, rows), multiply=0.5), ZONE)
    assert rates == pytest.approx(np.arange(168) / 2)
    assert reading.left_out == {"duplicates": 10}
    assert "have no count" in reading.warnings[0]


def test_counts_need_a_whole_week(tmp_path):
    with pytest.raises(InputError, match="sun 00:00"):
        weekly_counts(ProfileFile(file=saved(tmp_path, pd.DataFrame(week(count=5))[:144])), ZONE)
