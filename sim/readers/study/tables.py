"""Parts of a study that come from tables: sites, paths and the network."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sim.readers.grids.pandapower_json import read_pandapower
from sim.readers.study.sites_and_paths import (
    Cell,
    Entry,
    finish_path,
    finish_site,
    path_key_and_value,
    plain_header,
    site_key_and_value,
    vehicle_classes,
)
from sim.study.base import explain
from sim.study.errors import InputError, KeyPath, Origin
from sim.study.files import TableFile


def _as_written(header: str, cell: Cell) -> tuple[str, object]:
    return header, cell


@dataclass(frozen=True)
class _Layout:
    """A table in which each row is one named entry of the study."""

    path: KeyPath  # where its entries go
    noun: str  # what a row is; also the header of its name
    references: tuple[str, ...]  # the columns that name other things
    key_and_value: Callable[[str, Cell], tuple[str, object]] = _as_written  # the dotted key and the value of a cell

    @property
    def text_columns(self) -> tuple[str, ...]:
        """Names stay as they are typed: 007 is not 7."""
        return (self.noun, "name", *self.references)


_SITES = _Layout(("sites",), "site", ("node", "farm"), site_key_and_value)
_PATHS = _Layout(("paths",), "path", ("sites",), path_key_and_value)
_BRANCH_ENDS = ("from_node", "to_node")
_NETWORK_TABLES = (
    _Layout(("network", "nodes"), "node", _BRANCH_ENDS),
    _Layout(("network", "lines"), "line", _BRANCH_ENDS),
    _Layout(("network", "transformers"), "transformer", _BRANCH_ENDS),
)
_IGNORED_COLUMNS = ("note", "notes", "comment")


def expand_tables(data: dict[str, Any], folder: Path, origin: Origin) -> None:
    """Replace each `{file: ...}` that stands for a part of the study with what the file holds."""
    classes = vehicle_classes(data.get("demand"))
    if _names_a_file(data.get("sites")):
        data["sites"] = _read_entries(data["sites"], _SITES, folder, origin)
        for name, site in data["sites"].items():
            finish_site(site, classes, origin.places["sites", name])
    if _names_a_file(data.get("paths")):
        data["paths"] = _read_entries(data["paths"], _PATHS, folder, origin)
        for path in data["paths"].values():
            finish_path(path, classes, data.get("sites"))
    if isinstance(data.get("network"), dict):
        data["network"] = _expanded_network(data["network"], folder, origin)


def _expanded_network(network: dict[str, Any], folder: Path, origin: Origin) -> dict[str, Any]:
    """The whole network may be a pandapower file, and each of its parts may be a table."""
    if _names_a_file(network):
        spec = _table_file({"file": network.pop("file")}, ("network",), folder, origin)
        imported = read_pandapower(Path(spec.file), origin)
        network = _overlaid(imported, network)
    for layout in _NETWORK_TABLES:
        key = str(layout.path[-1])
        if _names_a_file(network.get(key)):
            network[key] = _read_entries(network[key], layout, folder, origin)
    return network


def _overlaid(imported: object, own: object) -> Any:
    """The study's own keys on top of an imported grid's, so that one node can get PV or a rating."""
    if not isinstance(imported, dict) or not isinstance(own, dict) or _names_a_file(own):
        return own
    return imported | {str(key): _overlaid(imported.get(str(key)), value) for key, value in own.items()}


def _names_a_file(value: object) -> bool:
    return isinstance(value, dict) and isinstance(value.get("file"), str)


def _table_file(settings: object, path: KeyPath, folder: Path, origin: Origin) -> TableFile:
    try:
        spec = TableFile.model_validate(settings, context={"folder": folder})
    except ValidationError as error:
        below, cause = explain(error)
        raise InputError(origin.describe((*path, *below), cause)) from None
    origin.files.append(spec.file)
    return spec


def _read_entries(settings: object, layout: _Layout, folder: Path, origin: Origin) -> dict[str, Entry]:
    """The table's rows by name. `origin` learns where each stands."""
    from sim.readers.tables.records import read_records  # slow to import, and most studies have no table

    spec = _table_file(settings, layout.path, folder, origin)
    entries: dict[str, Entry] = {}
    for place, row in read_records(spec, layout.text_columns):
        cells = {plain_header(header): cell for header, cell in row.items()}
        name_column = layout.noun if layout.noun in cells else "name"
        name = _as_text(cells.pop(name_column, ""))
        if not name:
            raise InputError(f"{place}: no name in a column {layout.noun!r}")
        if name in entries:
            raise InputError(f"{place}: {layout.noun} {name!r} is listed twice")
        origin.places[*layout.path, name] = place
        entries[name] = _entry(cells, layout, place)
    return entries


def _entry(cells: dict[str, Cell], layout: _Layout, place: str) -> Entry:
    """One row as nested blocks: the column `grid.import_kw` becomes `grid: {import_kw: ...}`."""
    entry: Entry = {}
    for header, cell in cells.items():
        if header in _IGNORED_COLUMNS:
            continue
        dotted, value = layout.key_and_value(header, _as_text(cell) if header in layout.text_columns else cell)
        *outer_keys, last_key = dotted.split(".")
        block = entry
        for key in outer_keys:
            block = block.setdefault(key, {})
            if not isinstance(block, dict):
                raise InputError(f"{place}: column {header!r} clashes with column {key!r}")
        block[last_key] = value
    return entry


def _as_text(cell: Cell) -> str:
    """A workbook stores the name 12 as the number 12.0."""
    return cell.strip() if isinstance(cell, str) else f"{cell:.15g}"
