"""The terms on which a project is financed, and how its prices and equipment age."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, Tag

from sim.study.base import Count, Model, Share, either, is_number, wrong
from sim.study.growth import YearlyRate

TARIFF_TRENDS = ("buy", "sell", "charging_fee", "demand_charge", "fixed_charge")
_ROUNDED_SHARES = 0.002  # tax tables round each year's share


def _not_a_percentage(rate: float) -> float:
    """2 and more are out of bounds. 1 is far more likely to mean 1% than 100%."""
    if rate == 1:
        raise wrong("1 is 100% a year; write 1% as 0.01")
    return rate


Years = Annotated[Count, Field(ge=1, le=100)]
Trend = Annotated[YearlyRate, AfterValidator(_not_a_percentage)]


class Escalation(Model):
    """Yearly change of each price, as a share; it may be negative. Year 1 has the prices as they are written."""

    buy: Trend = 0
    """Energy from the grid. A price with `buy_plus` follows it, and its margin follows its own key."""
    sell: Trend = 0
    """Energy sent to the grid."""
    charging_fee: Trend = 0
    """What drivers pay."""
    demand_charge: Trend = 0
    """Demand charges."""
    fixed_charge: Trend = 0
    """Standing and contract charges."""
    maintenance: Trend = 0
    """Both kinds of maintenance."""
    rent: Trend = 0
    """Both kinds of rent."""
    per_session: Trend = 0
    """The cost of a session."""
    charger: Trend = 0
    """Chargers, when they are bought in a later stage or replaced. The same holds for the keys below."""
    waiting_space: Trend = 0
    """Waiting spaces."""
    pv: Trend = 0
    """PV."""
    wind: Trend = 0
    """Wind turbines."""
    battery: Trend = 0
    """Batteries."""
    connection: Trend = 0
    """The grid connection."""
    works: Trend = 0
    """A site's opening cost, and return visits."""

    def level(self, key: str, year: int) -> float:
        """A price in this year, as a factor on that of year 1. Purchases at the year's start pay the same."""
        return float((1 + getattr(self, key)) ** (year - 1))

    def levels(self, key: str, years: int) -> np.ndarray:
        """The same for each of the first so many years."""
        levels: np.ndarray = (1.0 + getattr(self, key)) ** np.arange(years)
        return levels


class Lives(Model):
    """Years after which new equipment is replaced. Default: never. A battery's life is with its site."""

    charger: Years | None = None
    """Of a charger."""
    waiting_space: Years | None = None
    """Of a waiting space."""
    pv: Years | None = None
    """Of PV."""
    wind: Years | None = None
    """Of a wind turbine."""
    connection: Years | None = None
    """Of the grid connection."""


class Loan(Model):
    """Each stage borrows part of its investment, and repays it in equal yearly payments."""

    share: Share
    """Of the investment, less its grant."""
    rate: Annotated[Share, AfterValidator(_not_a_percentage)]
    """Yearly interest, as a share."""
    years: Years
    """Its term. What is still owed when the project ends is repaid then."""


def _whole_price(shares: tuple[float, ...]) -> tuple[float, ...]:
    if abs(sum(shares) - 1) > _ROUNDED_SHARES:
        raise wrong(f"the shares must add up to 1, and add up to {sum(shares):g}")
    return shares


def _depreciation_form(value: object) -> str | None:
    if isinstance(value, list | tuple):
        return "<shares>"
    return "<number>" if is_number(value) else None


Depreciation = Annotated[
    Annotated[Years, Tag("<number>")] | Annotated[tuple[Share, ...], AfterValidator(_whole_price), Tag("<shares>")],
    either(_depreciation_form, "a number of years, or a list with a share for each year"),
]
