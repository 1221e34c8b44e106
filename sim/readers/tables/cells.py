"""What every file format is brought to: a header and columns of text."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from sim.study.errors import InputError

HEADER_SEARCH_ROWS = 200

Score = Callable[[Sequence[str]], int]
"""How much a row looks like the wanted header; 0 is not at all."""


@dataclass
class Cells:
    header: list[str]
    columns: list[pa.Array]
    numbers: np.ndarray  # where each row is in the file, from 1
    counted_in: str  # line, row or record
    format: str
    above: list[list[str]] = field(default_factory=list)  # the rows over the header
    usual_decimal: str | None = None  # what the format implies, where no number shows it


def header_rank(row: Sequence[str], score: Score) -> tuple[int, bool, int]:
    """Higher is likelier a header: known names first, then several cells that are no numbers, then width."""
    filled = [cell.strip() for cell in row if cell.strip()]
    wordy = len(filled) > 1 and not any(re.fullmatch(r"[-+\d.,:/ T]+", cell) for cell in filled)
    return score(filled), wordy, len(filled)


def check_rows(name: str, rows: int, max_rows: int | None) -> None:
    if max_rows is not None and rows > max_rows + HEADER_SEARCH_ROWS:
        raise InputError(f"{name}: about {rows:,} rows is over the limit of {max_rows:,}")
