"""A grid saved by `pandapower.to_json`, as the keys of a study's `network`."""

import json
import math
from pathlib import Path
from typing import Any

from sim.readers.grids import unmodelled
from sim.readers.grids.saved_net import Row, SavedNet
from sim.readers.grids.taps import tap_settings
from sim.study.errors import InputError, Origin
from sim.study.limits import MAX_FILE_BYTES
from sim.study.network import listed, reached_from

# pandapower's tables of power at a bus, and how the keys of a node begin for each.
_POWER_TABLES = {"load": "load", "storage": "load", "sgen": "generation", "shunt": "shunt"}
# What a switch connects its bus to, in the column `et`.
_TO_BUS = "b"
_TO_LINE = "l"
_TO_TRANSFORMER = "t"
_PANDAPOWER_DEFAULT_HZ = 50
_SWITCH_R_OVER_X = 2  # pandapower's default
_UNRATED_KA = 1e6  # so high that it is never reached


def read_pandapower(path: Path, origin: Origin) -> dict[str, Any]:
    """Nodes bear the buses' names if those are unique, else their indices."""
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path.name}: larger than the limit of {MAX_FILE_BYTES:,} bytes")
    try:
        network = _PandapowerGrid(SavedNet(path.read_bytes()), path.name).as_network()
    except json.JSONDecodeError as error:
        raise InputError(f"{path.name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (KeyError, TypeError, ValueError, AttributeError, ZeroDivisionError) as error:
        raise InputError(f"{path.name}: not a grid saved by pandapower.to_json (at {error})") from None
    origin.places |= {("network", key): path.name for key in network}
    return network


def _names(rows: dict[int, Row]) -> dict[int, str]:
    """The elements' own names if each has a different one, and else their indices."""
    names = {index: str(row.get("name", "")).strip() for index, row in rows.items()}
    if all(names.values()) and len(set(names.values())) == len(names):
        return names
    return {index: str(index) for index in rows}


class _PandapowerGrid:
    """pandapower's tables, which are in MW, MVA and kA. A study has kW, kVA and A."""

    def __init__(self, net: SavedNet, file: str) -> None:
        self.net = net
        self.file = file
        self.buses = net.in_service("bus")
        if not self.buses:
            raise KeyError("bus")
        self.node_of_bus = self.node_names()
        self.sources = self.at_buses("ext_grid", "bus")
        self.transformers = self.at_buses("trafo", "hv_bus", "lv_bus")
        # A line to a bus out of service is open there, and is still charged from its other end.
        self.lines = {
            index: row
            for index, row in net.in_service("line").items()
            if row["from_bus"] in self.buses or row["to_bus"] in self.buses
        }
        switches = self.at_buses("switch", "bus")
        self.open_switches = {(row["et"], row["element"], row["bus"]) for row in switches.values() if not row["closed"]}
        self.couplers = {
            index: row
            for index, row in switches.items()
            if row["et"] == _TO_BUS and row["closed"] and row["element"] in self.buses
        }
        self.main_bus = self.main_buses()

    def node_names(self) -> dict[int, str]:
        """Buses out of service are named last, so that they cannot change the names of the others."""
        names = _names(self.buses)
        taken = set(names.values())
        for index, name in _names(self.net.rows("bus")).items():
            if index not in names:
                names[index] = f"{name} (out of service)" if name in taken else name
        return names

    def at_buses(self, table: str, *bus_columns: str) -> dict[int, Row]:
        """The elements in service whose buses are in service too."""
        rows = self.net.in_service(table)
        return {index: row for index, row in rows.items() if all(row[column] in self.buses for column in bus_columns)}

    def main_buses(self) -> dict[int, int]:
        """For each bus, the one that stands for all that closed switches with no impedance join it to."""
        main_bus = {bus: bus for bus in self.buses}
        members = {bus: [bus] for bus in self.buses}
        for switch in self.couplers.values():
            kept = main_bus[switch["bus"]]
            joined = main_bus[switch["element"]]
            if kept != joined and not switch.get("z_ohm"):
                main_bus |= dict.fromkeys(members[joined], kept)
                members[kept] += members.pop(joined)
        return main_bus

    def as_network(self) -> dict[str, Any]:
        lines = {name: self.line(index) for index, name in _names(self.lines).items()}
        lines |= {f"switch {index}": self.coupler(row) for index, row in self.couplers.items() if row.get("z_ohm")}
        transformers = {name: self.transformer(index) for index, name in _names(self.transformers).items()}
        live_buses = self.live_buses([*lines.values(), *transformers.values()])
        self.refuse_what_cannot_be_solved(live_buses)
        source_at = {self.node_of_bus[self.main_bus[row["bus"]]]: row for row in self.sources.values()}
        return {
            "frequency_hz": float(self.net.setting("f_hz", _PANDAPOWER_DEFAULT_HZ)),
            "nodes": self.nodes(),
            "sources": {node: row["vm_pu"] for node, row in source_at.items()},
            "source_degrees": {node: row["va_degree"] for node, row in source_at.items() if row.get("va_degree")},
            "lines": lines,
            "transformers": transformers,
            "warnings": self.warnings(live_buses),
        }

    def live_buses(self, branches: list[Row]) -> set[int]:
        node = self.node_of_bus
        links = [(row["from_node"], row["to_node"]) for row in branches if not row["from_open"] and not row["to_open"]]
        links += [(node[bus], node[main]) for bus, main in self.main_bus.items()]
        live_nodes = reached_from([node[row["bus"]] for row in self.sources.values()], links)
        return {bus for bus in self.buses if node[bus] in live_nodes}

    def refuse_what_cannot_be_solved(self, live_buses: set[int]) -> None:
        faults = unmodelled.unsupported(self.net, live_buses or set(self.buses))
        if faults:
            faults.append("take them out of service, or replace them with lines, transformers and constant loads")
        if not self.sources:
            faults.insert(0, "no `ext_grid` is in service, so nothing feeds the grid")
        if faults:
            raise InputError(f"{self.file}: {'; '.join(faults)}")

    def warnings(self, live_buses: set[int]) -> list[str]:
        warnings = list(unmodelled.ignored(self.net))
        for fault in unmodelled.unsupported(self.net, self.buses.keys() - live_buses):
            warnings.append(f"{fault}; it is left out, as it is cut off")
        unrated = [name for index, name in _names(self.lines).items() if not self.lines[index].get("max_i_ka")]
        if unrated:
            warnings.append(f"lines with no 'max_i_ka' never count as overloaded: {listed(unrated)}")
        for table in _POWER_TABLES:
            rows = self.at_buses(table, "bus")
            empty = [str(index) for index, row in rows.items() if not {"p_mw", "q_mvar"} <= row.keys()]
            if empty:
                warnings.append(f"an empty 'p_mw' or 'q_mvar' is taken as 0, in {table} {listed(empty)}")
        return warnings

    def nodes(self) -> dict[str, Row]:
        """Each bus's voltage. A main bus has the sums of the loads, the generation and the shunts of all its buses."""
        nodes = {index: {"kv": bus["vn_kv"]} for index, bus in self.net.rows("bus").items()}
        for index, node in nodes.items():
            if index not in self.buses:
                node["in_service"] = False
            elif self.main_bus[index] != index:
                node["joined_to"] = self.node_of_bus[self.main_bus[index]]
        for table, prefix in _POWER_TABLES.items():
            for row in self.at_buses(table, "bus").values():
                node = nodes[self.main_bus[row["bus"]]]
                factor = row.get("scaling", 1)
                if table == "shunt":  # its power is for one step at its rated voltage, and goes with voltage squared
                    factor = row.get("step", 1) * (node["kv"] / row.get("vn_kv", node["kv"])) ** 2
                for ours, theirs in ((f"{prefix}_kw", "p_mw"), (f"{prefix}_kvar", "q_mvar")):
                    node[ours] = node.get(ours, 0) + 1000 * factor * row.get(theirs, 0)
        return {self.node_of_bus[index]: node for index, node in nodes.items()}

    def ends(self, switch_type: str, index: int | None, from_bus: int, to_bus: int) -> Row:
        def is_open(bus: int) -> bool:
            return bus not in self.buses or (switch_type, index, bus) in self.open_switches

        return {
            "from_node": self.node_of_bus[from_bus],
            "to_node": self.node_of_bus[to_bus],
            "from_open": is_open(from_bus),
            "to_open": is_open(to_bus),
        }

    def line(self, index: int) -> Row:
        """Parallel lines become one. `df` is the factor by which a line is derated."""
        row = self.lines[index]
        parallel = row.get("parallel", 1)
        return self.ends(_TO_LINE, index, row["from_bus"], row["to_bus"]) | {
            "length_km": row["length_km"],
            "r_ohm_per_km": row["r_ohm_per_km"] / parallel,
            "x_ohm_per_km": row["x_ohm_per_km"] / parallel,
            "c_nf_per_km": row["c_nf_per_km"] * parallel,
            "g_us_per_km": row.get("g_us_per_km", 0) * parallel,
            "max_a": (row.get("max_i_ka") or _UNRATED_KA) * 1000 * parallel * row.get("df", 1),
        }

    def coupler(self, switch: Row) -> Row:
        """A closed bus switch with an impedance, as a line of 1 km."""
        x_ohm = switch["z_ohm"] / math.hypot(1, _SWITCH_R_OVER_X)
        return self.ends(_TO_BUS, None, switch["bus"], switch["element"]) | {
            "r_ohm_per_km": _SWITCH_R_OVER_X * x_ohm,
            "x_ohm_per_km": x_ohm,
            "max_a": (switch.get("in_ka") or _UNRATED_KA) * 1000,
        }

    def transformer(self, index: int) -> Row:
        row = self.transformers[index]
        parallel = row.get("parallel", 1)
        ratings = {
            "kva": row["sn_mva"] * 1000 * parallel,
            "rating_factor": row.get("df", 1),
            "vk_percent": row["vk_percent"],
            "vkr_percent": row["vkr_percent"],
            "iron_loss_kw": row["pfe_kw"] * parallel,
            "i0_percent": row["i0_percent"],
            "from_kv": row["vn_hv_kv"],
            "to_kv": row["vn_lv_kv"],
        }
        return self.ends(_TO_TRANSFORMER, index, row["hv_bus"], row["lv_bus"]) | ratings | tap_settings(row)
