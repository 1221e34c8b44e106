"""CSV and its kin: find the separator and the header, then split the rest in Arrow."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from sim.readers.tables.cells import HEADER_SEARCH_ROWS, Cells, Score, check_rows, header_rank
from sim.study.errors import InputError

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def read_delimited(name: str, data: bytes, encoding: str, score: Score, max_rows: int | None) -> Cells:
    if max_rows is not None and data.count(b"\n") > max_rows:
        check_rows(name, data.count(b"\n") - data.count(b"\n\n"), max_rows)
    lines = [line.decode() for line in islice(io.BytesIO(data), HEADER_SEARCH_ROWS + 50)]
    separator, rows, at = _layout(name, lines, score)
    header, header_end = rows[at]
    widths = Counter(len(row) for row, _ in rows[at + 1 :] if any(row))
    width = widths.most_common(1)[0][0] if widths else len(header)
    body = data[sum(len(line.encode()) for line in lines[:header_end]) :]
    if separator == " ":
        body = re.sub(rb"(?m)^ +| +$|(?<= ) +", b"", body)
    elif (separator + ' "').encode() in body:
        body = re.sub(b"(?<=" + re.escape(separator).encode() + b') +(?="[^"\n]*")', b"", body)
    try:
        columns = _split(body, separator, width) if body.strip() else [pa.array([], pa.string())]
    except (pa.ArrowInvalid, csv.Error):
        raise InputError(f"{name}: the rows cannot be split; look for a quote that is never closed") from None
    return Cells(
        header,
        columns,
        _line_numbers(name, body, columns, header_end + 1),
        "line",
        f"text in {encoding}, separated by {_SEPARATORS[separator]}",
        above=[row for row, _ in rows[:at]],
        usual_decimal="." if separator == "," else None,
    )


def _layout(name: str, lines: list[str], score: Score) -> tuple[str, list[tuple[list[str], int]], int]:
    """The separator, the first rows with the line that each ends on, and which of them is the header."""
    best = None
    for separator in _SEPARATORS:
        if separator == " " and best and (best[0][0] or best[0][2] > 1):
            break  # any title splits on spaces, so they are the last resort
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            rows = [(row, reader.line_num) for row in reader]
        except csv.Error:
            continue
        for at, (row, _) in enumerate(rows[:HEADER_SEARCH_ROWS]):
            rank = header_rank(row, score)
            if best is None or rank > best[0]:
                best = rank, separator, rows, at
    if best is None:
        raise InputError(f"{name}: not a table")
    return best[1:]


def _split(body: bytes, separator: str, width: int) -> list[pa.Array]:
    """Columns in file order. Arrow takes the rows of the usual width; the few others are put back among them."""
    ragged: dict[int, list[str]] = {}

    def keep(row: arrow_csv.InvalidRow) -> str:
        ragged[row.number - 1] = next(csv.reader([row.text], delimiter=separator), [])
        return "skip"

    names = [str(index) for index in range(width)]
    table = arrow_csv.read_csv(
        pa.BufferReader(body),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
        arrow_csv.ParseOptions(
            delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=keep
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    if not ragged:
        return [column.combine_chunks() for column in table.columns]
    is_ragged = np.zeros(len(table) + len(ragged), bool)
    is_ragged[list(ragged)] = True
    order = np.where(is_ragged, len(table) + np.cumsum(is_ragged), np.cumsum(~is_ragged)) - 1
    columns = []
    for index in range(max(width, *map(len, ragged.values()))):
        usual = table.column(index).chunks if index < width else [pa.repeat("", len(table))]
        others = pa.array([row[index] if index < len(row) else "" for row in ragged.values()], pa.string())
        columns.append(pa.concat_arrays([*usual, others]).take(order))
    return columns


def _line_numbers(name: str, body: bytes, columns: list[pa.Array], first: int) -> np.ndarray:
    numbers = first + np.arange(len(columns[0]))
    if b'"' not in body or not len(numbers):
        return numbers
    breaks = np.sum([pc.count_substring(column, "\n").to_numpy() for column in columns], axis=0)
    numbers += np.cumsum(breaks) - breaks
    if breaks.any() and body.count(b'"') % 2:  # the rows after it would vanish into one cell
        raise InputError(f"{name}, line {numbers[breaks.argmax()]}: a quote opens here and is never closed")
    return numbers
