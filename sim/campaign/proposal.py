"""What a planner hands in, and what it hears back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sim.assess.verdict import Verdict
from sim.study.plan import Plan


@dataclass(frozen=True)
class Proposal:
    """A plan, with what its planner expects of it."""

    plan: Plan
    predicted: Mapping[str, float] = field(default_factory=dict)
    """Expected metrics for the study as a whole."""
    gap: float | None = None
    """Relative distance from a proven bound."""
    notes: Sequence[str] = ()
    """Shown in the terminal and the report."""
    details: Mapping[str, float] = field(default_factory=dict)
    """The planner's own figures, kept in `plans.json`."""


class Round(NamedTuple):
    """An earlier proposal, with its verdict on the training periods."""

    proposal: Proposal
    verdict: Verdict
