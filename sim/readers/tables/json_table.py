"""Tables in JSON: as records, as rows or by column, and perhaps inside a wrapper."""

from typing import Any

import numpy as np

from sim.readers.tables.cells import Cells, check_row_count, text_column
from sim.readers.tables.cut_json import without_cut_record
from sim.readers.tables.headers import Score
from sim.readers.text import parse_json
from sim.study.errors import InputError

_Record = dict[str, Any]
_Records = list[_Record]


class CutShortCells(Cells):
    """The whole records of a file that breaks off."""


def read_json(name: str, data: bytes, encoding: str, score: Score, max_rows: int | None) -> Cells:
    """Of the tables in the file, the one whose keys score best, and of those the longest.

    Only a log, which is the one table with `max_rows`, is of use without its end. Its reader warns of `CutShortCells`.
    """
    cells_type = Cells
    try:
        value = parse_json(name, data)
    except InputError as error:
        whole_part = without_cut_record(data)
        if whole_part is None:
            raise
        if max_rows is None:
            raise InputError(f"{error}; the file seems to be cut short") from None
        value = parse_json(name, whole_part)
        cells_type = CutShortCells
    tables = _tables_in(value)
    if not tables and isinstance(value, dict) and value:
        tables = [[value]]  # a single record
    if not tables:
        raise InputError(f"{name}: the JSON holds no list of records")

    def rank(table: _Records) -> tuple[int, int]:
        keys = list(_flattened(table[0]))
        return score(keys), len(table)

    records = max(tables, key=rank)
    check_row_count(name, len(records), max_rows)
    records = [_flattened(record) for record in records]
    header = list({key: None for record in records for key in record})  # each key once, in order of appearance
    return cells_type(
        header=header,
        columns=[text_column(record.get(key) for record in records) for key in header],
        row_numbers=1 + np.arange(len(records)),
        counted_in="record",
        format=f"JSON in {encoding}",
        usual_decimal=".",
    )


def _flattened(record: _Record) -> _Record:
    """{"a": {"b": 1}} becomes {"a.b": 1}."""
    if dict not in map(type, record.values()):
        return record
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            for inner_key, cell in _flattened(value).items():
                flat[f"{key}.{inner_key}"] = cell
        else:
            flat[key] = value
    return flat


def _tables_in(value: object) -> list[_Records]:
    if isinstance(value, list):
        return _tables_in_list(value)
    if isinstance(value, dict) and value:
        return _tables_in_object(value)
    return []


def _tables_in_list(items: list[Any]) -> list[_Records]:
    items = [item for item in items if item is not None]
    # [{"time": ..., "kw": ...}, ...]
    if items and all(isinstance(item, dict) for item in items):
        return [items]
    # [["time", "kw"], [..., ...], ...]
    if len(items) > 1 and all(isinstance(item, list) for item in items):
        header = [str(title) for title in items[0]]
        records = [dict(zip(header, row, strict=False)) for row in items[1:]]
        return [records]
    return []


def _tables_in_object(members: dict[str, Any]) -> list[_Records]:
    # {"columns": ["time", "kw"], "data": [[..., ...], ...]}
    if isinstance(members.get("columns"), list) and isinstance(members.get("data"), list):
        return _tables_in_list([members["columns"], *members["data"]])
    # {"page": 1, "items": <a table>}
    wrapped = [table for member in members.values() for table in _tables_in(member)]
    if wrapped:
        return wrapped
    # {"time": [...], "kw": [...]}
    columns = {key: member for key, member in members.items() if isinstance(member, list) and member}
    lengths = {len(column) for column in columns.values()}
    if len(lengths) == 1:
        rows = zip(*columns.values(), strict=True)
        records = [dict(zip(columns, row, strict=True)) for row in rows]
        return [records]
    # {"time": {"0": ..., "1": ...}, "kw": {"0": ..., "1": ...}}
    if all(_is_keyed_by_row_number(member) for member in members.values()):
        first_column = next(iter(members.values()))
        records = []
        for row_number in first_column:
            records.append({key: column.get(row_number) for key, column in members.items()})
        return [records]
    return []


def _is_keyed_by_row_number(value: object) -> bool:
    return isinstance(value, dict) and bool(value) and all(key.isdigit() for key in value)
