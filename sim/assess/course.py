"""The course of a plan's life: which years to simulate, and where the others lie between them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sim.study.fade import faded_plan
from sim.study.growth import demand_factor
from sim.study.plan import Plan
from sim.study.stages import stage_years
from sim.study.study import Study
from sim.study.terms import TARIFF_TRENDS
from sim.study.years import escalation_of

# Between two simulated years. Both are assumed; docs/validation.md measures the error that they leave.
_MOST_DEMAND_FACTOR = 1.5
_MOST_YEARS = 4
# Demand leads wherever it moves. These only tell apart the years in which it hardly does; they are assumed too.
_FADE_WEIGHT = 0.1
_PRICE_WEIGHT = 0.01


@dataclass(frozen=True)
class Course:
    """A stretch is a run of years within which all changes smoothly. Arrays have a value for each year."""

    stretches: list[range]
    chosen: list[int]  # to simulate; the ends of each stretch in which anything changes are among them
    distance: np.ndarray  # how far demand has moved since year 1. Totals, such as revenue, are nearly straight in it.
    log_distance: np.ndarray  # the same in its logarithm, in which queues are smooth


def course_of(study: Study, plan: Plan, prices_steer: bool, logged_year: int) -> Course:
    """`prices_steer` if other prices could lead to other flows of energy, or to other than the same bill, scaled."""
    years = range(1, study.years + 1)
    growths = list(dict.fromkeys(block.growth for block in study.demand if block.growth is not None)) or [0.0]
    demand = np.array([[demand_factor(growth, year) for growth in growths] for year in years])
    sizes = _working_sizes(study, plan)
    escalation = escalation_of(study)
    prices = np.array([escalation.levels(key, study.years) for key in TARIFF_TRENDS]).T
    shares_left = sizes / np.where(sizes.any(axis=0), sizes.max(axis=0), 1)
    slow_steps = _FADE_WEIGHT * _steps(shares_left) + _PRICE_WEIGHT * prices_steer * _steps(np.log(prices))
    distance = np.cumsum(_steps(demand) + slow_steps)

    starts = {1, *stage_years(plan), *_after_turns(demand), *_after_renewals(sizes)}
    if len(growths) > 1:  # lists need not rise in step, so one distance cannot stand for them all
        starts |= {year + 1 for growth in growths if isinstance(growth, tuple) for year in years[: len(growth)]}
    stretches = [range(first, end) for first, end in pairwise([*sorted(starts & set(years)), study.years + 1])]
    chosen = {logged_year}
    for stretch in stretches:
        is_still = distance[stretch[0] - 1] == distance[stretch[-1] - 1]
        if is_still:
            chosen.add(logged_year if logged_year in stretch else stretch[0])
        else:
            chosen.update(stretch if study.campaign.simulated_years == "all" else _spaced(stretch, demand))
            chosen.update(year for year in _ends_of_targets(study) if year in stretch)
    return Course(stretches, sorted(chosen), distance, np.cumsum(_steps(np.log(demand)) + slow_steps))


def _steps(by_year: np.ndarray) -> np.ndarray:
    """For each year, the largest change in any column since the year before."""
    steps: np.ndarray = np.abs(np.diff(by_year, axis=0, prepend=by_year[:1])).max(axis=1)
    return steps


def _working_sizes(study: Study, plan: Plan) -> np.ndarray:
    """A row for each year, with the PV and batteries that fade."""
    fading = [name for name, site in study.sites.items() if site.pv_fade_per_year or site.battery.fade_per_year]
    if not fading:
        return np.zeros((study.years, 1))
    of_those = Plan.model_construct(sites={name: plan.sites[name] for name in fading})
    rows = []
    for year in range(1, study.years + 1):
        designs = faded_plan(study, of_those, year).sites.values()
        rows.append([size for design in designs for size in (design.pv_kw, design.farm_kw or 0, design.battery_kwh)])
    return np.array(rows)


def _after_turns(demand: np.ndarray) -> list[int]:
    """The years that follow one in which demand turns, stops or starts."""
    directions = np.sign(np.diff(demand, axis=0))
    turns = (directions[1:] != directions[:-1]).any(axis=1)
    return [int(place) + 3 for place in np.flatnonzero(turns)]  # place 0 compares the steps into years 2 and 3


def _after_renewals(sizes: np.ndarray) -> list[int]:
    """The years in which faded equipment is new again."""
    return [int(place) + 2 for place in np.flatnonzero((np.diff(sizes, axis=0) > 0).any(axis=1))]


def _spaced(stretch: range, demand: np.ndarray) -> Iterator[int]:
    last = stretch[0]
    yield last
    for year, following in pairwise(stretch[1:]):
        change = np.abs(np.log(demand[following - 1] / demand[last - 1])).max()
        if change > math.log(_MOST_DEMAND_FACTOR) or following - last > _MOST_YEARS:
            last = year
            yield year
    yield stretch[-1]


def _ends_of_targets(study: Study) -> Iterator[int]:
    """A target that names its years is most likely missed in the first or the last of them."""
    for target in study.targets.values():
        if target.years:
            yield from (min(target.years), max(target.years))
