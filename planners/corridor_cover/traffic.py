"""The demand as the planner sees it: classes of vehicles, their flows on each path, and slices of the calendar."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import roots_genlaguerre

from planners.corridor_cover.vehicles import VehicleClass, read_vehicle_class
from sim import NoFeasiblePlan, Problem

_HOURS_PER_WEEK = 168
_SUN_BAND = 0.04  # kW for each installed kW: hours within one such band share a time slice; assumed
_DAY_TYPES = 6  # Gauss quadrature with 6 points is exact for polynomials up to degree 11
_NORMAL_BELOW_VARIATION = 0.1  # there the gamma distribution's skewness is under 0.2


@dataclass(frozen=True)
class Flow:
    """The drivers of one class on one path who need a charge."""

    path: str
    vehicles: VehicleClass
    sites: tuple[str, ...]  # in driving order
    per_hour: np.ndarray  # in each time slice, on a mean day
    per_day: float


@dataclass(frozen=True)
class Traffic:
    """All flows. Elsewhere a flow is known by its number in `flows`.

    A time slice stands for all counted hours that have the same traffic and about the same sun. Day types run from
    quiet to busy, and stand for the random factor on each day's traffic.
    """

    classes: dict[str, VehicleClass]
    flows: list[Flow]
    slice_hours: np.ndarray  # the hours of a mean day that each slice stands for
    sun: dict[str, np.ndarray]  # by farm: kW for each installed kW, in each slice
    day_factors: np.ndarray  # on the traffic, for each day type
    day_shares: np.ndarray  # of all days, for each day type

    @cached_property
    def per_day(self) -> float:
        return sum(flow.per_day for flow in self.flows)

    @cached_property
    def trips_per_day(self) -> np.ndarray:
        """Of all flows together, in each time slice."""
        return np.sum([flow.per_hour for flow in self.flows], axis=0) * self.slice_hours

    @cached_property
    def flows_at_site(self) -> dict[str, list[int]]:
        numbers: dict[str, list[int]] = {}
        for number, flow in enumerate(self.flows):
            for site in flow.sites:
                numbers.setdefault(site, []).append(number)
        return numbers

    @cached_property
    def flows_on_path(self) -> dict[str, list[int]]:
        numbers: dict[str, list[int]] = {}
        for number, flow in enumerate(self.flows):
            numbers.setdefault(flow.path, []).append(number)
        return numbers

    @cached_property
    def sites_on_path(self) -> dict[str, tuple[str, ...]]:
        return {flow.path: flow.sites for flow in self.flows}

    def flows_of_class(self, site: str, vehicle_class: str) -> list[int]:
        """The flows that compete for a site's chargers of one class."""
        passing = self.flows_at_site.get(site, ())
        return [number for number in passing if self.flows[number].vehicles.name == vehicle_class]


class _TimeSlices(NamedTuple):
    hour_of_week: np.ndarray  # one that has the slice's traffic
    hours: np.ndarray  # of a mean day
    sun: dict[str, np.ndarray]  # by farm


def read_traffic(problem: Problem, charger_kw: dict[str, float]) -> Traffic:
    study = problem.study
    for index, block in enumerate(study.demand):
        if not block.follows_paths:
            needs = f"demand.{index} is of kind {block.kind}, which needs {block.usual_planner}"
            raise NoFeasiblePlan(f"it plans for drivers who follow `paths`; {needs}")
    weekly_rates = _weekly_rates(problem)
    if not weekly_rates:
        raise NoFeasiblePlan("no vehicle needs a charge in the counted days; check charging_share and per_day")
    class_names = dict.fromkeys(vehicle_class for _, vehicle_class in weekly_rates)
    classes = {name: read_vehicle_class(problem, name, charger_kw) for name in class_names}
    slices = _time_slices(problem, np.array(list(weekly_rates.values())))
    flows = []
    for (path, vehicle_class), week in weekly_rates.items():
        per_hour = week[slices.hour_of_week]
        per_day = float(per_hour @ slices.hours)
        flows.append(Flow(path, classes[vehicle_class], study.paths[path].sites, per_hour, per_day))
    variation = max(block.traffic_variation for block in study.demand)
    day_factors, day_shares = _day_types(variation)
    return Traffic(classes, flows, slices.hours, slices.sun, day_factors, day_shares)


def _weekly_rates(problem: Problem) -> dict[tuple[str, str], np.ndarray]:
    """Arrivals in each hour of the week, by path and class."""
    study = problem.study
    timeline = problem.timeline
    routes = []  # in the order of `problem.arrival_rates()`
    for block in study.demand:
        for name, path in study.paths.items():
            if path.per_day.get(block.vehicle_class):
                routes.append((name, block.vehicle_class))
    counted_hours = np.unique(timeline.hour_of_week[timeline.first_counted_step :])
    rates: dict[tuple[str, str], np.ndarray] = {}
    for route, week in zip(routes, problem.arrival_rates(), strict=True):
        if week is not None and week[counted_hours].any():
            rates[route] = rates.get(route, 0) + week
    return rates


def _time_slices(problem: Problem, weekly_rates: np.ndarray) -> _TimeSlices:
    """Group the counted steps of all training periods by their traffic and their sun."""
    timeline = problem.timeline
    calendar = problem.study.calendar
    counted_hours = timeline.hour_of_week[timeline.first_counted_step :]
    step_hour = np.tile(_first_hour_alike(weekly_rates)[counted_hours], len(problem.draws))
    step_sun = _sun_by_farm(problem)
    sun_band = np.ceil(np.mean(list(step_sun.values()), axis=0) / _SUN_BAND) if step_sun else 0

    step_key = step_hour + _HOURS_PER_WEEK * sun_band  # one number for each pair of hour and band
    keys, slice_of_step, steps_in_slice = np.unique(step_key, return_inverse=True, return_counts=True)
    share_of_time = steps_in_slice / steps_in_slice.sum()
    hours = share_of_time * len(counted_hours) * timeline.step_hours
    return _TimeSlices(
        hour_of_week=(keys % _HOURS_PER_WEEK).astype(int),
        hours=hours / (calendar.days - calendar.warmup_days),
        sun={farm: np.bincount(slice_of_step, sun) / steps_in_slice for farm, sun in step_sun.items()},
    )


def _first_hour_alike(weekly_rates: np.ndarray) -> np.ndarray:
    """For each hour of the week, the first hour in which every flow has the same rate."""
    _, first_hours, group_of_hour = np.unique(weekly_rates, axis=1, return_index=True, return_inverse=True)
    return first_hours[group_of_hour.ravel()]


def _sun_by_farm(problem: Problem) -> dict[str, np.ndarray]:
    """kW for each installed kW in the counted steps, with the training periods end to end."""
    study = problem.study
    first_step = problem.timeline.first_counted_step
    sun = {}
    for farm in dict.fromkeys(site.farm for site in study.sites.values() if site.farm):
        solar = study.farms[farm].solar
        sun[farm] = np.concatenate([draw.sun(solar)[first_step:] for draw in problem.draws])
    return sun


def _day_types(variation: float) -> tuple[np.ndarray, np.ndarray]:
    """Factors and their shares: Gauss quadrature of a gamma factor with mean 1 and standard deviation `variation`."""
    if not variation:
        return np.ones(1), np.ones(1)
    if variation < _NORMAL_BELOW_VARIATION:  # the Laguerre weights overflow as the gamma's shape grows
        scores, weights = np.polynomial.hermite_e.hermegauss(_DAY_TYPES)
        return 1 + variation * scores, weights / weights.sum()
    shape = variation**-2
    scale = variation**2
    nodes, weights = roots_genlaguerre(_DAY_TYPES, shape - 1)
    return nodes * scale, weights / weights.sum()
