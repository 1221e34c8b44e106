"""Growth, seasons, stages and uncertain inputs that may not mean what the user meant. Each is a warning."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sim.campaign.warning_list import Doubt
from sim.draws.inputs import Inputs
from sim.study.base import Model, is_number
from sim.study.dotted import value_at
from sim.study.equipment import new_chargers
from sim.study.growth import demand_factor, month_factors
from sim.study.plan import Design
from sim.study.stages import stages
from sim.study.study import Study

# All of these are assumed.
_VAST_GROWTH = 20  # times the demand of year 1
_SEASON_BIAS = 0.02
_WELL_OUTSIDE = 0.1  # of a range
_REPLICATIONS_FOR_A_RANGE = 30


def doubts_of_the_years(inputs: Inputs) -> Iterator[Doubt]:
    study = inputs.study
    yield from map(
        Doubt, (*_of_growth(study), *_of_seasons(inputs), *_of_what_is_drawn(inputs), *_of_the_study(inputs))
    )
    for plan, designs in study.plans.items():
        for name, design in designs.items():
            yield from (Doubt(f"plan {plan!r} {text}", (name,)) for text in _of_stages(study, name, design))


def _of_growth(study: Study) -> Iterator[str]:
    for number, block in enumerate(study.demand):
        growth = block.growth
        key = f"demand.{number}.growth"
        if isinstance(growth, tuple) and growth[0] != 1:
            yield f"{key} lists factors from year 1, not rates, so year 1 has {growth[0]:g} times the written demand"
        if isinstance(growth, tuple) and len(growth) < study.years:
            yield f"{key} ends with year {len(growth)}, so demand stays at that level until year {study.years}"
        if isinstance(growth, float) and (factor := demand_factor(growth, study.years)) > _VAST_GROWTH:
            curve = "{rate: ..., ceiling: ...} lets it level off"
            yield f"{key} makes demand in year {study.years} {factor:,.0f} times that of year 1; {curve}"


def _of_seasons(inputs: Inputs) -> Iterator[str]:
    timeline = inputs.timeline
    for number, block in enumerate(inputs.study.demand):
        if seasons := getattr(block, "seasons", None):
            mean = float(np.mean(month_factors(seasons)[timeline.month_of_year[timeline.first_counted_step :]]))
            if abs(mean - 1) > _SEASON_BIAS:
                level = f"{abs(mean - 1):.0%} {'above' if mean > 1 else 'below'} the year's mean"
                yield f"by demand.{number}.seasons the calendar lies {level}, and all the year is taken to be like it"


def _of_what_is_drawn(inputs: Inputs) -> Iterator[str]:
    """A distribution replaces its number. One that was meant as a factor on it lies far from it."""
    for key in inputs.uncertain:
        *outer, last = path = key.paths[0]
        block = value_at(inputs.study, tuple(outer))
        written = value_at(inputs.study, path)
        is_written = not isinstance(block, Model) or last in block.model_fields_set
        least = key.quantile(0)
        most = key.quantile(1)
        slack = _WELL_OUTSIDE * (most - least)
        if is_written and is_number(written) and not least - slack <= written <= most + slack:
            drawn = f"it draws about {least:.3g} to {most:.3g} in place of the {written:g} that the study has"
            yield f"uncertain.{key.name}: {drawn}, and is not a factor on it"


def _of_the_study(inputs: Inputs) -> Iterator[str]:
    study = inputs.study
    has_a_list = any(isinstance(block.growth, tuple) for block in study.demand)
    if inputs.years_differ and study.costs is None and not has_a_list:
        yield f"the study has no `costs`, so it is judged over {study.years} years; `costs.years` sets that"
    replications = max(study.campaign.replications, study.campaign.max_replications or 0)
    if study.uncertain and replications < _REPLICATIONS_FOR_A_RANGE:
        yield f"{replications} replications show the range of outcomes only roughly; with `uncertain`, use 100 or more"


def _of_stages(study: Study, name: str, design: Design) -> Iterator[str]:
    """A stage that lists only what it adds takes the rest away."""
    site = study.sites[name]
    for (_, before), (year, after) in pairwise(stages(design).items()):
        gone = (new_chargers(site, before) - new_chargers(site, after)).total()
        smaller = [
            key for key in ("waiting_spaces", "pv_kw", "battery_kwh") if getattr(after, key) < getattr(before, key)
        ]
        if taken := [*([f"{gone} of its chargers"] if gone else []), *(f"some {key}" for key in smaller)]:
            yield f"takes away {' and '.join(taken)} in year {year}; a stage lists all that stands, old and new"
