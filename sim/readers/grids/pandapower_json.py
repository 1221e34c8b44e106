"""A grid saved by `pandapower.to_json`.

The file is read as plain JSON: pandapower's own loader imports the modules that a file names, and input is only data.
"""

import json
import math
from pathlib import Path
from typing import Any

from sim.study.errors import InputError, Origin
from sim.study.limits import MAX_FILE_BYTES

Row = dict[str, Any]  # one element of the grid, by column
_UNSUPPORTED = (
    "gen", "trafo3w", "impedance", "ward", "xward", "dcline", "motor", "svc", "ssc", "tcsc", "vsc",
    "asymmetric_load", "asymmetric_sgen", "line_dc",
)  # fmt: skip
# pandapower's tables of power at a bus, and how the keys of a node begin for each.
_POWER_TABLES = {"load": "load", "storage": "load", "sgen": "generation", "shunt": "shunt"}
# What a switch connects its bus to, in the column `et`.
_TO_BUS = "b"
_TO_LINE = "l"
_TO_TRANSFORMER = "t"
_PANDAPOWER_DEFAULT_HZ = 50


def read_pandapower(path: Path, origin: Origin) -> dict[str, Any]:
    """The keys of a study's `network`. Nodes bear the buses' names if those are unique, else their indices."""
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path.name}: larger than the limit of {MAX_FILE_BYTES:,} bytes")
    try:
        tables = json.loads(path.read_bytes())["_object"]
        network = _PandapowerGrid(tables, path.name).as_network()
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


def _taps_from_neutral(transformer: Row) -> float:
    # pandapower 3 ignores the taps of a transformer with no tap_changer_type. Version 2 has no such column, and is
    # told by its tap_phase_shifter.
    if "tap_changer_type" not in transformer and "tap_phase_shifter" not in transformer:
        return 0
    taps: float = transformer.get("tap_pos", math.nan) - transformer.get("tap_neutral", math.nan)
    return 0 if math.isnan(taps) else taps


class _PandapowerGrid:
    """pandapower's tables, which are in MW, MVA and kA. A study has kW, kVA and A."""

    def __init__(self, tables: dict[str, Any], file: str) -> None:
        self.tables = tables
        self.file = file
        self.buses = self.rows("bus")
        if not self.buses:
            raise KeyError("bus")
        self.node_of_bus = _names(self.buses)

        switches = self.rows("switch").values()
        self.open_switches = {(row["et"], row["element"], row["bus"]) for row in switches if not row["closed"]}
        for switch in switches:
            if switch["et"] == _TO_BUS and switch["closed"]:
                self.fuse_buses(switch)

    def fuse_buses(self, switch: Row) -> None:
        """Two buses in service with a closed switch between them are one node."""
        if not {switch["bus"], switch["element"]} <= self.buses.keys():
            return
        self.refuse_if(switch.get("z_ohm"), "a bus switch with an impedance")
        kept = self.node_of_bus[switch["bus"]]
        fused = self.node_of_bus[switch["element"]]
        self.node_of_bus = {bus: kept if node == fused else node for bus, node in self.node_of_bus.items()}

    def refuse_if(self, found: object, what: str) -> None:
        if found:
            raise InputError(f"{self.file}: {what} is not supported; remove it or replace it with constant loads")

    def rows(self, table: str, *bus_columns: str) -> dict[int, Row]:
        """The elements in service whose buses are in service too, by index and without their empty cells."""
        if table not in self.tables:
            return {}
        frame = json.loads(self.tables[table]["_object"])
        rows = {
            index: {key: cell for key, cell in zip(frame["columns"], cells, strict=True) if cell is not None}
            for index, cells in zip(frame["index"], frame["data"], strict=True)
        }
        return {
            index: row
            for index, row in rows.items()
            if row.get("in_service", True) and all(row[column] in self.buses for column in bus_columns)
        }

    def as_network(self) -> dict[str, Any]:
        for table in _UNSUPPORTED:
            self.refuse_if(self.rows(table), f"the element type {table!r}")
        sources = self.rows("ext_grid", "bus").values()
        if not sources:
            raise InputError(f"{self.file}: no `ext_grid` is in service, so nothing feeds the grid")
        angles = {source.get("va_degree", 0) for source in sources}
        self.refuse_if(len(angles) > 1, "sources at different angles")
        lines = self.rows("line", "from_bus", "to_bus")
        transformers = self.rows("trafo", "hv_bus", "lv_bus")
        return {
            "frequency_hz": float(self.tables.get("f_hz", _PANDAPOWER_DEFAULT_HZ)),
            "nodes": self.nodes(),
            "sources": {self.node_of_bus[source["bus"]]: source["vm_pu"] for source in sources},
            "lines": {name: self.line(index, lines[index]) for index, name in _names(lines).items()},
            "transformers": {
                name: self.transformer(index, transformers[index]) for index, name in _names(transformers).items()
            },
        }

    def nodes(self) -> dict[str, Row]:
        """Each node's voltage, and the sums of its loads, its generation and its shunts."""
        nodes = {self.node_of_bus[index]: {"kv": bus["vn_kv"]} for index, bus in self.buses.items()}
        for table, prefix in _POWER_TABLES.items():
            for row in self.rows(table, "bus").values():
                self.refuse_if(any(row[key] for key in row if key.startswith("const_")), "a voltage-dependent load")
                self.refuse_if(row.get("step_dependency_table"), "a shunt with a characteristic table")
                node = nodes[self.node_of_bus[row["bus"]]]
                kw_per_mw = 1000 * row.get("scaling", 1)
                if table == "shunt":  # its power is for one step at its rated voltage, and goes with voltage squared
                    rated_kv = row.get("vn_kv", node["kv"])
                    kw_per_mw *= row.get("step", 1) * (node["kv"] / rated_kv) ** 2
                for ours, theirs in ((f"{prefix}_kw", "p_mw"), (f"{prefix}_kvar", "q_mvar")):
                    node[ours] = node.get(ours, 0) + kw_per_mw * row.get(theirs, 0)
        return nodes

    def ends(self, switch_type: str, index: int, from_bus: int, to_bus: int) -> Row:
        return {
            "from_node": self.node_of_bus[from_bus],
            "to_node": self.node_of_bus[to_bus],
            "from_open": (switch_type, index, from_bus) in self.open_switches,
            "to_open": (switch_type, index, to_bus) in self.open_switches,
        }

    def line(self, index: int, row: Row) -> Row:
        """Parallel lines become one. `df` is the factor by which a line is derated."""
        parallel = row.get("parallel", 1)
        return self.ends(_TO_LINE, index, row["from_bus"], row["to_bus"]) | {
            "length_km": row["length_km"],
            "r_ohm_per_km": row["r_ohm_per_km"] / parallel,
            "x_ohm_per_km": row["x_ohm_per_km"] / parallel,
            "c_nf_per_km": row["c_nf_per_km"] * parallel,
            "g_us_per_km": row.get("g_us_per_km", 0) * parallel,
            "max_a": row["max_i_ka"] * 1000 * parallel * row.get("df", 1),
        }

    def transformer(self, index: int, row: Row) -> Row:
        parallel = row.get("parallel", 1)
        self.refuse_if(row.get("df", 1) != 1, "a derated transformer")
        self.refuse_if(row.get("tap_dependency_table") or "tap2_pos" in row, "a tap table or a second tap changer")
        taps = _taps_from_neutral(row)
        shifts = row.get("tap_step_degree") or row.get("tap_phase_shifter") or row.get("tap_changer_type") == "Ideal"
        self.refuse_if(taps and shifts, "a phase-shifting tap changer")
        tap_key = "to_tap" if row.get("tap_side") == "lv" else "from_tap"
        return self.ends(_TO_TRANSFORMER, index, row["hv_bus"], row["lv_bus"]) | {
            "kva": row["sn_mva"] * 1000 * parallel,
            "vk_percent": row["vk_percent"],
            "vkr_percent": row["vkr_percent"],
            "iron_loss_kw": row["pfe_kw"] * parallel,
            "i0_percent": row["i0_percent"],
            "from_kv": row["vn_hv_kv"],
            "to_kv": row["vn_lv_kv"],
            tap_key: 1 + taps * row.get("tap_step_percent", 0) / 100,
            "shift_degrees": row.get("shift_degree", 0),
        }
