"""The JSON Schema of a study file: the models, plus the forms that the reader turns into them."""

from typing import Any

from sim.study.files import TableFile
from sim.study.study import Study

FILE_ONLY_KEYS: dict[str, dict[str, Any]] = {
    "site_defaults": {"$ref": "#/$defs/Site", "description": "Site keys that every site gets unless it has its own."},
    "cases": {
        "type": "object",
        "additionalProperties": {"type": ["object", "null"]},
        "description": "Named variants, each a block of dotted keys and their values.",
    },
    "case": {
        "type": ["string", "number", "array"],
        "description": "The entry of `cases` to apply, or a list of them; usually given as `--set case=NAME`.",
    },
}
_TABLE = {"$ref": "#/$defs/TableFile"}


def study_schema() -> dict[str, Any]:
    schema = _any_of(Study.model_json_schema())
    models, keys = schema["$defs"], schema["properties"]
    models["TableFile"] = TableFile.model_json_schema()
    keys |= FILE_ONLY_KEYS
    keys["sites"]["additionalProperties"] = {"anyOf": [keys["sites"]["additionalProperties"], {"type": "null"}]}
    keys["network"]["anyOf"].append(_TABLE)
    tables = [(keys, "sites"), (keys, "paths")]
    for block, key in tables + [(models["Network"]["properties"], key) for key in ("nodes", "lines", "transformers")]:
        block[key] = {"anyOf": [block[key], _TABLE], "description": block[key]["description"]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema | {"title": "chargeplan study"}


def _any_of(node: Any) -> Any:
    """Forms may overlap, as 5 is both a number and a count, and a name may be written as a number."""
    if isinstance(node, list):
        return [_any_of(child) for child in node]
    if not isinstance(node, dict):
        return node
    node = {"anyOf" if key == "oneOf" else key: _any_of(child) for key, child in node.items()}
    return node | {"type": ["string", "number"]} if node.get("type") == "string" and "maxLength" in node else node
