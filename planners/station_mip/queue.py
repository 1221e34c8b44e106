"""The queue model: the training arrivals, played through a layout.

A steady-state formula fails when a rush hour overloads the station, and knows nothing of patience or of a short
supply. Playing real arrivals handles all three. Each car draws a constant power, and a shortage is shared equally.
"""

from typing import NamedTuple

import numpy as np

from planners.compiled import compiled

SERVED, BLOCKED, GAVE_UP = range(3)


class Cars(NamedTuple):
    """In order of arrival. Energy and power are at the charger's input."""

    minute: np.ndarray
    kwh: np.ndarray
    kw: np.ndarray
    leave_at: np.ndarray  # inf: leaves when charged
    linger_minutes: np.ndarray
    give_up_at: np.ndarray
    holds: np.ndarray


class Played(NamedTuple):
    outcome: np.ndarray
    wait_minutes: np.ndarray
    left_kwh: np.ndarray
    charge_minutes: np.ndarray
    load_kw: np.ndarray  # mean in each step
    plugged_minutes: float


@compiled
def _level_kw(wants_kw: np.ndarray, available_kw: float) -> float:
    """The most that any car gets, when what one cannot take goes to the others."""
    if wants_kw.sum() <= available_kw:
        return np.inf
    level_kw = 0.0
    while True:
        content_kw, others = 0.0, 0
        for want_kw in wants_kw:
            if want_kw <= level_kw:
                content_kw += want_kw
            else:
                others += 1
        if others == 0 or (available_kw - content_kw) / others <= level_kw:
            return level_kw
        level_kw = (available_kw - content_kw) / others


@compiled
def _drop_impatient(queue: np.ndarray, waiting: int, cars: Cars, now: float, result: Played) -> int:
    kept = 0
    for place in range(waiting):
        car = queue[place]
        if cars.give_up_at[car] <= now:
            result.outcome[car], result.wait_minutes[car] = GAVE_UP, cars.give_up_at[car] - cars.minute[car]
        else:
            queue[kept] = car
            kept += 1
    return kept


def play(
    cars: Cars, chargers: int, spaces: int, available_kw: np.ndarray, broken: np.ndarray, step_minutes: float
) -> Played:
    """`available_kw` and the number of `broken` chargers have one value for each step."""
    total, steps = len(cars.minute), len(available_kw)
    # Made here, because Ctrl-C crashes compiled code that returns a named tuple.
    result = Played(np.zeros(total, np.int8), np.zeros(total), cars.kwh.copy(), np.zeros(total), np.zeros(steps), 0.0)
    return result._replace(plugged_minutes=_fill(result, cars, chargers, spaces, available_kw, broken, step_minutes))


@compiled
def _fill(
    result: Played,
    cars: Cars,
    chargers: int,
    spaces: int,
    available_kw: np.ndarray,
    broken: np.ndarray,
    step_minutes: float,
) -> float:
    total, steps = len(cars.minute), len(available_kw)
    left_kwh = result.left_kwh
    plugged, wants_kw, free_at = np.zeros(chargers, np.int64), np.zeros(chargers), np.zeros(chargers)
    queue = np.zeros(spaces + 1, np.int64)
    busy = waiting = coming = 0
    now = plugged_minutes = 0.0
    while now < steps * step_minutes:
        step = int(now // step_minutes)
        if coming < total and cars.minute[coming] <= now:
            queue[waiting] = coming
            waiting, coming = waiting + 1, coming + 1
        while waiting and busy < chargers - broken[step]:
            car = queue[0]
            waiting -= 1
            for place in range(waiting):
                queue[place] = queue[place + 1]
            if cars.minute[car] < now and cars.give_up_at[car] <= now:
                result.outcome[car], result.wait_minutes[car] = GAVE_UP, cars.give_up_at[car] - cars.minute[car]
                continue
            plugged[busy], wants_kw[busy], free_at[busy] = car, cars.kw[car], cars.leave_at[car]
            result.wait_minutes[car] = now - cars.minute[car]
            busy += 1
        if waiting > spaces:  # the newcomer stays only if someone ahead has left
            waiting = _drop_impatient(queue, spaces, cars, now, result)
            if waiting == spaces:
                result.outcome[coming - 1] = BLOCKED
            else:
                queue[waiting] = coming - 1
                waiting += 1
        level_kw = _level_kw(wants_kw[:busy], available_kw[step])
        until = cars.minute[coming] if coming < total else np.inf
        if busy or waiting:
            until = min(until, (step + 1) * step_minutes)
        for plug in range(busy):
            until = min(until, max(now, free_at[plug]))
            if min(wants_kw[plug], level_kw) > 0:
                until = min(until, now + 60 * left_kwh[plugged[plug]] / min(wants_kw[plug], level_kw))
        if until == np.inf:
            break
        minutes, now = until - now, until
        plugged_minutes += busy * minutes
        for plug in range(busy - 1, -1, -1):
            car, kw = plugged[plug], min(wants_kw[plug], level_kw)
            left_kwh[car] -= kw * minutes / 60
            result.charge_minutes[car] += minutes * (wants_kw[plug] > 0)
            result.load_kw[step] += kw * minutes / step_minutes
            if wants_kw[plug] and left_kwh[car] < 1e-7:
                wants_kw[plug] = left_kwh[car] = 0.0
                if not cars.holds[car]:
                    free_at[plug] = now
                elif free_at[plug] == np.inf:
                    free_at[plug] = now + cars.linger_minutes[car]
            if free_at[plug] <= now:
                busy -= 1
                plugged[plug], wants_kw[plug], free_at[plug] = plugged[busy], wants_kw[busy], free_at[busy]
    return plugged_minutes
