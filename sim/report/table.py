"""What the report's tables are made of: plain text in cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

MOST_ROWS = 100  # assumed; the folder's own tables have them all
_PLAN_VERDICTS = {"pass": "Passes", "fail": "Fails", "undecided": "Undecided"}


class Gauge(NamedTuple):
    """A bar with a mark on it. Both are in percent of the cell's width."""

    bar_pct: float
    mark_pct: float


class Cell(NamedTuple):
    text: str
    small: str = ""  # on a second line
    look: str = ""  # classes of the style sheet
    gauge: Gauge | None = None


Row = list[Cell | str]


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[Cell | str]
    rows: Sequence[Row]
    caption: str = ""
    text_columns: int = 1  # the others hold numbers


def verdict_cell(verdict: str | None, cuts_off_load: bool = False, short_of_budget: bool = False) -> Cell:
    """The badge of a plan or a site. It is empty with no targets."""
    if short_of_budget and verdict != "fail":
        return Cell("Failed in training", look="badge fail")
    if cuts_off_load and verdict in ("pass", None):
        return Cell("Cuts off load", look="badge fail")
    if not verdict:
        return Cell("")
    return Cell(_PLAN_VERDICTS[verdict], look=f"badge {verdict}")


def note_on_rows_left_out(total: int, what: str, parquet_table: str) -> str:
    """The end of a caption, or nothing if all rows are shown."""
    if total <= MOST_ROWS:
        return ""
    return f" Showing {MOST_ROWS} of {total:,} {what}; {parquet_table}.parquet has them all."
