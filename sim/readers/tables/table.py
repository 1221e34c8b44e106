"""The one table reader under every input."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.reading import Reading
from sim.readers.tables import typed
from sim.readers.tables.cells import Cells, Score
from sim.readers.tables.delimited import read_delimited
from sim.readers.tables.headers import stem
from sim.readers.tables.numbers import is_blank, marks_shown, mask, parse_numbers
from sim.readers.tables.text import read_bytes, to_utf8
from sim.study.errors import InputError
from sim.study.files import TableFile

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|average|mean)\b\W*(\w+:.*)?$", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?(\S+ ?/ ?)?([km]?wh|[km]w)[)\]]?", re.IGNORECASE)
_NOTE = re.compile(r"[#*]|.*(©|\(c\)|[^\d\s]: )|(notes?|source|generated|exported|printed|end of)\b.", re.IGNORECASE)


@dataclass
class Table:
    """Trimmed text under a header, with no empty rows and no notes."""

    spec: TableFile
    cells: Cells
    reading: Reading

    @property
    def header(self) -> list[str]:
        return self.cells.header

    def __len__(self) -> int:
        return len(self.cells.numbers)

    def text(self, column: int) -> pa.Array:
        return self.cells.columns[column]

    def place(self, row: int | None = None, column: int | None = None) -> str:
        place = self.reading.file
        place += "" if row is None else f", {self.cells.counted_in} {self.cells.numbers[row]}"
        return place + ("" if column is None else f", column {self.header[column]!r}")

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> InputError:
        return InputError(f"{self.place(row, column)}: {cause}")

    def only(self, rows: np.ndarray) -> "Table":
        if rows.all():
            return self
        columns = [column.filter(rows) for column in self.cells.columns]
        return replace(self, cells=replace(self.cells, columns=columns, numbers=self.cells.numbers[rows]))

    def leave_out(self, reason: str, rows: np.ndarray) -> None:
        if count := int(rows.sum()):
            self.reading.left_out[reason] = self.reading.left_out.get(reason, 0) + count

    def numbers(self, column: int) -> np.ndarray:
        """Floats; NaN where a cell is blank or is no number."""
        values, open_row = parse_numbers(self.text(column), self.spec.decimal)
        if open_row is None:
            return values
        marks = marks_shown(self.text(column)) or {m for text in self.cells.columns for m in marks_shown(text[:5000])}
        cell = self.text(column)[open_row].as_py()
        if not marks and "," not in cell and self.cells.usual_decimal:
            marks = {self.cells.usual_decimal}
        if len(marks) == 1:
            return parse_numbers(self.text(column), marks.pop())[0]
        cause = f"{cell!r} could have a decimal mark or a thousands mark; set `decimal` to '.' or ','"
        raise self.error(cause, open_row, column)

    def unreadable(self, column: int, failed: np.ndarray, expected: str) -> np.ndarray:
        """The rows that hold something other than `expected`. A few get a warning; many stop the reading."""
        if not failed.any():
            return failed
        bad = failed & ~is_blank(self.text(column))
        if bad.any():
            row = int(bad.argmax())
            cause = f"{self.text(column)[row].as_py()[:60]!r} is not {expected}"
            cause += f" (the first of {bad.sum():,})" if bad.sum() > 1 else ""
            if bad.mean() > 0.1:
                raise self.error(cause, row, column)
            self.reading.warnings.append(f"{self.place(row, column).removeprefix(self.reading.file + ', ')}: {cause}")
        return bad


def knows(spec: TableFile, *groups: Iterable[str]) -> Score:
    """Scores a row by the groups of stems that it has a name from, and by the names under `columns:`."""
    mapped = [{stem(part) for part in (name, *name.split(" + "))} for name in spec.columns.values()]
    wanted = [set(group) for group in groups] + mapped

    def score(row: Sequence[str]) -> int:
        stems = {stem(cell) for cell in row}
        return sum(not group.isdisjoint(stems) for group in wanted)

    return score


def read_table(spec: TableFile, kind: str, score: Score, max_rows: int | None = None) -> Table:
    name = Path(spec.file).name
    cells = _load(name, spec, score, max_rows)
    cells.header = [" ".join(title.split()).removeprefix("# ") for title in cells.header]
    for index, column in enumerate(cells.columns):
        is_ascii = pc.all(pc.string_is_ascii(column)).as_py()  # else it may have wide digits and unbreakable spaces
        cells.columns[index] = pc.utf8_trim_whitespace(column if is_ascii else pc.utf8_normalize(column, "NFKC"))
    cells.columns += [pa.repeat("", len(cells.numbers))] * (len(cells.header) - len(cells.columns))
    table = _data_rows(Table(spec, cells, Reading(name, kind, [cells.format])))
    if not len(table):
        raise table.error("there are no rows under a header")
    last_named = max((index for index, title in enumerate(cells.header) if title), default=0)
    for column in table.cells.columns[last_named + 1 :]:
        spilled = mask(pc.not_equal(column, ""))
        if spilled.any() and cells.counted_in == "line" and score(cells.header):
            cause = "more cells than the header has; a cell that holds the separator, such as 1,5, needs quotes"
            raise table.error(cause, int(spilled.argmax()))
    del table.cells.columns[len(cells.header) :]
    return table


def _load(name: str, spec: TableFile, score: Score, max_rows: int | None) -> Cells:
    data = read_bytes(spec.file)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return typed.read_workbook(name, data, spec.sheet, score, max_rows)
    if data.startswith(b"PAR1"):
        return typed.read_parquet(name, data, max_rows)
    data, encoding = to_utf8(name, data, spec.encoding)
    if re.match(rb"\s*(\{|\[\s*[\[{\]])", data) or name.lower().endswith(".json"):
        return typed.read_json(name, data, encoding, score, max_rows)
    return read_delimited(name, data, encoding, score, max_rows)


def _data_rows(table: Table) -> Table:
    """Without empty rows, comments, repeats of the header, a row of units, and totals and notes at the end."""
    columns, header = table.cells.columns, table.header
    filled = sum((mask(pc.not_equal(column, "")) for column in columns), np.zeros(len(table), np.int32))
    if not filled.any():
        return table.only(filled > 0)
    repeats = np.logical_and.reduce([mask(pc.equal(text, title)) for text, title in zip(columns, header, strict=False)])
    comments = mask(pc.starts_with(columns[0], "# ")) | (mask(pc.starts_with(columns[0], "#")) & (filled == 1))
    keep = (filled > 0) & ~repeats & ~comments
    first = [column[int(keep.argmax())].as_py() for column in columns]
    if not re.search(r"\d", "".join(first)) and any(_UNIT.fullmatch(cell) for cell in first):
        header[:] = [f"{title} ({unit})" if unit else title for title, unit in zip(header, first, strict=False)]
        keep[keep.argmax()] = False
    rows = np.flatnonzero(keep)
    end = len(rows)
    for at in range(len(rows) - 1, max(0, len(rows) - 100), -1):
        row = int(rows[at])
        cell = next(text for column in columns if (text := column[row].as_py()))
        sparse = filled[row] < np.median(filled[rows[: min(at, 100)]])
        set_apart = sparse and filled[row - 1] == 0 and len(re.findall(r"[^\W\d]{2,}", cell)) > 3
        if _TOTAL.match(cell) or ((sparse or filled[row] == 1) and _NOTE.match(cell)) or set_apart:
            end = at
        elif filled[row] > 1 or not re.search(r"[^\W\d] ", cell):
            break
    if end < len(rows):
        keep[rows[end] :] = False
        table.reading.facts.append(f"totals or notes from {table.cells.counted_in} {table.cells.numbers[rows[end]]} on")
    return table.only(keep)


def read_records(spec: TableFile, key_column_names: Collection[str]) -> list[tuple[str, dict[str, str | float]]]:
    """Each row of a small table with its place. Empty cells are left out, and the key column stays text."""
    ours = {theirs.strip().lower(): our for our, theirs in spec.columns.items()}
    keys = {name.lower() for name in key_column_names}

    def is_key(title: str) -> bool:
        return ours.get(title.strip().lower(), title.strip()).lower() in keys

    table = read_table(spec, "table", lambda row: int(any(map(is_key, row))))
    if not any(map(is_key, table.header)):
        raise table.error(f"no header row with a column {' or '.join(map(repr, key_column_names))}")
    if absent := set(ours) - {title.lower() for title in table.header}:
        raise table.error(f"`columns` names {min(absent)!r}, but the columns are {', '.join(table.header)}")
    columns: dict[str, list[str | float]] = {}
    for index, title in enumerate(table.header):
        name, text = ours.get(title.lower(), title), table.text(index).to_pylist()
        if name.lower() in map(str.lower, columns):
            raise table.error("two columns have this name", column=index)
        if name and is_key(title):
            columns[name] = text
        elif name:
            # A stray word stays text beside the numbers, so that the study's error points at its row.
            numbers = table.numbers(index).tolist()
            columns[name] = [cell if np.isnan(number) else number for cell, number in zip(text, numbers, strict=True)]
    return [
        (table.place(row), {name: cells[row] for name, cells in columns.items() if cells[row] != ""})
        for row in range(len(table))
    ]
