"""A plan's own `dispatch` and `sharing`."""

import pandas as pd
import pytest
from campaign.rig import Rig
from helpers import run_study, write_study

import sim
from sim.campaign.checks import check_study
from sim.campaign.plugins import Plugins
from sim.readers.study.load import revise

pytestmark = pytest.mark.usefixtures("no_report")

SITE = {
    "grid": {"import_kw": 60},
    "tariff": {"buy": 0.2, "charging_fee": 0.5, "demand_charge_per_kw_month": 10},
}
DESIGN = {"chargers": [{"count": 3, "kw": 50}], "battery_kwh": 80}
DRIVERS = {"kind": "poisson", "per_hour": 2, "energy_kwh": 25, "stay_minutes": 50}
POLICIES = {
    "shaving": {"dispatch": {"name": "peak-shaving", "threshold_kw": 40}, "sharing": "fifo"},
    "lower": {"dispatch": {"name": "peak-shaving", "threshold_kw": 20}, "sharing": "fifo"},
    "plain": {},
}


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("sim.api.commands._write_report", lambda folder: None)


def test_plans_with_policies_give_what_sites_with_those_policies_give(tmp_path):
    keys = {"demand": [DRIVERS], "costs": {"battery_per_kwh": 300}}
    plans = {name: {"hub": DESIGN | policies} for name, policies in POLICIES.items()}
    together = run_study(tmp_path, sites={"hub": SITE}, plans=plans, **keys)
    for name, policies in POLICIES.items():
        alone = run_study(tmp_path / name, sites={"hub": SITE | policies}, plans={name: {"hub": DESIGN}}, **keys)
        for table in ("plans", "metrics", "sessions", "energy"):
            pd.testing.assert_frame_equal(together.table(table, plan=name), alone.table(table), check_exact=True)
    assert together.table("summary", site="all", metric="npv")["mean"].nunique() == 3
    in_force = together.table("plans", columns=["dispatch", "sharing"]).values.tolist()
    assert in_force == [["peak-shaving", "fifo"], ["peak-shaving", "fifo"], ["renewables-first", "equal"]]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("dispatch: peak-shave", "line 9: plans.p.hub.dispatch: unknown dispatch policy 'peak-shave'; did you mean"),
        ("sharing:\n        name: price\n        margn: 1", "line 11: plans.p.hub.sharing.margn: price has no such"),
        ("dispatch: {name: peak-shaving, threshold_kw: -1}", "line 9: plans.p.hub.dispatch.threshold_kw: "),
    ],
)
def test_a_wrong_policy_is_refused_at_its_line(tmp_path, policy, message):
    study = tmp_path / "study.yaml"
    study.write_text(f"""\
name: test
calendar: {{start: 2019-01-07, days: 1}}
sites: {{hub: {{}}}}
demand: [{{kind: poisson, per_hour: 1, energy_kwh: 10}}]
plans:
  p:
    hub:
      chargers: [{{count: 1, kw: 50}}]
      {policy}
""")
    with pytest.raises(sim.InputError, match=message):
        check_study(sim.load_study(study), Plugins())


def test_a_plug_in_in_a_plan_sends_a_compiled_campaign_to_simpy(tmp_path):
    rig = Rig(tmp_path, gate_in_plans=True)
    run = rig.run(replications=2, settings={"campaign.engine": "compiled"})
    assert rig.simulations == 4
    assert run.manifest["engine"] == "simpy"
    assert any("ran in SimPy" in line and "gate" in line for line in run.manifest["warnings"])


@pytest.mark.parametrize("is_sweep", [False, True])
def test_resuming_needs_the_plug_in_that_a_planner_chose(tmp_path, is_sweep):
    rig = Rig(tmp_path, gate_in_plans=True)
    keys = {"replications": 1, "settings": {"plans": {}}}
    rig.sweep({"demand.0.per_hour": [2]}, **keys) if is_sweep else rig.run(**keys)
    before = rig.manifest
    with pytest.raises(sim.InputError, match=r"plans.counted.hub.sharing: unknown sharing policy 'gate'.*--plugin"):
        rig.resume(replications=2, plugins=[])
    assert rig.manifest == before
    resumed = rig.resume(replications=2)
    assert rig.simulations == 2
    assert set(resumed.table("sweep" if is_sweep else "plans")["sharing"]) == {"gate"}


def named_policies(study):
    return {name: sorted(site.model_fields_set & {"dispatch", "sharing"}) for name, site in study.sites.items()}


def test_a_site_names_a_policy_only_where_the_user_did(tmp_path):
    """Naming the default counts, since it stops a planner from choosing."""
    (tmp_path / "sites.csv").write_text("site,import_kw,dispatch\na,50,renewables-first\nb,50,\nc,50,\nd,50,\n")
    study = write_study(
        tmp_path,
        sites={"file": "sites.csv"},
        site_defaults={"charger_efficiency": 0.9},
        demand=[DRIVERS | {"site": "a"}],
        plans={"p": {"a": DESIGN}},
        cases={"fair": {"sites.b.sharing": "equal"}},
    )
    settings = {"case": "fair", "sites.c.dispatch.name": "day-ahead", "sites.d.grid.import_kw": 60}
    expected = {"a": ["dispatch"], "b": ["sharing"], "c": ["dispatch"], "d": []}
    loaded = sim.load_study(study, settings)
    assert named_policies(loaded) == expected
    assert named_policies(revise(loaded, {"campaign.seed": 2})) == expected
    assert named_policies(sim.run(loaded, tmp_path / "run", replications=1, workers=1).study) == expected
    assert named_policies(sim.load_study(study, {"site_defaults.sharing": "equal"}))["d"] == ["sharing"]
