"""What is built at a site: one layout, and the PV, turbines, battery and connection that go with it."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from ortools.math_opt.python import mathopt

from planners.station_mip.layouts import Candidate
from planners.station_mip.limits import Limits
from planners.station_mip.station import Station
from sim import Design, Timeline

Values = Mapping[mathopt.Variable, float]  # a solution

_PEAK_WINDOW_HOURS = (0.5, 1, 2, 4, 8, 12, 24)  # lengths of peak that a shaving battery is checked against
_SOLVER_ROUNDING = 1e-7


class Sizes:
    def __init__(self, model: mathopt.Model, station: Station, limits: Limits, candidates: Sequence[Candidate]) -> None:
        self.model = model
        self.station = station
        self.limits = limits
        self.candidates = candidates
        self.supplies_kw = [candidate.layout.supply_kw for candidate in candidates]
        # By candidate, period and step.
        self.loads_kw = np.array([station.load_kw(candidate.layout) for candidate in candidates])

        self._is_picked = [model.add_binary_variable() for _ in candidates]
        model.add_linear_constraint(mathopt.fast_sum(self._is_picked) == 1)

        self.pv_kw = model.add_variable(lb=0, ub=limits.pv_kw)
        self.battery_kwh = model.add_variable(lb=0, ub=limits.battery_kwh)
        self.turbines = {name: model.add_integer_variable(lb=0, ub=limits.turbines) for name in limits.turbine_kw}
        model.add_linear_constraint(expr=mathopt.fast_sum(self.turbines.values()), ub=limits.turbines)
        self.wind_kw = mathopt.fast_sum(limits.turbine_kw[name] * count for name, count in self.turbines.items())

        self.most_grid_kw = min(limits.import_kw, self._most_useful_grid_kw())
        least_grid_kw = min(limits.least_grid_kw, self.most_grid_kw) if limits.sizes_grid else self.most_grid_kw
        self.grid_kw = model.add_variable(lb=least_grid_kw, ub=self.most_grid_kw)

    def _most_useful_grid_kw(self) -> float:
        limits = self.limits
        output_kw = limits.pv_kw + limits.turbines * max(limits.turbine_kw.values(), default=0)
        battery_kw = limits.battery_kwh * self.station.site.battery.c_rate
        return max(*self.supplies_kw, output_kw) + battery_kw

    def of_picked(self, values: Iterable[float]) -> mathopt.LinearSum:
        """Given a value for each candidate, that of the one which the solver picks."""
        pairs = zip(values, self._is_picked, strict=True)
        return mathopt.fast_sum(float(value) * is_picked for value, is_picked in pairs if value)

    def peak_load_kw(self, window_steps: int) -> mathopt.LinearSum:
        """The picked layout's highest mean load over this many steps, in a mean month."""
        timeline = self.station.timeline
        return self.of_picked(_monthly_peak_kw(timeline, load_kw, window_steps) for load_kw in self.loads_kw)

    def require_firm_supply(self) -> None:
        """The layout was simulated with its whole supply at all times, so something firm must give it."""
        firm_kw: mathopt.LinearBase = self.grid_kw
        if self.limits.shaves or self.limits.weak_grid:
            firm_kw = self.grid_kw + self.station.site.battery.c_rate * self.battery_kwh
        self.model.add_linear_constraint(firm_kw >= self.of_picked(self.supplies_kw))

    def require_energy_for_peaks(self, stress: float) -> None:
        """A shaving battery holds all the energy above the connection, in a month's worst peak of any length."""
        battery = self.station.site.battery
        step_hours = self.station.timeline.step_hours
        usable_kwh = (battery.soc_max - battery.soc_min) * battery.discharge_efficiency * self.battery_kwh
        for steps in sorted({1, *(math.ceil(hours / step_hours) for hours in _PEAK_WINDOW_HOURS)}):
            shortfall_kwh = (self.peak_load_kw(steps) - self.grid_kw) * steps * step_hours
            self.model.add_linear_constraint(stress * shortfall_kwh <= usable_kwh)
            # Cars may be slowed in the worst month, but the other load must never be cut off.
            worst_load_kw = float(_moving_mean_kw(self.station.other_load_kw[None], steps).max())
            self.model.add_linear_constraint((worst_load_kw - self.grid_kw) * steps * step_hours <= usable_kwh)

    def chosen(self, values: Values) -> Candidate:
        return self.candidates[int(np.argmax([values[is_picked] for is_picked in self._is_picked]))]

    def design(self, values: Values) -> Design:
        counts = {name: round(values[count]) for name, count in self.turbines.items()}
        sizes = {
            "pv_kw": _down_to_tenths(values[self.pv_kw]),
            "battery_kwh": _down_to_tenths(values[self.battery_kwh]),
            "turbines": {name: count for name, count in counts.items() if count},
        }
        if self.limits.sizes_grid:
            grid_kw = max(_down_to_tenths(values[self.grid_kw]), self.grid_kw.lower_bound)
            sizes |= {"import_kw": grid_kw, "export_kw": min(grid_kw, self.limits.export_kw)}
        return self.chosen(values).layout.design(**sizes)


def _moving_mean_kw(load_kw: np.ndarray, window_steps: int) -> np.ndarray:
    """Both have a row for each period."""
    running_total = np.cumsum(np.pad(load_kw, ((0, 0), (1, 0))), axis=1)
    window_starts = np.maximum(np.arange(load_kw.shape[1]) + 1 - window_steps, 0)
    return (running_total[:, 1:] - running_total[:, window_starts]) / window_steps


def _monthly_peak_kw(timeline: Timeline, load_kw: np.ndarray, window_steps: int) -> float:
    """Each month's highest moving average of the load, averaged over months and periods."""
    month_starts = np.flatnonzero(np.diff(timeline.month, prepend=-1))
    return float(np.maximum.reduceat(_moving_mean_kw(load_kw, window_steps), month_starts, axis=1).mean())


def _down_to_tenths(size: float) -> float:
    """Down, so that the budget still holds."""
    return math.floor(size * 10 + _SOLVER_ROUNDING) / 10 if size > 0 else 0.0
