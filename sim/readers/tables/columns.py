"""Finding the column that plays a role: the one that the user names, or else one with a usual name."""

from collections.abc import Collection, Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.tables.headers import stem, words
from sim.readers.tables.numbers import mask
from sim.readers.tables.table import Table
from sim.study.errors import InputError, suggest


def check_roles(table: Table, roles: Collection[str]) -> None:
    for role in table.spec.columns:
        if role not in roles:
            raise table.error(f"`columns` has the unknown key {role!r}{suggest(role, roles)}")


def _listed(table: Table) -> str:
    return ", ".join(repr(title[:40]) for title in table.header[:30] if title)


def named(table: Table, title: str, setting: str = "columns") -> int:
    """The column with this header, whatever its case and punctuation."""
    found = [index for index, own in enumerate(table.header) if own == title]
    found = found or [index for index, own in enumerate(table.header) if words(own) == words(title)]
    if len(found) > 1:
        raise table.error("two columns have this name", column=found[0])
    if not found:
        raise table.error(f"`{setting}` names {title!r}, but the columns are {_listed(table)}")
    return found[0]


def candidates(table: Table, stems: Sequence[str]) -> list[int]:
    """The columns with one of these stems, best first, without those that `columns:` gives another role."""
    taken = [words(title) for title in table.spec.columns.values()]
    free = [(index, stem(title)) for index, title in enumerate(table.header) if words(title) not in taken]
    return [index for wanted in stems for index, own in free if own == wanted]


def check_alone(table: Table, role: str, found: Sequence[int]) -> None:
    """Refuse to choose between the best column and one with the same stem and other cells."""
    for other in found[1:]:
        same_name = stem(table.header[other]) == stem(table.header[found[0]])
        if same_name and not table.text(other).equals(table.text(found[0])):
            first, second = table.header[found[0]], table.header[other]
            raise table.error(f"{first!r} and {second!r} could both be {role}; set `columns: {{{role}: ...}}`")


def find(table: Table, role: str, stems: Sequence[str]) -> int | None:
    if role in table.spec.columns:
        return named(table, table.spec.columns[role])
    found = candidates(table, stems)
    check_alone(table, role, found)
    return found[0] if found else None


def missing(table: Table, role: str) -> InputError:
    return table.error(f"no column for {role} among {_listed(table)}; name it with `columns: {{{role}: ...}}`")


def keep_where(table: Table, where: Mapping[str, str | tuple[str, ...]], roles: Mapping[str, Sequence[str]]) -> Table:
    """The rows with the wanted values. A key of `where` is one of `roles` or a header."""
    for key, wanted in where.items():
        values = [wanted] if isinstance(wanted, str) else list(wanted)
        lowered = pc.utf8_lower(pc.utf8_normalize(pa.array([value.strip() for value in values], pa.string()), "NFKC"))
        if key in roles and key not in table.spec.columns:  # a station may go by its number or by its name
            columns = candidates(table, roles[key]) or [named(table, key, "where")]
        else:
            columns = [named(table, table.spec.columns.get(key, key), "where")]
        for column in columns:
            text = pc.utf8_lower(table.text(column))
            present = mask(pc.is_in(lowered, text.unique()))
            if present.all():
                break
        else:
            choices = [cell for column in columns for cell in sorted(table.text(column).unique().to_pylist())[:20]]
            raise table.error(f"`where` asks for {key} {' and '.join(values)}, but the rows have {', '.join(choices)}")
        keep = mask(pc.is_in(text, lowered))
        table.reading.facts.append(f"{keep.sum():,} of {len(keep):,} rows have {key} {' or '.join(values)}")
        table = table.only(keep)
        if not len(table):
            raise table.error(f"`where` gives no value for {key}")
    return table
