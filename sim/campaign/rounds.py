"""The rounds of one planner: it proposes, sees a verdict on training seeds, and may propose again."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from numbers import Real

from sim.assess.metrics import metric_names
from sim.assess.tally import Tally
from sim.assess.verdict import CONFIDENCE, FAIL, Verdict, verdicts
from sim.campaign.checks import Checked
from sim.campaign.entries import Entry
from sim.campaign.plan_notes import notes_on
from sim.campaign.planner import Planner
from sim.campaign.problem import Problem
from sim.campaign.proposal import Proposal, Round, accepted, refused
from sim.campaign.replicate import Job
from sim.campaign.required import broken_rules
from sim.campaign.simulators import VISITS_WORTH_THE_TWIN, why_not_compiled
from sim.campaign.workers import Workers
from sim.draws.streams import Purpose
from sim.study.campaign import SIMPY
from sim.study.errors import NoFeasiblePlan, RunError, suggest
from sim.study.plan import Plan
from sim.study.study import Study
from sim.study.years import logged_year

Progress = Callable[[str, int, int | None], None]  # what is going on, how much is done, and out of how much
_BUDGET_ROUNDING = 1e-9  # relative
_CENT = 0.01


class Rounds:
    def __init__(self, checked: Checked, workers: Workers, name: str, progress: Progress) -> None:
        self.checked = checked
        self.study = checked.inputs.study
        self.workers = workers
        self.name = name
        self.progress = progress
        self.entries: list[Entry] = []
        self.history: list[Round] = []
        self.unknown_predictions: list[str] = []  # a note for each
        self.budget = math.inf  # any planner with an option of this name is held to it
        self._twin_lacked: Sequence[str] = ()

    def new_planner(self) -> Planner:
        make = self.checked.planners[self.name]
        if isinstance(make, RunError):
            raise make
        planner = make()
        stated = next(choice.options.get("budget") for choice in self.study.planners if choice.name == self.name)
        budget = getattr(planner.options, "budget", stated)
        self.budget = float(budget) if isinstance(budget, Real) and self.study.costs else math.inf
        return planner

    def play(self, planner: Planner) -> None:
        last_round = self.study.campaign.rounds
        has_other_load = any(load_kw.any() for load_kw in self.checked.inputs.load_kw.values())
        for number in range(1, last_round + 1):
            self.progress(f"{self.name}: planning, round {number}", 0, None)
            proposal, entry = self.propose(planner)
            if self.entries and entry.plan == self.entries[-1].plan:
                return
            self.entries.append(entry)
            if number == last_round or not (self.study.targets or has_other_load):
                return
            self.progress(f"{self.name}: trying round {number} on training seeds", 0, None)
            if self._is_good_enough(self.try_out(proposal, entry)):
                return

    def _is_good_enough(self, verdict: Verdict) -> bool:
        """Few replications leave much undecided, so there the mean decides whether to try again."""
        if FAIL in verdict.targets.values() or verdict.cuts_off_load:
            return False
        for site, metric in verdict.targets:
            mean = verdict.estimates[site, metric].mean
            if not self.study.targets[metric].allows(mean) and not math.isnan(mean):
                return False
        return True

    def try_out(self, proposal: Proposal, entry: Entry) -> Verdict:
        verdict = self._training_verdict(entry.plan)
        self.history.append(Round(proposal, verdict))
        return verdict

    def _training_verdict(self, plan: Plan) -> Verdict:
        """By the twin where it can, unless the engine would be done before the twin is loaded."""
        campaign = self.study.campaign
        visits = self.checked.inputs.arrivals_per_replication * campaign.training_replications
        if campaign.engine == SIMPY and not logged_year(self.study, [plan]) and visits < VISITS_WORTH_THE_TWIN:
            return self._simulate(plan, campaign.training_replications)
        return Problem(self.checked.inputs, self._simulate, (), self.checked.rules).estimate(plan)

    def _simulate(self, plan: Plan, replications: int) -> Verdict:
        inputs = self.checked.inputs
        plan = accepted(self.study, plan)
        job = Job(inputs, self.checked.rules.for_plans([plan]), {self.name: plan}, Purpose.TRAINING, SIMPY)
        tally = Tally()
        for batch in self.workers.run(job, range(replications)):
            if batch.fault:
                raise RunError(batch.fault)
            tally.add_tables(batch.tables)
        return verdicts(self.study, tally, inputs.has_new_drivers, CONFIDENCE)[self.name]

    def problem(self, will_be_refined: bool = False) -> Problem:
        checked = self.checked
        return Problem(
            checked.inputs, self._simulate, tuple(self.history), checked.rules, self._note_fallback, will_be_refined
        )

    def propose(self, planner: Planner, will_be_refined: bool = False) -> tuple[Proposal, Entry]:
        """Refinement can mend a proposal that breaks the budget or a funder's rule."""
        problem = self.problem(will_be_refined)
        started = time.perf_counter()
        proposal = planner.propose(problem)
        seconds = time.perf_counter() - started
        if not isinstance(proposal, Proposal):
            raise RunError(f"propose() must return a Proposal, not {type(proposal).__name__}")
        plan = accepted(self.study, proposal.plan)
        predicted = self._known_predictions(proposal)
        if not will_be_refined:
            self._check_budget(plan)
            self._check_required(plan)
        entry = Entry(
            name=self.name,
            plan=plan,
            planner=self.name,
            predicted=predicted,
            gap=proposal.gap,
            solve_seconds=seconds,
            notes=[
                *self.own_notes(proposal),
                *notes_on(self.checked.inputs, self.problem(), planner.options, plan, predicted),
            ],
            details=_finite_numbers("the detail", proposal.details),
        )
        return proposal, entry

    def _note_fallback(self, lacks: Sequence[str]) -> None:
        self._twin_lacked = lacks

    def own_notes(self, proposal: Proposal) -> list[str]:
        notes = [proposal.notes] if isinstance(proposal.notes, str) else list(map(str, proposal.notes))
        notes += self.unknown_predictions
        if self._twin_lacked:
            notes.append(f"Its estimates ran in the slower SimPy engine: {why_not_compiled(self._twin_lacked)}.")
        return notes

    def _known_predictions(self, proposal: Proposal) -> dict[str, float]:
        predicted = _finite_numbers("the prediction", proposal.predicted)
        known = metric_names(self.study)
        self.unknown_predictions = [
            f"Its prediction of {name!r} is left out: this study has no such metric{suggest(name, known)}"
            for name in predicted
            if name not in known
        ]
        if self.checked.inputs.years_differ:  # a planner's model has one year, whose figures are not the verdict's
            known = ["capex"]
        return {name: value for name, value in predicted.items() if name in known}

    def _check_required(self, plan: Plan) -> None:
        for site, cause in broken_rules(self.checked.inputs, self.checked.rules, plan):
            raise NoFeasiblePlan(f"at {site}, {cause}; with `refine: true`, simulation would mend that")

    def _check_budget(self, plan: Plan) -> None:
        capex = plan_capex(self.study, plan)
        if capex > self.budget * (1 + _BUDGET_ROUNDING) + _CENT:
            raise refused(f"it costs {capex:,.0f}, over its budget of {self.budget:,.0f}")


def plan_capex(study: Study, plan: Plan) -> float:
    """0 in a study with no costs."""
    costs = study.costs
    return sum(costs.capex(study.sites[site], design) for site, design in plan.sites.items()) if costs else 0.0


def _finite_numbers(what: str, values: Mapping[str, float]) -> dict[str, float]:
    numbers = dict(values)
    for key, value in numbers.items():
        if not isinstance(value, Real):
            raise refused(f"{what} {key!r} is not a number")
    return {key: float(value) for key, value in numbers.items() if math.isfinite(value)}
