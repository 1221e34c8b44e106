"""The AC power flow, the ways to give a grid, and what is reported of it."""

import math

import numpy as np
import pandapower
import pandas as pd
import pytest
from helpers import run_study, summary, write_study

import sim
from validation.feeder.fleets import keys, problem_of
from validation.feeder.pandapower_oracle import cigre, differences, study_on

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
needs_pandapower = pytest.mark.skipif(int(pd.__version__.split(".")[0]) > 2, reason="pandapower needs pandas 2")


def assert_agrees(found):
    voltage_pu, loading_pct, losses_kw = found
    assert voltage_pu < 1e-6
    assert loading_pct < 1e-4
    assert losses_kw < 1e-3


@needs_pandapower
def test_the_bundled_grid_with_cars_on_it_agrees_with_pandapower():
    net = cigre()
    pandapower.create_load(net, 11, p_mw=0.2, q_mvar=0.2 * math.tan(math.acos(0.95)))
    study = sim.load_study("cigre-feeder", {"network.load_profile": 1})
    assert_agrees(differences(study, net, {"work-11": np.full(120, 200.0)}))


def small_net():
    """A tap off its neutral, parallel branches, a shunt, a generator, fused buses and elements out of service."""
    net = pandapower.create_empty_network()
    high, low, fused, far = (pandapower.create_bus(net, kv) for kv in (20, 0.4, 0.4, 0.4))
    pandapower.create_ext_grid(net, high, vm_pu=1.01)
    pandapower.create_transformer(net, high, low, "0.4 MVA 20/0.4 kV", tap_pos=-2, parallel=2)
    pandapower.create_switch(net, low, fused, "b")
    pandapower.create_line(net, fused, far, 0.3, "NAYY 4x150 SE", parallel=2, df=0.8)
    pandapower.create_line(net, low, far, 0.3, "NAYY 4x50 SE", in_service=False)
    pandapower.create_load(net, far, 0.2, 0.05, scaling=0.8)
    pandapower.create_load(net, far, 5, in_service=False)
    pandapower.create_sgen(net, fused, 0.03, 0.01)
    pandapower.create_storage(net, far, 0.01, 1)
    pandapower.create_shunt(net, far, q_mvar=-0.02, step=2, max_step=2)
    return net


@pytest.mark.parametrize("make", [cigre, small_net])
@needs_pandapower
def test_a_pandapower_file_gives_pandapowers_flows(tmp_path, make):
    net = make()
    assert_agrees(differences(study_on(net, tmp_path), net))


@needs_pandapower
def test_keys_beside_the_file_go_on_top_of_it(tmp_path):
    imported = study_on(small_net(), tmp_path)
    network = {"file": "net.json", "nodes": {"3": {"limit_kva": 200}}}
    sites = {"home": {"node": "3"}, "work": {"node": "3"}}
    nodes = sim.load_study(write_study(tmp_path, **keys(sites=sites, network=network))).network.nodes
    assert nodes == imported.network.nodes | {"3": imported.network.nodes["3"].model_copy(update={"limit_kva": 200})}


@pytest.mark.parametrize(
    ("add", "words"),
    [
        (lambda net: pandapower.create_gen(net, 3, 0.01), "'gen' is not supported"),
        (lambda net: pandapower.create_ward(net, 3, 0.01, 0, 0, 0), "'ward' is not supported"),
        (lambda net: pandapower.create_load(net, 3, 0.01, const_z_p_percent=50), "voltage-dependent load"),
    ],
)
@needs_pandapower
def test_what_the_flow_cannot_model_is_refused_by_name(tmp_path, add, words):
    net = small_net()
    add(net)
    with pytest.raises(sim.InputError, match=rf"net\.json.*{words}"):
        study_on(net, tmp_path)


@pytest.mark.parametrize("text", [b"", b"{", b"[1]", b'{"_object": {}}', b'{"_object": {"bus": 3}}', b"\x80\x04\x95"])
def test_another_kind_of_file_is_refused(tmp_path, text):
    (tmp_path / "net.json").write_bytes(text)
    with pytest.raises(sim.InputError, match=r"net\.json.*(not valid JSON|not a grid saved by pandapower)"):
        sim.load_study(write_study(tmp_path, **keys(network={"file": "net.json"})))


def two_nodes(**far):
    """A source at `a`, and one line to the node `b`, which has the keys `far`."""
    line = {"from_node": "a", "to_node": "b", "r_ohm_per_km": 0.1, "x_ohm_per_km": 0, "max_a": 200}
    return {"nodes": {"a": {"kv": 0.4}, "b": {"kv": 0.4} | far}, "lines": {"ab": line}, "sources": {"a": 1}}


def voltage_pu(kw):
    """Behind 0.1 ohm at 400 V: the root of v (1 - v) = P R / U^2."""
    return (1 + math.sqrt(1 - 4 * kw * 1000 * 0.1 / 400**2)) / 2


def test_a_grid_from_plain_tables_is_the_same_grid(tmp_path):
    (tmp_path / "nodes.csv").write_text("node,kv,load_kw\na,0.4,\nb,0.4,50\n")
    (tmp_path / "lines.csv").write_text("line,from_node,to_node,r_ohm_per_km,x_ohm_per_km,max_a\nab,a,b,0.1,0,200\n")
    network = {"nodes": {"file": "nodes.csv"}, "lines": {"file": "lines.csv"}, "sources": {"a": 1}}
    path = write_study(tmp_path, **keys(sites={"home": {"node": "a"}, "work": {"node": "b"}}, network=network))
    assert problem_of(sim.load_study(path)).power_flow({}).voltage_pu[1] == pytest.approx(voltage_pu(50))
    (tmp_path / "lines.csv").write_text("line,from_node,to_node,r_ohm_per_km,x_ohm_per_km,max_a\nab,a,c,0.1,0,200\n")
    with pytest.raises(sim.InputError, match=r"lines\.csv, line 2.*unknown node 'c'"):
        sim.load_study(path)


def station_on(folder, network, kw):
    """One car charges at `kw` from 10:00 to 12:00."""
    (folder / "log.csv").write_text(f"arrival,energy_kwh\n2019-01-07 10:00,{2 * kw}\n")
    return run_study(
        folder,
        sites={"hub": {"node": "b"}},
        network=network,
        demand=[{"kind": "replay", "file": "log.csv"}],
        plans={"own": {"hub": {"chargers": [{"count": 1, "kw": kw}]}}},
        targets={"min_voltage_pu": {"min": 0.9}},
    )


def test_a_single_station_on_a_grid_matches_the_closed_form(tmp_path):
    found = summary(station_on(tmp_path, two_nodes(), 100))
    amperes = 100_000 / (math.sqrt(3) * 400 * voltage_pu(100))
    assert found.loc["min_voltage_pu", "mean"] == pytest.approx(voltage_pu(100))
    assert found.loc["max_loading_pct", "mean"] == pytest.approx(100 * amperes / 200)
    assert found.loc["losses_kwh", "mean"] == pytest.approx(2 * 3 * amperes**2 * 0.1 / 1000)
    assert found.loc["violation_hours", "mean"] == 0
    assert found.loc["min_voltage_pu", "verdict"] == "pass"


def test_violations_with_no_evs_are_told_from_those_of_the_plan(tmp_path):
    evening = [0] * 18 + [1] * 3 + [0] * 3
    run = station_on(tmp_path, two_nodes(load_kw=170, load_profile=evening), 160)
    found = summary(run)["mean"]
    assert found[["violation_hours", "baseline_violation_hours", "added_violation_hours"]].tolist() == [5, 3, 2]
    grid = run.table("grid", replication=0)
    assert sorted(set(grid[grid["baseline_violation"]]["time"].dt.hour)) == [18, 19, 20]


def test_a_flow_with_no_solution_is_a_violation_and_fails_the_target(tmp_path):
    found = summary(station_on(tmp_path, two_nodes(), 500))  # the line can carry 400 kW at most
    assert found.loc[["unconverged_hours", "violation_hours", "added_violation_hours"], "mean"].tolist() == [2, 2, 2]
    assert found.loc["min_voltage_pu", "verdict"] == "fail"
