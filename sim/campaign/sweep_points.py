"""The points of a sweep: their values, their names and their folders."""

import json
from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import TypedDict

from pydantic import JsonValue

from sim.study.errors import InputError
from sim.study.limits import MAX_SWEEP_POINTS

PointValues = dict[str, JsonValue]  # by dotted key


class Point(TypedDict):
    """One element of `points` in a sweep's manifest."""

    values: PointValues
    no_plan: list[dict[str, str]] | None  # the planners' failures, if they left the point with no plan at all


def grid_of(vary: Mapping[str, Sequence[object]]) -> list[PointValues]:
    """Every combination of the values; the last key changes fastest."""
    if not vary:
        raise InputError("a sweep needs at least one --vary dotted.key=a,b,c")
    for key, values in vary.items():
        if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"--vary {key}: expected a list of values")
    size = prod(len(values) for values in vary.values())
    if size > MAX_SWEEP_POINTS:
        raise InputError(f"--vary: {size:,} points is over the limit of {MAX_SWEEP_POINTS:,}")
    axes = [_as_json_values(values) for values in vary.values()]
    for key, axis in zip(vary, axes, strict=True):
        _refuse_repeats(key, axis)
    return [dict(zip(vary, combination, strict=True)) for combination in product(*axes)]


def _as_json_values(values: Sequence[object]) -> list[JsonValue]:
    """The values as a manifest holds them: NumPy's numbers as Python's, and dates and paths as text."""

    def convert(value: object) -> object:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return json.loads(json.dumps(list(values), default=convert))


def _refuse_repeats(key: str, values: list[JsonValue]) -> None:
    for index, value in enumerate(values):
        if value in values[:index]:
            raise InputError(f"--vary {key}: {value} is listed twice")


def point_folder(sweep_folder: Path, number: int) -> Path:
    return sweep_folder / "points" / str(number)


def value_text(value: JsonValue) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def point_name(number: int, values: PointValues) -> str:
    """What messages call a point, such as 'point 2 (demand.0.per_hour=5)'."""
    settings = ", ".join(f"{key}={value_text(value)}" for key, value in values.items())
    return f"point {number} ({settings})"
