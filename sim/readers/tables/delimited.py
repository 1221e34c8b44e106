"""CSV and its kin: find the separator and the header in the first lines, then split the rest in Arrow."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from sim.readers.tables.cells import Cells, check_row_count
from sim.readers.tables.headers import HEADER_SEARCH_ROWS, HeaderRank, Score, header_rank
from sim.study.errors import InputError

_SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_SAMPLE_LINES = HEADER_SEARCH_ROWS + 50  # so that even the last possible header has rows under it
_BLOCK_BYTES = 4 * 2**20  # Arrow parses this much at a time
_ALIGNING_SPACES = re.compile(rb"^ +| +$|(?<= ) +", re.MULTILINE)  # all but one space between two cells


@dataclass
class _Layout:
    """The first lines of a file as one separator splits them, with the row that is likeliest the header."""

    separator: str
    rank: HeaderRank
    above: list[list[str]]
    header: list[str]
    below: list[list[str]]
    header_end_line: int  # from 1; a quoted title may run over several lines

    @property
    def usual_width(self) -> int:
        widths = Counter(len(row) for row in self.below if any(row))
        return widths.most_common(1)[0][0] if widths else len(self.header)


def read_delimited(name: str, data: bytes, encoding: str, score: Score, max_rows: int | None) -> Cells:
    """`data` is in UTF-8, and `encoding` names what it was in before."""
    if max_rows is not None and data.count(b"\n") > max_rows:
        check_row_count(name, data.count(b"\n") - data.count(b"\n\n"), max_rows)
    lines = [line.decode() for line in islice(io.BytesIO(data), _SAMPLE_LINES)]
    layout = _best_layout(name, lines, score)
    body_start = sum(len(line.encode()) for line in lines[: layout.header_end_line])
    body = _without_padding(data[body_start:], layout.separator)
    try:
        columns = _split(body, layout.separator, layout.usual_width)
    except (pa.ArrowInvalid, csv.Error):
        raise InputError(f"{name}: the rows cannot be split; look for a quote that is never closed") from None
    return Cells(
        header=layout.header,
        columns=columns,
        row_numbers=_line_numbers(name, body, columns, first_line=layout.header_end_line + 1),
        counted_in="line",
        format=f"text in {encoding}, separated by {_SEPARATOR_NAMES[layout.separator]}",
        above=layout.above,
        usual_decimal="." if layout.separator == "," else None,
    )


def _best_layout(name: str, lines: list[str], score: Score) -> _Layout:
    best: _Layout | None = None
    for separator in _SEPARATOR_NAMES:
        has_header = best is not None and (best.rank.known_names > 0 or best.rank.filled_cells > 1)
        if separator == " " and has_header:
            break  # any title splits on spaces, so they are the last resort
        layout = _layout_with(separator, lines, score)
        if layout and (best is None or layout.rank > best.rank):
            best = layout
    if best is None:
        raise InputError(f"{name}: not a table")
    return best


def _layout_with(separator: str, lines: list[str], score: Score) -> _Layout | None:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = []
    end_lines = []
    try:
        for row in reader:
            rows.append(row)
            end_lines.append(reader.line_num)
    except csv.Error:
        return None
    if not rows:
        return None
    ranks = [header_rank(row, score) for row in rows[:HEADER_SEARCH_ROWS]]
    at = ranks.index(max(ranks))
    return _Layout(separator, ranks[at], rows[:at], rows[at], rows[at + 1 :], end_lines[at])


def _without_padding(body: bytes, separator: str) -> bytes:
    """Without the spaces that Arrow would take for empty cells, or that would hide an opening quote from it."""
    if separator == " ":
        return _ALIGNING_SPACES.sub(b"", body)
    if f'{separator} "'.encode() in body:
        spaces_before_a_quoted_cell = f'(?<={re.escape(separator)}) +(?="[^"\n]*")'
        return re.sub(spaces_before_a_quoted_cell.encode(), b"", body)
    return body


def _split(body: bytes, separator: str, width: int) -> list[pa.Array]:
    """The columns. Arrow takes only the rows of the usual width; the few ragged ones are split here."""
    if not body.strip():
        return [pa.array([], pa.string())]
    ragged: dict[int, list[str]] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        ragged[row.number - 1] = next(csv.reader([row.text], delimiter=separator), [])
        return "skip"

    names = [str(index) for index in range(width)]
    regular = arrow_csv.read_csv(
        pa.BufferReader(body),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK_BYTES),
        arrow_csv.ParseOptions(
            delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    if ragged:
        return _with_ragged_rows(regular, ragged)
    return [column.combine_chunks() for column in regular.columns]


def _with_ragged_rows(regular: pa.Table, ragged: dict[int, list[str]]) -> list[pa.Array]:
    """Columns as wide as the widest row, with each ragged row back at its position from 0."""
    is_ragged = np.zeros(len(regular) + len(ragged), bool)
    is_ragged[list(ragged)] = True
    # Each column is first the regular rows and then the ragged ones; this takes them in the file's order.
    file_order = np.where(is_ragged, len(regular) + np.cumsum(is_ragged), np.cumsum(~is_ragged)) - 1
    width = max(regular.num_columns, *map(len, ragged.values()))
    columns = []
    for index in range(width):
        chunks = regular.column(index).chunks if index < regular.num_columns else [pa.repeat("", len(regular))]
        ragged_cells = pa.array([row[index] if index < len(row) else "" for row in ragged.values()], pa.string())
        columns.append(pa.concat_arrays([*chunks, ragged_cells]).take(file_order))
    return columns


def _line_numbers(name: str, body: bytes, columns: list[pa.Array], first_line: int) -> np.ndarray:
    """The line that each row starts on. A quoted cell may hold line breaks."""
    lines = first_line + np.arange(len(columns[0]))
    if b'"' not in body or not len(lines):
        return lines
    breaks_in_row = np.sum([pc.count_substring(column, "\n").to_numpy() for column in columns], axis=0)
    lines += np.cumsum(breaks_in_row) - breaks_in_row
    if breaks_in_row.any() and body.count(b'"') % 2:  # the rows after it would vanish into one cell
        raise InputError(f"{name}, line {lines[breaks_in_row.argmax()]}: a quote opens here and is never closed")
    return lines
