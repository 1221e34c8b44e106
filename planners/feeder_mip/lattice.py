"""The state-of-charge bounds of each car, counted in whole units of energy.

A cycle can always be shifted down until the car arrives somewhere with just its reserve. That stay is the anchor. From
it on, the bounds are a least and a most for the units charged so far, and a car's best schedule is a shortest path.

`safe` rounds inward, so that every path is a true schedule. `relaxed` rounds outward, so that no true schedule is
cheaper than the best path, which is what makes the bound a proof.
"""

import math
from typing import NamedTuple

import numpy as np

from planners.feeder_mip.case import Case

_SAFE_LEVELS, _RELAXED_LEVELS = 96, 384  # across the battery's range, when power is modulated
_ROUNDING = 1e-9


class Lattice(NamedTuple):
    per_step: int  # units in one step at full power
    unit_kw: float
    least: np.ndarray  # car, anchor, stay counted from the anchor
    most: np.ndarray


def safe(case: Case, alike_days: bool = False) -> Lattice:
    """Each car charges the fewest whole units that cover its trips. The surplus is dropped in the last night."""
    per_step, unit_kwh = _unit(case, _SAFE_LEVELS)
    total, surplus_kwh = _covering(case, unit_kwh)
    # Where in that night the cycle closes is left open, so both its ends must have room for the surplus.
    least, most = _bounds(case, unit_kwh, _anchors(case, alike_days), surplus_kwh, last_floor_kwh=surplus_kwh)
    return _closed(case, per_step, np.ceil(least - _ROUNDING), np.floor(most + _ROUNDING), total)


def relaxed(case: Case) -> list[tuple[Lattice, np.ndarray]]:
    """Lattices, each with a weight for each car. The weighted cost of the best paths is at most the car's true cost.

    It holds for prices that are the same on every day. On-off schedules lie on the lattice as they are. A modulated one
    is the mean of its roundings at a random threshold: they keep its plugging, and end on the unit below or above.
    """
    per_step, unit_kwh = _unit(case, _RELAXED_LEVELS)
    total, surplus_kwh = _covering(case, unit_kwh)
    anchors = _anchors(case, alike_days=True)
    if not case.modulated:
        least, most = _bounds(case, unit_kwh, anchors, surplus_kwh, last_headroom_kwh=surplus_kwh)
        lattice = _closed(case, per_step, np.ceil(least - _ROUNDING), np.floor(most + _ROUNDING), total)
        return [(lattice, np.ones(case.cars))]
    least, most = _bounds(case, unit_kwh, anchors, np.zeros(case.cars))
    least, most = np.floor(least + _ROUNDING), np.ceil(most - _ROUNDING)
    share_below = surplus_kwh / unit_kwh
    below = np.where(share_below > _ROUNDING, total - 1, total)
    return [
        (_closed(case, per_step, least, most, below), share_below),
        (_closed(case, per_step, least, most, total), 1 - share_below),
    ]


def _unit(case: Case, levels: int) -> tuple[int, float]:
    step_kwh = case.kw * case.step_hours
    per_step = math.ceil(step_kwh * levels / case.range_kwh.max()) if case.modulated else 1
    return per_step, step_kwh / per_step


def _covering(case: Case, unit_kwh: float) -> tuple[np.ndarray, np.ndarray]:
    need_kwh = 2 * case.days * case.trip_kwh
    total = np.ceil(need_kwh / unit_kwh - _ROUNDING)
    return total, np.maximum(total * unit_kwh - need_kwh, 0)


def _anchors(case: Case, alike_days: bool) -> int:
    """With like days and no surplus to drop, a cycle can be turned until its anchor is on day 0."""
    return 2 if alike_days and case.modulated else 2 * case.days


def _bounds(
    case: Case,
    unit_kwh: float,
    anchors: int,
    surplus_kwh: np.ndarray,
    last_floor_kwh: np.ndarray | float = 0.0,
    last_headroom_kwh: np.ndarray | float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    stays = 2 * case.days
    floor_kwh = np.zeros((case.cars, stays))  # on arrival, above the reserve
    ceiling_kwh = floor_kwh + case.range_kwh[:, None]  # on departure
    drop_kwh = floor_kwh + case.trip_kwh[:, None]  # after the stay
    floor_kwh[:, -1] += last_floor_kwh
    ceiling_kwh[:, -1] += last_headroom_kwh
    drop_kwh[:, -1] += surplus_kwh
    order = (np.arange(anchors)[:, None] + np.arange(stays)) % stays
    spent_kwh = drop_kwh[:, order].cumsum(axis=2) - floor_kwh[:, :anchors, None]
    least_kwh = spent_kwh + floor_kwh[:, (order + 1) % stays]
    most_kwh = spent_kwh - drop_kwh[:, order] + ceiling_kwh[:, order]
    return least_kwh / unit_kwh, most_kwh / unit_kwh


def _closed(case: Case, per_step: int, least: np.ndarray, most: np.ndarray, total: np.ndarray) -> Lattice:
    least, most = least.clip(min=0), np.minimum(most, total[:, None, None])
    least[:, :, -1] = np.maximum(least[:, :, -1], total[:, None])
    return Lattice(per_step, case.kw / per_step, *(np.ascontiguousarray(b, dtype=np.int64) for b in (least, most)))
