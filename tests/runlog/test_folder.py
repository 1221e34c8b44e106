"""Reading the tables of a run folder, with checked filters."""

import numpy as np
import pandas as pd
import pytest
from helpers import run_study
from report.studies import NAME, everything, station

import sim


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    return station(tmp_path_factory.mktemp("hub"))


def test_filters_give_what_pandas_gives(tmp_path):
    full = run_study(tmp_path, 3, **everything(NAME))
    whole = pd.read_parquet(full.path / "sessions")
    site = f"{NAME} far"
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
