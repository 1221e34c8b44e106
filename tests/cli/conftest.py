import signal
from types import SimpleNamespace

import pytest

from sim.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """The command, run in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def call(*arguments):
        monkeypatch.setattr("sys.argv", ["chargeplan", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return call


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "hub.yaml"
    path.write_text("""\
name: hub
calendar: {start: 2019-01-01, days: 7}
sites:
  hub:
    grid: {import_kw: 400}
demand:
  - kind: poisson
    per_hour: 4
    energy_kwh: 30
plans:
  today:
    hub: {chargers: [{count: 4, kw: 150}]}
costs: {charger_per_kw: 400}
targets:
  blocking_rate: {max: 0.05}
campaign: {replications: 4}
""")
    return path
