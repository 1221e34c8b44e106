"""The whole model as one mixed-integer program. It proves the optimum for a few cars, and is hopeless for many.

The constraints are numbered as in the package's docstring.
"""

import datetime as dt
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from ortools.math_opt.python import mathopt

from planners.feeder_mip.case import ROUNDING, Case, Site
from planners.feeder_mip.solution import Solution

_MOST_NODES = 500  # assumed. The bound holds wherever the search stops.
_FEASIBILITY_TOLERANCE = 1e-9  # well inside what `Solution.fits` allows
_BySiteAndStep = dict[tuple[int, int], list[mathopt.Variable]]


class Outcome(NamedTuple):
    solution: Solution | None
    bound: float  # inf if the model is infeasible


class Build(NamedTuple):
    """The variables of one site."""

    new: mathopt.Variable  # chargers
    opened: mathopt.Variable  # whether it gets any


def try_highs(
    model: mathopt.Model, limits: mathopt.SolveParameters, hints: mathopt.ModelSolveParameters | None = None
) -> mathopt.SolveResult | None:
    """None if HiGHS rejects its own answer as imprecise. The search then keeps the plan and the bound that it has."""
    try:
        return mathopt.solve(model, mathopt.SolverType.HIGHS, params=limits, model_params=hints)
    except (RuntimeError, AttributeError):  # OR-Tools 9.15 raises the second while it builds the first
        return None


def add_investment(model: mathopt.Model, sites: tuple[Site, ...]) -> tuple[mathopt.LinearSum, list[Build]]:
    """Each site gets no new charger, or between its least and its most. Returns their cost and their variables."""
    costs = []
    builds = []
    for site in sites:
        new = model.add_integer_variable(lb=0)
        opened = model.add_binary_variable()
        model.add_linear_constraint(new <= site.most_new * opened)
        model.add_linear_constraint(new >= (site.least - site.existing) * opened)
        costs.append(site.price * new + site.opening_cost * opened)
        builds.append(Build(new, opened))
    return mathopt.fast_sum(costs), builds


class WholeMip:
    """Building it adds the variables, each group of constraints in turn, and the objective."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._model = mathopt.Model()
        self._power: dict[tuple[int, int], mathopt.Variable] = {}  # by car and step, as a share of full power
        self._plugged: dict[tuple[int, int], dict[int, mathopt.Variable]] = {}  # by car and stay, then by step
        self._power_at: _BySiteAndStep = defaultdict(list)
        self._plugged_at: _BySiteAndStep = defaultdict(list)
        for car in range(case.cars):
            for stay in range(case.stay_count):
                self._plug_in(car, stay)
                self._charge_only_when_plugged(car, stay)
            self._keep_charge_in_bounds(car)
            self._charge_what_the_trips_take(car)
        self._keep_power_within_limits()
        investment, self._builds = add_investment(self._model, case.sites)
        self._keep_plugs_within_chargers()
        self._model.minimize(investment + self._power_cost())

    def _plug_in(self, car: int, stay: int) -> None:
        """(1) For the whole stay or not at all; or, for an owner who unplugs, for one stretch."""
        case = self._case
        if case.stays.unplugs[car, stay % 2]:
            plugged = self._one_stretch(case.window(car, stay))
        else:
            plugged = dict.fromkeys(case.held_window(car, stay), self._model.add_binary_variable())
        self._plugged[car, stay] = plugged
        site = case.site_of(car, stay)
        for step, variable in plugged.items():
            self._plugged_at[site, step % case.steps].append(variable)

    def _one_stretch(self, steps: range) -> dict[int, mathopt.Variable]:
        """A binary for each step. They rise from 0 to 1 at most once."""
        model = self._model
        plugged = {step: model.add_binary_variable() for step in steps}
        rises = {step: model.add_variable(lb=0) for step in steps}
        for step, rise in rises.items():
            model.add_linear_constraint(rise >= plugged[step] - plugged.get(step - 1, 0))
        model.add_linear_constraint(expr=mathopt.fast_sum(rises.values()), ub=1)
        return plugged

    def _charge_only_when_plugged(self, car: int, stay: int) -> None:
        """(2) Power is a share of full power, and a binary if charging is on-off."""
        case = self._case
        site = case.site_of(car, stay)
        for step in case.window(car, stay):
            power = self._model.add_variable(lb=0, ub=1, is_integer=not case.modulated)
            self._model.add_linear_constraint(power <= self._plugged[car, stay][step])
            self._power[car, step % case.steps] = power
            self._power_at[site, step % case.steps].append(power)

    def _full_steps(self, car: int, first: int, end: int) -> mathopt.LinearSum:
        """What the car charges from `first` to `end`, in steps at full power."""
        return mathopt.fast_sum(self._power.get((car, step), 0) for step in range(first, end))

    def _keep_charge_in_bounds(self, car: int) -> None:
        """(3) Around each trip, and at both ends of the cycle. Energy counts from the reserve."""
        case = self._case
        model = self._model
        trip_kwh = case.trip_kwh[car]
        range_kwh = case.range_kwh[car]
        stored_kwh = model.add_variable(lb=0, ub=range_kwh)
        since = 0
        for stay in range(case.stay_count):
            arrival = min(case.window(car, stay).start, case.steps)
            charged_kwh = case.step_kwh * self._full_steps(car, since, arrival)
            on_arrival_kwh = model.add_variable(lb=0, ub=range_kwh - trip_kwh)
            model.add_linear_constraint(on_arrival_kwh == stored_kwh + charged_kwh - trip_kwh)
            stored_kwh = on_arrival_kwh
            since = arrival
        model.add_linear_constraint(stored_kwh + case.step_kwh * self._full_steps(car, since, case.steps) <= range_kwh)

    def _charge_what_the_trips_take(self, car: int) -> None:
        """(3) With on-off power, rounded up to whole steps."""
        case = self._case
        needed_steps = case.cycle_kwh[car] / case.step_kwh
        if not case.modulated:
            needed_steps = math.ceil(needed_steps - ROUNDING)
        self._model.add_linear_constraint(expr=self._full_steps(car, 0, case.steps), lb=needed_steps, ub=needed_steps)

    def _keep_plugs_within_chargers(self) -> None:
        """(4) At each site, in each step."""
        for (site, _), plugged in self._plugged_at.items():
            chargers = self._case.sites[site].existing + self._builds[site].new
            self._model.add_linear_constraint(mathopt.fast_sum(plugged) <= chargers)

    def _keep_power_within_limits(self) -> None:
        """(5) Each limit holds on every day of the cycle."""
        case = self._case
        for limit in case.limits:
            for step in range(limit.step, case.steps, case.day_steps):
                terms = []
                for site in np.flatnonzero(limit.weights).tolist():
                    terms += [limit.weights[site] * power for power in self._power_at[site, step]]
                self._model.add_linear_constraint(expr=mathopt.fast_sum(terms), ub=limit.kw / case.kw)

    def _power_cost(self) -> mathopt.LinearSum:
        full_power_price = np.tile(self._case.kw_price, self._case.days) * self._case.kw
        terms = []
        for (site, step), powers in self._power_at.items():
            terms += [full_power_price[site, step] * power for power in powers]
        return mathopt.fast_sum(terms)

    def solve(self, start: Solution | None, gap: float, seconds: float) -> Outcome:
        time_limit = dt.timedelta(seconds=max(seconds, 0.01))
        limits = mathopt.SolveParameters(relative_gap_tolerance=gap, node_limit=_MOST_NODES, time_limit=time_limit)
        limits.highs.double_options["mip_feasibility_tolerance"] = _FEASIBILITY_TOLERANCE
        hints = mathopt.ModelSolveParameters(solution_hints=[self._hint(start)] if start else [])
        result = try_highs(self._model, limits, hints)
        if result is None:
            return Outcome(None, -math.inf)
        reasons = mathopt.TerminationReason
        if result.termination.reason in (reasons.INFEASIBLE, reasons.INFEASIBLE_OR_UNBOUNDED):
            return Outcome(None, math.inf)
        solution = self._read(result.variable_values()) if result.has_primal_feasible_solution() else None
        return Outcome(solution, result.termination.objective_bounds.dual_bound)

    def _hint(self, solution: Solution) -> mathopt.SolutionHint:
        case = self._case
        values = {power: solution.kw[car, step] / case.kw for (car, step), power in self._power.items()}
        for (car, stay), plugged in self._plugged.items():
            first, end = solution.held[car, stay]
            values |= {variable: float(first <= step < end) for step, variable in plugged.items()}
        for site, count, build in zip(case.sites, solution.chargers(case), self._builds, strict=True):
            values[build.new] = count - site.existing
            values[build.opened] = float(count > site.existing)
        return mathopt.SolutionHint(variable_values=values)

    def _read(self, values: dict[mathopt.Variable, float]) -> Solution:
        case = self._case
        solution = Solution.empty(case)
        decimals = 10 if case.modulated else 0  # drops the solver's noise
        for (car, step), power in self._power.items():
            share = round(values[power], decimals)
            solution.kw[car, step] = case.kw * min(max(share, 0), 1)
        for (car, stay), plugged in self._plugged.items():
            steps = [step for step, variable in plugged.items() if values[variable] > 0.5]
            charges = any(solution.kw[car, step % case.steps] for step in case.window(car, stay))
            if steps and charges:
                solution.held[car, stay] = steps[0], steps[-1] + 1
        return solution
