"""The data of the model, as arrays.

One design day is repeated over a cycle of `days`. Stay 2d is at work on day d, and stay 2d + 1 is the night after it;
the last night runs on into the morning of day 0. Power and energy are what reaches the cars.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

WORK, HOME = 0, 1  # the two places, in the order of a day's stays
DRIVING = -1  # in place of a site
DAY_MINUTES = 1440
ROUNDING = 1e-9  # keeps floating-point error from tipping a floor, a ceiling or a comparison


class Stays(NamedTuple):
    """One row for each car, with columns for WORK and HOME. Steps count from the midnight before the arrival."""

    site: np.ndarray
    first: np.ndarray  # with `steps`: the whole steps in which it is parked, and so can charge
    steps: np.ndarray
    held_first: np.ndarray  # with `held_steps`: every step that the stay may touch, and so may block a charger
    held_steps: np.ndarray
    unplugs: np.ndarray  # whether the owner holds the charger for only one stretch of the stay


@dataclass(frozen=True)
class Site:
    """The numbers of chargers that a site may have, and what they cost."""

    name: str
    existing: int  # these cost nothing
    least: int  # in all, if it gets any new one
    most: int
    price: float  # of each new one
    opening_cost: float  # paid once, if it gets any new one

    @property
    def most_new(self) -> int:
        return self.most - self.existing

    def built(self, used: int) -> int:
        """The chargers that must stand if this many are in use at once."""
        return self.existing if used <= self.existing else max(used, self.least)

    def cost(self, used: int) -> float:
        new = self.built(used) - self.existing
        return new * self.price + (self.opening_cost if new else 0.0)


@dataclass(frozen=True)
class Limit:
    """In this step of every day, `weights` times the sites' power is at most `kw`."""

    step: int
    weights: np.ndarray
    kw: float
    cause: str  # for messages


@dataclass(frozen=True)
class Case:
    """One instance of the model."""

    days: int
    day_steps: int
    kw: float  # of one car at full power
    modulated: bool
    stays: Stays
    trip_kwh: np.ndarray  # for each car, each way
    range_kwh: np.ndarray  # for each car, from its reserve to its highest state of charge
    sites: tuple[Site, ...]
    kw_price: np.ndarray  # site, step of the day: what the objective charges for one kW
    limits: tuple[Limit, ...] = ()  # each scaled so that its largest weight is 1

    @property
    def cars(self) -> int:
        return len(self.trip_kwh)

    @property
    def steps(self) -> int:
        return self.days * self.day_steps

    @property
    def car_steps(self) -> int:
        """The size of the problem."""
        return self.cars * self.steps

    @property
    def stay_count(self) -> int:
        """Stays of one car in a cycle. It makes as many trips."""
        return 2 * self.days

    @property
    def step_hours(self) -> float:
        return 24 / self.day_steps

    @property
    def step_kwh(self) -> float:
        """What a car charges in one step at full power."""
        return self.kw * self.step_hours

    @property
    def cycle_kwh(self) -> np.ndarray:
        """What each car's trips take in one cycle."""
        return self.stay_count * self.trip_kwh

    @property
    def top_charger_price(self) -> float:
        return max(site.price for site in self.sites)

    def site_of(self, car: int, stay: int) -> int:
        return int(self.stays.site[car, stay % 2])

    def window(self, car: int, stay: int) -> range:
        """The steps in which the car can charge. Those of the last night pass the end of the cycle."""
        day, place = divmod(stay, 2)
        first = day * self.day_steps + int(self.stays.first[car, place])
        return range(first, first + int(self.stays.steps[car, place]))

    def held_window(self, car: int, stay: int) -> range:
        """The steps in which the car blocks a charger, if its owner plugs in and does not unplug."""
        day, place = divmod(stay, 2)
        first = day * self.day_steps + int(self.stays.held_first[car, place])
        return range(first, first + int(self.stays.held_steps[car, place]))

    def site_by_step(self) -> np.ndarray:
        """Car, step of the day: the site where it can charge, or DRIVING."""
        site = np.full((self.cars, self.day_steps), DRIVING)
        for place in (WORK, HOME):
            steps_since_arrival = (np.arange(self.day_steps) - self.stays.first[:, [place]]) % self.day_steps
            is_parked = steps_since_arrival < self.stays.steps[:, [place]]
            site = np.where(is_parked, self.stays.site[:, [place]], site)
        return site

    def load_kw(self, car_kw: np.ndarray) -> np.ndarray:
        """Site, step: the sum over cars. `car_kw` covers one day or several."""
        steps = car_kw.shape[1]
        site = np.tile(self.site_by_step(), steps // self.day_steps)
        is_parked = site != DRIVING
        cell = site * steps + np.arange(steps)
        total_kw = np.bincount(cell[is_parked], weights=car_kw[is_parked], minlength=len(self.sites) * steps)
        return total_kw.reshape(-1, steps)
