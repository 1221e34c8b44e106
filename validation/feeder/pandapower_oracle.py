"""pandapower's grids, and its answer for them."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandapower
import pandapower.networks
from pandapower import pandapowerNet

import sim
from validation.feeder.fleets import keys, problem_of


def cigre() -> pandapowerNet:
    """The benchmark with its residential loads alone, as in the paper."""
    net = pandapower.networks.create_cigre_network_mv()
    net.load = net.load[net.load["name"].str.startswith("Load R")]
    return net


def oberrhein() -> pandapowerNet:
    return pandapower.networks.mv_oberrhein()


def study_on(net: pandapowerNet, folder: Path) -> sim.Study:
    """A study whose grid is this net's JSON file."""
    folder.mkdir(parents=True, exist_ok=True)
    net.bus["name"] = net.bus.index.astype(str)
    pandapower.to_json(net, str(folder / "net.json"))
    source = str(net.ext_grid["bus"].iloc[0])
    sites = {name: {"node": source} for name in ("home", "work")}
    (folder / "study.yaml").write_text(json.dumps(keys(1, sites=sites, network={"file": "net.json"})))
    return sim.load_study(folder / "study.yaml")


def differences(
    study: sim.Study, net: pandapowerNet, import_kw: Mapping[str, np.ndarray] | None = None
) -> tuple[float, float, float]:
    """The largest differences from pandapower in the first step: voltage in pu, loading in points, losses in kW."""
    flows = problem_of(study).power_flow(import_kw or {})
    is_node = np.array(flows.kinds) == "node"
    buses = [int(name) for name in np.array(flows.elements)[is_node]]

    pandapower.runpp(net, tolerance_mva=1e-10, calculate_voltage_angles=True, numba=False)
    voltage_pu = net.res_bus["vm_pu"][buses].to_numpy()
    lines_pct = net.res_line["loading_percent"][net.line["in_service"]]
    transformers_pct = net.res_trafo["loading_percent"][net.trafo["in_service"]]
    losses_kw = 1000 * (net.res_line["pl_mw"].sum() + net.res_trafo["pl_mw"].sum())
    return (
        np.abs(flows.voltage_pu[is_node, 0] - voltage_pu).max(),
        np.abs(flows.loading_pct[~is_node, 0] - np.concatenate([lines_pct, transformers_pct])).max(),
        abs(flows.losses_kw[0] - losses_kw),
    )
