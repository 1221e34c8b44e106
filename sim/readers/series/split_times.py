"""Times whose parts each have a column of plain numbers."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.tables.cells import matches
from sim.readers.tables.columns import best_candidate
from sim.readers.tables.headers import stems
from sim.readers.tables.table import Table

_DATE_PARTS = (stems("year jahr annee ano"), stems("month monat mois mes"), stems("day tag jour dia"))
_CLOCK_PARTS = (stems("hour stunde"), stems("minute"))
_HOUR_AND_QUARTER = (stems("deliveryhour"), stems("deliveryinterval"))  # each counted from 1, as ERCOT does


def join_split_times(table: Table) -> None:
    """Year, month and day become one column in the place of the first, and so do the parts of a time of day."""
    for title, mark, parts in (("date", "-", _DATE_PARTS), ("time", ":", _CLOCK_PARTS)):
        if columns := _columns_of(table, parts, r"^\d*$"):
            _join(table, columns, title, mark, [table.text(column) for column in columns])
    if columns := _columns_of(table, _HOUR_AND_QUARTER, r"^\d\d?$"):
        hours, quarters = (table.text(column).cast(pa.int64()).to_numpy() - 1 for column in columns)
        if quarters.max() < 4:
            _join(table, columns, "time", ":", [pa.array(part).cast(pa.string()) for part in (hours, quarters * 15)])


def _columns_of(table: Table, parts: Sequence[Sequence[str]], pattern: str) -> list[int]:
    """A column for each part, or none at all."""
    columns = []
    for part_stems in parts:
        column = best_candidate(table, part_stems)
        if column is None or not matches(table.text(column), pattern).all():
            return []
        columns.append(column)
    return columns


def _join(table: Table, columns: list[int], title: str, mark: str, parts: list[pa.Array]) -> None:
    part_titles = ", ".join(repr(table.header[column]) for column in columns)
    table.reading.facts.append(f"{title!r} is joined from {part_titles}")
    padded = [pc.utf8_lpad(part, 2, "0") for part in parts]
    table.cells.columns[columns[0]] = pc.binary_join_element_wise(*padded, mark)
    table.header[columns[0]] = title
    for column in columns[1:]:
        table.header[column] = ""
