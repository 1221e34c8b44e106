"""Balanced AC power flows through power-grid-model, with constant-power loads and stiff sources."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sim.study.network import Line, Network, Transformer

_STIFF_SOURCE_VA = 1e30  # a short-circuit power so great that a source's voltage does not move with its load
# Assumed. With them the flows agree with pandapower's, as tests/assess/test_grid.py shows.
_TOLERANCE_PU = 1e-10
_MAX_ITERATIONS = 40
_TIE_SHARE = 1e-5  # of the impedance of the branch that it ends; assumed small enough not to matter

_Tables = dict[str, np.ndarray]  # power-grid-model's input: a structured array for each kind of component, in SI units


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


def node_rows(network: Network) -> dict[str, int]:
    """The row of each node in `Flows` and in the loads."""
    return {name: row for row, name in enumerate(network.nodes)}


def _node_ids(network: Network) -> dict[str, int]:
    """Each node's id in power-grid-model: its row, or that of the node that it is joined to."""
    row_of = node_rows(network)
    return {name: row_of[node.joined_to or name] for name, node in network.nodes.items()}


def solve_flows(network: Network, load_kva: np.ndarray) -> Flows:
    """One power flow for each step. `load_kva` is each node's net load as kW + j kvar, with a column for each step."""
    results, converged = _calculate(network, load_kva)
    elements = [*network.nodes, *network.lines, *network.transformers]
    kinds = ["node"] * len(network.nodes) + ["line"] * len(network.lines) + ["transformer"] * len(network.transformers)
    nodes = slice(len(network.nodes))
    branches = slice(len(network.nodes), None)
    voltage_pu = np.full((len(elements), len(converged)), np.nan)
    loading_pct = np.full_like(voltage_pu, np.nan)
    losses_kw = np.zeros(len(converged))

    ids = list(_node_ids(network).values())
    voltage_pu[nodes] = np.where(results["node"]["energized"], results["node"]["u_pu"], np.nan).T[ids]
    energised = network.energised()
    limit_kva = np.array([node.limit_kva or np.nan for node in network.nodes.values()])
    limit_kva[[name not in energised for name in network.nodes]] = np.nan
    loading_pct[nodes] = 100 * np.abs(load_kva) / limit_kva[:, None]
    if _branches(network):
        own = slice(len(_branches(network)))  # without the ties
        branch_flows = {name: values[:, own] for name, values in results["generic_branch"].items()}
        from_rated_a, to_rated_a = np.array([_rated_a(network, branch) for branch in _branches(network)]).T
        with np.errstate(all="ignore"):  # a failed step holds arbitrary numbers
            loading = np.maximum(branch_flows["i_from"] / from_rated_a, branch_flows["i_to"] / to_rated_a)
            loading_pct[branches] = 100 * loading.T
            losses_kw = (branch_flows["p_from"] + branch_flows["p_to"]).sum(axis=1) / 1000

    voltage_pu[:, ~converged] = np.nan
    loading_pct[branches, ~converged] = np.nan  # a node's loading needs no solution
    losses_kw[~converged] = np.nan
    return Flows(elements, kinds, voltage_pu, loading_pct, losses_kw, converged)


def _calculate(network: Network, load_kva: np.ndarray) -> tuple[dict[str, _Tables], np.ndarray]:
    """The results by component and attribute, each with a row for each step; and which steps have a solution."""
    import power_grid_model as pgm

    tables: Any = _model_input(network)  # the library's annotations ask for enums, though it takes their names too
    steps = load_kva.shape[1]
    loads = pgm.initialize_array("update", "sym_load", (steps, len(network.nodes)))
    loads["id"] = tables["sym_load"]["id"]
    loads["p_specified"] = load_kva.real.T * 1000
    loads["q_specified"] = load_kva.imag.T * 1000
    wanted: Any = {"node": ["u_pu", "energized"]}
    if _branches(network):
        wanted["generic_branch"] = ["i_from", "i_to", "p_from", "p_to"]
    model = pgm.PowerGridModel(tables, system_frequency=network.frequency_hz)
    results: Any = model.calculate_power_flow(
        update_data={"sym_load": loads},
        error_tolerance=_TOLERANCE_PU,
        max_iterations=_MAX_ITERATIONS,
        continue_on_batch_error=True,
        output_component_types=wanted,
    )
    converged = np.ones(steps, dtype=bool)
    if model.batch_error is not None:
        converged[model.batch_error.failed_scenarios] = False
    return results, converged


def _branches(network: Network) -> list[Line | Transformer]:
    return [*network.lines.values(), *network.transformers.values()]


def _model_input(network: Network) -> _Tables:
    tables: _Tables = {}
    _add_nodes(tables, network)
    _add_sources(tables, network)
    if _branches(network):
        _add_branches(tables, network)
    return tables


def _add_table(tables: _Tables, component: str, size: int, **columns: object) -> None:
    """Ids must be unique over all components, so each table's go on from those before it."""
    import power_grid_model as pgm

    table = pgm.initialize_array("input", component, size)
    first_id = sum(len(earlier) for earlier in tables.values())
    table["id"] = first_id + np.arange(size)
    for name, values in columns.items():
        table[name] = values
    tables[component] = table


def _add_nodes(tables: _Tables, network: Network) -> None:
    """Each node has a shunt, and a load that each step sets anew."""
    from power_grid_model import LoadGenType

    nodes = network.nodes.values()
    count = len(nodes)
    ids = list(_node_ids(network).values())
    volts = np.array([node.kv * 1000 for node in nodes])
    # An admittance Y takes the power S = U² conj(Y).
    shunt_siemens = np.array([complex(node.shunt_kw, -node.shunt_kvar) for node in nodes]) * 1000 / volts**2
    spare_volts = [network.nodes[branch.to_node].kv * 1000 for branch in _loops(network).values()]
    _add_table(tables, "node", count + len(spare_volts), u_rated=np.r_[volts, spare_volts])
    _add_table(
        tables, "sym_load", count, node=ids, status=1, type=LoadGenType.const_power, p_specified=0, q_specified=0
    )
    _add_table(tables, "shunt", count, node=ids, status=1, g1=shunt_siemens.real, b1=shunt_siemens.imag, g0=0, b0=0)


def _add_sources(tables: _Tables, network: Network) -> None:
    id_of = node_rows(network)
    _add_table(
        tables,
        "source",
        len(network.sources),
        node=[id_of[name] for name in network.sources],
        status=1,
        u_ref=list(network.sources.values()),
        u_ref_angle=[math.radians(network.source_degrees.get(name, 0)) for name in network.sources],
        sk=_STIFF_SOURCE_VA,
    )


def _loops(network: Network) -> dict[int, Line | Transformer]:
    """The branches whose two ends are joined by couplers, by their position."""
    id_of = _node_ids(network)
    branches = enumerate(_branches(network))
    return {position: branch for position, branch in branches if id_of[branch.from_node] == id_of[branch.to_node]}


def _add_branches(tables: _Tables, network: Network) -> None:
    """The library refuses a branch from a node to itself. Such a loop ends at a spare node, with a tie back."""
    id_of = _node_ids(network)
    branches = _branches(network)
    sections = [_line_section(line, network.frequency_hz) for line in network.lines.values()]
    sections += [_transformer_section(network, transformer) for transformer in network.transformers.values()]
    from_ids = [id_of[branch.from_node] for branch in branches]
    to_ids = [id_of[branch.to_node] for branch in branches]
    loops = _loops(network)
    for spare_id, position in enumerate(loops, start=len(network.nodes)):
        sections.append(_PiSection(_TIE_SHARE * sections[position].series_ohm, shunt_siemens=0))
        from_ids.append(spare_id)
        to_ids.append(to_ids[position])
        to_ids[position] = spare_id
    closed_ties = [True] * len(loops)
    _add_table(
        tables,
        "generic_branch",
        len(sections),
        from_node=from_ids,
        to_node=to_ids,
        from_status=[not branch.from_open for branch in branches] + closed_ties,
        to_status=[not branch.to_open for branch in branches] + closed_ties,
        r1=[section.series_ohm.real for section in sections],
        x1=[section.series_ohm.imag for section in sections],
        g1=[section.shunt_siemens.real for section in sections],
        b1=[section.shunt_siemens.imag for section in sections],
        k=[section.off_nominal_ratio for section in sections],
        theta=[section.shift_radians for section in sections],
        sn=0,  # loading is worked out here, from the currents
    )


class _PiSection(NamedTuple):
    """A branch as a series impedance with half the shunt admittance at each end, seen from `to_node`."""

    series_ohm: complex
    shunt_siemens: complex
    off_nominal_ratio: float = 1.0
    shift_radians: float = 0.0


def _line_section(line: Line, frequency_hz: float) -> _PiSection:
    """Z = (r + jx) x length, and Y = (g + j 2 pi f c) x length."""
    ohm_per_km = complex(line.r_ohm_per_km, line.x_ohm_per_km)
    siemens_per_km = complex(line.g_us_per_km * 1e-6, 2 * math.pi * frequency_hz * line.c_nf_per_km * 1e-9)
    return _PiSection(ohm_per_km * line.length_km, siemens_per_km * line.length_km)


def _transformer_section(network: Network, transformer: Transformer) -> _PiSection:
    """The T model, with the core's admittance y midway along the leakage impedance z.

    The star-delta transform gives the pi section with the series impedance z k and the shunt admittance y / k, where
    k = 1 + z y / 4.
    """
    from_kv, to_kv = np.multiply(_rated_kv(network, transformer), (transformer.from_tap, transformer.to_tap))
    base_ohm = to_kv**2 * 1000 / transformer.kva
    reactance_percent = math.sqrt(transformer.vk_percent**2 - transformer.vkr_percent**2)
    leakage_pu = complex(transformer.vkr_percent, reactance_percent) / 100
    iron_loss_pu = transformer.iron_loss_kw / transformer.kva
    magnetising_pu = math.sqrt(max((transformer.i0_percent / 100) ** 2 - iron_loss_pu**2, 0))
    core_pu = complex(iron_loss_pu, -magnetising_pu)
    t_to_pi = 1 + leakage_pu * core_pu / 4
    from_node = network.nodes[transformer.from_node]
    to_node = network.nodes[transformer.to_node]
    return _PiSection(
        series_ohm=leakage_pu * t_to_pi * base_ohm,
        shunt_siemens=core_pu / t_to_pi / base_ohm,
        off_nominal_ratio=from_kv / to_kv * to_node.kv / from_node.kv,
        shift_radians=math.radians(transformer.shift_degrees),
    )


def _rated_kv(network: Network, transformer: Transformer) -> tuple[float, float]:
    """The rated voltages of the windings at `from_node` and `to_node`."""
    from_kv = transformer.from_kv or network.nodes[transformer.from_node].kv
    to_kv = transformer.to_kv or network.nodes[transformer.to_node].kv
    return from_kv, to_kv


def _rated_a(network: Network, branch: Line | Transformer) -> tuple[float, ...]:
    """The rated currents at `from_node` and `to_node`. A winding's is S / (sqrt(3) U)."""
    if isinstance(branch, Line):
        return branch.max_a, branch.max_a
    return tuple(branch.rating_factor * branch.kva / (math.sqrt(3) * kv) for kv in _rated_kv(network, branch))
