"""What a file holds is checked against common sense."""

import numpy as np
import pandas as pd
import pytest
from series_files import DAY, HOURS, SHAPE, load, prices, quietly

from sim import InputError
from sim.readers.series.profiles import weekly_counts
from sim.study.files import ProfileFile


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
