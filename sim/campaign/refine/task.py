"""One refinement's parts, put together from a study, a planner's options and its proposal."""

from collections.abc import Iterable
from dataclasses import dataclass

from sim.campaign.choices import site_choices
from sim.campaign.planner_options import PlannerOptions
from sim.campaign.refine.bounds import Bound, target_bounds
from sim.campaign.refine.judge import Judge
from sim.campaign.refine.kept import service_to_keep
from sim.campaign.refine.levers import Levers
from sim.campaign.refine.limits import Limits
from sim.campaign.refine.periods import check_count, exploring_count
from sim.campaign.refine.scores import Scorer, keys_to_keep
from sim.campaign.refine.simulations import Simulations, mean_of
from sim.campaign.refine.work import Work
from sim.draws.draw import Draw
from sim.draws.future import busiest_year, median_future
from sim.draws.inputs import Inputs
from sim.draws.streams import Purpose
from sim.engine.build import Rules
from sim.study.campaign import COMPILED
from sim.study.plan import Plan
from sim.study.site import or_unlimited
from sim.study.stages import plan_in_year
from sim.study.study import ALL_SITES, Study
from sim.study.years import logged_year


def budget_of(study: Study, options: PlannerOptions) -> float:
    """The tighter of the planner's option and a target on the whole investment; inf with neither."""
    target = study.targets.get("capex")
    return or_unlimited(options.budget, target.max if target and target.site == ALL_SITES else None)


@dataclass(frozen=True)
class Task:
    """Easing a limit makes a changed copy, which shares the simulations."""

    inputs: Inputs
    rules: Rules
    options: PlannerOptions
    proposal: Plan  # complete
    budget: float
    bounds: tuple[Bound, ...]
    simulations: Simulations
    draw: Draw  # that tells what the drivers are like
    predicted_metrics: tuple[str, ...]

    @property
    def final(self) -> Plan:
        """The proposal's last stage."""
        return plan_in_year(self.proposal, self.inputs.study.years)

    def scorer(self) -> Scorer:
        return Scorer(self.inputs, self.simulations, self.bounds, self.options)

    def judge(self, minimises_capex: bool = False) -> Judge:
        sites = self.inputs.study.sites
        choices = {name: site_choices(self.inputs, self.draw, name, self.options) for name in sites}
        levers = Levers(self.inputs, choices, self.options, self.proposal, self.simulations.has_years)
        limits = Limits(self.inputs, self.rules, levers, self.budget)
        return Judge(levers, limits, self.scorer(), minimises_capex)


def set_task(
    inputs: Inputs, rules: Rules, options: PlannerOptions, proposal: Plan, metrics: Iterable[str] = ()
) -> Task:
    """`metrics` are those to predict, beside the usual ones."""
    study = inputs.study
    has_years = logged_year(study, [proposal]) is not None
    median = median_future(inputs)
    draw = Draw(median.in_year(busiest_year(median)), Purpose.TRAINING, 0)
    choices = {name: site_choices(inputs, draw, name, options) for name in study.sites}
    bounds = list(target_bounds(study, choices, has_years))
    to_keep = service_to_keep(inputs, choices, options)
    money = ("npv", "capex", "yearly_cash_flow") if study.costs else ()
    to_predict = list(dict.fromkeys([*metrics, *study.targets, *money, "mean_charge_minutes"]))
    bounded = [bound.figure for bound in bounds]
    keys = keys_to_keep(study, [*bounded, *to_keep, *((ALL_SITES, metric) for metric in to_predict)], has_years)
    parked = {name: choices[name].drivers.mostly_park for name in study.sites}
    simulations = Simulations(inputs, rules, keys, proposal, parked)

    periods = exploring_count(inputs, simulations)
    plan_work = periods * sum(part.plain_work(part.inputs) for part in simulations.parts)
    if has_years:
        plan_work = periods * simulations.plan_work(proposal)
    is_compiled = simulations.engine == COMPILED
    simulations.work = Work.for_plans_of(plan_work, is_compiled, has_years, study.campaign.refinement_work)
    for kept in to_keep:
        (played,) = simulations.play([proposal], range(check_count(inputs, simulations, proposal)))
        if bound := kept.bound(mean_of(played, kept)):
            bounds.append(bound)
    predicted = tuple(filter(simulations.knows_whole, to_predict))
    return Task(
        inputs, rules, options, proposal, budget_of(study, options), tuple(bounds), simulations, draw, predicted
    )
