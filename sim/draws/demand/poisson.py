"""Random arrivals, at a rate for each hour of the week."""

from dataclasses import dataclass

import numpy as np

from sim.draws.arrivals import Route, Source
from sim.draws.demand.contradictions import room_kwh
from sim.draws.demand.visitors import Origin, VisitorDemand, draw_drivers
from sim.draws.streams import Streams, gamma_factors
from sim.study.calendar import Timeline
from sim.study.demand import Poisson, RandomDrivers
from sim.study.growth import month_factors


class PoissonDemand(VisitorDemand[Poisson]):
    def make_sources(self) -> list[Source]:
        block = self.block
        setting = self.setting
        route = Route("", (setting.study.site_of(block),))
        per_hour = setting.week(block.per_hour) * block.scale
        return [PoissonSource(block, Origin(setting.number, route.path, setting.first_kind), route, per_hour)]


@dataclass(frozen=True)
class PoissonSource(Source):
    block: RandomDrivers
    origin: Origin
    route: Route
    per_hour: np.ndarray

    def expected_arrivals(self, timeline: Timeline) -> float:
        return float(self._step_rates(timeline).sum() * timeline.step_hours)

    def season_factors(self, timeline: Timeline) -> np.ndarray | None:
        seasons = self.block.seasons
        return month_factors(seasons)[timeline.month_of_year] if seasons else None

    def _step_rates(self, timeline: Timeline) -> np.ndarray:
        """Arrivals an hour, in each step."""
        per_hour: np.ndarray = self.per_hour[timeline.hour_of_week]
        factors = self.season_factors(timeline)
        return per_hour if factors is None else per_hour * factors

    def draw(self, behaviours: list[str], timeline: Timeline, streams: Streams) -> dict[str, np.ndarray]:
        busy_days = streams.of("days", self.origin.block_number)  # the same days are busy on all of a block's routes
        day_factors = gamma_factors(busy_days, self.block.day_variation, timeline.calendar.days)
        per_step = self._step_rates(timeline) * day_factors[timeline.day] * timeline.step_hours
        minutes = _arrival_minutes(per_step, timeline.step_minutes, self.origin.stream(streams, "times"))
        drivers = draw_drivers(self.block, self.origin, {"minute": minutes}, behaviours, streams)

        drivers["energy_kwh"] = np.fmin(drivers["energy_kwh"], room_kwh(drivers))  # if one is unknown, the other holds
        if self.block.planned_kw:
            charge_minutes = 60 * drivers["energy_kwh"] / np.minimum(drivers["max_kw"], self.block.planned_kw)
            has_no_stay = np.isinf(drivers["stay_minutes"])
            drivers["stay_minutes"][has_no_stay] = (charge_minutes + drivers["linger_minutes"])[has_no_stay]
        return drivers


def _arrival_minutes(per_step: np.ndarray, step_minutes: int, rng: np.random.Generator) -> np.ndarray:
    """A Poisson process of rate 1, mapped through the cumulative rate, so that a nearby rate gives nearby arrivals."""
    cumulative = np.concatenate([[0.0], np.cumsum(per_step)])
    points = np.cumsum(rng.standard_exponential(_surely_enough(cumulative[-1])))
    points = points[points < cumulative[-1]]
    step = np.searchsorted(cumulative, points, side="right") - 1
    share_of_step = (points - cumulative[step]) / per_step[step]
    return (step + share_of_step) * step_minutes


def _surely_enough(mean: float) -> int:
    """More than a Poisson count will ever reach: ten standard deviations above its mean, and 40 for small means."""
    return int(mean + 10 * np.sqrt(mean) + 40)
