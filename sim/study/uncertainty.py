"""The distribution of a number that may be wrong."""

from typing import Literal, Self

from pydantic import Field, model_validator

from sim.study.base import Amount, Model, Number, wrong
from sim.study.values import check_distribution


class Uncertainty(Model):
    """Each replication draws one value. It is cut off at `min` and `max`, and at 0 if the key takes nothing lower."""

    distribution: Literal["exponential", "normal", "lognormal", "uniform", "triangular", "quantiles"]
    """The family."""
    mean: Number | None = None
    """Mean before any cut-off; for a lognormal too, the mean of the number and not of its logarithm."""
    sd: Amount | None = None
    """Standard deviation before any cut-off."""
    min: Number | None = None
    """Least value."""
    mode: Number | None = None
    """For `triangular`: the most likely value."""
    max: Number | None = None
    """Greatest value."""
    values: tuple[Number, ...] | None = Field(default=None, min_length=2)
    """For `quantiles`: the values at evenly spaced probabilities from 0 to 1, joined by straight lines."""

    @property
    def is_positive(self) -> bool:
        return self.distribution in ("exponential", "lognormal")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        check_distribution(dict(self), lowest=0.0 if self.is_positive else None)
        if self.is_positive and (self.mean or 0) <= 0:
            raise wrong(f"must be above 0 for the {self.distribution} distribution", "mean")
        if self.is_positive and (self.min or 0) < 0:
            raise wrong(f"must not be below 0 for the {self.distribution} distribution", "min")
        if self.mode is not None and not (self.min or 0) <= self.mode <= (self.max or 0):
            raise wrong("must lie between min and max", "mode")
        return self
