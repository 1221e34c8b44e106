"""The relaxation that gives the prices.

The days are alike, so a schedule can be turned by whole days at no cost, and the mean of all its turns uses every day
equally. An LP over one such mean day therefore prices the whole cycle. Its columns are schedules of groups of cars,
generated as they are needed (Dantzig-Wolfe decomposition).
"""

import math
import time

import numpy as np
from ortools.linear_solver import pywraplp  # MathOpt would spend longer on reading each answer than GLOP on finding it

from planners.feeder_mip.bound import Cut
from planners.feeder_mip.case import HOME, WORK, Case, Limit
from planners.feeder_mip.lattice import Lattice
from planners.feeder_mip.market import Market, Prices

_GROUPS, _MOST_ROUNDS, _CLOSE_ENOUGH = 64, 100, 5e-4
_SMOOTHING = 0.6  # raw LP prices jump about; staying near the best so far needs far fewer rounds


class Master:
    def __init__(self, case: Case, paths: Lattice) -> None:
        self.case, self.paths, self.lp = case, paths, pywraplp.Solver.CreateSolver("GLOP")
        by_likeness = np.lexsort((case.trip_kwh, *case.stays.site.T, case.stays.unplugs[:, WORK]))
        self.group = np.argsort(by_likeness) * min(_GROUPS, case.cars) // case.cars
        # Costs are divided by this, which keeps the LP's numbers near 1 for any currency and any k.
        self.scale = max(site.price for site in case.sites) + np.abs(case.kw_price).max() * case.kw * case.day_steps
        self.one_each = [self.lp.Constraint(1, 1) for _ in range(self.group.max() + 1)]
        self.known: set[tuple[int, bytes]] = set()
        self._add_chargers()
        self._add_power_limits()

    def _variable(self, cost: float, most: float = math.inf) -> pywraplp.Variable:
        variable = self.lp.NumVar(0, most, "")
        self.lp.Objective().SetCoefficient(variable, cost / self.scale)
        return variable

    def _overrun(self) -> pywraplp.Variable:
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
            self.in_use += [self.lp.Add(-built <= 0) for _ in range(case.day_steps)]

    def _add_power_limits(self) -> None:
        case = self.case
        self.load_is: dict[int, pywraplp.Constraint] = {}
        self.overruns, self.within = [self._overrun() for _ in case.limits], []
        load_kw: dict[int, pywraplp.Variable] = {}
        for limit, overrun in zip(case.limits, self.overruns, strict=True):
            cells = {n * case.day_steps + limit.step: float(weight) for n, weight in enumerate(limit.weights) if weight}
            for cell in sorted(cells.keys() - load_kw.keys()):
                load_kw[cell] = self._variable(0.0)
                self.load_is[cell] = self.lp.Add(-load_kw[cell] <= 0)
            used_kw = self.lp.Sum([weight * load_kw[cell] for cell, weight in cells.items()])
            self.within.append(self.lp.Add(used_kw - overrun <= case.days * limit.kw))

    def _add_columns(self, market: Market) -> bool:
        """One for each group, unless the LP has it already. Returns whether any was new."""
        case, before = self.case, len(self.known)
        day_kw = market.kw.reshape(case.cars, case.days, case.day_steps).sum(axis=1)
        load_kw, in_use = np.zeros((2, len(self.one_each), len(case.sites) * case.day_steps))
        steps, groups = np.arange(case.day_steps), self.group[:, None]
        np.add.at(load_kw, (groups, case.site_at().clip(min=0) * case.day_steps + steps), day_kw)
        for place in (WORK, HOME):
            # How often each step of the day comes round before the start and before the end of each holding
            turns = (market.held[:, place::2, :, None] - steps - 1) // case.day_steps
            cell = case.stays.site[:, [place]] * case.day_steps + steps
            np.add.at(in_use, (groups, cell), (turns[:, :, 1] - turns[:, :, 0]).sum(axis=1))
        for group, (group_kw, group_use) in enumerate(zip(load_kw, in_use, strict=True)):
            key = group, group_kw.round(9).tobytes() + group_use.tobytes()
            if key in self.known:
                continue
            self.known.add(key)
            column = self._variable(float(group_kw @ case.kw_price.ravel()))
            self.one_each[group].SetCoefficient(column, 1.0)
            for cell in np.flatnonzero(group_use).tolist():
                self.in_use[cell].SetCoefficient(column, group_use[cell])
            for cell in self.load_is.keys() & np.flatnonzero(group_kw).tolist():
                self.load_is[cell].SetCoefficient(column, group_kw[cell])
        return len(self.known) > before

    def _solve(self) -> float:
        # Presolve would discard the last basis, which is most of the answer. It is kept for numerical trouble.
        for settings in ("use_preprocessing:false", "use_preprocessing:true,use_dual_simplex:true"):
            self.lp.SetSolverSpecificParametersAsString(settings + ",change_status_to_imprecise:false")
            if self.lp.Solve() == self.lp.OPTIMAL:
                return self.lp.Objective().Value() * self.scale
        raise ArithmeticError("GLOP could not solve the LP that prices chargers and power")

    def _prices(self) -> Prices:
        duals = (np.array([row.dual_value() for row in rows]) for rows in (self.in_use, self.within))
        chargers, limits = ((-self.scale * dual).clip(min=0) for dual in duals)
        return Prices(chargers.reshape(-1, self.case.day_steps), limits)

    def find_prices(self, deadline: float, start: Prices | None = None) -> Prices:
        """The prices that prove the most, for the numbers of chargers that are allowed at present."""
        case = self.case
        rents = np.array([[site.price / case.steps] * case.day_steps for site in case.sites])
        best = prices = start or Prices(rents, np.zeros(len(case.limits)))
        best_value, cost, smoothing = -math.inf, math.inf, _SMOOTHING
        slopes = np.array([self.lp.Objective().GetCoefficient(new) * self.scale for new in self.new])
        ends, existing = np.array([[n.lb(), n.ub()] for n in self.new]).T, [site.existing for site in case.sites]
        for _ in range(_MOST_ROUNDS):
            market = Market(case, prices)
            cut = Cut.of(case, prices, market.answer(self.paths, alike_days=True).sum())
            value = cut.rest - cut.rents @ existing + ((slopes - cut.rents) * ends).min(axis=0).sum()
            if value > best_value:
                best, best_value = prices, value
            any_new = self._add_columns(market)
            last_cost, cost = cost, self._solve()
            # Measured against the investment, so that the counts of chargers settle even where energy costs far more.
            tolerance = _CLOSE_ENOUGH * slopes @ _values(self.new) + 1e-6 * abs(cost)
            if cost - best_value <= tolerance or not (any_new or smoothing) or time.monotonic() > deadline:
                break
            smoothing = _SMOOTHING if cost < last_cost else 0.0
            prices = self._prices().toward(best, smoothing)
        return best

    def unmet(self) -> tuple[list[Limit], list[str]]:
        """The limits on power, worst first, and the sites' numbers of chargers, that the LP had to break."""
        over_kw, lacking = _values(self.overruns), _values(self.lacking)
        limits = [self.case.limits[n] for n in np.argsort(-over_kw) if over_kw[n] > 1e-6]
        return limits, [site.name for site, count in zip(self.case.sites, lacking, strict=True) if count > 1e-6]

    def fix_chargers(self, counts: np.ndarray) -> None:
        for site, new, count in zip(self.case.sites, self.new, counts.tolist(), strict=True):
            new.SetBounds(count - site.existing, count - site.existing)

    def round_chargers(self) -> np.ndarray:
        """Fix each site in turn at the whole number that costs less, and let the other sites make up for it."""
        counts, wanted = [], _values(self.new)
        for n, (site, new) in enumerate(zip(self.case.sites, self.new, strict=True)):
            trials = []
            for count in sorted({math.floor(wanted[n] + 1e-6), math.ceil(wanted[n] - 1e-6)}):
                new.SetBounds(count, count)
                trials.append((self._solve(), count, _values(self.new)))
            _, count, wanted = min(trials, key=lambda trial: trial[0])
            new.SetBounds(count, count)
            counts.append(site.built(site.existing + count))
        return np.array(counts)


def _values(variables: list[pywraplp.Variable]) -> np.ndarray:
    return np.array([variable.solution_value() for variable in variables])
