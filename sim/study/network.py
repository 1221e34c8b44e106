"""A balanced distribution grid."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Self

from pydantic import Field, model_validator

from sim.study.base import Amount, Efficiency, Model, Name, Number, Positive, wrong
from sim.study.errors import suggest
from sim.study.values import Profile
from sim.study.weather import Solar

_MOST_NAMES_LISTED = 30  # assumed to be as many as anyone reads


def listed(names: Sequence[str]) -> str:
    """Elements for a message."""
    more = len(names) - _MOST_NAMES_LISTED
    return ", ".join(names[:_MOST_NAMES_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def reached_from(sources: Iterable[str], links: Iterable[tuple[str, str]]) -> set[str]:
    """The sources, and the nodes that a chain of links joins to one."""
    neighbours = defaultdict(list)
    for one, other in links:
        neighbours[one].append(other)
        neighbours[other].append(one)
    reached = set(sources)
    to_visit = list(reached)
    while to_visit:
        for neighbour in neighbours[to_visit.pop()]:
            if neighbour not in reached:
                reached.add(neighbour)
                to_visit.append(neighbour)
    return reached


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
    joined_to: Name | None = None
    """A node that a closed bus coupler joins it to, so that the two have one voltage."""
    in_service: bool = True
    """A node out of service is left out with no warning. Its branches must be open at it."""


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
    rating_factor: Positive = 1
    """Factor on `kva` for the loading alone, as for a derated transformer."""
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
    source_degrees: dict[Name, Number] = {}
    """Voltage angle of each source that is not at 0."""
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
    warnings: tuple[str, ...] = ()
    """What an imported grid holds that is not modelled. The import fills it in, and each run repeats it."""

    def energised(self) -> set[str]:
        """The nodes that closed branches and couplers join to a source."""
        branches = (*self.lines.values(), *self.transformers.values())
        links = [(branch.from_node, branch.to_node) for branch in branches if not (branch.from_open or branch.to_open)]
        links += [(name, node.joined_to) for name, node in self.nodes.items() if node.joined_to]
        return reached_from(self.sources, links)

    def all_warnings(self) -> list[str]:
        """`warnings`, and one for the nodes that are cut off."""
        energised = self.energised()
        cut_off = {name: node for name, node in self.nodes.items() if node.in_service and name not in energised}
        if not cut_off:
            return list(self.warnings)
        load_kw = sum(node.load_kw for node in cut_off.values())
        generation_kw = sum(node.generation_kw + node.pv_kw for node in cut_off.values())
        left_out = (
            f"nodes that are cut off from every source are left out, with {load_kw:,.6g} kW of load and "
            f"{generation_kw:,.6g} kW of generation: {listed(list(cut_off))}"
        )
        return [left_out, *self.warnings]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for node in self.sources:
            self._need_node(node, "sources", node)
        for node in self.source_degrees:
            if node not in self.sources:
                raise wrong(f"unknown source {node!r}{suggest(node, self.sources)}", "source_degrees", node)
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
            if node.joined_to is not None:
                self._check_coupler(name, node.joined_to)
            if name in energised and not node.in_service:
                raise wrong("is out of service, but has a closed path to a source", "nodes", name)
            if node.pv_kw and self.solar is None:
                raise wrong("PV needs `solar` under network", "nodes", name, "pv_kw")

    def _check_coupler(self, name: str, other: str) -> None:
        self._need_node(other, "nodes", name, "joined_to")
        if self.nodes[other].joined_to is not None:
            raise wrong(f"{other!r} has a `joined_to` itself; join both to one node", "nodes", name, "joined_to")
        if self.nodes[other].kv != self.nodes[name].kv:
            raise wrong("a coupler cannot join nodes of different voltage", "nodes", name, "joined_to")
        if name in self.sources:
            raise wrong(f"is joined to {other!r}; make that the source", "sources", name)
