"""The simulated period. Time is UTC inside; profiles and tariffs follow the local clock."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, model_validator

from sim.study.base import Count, Model, wrong
from sim.study.errors import suggest
from sim.study.limits import MAX_DAYS


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise wrong(f"unknown time zone {name!r}{_zone_advice(name)}") from None
    return name


def _zone_advice(name: str) -> str:
    zones = available_timezones()
    city = name.rpartition("/")[2].strip().replace(" ", "_").lower()
    of_that_city = sorted(zone for zone in zones if zone.rpartition("/")[2].lower() == city)
    if of_that_city:
        return f"; did you mean '{of_that_city[0]}'?"
    nearest = suggest(name, zones)
    return nearest if "did you mean" in nearest else "; write a place as in Europe/Berlin or America/New_York, or UTC"


Zone = Annotated[str, AfterValidator(_known_zone)]


class Calendar(Model):
    """The period that one replication simulates."""

    start: dt.date = Field(ge=dt.date(1900, 1, 1), le=dt.date(2200, 1, 1))
    """First day; the run starts at its local midnight."""
    days: Count = Field(default=365, ge=1, le=MAX_DAYS)
    """Length in local days."""
    timezone: Zone = "UTC"
    """IANA zone of the local clock."""
    step_minutes: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60] = 15
    """Step of the energy log, of prices and weather, and of the meter behind demand charges."""
    warmup_days: Count = 0
    """First days that are simulated and logged but left out of the metrics."""

    @model_validator(mode="after")
    def _some_days_are_counted(self) -> Self:
        if self.warmup_days >= self.days:
            raise wrong(f"a warm-up of {self.warmup_days} days leaves none of the {self.days} to count", "warmup_days")
        return self


@dataclass(frozen=True)
class Timeline:
    """A calendar laid out in steps. Simulated time is minutes since `start`."""

    calendar: Calendar

    def midnight(self, day: int) -> pd.Timestamp:
        """The UTC instant at which local day number `day` begins."""
        date = self.calendar.start + dt.timedelta(days=day)
        return pd.Timestamp(self._local_midnight(date).astimezone(dt.UTC))

    def minutes_at(self, day: int, clock_minutes: float = 0) -> float:
        """Simulated minutes when the local clock shows `clock_minutes` on day number `day`."""
        start = self._local_midnight(self.calendar.start)
        # Python adds on the local clock; the timestamps then count the time that really passed.
        then = start + dt.timedelta(days=day, minutes=clock_minutes)
        return (then.timestamp() - start.timestamp()) / 60

    def _local_midnight(self, date: dt.date) -> dt.datetime:
        return dt.datetime.combine(date, dt.time(), ZoneInfo(self.calendar.timezone))

    @cached_property
    def start(self) -> pd.Timestamp:
        """The UTC instant of simulated minute 0."""
        return self.midnight(0)

    @property
    def step_minutes(self) -> int:
        return self.calendar.step_minutes

    @property
    def step_hours(self) -> float:
        return self.calendar.step_minutes / 60

    @cached_property
    def steps(self) -> int:
        """Number of steps. Where a change of the clocks leaves part of one, it counts as whole."""
        return int(np.ceil(self.minutes_at(self.calendar.days) / self.step_minutes))

    @property
    def end_minutes(self) -> float:
        """Simulated minutes at the end of the last step."""
        return float(self.steps * self.step_minutes)

    @cached_property
    def first_counted_step(self) -> int:
        """The step in which the warm-up ends."""
        return int(self.minutes_at(self.calendar.warmup_days) // self.step_minutes)

    @cached_property
    def utc(self) -> pd.DatetimeIndex:
        """Start of each step."""
        return pd.date_range(self.start, periods=self.steps, freq=f"{self.step_minutes}min", unit="us")

    @cached_property
    def local(self) -> pd.DatetimeIndex:
        """What the local clock shows at the start of each step, with no zone attached."""
        return self.utc.tz_convert(self.calendar.timezone).tz_localize(None)

    @cached_property
    def minute_of_day(self) -> np.ndarray:
        """Minutes from midnight on the local clock, at the start of each step."""
        return np.asarray(self.local.hour * 60 + self.local.minute)

    @cached_property
    def hour_of_week(self) -> np.ndarray:
        """Local hour of the week of each step. 0 is Monday 00:00 to 01:00."""
        return np.asarray(self.local.day_of_week * 24 + self.local.hour)

    @cached_property
    def day(self) -> np.ndarray:
        """Local day number of each step, from 0."""
        days = np.asarray((self.local.normalize() - pd.Timestamp(self.calendar.start)).days)
        return np.minimum(days, self.calendar.days - 1)

    @cached_property
    def month(self) -> np.ndarray:
        """Billing month of each step, from 0. January of the next year is a new month."""
        months = np.asarray(self.local.year * 12 + self.local.month)
        return months - months[0]

    @cached_property
    def month_of_year(self) -> np.ndarray:
        """Local month of each step. January is 0."""
        return np.asarray(self.local.month - 1)

    @property
    def years(self) -> float:
        """The counted period in years. A leap year is one year."""
        days = self.calendar.days - self.calendar.warmup_days
        return 1.0 if days == 366 else days / 365
