"""What a planner hands in, and what it hears back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sim.assess.verdict import Verdict
from sim.study.errors import RunError
from sim.study.plan import Plan
from sim.study.plan_check import breaches, complete
from sim.study.study import Study


@dataclass(frozen=True)
class Proposal:
    """A plan, with what its planner expects of it."""

    plan: Plan
    predicted: Mapping[str, float] = field(default_factory=dict)
    """Expected metrics for the study as a whole."""
    gap: float | None = None
    """Relative distance from the best plan in the planner's own model. It says nothing of plans in simulation."""
    notes: Sequence[str] = ()
    """Shown in the terminal and the report."""
    details: Mapping[str, float] = field(default_factory=dict)
    """The planner's own figures, kept in `plans.json`."""


class Round(NamedTuple):
    """An earlier proposal, with its verdict on the training periods."""

    proposal: Proposal
    verdict: Verdict


def refused(cause: str) -> RunError:
    return RunError(f"its proposal is refused: {cause}")


def accepted(study: Study, plan: object) -> Plan:
    """The plan, completed, if it respects every limit."""
    if not isinstance(plan, Plan):
        raise refused(f"expected a Plan, found {type(plan).__name__}")
    # Validated anew, since model_construct and model_copy skip validation.
    plan = Plan.model_validate(plan.model_dump(warnings=False))
    for path, cause in breaches(study, plan):
        keys = ".".join(map(str, path))
        raise refused(f"{keys}: {cause}")
    return complete(study, plan)
