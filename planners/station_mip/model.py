"""The mixed-integer programme: each site's part, the targets on energy, and the budget."""

import math
from collections.abc import Mapping, Sequence
from datetime import timedelta

from ortools.math_opt.python import mathopt

from planners.station_mip.layouts import Candidate
from planners.station_mip.limits import Limits
from planners.station_mip.money import count_money
from planners.station_mip.options import StationOptions
from planners.station_mip.schedule import schedule
from planners.station_mip.sizes import Sizes
from planners.station_mip.station import Station
from planners.station_mip.targets import ENERGY_TARGETS
from planners.tightest import tightest
from sim import NoFeasiblePlan, Problem, Target

_GAP = 1e-3
_TIE_BREAK = 1e-4  # per kW or kWh, against equipment that earns nothing
_ENERGY_MARGIN = 0.02  # assumed, for the error of a few scenario days


class SiteModel:
    def __init__(
        self, model: mathopt.Model, station: Station, limits: Limits, candidates: Sequence[Candidate], stress: float
    ) -> None:
        """`stress` multiplies the worst load that a battery must carry."""
        self.station = station
        self.limits = limits
        self.sizes = Sizes(model, station, limits, candidates)
        self.sizes.require_firm_supply()
        if limits.shaves:
            self.sizes.require_energy_for_peaks(stress)
        self.yearly = schedule(self.sizes, stress)
        self.money = count_money(self.sizes, self.yearly)

    @property
    def objective(self) -> mathopt.LinearBase:
        size = self.sizes.grid_kw + self.sizes.battery_kwh + self.sizes.pv_kw
        return self.money.npv - self.money.penalty - _TIE_BREAK * size

    @property
    def may_sell_above_buying(self) -> bool:
        prices = self.station.prices
        can_export = self.limits.builds_anything and self.limits.export_kw > 0
        return can_export and bool((prices.sell > prices.buy.clip(min=0)).any())

    @property
    def import_kwh(self) -> mathopt.LinearBase:
        """Over the counted period."""
        timeline = self.station.timeline
        counted_kw = self.sizes.loads_kw[:, :, timeline.first_counted_step :]
        loads_kwh = counted_kw.sum(axis=2).mean(axis=1) * timeline.step_hours
        return self.sizes.of_picked(loads_kwh) - timeline.years * self.yearly.avoided_import_kwh


def meet_energy_targets(model: mathopt.Model, problem: Problem, sites: Mapping[str, SiteModel]) -> None:
    """What an earlier round missed by is added to the margin."""
    for metric in ENERGY_TARGETS:
        target = problem.study.targets.get(metric)
        if target is None:
            continue
        for name, group in _groups(target, sites).items():
            past_means = [past.verdict.estimates[name, metric].mean for past in problem.history]
            if metric == "peak_import_kw" and target.max is not None:
                model.add_linear_constraint(expr=mathopt.fast_sum(site.sizes.grid_kw for site in group), ub=target.max)
            if metric == "import_kwh" and target.max is not None:
                missed_kwh = sum(max(0, mean - target.max) for mean in past_means)
                most_kwh = max(0, (1 - _ENERGY_MARGIN) * target.max - missed_kwh)
                model.add_linear_constraint(expr=mathopt.fast_sum(site.import_kwh for site in group), ub=most_kwh)
            if metric == "self_consumption" and target.min is not None:
                missed_share = sum(max(0, target.min - mean) for mean in past_means)
                least_share = min(1, target.min + _ENERGY_MARGIN + missed_share)
                output_kwh = mathopt.fast_sum(site.yearly.output_kwh for site in group)
                unused_kwh = mathopt.fast_sum(site.yearly.unused_kwh for site in group)
                model.add_linear_constraint(unused_kwh <= (1 - least_share) * output_kwh)


def _groups(target: Target, sites: Mapping[str, SiteModel]) -> dict[str, list[SiteModel]]:
    """The sites that must meet a target together, under the name that their verdict has."""
    if target.site == "all":
        return {"all": list(sites.values())}
    return {name: [site] for name, site in sites.items() if target.site in ("each", name)}


def budget_of(problem: Problem, options: StationOptions) -> float:
    target = problem.study.targets.get("capex")
    return tightest(options.budget, target.max if target and target.site == "all" else None)


def solve(
    model: mathopt.Model, problem: Problem, sites: Sequence[SiteModel], options: StationOptions
) -> mathopt.SolveResult:
    """The best plan within the budget. If there is none, the error says what stands in the way."""
    capex = mathopt.fast_sum(site.money.capex for site in sites)
    budget = budget_of(problem, options)
    within_budget = model.add_linear_constraint(expr=capex, ub=budget)
    model.maximize(mathopt.fast_sum(site.objective for site in sites))
    best = _run_solver(model, options)
    if best.has_primal_feasible_solution():
        return best

    if budget < math.inf:
        model.delete_linear_constraint(within_budget)
        model.minimize(capex)
        cheapest = _run_solver(model, options)
        if cheapest.has_primal_feasible_solution():
            cause = _over_budget(problem, len(sites), cheapest.objective_value(), budget)
            raise NoFeasiblePlan(cause, option="budget" if budget == options.budget else None)
    raise NoFeasiblePlan(_beyond_the_equipment(problem, sites))


def _run_solver(model: mathopt.Model, options: StationOptions) -> mathopt.SolveResult:
    time_limit = timedelta(seconds=options.time_limit_seconds)
    parameters = mathopt.SolveParameters(relative_gap_tolerance=_GAP, time_limit=time_limit)
    result = mathopt.solve(model, mathopt.SolverType.HIGHS, params=parameters)
    if result.termination.reason == mathopt.TerminationReason.NO_SOLUTION_FOUND:
        raise NoFeasiblePlan("time ran out before it found one", option="time_limit_seconds")
    return result


def _over_budget(problem: Problem, site_count: int, least_capex: float, budget: float) -> str:
    plan = "the cheapest plan"
    if problem.study.targets:
        plan += " that meets the targets at each site" if site_count > 1 else " that meets the targets"
    return f"{plan} costs {least_capex:,.0f} {problem.study.currency}, over the limit of {budget:,.0f}"


def _beyond_the_equipment(problem: Problem, sites: Sequence[SiteModel]) -> str:
    targets = [name for name in ENERGY_TARGETS if name in problem.study.targets]
    if targets:
        return f"the equipment that fits cannot meet the target on {' and '.join(targets)}"
    cause = "the grid, with the PV, wind and battery that fit, cannot supply the cars on the hardest day"
    if not any(site.limits.charges_from_grid for site in sites):
        cause += "; under `dispatch: peak-shaving` a battery could also charge from the grid"
    return cause
