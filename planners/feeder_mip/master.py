"""The master problem of column generation (Dantzig-Wolfe decomposition): an LP whose duals price chargers and power.

The days are alike, so a schedule can be rotated by whole days at no cost, and the mean of all its rotations uses every
day equally. An LP that adds up the days of the cycle therefore prices the whole cycle. A column is a schedule for each
car of one group, and the LP picks a convex combination of each group's columns.

A *cell* is a site in a step of the day, numbered site * day_steps + step.
"""

import math
import time

import numpy as np
from ortools.linear_solver import pywraplp  # MathOpt would spend longer on reading each answer than GLOP on finding it

from planners.feeder_mip.bound import Cut
from planners.feeder_mip.case import HOME, WORK, Case, Limit
from planners.feeder_mip.lattice import Lattice
from planners.feeder_mip.pricing import Duals, PricingProblem
from planners.feeder_mip.solution import Solution

# All assumed. They bear on the speed and on how tight the bound is, and never on whether it holds.
_MOST_GROUPS = 64
_MOST_ITERATIONS = 100
_CLOSE_ENOUGH = 5e-4  # the distance from the LP to its bound, as a share of the investment
_SMOOTHING = 0.6  # raw duals jump about; staying this near the best so far needs far fewer iterations
_SLACK_COST = 1e3  # a slack costs this many times what a charger can

_LP_TOLERANCE = 1e-6


class MasterProblem:
    def __init__(self, case: Case, paths: Lattice) -> None:
        self._case = case
        self._paths = paths
        self._lp = pywraplp.Solver.CreateSolver("GLOP")
        self._group = _groups_of_like_cars(case)
        # Costs are divided by this, which keeps the LP's numbers near 1 for any currency and any k.
        self._scale = case.top_charger_price + np.abs(case.kw_price).max() * case.kw * case.day_steps
        self._known_columns: set[tuple[int, bytes]] = set()
        self._add_convexity_rows()
        self._add_charger_rows()
        self._add_power_rows()

    # The LP

    def _variable(self, cost: float, most: float = math.inf) -> pywraplp.Variable:
        variable = self._lp.NumVar(0, most, "")
        self._lp.Objective().SetCoefficient(variable, cost / self._scale)
        return variable

    def _slack(self) -> pywraplp.Variable:
        """Keeps the LP feasible. It stays above 0 only if the limits cannot be met."""
        top_opening_cost = max(site.opening_cost for site in self._case.sites)
        return self._variable(_SLACK_COST * (self._scale + top_opening_cost))

    def _add_convexity_rows(self) -> None:
        """The weights of each group's columns add up to 1."""
        self._convexity_rows = [self._lp.Constraint(1, 1) for _ in range(self._group.max() + 1)]

    def _add_charger_rows(self) -> None:
        """Constraint (4), for each cell. An opening cost is spread over the most chargers that the site can get."""
        case = self._case
        self._new_chargers: list[pywraplp.Variable] = []
        self._charger_slacks: list[pywraplp.Variable] = []
        self._charger_rows: list[pywraplp.Constraint] = []
        for site in case.sites:
            new = self._variable(site.cost(site.most) / max(site.most_new, 1), most=site.most_new)
            slack = self._slack()
            capacity = case.days * (site.existing + new + slack)
            self._new_chargers.append(new)
            self._charger_slacks.append(slack)
            self._charger_rows += [self._lp.Add(-capacity <= 0) for _ in range(case.day_steps)]

    def _add_power_rows(self) -> None:
        """Constraint (5). Each limited cell has a variable for its load, so that a column need not enter every row."""
        case = self._case
        self._power_slacks = [self._slack() for _ in case.limits]
        self._power_rows: list[pywraplp.Constraint] = []
        self._load_rows: dict[int, pywraplp.Constraint] = {}
        load_kw: dict[int, pywraplp.Variable] = {}
        for limit, slack in zip(case.limits, self._power_slacks, strict=True):
            terms = []
            for site in np.flatnonzero(limit.weights).tolist():
                cell = site * case.day_steps + limit.step
                if cell not in load_kw:
                    load_kw[cell] = self._variable(0.0)
                    self._load_rows[cell] = self._lp.Add(-load_kw[cell] <= 0)
                terms.append(float(limit.weights[site]) * load_kw[cell])
            self._power_rows.append(self._lp.Add(self._lp.Sum(terms) - slack <= case.days * limit.kw))

    def _add_columns(self, schedules: Solution) -> bool:
        """One for each group, unless the LP has it already. Returns whether any was new."""
        any_new = False
        loads_kw = _load_by_group(self._case, self._group, schedules)
        occupancies = _occupancy_by_group(self._case, self._group, schedules)
        for group, (load_kw, occupancy) in enumerate(zip(loads_kw, occupancies, strict=True)):
            key = group, load_kw.round(9).tobytes() + occupancy.tobytes()
            if key in self._known_columns:
                continue
            self._known_columns.add(key)
            any_new = True
            column = self._variable(float(load_kw @ self._case.kw_price.ravel()))
            self._convexity_rows[group].SetCoefficient(column, 1.0)
            for cell in np.flatnonzero(occupancy).tolist():
                self._charger_rows[cell].SetCoefficient(column, occupancy[cell])
            for cell in self._load_rows.keys() & np.flatnonzero(load_kw).tolist():
                self._load_rows[cell].SetCoefficient(column, load_kw[cell])
        return any_new

    def _solve(self) -> float:
        # Presolve would discard the last basis, which is most of the answer. It is kept for numerical trouble.
        for settings in ("use_preprocessing:false", "use_preprocessing:true,use_dual_simplex:true"):
            self._lp.SetSolverSpecificParametersAsString(settings + ",change_status_to_imprecise:false")
            if self._lp.Solve() == self._lp.OPTIMAL:
                return self._lp.Objective().Value() * self._scale
        raise ArithmeticError("GLOP could not solve the LP that prices chargers and power")

    def _duals(self) -> Duals:
        def prices(rows: list[pywraplp.Constraint]) -> np.ndarray:
            return (-self._scale * np.array([row.dual_value() for row in rows])).clip(min=0)

        return Duals(prices(self._charger_rows).reshape(-1, self._case.day_steps), prices(self._power_rows))

    def _charger_costs(self) -> np.ndarray:
        """What the LP pays for a new charger at each site."""
        return np.array([self._lp.Objective().GetCoefficient(new) * self._scale for new in self._new_chargers])

    # Column generation

    def generate_columns(self, deadline: float, start: Duals | None = None) -> Duals:
        """Alternate pricing and the LP. Returns the duals with the best bound, for the chargers allowed at present."""
        case = self._case
        break_even_rents = np.array([[site.price / case.steps] for site in case.sites])
        duals = start or Duals.on_chargers(case, break_even_rents)
        best_duals = duals
        best_bound = -math.inf
        objective = math.inf
        smoothing = _SMOOTHING
        for _ in range(_MOST_ITERATIONS):
            pricing = PricingProblem(case, duals)
            pricing_cost = pricing.solve(self._paths, alike_days=True).sum()
            bound = self._lagrangian_bound(Cut.of(case, duals, pricing_cost))
            if bound > best_bound:
                best_duals = duals
                best_bound = bound
            any_new = self._add_columns(pricing.solution())
            last_objective = objective
            objective = self._solve()
            converged = objective - best_bound <= self._tolerance(objective)
            exhausted = not any_new and smoothing == 0  # even the LP's own duals find no new column
            if converged or exhausted or time.monotonic() > deadline:
                break
            smoothing = _SMOOTHING if objective < last_objective else 0.0
            duals = self._duals().toward(best_duals, smoothing)
        return best_duals

    def _lagrangian_bound(self, cut: Cut) -> float:
        """The least that the LP can cost under this cut. Each site takes its fewest new chargers or its most."""
        existing = [site.existing for site in self._case.sites]
        fewest_and_most = np.array([[new.lb(), new.ub()] for new in self._new_chargers]).T
        reduced_costs = self._charger_costs() - cut.rents
        return cut.constant - cut.rents @ existing + (reduced_costs * fewest_and_most).min(axis=0).sum()

    def _tolerance(self, objective: float) -> float:
        """Measured against the investment, so that the numbers of chargers settle even where energy costs far more."""
        investment = self._charger_costs() @ _values(self._new_chargers)
        return _CLOSE_ENOUGH * investment + _LP_TOLERANCE * abs(objective)

    # The LP's solution

    def broken_limits(self) -> list[Limit]:
        """The limits on power that the LP had to break, worst first."""
        over_kw = _values(self._power_slacks)
        return [self._case.limits[row] for row in np.argsort(-over_kw) if over_kw[row] > _LP_TOLERANCE]

    def sites_short_of_chargers(self) -> list[str]:
        lacking = _values(self._charger_slacks)
        return [site.name for site, count in zip(self._case.sites, lacking, strict=True) if count > _LP_TOLERANCE]

    def fix_chargers(self, counts: np.ndarray) -> None:
        for site, new, count in zip(self._case.sites, self._new_chargers, counts.tolist(), strict=True):
            new.SetBounds(count - site.existing, count - site.existing)

    def round_chargers(self) -> np.ndarray:
        """Fix each site in turn at the whole number that costs less, and let the other sites make up for it."""
        counts = []
        wanted = _values(self._new_chargers)
        for number, (site, new) in enumerate(zip(self._case.sites, self._new_chargers, strict=True)):
            below = math.floor(wanted[number] + _LP_TOLERANCE)
            above = math.ceil(wanted[number] - _LP_TOLERANCE)
            trials = []
            for count in sorted({below, above}):
                new.SetBounds(count, count)
                objective = self._solve()
                trials.append((objective, count, _values(self._new_chargers)))
            _, count, wanted = min(trials, key=lambda trial: trial[0])
            new.SetBounds(count, count)
            counts.append(site.built(site.existing + count))
        return np.array(counts)


def _values(variables: list[pywraplp.Variable]) -> np.ndarray:
    return np.array([variable.solution_value() for variable in variables])


def _groups_of_like_cars(case: Case) -> np.ndarray:
    """Each car's group: equal parts of the fleet, sorted by kind of owner, then home, workplace and energy."""
    stays = case.stays
    order = np.lexsort((case.trip_kwh, stays.site[:, WORK], stays.site[:, HOME], stays.unplugs[:, WORK]))
    rank = np.argsort(order)
    return rank * min(_MOST_GROUPS, case.cars) // case.cars


def _load_by_group(case: Case, group: np.ndarray, schedules: Solution) -> np.ndarray:
    """Group, cell: kW, summed over the days."""
    car_kw = schedules.kw.reshape(case.cars, case.days, case.day_steps).sum(axis=1)
    site = case.site_by_step().clip(min=0)  # a car that drives adds 0 kW, so any site will do
    cell = site * case.day_steps + np.arange(case.day_steps)
    load_kw = np.zeros((group.max() + 1, len(case.sites) * case.day_steps))
    np.add.at(load_kw, (group[:, None], cell), car_kw)
    return load_kw


def _occupancy_by_group(case: Case, group: np.ndarray, schedules: Solution) -> np.ndarray:
    """Group, cell: chargers held, summed over the days."""
    steps = np.arange(case.day_steps)
    occupancy = np.zeros((group.max() + 1, len(case.sites) * case.day_steps))
    for place in (WORK, HOME):
        # Car, day, (first step, end), step of the day: the last day on which that step comes before that moment
        last_day = (schedules.held[:, place::2, :, None] - steps - 1) // case.day_steps
        days_held = (last_day[:, :, 1] - last_day[:, :, 0]).sum(axis=1)
        cell = case.stays.site[:, [place]] * case.day_steps + steps
        np.add.at(occupancy, (group[:, None], cell), days_held)
    return occupancy
