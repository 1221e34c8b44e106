"""The settings of any table."""

from typing import Literal

from sim.study.base import FilePath, Model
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
    """Whether 01/02/2024 is the first of February. `true` also swaps back dates like 2024-01-02 that show signs of a
    swap, and `false` keeps them."""
    time_marks: Literal["start", "end"] | None = None
    """Whether a time starts or ends the interval of its value. Default: as the file says, or else start."""
    where: dict[str, str | tuple[str, ...]] = {}
    """Keep only rows with these values, such as {station: A} or {plug_type: DC}."""
