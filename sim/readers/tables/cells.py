"""What every file format is brought to: a header and columns of text."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.tables.headers import HEADER_SEARCH_ROWS
from sim.study.errors import InputError

LOOKS_LIKE_THOUSANDS = re.compile(r"^(-?[1-9]\d{0,2}\.\d{3})$")
"""A number such as 1.234. A further 0 keeps it from being read as 1234."""

_BLANKS = pa.array(["", "-", "--", "\u2013", "\u2014", "n/a", "n/e", "na", "nan", "nat", "null", "none", "#n/a"])


@dataclass
class Cells:
    header: list[str]
    columns: list[pa.Array]
    row_numbers: np.ndarray  # where each row is in the file, from 1
    counted_in: str  # what `row_numbers` counts: line, row or record
    format: str  # in words, for the user
    above: list[list[str]] = field(default_factory=list)  # the rows over the header
    usual_decimal: str | None = None  # the mark that the format implies, where no number shows it
    remarks: list[list[str]] = field(default_factory=list)  # comments among the rows, and notes under them


def check_row_count(name: str, rows: int, max_rows: int | None) -> None:
    """Refuse a table that is too long before it is built. `rows` may include the header and its titles."""
    if max_rows is not None and rows > max_rows + HEADER_SEARCH_ROWS:
        raise InputError(f"{name}: about {rows:,} rows is over the limit of {max_rows:,}")


def as_text(value: object) -> str:
    """A typed cell as text that reads back exactly."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        return text + "0" if LOOKS_LIKE_THOUSANDS.match(text) else text
    if isinstance(value, dt.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return "" if value is None else str(value)


def text_column(values: Iterable[object]) -> pa.Array:
    return pa.array([as_text(value) for value in values], pa.string())


def mask(flags: pa.Array) -> np.ndarray:
    """Arrow's booleans as numpy's."""
    return flags.to_numpy(zero_copy_only=False)


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    """Which cells hold the pattern. Arrow's regular expressions have no verbose form and cannot look around."""
    return mask(pc.match_substring_regex(text, pattern))


def is_filled(text: pa.Array) -> np.ndarray:
    return mask(pc.not_equal(text, ""))


def is_blank(text: pa.Array) -> np.ndarray:
    """Which cells are empty, or say that they have no value."""
    return mask(pc.is_in(pc.utf8_lower(text), _BLANKS))
