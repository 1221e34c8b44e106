"""Fitting a log, and holding the fit against it."""

import datetime as dt
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from sim.fit.curve import CurveFit, fit_curve
from sim.fit.distributions import rounded
from sim.fit.drivers import Block, are_fast, known, timed_drivers, waiting_drivers
from sim.fit.forecast import Forecast, recent_start, with_mean_energy, years_ahead
from sim.fit.logs import read_logs
from sim.fit.rates import Days, day_variation, days_of, drift, weekly_rates
from sim.fit.sample import cars_present, draw_drivers
from sim.fit.trend import Trend, find_trend
from sim.fit.trend_notes import TOO_SHORT, trend_facts, trend_warnings
from sim.readers.reading import Reading
from sim.readers.times.dates import naive
from sim.readers.times.show import show_days
from sim.study.base import WEEKDAYS, Name
from sim.study.calendar import Zone
from sim.study.errors import InputError
from sim.study.files import SessionFile

LEAST_SESSIONS = 10
_NOTABLE_ENERGY_MISS = 0.02  # assumed


class FitRequest(SessionFile):
    """A log and how to fit it. `chargeplan fit --help` describes the settings."""

    more_files: tuple[str, ...] = ()
    trend: bool = False
    station_zone: Zone | None = None
    site: Name | None = None
    since: dt.date | None = None
    until: dt.date | None = None
    leave: Literal["charged", "timed"] | None = None
    split_at: tuple[Annotated[int, Field(ge=1, le=23)], ...] = ()


@dataclass(frozen=True)
class Fit:
    """With a forecast, all else is of the recent part of the log, on which the forecast's blocks build."""

    blocks: list[Block]
    reading: Reading
    log: pd.DataFrame
    days: Days
    curve: CurveFit | None
    drawn: pd.DataFrame  # drivers from the blocks, with the log's columns
    forecast: Forecast | None = None
    too_short: bool = False  # for the forecast that was asked for

    caveat = (
        "A log holds only the drivers who were served. Those who found the chargers busy or broken are not in it, so "
        "true demand is at least this; `scale` asks what more would do."
    )

    @property
    def period(self) -> str:
        """A heading for the comparison, if that may be of only a part of the log."""
        return f"From {self.days.dates[0]:%Y-%m-%d} to {self.days.dates[-1]:%Y-%m-%d}" if self.forecast else ""

    @property
    def rates(self) -> np.ndarray:
        """Of all blocks, by weekday and hour."""
        return np.sum([block["per_hour"] for block in self.blocks], axis=0).reshape(7, 24)

    @property
    def per_day(self) -> np.ndarray:
        """The expected sessions on each of the log's days with data."""
        return self.rates.sum(axis=1)[self.days.weekdays]

    @property
    def day_variation(self) -> float:
        """Of all blocks together."""
        spreads = [block["day_variation"] * sum(block["per_hour"]) for block in self.blocks]
        return float(np.linalg.norm(spreads) / self.rates.sum())

    @property
    def has_stays(self) -> bool:
        return known(self.log["stay_minutes"]) and known(self.drawn["stay_minutes"])

    @property
    def cars_present(self) -> tuple[np.ndarray, np.ndarray]:
        """In each hour of the day: the log's and the fit's."""
        return cars_present(self.log, self.days.counts.mean()), cars_present(self.drawn, self.per_day.mean())

    @property
    def top_kw(self) -> tuple[float, float]:
        """The mean of each session's highest power under the curve: the log's and the fit's."""
        shares = np.interp(self.drawn["soc_arrival"], *np.array(self.blocks[0]["curve"]).T)
        return self.log["max_kw"].mean(), (self.drawn["max_kw"] * shares).mean()

    @property
    def comparison(self) -> list[tuple[str, float, float]]:
        """Rows of a label, the log's figure and the fit's."""
        counts = self.days.counts
        expected = self.per_day
        both = (self.log, self.drawn)
        variance = expected.var() + (expected + (self.day_variation * expected) ** 2).mean()
        rows: list[Any] = [
            ("Sessions a day", counts.mean(), expected.mean()),
            ("Variance of sessions a day", counts.var(ddof=min(1, len(counts) - 1)), variance),
            ("Mean energy, kWh", *(frame["energy_kwh"].mean() for frame in both)),
        ]
        if self.has_stays:
            ranks = [frame[["energy_kwh", "stay_minutes"]].dropna().rank().corr().iloc[0, 1] for frame in both]
            rows += [
                ("Mean stay, minutes", *(frame["stay_minutes"].mean() for frame in both)),
                ("Energy-stay rank correlation", *ranks),
                ("Cars present, fullest 4 hours", *map(_fullest, self.cars_present)),
            ]
        if self.curve:
            rows.append(("Mean top power, kW", *self.top_kw))
        return [row for row in rows if not np.isnan(row[1:]).any()]


def _fullest(cars: np.ndarray) -> float:
    return float(np.sort(cars)[-4:].mean())  # a log's single fullest hour is partly luck


def fit_log(request: FitRequest) -> Fit:
    specs = [request.model_copy(update={"file": file}) for file in (request.file, *request.more_files)]
    log, reading = read_logs(specs, request.station_zone)
    dates = log["local_arrival"].dt.normalize()
    inside = dates.between(pd.Timestamp(request.since or dates.min()), pd.Timestamp(request.until or dates.max()))
    if not inside.all():
        reading.facts.append(f"{inside.sum():,} of them are within `since` and `until`")
    return fit_sessions(log[inside], reading, request)


def fit_sessions(log: pd.DataFrame, reading: Reading, request: FitRequest) -> Fit:
    """`log` is from `read_sessions`, or a part of it. What the user should know is added to `reading`."""
    _check_enough(log, reading, "to fit")
    trend = find_trend(log) if request.trend else None
    days = trend.days if trend else days_of(pd.DatetimeIndex(log["local_arrival"]))
    _describe_days(days, reading)
    _describe_change(log, days, trend, reading, request)
    if trend:
        days = days.since(recent_start(log, trend))
        log = log[log["local_arrival"] >= days.dates[0]]
        reading.facts.append(f"the week's shape and the drivers are from {days.dates[0]:%Y-%m-%d} on")
    local = pd.DatetimeIndex(log["local_arrival"])
    log = log.assign(minute_of_week=local.day_of_week * 1440 + (local - local.normalize()) / pd.Timedelta(minutes=1))
    if request.leave == "timed" and not known(log["stay_minutes"]):
        raise InputError(f"{reading.file}: `leave: timed` needs departures, which most of its sessions lack")
    timed = request.leave == "timed" or (request.leave is None and known(log["stay_minutes"]) and not are_fast(log))
    took = log["charge_minutes" if known(log["charge_minutes"]) else "stay_minutes"]
    curve = None if timed else fit_curve(log, took)
    parts = []
    for start, end in pairwise([0, *sorted(set(request.split_at)), 24]):
        parts.append(log[(local.hour >= start) & (local.hour < end)])
        _check_enough(parts[-1], reading, f"from {start}:00 to {end}:00; choose another `split_at`")

    def drivers_of(part: pd.DataFrame) -> Block:
        return timed_drivers(part) if timed else waiting_drivers(part, curve)

    rates = np.array([weekly_rates(pd.DatetimeIndex(part["local_arrival"]), days).ravel() for part in parts])
    heads = _arrivals(rates, day_variation(days), request.site)
    blocks = [head | drivers_of(part) for head, part in zip(heads, parts, strict=True)]
    drawn = pd.concat(map(draw_drivers, blocks, _shares(blocks)), ignore_index=True)
    forecast = None
    if trend:
        heads = _arrivals(rates * trend.sessions_a_day.median * 7 / rates.sum(), trend.day_variation, request.site)
        ahead = zip(heads, _with_forecast_energy(parts, trend, reading), strict=True)
        forecast = Forecast(trend, [head | years_ahead(trend) | drivers_of(part) for head, part in ahead])
    fitted = Fit(blocks, reading, log, days, curve, drawn, forecast, too_short=request.trend and not trend)
    _describe_drivers(fitted, timed)
    return fitted


def _arrivals(rates: np.ndarray, variation: float, site: str | None) -> list[Block]:
    """The keys that say when drivers come, for each row of weekly rates."""
    head: Block = {"kind": "poisson"} | ({"site": site} if site else {}) | {"scale": 1}
    blocks = [head | {"per_hour": [rounded(rate, 3) for rate in week]} for week in rates]
    # Each block draws its own busy days, which partly cancel.
    own_variation = round(min(variation / float(np.linalg.norm(_shares(blocks))), 5), 3)
    return [block | {"day_variation": own_variation} for block in blocks]


def _shares(blocks: list[Block]) -> np.ndarray:
    totals = np.array([sum(block["per_hour"]) for block in blocks])
    return totals / totals.sum()


def _with_forecast_energy(parts: list[pd.DataFrame], trend: Trend, reading: Reading) -> list[pd.DataFrame]:
    wanted_kwh = trend.kwh_a_session.median
    factor = wanted_kwh / pd.concat(parts)["energy_kwh"].mean()
    parts = [with_mean_energy(part, factor * part["energy_kwh"].mean()) for part in parts]
    reached_kwh = pd.concat(parts)["energy_kwh"].mean()
    if abs(reached_kwh / wanted_kwh - 1) > _NOTABLE_ENERGY_MISS:
        reading.warnings.append(
            f"the forecast is {wanted_kwh:,.1f} kWh a session, but the block has {reached_kwh:,.1f}, since the log has "
            "too few such sessions to draw on"
        )
    return parts


def _check_enough(log: pd.DataFrame, reading: Reading, ending: str) -> None:
    if (count := int((log["energy_kwh"] > 0).sum())) < LEAST_SESSIONS:
        raise InputError(f"{reading.file}: {count} sessions with energy, but it takes {LEAST_SESSIONS} {ending}")


def _describe_days(days: Days, reading: Reading) -> None:
    if not days.has_data.all():
        runs = show_days(naive(days.dates), ~days.has_data)
        reading.warnings.append(
            f"{(~days.has_data).sum():,} of its {len(days.dates):,} days have no data, or the site was shut ({runs}); "
            f"the rates are from the other {len(days.counts):,}"
        )
    if quiet := int((days.counts == 0).sum()):
        reading.facts.append(f"{quiet:,} days with no session count as quiet days, since chance can explain them")
    if unseen := [name for name, seen in zip(WEEKDAYS, days.seen, strict=True) if not seen]:
        reading.warnings.append(f"it has no data for {', '.join(unseen)}, which take the mean of other days")
    if len(days.counts) < 28 or days.counts.sum() < 200:
        reading.warnings.append(f"{days.counts.sum():,} sessions on {len(days.counts):,} days give only a rough fit")


def _describe_change(log: pd.DataFrame, days: Days, trend: Trend | None, reading: Reading, request: FitRequest) -> None:
    if trend:
        reading.facts += trend_facts(log, trend)
        reading.warnings += trend_warnings(log, trend)
    elif request.trend:
        reading.warnings.append(TOO_SHORT)
    elif change := drift(days):
        reading.warnings.append(
            f"demand moves from {change[0]:,.1f} sessions a day in the first third to {change[1]:,.1f} in the last; "
            "the fit is their mean and counts the change as day-to-day variation; "
            "`trend` forecasts the next twelve months, and `since` leaves the past out"
        )


def _describe_drivers(fitted: Fit, timed: bool) -> None:
    reading = fitted.reading
    log = fitted.log
    has_power = "max_kw" in fitted.blocks[0]
    reading.facts.append(f"fitted as drivers who leave {'at a set time' if timed else 'when charged'} (`leave`)")
    if found := fitted.curve:
        reading.facts.append(
            f"the charge curve gives each session's time to within {found.error_minutes:.1f} min on average; "
            f"constant power, to within {found.constant_error_minutes:.1f}"
        )
        if (missed := 1 - fitted.top_kw[1] / fitted.top_kw[0]) > 0.1:
            reading.warnings.append(
                f"the curve is fitted to times, and gives sessions a top power {missed:.0%} under the log's; "
                "expect higher momentary peaks than are simulated"
            )
    elif not timed:
        reading.facts.append(
            "no charge curve: that takes top power, battery and state of charge that explain the times"
        )
    if not has_power:
        reading.facts.append("the log does not show the vehicles' power, so they take all that a charger gives")
    elif not known(log["max_kw"][log["energy_kwh"] > 0]):
        reading.facts.append("max_kw is each session's mean power, so true peaks are higher")
    if has_power:
        reading.facts.append("max_kw is what the logged chargers gave; on faster ones, vehicles might take more")
    if fitted.has_stays:
        logged_minutes, drawn_minutes = log["stay_minutes"].mean(), fitted.drawn["stay_minutes"].mean()
        if abs(drawn_minutes - logged_minutes) > 0.05 * logged_minutes:
            reading.warnings.append(
                f"the mean stay is {logged_minutes:,.1f} min in the log and {drawn_minutes:,.1f} in the fit; "
                "its powers, energies and stays disagree, or many of them are missing"
            )
    if fitted.has_stays and len(log) >= 200:
        logged, drawn = fitted.cars_present
        hour = int(np.abs(drawn - logged).argmax())
        if abs(drawn - logged)[hour] > logged.max() * (0.05 + 5 / np.sqrt(len(log))):
            advice = "; if stays depend on the hour of arrival, try `split_at: 11` `split_at: 16`"
            reading.warnings.append(
                f"at {hour}:00 the log has {logged[hour]:,.2f} cars present and the fit {drawn[hour]:,.2f}"
                + (advice if len(fitted.blocks) == 1 else "")
            )
