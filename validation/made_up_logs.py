"""Logs whose future is known. None is drawn from the forecast's own model, and all their numbers are assumed."""

from collections.abc import Callable

import numpy as np
import pandas as pd

FUTURE_DAYS = 730
Shape = Callable[[np.random.Generator, np.ndarray], np.ndarray]  # years from the log's end, to a factor on demand


def steady(rng: np.random.Generator, years: np.ndarray) -> np.ndarray:
    return rng.uniform(0.75, 1.7) ** years


def straight(rng: np.random.Generator, years: np.ndarray) -> np.ndarray:
    opened = years[0] - rng.uniform(0.2, 3)
    return 1 - years / opened


def levelling(rng: np.random.Generator, years: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-rng.uniform(0.4, 1.5) * (years - rng.uniform(-2, 2))))


def changing(rng: np.random.Generator, years: np.ndarray) -> np.ndarray:
    """The rate of growth changes about once a year."""
    changes = (rng.random(len(years)) < 1 / 365) * rng.normal(0, 0.2, len(years))
    return np.exp(np.cumsum(rng.normal(0.2, 0.2) + np.cumsum(changes)) / 365)


def jumping(rng: np.random.Generator, years: np.ndarray) -> np.ndarray:
    """A station or a rival opens about every other year."""
    jumps = (rng.random(len(years)) < 1 / 730) * rng.normal(0.1, 0.35, len(years))
    return rng.uniform(0.95, 1.25) ** years * np.exp(np.cumsum(jumps))


SHAPES: dict[str, Shape] = {
    "Steady, from -25% to +70% a year": steady,
    "Along a straight line": straight,
    "Along an S-curve": levelling,
    "At a rate that changes": changing,
    "With jumps": jumping,
}


def _seasons(rng: np.random.Generator, dates: pd.DatetimeIndex) -> np.ndarray:
    """A wave, and at some sites a quiet Christmas or a summer break."""
    wave = 1 + rng.uniform(0, 0.25) * np.cos(2 * np.pi * (dates.day_of_year / 365 - rng.random()))
    christmas = np.where((dates.day_of_year > 356) | (dates.day_of_year < 3), rng.choice([1, 0.7, 0.3]), 1)
    summer = np.where(dates.month == 8, rng.choice([1, 1, 1, 0.6]), 1)
    return np.asarray(wave) * christmas * summer


def _spells(rng: np.random.Generator, days: int) -> np.ndarray:
    """Busy and quiet days, and stretches of ten days."""
    stretches = rng.lognormal(0, rng.uniform(0, 0.1), days // 10 + 1).repeat(10)[:days]
    return stretches * rng.lognormal(0, rng.uniform(0.05, 0.3), days)


def made_up_log(rng: np.random.Generator, shape: Shape, days: int) -> tuple[pd.DataFrame, np.ndarray, float]:
    """A log; the sessions a day in each of the two years after it; and the kWh a day in the first of them."""
    first_day = pd.Timestamp("2020-01-01") + pd.Timedelta(days=rng.integers(365))
    dates = pd.date_range(first_day, periods=days + FUTURE_DAYS)
    years = (np.arange(len(dates)) - days) / 365
    factors = shape(rng, years) * _seasons(rng, dates) * _spells(rng, len(dates))
    factors *= np.where(dates.day_of_week < 5, 1, rng.uniform(0.2, 1.3))
    counts = rng.poisson(factors / factors[:days].mean() * np.exp(rng.uniform(np.log(3), np.log(60))))
    mean_kwh = 20 * rng.uniform(0.95, 1.15) ** years * (1 + 0.05 * np.cos(2 * np.pi * dates.day_of_year / 365))

    logged = counts[:days].copy()
    if rng.random() < 1 / 3:  # an eighth of the log is lost
        lost_from = rng.integers(1, days * 3 // 4)
        logged[lost_from : lost_from + days // 8] = 0
    day = np.repeat(np.arange(days), logged)
    log = pd.DataFrame({"local_arrival": dates[day], "energy_kwh": rng.gamma(3, mean_kwh[day] / 3)})
    next_kwh = (counts * np.asarray(mean_kwh))[days : days + 365].mean()
    return log, counts[days:].reshape(2, -1).mean(axis=1), float(next_kwh)
