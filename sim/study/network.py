"""A balanced distribution grid."""

from typing import Self

from pydantic import Field, model_validator

from sim.study.base import Amount, Efficiency, Model, Name, Number, Positive, wrong
from sim.study.errors import suggest
from sim.study.values import Profile
from sim.study.weather import Solar


class Node(Model):
    """A bus, with its own load and PV."""

    kv: Positive
    """Nominal line-to-line voltage."""
    load_kw: Number = 0
    """Nominal load, which `load_profile` multiplies."""
    power_factor: Efficiency = 1
    """Of that load (lagging)."""
    load_kvar: Number | None = None
    """Nominal reactive load, in place of `power_factor`."""
    load_profile: Profile | None = None
    """Its own profile. Default: the network's."""
    pv_kw: Amount = 0
    """Installed PV, at unit power factor, under the network's `solar`."""
    generation_kw: Number = 0
    """Constant generation."""
    generation_kvar: Number = 0
    """Constant reactive generation."""
    shunt_kw: Number = 0
    """Power that a shunt takes at nominal voltage."""
    shunt_kvar: Number = 0
    """Reactive power that a shunt takes at nominal voltage; negative for a capacitor."""
    limit_kva: Positive | None = None
    """Most apparent power, in or out, of the equipment below the node."""


class Branch(Model):
    """What lines and transformers share."""

    from_node: Name
    """One end; the high-voltage side of a transformer."""
    to_node: Name
    """The other end."""
    from_open: bool = False
    """Whether the switch at `from_node` is open."""
    to_open: bool = False
    """Whether the switch at `to_node` is open."""


class Line(Branch):
    """A line or cable."""

    length_km: Positive = 1
    """Length."""
    r_ohm_per_km: Amount
    """Resistance."""
    x_ohm_per_km: Number
    """Reactance."""
    c_nf_per_km: Amount = 0
    """Capacitance."""
    g_us_per_km: Amount = 0
    """Shunt conductance."""
    max_a: Positive
    """Rated current."""

    @model_validator(mode="after")
    def _has_impedance(self) -> Self:
        if not self.r_ohm_per_km and not self.x_ohm_per_km:
            raise wrong("a line needs some resistance or reactance")
        return self


class Transformer(Branch):
    """A two-winding transformer."""

    kva: Positive
    """Rated power."""
    vk_percent: Positive
    """Short-circuit voltage."""
    vkr_percent: Amount = 0
    """Its real part."""
    iron_loss_kw: Amount = 0
    """No-load loss."""
    i0_percent: Amount = 0
    """No-load current."""
    from_kv: Positive | None = None
    """Rated voltage of that winding. Default: its node's."""
    to_kv: Positive | None = None
    """Rated voltage of that winding. Default: its node's."""
    from_tap: Positive = 1
    """Factor that the tap changer puts on `from_kv`."""
    to_tap: Positive = 1
    """Factor that the tap changer puts on `to_kv`."""
    shift_degrees: Number = 0
    """Phase shift."""

    @model_validator(mode="after")
    def _real_part_fits(self) -> Self:
        if self.vkr_percent > self.vk_percent:
            raise wrong("must not exceed vk_percent", "vkr_percent")
        return self


class Network(Model):
    """The grid that sites stand on. `{file: net.json}` reads it from pandapower; each table may be `{file: ...}`."""

    nodes: dict[Name, Node] = Field(min_length=1)
    """The buses."""
    lines: dict[Name, Line] = {}
    """The lines."""
    transformers: dict[Name, Transformer] = {}
    """The transformers."""
    sources: dict[Name, Positive] = Field(min_length=1)
    """The nodes that the upper grid holds at a fixed voltage, each with that voltage in pu."""
    frequency_hz: Positive = 50
    """Grid frequency."""
    load_profile: Profile = 1
    """Factor on each node's nominal load."""
    solar: Solar | None = None
    """Sun for the nodes' PV."""
    min_voltage_pu: Positive = 0.9
    """Lower voltage is a violation."""
    max_voltage_pu: Positive = 1.1
    """Higher voltage is a violation."""
    max_loading_pct: Positive = 100
    """Higher loading of a line, transformer or node is a violation."""

    def energised(self) -> set[str]:
        """The nodes that closed branches join to a source."""
        neighbours: dict[str, list[str]] = {name: [] for name in self.nodes}
        for branch in (*self.lines.values(), *self.transformers.values()):
            if not branch.from_open and not branch.to_open:
                neighbours[branch.from_node].append(branch.to_node)
                neighbours[branch.to_node].append(branch.from_node)
        reached = set(self.sources)
        to_visit = list(self.sources)
        while to_visit:
            for neighbour in neighbours[to_visit.pop()]:
                if neighbour not in reached:
                    reached.add(neighbour)
                    to_visit.append(neighbour)
        return reached

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for node in self.sources:
            self._need_node(node, "sources", node)
        self._check_branches()
        self._check_nodes()
        if self.min_voltage_pu >= self.max_voltage_pu:
            raise wrong("must be above min_voltage_pu", "max_voltage_pu")
        return self

    def _need_node(self, node: str, *path: str) -> None:
        if node not in self.nodes:
            raise wrong(f"unknown node {node!r}{suggest(node, self.nodes)}", *path)

    def _check_branches(self) -> None:
        for table, branches in (("lines", self.lines), ("transformers", self.transformers)):
            for name, branch in branches.items():
                self._need_node(branch.from_node, table, name, "from_node")
                self._need_node(branch.to_node, table, name, "to_node")
                if branch.from_node == branch.to_node:
                    raise wrong("both ends are the same node", table, name)
        for name, line in self.lines.items():
            if self.nodes[line.from_node].kv != self.nodes[line.to_node].kv:
                raise wrong("a line cannot join nodes of different voltage", "lines", name)

    def _check_nodes(self) -> None:
        energised = self.energised()
        for name, node in self.nodes.items():
            if name not in energised and (node.load_kw or node.pv_kw or node.generation_kw):
                raise wrong("has load or generation, but no closed path to a source", "nodes", name)
            if node.pv_kw and self.solar is None:
                raise wrong("PV needs `solar` under network", "nodes", name, "pv_kw")
