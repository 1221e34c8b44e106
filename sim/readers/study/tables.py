"""Parts of a study that come from tables: sites, paths and the network."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sim.readers.grids.pandapower_json import read_pandapower
from sim.study.base import explain
from sim.study.errors import InputError, KeyPath, Origin
from sim.study.files import TableFile

Cell = str | float
# Short headers for a table of sites; any dotted key of a site works too.
_SITE_COLUMNS = {
    r"(import_kw|export_kw)": r"grid.\1",
    r"(min|max)_(.+)_chargers": r"room.by_class.\2.\1",
    r"existing_(.+)_chargers": r"existing.\1.count",
    r"existing_(.+)_kw": r"existing.\1.kw",
    r"max_(chargers|waiting_spaces|pv_kw|battery_kwh)": r"room.\1",
}
# Columns that hold names, which stay as they are typed: 007 is not 7.
_NAME_COLUMNS = {"site": ("node", "farm"), "path": ("sites",)}
_BRANCH_ENDS = ("from_node", "to_node")


def expand_tables(data: dict[str, Any], folder: Path, origin: Origin) -> None:
    """Replace each `{file: ...}` that stands for a part of the study with what the file holds."""
    blocks = data["demand"] if isinstance(data.get("demand"), list) else []
    names = (str(block.get("vehicle_class", "car")) for block in blocks if isinstance(block, dict))
    classes = {_plain(name): name for name in names}
    for name, site in _expand(data, ("sites",), "site", _site_cell, folder, origin).items():
        _finish_site(site, classes, origin.places["sites", name])
    for road in _expand(data, ("paths",), "path", _path_cell, folder, origin).values():
        _finish_path(road, classes, data.get("sites"))
    network = data.get("network")
    if _names_a_file(network):
        spec = _table_file({"file": data["network"].pop("file")}, ("network",), folder, origin)
        data["network"] = _overlaid(read_pandapower(Path(spec.file), origin), data["network"])
    if isinstance(network, dict):
        for table in ("nodes", "lines", "transformers"):
            _expand(data["network"], ("network", table), table[:-1], lambda key, cell: (key, cell), folder, origin)


def _overlaid(imported: Any, own: Any) -> Any:
    """The study's own keys on top of an imported grid's, so that one node can get PV or a rating."""
    if not isinstance(imported, dict) or not isinstance(own, dict) or _names_a_file(own):
        return own
    return imported | {str(key): _overlaid(imported.get(str(key)), value) for key, value in own.items()}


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
) -> dict[str, Any]:
    """Returns the entries that it read."""
    if not _names_a_file(parent.get(path[-1])):
        return {}
    from sim.readers.tables.records import read_records

    entries: dict[str, Any] = {}
    texts = (noun, "name", *_NAME_COLUMNS.get(noun, _BRANCH_ENDS))
    for place, row in read_records(_table_file(parent[path[-1]], path, folder, origin), texts):
        cells = {_plain(header): cell for header, cell in row.items()}
        name = _text(cells.pop(noun if noun in cells else "name", ""))
        if not name or name in entries:
            raise InputError(
                f"{place}: {f'{noun} {name!r} is listed twice' if name else f'no name in a column {noun!r}'}"
            )
        entries[name] = {}
        origin.places[*path, name] = place
        for header, cell in cells.items():
            if header not in ("note", "notes", "comment"):
                dotted, value = convert(header, _text(cell) if header in texts else cell)
                *blocks, key = dotted.split(".")
                node = entries[name]
                for block in blocks:
                    node = node.setdefault(block, {})
                    if not isinstance(node, dict):
                        raise InputError(f"{place}: column {header!r} clashes with column {block!r}")
                node[key] = value
    parent[path[-1]] = entries
    return entries


def _plain(header: str) -> str:
    return re.sub(r"\s+", "_", header.strip().lower())


def _text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:.15g}"


def _site_cell(header: str, cell: Cell) -> tuple[str, Any]:
    for short, dotted in _SITE_COLUMNS.items():
        if match := re.fullmatch(short, header):
            return match.expand(dotted), cell
    return header, cell


def _by_class(entries: Any, classes: dict[str, str]) -> Any:
    """Headers lose their capitals and spaces, so a class is spelt again as the demand has it."""
    return {classes.get(key, key): value for key, value in entries.items()} if isinstance(entries, dict) else entries


def _finish_site(site: dict[str, Any], classes: dict[str, str], place: str) -> None:
    if isinstance(room := site.get("room"), dict) and "by_class" in room:
        room["by_class"] = _by_class(room["by_class"], classes)
    if isinstance(existing := site.get("existing"), dict):
        site["existing"] = []
        for kind, group in existing.items():
            if not isinstance(group, dict) or (group.get("count") and "kw" not in group):
                raise InputError(f"{place}: existing_{kind}_chargers needs existing_{kind}_kw beside it")
            if group.get("count"):
                site["existing"].append(group | {"serves": classes.get(kind, kind)})


def _finish_path(road: dict[str, Any], classes: dict[str, str], sites: Any) -> None:
    if "per_day" in road:
        road["per_day"] = _by_class(road["per_day"], classes)
    if isinstance(text := road.get("sites"), str):
        is_one_site = isinstance(sites, dict) and text in sites
        names = [text] if is_one_site else re.split(r"[;,|]|-?>" if re.search(r"[;,|>]", text) else r"\s+", text)
        road["sites"] = [name.strip() for name in names if name.strip()]


def _path_cell(header: str, cell: Cell) -> tuple[str, Any]:
    if match := re.fullmatch(r"(.+)_per_day", header):
        return f"per_day.{match[1]}", cell
    if header == "drive_minutes" and isinstance(cell, str):
        try:
            minutes = [float(part.replace(",", ".")) for part in re.split(r"[;|\s]+", cell.strip())]
        except ValueError:
            return header, cell
        return header, minutes if len(minutes) > 1 else minutes[0]
    return header, cell
