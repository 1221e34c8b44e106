"""What is built at a site: one layout, and the PV, turbines, battery and connection that go with it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
from ortools.math_opt.python import mathopt

from planners.station_mip.layouts import Candidate, Layout
from planners.station_mip.limits import Limits
from planners.station_mip.station import Station
from sim import Design

Values = Mapping[mathopt.Variable, float]  # a solution

_SOLVER_ROUNDING = 1e-7


class Sizes:
    def __init__(self, model: mathopt.Model, station: Station, limits: Limits, candidates: Sequence[Candidate]) -> None:
        self.model = model
        self.station = station
        self.limits = limits
        self.candidates = candidates
        self.supplies_kw = [candidate.layout.supply_kw for candidate in candidates]

        self.is_picked = [model.add_binary_variable() for _ in candidates]
        model.add_linear_constraint(mathopt.fast_sum(self.is_picked) == 1)

        self.pv_kw = model.add_variable(lb=0, ub=limits.pv_kw)
        model.add_linear_constraint(self.pv_kw >= self.of_picked(candidate.layout.pv_kw for candidate in candidates))
        self.battery_kwh = model.add_variable(lb=0, ub=limits.battery_kwh)
        self.turbines = {name: model.add_integer_variable(lb=0, ub=limits.turbines) for name in limits.turbine_kw}
        model.add_linear_constraint(expr=mathopt.fast_sum(self.turbines.values()), ub=limits.turbines)
        self.wind_kw = mathopt.fast_sum(limits.turbine_kw[name] * count for name, count in self.turbines.items())

        self.most_grid_kw = min(limits.import_kw, self._most_useful_grid_kw())
        least_grid_kw = min(limits.least_grid_kw, self.most_grid_kw) if limits.sizes_grid else self.most_grid_kw
        self.grid_kw = model.add_variable(lb=least_grid_kw, ub=self.most_grid_kw)

    @cached_property
    def loads_kw(self) -> np.ndarray:
        """By candidate, period and step."""
        return np.array([self.station.load_kw(candidate.layout) for candidate in self.candidates])

    def _most_useful_grid_kw(self) -> float:
        limits = self.limits
        output_kw = limits.pv_kw + limits.turbines * max(limits.turbine_kw.values(), default=0)
        return max(*self.supplies_kw, output_kw) + limits.battery_kw

    def of_picked(self, values: Iterable[float]) -> mathopt.LinearSum:
        """Given a value for each candidate, that of the one which the solver picks."""
        pairs = zip(values, self.is_picked, strict=True)
        return mathopt.fast_sum(float(value) * is_picked for value, is_picked in pairs if value)

    def require_firm_supply(self) -> None:
        """The layout was simulated with its whole supply at all times, so something firm must give it."""
        firm_kw: mathopt.LinearBase = self.grid_kw
        if self.limits.shaves or self.limits.weak_grid:
            firm_kw = self.grid_kw + self.station.site.battery.c_rate * self.battery_kwh
        self.model.add_linear_constraint(firm_kw >= self.of_picked(self.supplies_kw))

    def require_floor_and_funders_rule(self) -> None:
        station = self.station
        layouts = [candidate.layout for candidate in self.candidates]
        floor_kw = self.of_picked(self._floor_kw(layout) for layout in layouts)
        required_kw = self.of_picked(station.required_kw(layout) for layout in layouts)
        battery_kwh = self.battery_kwh if self.limits.charges_from_grid else 0.0
        self.model.add_linear_constraint(self.grid_kw + station.site.battery.c_rate * battery_kwh >= floor_kw)
        self.model.add_linear_constraint(
            self.grid_kw + station.choices.required_kw_per_kwh * battery_kwh >= required_kw
        )

    def _floor_kw(self, layout: Layout) -> float:
        return min(self.station.choices.floor_kw(self.station.design(layout)), self.limits.import_kw)

    def chosen(self, values: Values) -> Candidate:
        return self.candidates[int(np.argmax([values[is_picked] for is_picked in self.is_picked]))]

    def design(self, values: Values) -> Design:
        chosen = self.chosen(values)
        grid_kw, battery_kwh = self._grid_and_battery(values, chosen.layout)
        counts = {name: round(values[count]) for name, count in self.turbines.items()}
        sizes: dict[str, object] = {
            "pv_kw": _down_to_tenths(values[self.pv_kw]),
            "battery_kwh": battery_kwh,
            "turbines": {name: count for name, count in counts.items() if count},
        }
        if self.limits.sizes_grid:
            sizes |= {"import_kw": grid_kw, "export_kw": min(grid_kw, self.limits.export_kw)}
        if battery_kwh:
            sizes["dispatch"] = self.limits.dispatch_name
        if chosen.is_short_of_power or grid_kw < chosen.layout.supply_kw:
            sizes["sharing"] = self.station.sharing
        return self.station.design(chosen.layout, **sizes)

    def _grid_and_battery(self, values: Values, layout: Layout) -> tuple[float, float]:
        """Rounded, unless that would break the floor on power or the funder's rule."""
        exact_kw = min(max(values[self.grid_kw], self.grid_kw.lower_bound), self.grid_kw.upper_bound)
        exact_kwh = max(0.0, values[self.battery_kwh])
        grid_kw = max(_down_to_tenths(exact_kw), self.grid_kw.lower_bound)
        battery_kwh = _down_to_tenths(exact_kwh)
        counted_kwh = battery_kwh if self.limits.charges_from_grid else 0.0
        under_floor_kw = self._floor_kw(layout) - self.station.site.battery.c_rate * counted_kwh - grid_kw
        under_rule_kw = (
            self.station.required_kw(layout) - self.station.choices.required_kw_per_kwh * counted_kwh - grid_kw
        )
        if max(under_floor_kw, under_rule_kw) > _SOLVER_ROUNDING:
            return exact_kw, exact_kwh if exact_kwh > _SOLVER_ROUNDING else 0.0
        return grid_kw, battery_kwh


def _down_to_tenths(size: float) -> float:
    """Down, so that the budget still holds."""
    return math.floor(size * 10 + _SOLVER_ROUNDING) / 10 if size > 0 else 0.0
