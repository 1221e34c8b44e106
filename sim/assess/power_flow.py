"""Balanced AC power flows through power-grid-model, with constant-power loads and stiff sources."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.study.network import Line, Network, Transformer

_STIFF_VA = 1e30


@dataclass(frozen=True)
class Flows:
    """One row for each element (the nodes, the lines, then the transformers) and one column for each step.

    Where a value does not apply, or the flow has no solution, it is nan.
    """

    elements: list[str]
    kinds: list[str]
    voltage_pu: np.ndarray
    loading_pct: np.ndarray
    losses_kw: np.ndarray  # for each step
    converged: np.ndarray  # for each step


def solve_flows(network: Network, load_kva: np.ndarray) -> Flows:
    """`load_kva` is each node's net load as kW + j kvar, with one column for each step."""
    import power_grid_model as pgm

    nodes, steps = list(network.nodes.values()), load_kva.shape[1]
    branches: list[Line | Transformer] = [*network.lines.values(), *network.transformers.values()]
    data = _model_input(network)
    update = pgm.initialize_array("update", "sym_load", (steps, len(nodes)))
    update["id"] = data["sym_load"]["id"]
    update["p_specified"], update["q_specified"] = load_kva.real.T * 1000, load_kva.imag.T * 1000
    model = pgm.PowerGridModel(data, system_frequency=network.frequency_hz)
    wanted: Any = {"node": ["u_pu", "energized"]}
    if branches:
        wanted["generic_branch"] = ["i_from", "i_to", "p_from", "p_to"]
    result: Any = model.calculate_power_flow(
        update_data={"sym_load": update},
        error_tolerance=1e-10,
        max_iterations=40,
        continue_on_batch_error=True,
        output_component_types=wanted,
    )
    converged = np.ones(steps, dtype=bool)
    if model.batch_error is not None:
        converged[model.batch_error.failed_scenarios] = False
    voltage_pu, loading_pct = np.full((2, len(nodes) + len(branches), steps), np.nan)
    voltage_pu[: len(nodes)] = np.where(result["node"]["energized"], result["node"]["u_pu"], np.nan).T
    loading_pct[: len(nodes)] = 100 * np.abs(load_kva) / np.array([[node.limit_kva or np.nan] for node in nodes])
    losses_kw = np.zeros(steps)
    if branches:
        out, rated_a = result["generic_branch"], np.array([_rated_a(network, branch) for branch in branches])
        with np.errstate(all="ignore"):  # a failed step holds arbitrary numbers
            loading_pct[len(nodes) :] = 100 * np.maximum(out["i_from"] / rated_a[:, 0], out["i_to"] / rated_a[:, 1]).T
            losses_kw = (out["p_from"] + out["p_to"]).sum(axis=1) / 1000
    voltage_pu[:, ~converged] = loading_pct[len(nodes) :, ~converged] = losses_kw[~converged] = np.nan
    kinds = ["node"] * len(nodes) + ["line"] * len(network.lines) + ["transformer"] * len(network.transformers)
    elements = [*network.nodes, *network.lines, *network.transformers]
    return Flows(elements, kinds, voltage_pu, loading_pct, losses_kw, converged)


def _model_input(network: Network) -> dict:
    import power_grid_model as pgm

    index, nodes = {name: n for n, name in enumerate(network.nodes)}, list(network.nodes.values())
    branches: list[Line | Transformer] = [*network.lines.values(), *network.transformers.values()]
    data: dict = {}

    def add(component: str, size: int, **columns: object) -> None:
        table = pgm.initialize_array("input", component, size)
        table["id"] = sum(map(len, data.values())) + np.arange(size)
        for name, values in columns.items():
            table[name] = values
        data[component] = table

    volts, every = np.array([node.kv * 1000 for node in nodes]), np.arange(len(nodes))
    add("node", len(nodes), u_rated=volts)
    add("sym_load", len(nodes), node=every, status=1, type=pgm.LoadGenType.const_power, p_specified=0, q_specified=0)
    shunt_s = np.array([complex(node.shunt_kw, -node.shunt_kvar) for node in nodes]) * 1000 / volts**2
    add("shunt", len(nodes), node=every, status=1, g1=shunt_s.real, b1=shunt_s.imag, g0=0, b0=0)
    sources = network.sources
    add("source", len(sources), node=[index[n] for n in sources], status=1, u_ref=list(sources.values()), sk=_STIFF_VA)
    if branches:
        series_ohm, shunt_s, ratio, shift = np.array([_pi_section(network, branch) for branch in branches]).T
        add(
            "generic_branch",
            len(branches),
            from_node=[index[branch.from_node] for branch in branches],
            to_node=[index[branch.to_node] for branch in branches],
            from_status=[not branch.from_open for branch in branches],
            to_status=[not branch.to_open for branch in branches],
            r1=series_ohm.real,
            x1=series_ohm.imag,
            g1=shunt_s.real,
            b1=shunt_s.imag,
            k=ratio.real,
            theta=shift.real,
            sn=0,
        )
    return data


def _rated_kv(network: Network, trafo: Transformer) -> tuple[float, float]:
    return trafo.from_kv or network.nodes[trafo.from_node].kv, trafo.to_kv or network.nodes[trafo.to_node].kv


def _rated_a(network: Network, branch: Line | Transformer) -> tuple[float, ...]:
    if isinstance(branch, Line):
        return branch.max_a, branch.max_a
    return tuple(branch.kva / (math.sqrt(3) * kv) for kv in _rated_kv(network, branch))


def _pi_section(network: Network, branch: Line | Transformer) -> tuple[complex, complex, float, float]:
    """Series ohms and total shunt siemens seen from `to_node`, the off-nominal ratio, and the shift in radians."""
    if isinstance(branch, Line):
        shunt_s = complex(branch.g_us_per_km * 1e-6, 2 * math.pi * network.frequency_hz * branch.c_nf_per_km * 1e-9)
        return complex(branch.r_ohm_per_km, branch.x_ohm_per_km) * branch.length_km, shunt_s * branch.length_km, 1, 0
    from_kv, to_kv = np.multiply(_rated_kv(network, branch), (branch.from_tap, branch.to_tap))
    base_ohm = to_kv**2 * 1000 / branch.kva
    leakage = complex(branch.vkr_percent, math.sqrt(branch.vk_percent**2 - branch.vkr_percent**2)) / 100
    iron = branch.iron_loss_kw / branch.kva
    magnetising = complex(iron, -math.sqrt(max((branch.i0_percent / 100) ** 2 - iron**2, 0)))
    t_to_pi = 1 + leakage * magnetising / 4  # the core sits midway between the windings
    ratio = from_kv / to_kv * network.nodes[branch.to_node].kv / network.nodes[branch.from_node].kv
    return leakage * t_to_pi * base_ohm, magnetising / t_to_pi / base_ohm, ratio, math.radians(branch.shift_degrees)
