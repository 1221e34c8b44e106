"""The settings of prices, loads and counts."""

from typing import Literal

from sim.study.base import Amount, Number
from sim.study.files.table import TimedFile


class PriceFile(TimedFile):
    """Prices over time: an ENTSO-E export, or any table of time and price."""

    per: Literal["kWh", "MWh"] | None = None
    """What a price is for, where the file does not say."""
    currency: str | None = None
    """Currency of the prices, such as DKK. It is only compared with the study's. Default: as the file says."""
    multiply: Number = 1
    """Factor on each price, for tax or an exchange rate. Applied before `add`."""
    add: Number = 0
    """Added to each price, per kWh."""


class ProfileFile(TimedFile):
    """Counts or power over time."""

    multiply: Amount = 1
    """Factor on each value, such as the share of passing traffic that stops."""
    unit: Literal["W", "kW", "MW", "Wh", "kWh", "MWh"] | None = None
    """Unit of a load whose file gives none; an energy is for one row's interval. Default: kW."""
    cumulative: bool | None = None
    """Whether the values are a meter's running total, whose rise from row to row is the energy or the count."""
