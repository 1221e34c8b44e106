"""The programme for all sites together: solving it, and saying what stands in the way if it has no solution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

from ortools.math_opt.python import mathopt

from planners.standing import as_they_stand
from planners.station_mip.dispatching import handicap
from planners.station_mip.layouts import Candidate
from planners.station_mip.model import SiteModel, energy_excesses
from planners.station_mip.offers import Offer
from planners.station_mip.options import StationOptions
from planners.station_mip.pools import pools_of
from planners.station_mip.sizes import Values
from planners.tightest import tightest
from sim import NoFeasiblePlan, Plan, Problem

_GAP = 1e-3
_ROUNDING = 1e-6
_STRESS = 1.25  # assumed: on the worst load that a battery must carry, after each round that missed a target


class OverBudget(NoFeasiblePlan):
    """The targets can be met, with `nearest`, but not for the money."""


@dataclass(frozen=True)
class Solution:
    problem: Problem
    sites: Mapping[str, SiteModel]
    result: mathopt.SolveResult

    @cached_property
    def values(self) -> Values:
        return self.result.variable_values()

    @cached_property
    def chosen(self) -> dict[str, Candidate]:
        return {name: site.sizes.chosen(self.values) for name, site in self.sites.items()}

    @cached_property
    def plan(self) -> Plan:
        """A site that nobody comes to keeps what it has."""
        designs = {name: site.sizes.design(self.values) for name, site in self.sites.items()}
        return Plan(sites=as_they_stand(self.problem) | designs)

    def value(self, expression: mathopt.LinearBase) -> float:
        return mathopt.evaluate_expression(expression, self.values)

    @cached_property
    def merits(self) -> dict[str, float]:
        """Each site's objective, less what its dispatch must gain to be chosen."""
        merits = {}
        for name, site in self.sites.items():
            battery_kwh = self.values[site.sizes.battery_kwh]
            discharge_kwh = self.value(site.yearly.discharge_kwh)
            must_gain = handicap(site.station, site.limits.dispatch_name, battery_kwh, discharge_kwh)
            merits[name] = self.value(site.objective) - must_gain
        return merits

    def merit(self) -> float:
        return sum(self.merits.values())


def budget_of(problem: Problem, options: StationOptions) -> float:
    target = problem.study.targets.get("capex")
    return tightest(options.budget, target.max if target and target.site == "all" else None)


def capex_of(problem: Problem, plan: Plan) -> float:
    return sum(problem.capex(name, design) for name, design in plan.sites.items())


class Programme:
    def __init__(self, problem: Problem, offers: Mapping[str, Offer], options: StationOptions) -> None:
        self._problem = problem
        self._offers = offers
        self._options = options
        self._model = mathopt.Model()
        stress = _STRESS ** len(problem.history)
        self._sites = {
            name: SiteModel(self._model, offer.station, offer.limits, offer.candidates, stress)
            for name, offer in offers.items()
        }
        self._pools = list(pools_of({name: offer.bounds for name, offer in offers.items()}))
        sizes = {name: site.sizes for name, site in self._sites.items()}
        self._pool_misses = [self._held_to_zero(pool.excess(sizes)) for pool in self._pools]
        self._energy_misses = [(name, self._held_to_zero(over)) for name, over in energy_excesses(problem, self._sites)]

    def best(self, budget: float) -> Solution:
        """If there is none, the error says what stands in the way, and carries the nearest plan."""
        has_obstacle = any(offer.obstacle for offer in self._offers.values())
        found = None if has_obstacle else self._most_worth(budget)
        if found:
            return found
        self._ease_to_the_closest()
        found = self._most_worth(budget)
        if found:
            return found

        self._model.minimize(self._capex)
        cheapest = self._solve()
        if cheapest is None:
            raise NoFeasiblePlan(self._beyond_the_equipment())
        option = "budget" if budget == self._options.budget else None
        raise OverBudget(self._over_budget(cheapest, budget), option, nearest=cheapest.plan)

    def _held_to_zero(self, excess: mathopt.LinearBase) -> mathopt.Variable:
        """Returns the miss, which is 0 until its upper bound is raised."""
        miss = self._model.add_variable(lb=0, ub=0)
        self._model.add_linear_constraint(excess <= miss)
        return miss

    @property
    def _capex(self) -> mathopt.LinearBase:
        unvisited = {name: design for name, design in as_they_stand(self._problem).items() if name not in self._sites}
        elsewhere = capex_of(self._problem, Plan(sites=unvisited))
        return mathopt.fast_sum(site.money.capex for site in self._sites.values()) + elsewhere

    def _most_worth(self, budget: float) -> Solution | None:
        within_budget = self._model.add_linear_constraint(expr=self._capex, ub=budget)
        self._model.maximize(mathopt.fast_sum(site.objective for site in self._sites.values()))
        found = self._solve()
        self._model.delete_linear_constraint(within_budget)
        return found

    def _ease_to_the_closest(self) -> None:
        """Let each target be missed by as little as any budget allows. It stops if more than a margin is lost."""
        misses = [*self._pool_misses, *(miss for _, miss in self._energy_misses)]
        obstacles = [offer.obstacle for offer in self._offers.values() if offer.obstacle]
        if misses:
            for miss in misses:
                miss.upper_bound = math.inf
            self._model.minimize(mathopt.fast_sum(misses))
            closest = self._solve()
            if closest is None:
                raise NoFeasiblePlan("; ".join(obstacles) or self._beyond_the_equipment())
            for miss in misses:
                miss.upper_bound = max(0.0, closest.values[miss]) * (1 + _ROUNDING)
            obstacles += self._missed_by(closest)
        if obstacles:
            nearest = self._most_worth(math.inf)
            raise NoFeasiblePlan("; ".join(obstacles), nearest=nearest.plan if nearest else None)

    def _missed_by(self, closest: Solution) -> list[str]:
        causes = []
        for pool in self._pools:
            if not pool.is_met_on_average(closest.chosen):
                cause = f"with the layouts that it tried, the sites together miss the target on {pool.target}"
                is_quantile = pool.target == "p95_wait_minutes"
                causes.append(
                    cause if is_quantile else f"{cause}: the closest gives {pool.reached(closest.chosen):.4g}"
                )
        missed = dict.fromkeys(name for name, miss in self._energy_misses if closest.values[miss] > _ROUNDING)
        if missed:
            causes.append(f"in its model, the equipment that fits does not meet the target on {' and '.join(missed)}")
        return causes

    def _solve(self) -> Solution | None:
        time_limit = timedelta(seconds=self._options.time_limit_seconds)
        parameters = mathopt.SolveParameters(relative_gap_tolerance=_GAP, time_limit=time_limit)
        result = mathopt.solve(self._model, mathopt.SolverType.HIGHS, params=parameters)
        if result.termination.reason == mathopt.TerminationReason.NO_SOLUTION_FOUND:
            raise NoFeasiblePlan("time ran out before it found one", option="time_limit_seconds")
        return Solution(self._problem, self._sites, result) if result.has_primal_feasible_solution() else None

    def _over_budget(self, cheapest: Solution, budget: float) -> str:
        study = self._problem.study
        plan = "the cheapest plan that meets the targets" if study.targets else "the cheapest plan"
        costs = f"costs {cheapest.result.objective_value():,.0f} {study.currency}"
        return f"of those that it tried, {plan} {costs}, over the limit of {budget:,.0f}"

    def _beyond_the_equipment(self) -> str:
        cause = "in its model, the grid and the PV, wind and battery that fit do not supply the cars on the hardest day"
        sites = self._sites.values()
        if not any(site.limits.charges_from_grid or site.station.choices.dispatch for site in sites):
            cause += "; under `dispatch: peak-shaving` a battery could also charge from the grid"
        return cause
