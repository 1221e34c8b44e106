"""What the sites' import and export do to the network, in every step."""

import math
from collections.abc import Mapping

import numpy as np

from sim.assess.catalogue import Metrics, Value, ratio
from sim.assess.power_flow import Flows, solve_flows
from sim.draws.draw import Draw
from sim.draws.inputs import Inputs
from sim.engine.logs import Logs
from sim.study.network import Network

_ROUNDING = 1e-9


def _tangent(power_factor: float) -> float:
    return math.tan(math.acos(power_factor))


def network_flows(inputs: Inputs, draw: Draw, import_kw: Mapping[str, np.ndarray]) -> Flows:
    """The flows when sites draw `import_kw` (negative for export) beside the nodes' own load and PV."""
    network = inputs.study.network
    if network is None:
        raise ValueError("this study has no network")
    sun, row = draw.sun(network.solar), {name: n for n, name in enumerate(network.nodes)}
    load_kva = np.zeros((len(row), inputs.timeline.steps), dtype=complex)
    for name, node in network.nodes.items():
        kvar = node.load_kw * _tangent(node.power_factor) if node.load_kvar is None else node.load_kvar
        load_kva[row[name]] = complex(node.load_kw, kvar) * inputs.node_load_factor[name] - node.pv_kw * sun
        load_kva[row[name]] -= complex(node.generation_kw, node.generation_kvar)
    for name, kw in import_kw.items():
        site = inputs.study.sites[name]
        load_kva[row[str(site.node)]] += kw + 1j * np.maximum(kw, 0) * _tangent(site.power_factor)
    return solve_flows(network, load_kva)


def _violations(network: Network, flows: Flows) -> np.ndarray:
    """For each element and step. With no solution, every element is in violation."""
    low, high = network.min_voltage_pu - _ROUNDING, network.max_voltage_pu + _ROUNDING
    overloaded = flows.loading_pct > network.max_loading_pct + _ROUNDING
    return (flows.voltage_pu < low) | (flows.voltage_pu > high) | overloaded | ~flows.converged


def assess_grid(inputs: Inputs, draw: Draw, logs: Logs, network: Network) -> dict[str | None, Metrics]:
    """Fills in `logs.grid`. Returns the metrics at each site's node, and under None those of the whole network."""
    sites, timeline = inputs.study.sites, inputs.timeline
    net_kw = (logs.energy["import_kwh"] - logs.energy["export_kwh"]) / timeline.step_hours
    flows = network_flows(inputs, draw, dict(zip(sites, net_kw, strict=True)))
    broken = _violations(network, flows)
    broken_anyway = _violations(network, network_flows(inputs, draw, inputs.load_kw))
    logs.grid = {"voltage_pu": flows.voltage_pu, "loading_pct": flows.loading_pct}
    logs.grid |= {"violation": broken, "baseline_violation": broken_anyway}
    logs.labels |= {"element": flows.elements, "kind": flows.kinds}
    counted = slice(timeline.first_counted_step, None)

    def hours(flags: np.ndarray) -> Value:
        return Value(np.atleast_2d(flags)[:, counted].any(axis=0).sum() * timeline.step_hours)

    def extremes(rows: slice) -> Metrics:
        # A step with no solution is a collapse; leaving it out would pass a voltage target on the good steps alone.
        collapsed = not flows.converged[counted].all()
        voltage_pu, loading_pct = flows.voltage_pu[rows, counted], flows.loading_pct[rows, counted]
        return {
            "min_voltage_pu": Value(0.0 if collapsed else np.fmin.reduce(voltage_pu, axis=None)),
            "max_voltage_pu": Value(np.fmax.reduce(voltage_pu, axis=None)),
            "max_loading_pct": Value(np.inf if collapsed else np.fmax.reduce(loading_pct, axis=None)),
            "violation_hours": hours(broken[rows]),
            "baseline_violation_hours": hours(broken_anyway[rows]),
            "added_violation_hours": hours(broken[rows] & ~broken_anyway[rows]),
        }

    row = {name: n for n, name in enumerate(network.nodes)}
    rows = [row[str(site.node)] for site in sites.values()]
    import_kw = np.zeros((len(row), timeline.steps))
    np.add.at(import_kw, rows, logs.energy["import_kwh"] / timeline.step_hours)
    pv_kw = np.outer([node.pv_kw for node in network.nodes.values()], draw.sun(network.solar))
    metrics: dict[str | None, Metrics] = {name: extremes(slice(n, n + 1)) for name, n in zip(sites, rows, strict=True)}
    metrics[None] = extremes(slice(None)) | {
        "losses_kwh": Value(flows.losses_kw[counted].sum() * timeline.step_hours),
        "unconverged_hours": hours(~flows.converged),
        "ev_solar_share": ratio(np.minimum(import_kw, pv_kw)[:, counted].sum(), import_kw[:, counted].sum()),
    }
    return metrics
