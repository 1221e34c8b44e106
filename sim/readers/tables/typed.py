"""Formats whose cells have types: workbooks, JSON and Parquet. Each cell becomes text that reads back exactly."""

import datetime as dt
import io
import re
import zipfile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.tables.cells import HEADER_SEARCH_ROWS, Cells, Score, check_rows, header_rank
from sim.readers.tables.text import check_size, parse_json
from sim.study.errors import InputError, suggest

_LOOKS_GROUPED = re.compile(r"^(-?[1-9]\d{0,2}\.\d{3})$")  # a further 0 keeps 1.234 from being read as 1234


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        return text + "0" if _LOOKS_GROUPED.match(text) else text
    if isinstance(value, dt.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return "" if value is None else str(value)


def _column(values: Any) -> pa.Array:
    return pa.array([_text(value) for value in values], pa.string())


def read_workbook(name: str, data: bytes, sheet: str | None, score: Score, max_rows: int | None) -> Cells:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            unzipped_bytes = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            check_size(name, unzipped_bytes, " when unzipped")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [title for title in book.sheet_names if sheet is None or title.lower() == sheet.lower()]
        if not titles:
            raise InputError(f"{name}: no sheet {sheet!r}{suggest(sheet, book.sheet_names)}")
        sheets = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in titles}
    except (CalamineError, zipfile.BadZipFile, OSError):
        raise InputError(f"{name}: not a workbook that can be opened; if it is an archive, unpack it first") from None
    tops = {
        title: [[_text(cell) for cell in row] for row in rows[:HEADER_SEARCH_ROWS]] for title, rows in sheets.items()
    }
    ranks = {title: [header_rank(row, score) for row in top] for title, top in tops.items() if top}
    if not ranks:
        raise InputError(f"{name}: the workbook is empty")
    title = max(ranks, key=lambda title: max(ranks[title]))
    rivals = [other for other in ranks if max(ranks[other])[:2] == max(ranks[title])[:2]]
    if len(rivals) > 1 and max(ranks[title])[0]:
        raise InputError(f"{name}: the sheets {', '.join(map(repr, rivals))} could each be meant; set `sheet`")
    at = ranks[title].index(max(ranks[title]))
    header, body = tops[title][at], sheets[title][at + 1 :]
    check_rows(name, len(body), max_rows)
    columns = [_column(row[index] for row in body) for index in range(len(header))]
    return Cells(header, columns, at + 2 + np.arange(len(body)), "row", f"workbook, sheet {title!r}", tops[title][:at])


def read_parquet(name: str, data: bytes, max_rows: int | None) -> Cells:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        check_rows(name, file.metadata.num_rows, max_rows)
        groups = range(file.metadata.num_row_groups)
        check_size(name, sum(file.metadata.row_group(index).total_byte_size for index in groups), " when unpacked")
        table = file.read()
        columns = [_arrow_text(column.combine_chunks()) for column in table.columns]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name}: not a Parquet file that can be read: {error}") from None
    header = [
        "time" if title == "__index_level_0__" and pa.types.is_timestamp(kind) else title
        for title, kind in zip(table.column_names, table.schema.types, strict=True)
    ]
    return Cells(header, columns, 1 + np.arange(len(table)), "row", "Parquet")


def _arrow_text(column: pa.Array) -> pa.Array:
    kind = column.type
    if pa.types.is_nested(kind) or pa.types.is_duration(kind) or pa.types.is_binary(kind):
        return _column(column.to_pylist())
    if pa.types.is_timestamp(kind) and kind.tz:
        text = pc.binary_join_element_wise(column.cast(pa.timestamp(kind.unit)).cast(pa.string()), "Z", "")
    else:
        text = column.cast(pa.string())
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        text = pc.replace_substring_regex(text, _LOOKS_GROUPED.pattern, r"\10")
    return text.fill_null("")


def read_json(name: str, data: bytes, encoding: str, score: Score, max_rows: int | None) -> Cells:
    value = parse_json(name, data)
    tables = _json_tables(value) or ([[value]] if isinstance(value, dict) and value else [])
    if not tables:
        raise InputError(f"{name}: the JSON holds no list of records")
    records = max(tables, key=lambda table: (score(list(_flat(table[0]))), len(table)))
    check_rows(name, len(records), max_rows)
    records = [_flat(record) for record in records]
    header = list({key: None for record in records for key in record})
    columns = [_column(record.get(key) for record in records) for key in header]
    return Cells(header, columns, 1 + np.arange(len(records)), "record", f"JSON in {encoding}", usual_decimal=".")


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    if dict not in map(type, record.values()):
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        flat |= {f"{key}.{sub}": cell for sub, cell in _flat(value).items()} if type(value) is dict else {key: value}
    return flat


def _json_tables(value: Any) -> list[list[dict[str, Any]]]:
    """Each list of records in a JSON value: as it is, inside a wrapper, or laid out by column."""
    if isinstance(value, list):
        value = [item for item in value if item is not None]
        if value and all(isinstance(item, dict) for item in value):
            return [value]
        if len(value) > 1 and all(isinstance(item, list) for item in value):
            return [[dict(zip(map(str, value[0]), row, strict=False)) for row in value[1:]]]
    if not isinstance(value, dict) or not value:
        return []
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        return _json_tables([value["columns"], *value["data"]])
    if inner := [table for item in value.values() for table in _json_tables(item)]:
        return inner
    lists = {key: item for key, item in value.items() if isinstance(item, list) and item}
    if lists and len({len(item) for item in lists.values()}) == 1:
        return [[dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]]
    if all(isinstance(item, dict) and item and all(key.isdigit() for key in item) for item in value.values()):
        return [[{key: item.get(row) for key, item in value.items()} for row in next(iter(value.values()))]]
    return []
