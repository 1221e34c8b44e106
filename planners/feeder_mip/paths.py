"""One car's cheapest schedule at given prices, by dynamic programming. Compiled, since it runs millions of times."""

import numpy as np
from numba import njit

NEVER = 1e30  # the cost of what cannot be done; finite, so that the loops can be vectorised


@njit(cache=True)
def cheapest_first(unit_price: np.ndarray, steps: int, step_of: np.ndarray, price_of: np.ndarray) -> None:
    """List a stay's units by price. Each row of `unit_price` is a step, and does not fall from unit to unit."""
    per_step = unit_price.shape[1]
    taken = np.zeros(steps, np.int64)
    for rank in range(steps * per_step):
        best, price = 0, np.inf
        for step in range(steps):
            if taken[step] < per_step and unit_price[step, taken[step]] < price:
                best, price = step, unit_price[step, taken[step]]
        step_of[rank], price_of[rank] = best, price
        taken[best] += 1


@njit(cache=True)
def offer_stretch(
    first: int,
    end: int,
    holding: float,
    step_of: np.ndarray,
    price_of: np.ndarray,
    cost: np.ndarray,
    stretch: np.ndarray,
) -> None:
    """Lower `cost`, which has an entry for each amount, wherever plugging in from `first` to `end` is cheaper."""
    units, total = 0, holding
    for rank in range(len(step_of)):
        if first <= step_of[rank] < end:
            units += 1
            if units == len(cost):
                return
            total += price_of[rank]
            if total < cost[units]:
                cost[units], stretch[units, 0], stretch[units, 1] = total, first, end


@njit(cache=True, fastmath=True)
def _extend(before: np.ndarray, after: np.ndarray, cost: float) -> None:
    for n in range(len(before)):
        after[n] = min(after[n], before[n] + cost)


@njit(cache=True)
def best_amounts(cost: np.ndarray, room: np.ndarray, least: np.ndarray, most: np.ndarray, amounts: np.ndarray) -> float:
    """Fill in the units to charge at each stay, and return their cost.

    `cost` is by stay and amount, `room` is each stay's largest amount, and the bounds are one car's in a `Lattice`.
    """
    anchors, stays = least.shape
    best = NEVER
    value = np.empty((stays + 1, max(most[0, -1], least[0, -1]) + 1))  # by stays done and units charged
    low, high = np.zeros(stays + 1, np.int64), np.zeros(stays + 1, np.int64)
    for anchor in range(anchors):
        value[0, 0], ahead = 0.0, 0
        for stay in range(stays):
            ahead += room[stay]
        for done in range(stays):
            stay = (anchor + done) % stays
            ahead -= room[stay]
            low[done + 1] = max(least[anchor, done], low[done], least[anchor, -1] - ahead)
            high[done + 1] = min(most[anchor, done], high[done] + room[stay])
            if low[done + 1] > high[done + 1]:
                break
            value[done + 1, low[done + 1] : high[done + 1] + 1] = NEVER
            for units in range(room[stay] + 1):
                first, end = max(low[done], low[done + 1] - units), min(high[done], high[done + 1] - units) + 1
                if first < end:
                    _extend(value[done, first:end], value[done + 1, first + units : end + units], cost[stay, units])
        else:
            charged = high[stays]
            if value[stays, charged] < best:
                best = float(value[stays, charged])
                for done in range(stays - 1, -1, -1):
                    stay, cheapest = (anchor + done) % stays, np.inf
                    for units in range(max(0, charged - high[done]), min(room[stay], charged - low[done]) + 1):
                        if value[done, charged - units] + cost[stay, units] < cheapest:
                            amounts[stay], cheapest = units, value[done, charged - units] + cost[stay, units]
                    charged -= amounts[stay]
    return best
