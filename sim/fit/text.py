"""A fit as YAML to paste into a study, laid out for people to read and edit."""

import json
import textwrap
from typing import Any

import numpy as np

from sim.fit.model import Fit
from sim.fit.trend_notes import NO_SEASONS, TOO_SHORT
from sim.study.base import WEEKDAYS

_ON_UNCERTAIN = (
    "Each replication draws these in place of the values above, so change or delete an entry when you change its key. "
    "They take it that the study has no other demand."
)


def as_yaml(fitted: Fit) -> str:
    forecast = fitted.forecast
    lines = ["demand:", *(line for paragraph in _about(fitted) for line in _comment(paragraph))]
    for block in forecast.blocks if forecast else fitted.blocks:
        body = [line for key, value in block.items() for line in _entry(key, value)]
        lines += [f"  - {body[0]}", *(f"    {line}" for line in body[1:])]
    if forecast:
        lines += ["uncertain:", *_comment(_ON_UNCERTAIN)]
        lines += [f"  {key}: {_flow(distribution)}" for key, distribution in forecast.uncertain.items()]
    return "\n".join(lines) + "\n"


def _about(fitted: Fit) -> list[str]:
    days = fitted.forecast.trend.days if fitted.forecast else fitted.days
    source = (
        f"Fitted to {days.sessions.sum():,} sessions of {fitted.reading.file!a}, on {len(days.counts):,} days with "
        f"data from {days.dates[0]:%Y-%m-%d} to {days.dates[-1]:%Y-%m-%d}. {fitted.caveat}"
    )
    if not fitted.forecast:
        return [source, f"Of the log: {TOO_SHORT}."] if fitted.too_short else [source]
    trend = fitted.forecast.trend
    sessions = trend.sessions_a_day
    paragraphs = [
        source,
        f"A forecast for a calendar with `start: {trend.start}`. Year 1 has {sessions.median:,.1f} sessions a day, "
        f"with a 10% to 90% range of {sessions.low:,.1f} to {sessions.high:,.1f}.",
    ]
    if trend.seasons is None:
        paragraphs.append(f"Of the log: {NO_SEASONS}.")
    return paragraphs


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 116, initial_indent="  # ", subsequent_indent="  # ")


def _flow(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(entry)}" for key, entry in value.items()) + "}"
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
    if key == "growth":
        return [f"growth: {_flow(value)}  # the ceiling is assumed: no log shows where demand levels off"]
    if key == "seasons":
        return [f"seasons: {_flow(value)}  # from January"]
    if key == "correlations":
        return ["correlations:", *(f"  - {_flow(entry)}" for entry in value)]
    if isinstance(value, dict):
        values = textwrap.wrap(f"values: {_flow(value['values'])}", 112, initial_indent="  ", subsequent_indent="    ")
        return [f"{key}:", f"  distribution: {value['distribution']}", *values]
    return [f"{key}: {_flow(value)}"]
