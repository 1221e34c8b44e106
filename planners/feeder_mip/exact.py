"""The whole problem as one mixed-integer program. It proves the optimum for small fleets, and is hopeless for large."""

import datetime as dt
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from ortools.math_opt.python import mathopt

from planners.feeder_mip.case import Case, Site, Solution

_MOST_NODES = 500
Terms = dict[tuple[int, int], list[mathopt.Variable]]  # by site and step of the cycle


class Outcome(NamedTuple):
    solution: Solution | None
    bound: float  # inf if there is no solution


def try_highs(
    model: mathopt.Model, limits: mathopt.SolveParameters, hints: mathopt.ModelSolveParameters | None = None
) -> mathopt.SolveResult | None:
    """None if HiGHS rejects its own answer as imprecise. The search then keeps the plan and the bound that it has."""
    try:
        return mathopt.solve(model, mathopt.SolverType.HIGHS, params=limits, model_params=hints)
    except (RuntimeError, AttributeError):  # OR-Tools 9.15 raises the second while it builds the first
        return None


def add_investment(
    model: mathopt.Model, sites: tuple[Site, ...]
) -> tuple[mathopt.LinearSum, list[tuple[mathopt.Variable, mathopt.Variable]]]:
    """The investment; and for each site, its new chargers and whether it gets any."""
    costs, built = [], []
    for site in sites:
        new, opened = model.add_integer_variable(lb=0), model.add_binary_variable()
        model.add_linear_constraint(new <= (site.most - site.existing) * opened)
        model.add_linear_constraint(new >= (site.least - site.existing) * opened)
        costs.append(site.price * new + site.opening_cost * opened)
        built.append((new, opened))
    return mathopt.fast_sum(costs), built


class Exact:
    def __init__(self, case: Case) -> None:
        self.case, self.model = case, mathopt.Model()
        self.power: dict[tuple[int, int], mathopt.Variable] = {}  # by car and step, as a share of full power
        self.plugged: dict[tuple[int, int], dict[int, mathopt.Variable]] = {}  # by car and stay, then by step
        self.charging_at: Terms = defaultdict(list)
        self.plugged_at: Terms = defaultdict(list)
        for car in range(case.cars):
            for stay in range(2 * case.days):
                self._plug_in(car, stay)
                self._charge_only_when_plugged(car, stay)
            self._keep_charge_in_bounds(car)
        self._keep_power_within_limits()
        investment, self.built = add_investment(self.model, case.sites)
        self._keep_plugs_within_chargers()
        self.model.minimize(investment + self._power_cost())

    def _plug_in(self, car: int, stay: int) -> None:
        """For the whole stay or not at all; or, for an owner who unplugs, for one stretch."""
        case, model = self.case, self.model
        if case.stays.unplugs[car, stay % 2]:
            plugged = {step: model.add_binary_variable() for step in case.window(car, stay)}
            starts = {step: model.add_variable(lb=0) for step in plugged}
            for step, start in starts.items():
                model.add_linear_constraint(start >= plugged[step] - plugged.get(step - 1, 0))
            model.add_linear_constraint(expr=mathopt.fast_sum(starts.values()), ub=1)
        else:
            plugged = dict.fromkeys(case.held_window(car, stay), model.add_binary_variable())
        self.plugged[car, stay] = plugged
        for step, variable in plugged.items():
            self.plugged_at[case.stays.site[car, stay % 2], step % case.steps].append(variable)

    def _charge_only_when_plugged(self, car: int, stay: int) -> None:
        case = self.case
        for step in case.window(car, stay):
            power = self.power[car, step % case.steps] = self.model.add_variable(
                lb=0, ub=1, is_integer=not case.modulated
            )
            self.model.add_linear_constraint(power <= self.plugged[car, stay][step])
            self.charging_at[case.stays.site[car, stay % 2], step % case.steps].append(power)

    def _keep_charge_in_bounds(self, car: int) -> None:
        """Around each trip, and at both ends of the cycle. Energy counts from the reserve."""
        case, model = self.case, self.model
        step_kwh, trip_kwh, range_kwh = case.kw * case.step_hours, case.trip_kwh[car], case.range_kwh[car]

        def charged(steps: range) -> mathopt.LinearSum:
            return mathopt.fast_sum(self.power.get((car, step), 0) for step in steps)

        stored, since = model.add_variable(lb=0, ub=range_kwh), 0
        for stay in range(2 * case.days):
            arrival = min(case.window(car, stay).start, case.steps)
            on_arrival = model.add_variable(lb=0, ub=range_kwh - trip_kwh)
            model.add_linear_constraint(on_arrival == stored + step_kwh * charged(range(since, arrival)) - trip_kwh)
            stored, since = on_arrival, arrival
        model.add_linear_constraint(stored + step_kwh * charged(range(since, case.steps)) <= range_kwh)
        need = 2 * case.days * trip_kwh / step_kwh
        need = need if case.modulated else math.ceil(need - 1e-9)
        model.add_linear_constraint(expr=charged(range(case.steps)), lb=need, ub=need)

    def _keep_power_within_limits(self) -> None:
        case = self.case
        for limit in case.limits:
            for step in range(limit.step, case.steps, case.day_steps):
                sites = np.flatnonzero(limit.weights).tolist()
                used = mathopt.fast_sum(limit.weights[n] * power for n in sites for power in self.charging_at[n, step])
                self.model.add_linear_constraint(expr=used, ub=limit.kw / case.kw)

    def _keep_plugs_within_chargers(self) -> None:
        for (n, _), plugged in self.plugged_at.items():
            self.model.add_linear_constraint(
                mathopt.fast_sum(plugged) <= self.case.sites[n].existing + self.built[n][0]
            )

    def _power_cost(self) -> mathopt.LinearSum:
        price = np.tile(self.case.kw_price, self.case.days) * self.case.kw
        return mathopt.fast_sum(price[cell] * power for cell, powers in self.charging_at.items() for power in powers)

    def _hint(self, solution: Solution) -> mathopt.SolutionHint:
        values = {power: solution.kw[cell] / self.case.kw for cell, power in self.power.items()}
        for stay, plugged in self.plugged.items():
            first, end = solution.held[stay]
            values |= {variable: float(first <= step < end) for step, variable in plugged.items()}
        for site, count, (new, opened) in zip(self.case.sites, solution.chargers(self.case), self.built, strict=True):
            values |= {new: count - site.existing, opened: float(count > site.existing)}
        return mathopt.SolutionHint(variable_values=values)

    def solve(self, start: Solution | None, gap: float, seconds: float) -> Outcome:
        limits = mathopt.SolveParameters(
            relative_gap_tolerance=gap, node_limit=_MOST_NODES, time_limit=dt.timedelta(seconds=max(seconds, 0.01))
        )
        limits.highs.double_options["mip_feasibility_tolerance"] = 1e-9
        hints = mathopt.ModelSolveParameters(solution_hints=[self._hint(start)] if start else [])
        result = try_highs(self.model, limits, hints)
        if result is None:
            return Outcome(None, -math.inf)
        reasons = mathopt.TerminationReason
        if result.termination.reason in (reasons.INFEASIBLE, reasons.INFEASIBLE_OR_UNBOUNDED):
            return Outcome(None, math.inf)
        solution = self._read(result.variable_values()) if result.has_primal_feasible_solution() else None
        return Outcome(solution, result.termination.objective_bounds.dual_bound)

    def _read(self, values: dict[mathopt.Variable, float]) -> Solution:
        case = self.case
        kw, held = np.zeros((case.cars, case.steps)), np.zeros((case.cars, 2 * case.days, 2), dtype=np.int64)
        for cell, power in self.power.items():
            kw[cell] = case.kw * min(max(round(values[power], 10 if case.modulated else 0), 0), 1)
        for (car, stay), plugged in self.plugged.items():
            steps = [step for step, variable in plugged.items() if values[variable] > 0.5]
            if steps and any(kw[car, step % case.steps] for step in case.window(car, stay)):
                held[car, stay] = steps[0], steps[-1] + 1
        return Solution(kw, held)
