"""Periods across the columns, and the messages on a table that cannot be read."""

import numpy as np
import pandas as pd
import pytest
from series_files import DAY, HOURS, QUARTERS, SHAPE, prices, quietly, timeline

from sim import InputError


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
