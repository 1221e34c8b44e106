"""From a `Solution` to the `schedule` of a plan."""

import numpy as np

from planners.feeder_mip.case import DAY_MINUTES, HOME, Case
from planners.feeder_mip.solution import Solution, stored_kwh
from sim import Fleet


def schedule_keys(case: Case, solution: Solution, fleet: Fleet) -> dict[str, object]:
    plugs_in = solution.held[..., 1] > solution.held[..., 0]
    return {
        "days": case.days,
        "step_minutes": DAY_MINUTES // case.day_steps,
        "soc_start": _soc_start(case, solution, fleet).tolist(),
        "bookings": [_booking_keys(case, solution, car, stay) for car, stay in np.argwhere(plugs_in).tolist()],
    }


def _soc_start(case: Case, solution: Solution, fleet: Fleet) -> np.ndarray:
    """As full as the schedule allows: all the slack then guards against long days."""
    peak_gain_kwh = stored_kwh(case, solution.kw).max(axis=1).clip(min=0)
    return (fleet.soc_max - peak_gain_kwh / fleet.battery_kwh).clip(0, 1)


def _booking_keys(case: Case, solution: Solution, car: int, stay: int) -> dict[str, object]:
    """The steps of a stay in which the car both holds a charger and can charge."""
    day, place = divmod(stay, 2)
    window = case.window(car, stay)
    held_first, held_end = solution.held[car, stay].tolist()
    steps = range(max(held_first, window.start), min(held_end, window.stop))
    step_minutes = DAY_MINUTES // case.day_steps
    return {
        "car": car,
        "day": day,
        "place": "home" if place == HOME else "work",
        "plug_minute": steps.start * step_minutes - day * DAY_MINUTES,
        "unplug_minute": steps.stop * step_minutes - day * DAY_MINUTES,
        "kw": solution.kw[car].take(steps, mode="wrap").round(10).tolist(),
    }
