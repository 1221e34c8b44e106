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
    """The schema that editors complete a study file from, and that the reference is written from."""
    schema = _loosened(Study.model_json_schema())
    models = schema["$defs"]
    models["TableFile"] = TableFile.model_json_schema()
    study_keys = schema["properties"]
    study_keys |= FILE_ONLY_KEYS

    sites = study_keys["sites"]
    sites["additionalProperties"] = {"anyOf": [sites["additionalProperties"], {"type": "null"}]}  # a bare name
    study_keys["network"]["anyOf"].append(_TABLE)
    for key in ("sites", "paths"):
        _allow_table_file(study_keys, key)
    for key in ("nodes", "lines", "transformers"):
        _allow_table_file(models["Network"]["properties"], key)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema | {"title": "chargeplan study"}


def _allow_table_file(keys: dict[str, Any], key: str) -> None:
    """Let `key` also be written as {file: ...}."""
    keys[key] = {"anyOf": [keys[key], _TABLE], "description": keys[key]["description"]}


def _loosened(node: Any) -> Any:
    """A part of pydantic's schema, changed to accept all that the models do.

    The forms of a union may overlap, as 5 is both a number and a count. A name may be written as a number.
    """
    if isinstance(node, list):
        return [_loosened(child) for child in node]
    if not isinstance(node, dict):
        return node
    loosened = {}
    for key, child in node.items():
        loosened["anyOf" if key == "oneOf" else key] = _loosened(child)
    is_name = loosened.get("type") == "string" and "maxLength" in loosened  # no other text has a limit on its length
    if is_name:
        loosened["type"] = ["string", "number"]
    return loosened
