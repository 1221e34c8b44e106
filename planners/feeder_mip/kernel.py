"""The compiled loops of the pricing problem: one car's cheapest schedule, by dynamic programming.

First each stay gets a cost for every amount that the car could charge there. Then a shortest path through the car's
`Lattice` picks the amounts.

All the compiled code and its constants share this file, because numba notices a change only in the file of the function
that it cached. Helpers are `register_jitable`: they need no entry from Python, and so compile faster.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from planners.compiled import compiled
from planners.feeder_mip.case import Stays
from planners.feeder_mip.lattice import Lattice

_NEVER = 1e30  # the cost of what cannot be done; finite, so that the loops can be vectorised
IMPOSSIBLE = _NEVER / 2  # a cost above this includes a _NEVER
_FIT_TOLERANCE = 1e-8  # a tenth of what `Solution.fits` allows


class Resource(NamedTuple):
    """Capacities that the cars share, and their prices."""

    excess: np.ndarray  # use less capacity
    price: np.ndarray
    slope: np.ndarray  # how fast the price rises with the excess
    penalty: np.ndarray  # on top, for each unit that does not wholly fit


class LimitArrays(NamedTuple):
    """The limits on power. Those on cell = site * day_steps + step are `rows[starts[cell] : starts[cell + 1]]`."""

    step: np.ndarray
    weights: np.ndarray  # limit, site
    kw: np.ndarray
    starts: np.ndarray
    rows: np.ndarray


class StayCosts(NamedTuple):
    """Working arrays for one car. Steps count from the first in which it can charge in that stay."""

    most_units: np.ndarray  # stay
    cost: np.ndarray  # stay, units: the least that it costs to charge as many
    stretch: np.ndarray  # stay, units, (first step, end): when to be plugged in for that
    ranked_step: np.ndarray  # stay, rank: the step of each unit, cheapest first
    ranked_price: np.ndarray  # rank: their prices, for the stay in hand
    running_rent: np.ndarray  # for the stay in hand: the price of a charger for its first 0, 1, 2, ... steps


@compiled
def reschedule(
    cars: np.ndarray,
    stays: Stays,
    lattice: Lattice,
    kw_price: np.ndarray,
    chargers: Resource,
    power: Resource,
    limits: LimitArrays,
    kw: np.ndarray,
    held: np.ndarray,
    costs: StayCosts,
    alike_days: bool,
    paid: np.ndarray,
) -> None:
    """Replace each car's rows of `kw` and `held` with its cheapest schedule, and fill in what it `paid`."""
    day_steps = kw_price.shape[1]
    stay_count = held.shape[1]
    amounts = np.zeros(stay_count, np.int64)
    for turn in range(len(cars)):
        car = cars[turn]
        _add_use(-1.0, car, day_steps, stays, chargers, power, limits, kw, held)
        # No stay takes more than the battery's range, give or take the rounding at each end of it.
        battery_units = lattice.most[car, 0, 0] + 2 * lattice.step_units
        for stay in range(stay_count):
            place = stay % 2
            steps = stays.steps[car, place]
            costs.most_units[stay] = max(0, min(steps * lattice.step_units, battery_units))
            if alike_days and stay != place:
                for units in range(costs.most_units[stay] + 1):
                    costs.cost[stay, units] = costs.cost[place, units]
                continue
            first = stay // 2 * day_steps + stays.first[car, place]
            unit_prices = np.empty((steps, lattice.step_units))
            _price_units(stays.site[car, place], first, lattice.unit_kw, kw_price, power, limits, unit_prices)
            _rank_units(unit_prices, costs.ranked_step[stay], costs.ranked_price)
            _cost_amounts(car, stay, day_steps, unit_prices.size, stays, chargers, costs)
        paid[turn] = _shortest_path(costs.cost, costs.most_units, lattice.least[car], lattice.most[car], amounts)
        if paid[turn] >= IMPOSSIBLE:
            amounts = np.zeros(stay_count, np.int64)
        _write_schedule(car, amounts, day_steps, lattice.unit_kw, stays, costs, alike_days, kw, held)
        _add_use(1.0, car, day_steps, stays, chargers, power, limits, kw, held)


@register_jitable
def _add_use(
    sign: float,
    car: int,
    day_steps: int,
    stays: Stays,
    chargers: Resource,
    power: Resource,
    limits: LimitArrays,
    kw: np.ndarray,
    held: np.ndarray,
) -> None:
    """Add a car's schedule to what is used or, with a `sign` of -1, take it away."""
    cycle_steps = kw.shape[1]
    for stay in range(held.shape[1]):
        if held[car, stay, 0] == held[car, stay, 1]:
            continue  # it does not plug in
        place = stay % 2
        site = stays.site[car, place]
        for step in range(held[car, stay, 0], held[car, stay, 1]):
            chargers.excess[site, step % cycle_steps] += sign
        first = stay // 2 * day_steps + stays.first[car, place]
        for step in range(first, first + stays.steps[car, place]):
            cell = site * day_steps + step % day_steps
            for entry in range(limits.starts[cell], limits.starts[cell + 1]):
                row = limits.rows[entry]
                wrapped = step % cycle_steps
                power.excess[row, wrapped // day_steps] += sign * limits.weights[row, site] * kw[car, wrapped]


@register_jitable(forceinline=True)
def _cost_of_more(resource: Resource, row: int, column: int, taken: float, more: float) -> float:
    """What it costs to take `more` when the car has `taken` some already."""
    excess = resource.excess[row, column] + taken
    price = max(0.0, resource.price[row, column] + resource.slope[row, column] * (excess + more / 2))
    penalty = resource.penalty[row, column] if excess + more > _FIT_TOLERANCE else 0.0
    return more * (price + penalty)


@register_jitable
def _price_units(
    site: int, first: int, unit_kw: float, kw_price: np.ndarray, power: Resource, limits: LimitArrays, out: np.ndarray
) -> None:
    """Fill in the price of each unit in each step of a stay."""
    day_steps = kw_price.shape[1]
    days = power.excess.shape[1]
    for offset in range(out.shape[0]):
        day = (first + offset) // day_steps % days
        step = (first + offset) % day_steps
        cell = site * day_steps + step
        for unit in range(out.shape[1]):
            price = kw_price[site, step] * unit_kw
            for entry in range(limits.starts[cell], limits.starts[cell + 1]):
                row = limits.rows[entry]
                weighted_kw = limits.weights[row, site] * unit_kw
                price += _cost_of_more(power, row, day, unit * weighted_kw, weighted_kw)
            out[offset, unit] = price


@register_jitable
def _rank_units(unit_prices: np.ndarray, ranked_step: np.ndarray, ranked_price: np.ndarray) -> None:
    """List a stay's units by price. This merges the steps, in each of which prices do not fall from unit to unit."""
    steps, step_units = unit_prices.shape
    taken = np.zeros(steps, np.int64)
    for rank in range(steps * step_units):
        best_step = 0
        best_price = np.inf
        for step in range(steps):
            if taken[step] < step_units and unit_prices[step, taken[step]] < best_price:
                best_step = step
                best_price = unit_prices[step, taken[step]]
        ranked_step[rank] = best_step
        ranked_price[rank] = best_price
        taken[best_step] += 1


@register_jitable
def _cost_amounts(
    car: int, stay: int, day_steps: int, unit_count: int, stays: Stays, chargers: Resource, costs: StayCosts
) -> None:
    """Fill in a stay's `cost` and `stretch`, over every way of plugging in that constraint (1) allows."""
    place = stay % 2
    midnight = stay // 2 * day_steps
    site = stays.site[car, place]
    steps = stays.steps[car, place]
    ranked_step = costs.ranked_step[stay, :unit_count]
    stretch = costs.stretch[stay]
    cost = costs.cost[stay, : costs.most_units[stay] + 1]
    cost[:] = _NEVER
    cost[0] = 0.0
    rent = costs.running_rent
    if stays.unplugs[car, place]:
        _add_up_rent(chargers, site, midnight + stays.first[car, place], steps, rent)
        for length in range(1, steps + 1):  # of stretches that cost the same, the shortest stands
            for first in range(steps - length + 1):
                end = first + length
                _try_stretch(first, end, rent[end] - rent[first], ranked_step, costs.ranked_price, cost, stretch)
    else:
        held_steps = stays.held_steps[car, place]
        _add_up_rent(chargers, site, midnight + stays.held_first[car, place], held_steps, rent)
        _try_stretch(0, steps, rent[held_steps], ranked_step, costs.ranked_price, cost, stretch)


@register_jitable
def _add_up_rent(chargers: Resource, site: int, first: int, steps: int, rent: np.ndarray) -> None:
    """Fill in the price of a charger for none of these steps, for the first, for the first two, and so on."""
    cycle_steps = chargers.price.shape[1]
    rent[0] = 0.0
    for offset in range(steps):
        rent[offset + 1] = rent[offset] + _cost_of_more(chargers, site, (first + offset) % cycle_steps, 0.0, 1.0)


@register_jitable
def _try_stretch(
    first: int,
    end: int,
    rent: float,
    ranked_step: np.ndarray,
    ranked_price: np.ndarray,
    cost: np.ndarray,
    stretch: np.ndarray,
) -> None:
    """Lower `cost`, which has an entry for each amount, wherever plugging in from `first` to `end` is cheaper."""
    units = 0
    total = rent
    for rank in range(len(ranked_step)):
        if first <= ranked_step[rank] < end:
            units += 1
            if units == len(cost):
                return
            total += ranked_price[rank]
            if total < cost[units]:
                cost[units] = total
                stretch[units, 0] = first
                stretch[units, 1] = end


@register_jitable
def _shortest_path(
    cost: np.ndarray, most_units: np.ndarray, least: np.ndarray, most: np.ndarray, amounts: np.ndarray
) -> float:
    """Fill in the units to charge at each stay, and return their cost. `least` and `most` are one car's bounds."""
    anchors, stay_count = least.shape
    # By stays done since the anchor: the least cost of each number of units so far, which runs from `low` to `high`
    value = np.empty((stay_count + 1, max(most[0, -1], least[0, -1]) + 1))
    low = np.zeros(stay_count + 1, np.int64)
    high = np.zeros(stay_count + 1, np.int64)
    value[0, 0] = 0.0
    best = _NEVER
    for anchor in range(anchors):
        if not _find_reachable(anchor, most_units, least, most, low, high):
            continue
        for done in range(stay_count):
            stay = (anchor + done) % stay_count
            value[done + 1, low[done + 1] : high[done + 1] + 1] = _NEVER
            for units in range(most_units[stay] + 1):
                first = max(low[done], low[done + 1] - units)
                end = min(high[done], high[done + 1] - units) + 1
                if first < end:
                    _relax(value[done, first:end], value[done + 1, first + units : end + units], cost[stay, units])
        if value[stay_count, high[stay_count]] < best:
            best = float(value[stay_count, high[stay_count]])
            _trace_back(anchor, cost, most_units, value, low, high, amounts)
    return best


@register_jitable
def _find_reachable(
    anchor: int, most_units: np.ndarray, least: np.ndarray, most: np.ndarray, low: np.ndarray, high: np.ndarray
) -> bool:
    """Fill in the range of units so far that can be reached, and that can still reach the total. False if none can."""
    stay_count = len(most_units)
    total = least[anchor, -1]
    units_ahead = 0
    for stay in range(stay_count):
        units_ahead += most_units[stay]
    for done in range(stay_count):
        stay = (anchor + done) % stay_count
        units_ahead -= most_units[stay]
        low[done + 1] = max(least[anchor, done], low[done], total - units_ahead)
        high[done + 1] = min(most[anchor, done], high[done] + most_units[stay])
        if low[done + 1] > high[done + 1]:
            return False
    return True


@register_jitable(fastmath=True)
def _relax(before: np.ndarray, after: np.ndarray, cost: float) -> None:
    """The hottest loop. It stands alone so that `fastmath` can vectorise it and touch nothing else."""
    for n in range(len(before)):
        after[n] = min(after[n], before[n] + cost)


@register_jitable
def _trace_back(
    anchor: int,
    cost: np.ndarray,
    most_units: np.ndarray,
    value: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    amounts: np.ndarray,
) -> None:
    """Fill in the amounts along the cheapest path, from its end."""
    stay_count = len(amounts)
    charged = high[stay_count]
    for done in range(stay_count - 1, -1, -1):
        stay = (anchor + done) % stay_count
        cheapest = np.inf
        for units in range(max(0, charged - high[done]), min(most_units[stay], charged - low[done]) + 1):
            total = value[done, charged - units] + cost[stay, units]
            if total < cheapest:
                cheapest = total
                amounts[stay] = units
        charged -= amounts[stay]


@register_jitable
def _write_schedule(
    car: int,
    amounts: np.ndarray,
    day_steps: int,
    unit_kw: float,
    stays: Stays,
    costs: StayCosts,
    alike_days: bool,
    kw: np.ndarray,
    held: np.ndarray,
) -> None:
    """In each stay, plug in for the best stretch for its amount, and take the cheapest units in that stretch."""
    cycle_steps = kw.shape[1]
    kw[car] = 0.0
    for stay in range(len(amounts)):
        place = stay % 2
        midnight = stay // 2 * day_steps
        arrival = midnight + stays.first[car, place]
        costed_stay = place if alike_days else stay
        units = amounts[stay]
        first = costs.stretch[costed_stay, units, 0]
        end = costs.stretch[costed_stay, units, 1]
        if units and not stays.unplugs[car, place]:
            held[car, stay, 0] = midnight + stays.held_first[car, place]
            held[car, stay, 1] = held[car, stay, 0] + stays.held_steps[car, place]
        else:
            held[car, stay, 0] = arrival + first
            held[car, stay, 1] = arrival + end
        for step in costs.ranked_step[costed_stay]:
            if not units:
                break
            if first <= step < end:
                kw[car, (arrival + step) % cycle_steps] += unit_kw
                units -= 1
