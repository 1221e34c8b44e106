"""Units that a log gives away from the numbers and their header: in a column of units, or in a title."""

import re
from collections.abc import Collection

import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.tables.cells import is_blank
from sim.readers.tables.headers import stem, words
from sim.readers.tables.table import Table

_UNIT_WORD = re.compile(r"unitofmeasure(?:ment)?|unidad|unita|unite|units?|uom|einheit|eenheid|enhet")
_UNIT_IN_TITLE = re.compile(
    r"""
    (?: \b(?:in|en|i) [ ]                   # Energy in Wh
      | [(\[]                               # Energy (Wh)
      | [:=,;] [ ]* )                       # Units: Wh, W
    (?P<unit>[a-z]+) \b
    (?! [ ]* [/\d] )
    """,
    re.IGNORECASE | re.VERBOSE,
)
# 'Total (kWh): 1,234' and 'Price in EUR (kWh)' say nothing of the columns.
_ABOUT_ANOTHER_FIGURE = re.compile(r"[)\]:][ :]*\d|pri[cxj]|preis|tarif|cost", re.IGNORECASE)


def unit_column(table: Table, column: int, units: Collection[str]) -> int | None:
    """The column that holds the unit of `column`: one named after it, or else a plain 'Unit' with fitting cells."""
    own_name = stem(table.header[column])
    plain = []
    for other, title in enumerate(table.header):
        subject, mentions = _UNIT_WORD.subn("", stem(title))
        if not mentions or other == column:
            continue
        if not any(unit in units for unit in units_in_column(table, other).unique().to_pylist()):
            continue
        if subject and subject in own_name:
            return other
        if not subject or other == column + 1:
            plain.append(other)
    if column + 1 in plain:
        return column + 1
    header_has_a_unit = any(word in units for word in words(table.header[column]))
    return plain[0] if len(plain) == 1 and not header_has_a_unit else None


def units_in_column(table: Table, column: int) -> pa.Array:
    """In lower case, and '' where a row has none."""
    text = table.text(column)
    bare = pc.replace_substring_regex(pc.utf8_lower(text), r"[^a-z]", "")
    return pc.if_else(pa.array(is_blank(text)), "", bare)


def unit_in_titles(table: Table, units: Collection[str]) -> str | None:
    """The one of `units` that the lines over or under the table give, if they give just one."""
    found = set()
    for row in (*table.cells.above, *table.cells.remarks):
        line = ", ".join(cell for cell in row if cell)
        if not _ABOUT_ANOTHER_FIGURE.search(line):
            found |= {match["unit"].lower() for match in _UNIT_IN_TITLE.finditer(line)}
    fitting = found.intersection(units)
    return fitting.pop() if len(fitting) == 1 else None
