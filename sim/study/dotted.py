"""Numbers of a validated study, by their dotted keys."""

from collections.abc import Iterator
from typing import Any

from sim.study.base import Model
from sim.study.errors import KeyPath, suggest

EVERY = "*"


class NoSuchKey(Exception):
    pass


def paths_of(node: object, dotted: str, so_far: KeyPath = ()) -> Iterator[KeyPath]:
    """One path, or with `*` one for each entry that has the rest of the key."""
    children = _children(node, so_far)
    if dotted in children:  # a name may hold a dot
        yield (*so_far, children[dotted])
        return
    first, _, rest = dotted.partition(".")
    if first == EVERY:
        yield from _paths_below_each(node, list(dict.fromkeys(children.values())), rest, so_far)
        return
    names = [name for name in children if dotted.startswith(f"{name}.")]
    if not names:
        place = _dotted(so_far) or "the study"
        raise NoSuchKey(f"{place} has no {first!r}{suggest(first, children)}")
    name = max(names, key=len)
    key = children[name]
    yield from paths_of(_child(node, key), dotted.removeprefix(f"{name}."), (*so_far, key))


def _paths_below_each(node: object, keys: list[str | int], rest: str, so_far: KeyPath) -> list[KeyPath]:
    paths: list[KeyPath] = []
    fault = NoSuchKey(f"{_dotted(so_far)} is empty")
    for key in keys:
        try:
            paths += paths_of(_child(node, key), rest, (*so_far, key)) if rest else [(*so_far, key)]
        except NoSuchKey as error:
            fault = error
    if not paths:
        raise fault
    return paths


def _children(node: object, path: KeyPath) -> dict[str, str | int]:
    """By each name that they go by. An entry of a list has its position, and perhaps a `name`."""
    if isinstance(node, Model | dict):
        return {str(key): key for key in dict(node)}
    if isinstance(node, tuple):
        places: dict[str, str | int] = {str(place): place for place in range(len(node))}
        return {entry.name: place for place, entry in enumerate(node) if getattr(entry, "name", None)} | places
    raise NoSuchKey(f"{_dotted(path)} {'is not in the study' if node is None else 'is a single value'}, so has no keys")


def _dotted(path: KeyPath) -> str:
    return ".".join(map(str, path))


def _child(node: Any, key: str | int) -> Any:
    return getattr(node, str(key)) if isinstance(node, Model) else node[key]


def value_at(node: object, path: KeyPath) -> object:
    for key in path:
        node = _child(node, key)
    return node


def with_value(node: Any, path: KeyPath, value: object, validates: bool = False) -> Any:
    """A copy, which shares all that is not on the path. With `validates`, pydantic may refuse it."""
    if not path:
        return value
    key = path[0]
    child = with_value(_child(node, key), path[1:], value, validates)
    if isinstance(node, tuple):
        return tuple(child if place == key else entry for place, entry in enumerate(node))
    if isinstance(node, dict):
        return node | {key: child}
    if validates:
        type(node).model_validate(dict(node) | {key: child})
    return node.model_copy(update={key: child})
