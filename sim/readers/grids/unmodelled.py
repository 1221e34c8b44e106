"""What a pandapower grid may hold that our power flow does not model."""

from collections.abc import Iterator

from sim.readers.grids.saved_net import Row, SavedNet
from sim.study.network import listed

_MODELLED_TABLES = ("bus", "line", "trafo", "switch", "ext_grid", "load", "storage", "sgen", "shunt")
_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
_TABLE_FLAGS = ("tap_dependency_table", "tap2_dependency_table", "tap_dependent_impedance", "step_dependency_table")
_LEAKAGE_SHARES = ("leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv")
# The options of pandapower's power flow that change its answer, each with the value that ours corresponds to.
_OUR_OPTIONS = {
    "calculate_voltage_angles": True,
    "consider_line_temperature": False,
    "distributed_slack": False,
    "enforce_p_lims": False,
    "enforce_q_lims": False,
    "neglect_open_switch_branches": False,
    "switch_rx_ratio": 2,
    "tdpf": False,
    "trafo_loading": "current",
    "trafo_model": "t",
}


def unsupported(net: SavedNet, buses: set[int]) -> list[str]:
    """Each kind of thing at these buses that we cannot solve, with the indices of its elements."""
    found: dict[str, list[str]] = {}
    for table in net.table_names():
        for index, row in net.in_service(table).items():
            if any(row.get(column) in buses for column in _BUS_COLUMNS):
                for what in _faults(table, row):
                    found.setdefault(what, []).append(str(index))
    return [f"{what} is not supported (index {listed(indices)})" for what, indices in found.items()]


def _faults(table: str, row: Row) -> Iterator[str]:
    if table not in _MODELLED_TABLES:
        if "in_service" in row:  # else it is no element, but a user's own table
            yield f"the element type {table!r}"
        return
    for column, cell in row.items():
        if cell and table == "load" and column.startswith("const_"):
            yield f"a voltage-dependent load, with {column!r},"
        if cell and column in _TABLE_FLAGS:
            yield f"a {table} with {column!r}"


def ignored(net: SavedNet) -> Iterator[str]:
    """Warnings of what we solve without."""
    if net.in_service("controller"):
        yield "the table 'controller' is not run, so taps and powers stay as they were saved"
    for option, value in net.setting("user_pf_options", {}).items():
        if value != _OUR_OPTIONS.get(option, value):
            yield f"the option {option}={value!r} is not used; the flow is solved as with {_OUR_OPTIONS[option]!r}"
    for column in _LEAKAGE_SHARES:
        if any(row.get(column, 0.5) != 0.5 for row in net.in_service("trafo").values()):
            yield f"{column!r} is not used; each winding has half of the leakage"
