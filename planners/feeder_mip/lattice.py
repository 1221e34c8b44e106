"""The state-of-charge bounds of each car, constraint (3), counted in whole units of energy.

A car's state of charge can always be shifted down until it arrives at some stay with just its reserve. That stay is
the *anchor*. From it on, the bounds are a least and a most for the units charged so far, and a car's best schedule is
a shortest path through (stays done, units charged). Whole units may come to more than the trips take: the *surplus*.

`restricted` rounds inward, so that every path is a true schedule. `relaxed` rounds outward, so that no true schedule is
cheaper than the best path, which is what makes the bound a proof.
"""

import math
from typing import NamedTuple

import numpy as np

from planners.feeder_mip.case import ROUNDING, Case

# Units across the battery's range, when power is modulated. Assumed: more give a smaller gap and a slower search.
_RESTRICTED_UNITS = 96
_RELAXED_UNITS = 384


class Lattice(NamedTuple):
    step_units: int  # in one step at full power
    unit_kw: float  # the power that gives one unit in one step
    least: np.ndarray  # car, anchor, stay counted from the anchor: units charged by the end of that stay
    most: np.ndarray


class _Units(NamedTuple):
    per_step: int
    kwh: float
    total: np.ndarray  # for each car, the fewest that cover its trips
    surplus_kwh: np.ndarray  # by how much they do


def restricted(case: Case, alike_days: bool = False) -> Lattice:
    """Each car charges the fewest whole units that cover its trips. The surplus is dropped in the last night."""
    units = _units(case, _RESTRICTED_UNITS)
    anchors = _anchor_count(case, alike_days)
    # Where in that night the cycle closes is left open, so both its ends must have room for the surplus.
    least, most = _bounds(case, units, anchors, dropped_kwh=units.surplus_kwh, last_floor_kwh=units.surplus_kwh)
    return _ending_at(units.total, case, units, _ceil(least), _floor(most))


def relaxed(case: Case) -> list[tuple[Lattice, np.ndarray]]:
    """Lattices, each with a weight for each car. The weighted cost of the best paths is at most the car's true cost.

    It holds for prices that are the same on every day. On-off schedules lie on the lattice as they are. A modulated one
    is the mean of its roundings at a random threshold: they keep its plugging, and end on the unit below or above.
    """
    units = _units(case, _RELAXED_UNITS)
    anchors = _anchor_count(case, alike_days=True)
    if not case.modulated:
        least, most = _bounds(case, units, anchors, dropped_kwh=units.surplus_kwh, last_headroom_kwh=units.surplus_kwh)
        lattice = _ending_at(units.total, case, units, _ceil(least), _floor(most))
        return [(lattice, np.ones(case.cars))]
    least, most = _bounds(case, units, anchors)
    share_below = units.surplus_kwh / units.kwh
    total_below = np.where(share_below > ROUNDING, units.total - 1, units.total)
    below = _ending_at(total_below, case, units, _floor(least), _ceil(most))
    above = _ending_at(units.total, case, units, _floor(least), _ceil(most))
    return [(below, share_below), (above, 1 - share_below)]


def _ceil(units: np.ndarray) -> np.ndarray:
    return np.ceil(units - ROUNDING)


def _floor(units: np.ndarray) -> np.ndarray:
    return np.floor(units + ROUNDING)


def _units(case: Case, across_range: int) -> _Units:
    """With on-off power, a unit is one step at full power."""
    per_step = math.ceil(case.step_kwh * across_range / case.range_kwh.max()) if case.modulated else 1
    unit_kwh = case.step_kwh / per_step
    total = _ceil(case.cycle_kwh / unit_kwh)
    surplus_kwh = np.maximum(total * unit_kwh - case.cycle_kwh, 0)
    return _Units(per_step, unit_kwh, total, surplus_kwh)


def _anchor_count(case: Case, alike_days: bool) -> int:
    """With like days and no surplus to drop, a cycle can be rotated until its anchor is one of day 0's two stays."""
    return 2 if alike_days and case.modulated else case.stay_count


def _bounds(
    case: Case,
    units: _Units,
    anchors: int,
    dropped_kwh: np.ndarray | float = 0.0,
    last_floor_kwh: np.ndarray | float = 0.0,
    last_headroom_kwh: np.ndarray | float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The `least` and `most` of a lattice, not yet rounded.

    In the last night, a car arrives with `last_floor_kwh` more than its reserve, may charge `last_headroom_kwh` past
    its highest state of charge, and then loses `dropped_kwh`.
    """
    stays = case.stay_count
    # By car and stay, counted from the reserve
    floor_kwh = np.zeros((case.cars, stays))  # on arrival
    ceiling_kwh = floor_kwh + case.range_kwh[:, None]  # on departure
    loss_kwh = floor_kwh + case.trip_kwh[:, None]  # until the next arrival
    floor_kwh[:, -1] += last_floor_kwh
    ceiling_kwh[:, -1] += last_headroom_kwh
    loss_kwh[:, -1] += dropped_kwh

    stay = (np.arange(anchors)[:, None] + np.arange(stays)) % stays  # by anchor and count from it
    next_stay = (stay + 1) % stays
    start_kwh = floor_kwh[:, :anchors, None]
    deficit_kwh = loss_kwh[:, stay].cumsum(axis=2) - start_kwh  # at the next arrival, had the car charged nothing
    least_kwh = deficit_kwh + floor_kwh[:, next_stay]
    most_kwh = deficit_kwh - loss_kwh[:, stay] + ceiling_kwh[:, stay]
    return least_kwh / units.kwh, most_kwh / units.kwh


def _ending_at(total: np.ndarray, case: Case, units: _Units, least: np.ndarray, most: np.ndarray) -> Lattice:
    """The lattice in which each car has charged exactly its `total` after the last stay."""
    least = least.clip(min=0)
    least[:, :, -1] = np.maximum(least[:, :, -1], total[:, None])
    most = np.minimum(most, total[:, None, None])
    return Lattice(
        step_units=units.per_step,
        unit_kw=case.kw / units.per_step,
        least=np.ascontiguousarray(least, dtype=np.int64),
        most=np.ascontiguousarray(most, dtype=np.int64),
    )
