"""From prices to whole schedules on real days.

Each car in turn takes its best schedule, given what the others use. Prices rise where a capacity is overused and fall
where it is idle (the method of multipliers), and a growing fine on overuse makes the cars settle.
"""

import time

import numpy as np

from planners.feeder_mip import lattice
from planners.feeder_mip.case import Case, Solution, stored_kwh, within_range
from planners.feeder_mip.market import Market, Prices

_SWEEPS, _SWEEPS_WITH_NO_FIT, _SETTLED_SWEEPS = 40, 80, 3
_LATE_STRIDE = 10  # out of time and with no plan yet, the fine grows fast: a dearer plan is better than none
# As shares of a typical price. They steer the search and never the proof.
_SLOPE, _FIRST_FINE = 0.02, 0.003
# The fine on a true limit outgrows that on a number of chargers, so that in the end a car would rather add a charger.
_AIM_GROWTH, _LIMIT_GROWTH = 1.25, 1.45


def place(case: Case, prices: Prices, chargers: np.ndarray, seed: int, deadline: float) -> Solution | None:
    """The best schedule found that fits. It aims at `chargers` for each site, but may use more."""
    market, paths, rng = Market(case, prices), lattice.safe(case), np.random.default_rng(seed)
    rent = max(*(site.price for site in case.sites), case.days * prices.chargers.sum(axis=1).max())
    # One scale for both: where power is worth far more, the scramble for it would else spill onto needless chargers.
    step_price = max(3 * rent / case.steps, case.kw * prices.limits.max(initial=0) / 10)
    kw_price = step_price / case.kw
    market.chargers.excess[:] = -chargers[:, None]
    if not np.isfinite(market.answer(paths)).all():
        return None
    market.chargers.slope[:], market.power.slope[:] = _SLOPE * step_price, _SLOPE * kw_price / case.kw
    best, best_cost, settled = None, np.inf, 0
    has_room = chargers < [site.most for site in case.sites]
    sweep, growth = 0, np.where(has_room, _AIM_GROWTH, _LIMIT_GROWTH)[:, None]
    while sweep < (_SWEEPS if best else _SWEEPS_WITH_NO_FIT):
        market.chargers.fine[:] = _FIRST_FINE * step_price * growth**sweep
        market.power.fine[:] = _FIRST_FINE * 2 * kw_price * _LIMIT_GROWTH**sweep
        market.answer(paths, rng.permutation(case.cars))
        for shared in (market.chargers, market.power):
            shared.price[:] = (shared.price + shared.slope * shared.excess / 2).clip(min=0)
        solution = market.solution()
        fits = solution.fits(case)
        if fits and (cost := solution.objective(case)) < best_cost:
            best, best_cost = solution, cost
        settled = settled + 1 if fits and market.chargers.excess.max() <= 0 else 0
        late = time.monotonic() > deadline
        if settled == _SETTLED_SWEEPS or (best and late):
            break
        sweep += _LATE_STRIDE if late else 1
    return best and _without_surplus(case, _descended(case, best))


def _descended(case: Case, solution: Solution) -> Solution:
    """Let the cars take whatever cheaper power is left, with no new charger and no limit broken."""
    if not case.kw_price.any():
        return solution
    # A token price, so that nobody holds a charger for no gain
    token = np.full(case.kw_price.shape, 1e-6 * max(site.price for site in case.sites) / case.steps)
    market = Market(case, Prices(token, np.zeros(len(case.limits))))
    market.adopt(solution)
    market.chargers.fine[:] = market.power.fine[:] = 1e9 * np.abs(case.kw_price).max()
    for _ in range(2):
        market.answer(lattice.safe(case))
    return min((s for s in (solution, market.solution()) if s.fits(case)), key=lambda s: s.objective(case))


def _without_surplus(case: Case, solution: Solution) -> Solution:
    """Modulated power need not round up to whole units. Each car sheds the rest in the dearest step that allows it."""
    if not case.modulated:
        return solution
    kw, cars = solution.kw.copy(), np.arange(case.cars)
    surplus_kw = stored_kwh(case, kw)[:, -1].clip(min=0) / case.step_hours
    price = np.tile(case.kw_price[case.site_at(), np.arange(case.day_steps)], case.days)
    untried = (kw > 0) & (surplus_kw[:, None] > 0)
    while untried.any():  # the last step in which a car charges always allows it
        step = np.where(untried, price, -np.inf).argmax(axis=1)
        trial = kw.copy()
        trial[cars, step] = (kw[cars, step] - surplus_kw).clip(min=0)
        done = untried[cars, step] & within_range(case, trial)
        kw[done] = trial[done]
        untried[cars, step] = untried[done] = False
    return Solution(kw, solution.held)
