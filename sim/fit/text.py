"""A fit as YAML to paste into a study, laid out for people to read and edit."""

import json
import textwrap
from typing import Any

import numpy as np

from sim.fit.model import Fit
from sim.study.base import WEEKDAYS


def as_yaml(fitted: Fit) -> str:
    days = fitted.days
    about = (
        f"Fitted to {len(fitted.log):,} sessions of {fitted.reading.file!a}, on {len(days.counts):,} days with data "
        f"from {days.dates[0]:%Y-%m-%d} to {days.dates[-1]:%Y-%m-%d}. {fitted.caveat}"
    )
    lines = ["demand:", *textwrap.wrap(about, 116, initial_indent="  # ", subsequent_indent="  # ")]
    for block in fitted.blocks:
        body = [line for key, value in block.items() for line in _entry(key, value)]
        lines += [f"  - {body[0]}", *(f"    {line}" for line in body[1:])]
    return "\n".join(lines) + "\n"


def _flow(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    return value if isinstance(value, str) else np.format_float_positional(value, trim="-")


def _entry(key: str, value: Any) -> list[str]:
    if key == "site":
        return [f"site: {json.dumps(value, ensure_ascii=False)}"]
    if key == "per_hour":
        lines = ["per_hour: [  # from 00:00 on the local clock"]
        for day, name in enumerate(WEEKDAYS):
            morning, evening = (_flow(value[24 * day + hour :][:12])[1:-1] for hour in (0, 12))
            lines += [f"  {morning},  # {name}", f"  {evening},"]
        return [*lines, "  ]"]
    if key == "correlations":
        return ["correlations:", *(f"  - {_flow(entry)}" for entry in value)]
    if isinstance(value, dict):
        values = textwrap.wrap(f"values: {_flow(value['values'])}", 112, initial_indent="  ", subsequent_indent="    ")
        return [f"{key}:", f"  distribution: {value['distribution']}", *values]
    return [f"{key}: {_flow(value)}"]
