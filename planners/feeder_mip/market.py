"""Prices on what the cars share, and each car's best answer to them.

Chargers and power limits are all that tie the cars together. With a price on each, every car can be solved alone.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from planners.feeder_mip.case import TOLERANCE, Case, Solution, Stays
from planners.feeder_mip.lattice import Lattice
from planners.feeder_mip.paths import NEVER, best_amounts, cheapest_first, offer_stretch


class Prices(NamedTuple):
    """For one day, and the same on every day."""

    chargers: np.ndarray  # site, step of the day
    limits: np.ndarray

    def toward(self, other: "Prices", share: float) -> "Prices":
        return Prices(*(ours + share * (theirs - ours) for ours, theirs in zip(self, other, strict=True)))


class Shared(NamedTuple):
    """Capacities and their prices. Chargers are by site and step of the cycle, power by limit and day."""

    excess: np.ndarray  # use less capacity
    price: np.ndarray
    slope: np.ndarray  # how fast the price rises with the excess
    fine: np.ndarray  # on top, for each unit that does not wholly fit

    @classmethod
    def at(cls, price: np.ndarray) -> "Shared":
        zeros = np.zeros(price.shape)
        return cls(zeros, zeros + price, zeros.copy(), zeros.copy())


class Rows(NamedTuple):
    """The limits on power, as arrays."""

    step: np.ndarray
    weights: np.ndarray  # limit, site
    kw: np.ndarray
    starts: np.ndarray  # for each site and step of the day, where its entries of `touched` begin
    touched: np.ndarray

    @classmethod
    def of(cls, case: Case) -> "Rows":
        step = np.array([limit.step for limit in case.limits], dtype=np.int64)
        weights = np.array([limit.weights for limit in case.limits], dtype=float).reshape(-1, len(case.sites))
        row, site = np.nonzero(weights)
        cell = site * case.day_steps + step[row]
        order = np.argsort(cell, kind="stable")
        starts = np.searchsorted(cell[order], np.arange(len(case.sites) * case.day_steps + 1))
        return cls(step, weights, np.array([limit.kw for limit in case.limits], dtype=float), starts, row[order])


class Market:
    """Every car's present schedule, and the use that they make of chargers and power."""

    def __init__(self, case: Case, prices: Prices) -> None:
        self.case, self.rows = case, Rows.of(case)
        self.chargers = Shared.at(np.tile(prices.chargers, case.days))
        self.power = Shared.at(np.repeat(prices.limits[:, None], case.days, axis=1))
        self.power.excess[:] = -self.rows.kw[:, None]
        self.kw = np.zeros((case.cars, case.steps))
        self.held = np.zeros((case.cars, 2 * case.days, 2), dtype=np.int64)

    def answer(self, lattice: Lattice, cars: np.ndarray | None = None, alike_days: bool = False) -> np.ndarray:
        """Let the cars choose anew, one after the other. Returns what each pays: inf if it has no schedule at all."""
        case = self.case
        cars = np.arange(case.cars) if cars is None else cars
        shared = case.kw_price, self.chargers, self.power, self.rows
        paid = _answer(cars, case.stays, lattice, *shared, self.kw, self.held, alike_days)
        return np.where(paid < NEVER / 2, paid, np.inf)

    def adopt(self, solution: Solution) -> None:
        """Start from these schedules, with just the chargers that they need."""
        case = self.case
        self.kw[:], self.held[:] = solution.kw, solution.held
        self.chargers.excess[:] = solution.occupancy(case) - np.array(solution.chargers(case))[:, None]
        load_kw = case.load_kw(solution.kw).reshape(-1, case.days, case.day_steps)[:, :, self.rows.step]
        self.power.excess[:] = np.einsum("rs,sdr->rd", self.rows.weights, load_kw) - self.rows.kw[:, None]

    def solution(self) -> Solution:
        return Solution(self.kw.copy(), self.held.copy())


@njit(cache=True, inline="always")
def _price(shared: Shared, row: int, column: int, used: float, more: float) -> float:
    """What it costs to take `more` when the car has taken `used` already."""
    excess = shared.excess[row, column] + used
    price = max(0.0, shared.price[row, column] + shared.slope[row, column] * (excess + more / 2))
    return more * (price + (shared.fine[row, column] if excess + more > TOLERANCE / 10 else 0.0))


@njit(cache=True)
def _book(
    car: int, sign: float, stays: Stays, chargers: Shared, power: Shared, rows: Rows, kw: np.ndarray, held: np.ndarray
) -> None:
    """Add a car's schedule to what is used, or take it away."""
    steps = kw.shape[1]
    day_steps = steps // (held.shape[1] // 2)
    for stay in range(held.shape[1]):
        site, first = stays.site[car, stay % 2], stay // 2 * day_steps + stays.first[car, stay % 2]
        for step in range(held[car, stay, 0], held[car, stay, 1]):
            chargers.excess[site, step % steps] += sign
        for step in range(first, first + stays.steps[car, stay % 2]):
            cell = site * day_steps + step % day_steps
            for entry in range(rows.starts[cell], rows.starts[cell + 1]):
                row = rows.touched[entry]
                power.excess[row, step % steps // day_steps] += sign * rows.weights[row, site] * kw[car, step % steps]


@njit(cache=True)
def _unit_prices(
    site: int, first: int, unit_kw: float, kw_price: np.ndarray, power: Shared, rows: Rows, prices: np.ndarray
) -> None:
    """Fill in the price of each unit in each step of a stay."""
    day_steps, days = kw_price.shape[1], power.excess.shape[1]
    for n in range(prices.shape[0]):
        day, step = (first + n) // day_steps % days, (first + n) % day_steps
        for unit in range(prices.shape[1]):
            price = kw_price[site, step] * unit_kw
            for entry in range(rows.starts[site * day_steps + step], rows.starts[site * day_steps + step + 1]):
                more = rows.weights[rows.touched[entry], site] * unit_kw
                price += _price(power, rows.touched[entry], day, unit * more, more)
            prices[n, unit] = price


@njit(cache=True)
def _holding(chargers: Shared, site: int, first: int, steps: int) -> np.ndarray:
    """The price of a charger for none of these steps, for the first, for the first two, and so on."""
    price = np.zeros(steps + 1)
    for n in range(steps):
        price[n + 1] = price[n] + _price(chargers, site, (first + n) % chargers.price.shape[1], 0.0, 1.0)
    return price


@njit(cache=True)
def _answer(
    cars: np.ndarray,
    stays: Stays,
    lattice: Lattice,
    kw_price: np.ndarray,
    chargers: Shared,
    power: Shared,
    rows: Rows,
    kw: np.ndarray,
    held: np.ndarray,
    alike_days: bool,
) -> np.ndarray:
    day_steps, steps, count = kw_price.shape[1], kw.shape[1], held.shape[1]
    size = day_steps * lattice.per_step + 1
    paid, room, amounts = np.zeros(len(cars)), np.zeros(count, np.int64), np.zeros(count, np.int64)
    cost, stretch = np.empty((count, size)), np.zeros((count, size, 2), np.int64)
    step_of, price_of = np.zeros((count, size), np.int64), np.empty(size)
    for n in range(len(cars)):
        car = cars[n]
        _book(car, -1.0, stays, chargers, power, rows, kw, held)
        for stay in range(count):
            place, midnight = stay % 2, stay // 2 * day_steps
            site, first, length = stays.site[car, place], midnight + stays.first[car, place], stays.steps[car, place]
            room[stay] = max(0, min(length * lattice.per_step, lattice.most[car, 0, 0] + 2 * lattice.per_step))
            if alike_days and stay > 1:
                for units in range(room[stay] + 1):
                    cost[stay, units] = cost[place, units]
                continue
            prices = np.empty((length, lattice.per_step))
            _unit_prices(site, first, lattice.unit_kw, kw_price, power, rows, prices)
            ranked, offers = step_of[stay, : prices.size], cost[stay, : room[stay] + 1]
            cheapest_first(prices, length, ranked, price_of)
            offers[:] = NEVER
            offers[0] = 0.0
            if stays.unplugs[car, place]:
                holding = _holding(chargers, site, first, length)
                for span in range(1, length + 1):  # of equal offers, the shortest stands
                    for start in range(length - span + 1):
                        price = holding[start + span] - holding[start]
                        offer_stretch(start, start + span, price, ranked, price_of, offers, stretch[stay])
            else:
                holding = _holding(
                    chargers, site, midnight + stays.held_first[car, place], stays.held_steps[car, place]
                )
                offer_stretch(0, length, holding[-1], ranked, price_of, offers, stretch[stay])
        paid[n] = best_amounts(cost, room, lattice.least[car], lattice.most[car], amounts)
        kw[car] = 0.0
        for stay in range(count):
            place, midnight = stay % 2, stay // 2 * day_steps
            first, priced = midnight + stays.first[car, place], place if alike_days else stay
            units = amounts[stay] if paid[n] < NEVER / 2 else 0
            start, end = stretch[priced, units, 0], stretch[priced, units, 1]
            held[car, stay, 0], held[car, stay, 1] = first + start, first + end
            if units and not stays.unplugs[car, place]:
                held[car, stay, 0] = midnight + stays.held_first[car, place]
                held[car, stay, 1] = held[car, stay, 0] + stays.held_steps[car, place]
            for step in step_of[priced]:
                if units and start <= step < end:
                    kw[car, (first + step) % steps] += lattice.unit_kw
                    units -= 1
        _book(car, 1.0, stays, chargers, power, rows, kw, held)
    return paid
