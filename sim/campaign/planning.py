"""The rounds: a planner proposes, sees a verdict on training seeds, and may propose again."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real

from sim.assess.metrics import metric_names
from sim.assess.tally import Tally
from sim.assess.verdict import CONFIDENCE, Verdict, verdicts
from sim.campaign.checks import Checked
from sim.campaign.entries import Entry
from sim.campaign.planner import Planner
from sim.campaign.plugins import describe_fault
from sim.campaign.problem import Problem
from sim.campaign.processes import WorkersLost
from sim.campaign.proposal import Proposal, Round
from sim.campaign.replicate import Job
from sim.campaign.workers import Workers
from sim.draws.streams import Purpose
from sim.study.errors import InputError, KeyPath, NoFeasiblePlan, RunError, suggest
from sim.study.plan import Plan
from sim.study.plan_check import breaches, complete
from sim.study.study import Study, input_error

Progress = Callable[[str, int, int | None], None]  # what is going on, how much is done, and out of how much
SELF_DIRECTED = "+self"


class NoPlan(Exception):
    """There is nothing to judge. It reaches the user as bad input, or as a fault if a planner broke."""

    def __init__(self, failures: list[dict[str, str]]) -> None:
        super().__init__("\n".join(failure["message"] for failure in failures))
        self.failures = failures


class _AllInfeasible(NoPlan, InputError):
    pass


class _AllFaulty(NoPlan, RunError):
    pass


@dataclass
class Planned:
    entries: list[Entry] = field(default_factory=list)
    training: dict[str, Verdict] = field(default_factory=dict)
    failures: list[dict[str, str]] = field(default_factory=list)  # planner, kind (infeasible or fault), message


def make_plans(checked: Checked, workers: Workers, progress: Progress) -> Planned:
    """The user's plans and every planner's. A planner that fails is recorded, and the others go on."""
    study = checked.inputs.study
    planned = Planned([Entry(name=n, plan=complete(study, Plan(sites=sites))) for n, sites in study.plans.items()])
    for index, name in enumerate(checked.planners):
        rounds = Rounds(checked, workers, name, progress)
        try:
            rounds.play()
        except NoFeasiblePlan as error:
            if rounds.entries:
                rounds.entries[-1].notes.append(f"It missed a target in training, and could do no better: {error}")
            else:
                path: KeyPath = ("planners", index, *([error.option] if error.option else []))
                message = str(input_error(study, path, f"{name} found no feasible plan: {error}"))
                planned.failures.append({"planner": name, "kind": "infeasible", "message": message})
        except WorkersLost:
            raise
        except (Exception, SystemExit) as error:
            message = f"planner {name!r} failed: {describe_fault(error)}"
            planned.failures.append({"planner": name, "kind": "fault", "message": message})
        rounds.hand_in(planned)
    if not planned.entries:
        faulty = any(failure["kind"] == "fault" for failure in planned.failures)
        raise (_AllFaulty if faulty else _AllInfeasible)(planned.failures)
    return planned


def accepted(study: Study, plan: object) -> Plan:
    """The plan, completed, if it respects every limit."""
    if not isinstance(plan, Plan):
        raise RunError(f"its proposal is refused: expected a Plan, found {type(plan).__name__}")
    # Validated anew, since model_construct and model_copy skip validation.
    plan = Plan.model_validate(plan.model_dump(warnings=False))
    for path, cause in breaches(study, plan):
        raise RunError(f"its proposal is refused: {'.'.join(map(str, path))}: {cause}")
    return complete(study, plan)


def _finite_numbers(what: str, values: object) -> dict[str, float]:
    for key, value in (numbers := dict(values)).items():  # type: ignore[call-overload]
        if not isinstance(value, Real):
            raise RunError(f"its proposal is refused: {what} {key!r} is not a number")
    return {key: float(value) for key, value in numbers.items() if math.isfinite(value)}


class Rounds:
    """One planner's proposals."""

    def __init__(self, checked: Checked, workers: Workers, name: str, progress: Progress) -> None:
        self.checked, self.workers, self.name, self.progress = checked, workers, name, progress
        self.study = checked.inputs.study
        self.entries: list[Entry] = []
        self.history: list[Round] = []

    def new_planner(self) -> Planner:
        make = self.checked.planners[self.name]
        if isinstance(make, RunError):
            raise make
        return make()

    def play(self) -> None:
        planner, campaign = self.new_planner(), self.study.campaign
        for number in range(1, campaign.rounds + 1):
            self.progress(f"{self.name}: planning, round {number}", 0, None)
            proposal, entry = self.propose(planner)
            if self.entries and entry.plan == self.entries[-1].plan:
                return
            self.entries.append(entry)
            if number == campaign.rounds or not self.study.targets:
                return
            self.progress(f"{self.name}: trying round {number} on training seeds", 0, None)
            verdict = self.try_out(proposal, entry)
            # Few replications leave much undecided, so the mean decides whether to try again.
            means = ((self.study.targets[name], verdict.estimates[site, name].mean) for site, name in verdict.targets)
            if all(target.allows(mean) or math.isnan(mean) for target, mean in means):
                return

    def try_out(self, proposal: Proposal, entry: Entry) -> Verdict:
        verdict = self.evaluate(entry.plan, self.study.campaign.training_replications)
        self.history.append(Round(proposal, verdict))
        return verdict

    def propose(self, planner: Planner) -> tuple[Proposal, Entry]:
        started = time.perf_counter()
        proposal = planner.propose(Problem(self.checked.inputs, self.evaluate, tuple(self.history), self.checked.rules))
        seconds = time.perf_counter() - started
        if not isinstance(proposal, Proposal):
            raise RunError(f"propose() must return a Proposal, not {type(proposal).__name__}")
        plan, known = accepted(self.study, proposal.plan), metric_names(self.study)
        predicted, notes = _finite_numbers("the prediction", proposal.predicted), proposal.notes
        notes = [notes] if isinstance(notes, str) else list(map(str, notes))
        for name in [name for name in predicted if name not in known]:
            notes.append(f"Its prediction of {name!r} is left out: this study has no such metric{suggest(name, known)}")
            del predicted[name]
        budget = getattr(planner.options, "budget", self._stated_budget())
        if isinstance(budget, Real) and self.study.costs:
            capex = sum(self.study.costs.capex(self.study.sites[n], design) for n, design in plan.sites.items())
            if capex > float(budget) * (1 + 1e-9) + 0.01:
                raise RunError(f"its proposal is refused: it costs {capex:,.0f}, over its budget of {budget:,.0f}")
        return proposal, Entry(
            name=self.name,
            plan=plan,
            planner=self.name,
            predicted=predicted,
            gap=proposal.gap,
            solve_seconds=seconds,
            notes=notes,
            details=_finite_numbers("the detail", proposal.details),
        )

    def _stated_budget(self) -> object:
        return next(choice.options.get("budget") for choice in self.study.planners if choice.name == self.name)

    def evaluate(self, plan: Plan, replications: int) -> Verdict:
        inputs = self.checked.inputs
        job = Job(inputs, self.checked.rules, {self.name: accepted(self.study, plan)}, Purpose.TRAINING)
        tally = Tally()
        for batch in self.workers.run(job, range(replications)):
            if batch.fault:
                raise RunError(batch.fault)
            tally.add(batch.tables["metrics"])
        return verdicts(self.study, tally, inputs.has_new_drivers, CONFIDENCE)[self.name]

    def hand_in(self, planned: Planned) -> None:
        def unused(name: str) -> str:
            taken = {*self.study.plans, *self.checked.planners}
            return unused(f"{name}'") if name in taken else name

        for number, entry in enumerate(self.entries[:-1], 1):
            entry.name, entry.judged = unused(f"{self.name}@{number}"), False
        planned.entries += self.entries
        planned.training |= {entry.name: past.verdict for entry, past in zip(self.entries, self.history, strict=False)}
        fleet = self.study.fleet
        if self.entries and self.entries[-1].plan.schedule and fleet and fleet.decide == "both":
            note = f"The chargers of {self.name}, with owners who decide for themselves."
            alone = Plan(sites=self.entries[-1].plan.sites)
            planned.entries.append(Entry(name=unused(self.name + SELF_DIRECTED), plan=alone, notes=[note]))
