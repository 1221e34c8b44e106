"""Times whose parts each have a column of plain numbers."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.tables.cells import matches
from sim.readers.tables.columns import best_candidate, candidates
from sim.readers.tables.headers import stems, words
from sim.readers.tables.table import Table

_DATE_PARTS = (stems("year jahr annee ano"), stems("month monat mois mes"), stems("day tag jour dia"))
_CLOCK_PARTS = (stems("hour stunde"), stems("minute"))
_HOUR_ENDING = r"(?i)^HE ?(\d\d?)$"
_HOUR_AFTER_A_DATE = r"(\d{4} \d\d?)\*?$"  # a star marks the second of autumn's two
_HOUR_AND_QUARTER = (stems("deliveryhour"), stems("deliveryinterval"))  # each counted from 1, as ERCOT does


def join_split_times(table: Table) -> None:
    """Year, month and day become one column in the place of the first, and so do the parts of a time of day."""
    _spell_out_hours_ending(table)
    for title, mark, parts in (("date", "-", _DATE_PARTS), ("time", ":", _CLOCK_PARTS)):
        if columns := _columns_of(table, parts, r"^\d*$"):
            _join(table, columns, title, mark, [table.text(column) for column in columns])
    if columns := _columns_of(table, _HOUR_AND_QUARTER, r"^\d\d?$"):
        hours, quarters = (table.text(column).cast(pa.int64()).to_numpy() - 1 for column in columns)
        if quarters.max() < 4:
            _join(table, columns, "time", ":", [pa.array(part).cast(pa.string()) for part in (hours, quarters * 15)])


def _spell_out_hours_ending(table: Table) -> None:
    """HE07 is the hour that ends at 07:00, and so is the 07 after a date under 'Date (HE)'."""
    for column in candidates(table, stems("hour hourending he date")):
        text = table.text(column)
        if matches(text, _HOUR_ENDING).all():
            table.cells.columns[column] = pc.replace_substring_regex(text, _HOUR_ENDING, r"\1")
        elif "he" in words(table.header[column]):
            table.cells.columns[column] = pc.replace_substring_regex(text, _HOUR_AFTER_A_DATE, r"\1:00")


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
