"""YAML 1.2 text to plain data, with the line of every key."""

import codecs
import datetime as dt
import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.scalarbool import ScalarBoolean

from sim.study.errors import InputError, KeyPath, Origin
from sim.study.limits import MAX_STUDY_BYTES

_MAX_VALUES = 2_000_000  # aliases can blow a small file up without bound
_MAX_DEPTH = 40


def read_yaml(path: Path, origin: Origin) -> Any:
    """The file's data. `origin` learns where each key stands."""
    try:
        if path.stat().st_size > MAX_STUDY_BYTES:
            raise InputError(f"{origin.name}: larger than the limit of {MAX_STUDY_BYTES:,} bytes for a study file")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{origin.name}: cannot be read: {error.strerror}") from None
    return parse_yaml(_decode(raw, origin.name), origin)


def parse_yaml(text: str, origin: Origin) -> Any:
    yaml = YAML()
    yaml.Constructor = _DatesAsText
    try:
        document = yaml.load(text)
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        cause = str(error.problem).split(" with value")[0]
        if error.context and error.context_mark and "flow" in error.context:
            cause += f" (is the bracket of line {error.context_mark.line + 1} closed?)"
        if "'\\t'" in cause:
            cause = "a tab character; indent with spaces"
        if pasted := re.search(r"^.*?(:|^ *)\xa0", text, re.M):
            line = text.count("\n", 0, pasted.start()) + 1
            cause += f" (line {line} has a no-break space, as pasted text often does; use a plain one)"
        raise InputError(f"{origin.name}, line {mark.line + 1}: not valid YAML: {cause}") from None
    except (YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{origin.name}: not valid YAML: {str(error).splitlines()[0]}") from None
    return _plain(document, (), origin)


class _DatesAsText(YAML().Constructor):  # type: ignore[misc]
    """Leaves dates to the study model, which can name the line of an impossible one."""


_DatesAsText.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def _decode(raw: bytes, name: str) -> str:
    try:
        return raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: not UTF-8 text; save the file as UTF-8") from None


def _plain(node: Any, path: KeyPath, origin: Origin) -> Any:
    if len(path) > _MAX_DEPTH or len(origin.places) > _MAX_VALUES:
        raise InputError(f"{origin.name}: nested too deeply, or its aliases expand to too many values")
    if getattr(getattr(node, "tag", None), "value", None):
        raise InputError(origin.describe(path, "YAML tags are not allowed; a study file is only data"))
    if isinstance(node, dict | list):
        lines = getattr(getattr(node, "lc", None), "data", None) or {}
        children = {}
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            step = str(key) if isinstance(node, dict) else key
            inherited = origin.places.get(path, origin.name)
            origin.places[*path, step] = f"{origin.name}, line {lines[key][0] + 1}" if key in lines else inherited
            children[step] = _plain(child, (*path, step), origin)
        return children if isinstance(node, dict) else list(children.values())
    if isinstance(node, bool | ScalarBoolean):
        return bool(node)
    return next((kind(node) for kind in (int, float, str) if isinstance(node, kind)), node)


def write_yaml(data: Any, path: Any) -> None:
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style, yaml.width, yaml.sort_base_mapping_type_on_output = None, 116, False  # type: ignore[assignment]
    yaml.representer.ignore_aliases = lambda _: True
    yaml.representer.add_representer(dt.date, lambda to, date: to.represent_str(date.isoformat()))
    yaml.dump(data, path)
