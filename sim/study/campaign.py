"""How plans are judged: the targets and the Monte Carlo campaign."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, Tag, model_validator

from sim.study.base import Count, Model, Name, Number, Positive, either, wrong
from sim.study.limits import MAX_REPLICATIONS
from sim.study.terms import Years

SIMPY, COMPILED = "simpy", "compiled"
_ROUNDING_KWH = 1e-3


def cuts_off_load(unserved_load_kwh: float) -> bool:
    """A plan that cuts off a site's other load is never recommended, whatever the targets."""
    return unserved_load_kwh > _ROUNDING_KWH


class Target(Model):
    """Bounds on the expected value of a metric."""

    max: Number | None = None
    """Upper bound."""
    min: Number | None = None
    """Lower bound."""
    site: Name = "all"
    """Where it must hold: `all` (the study as a whole), `each` (every site with traffic), or one site."""
    years: tuple[Years, ...] | None = Field(default=None, min_length=1)
    """The years in which it must hold, counted from 1. Default: every year."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.max is None and self.min is None:
            raise wrong("needs max or min")
        if self.max is not None and self.min is not None and self.min > self.max:
            raise wrong("must not be below min", "max")
        return self

    def applies_in(self, year: int) -> bool:
        return self.years is None or year in self.years

    def allows(self, value: float) -> bool:
        return (self.max is None or value <= self.max) and (self.min is None or value >= self.min)

    def miss(self, value: float) -> float:
        """How far a value lies past the nearer bound; negative if it is allowed. NaN is as far as can be."""
        if math.isnan(value):
            return math.inf
        above = -math.inf if self.max is None else value - self.max
        below = -math.inf if self.min is None else self.min - value
        return max(above, below)

    def __str__(self) -> str:
        bounds = (("at least", self.min), ("at most", self.max))
        return " and ".join(f"{words} {bound:g}" for words, bound in bounds if bound is not None)


def _logs_form(value: Any) -> str:
    return "<word>" if isinstance(value, str) else "<number>"


class Campaign(Model):
    """The replications behind the verdict."""

    replications: Count = Field(default=30, ge=1, le=MAX_REPLICATIONS)
    """Number of random periods."""
    seed: Count = Field(default=1, lt=2**63)
    """Seed of all randomness."""
    max_replications: Count | None = Field(default=None, le=MAX_REPLICATIONS)
    """Keep doubling the replications, up to this many, until the targets are decided or `precision` is reached."""
    precision: dict[str, Positive] = {}
    """With `max_replications`: stop when these metrics' intervals are within plus or minus these amounts."""
    logs: Annotated[
        Annotated[Literal["all", "none"], Tag("<word>")] | Annotated[Count, Tag("<number>")],
        either(_logs_form, "all, none or a number"),
    ] = "all"
    """Replications whose detailed logs are kept: all, none, or the first so many."""
    rounds: Count = Field(default=3, ge=1, le=20)
    """Most proposals from each planner."""
    training_replications: Count = Field(default=6, ge=2, le=1000)
    """Replications on which a proposal is tried before the planner may revise it."""
    refinement_work: Positive = Field(default=1, le=1000)
    """Multiplies the work that refinement may do for each planner."""
    engine: Literal["simpy", "compiled"] = "simpy"
    """The simulator. `compiled` is the engine's fast twin; each plan's first replication is checked against SimPy."""
    simulated_years: Literal["few", "all"] = "few"
    """Where years differ: simulate a few and interpolate between them, or simulate them all."""
    logged_year: Years = 1
    """Where years differ: the one whose logs are kept, and whose figures stand where no target picks another."""
    demand_check: Number = Field(default=0.2, ge=0, lt=1)
    """With nothing `uncertain`, plans are also tried at this share less and more demand, if the twin can. 0: never."""

    @model_validator(mode="after")
    def _can_stop(self) -> Self:
        if self.precision and self.max_replications is None:
            raise wrong("needs max_replications", "precision")
        return self

    def keeps_logs(self, replication: int) -> bool:
        return self.logs == "all" or (self.logs != "none" and replication < int(self.logs))
