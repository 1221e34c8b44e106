"""What the plots of a sweep share."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from sim.report import words
from sim.report.plots.style import Spec, escaped
from sim.report.sweep_findings import SIZES, Result, SweepFindings

MOST_SERIES = 16
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon", "star", "hexagram")
ABOUT_EMPTY_MARKERS = "An empty marker is a plan that is not shown to meet every target."
T = TypeVar("T")


def thinned(items: Sequence[T], most: int) -> list[T]:
    """At most so many, evenly spaced and with both ends."""
    positions = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[position] for position in np.unique(positions.round().astype(int))]


def axis_title(found: SweepFindings, name: str) -> str:
    """Of a metric or a size."""
    if name in SIZES:
        return SIZES[name] + found.when(name)
    return escaped(words.heading(name, found.currency), 60) + found.when(name)


def markers(results: Sequence[Result | None], colour: str, symbol: str) -> Spec:
    """Filled, unless the result is not shown to meet its targets."""
    fills = ["white" if result and result.verdict in ("fail", "undecided") else colour for result in results]
    return {
        "color": fills,
        "symbol": symbol,
        "size": 8 if len(results) < 40 else 4,
        "line": {"color": colour, "width": 1.5},
    }
