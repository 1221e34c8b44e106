"""A table that has been read: its columns as text or numbers, and errors that point at a cell."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from sim.readers.reading import Reading
from sim.readers.tables.cells import Cells, is_blank
from sim.readers.tables.numbers import decimal_marks_shown, parse_and_find_ambiguous, parse_numbers
from sim.study.errors import InputError
from sim.study.files import TableFile

_MOST_UNREADABLE_SHARE = 0.1  # assumed: with more, the column is not what we take it for
_ROWS_SEARCHED_FOR_A_MARK = 5000
_LONGEST_QUOTED_CELL = 60  # characters


@dataclass
class Table:
    """Trimmed text under a header, with no empty rows and no notes. Rows and columns are positions from 0."""

    spec: TableFile
    cells: Cells
    reading: Reading

    @property
    def header(self) -> list[str]:
        return self.cells.header

    def __len__(self) -> int:
        return len(self.cells.row_numbers)

    def text(self, column: int) -> pa.Array:
        return self.cells.columns[column]

    def cell(self, row: int, column: int) -> str:
        return self.text(column)[row].as_py()

    def distinct(self, column: int) -> list[str]:
        """Each text of a column once, in order of appearance."""
        return self.text(column).unique().to_pylist()

    def row_name(self, row: int) -> str:
        """Where a row is in the file, such as 'line 7'."""
        return f"{self.cells.counted_in} {self.cells.row_numbers[row]}"

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """Such as "log.csv, line 7, column 'kWh'"."""
        parts = [self.reading.file]
        if row is not None:
            parts.append(self.row_name(row))
        if column is not None:
            parts.append(f"column {self.header[column]!r}")
        return ", ".join(parts)

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> InputError:
        return InputError(f"{self.place(row, column)}: {cause}")

    def only(self, keep: np.ndarray) -> "Table":
        """The table with just the flagged rows. It shares this one's header and `reading`."""
        if keep.all():
            return self
        columns = [column.filter(keep) for column in self.cells.columns]
        cells = replace(self.cells, columns=columns, row_numbers=self.cells.row_numbers[keep])
        return replace(self, cells=cells)

    def count_left_out(self, reason: str, flags: np.ndarray) -> None:
        """Tell the user of rows that the caller does not use."""
        count = int(flags.sum())
        if count:
            self.reading.left_out[reason] = self.reading.left_out.get(reason, 0) + count

    def numbers(self, column: int) -> np.ndarray:
        """Floats; NaN where a cell is blank or is no number."""
        if self.spec.decimal:
            return parse_numbers(self.text(column), self.spec.decimal)
        values, ambiguous_row = parse_and_find_ambiguous(self.text(column))
        if ambiguous_row is None:
            return values
        return parse_numbers(self.text(column), self._decimal_mark(ambiguous_row, column))

    def _decimal_mark(self, ambiguous_row: int, column: int) -> str:
        """The mark that this column's other cells show, or else the other columns, or else the file's format."""
        marks = decimal_marks_shown(self.text(column))
        if not marks:
            for text in self.cells.columns:
                marks |= decimal_marks_shown(text[:_ROWS_SEARCHED_FOR_A_MARK])
        cell = self.cell(ambiguous_row, column)
        if not marks and "," not in cell and self.cells.usual_decimal:
            return self.cells.usual_decimal
        if len(marks) == 1:
            return marks.pop()
        cause = f"{cell!r} could have a decimal mark or a thousands mark; set `decimal` to '.' or ','"
        raise self.error(cause, ambiguous_row, column)

    def check_readable(self, column: int, failed: np.ndarray, expected: str) -> np.ndarray:
        """Which of the `failed` cells are unreadable and not just blank. A few get a warning; many are an error."""
        if not failed.any():
            return failed
        unreadable = failed & ~is_blank(self.text(column))
        if not unreadable.any():
            return unreadable
        row = int(unreadable.argmax())
        cause = f"{self.cell(row, column)[:_LONGEST_QUOTED_CELL]!r} is not {expected}"
        if unreadable.sum() > 1:
            cause += f" (the first of {unreadable.sum():,})"
        if unreadable.mean() > _MOST_UNREADABLE_SHARE:
            raise self.error(cause, row, column)
        self.reading.warnings.append(f"{self.row_name(row)}, column {self.header[column]!r}: {cause}")
        return unreadable
