"""The primal heuristic: from duals to whole schedules on real days.

In each sweep, every car in turn takes its best schedule, given what the others use. Prices rise where a capacity is
overused and fall where it is idle (the method of multipliers), and a growing penalty on overuse makes the cars settle.
"""

import math
import time

import numpy as np

from planners.feeder_mip import lattice
from planners.feeder_mip.case import Case
from planners.feeder_mip.pricing import Duals, PricingProblem
from planners.feeder_mip.solution import Solution, stored_kwh, within_range

# The numbers in this file are assumed. They steer the search and never the proof.
_SWEEPS = 40
_SWEEPS_WITH_NO_FIT = 80
_SETTLED_SWEEPS = 3  # in a row within the target, after which it stops
_LATE_STRIDE = 10  # out of time and with no plan yet, the penalty grows fast: a dearer plan is better than none
_DESCENT_SWEEPS = 2
# A typical price is the larger of these two.
_RENT_FACTOR = 3  # times a charger's mean rent, since rent falls on the busy steps alone
_POWER_DIVISOR = 10  # into the price of the dearest limit on power
# As shares of a typical price
_SLOPE = 0.02
_FIRST_CHARGER_PENALTY = 0.003
_FIRST_POWER_PENALTY = 0.006
# For each sweep. The penalty on a limit outgrows that on a target, so that in the end a car would rather add a charger.
_TARGET_GROWTH = 1.25
_LIMIT_GROWTH = 1.45


def find_schedules(case: Case, duals: Duals, target: np.ndarray, seed: int, deadline: float) -> Solution | None:
    """The best solution found that fits. It aims at `target` chargers for each site, but may use more."""
    solution = _sweep_until_settled(case, duals, target, seed, deadline)
    if solution is None:
        return None
    if case.kw_price.any():
        solution = _with_cheaper_power(case, solution)
    if case.modulated:
        solution = _without_surplus(case, solution)
    return solution


def _typical_step_price(case: Case, duals: Duals) -> float:
    """The size of what a car pays for one step.

    Chargers and power share this scale. Else, where power is worth far more, cars would add needless chargers for it.
    """
    rent = max(case.top_charger_price, duals.charger_rents(case).max())
    for_a_charger = _RENT_FACTOR * rent / case.steps
    for_power = case.kw * duals.limits.max(initial=0) / _POWER_DIVISOR
    return max(for_a_charger, for_power)


def _sweep_until_settled(case: Case, duals: Duals, target: np.ndarray, seed: int, deadline: float) -> Solution | None:
    paths = lattice.restricted(case)
    pricing = PricingProblem(case, duals)
    pricing.chargers.excess[:] = -target[:, None]
    if not np.isfinite(pricing.solve(paths)).all():
        return None

    step_price = _typical_step_price(case, duals)
    kw_price = step_price / case.kw
    pricing.chargers.slope[:] = _SLOPE * step_price
    pricing.power.slope[:] = _SLOPE * kw_price / case.kw
    has_room = target < [site.most for site in case.sites]
    charger_growth = np.where(has_room, _TARGET_GROWTH, _LIMIT_GROWTH)[:, None]

    rng = np.random.default_rng(seed)
    best = None
    best_objective = math.inf
    settled_sweeps = 0
    sweep = 0
    while sweep < (_SWEEPS if best else _SWEEPS_WITH_NO_FIT):
        pricing.chargers.penalty[:] = _FIRST_CHARGER_PENALTY * step_price * charger_growth**sweep
        pricing.power.penalty[:] = _FIRST_POWER_PENALTY * kw_price * _LIMIT_GROWTH**sweep
        pricing.solve(paths, rng.permutation(case.cars))
        _update_multipliers(pricing)

        solution = pricing.solution()
        fits = solution.fits(case)
        objective = solution.objective(case) if fits else math.inf
        if objective < best_objective:
            best = solution
            best_objective = objective

        within_target = fits and pricing.chargers.excess.max() <= 0
        settled_sweeps = settled_sweeps + 1 if within_target else 0
        late = time.monotonic() > deadline
        if settled_sweeps == _SETTLED_SWEEPS or (best and late):
            break
        sweep += _LATE_STRIDE if late else 1
    return best


def _update_multipliers(pricing: PricingProblem) -> None:
    for resource in (pricing.chargers, pricing.power):
        resource.price[:] = (resource.price + resource.slope * resource.excess / 2).clip(min=0)


def _with_cheaper_power(case: Case, solution: Solution) -> Solution:
    """Let the cars take whatever cheaper power is left, with no new charger and no limit broken."""
    token_rent = 1e-6 * case.top_charger_price / case.steps  # so that nobody holds a charger for no gain
    prohibitive = 1e9 * np.abs(case.kw_price).max()
    pricing = PricingProblem(case, Duals.on_chargers(case, token_rent))
    pricing.start_from(solution)
    pricing.chargers.penalty[:] = prohibitive
    pricing.power.penalty[:] = prohibitive
    paths = lattice.restricted(case)
    for _ in range(_DESCENT_SWEEPS):
        pricing.solve(paths)
    moved = pricing.solution()
    is_better = moved.fits(case) and moved.objective(case) < solution.objective(case)
    return moved if is_better else solution


def _without_surplus(case: Case, solution: Solution) -> Solution:
    """Modulated power need not round up to whole units. Each car sheds the rest in the dearest step that allows it."""
    kw = solution.kw.copy()
    cars = np.arange(case.cars)
    surplus_kw = stored_kwh(case, kw)[:, -1].clip(min=0) / case.step_hours
    price = np.tile(case.kw_price[case.site_by_step(), np.arange(case.day_steps)], case.days)
    untried = (kw > 0) & (surplus_kw[:, None] > 0)
    while untried.any():  # the last step in which a car charges always allows it
        dearest = np.where(untried, price, -np.inf).argmax(axis=1)
        trial_kw = kw.copy()
        trial_kw[cars, dearest] = (kw[cars, dearest] - surplus_kw).clip(min=0)
        done = untried[cars, dearest] & within_range(case, trial_kw)
        kw[done] = trial_kw[done]
        untried[cars, dearest] = False
        untried[done] = False
    return Solution(kw, solution.held)
