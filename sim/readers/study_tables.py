"""Parts of a study that come from tables: sites, paths and the network."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sim.readers.pandapower_json import read_pandapower
from sim.study.base import explain
from sim.study.errors import InputError, KeyPath, Origin
from sim.study.files import TableFile

Cell = str | float
# Short headers for a table of sites; any dotted key of a site works too.
_SITE_COLUMNS = {
    r"(import_kw|export_kw)": r"grid.\1",
    r"(min|max)_(\w+)_chargers": r"room.by_class.\2.\1",
    r"max_(chargers|waiting_spaces|pv_kw|battery_kwh)": r"room.\1",
}
_NAME_KEYS = ("node", "from_node", "to_node", "farm")


def expand_tables(data: dict[str, Any], folder: Path, origin: Origin) -> None:
    """Replace each `{file: ...}` that stands for a part of the study with what the file holds."""
    _expand(data, ("sites",), "site", _site_cell, folder, origin)
    _expand(data, ("paths",), "path", _path_cell, folder, origin)
    network = data.get("network")
    if _names_a_file(network):
        spec = _table_file({"file": data["network"].pop("file")}, ("network",), folder, origin)
        data["network"] = read_pandapower(Path(spec.file), origin) | data["network"]
    if isinstance(network, dict):
        for table in ("nodes", "lines", "transformers"):
            _expand(data["network"], ("network", table), table[:-1], lambda key, cell: (key, cell), folder, origin)


def _names_a_file(value: Any) -> bool:
    return isinstance(value, dict) and isinstance(value.get("file"), str)


def _table_file(value: Any, path: KeyPath, folder: Path, origin: Origin) -> TableFile:
    try:
        spec = TableFile.model_validate(value, context={"folder": folder})
    except ValidationError as error:
        below, cause = explain(error)
        raise InputError(origin.describe((*path, *below), cause)) from None
    origin.files.append(spec.file)
    return spec


def _expand(
    parent: dict[Any, Any],
    path: KeyPath,
    noun: str,
    convert: Callable[[str, Cell], tuple[str, Any]],
    folder: Path,
    origin: Origin,
) -> None:
    if not _names_a_file(parent.get(path[-1])):
        return
    from sim.readers.table import read_records

    entries: dict[str, Any] = {}
    for place, row in read_records(_table_file(parent[path[-1]], path, folder, origin), (noun, "name")):
        cells = {re.sub(r"\s+", "_", header.lower()): cell for header, cell in row.items()}
        name = _text(cells.pop(noun if noun in cells else "name", ""))
        if not name or name in entries:
            raise InputError(f"{place}: {f'{noun} {name!r} is listed twice' if name else f'no {noun} name'}")
        entries[name] = {}
        origin.places[*path, name] = place
        for header, cell in cells.items():
            if header not in ("note", "notes", "comment"):
                dotted, value = convert(header, _text(cell) if header in _NAME_KEYS else cell)
                *blocks, key = dotted.split(".")
                node = entries[name]
                for block in blocks:
                    node = node.setdefault(block, {})
                    if not isinstance(node, dict):
                        raise InputError(f"{place}: column {header!r} clashes with column {block!r}")
                node[key] = value
    parent[path[-1]] = entries


def _text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:.15g}"


def _site_cell(header: str, cell: Cell) -> tuple[str, Any]:
    for short, dotted in _SITE_COLUMNS.items():
        if match := re.fullmatch(short, header):
            return match.expand(dotted), cell
    return header, cell


def _path_cell(header: str, cell: Cell) -> tuple[str, Any]:
    if match := re.fullmatch(r"(\w+)_per_day", header):
        return f"per_day.{match[1]}", cell
    if header == "sites":
        text = _text(cell)
        return header, [name.strip() for name in re.split(r"[;,|>]" if re.search(r"[;,|>]", text) else r"\s+", text)]
    if header == "drive_minutes" and isinstance(cell, str):
        try:
            minutes = [float(part.replace(",", ".")) for part in re.split(r"[;|\s]+", cell.strip())]
        except ValueError:
            return header, cell
        return header, minutes if len(minutes) > 1 else minutes[0]
    return header, cell
