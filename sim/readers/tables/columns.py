"""Finding the column that plays a role, such as the arrival: the one that the user names, or one with a usual name."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.tables.cells import mask
from sim.readers.tables.headers import stem, words
from sim.readers.tables.table import Table
from sim.study.errors import InputError, suggest

# How much a message lists.
_MOST_TITLES = 200
_LONGEST_TITLE = 500  # characters; a longer one is no name that anybody would type
_MOST_VALUES = 20


def check_roles(table: Table, roles: Collection[str]) -> None:
    """Refuse the keys under `columns:` that are none of `roles`."""
    unknown = [f"{role!r}{suggest(role, roles)}" for role in table.spec.columns if role not in roles]
    if unknown:
        raise table.error(f"`columns` has the unknown key {' and '.join(unknown)}")


def find_column(table: Table, role: str, stems: Sequence[str]) -> int | None:
    """The column that `columns:` names for the role, or else the best one with one of the stems."""
    if role in table.spec.columns:
        return column_titled(table, table.spec.columns[role])
    found = candidates(table, stems)
    check_no_rival(table, role, found)
    return found[0] if found else None


def column_titled(table: Table, title: str, setting: str = "columns") -> int:
    """The column with this header, whatever its case and punctuation. `setting` is what asked for it."""
    found = [column for column, own in enumerate(table.header) if own == title]
    if not found:
        found = [column for column, own in enumerate(table.header) if words(own) == words(title)]
    if not found:  # a row of units has been added to the titles
        found = [column for column, own in enumerate(table.header) if own.startswith(f"{title} (")]
    if len(found) > 1:
        raise table.error("two columns have this name", column=found[0])
    if not found:
        raise table.error(f"`{setting}` names {title!r}, but the columns are {_listed_titles(table)}")
    return found[0]


def candidates(table: Table, stems: Sequence[str]) -> list[int]:
    """The columns with one of these stems, best first, without those that `columns:` gives another role."""
    taken = [words(title) for title in table.spec.columns.values()]
    free_by_stem: dict[str, list[int]] = {}
    for column, title in enumerate(table.header):
        if words(title) not in taken:
            free_by_stem.setdefault(stem(title), []).append(column)
    return [column for wanted in stems for column in free_by_stem.get(wanted, [])]


def best_candidate(table: Table, stems: Sequence[str]) -> int | None:
    found = candidates(table, stems)
    return found[0] if found else None


def check_no_rival(table: Table, role: str, found: Sequence[int]) -> None:
    """Refuse to choose between the best column and one with the same stem and other cells."""
    for other in found[1:]:
        best_title = table.header[found[0]]
        other_title = table.header[other]
        if stem(other_title) == stem(best_title) and not table.text(other).equals(table.text(found[0])):
            cause = f"{best_title!r} and {other_title!r} could both be {role}; set `columns: {{{role}: ...}}`"
            raise table.error(cause)


def no_column_error(table: Table, *roles: str) -> InputError:
    setting = ", ".join(f"{role}: ..." for role in roles)
    advice = f"name {'it' if len(roles) == 1 else 'them'} with `columns: {{{setting}}}`"
    return table.error(f"no column for {' or '.join(roles)} among {_listed_titles(table)}; {advice}")


def _listed_titles(table: Table) -> str:
    titles = [repr(title) for title in table.header if 0 < len(title) <= _LONGEST_TITLE]
    listed = ", ".join(titles[:_MOST_TITLES])
    if len(titles) > _MOST_TITLES:
        listed += f" and {len(titles) - _MOST_TITLES:,} more"
    return listed


def keep_where(table: Table, where: Mapping[str, str | tuple[str, ...]], roles: Mapping[str, Sequence[str]]) -> Table:
    """The rows with the wanted values. A key of `where` is a header, or one of `roles`, which come with their stems."""
    for key, wanted in where.items():
        values = [wanted] if isinstance(wanted, str) else list(wanted)
        keep = _rows_with(table, key, values, _columns_for(table, key, roles))
        table.reading.facts.append(f"{keep.sum():,} of {len(keep):,} rows have {key} {' or '.join(values)}")
        table = table.only(keep)
        if not len(table):
            raise table.error(f"`where` gives no value for {key}")
    return table


def _columns_for(table: Table, key: str, roles: Mapping[str, Sequence[str]]) -> list[int]:
    """There may be several: a station can go by its number or by its name."""
    if key in roles and key not in table.spec.columns:
        found = candidates(table, roles[key])
        if found:
            return found
    return [column_titled(table, table.spec.columns.get(key, key), "where")]


def _rows_with(table: Table, key: str, values: list[str], columns: list[int]) -> np.ndarray:
    """Which rows have one of the values, whatever their case, in the first of `columns` that has them all."""
    trimmed = pa.array([value.strip() for value in values], pa.string())
    wanted = pc.utf8_lower(pc.utf8_normalize(trimmed, "NFKC"))
    for column in columns:
        text = pc.utf8_lower(table.text(column))
        if mask(pc.is_in(wanted, text.unique())).all():
            return mask(pc.is_in(text, wanted))
    choices = []
    for column in columns:
        distinct = sorted(table.distinct(column))
        choices += distinct[:_MOST_VALUES]
        if len(distinct) > _MOST_VALUES:
            choices.append(f"and {len(distinct) - _MOST_VALUES:,} more")
    raise table.error(f"`where` asks for {key} {' and '.join(values)}, but the rows have {', '.join(choices)}")
