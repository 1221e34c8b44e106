"""pandapower's grids, and its answer for them."""

import json

import numpy as np
import pandapower
import pandapower.networks

import sim
from validation.feeder.fleets import keys, problem_of


def cigre():
    """The benchmark with its residential loads alone, as in the paper."""
    net = pandapower.networks.create_cigre_network_mv()
    net.load = net.load[net.load["name"].str.startswith("Load R")]
    return net


def study_on(net, folder):
    """A study whose grid is this net's JSON file."""
    folder.mkdir(parents=True, exist_ok=True)
    net.bus["name"] = net.bus.index.astype(str)
    pandapower.to_json(net, str(folder / "net.json"))
    sites = {name: {"node": str(net.ext_grid["bus"].iloc[0])} for name in ("home", "work")}
    (folder / "study.yaml").write_text(json.dumps(keys(1, sites=sites, network={"file": "net.json"})))
    return sim.load_study(folder / "study.yaml")


def differences(study, net, import_kw=None):
    """The largest differences from pandapower in the first step: voltage in pu, loading in points, losses in kW."""
    pandapower.runpp(net, tolerance_mva=1e-10, calculate_voltage_angles=True, numba=False)
    flows = problem_of(study).power_flow(import_kw or {})
    is_node = np.array(flows.kinds) == "node"
    buses = [int(name) for name in np.array(flows.elements)[is_node]]
    loading_pct = np.concatenate([net[f"res_{t}"]["loading_percent"][net[t]["in_service"]] for t in ("line", "trafo")])
    losses_kw = 1000 * (net.res_line["pl_mw"].sum() + net.res_trafo["pl_mw"].sum())
    return (
        np.abs(flows.voltage_pu[is_node, 0] - net.res_bus["vm_pu"][buses].to_numpy()).max(),
        np.abs(flows.loading_pct[~is_node, 0] - loading_pct).max(),
        abs(flows.losses_kw[0] - losses_kw),
    )
