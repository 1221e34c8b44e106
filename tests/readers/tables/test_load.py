"""Cells to the right of the last title."""

import pytest

from sim import InputError
from sim.readers.tables.headers import header_score
from sim.readers.tables.load import read_table
from sim.study.files import TableFile


def read(tmp_path, text):
    (tmp_path / "file.csv").write_text(text)
    spec = TableFile(file=str(tmp_path / "file.csv"))
    return read_table(spec, "table", header_score(spec, ["name"]))


@pytest.mark.parametrize(
    "text",
    [
        "name,kWh,model,,\nA,4.5,fast,,\nB,6,fast,,seen\n",
        "name,kWh,\nA,4.5,estimated\nB,6,\n",
        "name,kWh\nA,4.5\nB,6,estimated\n",
    ],
)
def test_remarks_in_unnamed_columns(tmp_path, text):
    assert read(tmp_path, text).numbers(1).tolist() == [4.5, 6]


@pytest.mark.parametrize(
    "text", ["name,kWh\nA,4\nB,6,5\n", "name,kWh,\nA,4\nB,6,5\n", "name,kWh,\nA,4,\nMain St, north,6,\n"]
)
def test_a_row_that_is_split_in_a_wrong_place(tmp_path, text):
    with pytest.raises(InputError, match="line 3: more cells"):
        read(tmp_path, text)
