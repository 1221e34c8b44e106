"""Spreadsheet workbooks: find the sheet and the header."""

import io
import zipfile
from collections.abc import Mapping, Sequence

import numpy as np

from sim.readers.tables.cells import Cells, as_text, check_row_count, text_column
from sim.readers.tables.headers import HEADER_SEARCH_ROWS, HeaderRank, Score, header_rank
from sim.readers.text import check_size
from sim.study.errors import InputError, suggest

_Rows = Sequence[Sequence[object]]


def read_workbook(name: str, data: bytes, sheet: str | None, score: Score, max_rows: int | None) -> Cells:
    """The table on `sheet`, or with none given, on the sheet that has the best header."""
    sheets = _open_sheets(name, data, sheet)
    ranks = {title: _ranks(rows, score) for title, rows in sheets.items() if rows}
    title = _best_sheet(name, ranks)
    rows = sheets[title]
    header_at = ranks[title].index(max(ranks[title]))
    *above, header = (_row_text(row) for row in rows[: header_at + 1])
    body = rows[header_at + 1 :]
    check_row_count(name, len(body), max_rows)
    header_row_number = header_at + 1
    return Cells(
        header=header,
        columns=[text_column(row[index] for row in body) for index in range(len(header))],
        row_numbers=header_row_number + 1 + np.arange(len(body)),
        counted_in="row",
        format=f"workbook, sheet {title!r}",
        above=above,
    )


def _open_sheets(name: str, data: bytes, sheet: str | None) -> Mapping[str, _Rows]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            unzipped_bytes = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            check_size(name, unzipped_bytes, " when unzipped")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [title for title in book.sheet_names if sheet is None or title.lower() == sheet.lower()]
        if not titles:
            raise InputError(f"{name}: no sheet {sheet!r}{suggest(sheet, book.sheet_names)}")
        return {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in titles}
    except (CalamineError, zipfile.BadZipFile, OSError):
        raise InputError(f"{name}: not a workbook that can be opened; if it is an archive, unpack it first") from None


def _best_sheet(name: str, ranks: Mapping[str, list[HeaderRank]]) -> str:
    """The sheet with the best header. Width alone does not decide between two that both have known names."""
    best_ranks = {title: max(row_ranks) for title, row_ranks in ranks.items()}
    if not best_ranks:
        raise InputError(f"{name}: the workbook is empty")
    chosen = max(best_ranks, key=lambda title: best_ranks[title])
    best = best_ranks[chosen]
    rivals = [
        title
        for title, rank in best_ranks.items()
        if rank.known_names == best.known_names and rank.is_all_words == best.is_all_words
    ]
    if len(rivals) > 1 and best.known_names:
        raise InputError(f"{name}: the sheets {', '.join(map(repr, rivals))} could each be meant; set `sheet`")
    return chosen


def _ranks(rows: _Rows, score: Score) -> list[HeaderRank]:
    return [header_rank(_row_text(row), score) for row in rows[:HEADER_SEARCH_ROWS]]


def _row_text(row: Sequence[object]) -> list[str]:
    return [as_text(cell) for cell in row]
