"""The one table reader under every input."""

import re
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.reading import Reading
from sim.readers.tables.cells import Cells, is_filled, matches
from sim.readers.tables.data_rows import only_data_rows
from sim.readers.tables.delimited import read_delimited
from sim.readers.tables.headers import Score
from sim.readers.tables.json_table import read_json
from sim.readers.tables.nem12 import NEM12_START, as_days_across
from sim.readers.tables.parquet import read_parquet
from sim.readers.tables.table import Table
from sim.readers.tables.workbook import read_workbook
from sim.readers.text import read_bytes, to_utf8
from sim.study.files import TableFile

_XLSX_START = b"PK\x03\x04"  # as any zip archive
_XLS_START = b"\xd0\xcf\x11\xe0"
_PARQUET_START = b"PAR1"
_WHOLE_NUMBER = r"^-?\d+$"
_STARTS_AS_NUMBER = r"^\W?\d"
_JSON_START = re.compile(rb"\s*(\{|\[\s*[\[{\]])")  # {, [{, [[ or []; a header such as [Time] is none of them


def read_table(spec: TableFile, kind: str, score: Score, max_rows: int | None = None) -> Table:
    """The table in a file of any format. `kind` names the input for the user, and `score` tells its header."""
    name = Path(spec.file).name
    cells = _read_cells(name, spec, score, max_rows)
    _tidy(cells)
    table = only_data_rows(Table(spec, cells, Reading(name, kind, [cells.format])))
    if not len(table):
        raise table.error("there are no rows under a header")
    if cells.counted_in == "line" and score(table.header):
        _check_no_cell_spills_over(table)
    del table.cells.columns[len(table.header) :]
    return table


def _read_cells(name: str, spec: TableFile, score: Score, max_rows: int | None) -> Cells:
    data = read_bytes(spec.file)
    if data.startswith((_XLSX_START, _XLS_START)):
        return read_workbook(name, data, spec.sheet, score, max_rows)
    if data.startswith(_PARQUET_START):
        return read_parquet(name, data, max_rows)
    data, encoding = to_utf8(name, data, spec.encoding)
    if _JSON_START.match(data) or name.lower().endswith(".json"):
        return read_json(name, data, encoding, score, max_rows)
    if NEM12_START.match(data):
        data = as_days_across(name, data)
    return read_delimited(name, data, encoding, score, max_rows)


def _tidy(cells: Cells) -> None:
    """Trim the titles and the cells, and give every title a column."""
    cells.header = [" ".join(title.split()).removeprefix("# ") for title in cells.header]
    for index, column in enumerate(cells.columns):  # in place, so that only one column at a time is held twice
        cells.columns[index] = _trimmed(column)
    while len(cells.columns) < len(cells.header):
        cells.columns.append(pa.repeat("", len(cells.row_numbers)))


def _trimmed(column: pa.Array) -> pa.Array:
    if not pc.all(pc.string_is_ascii(column)).as_py():
        column = pc.utf8_normalize(column, "NFKC")  # wide digits and no-break spaces become plain ones
    return pc.utf8_trim_whitespace(column)


def _check_no_cell_spills_over(table: Table) -> None:
    """A cell to the right of the last title is a remark, unless it shows that its row was split in a wrong place."""
    last_titled = max((index for index, title in enumerate(table.header) if title), default=0)
    if last_titled + 1 == len(table.cells.columns):
        return
    last = table.text(last_titled)
    beyond = table.text(last_titled + 1)
    if len(table.cells.columns) == len(table.header):  # no row is wider than the header with its empty titles
        may_have_decimal_commas = table.cells.usual_decimal == "."
        spilled = matches(last, _WHOLE_NUMBER) & matches(beyond, _WHOLE_NUMBER) & may_have_decimal_commas
    else:
        is_remark_on_a_number = matches(last, _STARTS_AS_NUMBER) & ~matches(beyond, _STARTS_AS_NUMBER)
        spilled = is_filled(beyond) & ~is_remark_on_a_number
    if spilled.any():
        cause = "more cells than the header has; a cell that holds the separator, such as 1,5, needs quotes"
        raise table.error(cause, int(spilled.argmax()))
