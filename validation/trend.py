"""Does `fit --trend` forecast well, and is its range honest?"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sim.fit.model import FitRequest, fit_log
from sim.fit.outlook import uncertain_keys
from sim.fit.rates import days_of
from sim.fit.trend import Trend, find_trend
from sim.study.growth import SCurve, demand_factor
from tools.pages import table
from validation.epfl import DATA, halves
from validation.made_up_logs import SHAPES, made_up_log

LENGTHS = {"Half a year": 182, "One year": 365, "Two years": 730}
LOGS_OF_EACH = 30
DRAWS = 500
PERTH = [str(DATA / f"sessions/perth_{years}.csv") for years in ("2016-17", "2017-18")]


def _draw(rng: np.random.Generator, written: dict[str, Any]) -> np.ndarray:
    """From a lognormal as a study has it."""
    log_variance = np.log1p((written["sd"] / written["mean"]) ** 2)
    values = rng.lognormal(np.log(written["mean"]) - log_variance / 2, np.sqrt(log_variance), 2 * DRAWS)
    return values[(values >= written["min"]) & (values <= written["max"])][:DRAWS]


def _second_year_range(rng: np.random.Generator, trend: Trend) -> np.ndarray:
    """Sessions a day at 10% and 90%, by the keys that are written."""
    keys = uncertain_keys(trend.sessions_a_day, trend.independent_growth, blocks=1)
    scales, rates, ceilings = (_draw(rng, written) for written in keys.values())
    curves = (SCurve(rate=rate, ceiling=ceiling) for rate, ceiling in zip(rates, ceilings, strict=True))
    factors = np.array([demand_factor(curve, 2) for curve in curves])
    return np.quantile(trend.sessions_a_day.median * scales * factors, [0.1, 0.9])


def _trial(length: str, shape: str, number: int) -> dict[str, Any]:
    rng = np.random.default_rng([LENGTHS[length], list(SHAPES).index(shape), number])
    log, (first_year, second_year), kwh_a_day = made_up_log(rng, SHAPES[shape], LENGTHS[length])
    trend = find_trend(log)
    sessions = trend.sessions_a_day
    second_inside = np.nan
    if trend.growth:
        low, high = _second_year_range(rng, trend)
        second_inside = float(low <= second_year <= high)
    return {
        "length": length,
        "shape": shape,
        "plain_error": abs(trend.days.counts.mean() / first_year - 1),
        "error": abs(sessions.median / first_year - 1),
        "below": first_year < sessions.low,
        "inside": sessions.low <= first_year <= sessions.high,
        "above": first_year > sessions.high,
        "kwh_inside": trend.kwh_a_day.low <= kwh_a_day <= trend.kwh_a_day.high,
        "second_inside": second_inside,
    }


def _row(name: str, trials: pd.DataFrame) -> list[str]:
    errors = [f"{trials[column].median():.0%}" for column in ("plain_error", "error")]
    shares = [f"{trials[column].mean():.0%}" for column in ("below", "inside", "above", "kwh_inside")]
    second = trials["second_inside"].dropna()
    return [name, *errors, *shares, f"{second.mean():.0%} of {len(second)}" if len(second) else ""]


def _made_up() -> str:
    cases = [(length, shape, number) for length in LENGTHS for shape in SHAPES for number in range(LOGS_OF_EACH)]
    trials = pd.DataFrame([_trial(*case) for case in cases])
    rows = [_row(name, some) for by in ("length", "shape") for name, some in trials.groupby(by, sort=False)]
    header = ("Logs", "Error of a plain fit", "Error of the forecast", "Below the range", "Inside", "Above")
    return f"""{len(trials)} made-up logs have 3 to 60 sessions a day, seasons, holidays, busy spells and a drift in \
energy, and a third of them have a gap. Most of them grow. All their numbers are assumed, and none is drawn from the \
forecast's own model. The method was chosen on other logs of the same kinds. Errors are medians, in the next year's \
sessions. An honest 10% to 90% range holds 80%, give or take {1.96 * np.sqrt(0.8 * 0.2 / len(trials)):.0%} for all \
logs together. "Year 2" is by the written keys, for the logs that got a `growth`.

{table((*header, "Energy inside", "Year 2 inside"), [*rows, _row("**All**", trials)])}

The forecast assumes no growth until a log shows it. So on a short log of a growing site, it is more often too low \
than too high."""


def _perth() -> str:
    fitted = fit_log(FitRequest(file=PERTH[0], more_files=PERTH[1:], trend=True))
    forecast = fitted.forecast
    return f"""`chargeplan fit perth_2016-17.csv perth_2017-18.csv --trend`, on the log of Perth & Kinross Council's \
network (Open Government Licence 3.0). Its two years have 13,639 and 20,233 sessions, with 139,121 and 223,204 kWh. \
We do not have the third year, so this is a forecast and no test.

{table((forecast.title, "10%", "50%", "90%"), forecast.rows)}"""


def _epfl() -> str:
    earlier, later = halves()
    trend = find_trend(earlier)
    later_days = len(days_of(pd.DatetimeIndex(later["local_arrival"])).counts)
    cases = {
        "Sessions a day": (trend.sessions_a_day, len(later) / later_days),
        "Mean energy, kWh": (trend.kwh_a_session, later["energy_kwh"].mean()),
        "Energy a day, kWh": (trend.kwh_a_day, later["energy_kwh"].sum() / later_days),
    }
    rows = [
        (name, *(f"{value:.1f}" for value in (forecast.low, forecast.median, forecast.high, true)),
         f"{forecast.median / true - 1:+.0%}", "yes" if forecast.low <= true <= forecast.high else "**no**")
        for name, (forecast, true) in cases.items()
    ]  # fmt: skip
    told = "It is too short to tell seasons from growth, and `fit` says so. " if trend.seasons is None else ""
    return f"""The earlier half of the station's log has {len(trend.days.counts)} days with data, out of \
{len(trend.days.dates)}. {told}The range is for the mean of the twelve months from {trend.start}; the later half has \
{later_days} days with data among them.

{table(("", "10%", "50%", "90%", "Later half", "Error", "Inside the range"), rows)}

The forecast carries on a rise within the earlier half, which did not last. A plain fit, above, comes closer here."""


def section(scratch: Path) -> str:
    if not DATA.is_dir():
        return ""
    return f"""## Forecasts from a log

`chargeplan fit --trend` splits the logarithm of weekly sessions into a level that wanders, a rate of growth that \
changes and fades, seasons and noise. It averages over the sizes of those parts, by how well each explains the log. \
[Session logs](session-logs.md#forecasting-the-next-year) has the method.

### Logs whose future is known

{_made_up()}

### Perth's third year

{_perth()}

### The EPFL station's later half

{_epfl()}
"""
