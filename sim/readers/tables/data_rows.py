"""Telling a table's data from what exports put around it."""

import re

import numpy as np
import pyarrow.compute as pc

from sim.readers.tables.cells import is_filled, mask
from sim.readers.tables.table import Table
from sim.study.files import TimedFile

_UNIT = re.compile(
    r"""
    [(\[]?
    (\S+ [ ]? / [ ]?)?                  # the EUR/ of EUR/MWh
    ([kmg]?whr? | [kmg]?wp? | [km]var?h? | [€£$%-] | eur | usd | gbp | utc | gmt)
    [)\]]?
    """,
    re.IGNORECASE | re.VERBOSE,
)
_TOTAL = re.compile(
    r"""
    (grand[ ])? (totals? | sum | summe | gesamt | average | mean) \b
    \W* (\w+:.*)? $                     # 'Total:' or 'Total sessions: 12', but not a site called 'Total Lyon'
    """,
    re.IGNORECASE | re.VERBOSE,
)
_NOTE = re.compile(
    r"""
      [#*]                              # * estimated
    | .* (© | \(c\))                    # PVGIS (c) European Union
    | .* [^\d\s] : [ ]                  # P: PV system power
    | (notes? | source | generated | exported | printed | end[ ]of) \b .
    """,
    re.IGNORECASE | re.VERBOSE,
)
_WORD = re.compile(r"[^\W\d]{2,}")
_WORD_THEN_SPACE = re.compile(r"[^\W\d] ")
_DATE_CLOCK_OR_AMOUNT = re.compile(r"^\W*\d|\d[-/.]\d+[-/.]\d|\d{4}")
_OPENS_A_NOTE = re.compile(r"(units?|currency|time ?zone|values|prices|times|all)\b", re.IGNORECASE)
_MARKDOWN_FENCE = "```"
_MOST_FOOTER_ROWS = 100  # assumed
_ROWS_THAT_SHOW_THE_WIDTH = 100


def only_data_rows(table: Table) -> Table:
    """Without empty rows, comments, repeats of the header, a row of units, and totals and notes at the end."""
    filled_cells = np.zeros(len(table), np.int32)
    for column in table.cells.columns:
        filled_cells += is_filled(column)
    keep = filled_cells > 0
    if not keep.any():
        return table.only(keep)
    keep &= ~_repeats_the_header(table)
    is_comment = _is_comment(table, filled_cells)
    keep &= ~is_comment
    _keep_as_remarks(table, np.flatnonzero(is_comment))

    first_row = int(keep.argmax())
    if _move_units_into_header(table, first_row):
        keep[first_row] = False

    footer_row = _footer_start(table, np.flatnonzero(keep), filled_cells)
    if footer_row is not None:
        _keep_as_remarks(table, footer_row + np.flatnonzero(keep[footer_row:]))
        keep[footer_row:] = False
        table.reading.facts.append(f"totals or notes from {table.row_name(footer_row)} on")
    return table.only(keep)


def _repeats_the_header(table: Table) -> np.ndarray:
    same = [mask(pc.equal(table.text(column), title)) for column, title in enumerate(table.header)]
    return np.logical_and.reduce(same)


def _is_comment(table: Table, filled_cells: np.ndarray) -> np.ndarray:
    """A row that starts with '#12' and has further cells is data, with an id."""
    first_cells = table.text(0)
    lone_hash = mask(pc.starts_with(first_cells, "#")) & (filled_cells == 1)
    return mask(pc.starts_with(first_cells, "# ")) | lone_hash | mask(pc.equal(first_cells, _MARKDOWN_FENCE))


def _cells_of(table: Table, row: int) -> list[str]:
    return [column[row].as_py() for column in table.cells.columns]


def _keep_as_remarks(table: Table, rows: np.ndarray) -> None:
    """They may give a unit or a zone."""
    table.cells.remarks += [_cells_of(table, int(row)) for row in rows[:_MOST_FOOTER_ROWS]]


def _move_units_into_header(table: Table, row: int) -> bool:
    """If the row holds units, 'Energy' over 'kWh' becomes 'Energy (kWh)'. Returns whether it does."""
    cells = _cells_of(table, row)
    has_digits = re.search(r"\d", "".join(cells))
    all_in_brackets = all(cell[0] + cell[-1] in ("()", "[]") for cell in cells if cell)
    if has_digits or not (all_in_brackets or any(_UNIT.fullmatch(cell) for cell in cells)):
        return False
    for column, title in enumerate(table.header):
        if cells[column]:
            table.header[column] = f"{title} ({cells[column]})"
    return True


def _footer_start(table: Table, rows: np.ndarray, filled_cells: np.ndarray) -> int | None:
    """The first row of the totals and notes at the end, found by going up from the last of `rows`."""
    start = None
    for position in range(len(rows) - 1, max(0, len(rows) - _MOST_FOOTER_ROWS), -1):
        row = int(rows[position])
        text = next(cell for cell in _cells_of(table, row) if cell)
        usual_width = np.median(filled_cells[rows[: min(position, _ROWS_THAT_SHOW_THE_WIDTH)]])
        is_sparse = filled_cells[row] < usual_width
        is_lone_cell = filled_cells[row] == 1
        follows_empty_row = filled_cells[row - 1] == 0

        is_note = (is_sparse or is_lone_cell) and _NOTE.match(text)
        is_sentence_set_apart = is_sparse and follows_empty_row and len(_WORD.findall(text)) > 3
        may_continue_a_note = is_lone_cell and _WORD_THEN_SPACE.search(text)
        if _TOTAL.match(text) or is_note or is_sentence_set_apart or _is_prose_among_times(table, row):
            start = row
        elif not may_continue_a_note:
            break
    return start


def _is_prose_among_times(table: Table, row: int) -> bool:
    """Such as 'All values in kWh'. In a table without times, a row of words may well be data."""
    cells = _cells_of(table, row)
    filled = [cell for cell in cells if cell]
    if not isinstance(table.spec, TimedFile) or len(filled) > 2:
        return False
    has_data = any(_DATE_CLOCK_OR_AMOUNT.search(cell) for cell in filled)
    is_words = not has_data and len(_WORD.findall(" ".join(filled))) > 1
    return is_words or bool(_OPENS_A_NOTE.match(filled[0]))
