"""What a file says around its table: in titles, comments and notes at its foot."""

import re
from itertools import pairwise

from sim.readers.tables.table import Table

_LONGEST_NOTE = 1000  # characters; a longer one is data of some other kind
_END_OF_CLAUSE = re.compile(r"[,;|]|\. ")
_PROPER_NAME = re.compile(
    r"""
    \b (?i: site | customer | client | company | account | name | address | kunde | standort | firma ) [ ]? [:,]
    (?: [ ] (?! (?i: [km]?wh? ) (?: $ | [,;] ) ) [A-Z\d] [\w&'-]* (?! \S* : | [ ] [a-z] ) \b )+    # Site: MW Logistics
    """,
    re.VERBOSE,
)
_BEFORE_A_LONE_FIGURE = re.compile(r"(?<=[)\]]), (?=[\d.,]+$)")  # Rated power (MW), 2


def notes(table: Table) -> list[str]:
    """Each line, with commas between its cells. A row of names over a row of values also gives 'name: value'."""
    rows = [[cell.strip() for cell in row] for row in (*table.cells.above, *table.cells.remarks)]
    lines = [", ".join(filter(None, row)) for row in rows]
    for names, values in pairwise(rows):
        if len(names) == len(values) and sum(map(bool, names)) > 2:
            lines += [f"{name}: {value}" for name, value in zip(names, values, strict=True) if name and value]
    return [line[:_LONGEST_NOTE] for line in lines if line]


def clauses(table: Table) -> list[str]:
    """The notes in pieces that each say one thing. The name of a site or a customer says nothing of the table."""
    lines = [_BEFORE_A_LONE_FIGURE.sub(": ", _PROPER_NAME.sub("", note)) for note in notes(table)]
    return [clause.strip() for note in lines for clause in _END_OF_CLAUSE.split(note)]
