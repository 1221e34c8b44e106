"""Parquet files."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.tables.cells import LOOKS_LIKE_THOUSANDS, Cells, check_row_count, text_column
from sim.readers.text import check_size
from sim.study.errors import InputError

_PANDAS_INDEX = "__index_level_0__"  # the name under which pandas saves an index that has none


def read_parquet(name: str, data: bytes, max_rows: int | None) -> Cells:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        metadata = file.metadata
        check_row_count(name, metadata.num_rows, max_rows)
        unpacked_bytes = sum(metadata.row_group(index).total_byte_size for index in range(metadata.num_row_groups))
        check_size(name, unpacked_bytes, " when unpacked")
        table = file.read()
        columns = [_as_text(column.combine_chunks()) for column in table.columns]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name}: not a Parquet file that can be read: {error}") from None
    header = [_title(field) for field in table.schema]
    return Cells(header, columns, row_numbers=1 + np.arange(len(table)), counted_in="row", format="Parquet")


def _title(field: pa.Field) -> str:
    if field.name == _PANDAS_INDEX and pa.types.is_timestamp(field.type):
        return "time"
    return field.name


def _as_text(column: pa.Array) -> pa.Array:
    """Each cell as text that reads back exactly."""
    kind = column.type
    if pa.types.is_nested(kind) or pa.types.is_duration(kind) or pa.types.is_binary(kind):
        return text_column(column.to_pylist())
    if pa.types.is_timestamp(kind) and kind.tz:
        in_utc = column.cast(pa.timestamp(kind.unit))
        text = pc.binary_join_element_wise(in_utc.cast(pa.string()), "Z", "")
    else:
        text = column.cast(pa.string())
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        text = pc.replace_substring_regex(text, LOOKS_LIKE_THOUSANDS.pattern, r"\10")  # group 1, then a 0
    return text.fill_null("")
