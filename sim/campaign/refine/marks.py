"""How a plan looks on the few periods that the search steers by."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim.campaign.refine.lever import Point

# All of these are assumed. Prices are in units of `Judge.money`, for missing a target by all that it tolerates.
MISS_PRICE = 100
_USUAL_MENDING_PRICE = 0.1
_CUSHION = 0.1  # added to a shortfall, since even a plan with none needs a margin
_STEEPEST_SLOPE = 4
_ROUNDING = 1e-9


def violation(excess: np.ndarray) -> float:
    """The total excess of all that is broken."""
    return float(excess[excess > _ROUNDING].sum())


def shortfall_ratios(excess: np.ndarray, base: np.ndarray, is_a_shortfall: Sequence[bool]) -> np.ndarray:
    """A shortfall, such as the share of drivers lost, is 0 at an excess of -1. All else gets a ratio of 1."""
    ratios = np.ones(len(excess))
    rows = np.flatnonzero(is_a_shortfall)
    ratios[rows] = (np.maximum(excess[rows] + 1, 0) + _CUSHION) / (np.maximum(base[rows] + 1, 0) + _CUSHION)
    return ratios


@dataclass(frozen=True)
class Mark:
    """A point as the rough periods see it."""

    point: Point
    worth: float  # in units of `Judge.money`
    limits: np.ndarray  # the excess over each limit
    targets: np.ndarray  # the excess over each bound, as a check would probably find it

    @property
    def is_feasible(self) -> bool:
        return not violation(self.limits) and not violation(self.targets)

    @property
    def merit(self) -> float:
        return self.worth - MISS_PRICE * violation(self.targets)

    @property
    def promise(self) -> float:
        """What it may be worth once it is mended."""
        return self.worth - _USUAL_MENDING_PRICE * (violation(self.targets) + violation(self.limits))

    @property
    def rank(self) -> tuple[float, bool, float]:
        """Lower is better: keep to the limits, meet the targets, earn most."""
        return violation(self.limits), violation(self.targets) > 0, -self.merit


@dataclass(frozen=True)
class Calibration:
    """A straight line for each bound, from its excess on the rough periods to its excess with the margin on many."""

    slope: np.ndarray | float = 1.0
    shift: np.ndarray | float = 0.0

    @classmethod
    def through(cls, rough: np.ndarray, safe: np.ndarray, is_a_shortfall: Sequence[bool]) -> "Calibration":
        """A shortfall is scaled, so that a plan with little of it on the rough periods can still improve on it."""
        slope = shortfall_ratios(safe, rough, is_a_shortfall).clip(1, _STEEPEST_SLOPE)
        shift = safe - slope * rough
        shift[len(is_a_shortfall) :] = 0.0  # failures are taken as they come
        return cls(slope, shift)

    def eased(self, slack: np.ndarray | float) -> "Calibration":
        return Calibration(self.slope, self.shift - slack)
