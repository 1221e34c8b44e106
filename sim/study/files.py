"""How a study names an outside file, with the settings that decide what the file leaves open."""

from typing import Literal

from pydantic import Field

from sim.study.base import Amount, FilePath, Model, Number, Positive
from sim.study.calendar import Zone


class TableFile(Model):
    """A table in CSV, TSV, xlsx, JSON or Parquet."""

    file: FilePath
    """Path, relative to the study file."""
    columns: dict[str, str] = {}
    """Our column names mapped to the file's, for those that are not recognised."""
    sheet: str | None = None
    """Worksheet of an xlsx file."""
    encoding: str | None = None
    """Text encoding, such as cp1250, where the file has no mark and is not UTF-8."""
    decimal: Literal[".", ","] | None = None
    """Decimal mark, where the numbers leave it open."""


class TimedFile(TableFile):
    """A table with times in it."""

    timezone: Zone | None = None
    """Zone of times that carry no offset. Default: the study's."""
    day_first: bool | None = None
    """Whether 01/02/2024 is the first of February, where the dates leave it open."""
    where: dict[str, str | tuple[str, ...]] = {}
    """Keep only rows with these values, such as {station: A} or {plug_type: DC}."""


class SessionFile(TimedFile):
    """A log of charging sessions."""

    energy_unit: Literal["Wh", "kWh"] | None = None
    """Unit of energy columns whose header has none."""
    power_unit: Literal["W", "kW"] | None = None
    """Unit of power columns whose header has none."""
    duration_unit: Literal["seconds", "minutes", "hours", "days"] | None = None
    """Unit of duration columns whose header has none."""


class PriceFile(TimedFile):
    """Prices over time: an ENTSO-E export, or any table of time and price."""

    per: Literal["kWh", "MWh"] | None = None
    """What a price is for, where the header does not say."""
    multiply: Number = 1
    """Factor on each price, for tax or an exchange rate. Applied before `add`."""
    add: Number = 0
    """Added to each price, per kWh."""


class ProfileFile(TimedFile):
    """Counts or power over time."""

    multiply: Amount = 1
    """Factor on each value, such as the share of passing traffic that stops."""
    unit: Literal["W", "kW", "MW", "Wh", "kWh", "MWh"] | None = None
    """Unit of a load whose header has none; an energy is for one row's interval. Default: kW."""


class WeatherFile(TimedFile):
    """PVGIS, EPW, TMY3, PVWatts, or a table of time and output per installed kW."""

    year: int | None = None
    """Use only this year of a file that holds several."""
    tilt_degrees: Amount | None = Field(default=None, le=90)
    """Panel tilt, for files with horizontal irradiance. Default: from the latitude."""
    azimuth_degrees: Amount | None = Field(default=None, le=360)
    """Direction that the panels face, clockwise from north. Default: the equator."""
    losses: Amount = Field(default=0.14, lt=1)
    """System losses, for files that give irradiance and not output."""
    system_kw: Positive | None = None
    """Size of the system whose output the file gives, where the file does not say."""
