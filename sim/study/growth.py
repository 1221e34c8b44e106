"""How demand changes: from year to year, and from month to month."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, Tag

from sim.study.base import Amount, Model, Number, Positive, either, is_number, wrong

_DAYS_IN_MONTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)

YearlyRate = Annotated[Number, Field(gt=-1, le=1)]


class SCurve(Model):
    """Growth that slows as it nears a ceiling, along a logistic curve."""

    rate: Positive = Field(le=3)
    """Yearly growth while demand is still far below the ceiling, as a share."""
    ceiling: Positive
    """Where demand levels off, as a factor on year 1. Below 1, demand falls to it."""


def _growth_form(value: object) -> str | None:
    if isinstance(value, dict | SCurve):
        return "<curve>"
    if isinstance(value, list | tuple):
        return "<factors>"
    return "<number>" if is_number(value) else None


Growth = Annotated[
    Annotated[YearlyRate, Tag("<number>")]
    | Annotated[tuple[Positive, ...], Field(min_length=1), Tag("<factors>")]
    | Annotated[SCurve, Tag("<curve>")],
    either(_growth_form, "a number, a list with a factor for each year, or {rate: ..., ceiling: ...}"),
]


def demand_factor(growth: float | Sequence[float] | SCurve | None, year: int) -> float:
    """The factor on the demand that is written, in a year that counts from 1."""
    if growth is None:
        return 1.0
    if isinstance(growth, SCurve):
        still_to_come = (growth.ceiling - 1) * (1 + growth.rate) ** (1 - year)
        return growth.ceiling / (1 + still_to_come) if year > 1 else 1.0
    if isinstance(growth, Sequence):
        return growth[min(year, len(growth)) - 1]
    return (1 + growth) ** (year - 1)


def _twelve_months(factors: tuple[float, ...]) -> tuple[float, ...]:
    if len(factors) != len(_DAYS_IN_MONTHS):
        raise wrong(f"expected 12 numbers, from January to December, found {len(factors)}")
    if not any(factors):
        raise wrong("needs at least one month above 0")
    return factors


Seasons = Annotated[tuple[Amount, ...], AfterValidator(_twelve_months)]


def month_factors(seasons: Sequence[float]) -> np.ndarray:
    """From January on. Over the days of a year their mean is 1."""
    factors: np.ndarray = np.array(seasons) / np.average(seasons, weights=_DAYS_IN_MONTHS)
    return factors
