"""Years that cannot be right, and dates that stand for no date at all."""

import numpy as np

from sim.readers.tables.table import Table
from sim.readers.times.dates import FIRST_YEAR, LAST_YEAR
from sim.readers.times.spelling import Fields

# The zero or the last date of MySQL, .NET, SQL Server, spreadsheets and Unix. West of Greenwich, Unix starts in 1969.
_PLACEHOLDER_YEARS = (0, 1, 1753, 1899, 1900, 1969, 1970, 9999)
_MOST_SLIPS_SHARE = 0.1  # assumed: with more, the whole column is at fault
_BUDDHIST_ERA_YEARS_AHEAD = 543


def is_placeholder(fields: Fields) -> np.ndarray:
    """Which cells hold what a database writes where it has no date."""
    return fields.has_date & np.isin(fields.year, _PLACEHOLDER_YEARS)


def check_years(table: Table, column: int, fields: Fields, excused: np.ndarray) -> np.ndarray:
    """Which cells have an impossible year. A few get a warning; many are an error."""
    impossible = fields.has_date & ((fields.year < FIRST_YEAR) | (fields.year > LAST_YEAR)) & ~excused
    if not impossible.any():
        return impossible
    row = int(impossible.argmax())
    year = int(fields.year[row])
    cause = f"{table.cell(row, column)!r} has the impossible year {year:04}"
    if impossible.sum() > 1:
        cause += f" (the first of {impossible.sum():,})"
    cause += f"; {_advice(year)}"
    if impossible.mean() > _MOST_SLIPS_SHARE:
        raise table.error(cause, row, column)
    table.reading.warnings.append(f"{table.row_name(row)}, column {table.header[column]!r}: {cause}")
    return impossible


def _advice(year: int) -> str:
    if 1 < year < 100:
        return f"if that is {2000 + year}, write it so in the file"
    if 2000 <= year - _BUDDHIST_ERA_YEARS_AHEAD < 2100:
        return f"if that is {year - _BUDDHIST_ERA_YEARS_AHEAD} in the Buddhist era, write it so in the file"
    return f"write a year from {FIRST_YEAR} to {LAST_YEAR}"
