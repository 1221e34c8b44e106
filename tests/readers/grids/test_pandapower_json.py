"""Grids saved by pandapower, against pandapower's own flow."""

import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from helpers import write_study

import sim
from sim.draws.inputs import prepare
from validation.feeder.fleets import keys, problem_of
from validation.feeder.pandapower_oracle import study_on

pytestmark = [
    pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning"),
    pytest.mark.skipif(int(pd.__version__.split(".")[0]) > 2, reason="pandapower needs pandas 2"),
]
CABLE = "NAYY 4x150 SE"


def worst_errors(study, net):
    """In pu of voltage and in points of loading. Both must find the same buses dead."""
    flows = problem_of(study).power_flow({})
    pp.runpp(net, tolerance_mva=1e-9, numba=False, max_iteration=50)
    voltage_error = 0
    loading_error = 0
    for row, (kind, name) in enumerate(zip(flows.kinds, flows.elements, strict=True)):
        if kind == "node":
            theirs = np.nan_to_num(net.res_bus.vm_pu[int(name)])
            voltage_error = max(voltage_error, abs(np.nan_to_num(flows.voltage_pu[row, 0]) - theirs))
        elif name.isdigit():
            theirs = np.nan_to_num(net["res_line" if kind == "line" else "res_trafo"].loading_percent[int(name)])
            loading_error = max(loading_error, abs(np.nan_to_num(flows.loading_pct[row, 0]) - theirs))
    return voltage_error, loading_error


def assert_agrees(study, net):
    voltage_pu, loading_pct = worst_errors(study, net)
    assert voltage_pu < 1e-6
    assert loading_pct < 1e-2


def street(**transformer):
    """20 kV at bus 0, a transformer to bus 1, and a cable to a load at bus 2."""
    net = pp.create_empty_network()
    for kv in (20, 0.4, 0.4):
        pp.create_bus(net, kv)
    pp.create_ext_grid(net, 0)
    pp.create_transformer(net, 0, 1, "0.63 MVA 20/0.4 kV")
    for column, value in transformer.items():
        net.trafo[column] = value
    pp.create_line(net, 1, 2, 0.15, CABLE)
    pp.create_load(net, 2, 0.08, 0.02)
    return net


def random_net(seed):
    """Two sources and a mesh, with all that we model in it at random."""
    random = np.random.default_rng(seed)
    net = street()
    pp.create_ext_grid(net, pp.create_bus(net, 20), vm_pu=1.01, va_degree=random.uniform(-1, 1))
    pp.create_transformer(net, 3, 2, "0.4 MVA 20/0.4 kV", parallel=2, df=0.9)
    net.trafo["tap_pos"] = random.integers(-2, 3, 2).astype(float)
    net.trafo["tap_side"] = random.choice(["hv", "lv", None], 2)
    net.trafo["tap_changer_type"] = random.choice(["Ratio", "Symmetrical", "Ideal", None], 2)
    net.trafo["tap_step_degree"] = np.where(net.trafo["tap_changer_type"] == "Ideal", 0, random.choice([0, 60.0], 2))
    low = [1, 2]
    for _ in range(8):
        bus = pp.create_bus(net, 0.4, in_service=random.random() > 0.1)
        for other in random.choice(low, random.integers(1, 3)):
            if random.random() < 0.3:
                pp.create_switch(net, other, bus, "b", closed=random.random() > 0.2, z_ohm=random.choice([0, 0, 0.01]))
                continue
            line = pp.create_line(net, other, bus, 0.1, CABLE, parallel=random.integers(1, 3), df=0.8)
            net.line.loc[line, ["in_service", "g_us_per_km"]] = random.random() > 0.1, 500.0
            pp.create_switch(net, random.choice([other, bus]), line, "l", closed=random.random() > 0.15)
        create = random.choice([pp.create_load, pp.create_sgen])
        create(net, bus, 0.02, 0.005, scaling=random.random())
        low.append(bus)
    pp.create_shunt(net, random.choice(low), -0.01, vn_kv=0.42)
    pp.create_switch(net, 2, 1, "t", closed=random.random() > 0.3)
    return net


@pytest.mark.parametrize("seed", range(4))
def test_random_grids(tmp_path, seed):
    net = random_net(seed)
    assert_agrees(study_on(net, tmp_path), net)


def test_a_tap_with_no_side_does_nothing(tmp_path):
    net = street(tap_pos=2, tap_side=None)
    assert_agrees(study_on(net, tmp_path), net)


def test_the_taps_of_pandapower_2_have_no_changer_type(tmp_path):
    old = street(tap_pos=2, tap_phase_shifter=False)
    del old.trafo["tap_changer_type"]
    assert_agrees(study_on(old, tmp_path), street(tap_pos=2))


def study_at(folder, node):
    sites = {"home": {"node": node}, "work": {"node": node}}
    return sim.load_study(write_study(folder, **keys(sites=sites, network={"file": "net.json"})))


def test_a_coupler_beside_a_line_is_solved_and_a_site_may_stand_on_either_bus(tmp_path):
    net = street()
    pp.create_line(net, 2, pp.create_bus(net, 0.4), 0.05, CABLE)
    pp.create_switch(net, 2, 3, "b")
    assert_agrees(study_on(net, tmp_path), net)
    problem = problem_of(study_at(tmp_path, "3"))
    steps = problem.power_flow({}).voltage_pu.shape[1]
    pp.create_load(net, 3, 0.03, 0.03 * np.tan(np.arccos(problem.study.sites["home"].power_factor)))
    pp.runpp(net, numba=False)
    assert problem.power_flow({"home": np.full(steps, 30.0)}).voltage_pu[:, 0][3] == pytest.approx(net.res_bus.vm_pu[3])


def test_a_cut_off_part_is_named_and_takes_no_site(tmp_path):
    net = street()
    pp.create_load(net, pp.create_bus(net, 0.4), 0.012)
    pp.create_gen(net, 3, 0.01)
    net.user_pf_options = {"trafo_loading": "power"}
    cut_off, option, generator = prepare(study_on(net, tmp_path)).readings[-1].warnings
    assert cut_off.endswith("with 12 kW of load and 0 kW of generation: 3")
    assert "trafo_loading" in option
    assert "'gen'" in generator
    with pytest.raises(sim.InputError, match=r"sites\.home\.node.*no closed path to a source"):
        study_at(tmp_path, "3")


def test_all_that_is_not_modelled_is_listed_at_once(tmp_path):
    net = street(tap_dependency_table=True)
    pp.create_motor(net, 2, 0.01, 0.9)
    pp.create_ward(net, 1, 0.01, 0, 0, 0)
    with pytest.raises(sim.InputError) as refusal:
        study_on(net, tmp_path)
    assert all(name in str(refusal.value) for name in ("'motor'", "'ward'", "'tap_dependency_table'"))


def test_a_file_with_no_outer_wrapping_is_the_same_grid(tmp_path):
    wrapped = study_on(street(), tmp_path)
    path = tmp_path / "net.json"
    path.write_text(json.dumps(json.loads(path.read_text())["_object"]))
    assert study_at(tmp_path, "0").network == wrapped.network
