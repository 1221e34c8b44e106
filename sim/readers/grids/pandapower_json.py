"""A grid saved by `pandapower.to_json`.

The file is read as plain JSON: pandapower's own loader imports the modules that a file names, and input is only data.
"""

import json
import math
from collections import Counter
from pathlib import Path
from typing import Any

from sim.study.errors import InputError, Origin
from sim.study.limits import MAX_FILE_BYTES

Row = dict[str, Any]
_UNSUPPORTED = (
    "gen", "trafo3w", "impedance", "ward", "xward", "dcline", "motor", "svc", "ssc", "tcsc", "vsc",
    "asymmetric_load", "asymmetric_sgen", "line_dc",
)  # fmt: skip


def read_pandapower(path: Path, origin: Origin) -> dict[str, Any]:
    """The keys of a study's `network`. Nodes bear the buses' names if those are unique, else their indices."""
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path.name}: larger than the limit of {MAX_FILE_BYTES:,} bytes")
    try:
        network = _Net(json.loads(path.read_bytes())["_object"], path.name).convert()
    except json.JSONDecodeError as error:
        raise InputError(f"{path.name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (KeyError, TypeError, ValueError, AttributeError, ZeroDivisionError) as error:
        raise InputError(f"{path.name}: not a grid saved by pandapower.to_json (at {error})") from None
    origin.places |= {("network", key): path.name for key in network}
    return network


def _names(rows: dict[int, Row]) -> dict[int, str]:
    names = {index: str(row.get("name", "")).strip() for index, row in rows.items()}
    unique = all(names.values()) and max(Counter(names.values()).values(), default=1) == 1
    return names if unique else {index: str(index) for index in rows}


class _Net:
    def __init__(self, tables: dict[str, Any], file: str) -> None:
        self.tables, self.file = tables, file
        self.buses = self.rows("bus")
        if not self.buses:
            raise KeyError("bus")
        self.node = _names(self.buses)
        switches = self.rows("switch").values()
        self.open = {(row["et"], row["element"], row["bus"]) for row in switches if not row["closed"]}
        for row in switches:
            if row["et"] == "b" and row["closed"] and {row["bus"], row["element"]} <= self.buses.keys():
                self.refuse_if(row.get("z_ohm"), "a bus switch with an impedance")
                kept, fused = self.node[row["bus"]], self.node[row["element"]]
                self.node = {index: kept if name == fused else name for index, name in self.node.items()}

    def refuse_if(self, found: object, what: str) -> None:
        if found:
            raise InputError(f"{self.file}: {what} is not supported; remove it or replace it with constant loads")

    def rows(self, table: str, *bus_columns: str) -> dict[int, Row]:
        """The elements in service, without their empty cells."""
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

    def convert(self) -> dict[str, Any]:
        for table in _UNSUPPORTED:
            self.refuse_if(self.rows(table), f"the element type {table!r}")
        grids = self.rows("ext_grid", "bus").values()
        if not grids:
            raise InputError(f"{self.file}: no `ext_grid` is in service, so nothing feeds the grid")
        self.refuse_if(len({row.get("va_degree", 0) for row in grids}) > 1, "sources at different angles")
        lines, trafos = self.rows("line", "from_bus", "to_bus"), self.rows("trafo", "hv_bus", "lv_bus")
        return {
            "frequency_hz": float(self.tables.get("f_hz", 50)),
            "nodes": self.nodes(),
            "sources": {self.node[row["bus"]]: row["vm_pu"] for row in grids},
            "lines": {name: self.line(index, lines[index]) for index, name in _names(lines).items()},
            "transformers": {name: self.transformer(index, trafos[index]) for index, name in _names(trafos).items()},
        }

    def nodes(self) -> dict[str, Row]:
        nodes = {self.node[index]: {"kv": row["vn_kv"]} for index, row in self.buses.items()}
        for table, prefix in (("load", "load"), ("storage", "load"), ("sgen", "generation"), ("shunt", "shunt")):
            for row in self.rows(table, "bus").values():
                self.refuse_if(any(row[key] for key in row if key.startswith("const_")), "a voltage-dependent load")
                self.refuse_if(row.get("step_dependency_table"), "a shunt with a characteristic table")
                node = nodes[self.node[row["bus"]]]
                factor = 1000 * row.get("scaling", 1)
                if table == "shunt":
                    factor *= row.get("step", 1) * (node["kv"] / row.get("vn_kv", node["kv"])) ** 2
                for ours, theirs in ((f"{prefix}_kw", "p_mw"), (f"{prefix}_kvar", "q_mvar")):
                    node[ours] = node.get(ours, 0) + factor * row.get(theirs, 0)
        return nodes

    def ends(self, kind: str, index: int, first: int, second: int) -> Row:
        return {
            "from_node": self.node[first],
            "to_node": self.node[second],
            "from_open": (kind, index, first) in self.open,
            "to_open": (kind, index, second) in self.open,
        }

    def line(self, index: int, row: Row) -> Row:
        parallel = row.get("parallel", 1)
        return self.ends("l", index, row["from_bus"], row["to_bus"]) | {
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
        # pandapower 3 ignores the taps of a transformer with no tap_changer_type; version 2 has no such column
        has_changer = "tap_changer_type" in row or "tap_phase_shifter" in row
        taps = row.get("tap_pos", math.nan) - row.get("tap_neutral", math.nan) if has_changer else 0
        taps = 0 if math.isnan(taps) else taps
        shifts = row.get("tap_step_degree") or row.get("tap_phase_shifter") or row.get("tap_changer_type") == "Ideal"
        self.refuse_if(taps and shifts, "a phase-shifting tap changer")
        return self.ends("t", index, row["hv_bus"], row["lv_bus"]) | {
            "kva": row["sn_mva"] * 1000 * parallel,
            "vk_percent": row["vk_percent"],
            "vkr_percent": row["vkr_percent"],
            "iron_loss_kw": row["pfe_kw"] * parallel,
            "i0_percent": row["i0_percent"],
            "from_kv": row["vn_hv_kv"],
            "to_kv": row["vn_lv_kv"],
            "to_tap" if row.get("tap_side") == "lv" else "from_tap": 1 + taps * row.get("tap_step_percent", 0) / 100,
            "shift_degrees": row.get("shift_degree", 0),
        }
