"""Each month's peak of import, as PV and a shaving battery change it.

Over any stretch of a month, what the load needs beyond PV and the month's peak must come from the battery:

    (mean load - PV x mean sun - peak) x hours  <=  usable energy          and in one step, at most its power

Only the worst stretch of each length is a constraint. Which one that is depends on the PV, so it is found for a few
sizes.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from ortools.math_opt.python import mathopt

from planners.station_mip.sizes import Sizes

# All of these are assumed.
_STRETCH_HOURS = (0.5, 1, 1.5, 2, 3, 4, 6, 8, 10, 12, 14, 17, 24, 36, 60, 108, 168)
_PV_SHARES = (0, 0.1, 0.3, 1)  # of the most that fits
_RESERVE = 1.1  # on the energy for cars that leave on time: an empty battery sends them all away short at once


class _Stretches(NamedTuple):
    """Means over the worst stretch, by candidate and month."""

    load_kw: np.ndarray
    sun: np.ndarray


class Peaks:
    def __init__(self, sizes: Sizes, stress: float) -> None:
        """`stress` multiplies the energy that a shaving battery must hold."""
        self._sizes = sizes
        self._months = sizes.station.months
        self._own_kw = self._months.highest(sizes.loads_kw)  # with nothing built; by candidate, period and month
        self._peaks_kw = [sizes.model.add_variable(lb=0) for _ in self._months.steps]
        self._pv_kw = self._pv_by_candidate()
        if sizes.limits.weak_grid:  # such a site takes all that its connection gives
            for peak_kw in self._peaks_kw:
                sizes.model.add_linear_constraint(peak_kw >= sizes.grid_kw)
            return
        self._cover_each_step()
        if sizes.limits.shaves:
            self._cover_each_stretch(stress)
            self._keep_within_connection()

    @property
    def further_cost(self) -> mathopt.LinearBase:
        """The demand charge beyond that which the layout's NPV has paid, at present value."""
        costs_per_kw = self._months.cost_per_kw
        billed = mathopt.fast_sum(cost * peak_kw for cost, peak_kw in zip(costs_per_kw, self._peaks_kw, strict=True))
        return billed - self._sizes.of_picked(self._own_kw.mean(axis=1) @ costs_per_kw)

    def most_import_kw(self, period: int, step: int) -> mathopt.LinearBase:
        """The peak of the step's month. Our peaks are means over the periods, so this one's difference is added."""
        month = self._months.month_of(step)
        own_kw = self._own_kw[:, :, month]
        return self._peaks_kw[month] + self._sizes.of_picked(own_kw[:, period] - own_kw.mean(axis=1))

    def _pv_by_candidate(self) -> list[mathopt.Variable]:
        """The PV if that candidate is picked, and else 0: the product of the two, kept linear."""
        sizes = self._sizes
        if not sizes.limits.pv_kw:
            return []
        parts_kw = [sizes.model.add_variable(lb=0) for _ in sizes.candidates]
        for part_kw, is_picked in zip(parts_kw, sizes.is_picked, strict=True):
            sizes.model.add_linear_constraint(part_kw <= sizes.limits.pv_kw * is_picked)
        sizes.model.add_linear_constraint(mathopt.fast_sum(parts_kw) == sizes.pv_kw)
        return parts_kw

    def _cover_each_step(self) -> None:
        sizes = self._sizes
        battery_kw = sizes.station.site.battery.c_rate * sizes.battery_kwh if sizes.limits.shaves else 0.0
        for above_peak_kw in self._above_peaks_kw(steps=1):
            sizes.model.add_linear_constraint(above_peak_kw <= battery_kw)

    def _cover_each_stretch(self, stress: float) -> None:
        sizes = self._sizes
        station = sizes.station
        battery = station.site.battery
        usable_kwh = (battery.soc_max - battery.soc_min) * battery.discharge_efficiency * sizes.battery_kwh
        if station.choices.drivers.mostly_leave_on_time:
            stress *= _RESERVE
        lengths = {1, *(math.ceil(hours / station.timeline.step_hours) for hours in _STRETCH_HOURS)}
        for steps in sorted(lengths):
            hours = steps * station.timeline.step_hours
            for above_peak_kw in self._above_peaks_kw(steps):
                sizes.model.add_linear_constraint(stress * hours * above_peak_kw <= usable_kwh)
            # The other load must never be cut off, whatever the sun does.
            other_kw = float(_moving_mean(station.other_load_kw, steps).max())
            sizes.model.add_linear_constraint(hours * (other_kw - sizes.grid_kw) <= usable_kwh)

    def _keep_within_connection(self) -> None:
        """An empty battery sends cars away short if they leave on time. Else it slows them, so a mean month does."""
        sizes = self._sizes
        if sizes.station.choices.drivers.mostly_leave_on_time:
            for peak_kw in self._peaks_kw:
                sizes.model.add_linear_constraint(peak_kw <= sizes.grid_kw)
        else:
            sizes.model.add_linear_constraint(mathopt.fast_sum(self._peaks_kw) <= len(self._peaks_kw) * sizes.grid_kw)

    def _above_peaks_kw(self, steps: int) -> Iterator[mathopt.LinearBase]:
        """For each month's worst stretches of this many steps, the mean load beyond PV and the month's peak."""
        sizes = self._sizes
        loads_kw = _moving_mean(sizes.loads_kw, steps)
        sun = _moving_mean(sizes.station.sun, steps)
        counted_on_kw = {candidate.layout.pv_kw for candidate in sizes.candidates}
        for pv_kw in sorted({share * sizes.limits.pv_kw for share in _PV_SHARES} | counted_on_kw):
            worst = self._worst_stretches(loads_kw, sun, pv_kw)
            for month, peak_kw in enumerate(self._peaks_kw):
                by_candidate = zip(worst.sun[:, month], self._pv_kw, strict=False)
                output_kw = mathopt.fast_sum(float(mean) * part_kw for mean, part_kw in by_candidate if mean)
                yield sizes.of_picked(worst.load_kw[:, month]) - output_kw - peak_kw

    def _worst_stretches(self, loads_kw: np.ndarray, sun: np.ndarray, pv_kw: float) -> _Stretches:
        """Each period has its own, and their figures are averaged."""
        net_kw = loads_kw - pv_kw * sun
        ends = np.stack([month.start + net_kw[..., month].argmax(axis=-1) for month in self._months.steps], axis=-1)
        worst_load_kw = np.take_along_axis(loads_kw, ends, axis=-1)
        worst_sun = np.take_along_axis(sun[None], ends, axis=-1)
        return _Stretches(worst_load_kw.mean(axis=1), worst_sun.mean(axis=1))


def _moving_mean(series: np.ndarray, steps: int) -> np.ndarray:
    """Along the last axis, over the steps that end with each one. Before the first there is nothing."""
    if steps == 1:
        return series
    totals = np.cumsum(series, axis=-1)
    totals[..., steps:] = totals[..., steps:] - totals[..., :-steps]
    return totals / steps
