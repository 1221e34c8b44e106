"""YAML 1.2 text to plain data, with the line of every key."""

import codecs
import datetime as dt
import re
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.scalarbool import ScalarBoolean

from sim.readers.study.yaml_limits import MAX_DEPTH, TOO_DEEP, CountingComposer, OverLimit, ShallowScanner
from sim.study.errors import InputError, KeyPath, Origin
from sim.study.limits import MAX_STUDY_BYTES

_LINE_WIDTH = 116
_NO_BREAK_SPACE = re.compile(r"^.*?(:|^ *)\xa0", re.MULTILINE)  # after a colon, or in the indent


def read_yaml(path: Path, origin: Origin) -> Any:
    """The file's data. `origin` learns where each key stands."""
    return parse_yaml(_read_text(path, origin.name), origin)


def parse_yaml(text: str, origin: Origin) -> Any:
    return _plain(_document(text, origin.name), (), origin)


def check_yaml_file(source: str) -> None:
    """Refuse a file that is not valid YAML or is over the limits. A command can do that before its slow imports."""
    path = Path(source)
    if path.is_file():
        _document(_read_text(path, str(path)), str(path))


def _read_text(path: Path, name: str) -> str:
    try:
        if path.stat().st_size > MAX_STUDY_BYTES:
            raise InputError(f"{name}: larger than the limit of {MAX_STUDY_BYTES:,} bytes for a study file")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from None
    return _decode(raw, name)


@lru_cache(maxsize=16)  # so that a file which has been checked is not parsed again
def _document(text: str, name: str) -> object:
    yaml = YAML()
    yaml.Scanner = ShallowScanner
    yaml.Composer = CountingComposer
    yaml.Constructor = _DatesAsText
    try:
        return yaml.load(text)
    except OverLimit as error:
        raise InputError(f"{name}, {error}") from None
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        raise InputError(f"{name}, line {mark.line + 1}: not valid YAML: {_cause(error, text)}") from None
    except (YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid YAML: {str(error).splitlines()[0]}") from None


def _cause(error: MarkedYAMLError, text: str) -> str:
    """The parser's complaint, with a hint for the usual slips."""
    cause = str(error.problem).split(" with value")[0]  # the rest would quote both values of a repeated key
    if error.context and error.context_mark and "flow" in error.context:
        cause += f" (is the bracket of line {error.context_mark.line + 1} closed?)"
    if "'\\t'" in cause:
        cause = "a tab character; indent with spaces"
    if "'`'" in cause and "```" in text:
        cause = "a Markdown fence; remove the lines with ```"
    if pasted := _NO_BREAK_SPACE.search(text):
        line = text.count("\n", 0, pasted.start()) + 1
        cause += f" (line {line} has a no-break space, as pasted text often does; use a plain one)"
    return cause


class _DatesAsText(YAML().Constructor):  # type: ignore[misc]
    """Leaves dates to the study model, which can name the line of an impossible one."""


_DatesAsText.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def _decode(raw: bytes, name: str) -> str:
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: not UTF-8 text; save the file as UTF-8") from None


def _plain(node: object, path: KeyPath, origin: Origin) -> object:
    """The parser's own subclasses of dict, list, int and so on, as the built-in types."""
    if len(path) > MAX_DEPTH:  # aliases can nest deeper than the text does
        raise InputError(origin.describe(path[:1], TOO_DEEP))
    tag = getattr(node, "tag", None)
    if getattr(tag, "value", None):
        raise InputError(origin.describe(path, "YAML tags are not allowed; a study file is only data"))
    if isinstance(node, dict):
        return {str(key): _plain_child(node, key, (*path, str(key)), origin) for key in node}
    if isinstance(node, list):
        return [_plain_child(node, position, (*path, position), origin) for position in range(len(node))]
    if isinstance(node, bool | ScalarBoolean):
        return bool(node)
    for built_in in (int, float, str):
        if isinstance(node, built_in):
            return built_in(node)
    return node


def _plain_child(parent: Any, key: object, path: KeyPath, origin: Origin) -> object:
    """Notes the child's line. One that was merged in from an anchor has no line, and takes its parent's."""
    lines_and_columns = getattr(getattr(parent, "lc", None), "data", None) or {}
    if key in lines_and_columns:
        origin.places[path] = f"{origin.name}, line {lines_and_columns[key][0] + 1}"
    else:
        origin.places[path] = origin.places.get(path[:-1], origin.name)
    return _plain(parent[key], path, origin)


def write_yaml(data: object, target: Path | IO[str] | IO[bytes]) -> None:
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = None  # a block or list of single values goes on one line
    yaml.width = _LINE_WIDTH
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.representer.ignore_aliases = lambda _: True
    yaml.representer.add_representer(dt.date, lambda representer, date: representer.represent_str(date.isoformat()))
    yaml.dump(data, target)
