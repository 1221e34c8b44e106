"""A training period laid out for the kernel, and the metrics of a design in it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planners.search import kernel
from planners.tightest import tightest
from sim import Design, Draw, Problem

CHARGED_SHARE = 0.99  # as in the definition of `coverage`
Value = tuple[float, float]  # with its weight: a ratio's is its denominator, so that pooling gives total over total


class Period:
    """One draw of a study with one site."""

    def __init__(self, problem: Problem, draw: Draw) -> None:
        self.problem, timeline = problem, problem.timeline
        ((self.name, self.site),) = problem.study.sites.items()
        self.sun, self.turbine_kw = draw.sun(self.site.solar), draw.turbine_kw(self.name)
        self.load_kw = np.asarray(problem.site_load_kw(self.name), float)
        self.may_export = problem.prices(self.name).sell >= 0
        curves = [((math.inf, 1.0),), *(kind.bands for kind in draw.kinds)]  # the first is for an unknown battery
        self.bands = np.array([band for curve in curves for band in curve], kernel.BAND)
        self.drivers = _drivers(draw, self.site.charger_efficiency, np.cumsum([len(curve) for curve in curves]))
        self.first_step = timeline.first_counted_step
        self.first_driver = int(np.searchsorted(self.drivers["minute"], self.first_step * timeline.step_minutes))

    def run(self, design: Design) -> "Outcome":
        site, battery, size_kwh = self.site, self.site.battery, design.battery_kwh
        renewables_kw = (design.pv_kw + design.pv_m2 * site.pv_efficiency) * self.sun
        for name, count in design.turbines.items():
            renewables_kw += count * self.turbine_kw[name]
        groups = sorted(((g.kw / site.charger_efficiency, g.count) for g in design.chargers), reverse=True)
        limits = kernel.Limits(
            step_minutes=float(self.problem.timeline.step_minutes),
            waiting_spaces=design.waiting_spaces,
            first_come_first_powered=site.sharing.name == "fifo",
            import_kw=float(tightest(site.grid.import_kw, design.import_kw)),
            battery_kw=float(battery.c_rate * size_kwh),
            usable_kwh=float((battery.soc_max - battery.soc_min) * size_kwh),
            start_kwh=float(((battery.soc_start or battery.soc_min) - battery.soc_min) * size_kwh),
            charge_efficiency=float(battery.charge_efficiency),
            discharge_efficiency=float(battery.discharge_efficiency),
        )
        export_kw = np.where(self.may_export, float(tightest(site.grid.export_kw, design.export_kw)), 0.0)
        types, surplus_kw = np.array(groups, kernel.CHARGER_TYPE), renewables_kw - self.load_kw
        return Outcome(self, design, *kernel.simulate(self.drivers, self.bands, types, surplus_kw, export_kw, limits))


def _drivers(draw: Draw, efficiency: float, first_band: np.ndarray) -> np.ndarray:
    arrivals = draw.arrivals
    drivers = np.zeros(len(arrivals), kernel.DRIVER)
    drivers["minute"], drivers["soc"] = arrivals.minute, arrivals.soc_arrival
    drivers["kwh"], drivers["max_kw"] = arrivals.energy_kwh / efficiency, arrivals.max_kw / efficiency
    drivers["battery_kwh"] = arrivals.battery_kwh / efficiency
    drivers["leave_at"] = arrivals.minute + arrivals.stay_minutes
    drivers["give_up_at"] = arrivals.minute + np.minimum(arrivals.patience_minutes, arrivals.stay_minutes)
    drivers["linger_minutes"] = arrivals.linger_minutes
    drivers["first_band"] = np.where(arrivals.battery_kwh * arrivals.soc_arrival >= 0, first_band[arrivals.kind], 0)
    drivers["holds_charger"] = np.array([name != "cooperative" for name in draw.behaviours])[arrivals.behaviour]
    return drivers


def _ratio(part: float, whole: float) -> Value:
    return (float(part / whole), float(whole)) if whole > 0 else (math.nan, 0.0)


@dataclass
class Outcome:
    """What the kernel recorded. A metric is worked out only when asked for."""

    period: Period
    design: Design
    all_visits: np.ndarray
    energy: np.ndarray

    @property
    def visits(self) -> np.ndarray:
        return self.all_visits[self.period.first_driver :]

    @cached_property
    def waits_minutes(self) -> np.ndarray:
        return self.visits["wait_minutes"][self.visits["plugged"] > 0]

    def count(self, outcome: int) -> int:
        return int(np.count_nonzero(self.visits["outcome"] == outcome))

    def total(self, row: int) -> float:
        return float(self.energy[row, self.period.first_step :].sum())

    def npv(self) -> float:
        period, energy = self.period, self.energy
        columns = {
            "ev_kwh": energy[kernel.EV],
            "import_kwh": energy[kernel.IMPORT],
            "export_kwh": energy[kernel.EXPORT],
            "battery_discharge_kwh": energy[kernel.DISCHARGE],
            "site_load_kwh": np.maximum(
                period.load_kw * period.problem.timeline.step_hours - energy[kernel.UNSERVED], 0
            ),
        }
        return period.problem.npv(period.name, self.design, columns)

    def _finished(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each finished visit: whether it was served, and the energy that it wanted and got."""
        rows = self.visits["outcome"] != kernel.UNFINISHED
        served, wanted_kwh = self.visits["outcome"][rows] == kernel.SERVED, self.period.drivers["kwh"]
        wanted_kwh = wanted_kwh[self.period.first_driver :][rows]
        return served, wanted_kwh, served * (wanted_kwh - self.visits["left_kwh"][rows])

    def coverage(self) -> Value:
        served, wanted_kwh, got_kwh = self._finished()
        return _ratio((served & (got_kwh >= CHARGED_SHARE * wanted_kwh - 1e-9)).sum(), len(served))

    def delivered_share(self) -> Value:
        _, wanted_kwh, got_kwh = self._finished()
        return _ratio(got_kwh.sum(), wanted_kwh.sum())

    def mean_count(self, starts: np.ndarray, ends: np.ndarray) -> float:
        """How many of these spells are under way, averaged over the counted time."""
        timeline = self.period.problem.timeline
        first, last = self.period.first_step * timeline.step_minutes, timeline.end_minutes
        return float((np.clip(ends, first, last) - np.clip(starts, first, last)).sum() / (last - first))

    def mean_queue_length(self) -> float:
        arrival = self.period.drivers["minute"]
        return self.mean_count(arrival, arrival + self.all_visits["wait_minutes"])

    def utilisation(self) -> float:
        visits, plugged = self.all_visits, self.all_visits["plugged"] > 0
        plug_in = self.period.drivers["minute"] + visits["wait_minutes"]
        unplug = np.where(visits["outcome"] == kernel.SERVED, visits["unplug"], math.inf)
        return self.mean_count(plug_in[plugged], unplug[plugged]) / (self.design.charger_count or math.nan)


METRICS: dict[str, Callable[[Outcome], Value]] = {
    "npv": lambda o: (o.npv(), 1),
    "capex": lambda o: (o.period.problem.capex(o.period.name, o.design), 1),
    "served": lambda o: (o.count(kernel.SERVED), 1),
    "blocking_rate": lambda o: _ratio(o.count(kernel.BLOCKED), len(o.visits)),
    "loss_rate": lambda o: _ratio(o.count(kernel.BLOCKED) + o.count(kernel.GAVE_UP), len(o.visits)),
    "coverage": Outcome.coverage,
    "delivered_share": Outcome.delivered_share,
    "mean_wait_minutes": lambda o: _ratio(o.waits_minutes.sum(), len(o.waits_minutes)),
    "p95_wait_minutes": lambda o: (np.quantile(o.waits_minutes, 0.95), 1) if len(o.waits_minutes) else (math.nan, 0),
    "mean_queue_length": lambda o: (o.mean_queue_length(), 1),
    "utilisation": lambda o: (o.utilisation(), 1),
    "delivered_kwh": lambda o: (o.total(kernel.EV) * o.period.site.charger_efficiency, 1),
    "import_kwh": lambda o: (o.total(kernel.IMPORT), 1),
    "export_kwh": lambda o: (o.total(kernel.EXPORT), 1),
    "battery_discharge_kwh": lambda o: (o.total(kernel.DISCHARGE), 1),
    "unserved_load_kwh": lambda o: (round(o.total(kernel.UNSERVED), 6), 1),
    "peak_import_kw": lambda o: (o.energy[kernel.PEAK_IMPORT, o.period.first_step :].max(), 1),
}
