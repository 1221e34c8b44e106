"""A small table as one record for each row, for the parts of a study that come from tables."""

from collections.abc import Collection

import numpy as np

from sim.readers.tables.load import read_table
from sim.readers.tables.table import Table
from sim.study.files import TableFile


def read_records(spec: TableFile, name_columns: Collection[str]) -> list[tuple[str, dict[str, str | float]]]:
    """Each row's place in the file, and its filled cells by column.

    The header is the row that has one of `name_columns`. Those columns stay text, and the others become numbers.
    """
    our_titles = {theirs.strip().lower(): ours for ours, theirs in spec.columns.items()}
    lowered_name_columns = {name.lower() for name in name_columns}

    def holds_names(title: str) -> bool:
        title = title.strip()
        return our_titles.get(title.lower(), title).lower() in lowered_name_columns

    table = read_table(spec, "table", score=lambda row: int(any(map(holds_names, row))))
    if not any(map(holds_names, table.header)):
        raise table.error(f"no header row with a column {' or '.join(map(repr, name_columns))}")
    absent = set(our_titles) - {title.lower() for title in table.header}
    if absent:
        names = " and ".join(map(repr, sorted(absent)))
        raise table.error(f"`columns` names {names}, but the columns are {', '.join(table.header)}")

    columns: dict[str, list[str | float]] = {}
    for column, title in enumerate(table.header):
        key = our_titles.get(title.lower(), title)
        if not key:
            continue
        if key.lower() in map(str.lower, columns):
            raise table.error("two columns have this name", column=column)
        columns[key] = table.text(column).to_pylist() if holds_names(title) else _numbers_or_text(table, column)

    records = []
    for row in range(len(table)):
        record = {key: cells[row] for key, cells in columns.items() if cells[row] != ""}
        records.append((table.place(row), record))
    return records


def _numbers_or_text(table: Table, column: int) -> list[str | float]:
    """A stray word stays text among the numbers, so that the study's error points at its row."""
    texts = table.text(column).to_pylist()
    numbers = table.numbers(column).tolist()
    return [text if np.isnan(number) else number for text, number in zip(texts, numbers, strict=True)]
