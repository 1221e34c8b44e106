"""Survey the layouts, keep those that meet the targets, and solve for the rest."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

import numpy as np
from ortools.math_opt.python import mathopt

from planners.station_mip.layouts import Candidate, Surveyor
from planners.station_mip.limits import Limits, limits_of
from planners.station_mip.model import SiteModel
from planners.station_mip.options import StationOptions
from planners.station_mip.proposal import notes, predictions
from planners.station_mip.shortlist import Bound, meeting, obstacle, shortlist
from planners.station_mip.survey import Survey
from planners.station_mip.targets import ENERGY_TARGETS, IN_THE_QUEUE, TOTALS, meet_energy_targets
from planners.tightest import tightest
from planners.visitors import visitors_by_site
from sim import NoFeasiblePlan, Plan, Planner, Problem, Proposal

_GAP = 1e-3
_STARVED = 0.9  # share of the energy wanted
_STRESS = 1.25  # on the hardest day's load, after each round that missed a target


class StationMip(Planner):
    """Sizes chargers, waiting spaces, PV, wind, battery and connection for the highest NPV that meets the targets."""

    name = "station-mip"
    Options = StationOptions

    def __init__(self, options: StationOptions | None = None) -> None:
        super().__init__(options)
        self._sites: dict[str, tuple[Surveyor, Limits]] = {}
        self._rounds: list[dict[str, Candidate]] = []

    def propose(self, problem: Problem) -> Proposal:
        if not problem.history:
            self._sites, self._rounds = dict(self._prepare(problem)), []
        sites, result = self._attempt(problem, leaning=())
        if starved := [name for name, site in sites.items() if _is_starved(site, result)]:
            with suppress(NoFeasiblePlan):
                other = self._attempt(problem, leaning=starved)
                sites, result = max((sites, result), other, key=lambda attempt: attempt[1].objective_value())
        values = result.variable_values()
        self._rounds.append({name: site.chosen(values) for name, site in sites.items()})
        plan = Plan(sites={name: site.design(values) for name, site in sites.items()})
        best, bound = result.objective_value(), result.best_objective_bound()
        penalty = sum(mathopt.evaluate_expression(site.penalty, values) for site in sites.values())
        return Proposal(
            plan,
            predictions(problem, sites, values),
            gap=max(0.0, bound - best) / max(abs(best), 1.0),
            notes=list(notes(problem, sites, plan, result)),
            details={"penalty": penalty, "layouts": sum(len(site.surveyor.seen) for site in sites.values())},
        )

    def _attempt(self, problem: Problem, leaning: Sequence[str]) -> tuple[dict[str, SiteModel], mathopt.SolveResult]:
        model, stress = mathopt.Model(), _STRESS ** len(problem.history)
        sites = {
            name: SiteModel(model, surveyor, *self._choices(problem, name, name in leaning), stress)
            for name, (surveyor, _) in self._sites.items()
        }
        meet_energy_targets(model, problem, sites)
        return sites, self._solve(model, problem, list(sites.values()))

    def _prepare(self, problem: Problem) -> Iterator[tuple[str, tuple[Surveyor, Limits]]]:
        for name, periods in visitors_by_site(problem).items():
            room = problem.study.sites[name].room
            if room.chargers == 0:
                raise NoFeasiblePlan(f"drivers come to {name}, which has room for no charger")
            if room.waiting_spaces is not None and room.waiting_spaces < self.options.min_waiting_spaces:
                raise NoFeasiblePlan(f"{name} has room for only {room.waiting_spaces}", option="min_waiting_spaces")
            surveyor = Surveyor(problem, name, periods, self.options)
            yield name, (surveyor, limits_of(surveyor))

    def _choices(self, problem: Problem, name: str, leans: bool) -> tuple[Limits, list[Candidate]]:
        """Layouts with firm power if any meets the targets; else those that lean on PV, wind and battery."""
        surveyor, limits = self._sites[name]
        battery_kw = limits.battery_kwh * surveyor.site.battery.c_rate
        firm_kw = (limits.import_kw + battery_kw * limits.shaves) if limits.import_kw else 0
        bounds = list(self._bounds(problem, name))
        reachable = Survey(surveyor, limits, bounds, firm_kw).candidates()
        found = meeting(reachable, bounds)
        if (leans or not found) and battery_kw and limits.import_kw < np.inf:
            bounds = [replace(bound, correction=0.0) for bound in bounds]  # a miss then means too little energy
            reachable = Survey(surveyor, limits, bounds, limits.import_kw + battery_kw).candidates()
            found, limits = meeting(reachable, bounds), replace(limits, weak_grid=True)
        if not found:
            raise obstacle(name, reachable, bounds)
        budget = self._budget(problem)
        return limits, shortlist([c for c in found if c.capex <= budget or limits.shaves] or found)

    def _bounds(self, problem: Problem, name: str) -> Iterator[Bound]:
        """A rate for the whole study must hold at each site; a total is split by the sites' arrivals."""
        arrivals = {site: len(surveyor.periods[0].arrivals) for site, (surveyor, _) in self._sites.items()}
        for metric, target in problem.study.targets.items():
            if metric not in IN_THE_QUEUE or target.site not in ("all", "each", name):
                continue
            part = arrivals[name] / sum(arrivals.values()) if metric in TOTALS and target.site == "all" else 1
            misses = [
                past.verdict.estimates[name, metric].mean - chosen[name].metrics[metric]
                for past, chosen in zip(problem.history, self._rounds, strict=False)
            ]
            for sign, value in ((1, target.max), (-1, target.min)):
                if value is not None:
                    yield Bound(metric, sign, value * part, float(np.nanmax([0, *(sign * miss for miss in misses)])))

    def _budget(self, problem: Problem) -> float:
        target = problem.study.targets.get("capex")
        return tightest(self.options.budget, target.max if target and target.site == "all" else None)

    def _solve(self, model: mathopt.Model, problem: Problem, sites: list[SiteModel]) -> mathopt.SolveResult:
        def solve() -> mathopt.SolveResult:
            time_limit = timedelta(seconds=self.options.time_limit_seconds)
            parameters = mathopt.SolveParameters(relative_gap_tolerance=_GAP, time_limit=time_limit)
            result = mathopt.solve(model, mathopt.SolverType.HIGHS, params=parameters)
            if result.termination.reason == mathopt.TerminationReason.NO_SOLUTION_FOUND:
                raise NoFeasiblePlan("time ran out before it found one", option="time_limit_seconds")
            return result

        capex, budget = mathopt.fast_sum(site.capex for site in sites), self._budget(problem)
        within_budget = model.add_linear_constraint(expr=capex, ub=budget)
        model.maximize(mathopt.fast_sum(site.objective for site in sites))
        if (result := solve()).has_primal_feasible_solution():
            return result
        model.delete_linear_constraint(within_budget)
        model.minimize(capex)
        if budget < np.inf and (result := solve()).has_primal_feasible_solution():
            meets = " that meets the targets" + " at each site" * (len(sites) > 1) if problem.study.targets else ""
            cause = f"the cheapest plan{meets} costs {result.objective_value():,.0f}"
            cause += f" {problem.study.currency}, over the limit of {budget:,.0f}"
            raise NoFeasiblePlan(cause, option="budget" if budget == self.options.budget else None)
        if targets := [name for name in ENERGY_TARGETS if name in problem.study.targets]:
            raise NoFeasiblePlan(f"the equipment that fits cannot meet the target on {' and '.join(targets)}")
        cause = "the grid, with the PV, wind and battery that fit, cannot supply the cars on the hardest day"
        if not any(site.limits.charges_from_grid for site in sites):
            cause += "; under `dispatch: peak-shaving` a battery could also charge from the grid"
        raise NoFeasiblePlan(cause)


def _is_starved(site: SiteModel, result: mathopt.SolveResult) -> bool:
    """Whether the grid leaves much demand unserved, which PV, wind and a battery might serve at a profit."""
    chosen, limits = site.chosen(result.variable_values()), site.limits
    at_limit = chosen.layout.supply_kw >= limits.import_kw and limits.battery_kwh > 0 and not limits.weak_grid
    return at_limit and chosen.metrics["delivered_share"] < _STARVED
