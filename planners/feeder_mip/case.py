"""The optimisation problem as arrays, and a solution of it.

One design day is repeated over a cycle of `days`. Stay 2d is at work on day d, and stay 2d + 1 is the night after it;
the last night runs on into the morning of day 0. Power and energy are what reaches the cars.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

WORK, HOME = 0, 1
TOLERANCE = 1e-7  # kW or kWh


class Stays(NamedTuple):
    """One row for each car, with columns for WORK and HOME. Steps count from the midnight before the arrival."""

    site: np.ndarray
    first: np.ndarray  # the whole steps in which it is parked, and so can charge
    steps: np.ndarray
    held_first: np.ndarray  # every step that the stay may touch: an owner who does not unplug holds a charger in all
    held_steps: np.ndarray
    unplugs: np.ndarray  # whether the owner holds the charger for only one stretch of the stay


@dataclass(frozen=True)
class Site:
    name: str
    existing: int  # these cost nothing
    least: int  # if it gets any new one
    most: int
    price: float
    opening_cost: float

    def built(self, used: int) -> int:
        return self.existing if used <= self.existing else max(used, self.least)

    def cost(self, used: int) -> float:
        new = self.built(used) - self.existing
        return new * self.price + (self.opening_cost if new else 0.0)


@dataclass(frozen=True)
class Limit:
    """In this step of every day, `weights` times the sites' power is at most `kw`. The largest weight is 1."""

    step: int
    weights: np.ndarray
    kw: float
    cause: str


@dataclass(frozen=True)
class Case:
    days: int
    day_steps: int
    kw: float  # of one car that charges
    modulated: bool
    stays: Stays
    trip_kwh: np.ndarray  # for each car, each way
    range_kwh: np.ndarray  # for each car, from its reserve to its highest state of charge
    sites: tuple[Site, ...]
    kw_price: np.ndarray  # site, step of the day: what the objective charges for one kW
    limits: tuple[Limit, ...] = ()

    @property
    def cars(self) -> int:
        return len(self.trip_kwh)

    @property
    def steps(self) -> int:
        return self.days * self.day_steps

    @property
    def step_hours(self) -> float:
        return 24 / self.day_steps

    def window(self, car: int, stay: int) -> range:
        """The steps in which the car can charge. Those of the last night pass the end of the cycle."""
        first = stay // 2 * self.day_steps + int(self.stays.first[car, stay % 2])
        return range(first, first + int(self.stays.steps[car, stay % 2]))

    def held_window(self, car: int, stay: int) -> range:
        first = stay // 2 * self.day_steps + int(self.stays.held_first[car, stay % 2])
        return range(first, first + int(self.stays.held_steps[car, stay % 2]))

    def site_at(self) -> np.ndarray:
        """Car, step of the day: the site where it can charge, or -1."""
        site = np.full((self.cars, self.day_steps), -1)
        for place in (WORK, HOME):
            since = (np.arange(self.day_steps) - self.stays.first[:, [place]]) % self.day_steps
            site = np.where(since < self.stays.steps[:, [place]], self.stays.site[:, [place]], site)
        return site

    def load_kw(self, car_kw: np.ndarray) -> np.ndarray:
        """Site, step: the sum over cars. `car_kw` covers one day or several."""
        steps = car_kw.shape[1]
        site = np.tile(self.site_at(), steps // self.day_steps)
        cell = site * steps + np.arange(steps)
        return np.bincount(cell[site >= 0], car_kw[site >= 0], len(self.sites) * steps).reshape(-1, steps)


@dataclass(frozen=True)
class Solution:
    kw: np.ndarray  # car, step of the cycle
    held: np.ndarray  # car, stay, (first step, end): when it holds a charger; equal if it does not plug in

    def occupancy(self, case: Case) -> np.ndarray:
        """Site, step of the cycle: chargers in use."""
        changes = np.zeros((len(case.sites), 2 * case.steps + case.day_steps), dtype=int)
        site = np.tile(case.stays.site, case.days)
        np.add.at(changes, (site, self.held[..., 0]), 1)
        np.add.at(changes, (site, self.held[..., 1]), -1)
        in_use = changes.cumsum(axis=1)
        return in_use[:, : case.steps] + in_use[:, case.steps : 2 * case.steps]

    def chargers(self, case: Case) -> list[int]:
        return [site.built(int(n)) for site, n in zip(case.sites, self.occupancy(case).max(axis=1), strict=True)]

    def investment(self, case: Case) -> float:
        return sum(site.cost(count) for site, count in zip(case.sites, self.chargers(case), strict=True))

    def priced(self, case: Case, kw_price: np.ndarray) -> float:
        return float((case.load_kw(self.kw) * np.tile(kw_price, case.days)).sum())

    def objective(self, case: Case) -> float:
        return self.investment(case) + self.priced(case, case.kw_price)

    def fits(self, case: Case) -> bool:
        """Whether it respects what the cars share: room for chargers, and the limits on power."""
        load_kw = case.load_kw(self.kw).reshape(len(case.sites), case.days, case.day_steps)
        has_room = all(count <= site.most for site, count in zip(case.sites, self.chargers(case), strict=True))
        return has_room and all(
            (limit.weights @ load_kw[:, :, limit.step]).max() <= limit.kw + TOLERANCE for limit in case.limits
        )


def stored_kwh(case: Case, kw: np.ndarray) -> np.ndarray:
    """Car, event: the energy gained since the first midnight, after each trip and each stay in turn.

    Even columns are departures and odd ones arrivals, from the first morning on. The last is the closing midnight.
    """
    days = np.arange(case.days)[:, None] * case.day_steps
    arrivals = (days + case.stays.first[:, None, :]).reshape(case.cars, -1).clip(max=case.steps)
    charged = np.pad(kw.cumsum(axis=1), ((0, 0), (1, 0))) * case.step_hours
    before_trip = np.take_along_axis(charged, arrivals, axis=1) - np.arange(2 * case.days) * case.trip_kwh[:, None]
    around_trips = np.stack([before_trip, before_trip - case.trip_kwh[:, None]], axis=2).reshape(case.cars, -1)
    return np.column_stack([around_trips, charged[:, -1] - 2 * case.days * case.trip_kwh])


def within_range(case: Case, kw: np.ndarray) -> np.ndarray:
    """For each car, whether some starting charge keeps it within its bounds."""
    stored = stored_kwh(case, kw)
    return stored.max(axis=1).clip(min=0) - stored.min(axis=1).clip(max=0) <= case.range_kwh + TOLERANCE
