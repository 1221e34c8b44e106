"""Survey the layouts, keep those that meet the targets, and solve for the rest."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
from ortools.math_opt.python import mathopt

from planners.station_mip.layouts import Candidate, Surveyor
from planners.station_mip.limits import Limits, limits_of
from planners.station_mip.model import SiteModel
from planners.station_mip.options import StationOptions
from planners.station_mip.shortlist import Bound, meeting, obstacle, shortlist
from planners.station_mip.survey import Survey
from planners.visitors import visitors_by_site
from sim import NoFeasiblePlan, Plan, Planner, Problem, Proposal

_GAP = 1e-3
_STRESS = 1.25  # on the hardest day's load, after each round that missed a target
_SLOW = 1.5  # times the shortest possible charge, past which the user is told
_TOTALS = ("arrivals", "served", "delivered_kwh", "mean_queue_length")
_IN_THE_QUEUE = (
    *_TOTALS, "blocking_rate", "loss_rate", "coverage", "delivered_share", "mean_wait_minutes", "p95_wait_minutes",
    "mean_charge_minutes", "utilisation",
)  # fmt: skip
_IN_THE_PROGRAMME = ("capex", "npv", "peak_import_kw", "import_kwh", "self_consumption")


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
        model = mathopt.Model()
        stress = _STRESS ** len(problem.history)
        sites = {
            name: SiteModel(model, surveyor, *self._choices(problem, name), stress)
            for name, (surveyor, _) in self._sites.items()
        }
        _meet_energy_targets(model, problem, sites)
        result = self._solve(model, problem, list(sites.values()))
        values = result.variable_values()
        self._rounds.append({name: site.chosen(values) for name, site in sites.items()})
        plan = Plan(sites={name: site.design(values) for name, site in sites.items()})
        best, bound = result.objective_value(), result.best_objective_bound()
        penalty = sum(mathopt.evaluate_expression(site.penalty, values) for site in sites.values())
        return Proposal(
            plan,
            _predictions(problem, sites, values),
            gap=max(0.0, bound - best) / max(abs(best), 1.0),
            notes=list(_notes(problem, sites, plan, result)),
            details={"penalty": penalty, "layouts": sum(len(site.surveyor.seen) for site in sites.values())},
        )

    def _prepare(self, problem: Problem) -> Iterator[tuple[str, tuple[Surveyor, Limits]]]:
        for name, periods in visitors_by_site(problem).items():
            room = problem.study.sites[name].room
            if room.chargers == 0:
                raise NoFeasiblePlan(f"drivers come to {name}, which has room for no charger")
            if room.waiting_spaces is not None and room.waiting_spaces < self.options.min_waiting_spaces:
                raise NoFeasiblePlan(f"{name} has room for only {room.waiting_spaces}", option="min_waiting_spaces")
            surveyor = Surveyor(problem, name, periods, self.options)
            yield name, (surveyor, limits_of(surveyor))

    def _choices(self, problem: Problem, name: str) -> tuple[Limits, list[Candidate]]:
        """Layouts with firm power if any meets the targets; else those that lean on PV, wind and battery."""
        surveyor, limits = self._sites[name]
        battery_kw = limits.battery_kwh * surveyor.site.battery.c_rate
        firm_kw = (limits.import_kw + battery_kw * limits.shaves) if limits.import_kw else 0
        bounds = list(self._bounds(problem, name))
        reachable = Survey(surveyor, limits, bounds, firm_kw).candidates()
        found = meeting(reachable, bounds)
        if not found and battery_kw:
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
            if metric not in _IN_THE_QUEUE or target.site not in ("all", "each", name):
                continue
            part = arrivals[name] / sum(arrivals.values()) if metric in _TOTALS and target.site == "all" else 1
            misses = [
                past.verdict.estimates[name, metric].mean - chosen[name].metrics[metric]
                for past, chosen in zip(problem.history, self._rounds, strict=False)
            ]
            for sign, value in ((1, target.max), (-1, target.min)):
                if value is not None:
                    yield Bound(metric, sign, value * part, float(np.nanmax([0, *(sign * miss for miss in misses)])))

    def _budget(self, problem: Problem) -> float:
        target = problem.study.targets.get("capex")
        limits = self.options.budget, target.max if target and target.site == "all" else None
        return min((limit for limit in limits if limit is not None), default=np.inf)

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
            meets = " that meets the targets" if problem.study.targets else ""
            cause = f"the cheapest plan{meets} costs {result.objective_value():,.0f}"
            cause += f" {problem.study.currency}, over the limit of {budget:,.0f}"
            raise NoFeasiblePlan(cause, option="budget" if budget == self.options.budget else None)
        if targets := [name for name in ("import_kwh", "self_consumption") if name in problem.study.targets]:
            raise NoFeasiblePlan(f"the PV, wind and battery that fit cannot meet the target on {' and '.join(targets)}")
        cause = "the grid, with the PV, wind and battery that fit, cannot supply the cars on the hardest day"
        if not any(site.limits.charges_from_grid for site in sites):
            cause += "; under `dispatch: peak-shaving` a battery could also charge from the grid"
        raise NoFeasiblePlan(cause)


def _meet_energy_targets(model: mathopt.Model, problem: Problem, sites: dict[str, SiteModel]) -> None:
    for metric in ("import_kwh", "self_consumption"):
        if (target := problem.study.targets.get(metric)) is None:
            continue
        groups = {name: [site] for name, site in sites.items() if target.site in ("each", name)}
        for name, group in ({"all": list(sites.values())} if target.site == "all" else groups).items():
            means = [past.verdict.estimates[name, metric].mean for past in problem.history]
            if metric == "import_kwh" and target.max is not None:
                most_kwh = 0.98 * target.max - sum(max(0, mean - target.max) for mean in means)
                model.add_linear_constraint(expr=mathopt.fast_sum(s.import_kwh for s in group), ub=max(most_kwh, 0))
            if metric == "self_consumption" and target.min is not None:
                least = min(1, 0.02 + target.min + sum(max(0, target.min - mean) for mean in means))
                spare = mathopt.fast_sum((1 - least) * s.yearly["output"] - s.yearly["unused"] for s in group)
                model.add_linear_constraint(expr=spare, lb=0)


def _predictions(problem: Problem, sites: dict[str, SiteModel], values: Any) -> dict[str, float]:
    def total(name: str) -> float:
        return sum(mathopt.evaluate_expression(getattr(site, name), values) for site in sites.values())

    chosen = [site.chosen(values) for site in sites.values()]
    weights = {name: [c.metrics["served"] for c in chosen] for name in ("mean_wait_minutes", "mean_charge_minutes")}
    weights["utilisation"] = [c.layout.chargers for c in chosen]
    weights["delivered_share"] = [c.metrics["delivered_kwh"] / (c.metrics["delivered_share"] or 1) for c in chosen]
    predicted = {"import_kwh": total("import_kwh")}
    for metric in chosen[0].metrics:
        found = np.array([candidate.metrics[metric] for candidate in chosen])
        weight = np.array(weights.get(metric, [candidate.metrics["arrivals"] for candidate in chosen]))
        if len(chosen) == 1 or metric != "p95_wait_minutes":
            predicted[metric] = found.sum() if metric in _TOTALS else found @ weight / (weight.sum() or 1)
    return predicted | ({"npv": total("npv")} if problem.study.costs else {})


def _notes(problem: Problem, sites: dict[str, SiteModel], plan: Plan, result: mathopt.SolveResult) -> Iterator[str]:
    known = _IN_THE_QUEUE + _IN_THE_PROGRAMME
    if unknown := [metric for metric in problem.study.targets if metric not in known]:
        yield f"Its model does not steer {', '.join(unknown)}; only the verdict checks that."
    if result.termination.reason != mathopt.TerminationReason.OPTIMAL:
        yield "It stopped at its time limit, so a better plan may exist."
    for name, site in sites.items():
        design, limits, room = plan.sites[name], site.limits, site.site.room
        sizes = {"pv_kw": design.pv_kw, "battery_kwh": design.battery_kwh, "turbines": sum(design.turbines.values())}
        for key, size in sizes.items():
            if getattr(room, key) is None and 0 < getattr(limits, key) <= size + 0.1:
                yield f"At {name} it stopped at its own limit of {size:g} for {key}; set room.{key} to what fits."
        minutes, period = site.chosen(result.variable_values()).metrics["mean_charge_minutes"], site.surveyor.periods[0]
        fastest = period.charge_minutes(max(site.surveyor.powers_kw)).mean()
        if minutes > _SLOW * fastest and not period.are_parked and "mean_charge_minutes" not in problem.study.targets:
            slow = f"At {name} a charge takes about {minutes:.0f} minutes, where {fastest:.0f} are possible."
            yield f"{slow} If that matters, set a target on mean_charge_minutes."
        if limits.weak_grid:
            yield f"The grid alone cannot carry {name}, so service depends on the weather or on stored energy."
