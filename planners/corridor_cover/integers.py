"""CP-SAT takes whole numbers only. These are the model's units, and its tools for working in them."""

import math
from itertools import pairwise

from ortools.sat.python.cp_model import LinearExpr

Linear = LinearExpr | int
Point = tuple[int, int]

ONE_CHARGER = 3600  # where paths or the sun divide a charger; it has many divisors, so common fractions are exact
FULL_COVERAGE = 10_000  # of one path
ALL_TRIPS = 10**7 * FULL_COVERAGE  # in the objective, where each path's share of the trips has seven digits
CENTS = 100  # in one unit of the currency
WATTS = 1000  # in a kW

_FLOAT_ERROR = 1e-6


def floor(value: float) -> int:
    """Round down, but take 2.9999999 for 3."""
    return math.floor(value + _FLOAT_ERROR)


def ceil(value: float) -> int:
    """Round up, but take 3.0000001 for 3."""
    return math.ceil(value - _FLOAT_ERROR)


def to_watts(kw: float) -> int:
    return floor(kw * WATTS)


def to_cents(price: float) -> int:
    """Rounded up, so that a plan never costs more than the model counts."""
    return ceil(CENTS * price)


def upper_hull(points: list[Point]) -> list[Point]:
    """The corners of the lowest concave curve on or above the points, which come in order of x."""
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1 and not _is_above_chord(hull[-1], hull[-2], point):
            hull.pop()
        hull.append(point)
    return hull


def _is_above_chord(point: Point, start: Point, end: Point) -> bool:
    x, y = point
    start_x, start_y = start
    end_x, end_y = end
    return (y - start_y) * (end_x - start_x) > (end_y - start_y) * (x - start_x)


def segments(corners: list[Point]) -> list[tuple[int, int, int, int]]:
    """For each segment of a curve: the x and y where it starts, its run and its rise."""
    return [(x, y, next_x - x, next_y - y) for (x, y), (next_x, next_y) in pairwise(corners)]
