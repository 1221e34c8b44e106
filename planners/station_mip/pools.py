"""A target on service that several sites meet together.

    sum over sites of weight x (metric - limit)  +  sqrt(sum over sites of (weight x margin)^2)  <=  0

The weight is what a rate is a share of, such as arrivals. The sites' errors are independent, so their squares add up.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ortools.math_opt.python import mathopt

from planners.station_mip.layouts import Candidate
from planners.station_mip.sizes import Sizes
from planners.station_mip.station import Station
from planners.station_mip.targets import TOTALS, Bound

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Pool:
    bounds: Mapping[str, Bound]  # by site

    @property
    def target(self) -> str:
        return next(iter(self.bounds.values())).target

    def excess(self, sizes: Mapping[str, Sizes]) -> mathopt.LinearBase:
        """The left side above, as a share of the limit.

        The root is replaced by its tangent where each site just meets the limit, which is never below the root.
        """
        typical = {name: _nearest_to(bound, sizes[name].candidates) for name, bound in self.bounds.items()}
        root = math.hypot(*(_margin(bound, typical[name]) for name, bound in self.bounds.items()))
        scale = sum(bound.weight(typical[name]) * abs(bound.value) for name, bound in self.bounds.items()) or 1.0

        def term(bound: Bound, candidate: Candidate) -> float:
            margin = _margin(bound, candidate)
            return _excess(bound, candidate) + (margin**2 / (2 * root) if root else margin)

        terms = [
            sizes[name].of_picked(term(bound, candidate) / scale for candidate in sizes[name].candidates)
            for name, bound in self.bounds.items()
        ]
        return mathopt.fast_sum(terms) + root / 2 / scale

    def is_met_on_average(self, chosen: Mapping[str, Candidate]) -> bool:
        return sum(_excess(bound, chosen[name]) for name, bound in self.bounds.items()) <= _ROUNDING

    def reached(self, chosen: Mapping[str, Candidate]) -> float:
        """The metric of the whole study."""
        parts = [
            (chosen[name].metrics[bound.metric], bound.weight(chosen[name])) for name, bound in self.bounds.items()
        ]
        total = sum(value * weight for value, weight in parts)
        return total if self.target in TOTALS else total / (sum(weight for _, weight in parts) or 1.0)


def pools_of(bounds: Mapping[str, Sequence[Bound]]) -> Iterator[Pool]:
    """`bounds` are by site. Every site has the pooled ones, in the same order."""
    pooled = [[bound for bound in of_site if bound.is_pooled] for of_site in bounds.values()]
    for alike in zip(*pooled, strict=True):
        yield Pool(dict(zip(bounds, alike, strict=True)))


def eased(station: Station, bounds: Sequence[Bound], factor: float) -> list[Bound]:
    """With each pooled bound `factor` times as far from perfect service."""
    if factor == math.inf:
        return [bound for bound in bounds if not bound.is_pooled]
    cars = station.visitors.arrivals
    most_possible = {"served": len(cars), "arrivals": len(cars), "delivered_kwh": float(cars.energy_kwh.sum())}

    def ease(bound: Bound) -> Bound:
        perfect = 0.0 if bound.is_max else most_possible.get(bound.metric, 1.0)
        return replace(bound, value=perfect + factor * (bound.value - perfect))

    return [ease(bound) if bound.is_pooled else bound for bound in bounds]


def _nearest_to(bound: Bound, candidates: Sequence[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: abs(bound.excess(candidate)))


def _excess(bound: Bound, candidate: Candidate) -> float:
    return bound.weight(candidate) * bound.excess(candidate)


def _margin(bound: Bound, candidate: Candidate) -> float:
    return bound.weight(candidate) * bound.margin(candidate)
