"""Dates and times in any usual spelling, split into their fields.

Cells that differ only in their digits share a shape, such as 99/99/9999 99:99. Each shape is matched once, and the
digits of all its cells are then read by position, so a million cells cost little more than a few.
"""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from sim.readers.times.dates import SECONDS_PER_DAY
from sim.readers.times.shapes import DIGITS_TO_NINES, match_shape, month_number

_FIRST_SHORT_YEAR_OF_1900S = 70  # assumed: 69 is 2069, and 70 is 1970


@dataclass
class Fields:
    """One entry for each cell, and 0 for a part of a date that the cell lacks.

    A date like 01/02/2024 fills `first` and `second`, and not `month` and `day`.
    """

    year: np.ndarray
    month: np.ndarray
    day: np.ndarray
    first: np.ndarray
    second: np.ndarray
    has_date: np.ndarray
    year_first: np.ndarray  # all in numbers, like 2024-05-06
    clock_seconds: np.ndarray  # since midnight; NaN with no time of day, and infinite for an impossible one
    offset_minutes: np.ndarray  # east of UTC; NaN with no offset
    rows_by_zone_name: dict[str, list[np.ndarray]] = field(default_factory=dict)  # such as those that end in CEST
    marks: set[str] = field(default_factory=set)  # what stands between `first` and `second`
    has_short_year: bool = False

    @classmethod
    def empty(cls, size: int) -> "Fields":
        return cls(
            year=np.zeros(size, np.int16),
            month=np.zeros(size, np.int16),
            day=np.zeros(size, np.int16),
            first=np.zeros(size, np.int16),
            second=np.zeros(size, np.int16),
            has_date=np.zeros(size, bool),
            year_first=np.zeros(size, bool),
            clock_seconds=np.full(size, np.nan),
            offset_minutes=np.full(size, np.nan),
        )


@dataclass
class _CellsOfOneShape:
    match: re.Match[str]
    rows: np.ndarray
    column_bytes: np.ndarray  # all cells of the column, end to end
    starts: np.ndarray  # where the cell of each of `rows` starts in `column_bytes`

    def text(self, group: str) -> str:
        """The part of the shape that a group matched; empty if the spelling lacks it."""
        return self.match.groupdict().get(group) or ""

    def number(self, group: str) -> np.ndarray:
        """Each cell's digits in the place of a group; 0 if the spelling lacks it."""
        value = np.zeros(len(self.rows), np.int32)
        if self.text(group):
            for position in range(*self.match.span(group)):
                value = value * 10 + self.column_bytes[self.starts + position] - ord("0")
        return value


def split_times(text: pa.Array) -> Fields:
    """The fields of each cell. A cell in no known spelling gets neither a date nor a time of day."""
    fields = Fields.empty(len(text))
    if not len(text):
        return fields
    # Arrow keeps a column of text as one run of bytes, with the offset at which each cell starts.
    _, offsets, data = text.buffers()
    column_bytes = data.to_pybytes() if data else b""
    starts = np.frombuffer(offsets, np.int32)[text.offset :]
    for shape, rows in _rows_by_shape(text, column_bytes).items():
        if match := match_shape(shape):
            _fill(fields, _CellsOfOneShape(match, rows, np.frombuffer(column_bytes, np.uint8), starts[rows]))
    return fields


def _rows_by_shape(text: pa.Array, column_bytes: bytes) -> dict[bytes, np.ndarray]:
    offsets = text.buffers()[1]
    buffers = [None, offsets, pa.py_buffer(column_bytes.translate(DIGITS_TO_NINES))]
    shapes = pa.Array.from_buffers(pa.binary(), len(text), buffers, offset=text.offset).dictionary_encode()
    del buffers  # as large as the column
    codes = shapes.indices.to_numpy()
    group_ends = np.cumsum(np.bincount(codes))
    groups = np.split(np.argsort(codes, kind="stable"), group_ends[:-1])
    return dict(zip(shapes.dictionary.to_pylist(), groups, strict=True))


def _fill(fields: Fields, cells: _CellsOfOneShape) -> None:
    if cells.text("year"):
        _fill_date(fields, cells)
    if cells.text("hour"):
        fields.clock_seconds[cells.rows] = _clock_seconds(cells)
    if cells.text("sign"):
        minutes = cells.number("zone_hour") * 60 + cells.number("zone_minute")
        fields.offset_minutes[cells.rows] = -minutes if cells.text("sign") == "-" else minutes
    if cells.text("zone"):
        fields.rows_by_zone_name.setdefault(cells.text("zone").upper(), []).append(cells.rows)


def _fill_date(fields: Fields, cells: _CellsOfOneShape) -> None:
    rows = cells.rows
    year = cells.number("year")
    if len(cells.text("year")) == 2:
        year += np.where(year < _FIRST_SHORT_YEAR_OF_1900S, 2000, 1900)
        fields.has_short_year = True
    fields.has_date[rows] = True
    fields.year[rows] = year
    if cells.text("first"):
        fields.first[rows] = cells.number("first")
        fields.second[rows] = cells.number("second")
        fields.marks.add(cells.text("mark"))
    else:
        month_name = cells.text("month_name")
        fields.month[rows] = month_number(month_name) if month_name else cells.number("month")
        fields.day[rows] = cells.number("day")
        fields.year_first[rows] = not month_name


def _clock_seconds(cells: _CellsOfOneShape) -> np.ndarray:
    hour = cells.number("hour")
    minute = cells.number("minute")
    seconds = cells.number("seconds")
    if cells.text("half"):
        half_starts_at = 12 if cells.text("half") == "p" else 0
        hour = np.where(hour > 12, hour, hour % 12 + half_starts_at)  # '13:00 PM' is taken at its word
    fraction_digits = len(cells.text("fraction"))
    total = hour * 3600 + minute * 60 + seconds + cells.number("fraction") / 10**fraction_digits
    possible = (minute < 60) & (seconds <= 60) & (total <= SECONDS_PER_DAY)  # a leap second and 24:00 are
    return np.where(possible, total, np.inf)
