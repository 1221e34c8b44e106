import gc
import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already use every core, and idle threads spin


def pytest_collection_finish():
    """The collector would otherwise walk through all the libraries again and again, for a tenth of the time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _no_report_unless_asked(request, monkeypatch):
    """Most tests look at tables, and a report with its check of demand takes longer than their runs."""
    if not request.node.get_closest_marker("report"):
        monkeypatch.setattr("sim.api.commands._write_report", lambda folder: None)
        monkeypatch.setattr("sim.campaign.judging.demand_check_table", lambda *_: None)
