"""Changes to a study's raw data: `--set`, named cases, and defaults for every site."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sim.readers.study.yaml_text import parse_yaml
from sim.study.errors import InputError, KeyPath, Origin, suggest


def parse_setting(text: str, flag: str = "--set") -> tuple[str, Any]:
    """'dotted.key=value', with the value read as YAML."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} {text}: expected dotted.key=value")
    return key.strip(), parse_yaml(value, Origin(f"{flag} {text}"))


def set_value(data: dict[str, Any], dotted: str, value: Any, origin: Origin, place: str) -> None:
    """Set one key. In a list, a part of the key is a position from 0, or the `name` of an entry."""
    parts = dotted.split(".")
    node: Any = data
    path: KeyPath = ()
    for depth, part in enumerate(parts):
        key: Any = _position(node, part, place) if isinstance(node, list) else part
        path = (*path, key)
        child = node[key] if isinstance(node, list) else node.get(key)
        if depth == len(parts) - 1:
            node[key] = copy.deepcopy(value)
            origin.places = {p: where for p, where in origin.places.items() if p[: len(path)] != path}
            origin.places[path] = place
        elif isinstance(child, str) and (isinstance(node, list) or key in ("dispatch", "sharing")):
            node[key] = {"name": child}
        elif child is None:
            node[key] = {}
            origin.places[path] = place
        elif not isinstance(child, dict | list):
            raise InputError(f"{place}: {'.'.join(parts[: depth + 1])} is a single value and has no keys")
        node = node[key]


def _position(entries: list[Any], part: str, place: str) -> int:
    names = [entry.get("name") if isinstance(entry, dict) else entry for entry in entries]
    if part in names:
        return names.index(part)
    if part.isdecimal() and int(part) < len(entries):
        return int(part)
    known = [name for name in names if isinstance(name, str)] + [str(n) for n in range(len(entries))]
    raise InputError(f"{place}: the list has no entry {part!r}{suggest(part, known)}")


def files_from_shell(dotted: str, value: Any, folder: Path) -> Any:
    """A file named on the command line may be relative to the shell's folder, if it is not beside the study."""
    if isinstance(value, dict):
        return {key: files_from_shell(key, child, folder) for key, child in value.items()}
    is_file_key = dotted.split(".")[-1] == "file" and isinstance(value, str)
    if is_file_key and not (folder / value).is_file() and Path(value).is_file():
        return str(Path(value).resolve())
    return value


def apply_cases(data: dict[str, Any], chosen: Any, origin: Origin) -> None:
    """Apply the settings of the chosen entries of `cases`, in order."""
    cases = data.pop("cases", None) or {}
    if not isinstance(cases, dict) or not all(isinstance(case or {}, dict) for case in cases.values()):
        raise InputError(origin.describe(("cases",), "expected a block of dotted keys and values for each case"))
    for name in map(str, [] if chosen is None else chosen if isinstance(chosen, list) else [chosen]):
        if name not in cases:
            raise InputError(origin.describe(("case",), f"unknown case {name!r}{suggest(name, cases)}"))
        for dotted, value in (cases[name] or {}).items():
            set_value(data, dotted, value, origin, origin.places.get(("cases", name, dotted), origin.name))


def apply_site_defaults(data: dict[str, Any], origin: Origin) -> None:
    defaults, sites = data.pop("site_defaults", None) or {}, data.get("sites")
    if not isinstance(defaults, dict):
        raise InputError(origin.describe(("site_defaults",), "expected a block of site keys"))
    written = {path[1:]: place for path, place in origin.places.items() if path[0] == "site_defaults"}
    for name in sites if isinstance(sites, dict) else ():
        data["sites"][name] = _merged(defaults, {} if data["sites"][name] is None else data["sites"][name])
        for path, place in written.items():
            origin.places.setdefault(("sites", name, *path), place)


def _merged(defaults: Any, own: Any) -> Any:
    if not isinstance(defaults, Mapping) or not isinstance(own, Mapping):
        return own
    return {**defaults, **{key: _merged(defaults.get(key), value) for key, value in own.items()}}
