"""The summary as a file for a spreadsheet. Text stays text there, whatever it begins with."""

import math
from pathlib import Path
from typing import IO, Any

import pandas as pd

from sim.assess.catalogue import describe
from sim.report import words
from sim.report.headline import headline
from sim.runlog.files import whole_file
from sim.runlog.folder import Folder
from sim.study.errors import InputError, RunError

_FORMULA_STARTS = ("=", "+", "-", "@")
_SHEET_ROWS = 1_048_575  # Excel's limit, less the header


def export_summary(folder: Folder, path: Path) -> None:
    kind = path.suffix.lower()
    if kind not in (".csv", ".xlsx"):
        raise InputError(f"{path}: the file's name must end in .csv or .xlsx")
    main = "sweep" if folder.manifest["kind"] == "sweep" else "summary"
    names = [main, *(name for name in ("plans", "comparisons") if kind == ".xlsx" and name in folder.tables)]
    tables = {name: _explained(folder.table(name), folder.study.currency) for name in names}
    for name, table in tables.items():
        if kind == ".xlsx" and len(table) > _SHEET_ROWS:
            raise InputError(f"{path}: {name} has {len(table):,} rows, more than a sheet holds; export it as .csv")
    try:
        with whole_file(path) as file:
            if kind == ".csv":
                _write_csv(tables[main], file)
            else:
                _write_xlsx(tables | {"verdict": pd.DataFrame({"verdict": headline(folder)})}, file)
    except RunError as error:  # the user chose the place
        raise InputError(str(error)) from None


def _explained(table: pd.DataFrame, currency: str) -> pd.DataFrame:
    """With each metric's name in words and its unit, for a reader who has only this file."""
    if "metric" not in table:
        return table
    metrics = table["metric"].dropna().unique()
    labels = {metric: words.label(metric) for metric in metrics}
    units = {metric: describe(metric).unit.replace("money", currency) for metric in metrics}
    return table.assign(label=table["metric"].map(labels), unit=table["metric"].map(units))


def _defused(value: Any) -> Any:
    """CSV has no types, so only a leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS) else value


def _write_csv(table: pd.DataFrame, file: IO[bytes]) -> None:
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table = table.assign(**{name: table[name].map(_defused) for name in texts}).rename(columns=_defused)
    table.to_csv(file, index=False, encoding="utf-8-sig")  # without the mark, Excel misreads accents


def _write_xlsx(tables: dict[str, pd.DataFrame], file: IO[bytes]) -> None:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for position, column in enumerate(table, 1):
            longest = max(len(str(value)) for value in [column, *table[column].head(200)])
            sheet.column_dimensions[get_column_letter(position)].width = min(max(longest, 8) + 2, 120)
        sheet.append([_cell(sheet, column, bold=True) for column in table])
        for row in table.itertuples(index=False, name=None):
            sheet.append([_cell(sheet, value) for value in row])
    book.save(file)


def _cell(sheet: Any, value: Any, bold: bool = False) -> Any:
    if pd.isna(value):
        return None
    if not isinstance(value, str):
        return str(value) if math.isinf(value) else value
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Font

    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", value))
    cell.data_type = "s"  # openpyxl takes a leading = for a formula, and #N/A for an error
    if bold:
        cell.font = Font(bold=True)
    return cell
