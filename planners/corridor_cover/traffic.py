"""The demand as the planner sees it: classes of vehicles, their flows on each path, and the hours of the calendar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import roots_genlaguerre

from planners.corridor_cover.vehicles import VehicleClass, vehicle_classes
from sim import NoFeasiblePlan, Problem

_SUN_STEP = 0.04  # hours whose sun differs by less are merged
_KINDS_OF_DAY = 6


@dataclass(frozen=True)
class Flow:
    """The drivers of one class on one path who need a charge."""

    path: str
    vehicles: VehicleClass
    sites: tuple[str, ...]
    per_hour: np.ndarray  # in each cell, on a usual day
    per_day: float


@dataclass(frozen=True)
class Traffic:
    """A cell stands for all counted hours with the same traffic and sun."""

    classes: dict[str, VehicleClass]
    flows: list[Flow]
    hours: np.ndarray  # of a mean day that each cell stands for
    sun: dict[str, np.ndarray]  # by farm, in each cell
    day_factors: np.ndarray  # quiet to busy days
    day_shares: np.ndarray

    @cached_property
    def per_day(self) -> float:
        return sum(flow.per_day for flow in self.flows)

    @cached_property
    def at_site(self) -> dict[str, list[int]]:
        """The flows that pass each site."""
        passing: dict[str, list[int]] = {}
        for number, flow in enumerate(self.flows):
            for site in flow.sites:
                passing.setdefault(site, []).append(number)
        return passing

    @cached_property
    def on_path(self) -> dict[str, list[int]]:
        paths: dict[str, list[int]] = {}
        for number, flow in enumerate(self.flows):
            paths.setdefault(flow.path, []).append(number)
        return paths

    @cached_property
    def trips(self) -> np.ndarray:
        """Of a mean day, in each cell."""
        return np.sum([flow.per_hour for flow in self.flows], axis=0) * self.hours


def read_traffic(problem: Problem, powers_kw: dict[str, float]) -> Traffic:
    study, timeline = problem.study, problem.timeline
    for index, block in enumerate(study.demand):
        if block.kind != "road":
            raise NoFeasiblePlan(f"it plans only for demand of kind road, and demand.{index} is of kind {block.kind}")
    weeks = _weekly_rates(problem)
    if not weeks:
        raise NoFeasiblePlan("no vehicle needs a charge in the counted days; check charging_share and per_day")
    classes = vehicle_classes(problem, list(dict.fromkeys(name for _, name in weeks)), powers_kw)
    hour, share, sun = _cells(problem, np.array(list(weeks.values())))
    hours = share * (timeline.steps - timeline.first_counted_step) * timeline.step_hours
    hours /= study.calendar.days - study.calendar.warmup_days
    flows = [
        Flow(path, classes[name], study.paths[path].sites, week[hour], float(week[hour] @ hours))
        for (path, name), week in weeks.items()
    ]
    variation = max(getattr(block, "day_variation", 0) for block in study.demand)
    return Traffic(classes, flows, hours, sun, *_kinds_of_day(variation))


def _weekly_rates(problem: Problem) -> dict[tuple[str, str], np.ndarray]:
    """Arrivals in each hour of the week, by path and class."""
    study, timeline = problem.study, problem.timeline
    routes = [  # in the order of a draw's routes
        (name, block.vehicle_class)
        for block in study.demand
        for name, path in study.paths.items()
        if path.per_day.get(block.vehicle_class)
    ]
    counted = np.unique(timeline.hour_of_week[timeline.first_counted_step :])
    weeks: dict[tuple[str, str], np.ndarray] = {}
    for route, week in zip(routes, problem.arrival_rates(), strict=True):
        if week is not None and week[counted].any():
            weeks[route] = weeks.get(route, 0) + week
    return weeks


def _cells(problem: Problem, weeks: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """Each cell's hour of the week, share of the time, and sun at each farm, over all training periods."""
    study, first = problem.study, problem.timeline.first_counted_step
    _, example, alike = np.unique(weeks, axis=1, return_index=True, return_inverse=True)
    hour = np.tile(example[alike.ravel()][problem.timeline.hour_of_week[first:]], len(problem.draws))
    suns = {
        farm: np.concatenate([draw.sun(study.farms[farm].solar)[first:] for draw in problem.draws])
        for farm in dict.fromkeys(site.farm for site in study.sites.values() if site.farm)
    }
    brightness = np.ceil(np.mean(list(suns.values()), axis=0) / _SUN_STEP) if suns else 0
    keys, cell, steps = np.unique(hour + 168 * brightness, return_inverse=True, return_counts=True)
    sun = {farm: np.bincount(cell, values) / steps for farm, values in suns.items()}
    return (keys % 168).astype(int), steps / steps.sum(), sun


def _kinds_of_day(variation: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss quadrature of the gamma factor on each day's rate. Below 10% a normal factor is as good."""
    if not variation:
        return np.ones(1), np.ones(1)
    if variation < 0.1:
        scores, weights = np.polynomial.hermite_e.hermegauss(_KINDS_OF_DAY)
        return 1 + variation * scores, weights / weights.sum()
    nodes, weights = roots_genlaguerre(_KINDS_OF_DAY, variation**-2 - 1)
    return nodes * variation**2, weights / weights.sum()
