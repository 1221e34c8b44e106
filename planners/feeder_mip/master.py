"""The relaxation that gives the prices and the bound.

The days are alike, so a schedule can be turned by whole days at no cost, and the mean of all its turns uses every day
equally. An LP over one such mean day therefore bounds the whole cycle. Its columns are schedules of groups of cars,
generated as they are needed (Dantzig-Wolfe decomposition).
"""

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from ortools.math_opt.python import mathopt

from planners.feeder_mip import lattice
from planners.feeder_mip.case import HOME, WORK, Case, Limit
from planners.feeder_mip.market import Market, Rows

_GROUPS, _MOST_ROUNDS, _CLOSE_ENOUGH = 64, 100, 5e-4
_SMOOTHING = 0.6  # raw LP prices jump about; staying near the best so far needs far fewer rounds


@dataclass(frozen=True)
class Prices:
    chargers: np.ndarray  # site, step of the day
    limits: np.ndarray

    def toward(self, other: "Prices", share: float) -> "Prices":
        pairs = (self.chargers, other.chargers), (self.limits, other.limits)
        return Prices(*(ours + share * (theirs - ours) for ours, theirs in pairs))


def _value(case: Case, prices: Prices, paid: float) -> float:
    """The Lagrangian: what the cars pay, less what the capacities earn, with each site built to earn the most."""
    for site, rent in zip(case.sites, case.days * prices.chargers.sum(axis=1), strict=True):
        corners = {site.existing, min(site.built(site.existing + 1), site.most), site.most}
        paid += min(site.cost(count) - rent * count for count in corners)
    return paid - case.days * float(prices.limits @ Rows.of(case).kw)


def lower_bound(case: Case, prices: Prices) -> float:
    """No plan costs less, whatever the prices are."""
    market = Market(case, prices.chargers, prices.limits)
    paid = sum(float(market.answer(paths, alike_days=True) @ weight) for paths, weight in lattice.relaxed(case))
    return _value(case, prices, paid)


def proves_infeasible(case: Case, prices: Prices) -> bool:
    """If everything were free, a plan would cost 0. So a bound above 0 means that there is none."""
    sites = tuple(replace(site, price=0.0, opening_cost=0.0) for site in case.sites)
    free = replace(case, sites=sites, kw_price=np.zeros_like(case.kw_price))
    return lower_bound(free, prices) > 1e-6 * (prices.chargers.sum() + prices.limits.sum() + 1)


class Master:
    def __init__(self, case: Case) -> None:
        self.case, self.model = case, mathopt.Model()
        self.paths = lattice.safe(case, alike_days=True)
        by_likeness = np.lexsort((case.trip_kwh, *case.stays.site.T, case.stays.unplugs[:, WORK]))
        self.group = np.argsort(by_likeness) * min(_GROUPS, case.cars) // case.cars
        # Costs are divided by this, which keeps the LP's numbers near 1 for any currency and any k.
        self.scale = max(site.price for site in case.sites) + np.abs(case.kw_price).max() * case.kw * case.day_steps
        self.one_each = [self.model.add_linear_constraint(lb=1, ub=1) for _ in range(self.group.max() + 1)]
        self._add_chargers()
        self._add_power_limits()
        self.solver = mathopt.IncrementalSolver(self.model, mathopt.SolverType.GLOP)

    def _variable(self, cost: float, least: float = 0.0, most: float = math.inf) -> mathopt.Variable:
        variable = self.model.add_variable(lb=least, ub=most)
        self.model.objective.set_linear_coefficient(variable, cost / self.scale)
        return variable

    def _overrun(self) -> mathopt.Variable:
        """Keeps the LP solvable. It stays above 0 only if the limits cannot be met."""
        return self._variable(1e3 * (self.scale + max(site.opening_cost for site in self.case.sites)))

    def _add_chargers(self) -> None:
        case = self.case
        self.new, self.lacking, self.in_use = [], [], []
        for site in case.sites:
            room = site.most - site.existing
            self.new.append(self._variable(site.cost(site.most) / max(room, 1), most=room))
            self.lacking.append(self._overrun())
            built = case.days * (site.existing + self.new[-1] + self.lacking[-1])
            self.in_use += [self.model.add_linear_constraint(-built <= 0) for _ in range(case.day_steps)]

    def _add_power_limits(self) -> None:
        case = self.case
        self.load_is: dict[int, mathopt.LinearConstraint] = {}
        self.overruns, self.within = [self._overrun() for _ in case.limits], []
        load_kw = {}
        for limit, overrun in zip(case.limits, self.overruns, strict=True):
            cells = {n * case.day_steps + limit.step: weight for n, weight in enumerate(limit.weights) if weight}
            for cell in sorted(cells.keys() - load_kw.keys()):
                load_kw[cell] = self._variable(0.0)
                self.load_is[cell] = self.model.add_linear_constraint(-load_kw[cell] <= 0)
            used_kw = mathopt.fast_sum(weight * load_kw[cell] for cell, weight in cells.items())
            self.within.append(self.model.add_linear_constraint(used_kw - overrun <= case.days * limit.kw))

    def _add_columns(self, market: Market) -> None:
        case, cells = self.case, len(self.case.sites) * self.case.day_steps
        day_kw = market.kw.reshape(case.cars, case.days, case.day_steps).sum(axis=1)
        load_kw, in_use = np.zeros((2, len(self.one_each), cells))
        steps, groups = np.arange(case.day_steps), self.group[:, None]
        np.add.at(load_kw, (groups, case.site_at().clip(min=0) * case.day_steps + steps), day_kw)
        for place in (WORK, HOME):
            # How often each step of the day comes round before the start and before the end of each holding
            turns = (market.held[:, place::2, :, None] - steps - 1) // case.day_steps
            cell = case.stays.site[:, [place]] * case.day_steps + steps
            np.add.at(in_use, (groups, cell), (turns[:, :, 1] - turns[:, :, 0]).sum(axis=1))
        for one, group_kw, group_use in zip(self.one_each, load_kw, in_use, strict=True):
            column = self._variable(float(group_kw @ case.kw_price.ravel()))
            one.set_coefficient(column, 1.0)
            for cell in np.flatnonzero(group_use):
                self.in_use[cell].set_coefficient(column, group_use[cell])
            for cell in self.load_is.keys() & np.flatnonzero(group_kw).tolist():
                self.load_is[cell].set_coefficient(column, group_kw[cell])

    def _solve(self) -> mathopt.SolveResult:
        # Presolve would discard the last basis, which is most of the answer.
        result = self.solver.solve(params=mathopt.SolveParameters(presolve=mathopt.Emphasis.OFF))
        if result.termination.reason != mathopt.TerminationReason.OPTIMAL:
            result = mathopt.solve(self.model, mathopt.SolverType.HIGHS)
        return result

    def _prices(self, result: mathopt.SolveResult) -> Prices:
        chargers, limits = (-np.array(result.dual_values(rows)) * self.scale for rows in (self.in_use, self.within))
        return Prices(chargers.clip(min=0).reshape(-1, self.case.day_steps), limits.clip(min=0))

    def find_prices(self, deadline: float) -> Prices:
        case = self.case
        rents = np.array([[site.price / case.steps] * case.day_steps for site in case.sites])
        best = prices = Prices(rents, np.zeros(len(case.limits)))
        best_value, cost = -math.inf, math.inf
        for _ in range(_MOST_ROUNDS):
            market = Market(case, prices.chargers, prices.limits)
            value = _value(case, prices, market.answer(self.paths, alike_days=True).sum())
            if value > best_value:
                best, best_value = prices, value
            self._add_columns(market)
            self.result = self._solve()
            last_cost, cost = cost, self.result.objective_value() * self.scale
            # Measured against the investment, so that the counts of chargers settle even where energy costs far more.
            investment = np.dot(self.result.variable_values(self.new), [site.price for site in case.sites])
            if cost - best_value <= _CLOSE_ENOUGH * investment + 1e-6 * abs(cost) or time.monotonic() > deadline:
                break
            prices = self._prices(self.result).toward(best, _SMOOTHING if cost < last_cost else 0.0)
        return best

    def unmet(self) -> tuple[list[Limit], list[str]]:
        """The limits on power, worst first, and the sites' room, that the LP had to break."""
        over_kw, lacking = (np.array(self.result.variable_values(v)) for v in (self.overruns, self.lacking))
        limits = [self.case.limits[n] for n in np.argsort(-over_kw) if over_kw[n] > 1e-6]
        return limits, [site.name for site, count in zip(self.case.sites, lacking, strict=True) if count > 1e-6]

    def whole_chargers(self) -> np.ndarray:
        """Round each site in turn to the side that costs less, and let the other sites make up for it."""
        counts, result = [], self.result
        for site, new in zip(self.case.sites, self.new, strict=True):
            wanted, trials = result.variable_values(new), {}
            for count in {math.floor(wanted + 1e-6), math.ceil(wanted - 1e-6)}:
                new.lower_bound = new.upper_bound = count
                trials[count] = self._solve()
            count, result = min(trials.items(), key=lambda trial: trial[1].objective_value())
            new.lower_bound = new.upper_bound = count
            counts.append(site.built(site.existing + count))
        return np.array(counts)
