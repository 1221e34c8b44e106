"""An AC power flow that shares no code with the simulator's. One source, no taps, in per unit of 1 MVA."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sim import Network

_BASE_KVA = 1000
_ITERATIONS = 60  # assumed to be ample for a grid that is not near collapse


class _Branch(NamedTuple):
    ends: list[int]  # the numbers of its two nodes
    admittance: np.ndarray  # 2 x 2: the currents into its ends, from their voltages
    rated_current: float


def lagging_kva(power_factor: float) -> complex:
    """The complex power of a load of 1 kW."""
    return complex(1, math.tan(math.acos(power_factor)))


def solve_flow(network: Network, load_kva: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From complex loads by node and step: the voltages in pu, and each branch's highest current over its rating.

    It iterates V = Y⁻¹ (I(V) - Y_source V_source) on the nodes other than the source.
    """
    number = {name: n for n, name in enumerate(network.nodes)}
    branches = list(_branches(network, number))
    admittance = np.zeros((len(number), len(number)), complex)
    for branch in branches:
        admittance[np.ix_(branch.ends, branch.ends)] += branch.admittance

    ((source, source_pu),) = network.sources.items()
    others = [n for name, n in number.items() if name != source]
    from_source = admittance[np.ix_(others, [number[source]])] * source_pu
    voltage = np.full(load_kva.shape, source_pu, complex)
    for _ in range(_ITERATIONS):
        injected = -np.conj(load_kva[others] / _BASE_KVA / voltage[others])
        voltage[others] = np.linalg.solve(admittance[np.ix_(others, others)], injected - from_source)

    loading = [abs(branch.admittance @ voltage[branch.ends]).max() / branch.rated_current for branch in branches]
    return abs(voltage), np.array(loading)


def _branches(network: Network, number: dict[str, int]) -> Iterator[_Branch]:
    """Lines as pi sections, and transformers as a series impedance."""
    for line in network.lines.values():
        kv = network.nodes[line.from_node].kv
        series = kv**2 / complex(line.r_ohm_per_km, line.x_ohm_per_km) / line.length_km
        half_shunt = 1j * math.pi * network.frequency_hz * line.c_nf_per_km * 1e-9 * line.length_km * kv**2
        if line.to_open:
            admittance = [[half_shunt + series * half_shunt / (series + half_shunt), 0], [0, 0]]
        else:
            admittance = [[series + half_shunt, -series], [-series, series + half_shunt]]
        rated_kva = math.sqrt(3) * kv * line.max_a
        yield _Branch([number[line.from_node], number[line.to_node]], np.array(admittance), rated_kva / _BASE_KVA)
    for transformer in network.transformers.values():
        reactance_pct = math.sqrt(transformer.vk_percent**2 - transformer.vkr_percent**2)
        rating = transformer.kva / _BASE_KVA
        series = rating / (complex(transformer.vkr_percent, reactance_pct) / 100)
        ends = [number[transformer.from_node], number[transformer.to_node]]
        yield _Branch(ends, np.array([[series, -series], [-series, series]]), rating)
