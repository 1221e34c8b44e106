"""Changes to a study's raw data: `--set`, named cases, and defaults for every site."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sim.readers.study.yaml_limits import MAX_DEPTH, TOO_DEEP
from sim.readers.study.yaml_text import parse_yaml
from sim.study.dotted import EVERY
from sim.study.errors import InputError, KeyPath, Origin, suggest

_LONGEST_QUOTED_VALUE = 200  # characters
_POLICY_KEYS = ("dispatch", "sharing")  # like an entry of a list, these may be a bare name that stands for {name: ...}


def parse_setting(text: str, flag: str = "--set") -> tuple[str, Any]:
    """'dotted.key=value', with the value read as YAML."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} {text}: expected dotted.key=value")
    shown = text if len(value) <= _LONGEST_QUOTED_VALUE else key
    _check_depth(key, flag)
    return key.strip(), parse_yaml(value, Origin(f"{flag} {shown}"))


def _check_depth(dotted: str, place: str) -> None:
    if dotted.count(".") >= MAX_DEPTH:
        raise InputError(f"{place[:_LONGEST_QUOTED_VALUE]}: the key is {TOO_DEEP}")


def set_value(data: dict[str, Any], dotted: str, value: object, origin: Origin, place: str) -> None:
    """Set one key, and make the blocks that lead to it. Errors in the new value will point at `place`.

    In a list, a part of the key is a position from 0, or the `name` of an entry. `*` stands for every entry.
    """
    _check_depth(dotted, place)
    for parts in _without_stars(data, _parts(data, dotted), place):
        _set_one(data, parts, value, origin, place)


def _without_stars(node: object, parts: list[str], place: str) -> list[list[str]]:
    if EVERY not in parts:
        return [parts]
    first, *rest = parts
    if not isinstance(node, dict | list) or not node:
        raise InputError(f"{place}: the study has no entries there for {EVERY} to stand for")
    every = list(node) if isinstance(node, dict) else [str(number) for number in range(len(node))]
    found = []
    for name in every if first == EVERY else [first]:
        child = node.get(name) if isinstance(node, dict) else node[_position(node, name, place)]
        found += [[name, *below] for below in _without_stars(child, rest, place)]
    return found


def _set_one(data: dict[str, Any], parts: list[str], value: object, origin: Origin, place: str) -> None:
    *outer_parts, last_part = parts
    node: Any = data
    path: KeyPath = ()
    for depth, part in enumerate(outer_parts, start=1):
        key = _key_in(node, part, place)
        path = (*path, key)
        child = node[key] if isinstance(node, list) else node.get(key)
        if isinstance(child, str) and (isinstance(node, list) or key in _POLICY_KEYS):
            node[key] = {"name": child}
        elif child is None:
            node[key] = {}
            origin.places[path] = place
        elif not isinstance(child, dict | list):
            raise InputError(f"{place}: {'.'.join(outer_parts[:depth])} is a single value and has no keys")
        node = node[key]

    key = _key_in(node, last_part, place)
    path = (*path, key)
    node[key] = copy.deepcopy(value)
    if value is None and path[:-1] == ("uncertain",):  # the number is certain again
        del node[key]
    # The keys inside the old value are gone, and so are their places.
    origin.places = {other: where for other, where in origin.places.items() if other[: len(path)] != path}
    origin.places[path] = place


def _parts(data: dict[str, Any], dotted: str) -> list[str]:
    """The keys of `uncertain` have dots of their own."""
    block, _, rest = dotted.partition(".")
    if block != "uncertain" or not rest:
        return dotted.split(".")
    entries = data.get(block)
    name, _, last = rest.rpartition(".")
    is_inside_an_entry = isinstance(entries, dict) and name in entries and rest not in entries
    return [block, name, last] if is_inside_an_entry else [block, rest]


def _key_in(node: object, part: str, place: str) -> Any:
    """What indexes `node`: a position if it is a list, and else the part itself."""
    return _position(node, part, place) if isinstance(node, list) else part


def _position(entries: list[Any], part: str, place: str) -> int:
    names = [entry.get("name") if isinstance(entry, dict) else entry for entry in entries]
    if part in names:
        return names.index(part)
    if part.isdecimal() and int(part) < len(entries):
        return int(part)
    known = [name for name in names if isinstance(name, str)] + [str(n) for n in range(len(entries))]
    raise InputError(f"{place}: the list has no entry {part!r}{suggest(part, known)}")


def files_from_shell(dotted: str, value: object, folder: Path) -> object:
    """A file named on the command line may be relative to the shell's folder, if it is not beside the study."""
    if isinstance(value, dict):
        return {key: files_from_shell(key, child, folder) for key, child in value.items()}
    if dotted.split(".")[-1] != "file" or not isinstance(value, str):
        return value
    if not (folder / value).is_file() and Path(value).is_file():
        return str(Path(value).resolve())
    return value


def apply_cases(data: dict[str, Any], chosen: object, origin: Origin) -> None:
    """Apply the settings of the chosen entries of `cases`, in order."""
    cases = data.pop("cases", None) or {}
    if not isinstance(cases, dict) or not all(isinstance(case or {}, dict) for case in cases.values()):
        raise InputError(origin.describe(("cases",), "expected a block of dotted keys and values for each case"))
    if chosen is None:
        return
    names = chosen if isinstance(chosen, list) else [chosen]
    for name in map(str, names):
        if name not in cases:
            raise InputError(origin.describe(("case",), f"unknown case {name!r}{suggest(name, cases)}"))
        for dotted, value in (cases[name] or {}).items():
            place = origin.places.get(("cases", name, dotted), origin.name)
            set_value(data, dotted, value, origin, place)


def apply_site_defaults(data: dict[str, Any], origin: Origin) -> None:
    """Give each site the keys of `site_defaults` that it lacks. Errors in those point at the defaults."""
    defaults = data.pop("site_defaults", None) or {}
    if not isinstance(defaults, dict):
        raise InputError(origin.describe(("site_defaults",), "expected a block of site keys"))
    sites = data.get("sites")
    if not isinstance(sites, dict):
        return  # validation says what is wrong
    places_of_defaults = {path[1:]: place for path, place in origin.places.items() if path[0] == "site_defaults"}
    for name, site in sites.items():
        sites[name] = _merged(defaults, {} if site is None else site)
        for path, place in places_of_defaults.items():
            origin.places.setdefault(("sites", name, *path), place)


def _merged(defaults: object, own: object) -> object:
    """Blocks are merged key by key. Any other value of the site's own replaces the default."""
    if not isinstance(defaults, Mapping) or not isinstance(own, Mapping):
        return own
    merged = dict(defaults)
    for key, value in own.items():
        merged[key] = _merged(defaults.get(key), value)
    return merged
