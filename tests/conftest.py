import pytest


@pytest.fixture(autouse=True)
def _no_report_unless_asked(request, monkeypatch):
    """Most tests look at tables, and a report takes longer than their runs."""
    if not request.node.get_closest_marker("report"):
        monkeypatch.setattr("sim.api.commands._write_report", lambda folder: None)
