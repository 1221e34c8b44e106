"""Opening, comparing and exporting runs."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest
from report.studies import DRIVERS, NAME, SUN, TARIFF, plans, replay, station
from scipy import stats
from typer.testing import CliRunner

import sim
from sim.cli import app


def npvs(run, plan):
    return run.table("metrics", plan=plan, site="all", metric="npv")["value"].to_numpy()


def npv_row(table, plan):
    return table[(table["metric"] == "npv") & (table["plan"] == plan)].iloc[-1]


def test_filters_give_what_pandas_gives(full):
    whole, site = pd.read_parquet(full.path / "sessions"), f"{NAME} far"
    expected = whole[(whole["plan"] == NAME) & (whole["site"] == site) & whole["replication"].isin([0, 2])]
    found = full.table("sessions", plan=NAME, site=site, replication=np.array([0, 2]), columns=["owner", "arrival"])
    assert len(found)
    pd.testing.assert_frame_equal(found, expected[["owner", "arrival"]].reset_index(drop=True))
    assert full.table("sessions", plan=[]).empty


@pytest.mark.parametrize(
    ("table", "filters", "message"),
    [
        ("session", {}, "did you mean 'sessions'"),
        ("energy", {"plan": "fiev"}, "did you mean 'five'"),
        ("energy", {"site": "all"}, "energy has no site 'all'"),
        ("energy", {"replication": 4}, "it holds 0 to 3"),
        ("metrics", {"replication": "0"}, "no replication '0'"),
        ("metrics", {"metric": "NPV"}, "did you mean 'npv'"),
        ("summary", {"replication": 0}, "no column 'replication'"),
        ("energy", {"columns": ["ev_kw"]}, "did you mean 'ev_kwh'"),
    ],
)
def test_a_filter_that_matches_nothing_is_an_error_and_not_an_empty_frame(hub, table, filters, message):
    with pytest.raises(sim.InputError, match=message):
        hub.table(table, **filters)


def test_a_replication_whose_logs_were_not_kept(tmp_path):
    with pytest.raises(sim.InputError, match=r"it holds 0 to 1 \(see campaign.logs\)"):
        station(tmp_path, days=1, campaign={"logs": 2}).table("sessions", replication=range(4))


def test_runs_with_the_same_draws_are_paired(hub, tmp_path):
    """Prices, plans and the number of replications change no draw."""
    other = station(tmp_path, replications=6, plans=plans(six=6), sites={"hub": {"tariff": TARIFF | {"buy": 0.2}}})
    row = npv_row(hub.compare(other.path), "six")
    interval = stats.ttest_rel(npvs(other, "six")[:4], npvs(hub, "five")).confidence_interval()
    assert row["paired"]
    assert (row["difference_low"], row["difference_high"]) == pytest.approx(tuple(interval))
    arrivals = (run.table("sessions", plan=run.recommended, replication=3)["arrival"] for run in (hub, other))
    assert next(arrivals).equals(next(arrivals))


def test_another_seed_is_never_narrower_than_welchs_interval(hub, tmp_path):
    other = station(tmp_path, campaign={"seed": 2})
    row = npv_row(hub.compare(other), "five")
    low, high = stats.ttest_ind(npvs(other, "five"), npvs(hub, "five"), equal_var=False).confidence_interval()
    assert not row["paired"]
    assert row["difference"] == pytest.approx((low + high) / 2)
    assert high - low <= row["difference_high"] - row["difference_low"] <= 1.5 * (high - low)


@pytest.mark.parametrize(
    "change", [{"demand": [DRIVERS | {"scale": 1.1}]}, {"days": 2}, {"sites": {"hub": {"solar": SUN}}}]
)
def test_the_same_seed_is_not_enough(hub, tmp_path, change):
    assert not hub.compare(station(tmp_path, plans=plans(six=6), **change))["paired"].iloc[-1]


def test_files_count_by_their_content(tmp_path):
    logs = {"a": 10, "b": 10, "c": 11}
    a, b, c = (replay(tmp_path / name, [("2019-01-07 09:00", kwh)], plans=plans(p=1)) for name, kwh in logs.items())
    assert list(a.compare(b, c).groupby("run")["paired"].all()) == [True, True, False]


def test_the_command_prints_names_as_text_and_no_difference_between_currencies(hub, full):
    done = CliRunner().invoke(app, ["compare", str(hub.path), str(full.path)], catch_exceptions=False)
    assert done.exit_code == 0
    assert NAME in done.stdout
    assert "not paired" in done.stdout
    assert np.isnan(npv_row(hub.compare(full), NAME)["difference"])


def test_compare_needs_two_runs(hub, swept):
    with pytest.raises(sim.InputError, match="at least two"):
        hub.compare()
    with pytest.raises(sim.InputError, match="is a sweep"):
        hub.compare(swept)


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
