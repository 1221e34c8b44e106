"""A made-up day, and short ways to read it as a load or as prices."""

import numpy as np
import pandas as pd
import pytest

from sim.readers.series.prices import prices_on
from sim.readers.series.profiles import series_on
from sim.study.calendar import Calendar, Timeline
from sim.study.files import PriceFile, ProfileFile

DAY = "2024-06-17"
HOURS = pd.date_range(DAY, periods=24, freq="h")
HOUR = pd.Timedelta(hours=1)
QUARTERS = pd.date_range(DAY, periods=96, freq="15min")
SHAPE = np.array([30.0 + hour * 7 % 24 for hour in range(24)])  # each hour its own value, in no order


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
