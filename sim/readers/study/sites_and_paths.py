"""The short headers that tables of sites and of paths may use, as the keys of a study."""

import re
from typing import Any

from sim.study.errors import InputError

Cell = str | float
Entry = dict[str, Any]  # one site, path or part of the network, as a study file would have it
Classes = dict[str, str]  # the demand's vehicle classes, by their spelling in a header

# Any dotted key of a site works as a header too.
_SITE_KEY_OF_HEADER = {
    r"(import_kw|export_kw)": r"grid.\1",
    r"(min|max)_(.+)_chargers": r"room.by_class.\2.\1",
    r"existing_(.+)_chargers": r"existing.\1.count",
    r"existing_(.+)_kw": r"existing.\1.kw",
    r"max_(chargers|waiting_spaces|pv_kw|battery_kwh)": r"room.\1",
    r"required_(chargers|kw_each|battery_hours)": r"required.\1",
}


def plain_header(header: str) -> str:
    return re.sub(r"\s+", "_", header.strip().lower())


def vehicle_classes(demand: object) -> Classes:
    """`demand` has not been validated yet, so it may be anything."""
    if not isinstance(demand, list):
        return {}
    names = [str(block.get("vehicle_class", "car")) for block in demand if isinstance(block, dict)]
    return {plain_header(name): name for name in names}


def site_key_and_value(header: str, cell: Cell) -> tuple[str, object]:
    for pattern, dotted in _SITE_KEY_OF_HEADER.items():
        if match := re.fullmatch(pattern, header):
            return match.expand(dotted), cell
    return header, cell


def path_key_and_value(header: str, cell: Cell) -> tuple[str, object]:
    if match := re.fullmatch(r"(.+)_per_day", header):
        return f"per_day.{match[1]}", cell
    if header == "drive_minutes" and isinstance(cell, str):
        return header, _drive_minutes(cell)
    return header, cell


def finish_site(site: Entry, classes: Classes, place: str) -> None:
    """Bring the keys that have a vehicle class in their header into the form of a study."""
    room = site.get("room")
    if isinstance(room, dict) and "by_class" in room:
        room["by_class"] = _with_class_names(room["by_class"], classes)
    if isinstance(site.get("existing"), dict):
        site["existing"] = _charger_groups(site["existing"], classes, place)


def finish_path(path: Entry, classes: Classes, sites: object) -> None:
    """Spell the path's vehicle classes as the demand does, and turn its cell of sites into a list."""
    if "per_day" in path:
        path["per_day"] = _with_class_names(path["per_day"], classes)
    if isinstance(path.get("sites"), str):
        path["sites"] = _site_names(path["sites"], sites)


def _with_class_names(by_class: object, classes: Classes) -> object:
    """Headers lose their capitals and spaces, so a class is spelt again as the demand has it."""
    if not isinstance(by_class, dict):
        return by_class
    return {classes.get(key, key): value for key, value in by_class.items()}


def _charger_groups(by_class: dict[str, object], classes: Classes, place: str) -> list[Entry]:
    groups = []
    for name, group in by_class.items():
        if not isinstance(group, dict) or (group.get("count") and "kw" not in group):
            raise InputError(f"{place}: existing_{name}_chargers needs existing_{name}_kw beside it")
        if group.get("count"):
            groups.append(group | {"serves": classes.get(name, name)})
    return groups


def _site_names(text: str, sites: object) -> list[str]:
    """The names in 'A; B', 'A -> B' or 'A B'. Spaces separate them only if nothing else does."""
    if isinstance(sites, dict) and text in sites:
        names = [text]
    elif re.search(r"[;,|>]", text):
        names = re.split(r"[;,|]|-?>", text)
    else:
        names = text.split()
    return [name.strip() for name in names if name.strip()]


def _drive_minutes(text: str) -> float | list[float] | str:
    """One number or several. Any other text is passed on, for validation to refuse."""
    parts = re.split(r"[;|\s]+", text.strip())
    try:
        minutes = [float(part.replace(",", ".")) for part in parts]
    except ValueError:
        return text
    return minutes if len(minutes) > 1 else minutes[0]
