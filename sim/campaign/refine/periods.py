"""How many training periods each stage of the search uses, and which."""

from collections.abc import Sequence

import numpy as np

from sim.campaign.refine.simulations import Simulations
from sim.draws.inputs import Inputs
from sim.study.plan import Plan

# All of these are assumed.
_VISITS_TO_EXPLORE = 3000  # enough to rank plans roughly, since all meet the same drivers
_VISITS_TO_POLISH = 12_000
_MOST_DEEPENING = 4  # times the periods of exploring
_PLANS_TO_POLISH = 250  # the work that is allowed must cover this many on those periods
_CHECK_SHARE = 0.03  # of the work that is allowed, for one check
_SLOW_CHECK_SHARE = 0.12  # the most, in order to reach the next
_FAIR_CHECK_PERIODS = 18
_MOST_CHECK_PERIODS = 40
_LEAST_CHECK_PERIODS = 4
_FUTURES_TO_EXPLORE = 3  # at least, where inputs are uncertain; like the next
_FUTURES_TO_CHECK = 20
_CALIBRATION_SHARE = 0.35  # of a check's periods


def exploring_count(inputs: Inputs, simulations: Simulations) -> int:
    if not simulations.is_random:
        return 1
    count = min(_periods_with(inputs, _VISITS_TO_EXPLORE), inputs.study.campaign.training_replications)
    return max(count, _FUTURES_TO_EXPLORE) if inputs.uncertain else count


def polishing_count(inputs: Inputs, simulations: Simulations, plan: Plan) -> int:
    if not simulations.is_random:
        return 1
    affordable = int(simulations.work.allowed / simulations.plan_work(plan) / _PLANS_TO_POLISH)
    exploring = exploring_count(inputs, simulations)
    return max(exploring, min(_periods_with(inputs, _VISITS_TO_POLISH), _MOST_DEEPENING * exploring, affordable))


def check_count(inputs: Inputs, simulations: Simulations, plan: Plan) -> int:
    if not simulations.is_random:
        return 1
    all_periods = simulations.work.allowed / simulations.plan_work(plan)
    fair = _MOST_CHECK_PERIODS if inputs.uncertain else _FAIR_CHECK_PERIODS  # futures differ far more than periods
    affordable = max(_CHECK_SHARE * all_periods, min(_SLOW_CHECK_SHARE * all_periods, fair))
    least = max(
        inputs.study.campaign.training_replications, _FUTURES_TO_CHECK if inputs.uncertain else _LEAST_CHECK_PERIODS
    )
    return max(least, min(int(affordable), _MOST_CHECK_PERIODS))


def calibration_count(check_periods: int) -> int:
    return min(check_periods, max(round(_CALIBRATION_SHARE * check_periods), _LEAST_CHECK_PERIODS))


def _periods_with(inputs: Inputs, visits: float) -> int:
    return max(round(visits / max(inputs.arrivals_per_replication, 1)), 1)


def most_typical(figures: np.ndarray, count: int, chosen: Sequence[int] = ()) -> list[int]:
    """Add periods to those `chosen`, each time the one that brings their means nearest to the means of all.

    `figures` has a row for each period.
    """
    figures = np.nan_to_num(figures, nan=0.0, posinf=0.0, neginf=0.0)
    spread = figures.std(axis=0)
    deviations = (figures - figures.mean(axis=0)) / np.where(spread > 0, spread, 1.0)
    periods = list(chosen)
    while len(periods) < count and (left := [period for period in range(len(figures)) if period not in periods]):
        so_far = deviations[[period for period in periods if period < len(figures)]].sum(axis=0)
        errors = ((so_far + deviations[left]) ** 2).sum(axis=1)
        periods.append(left[int(errors.argmin())])
    return periods
