"""The summary as a file for a spreadsheet."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest
from report.studies import NAME

import sim


def test_csv_keeps_every_number_and_starts_no_formula(full, tmp_path):
    full.export(tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert f"'{NAME}" in cells
    assert not any(cell.startswith("=") for cell in cells)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv")["mean"], full.table("summary")["mean"], rtol=1e-12)


def test_xlsx_keeps_names_as_text(full, swept, tmp_path):
    for run, sheets in ((full, ["summary", "plans", "comparisons", "verdict"]), (swept, ["sweep", "verdict"])):
        run.export(tmp_path / "out.xlsx")
        book = openpyxl.load_workbook(tmp_path / "out.xlsx")
        assert book.sheetnames == sheets
        cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
        assert {cell.data_type for cell in cells if cell.value == NAME} == {"s"}
        assert not any(cell.data_type == "f" for cell in cells)
        means = pd.read_excel(tmp_path / "out.xlsx", engine="calamine")["mean"].astype(float)
        np.testing.assert_allclose(means, run.table(sheets[0])["mean"], rtol=1e-12)


def test_export_refuses_a_bad_place(hub, tmp_path):
    with pytest.raises(sim.InputError, match=r"must end in \.csv or \.xlsx"):
        hub.export(tmp_path / "out.txt")
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(sim.InputError, match="cannot write"):
        hub.export(tmp_path / "folder.csv")
