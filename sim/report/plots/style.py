"""What all plots share: colours, fonts, axes, marks, and names made safe.

Sizes, colours and limits on what is shown, here and in each plot, are matters of looks and change no figure.
"""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from sim.report.words import Mean, is_share, shorten

Spec = dict[str, Any]  # a part of a Plotly figure, with Plotly's own keys

INK = "#17242f"
MUTED = "#5b6975"
GREY = "#8796a3"
LIGHT_GREY = "#c3ccd4"
ACCENT = "#0b6b78"
RED = "#c0392b"
VERDICT_COLOURS = {"pass": "#1d7a4a", "undecided": "#c07f0a", "fail": RED, None: ACCENT}
SERIES = (ACCENT, "#e08a1e", "#5b5fc7", "#c2477d", "#5a9e3c", "#3f9bd9", "#8a5a3c", "#55626e")

_FONT = 'Inter, "Segoe UI", "Helvetica Neue", Helvetica, Arial, sans-serif'
_AXIS = {
    "gridcolor": "#e4e9ed",
    "linecolor": LIGHT_GREY,
    "zerolinecolor": "#aab5bf",
    "automargin": True,
    "separatethousands": True,
    "tickfont": {"color": MUTED},
    "title": {"font": {"size": 12, "color": MUTED}, "standoff": 8},
    "ticklabelstandoff": 3,
}
_TEMPLATE = {
    "font": {"family": _FONT, "size": 12, "color": INK},
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "colorway": SERIES,
    "xaxis": _AXIS,
    "yaxis": _AXIS,
    "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}, "namelength": -1, "align": "left"},
    "legend": {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top", "traceorder": "normal"},
}


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str  # plain text
    traces: list[Spec]
    layout: Spec

    def spec(self) -> Spec:
        """Fit for JSON and for `plotly.graph_objects.Figure`."""
        defaults = {"template": {"layout": _TEMPLATE}, "margin": {"l": 10, "r": 20, "t": 34, "b": 36}}
        return {"data": _for_json(self.traces), "layout": _for_json(defaults | self.layout)}


Drawn = Chart | str | None  # a plot, a sentence that says why there is none, or nothing to say


def _for_json(node: object) -> object:
    """Lists for arrays, seven digits for numbers, and None for what is not finite."""
    if isinstance(node, dict):
        return {key: _for_json(child) for key, child in node.items()}
    if isinstance(node, list | tuple | range):
        return [_for_json(child) for child in node]
    if hasattr(node, "tolist"):  # from NumPy or pandas
        return _for_json(node.tolist())
    if isinstance(node, float):
        return float(f"{node:.7g}") if math.isfinite(node) else None
    return node


def escaped(name: object, most_letters: int = 80) -> str:
    """A user's name as a label. Plotly reads tags and %{...} in labels, and a notebook reads $...$ as mathematics."""
    without_tags = html.escape(shorten(str(name), most_letters), quote=False)
    return without_tags.replace("$", "&#36;").replace("%{", "%&#123;")


def named_ticks(names: Sequence[object], most_letters: int = 30) -> Spec:
    """An axis with a name at 0, 1, 2 and so on, so that none is taken for a number or a date, or merged."""
    return {
        "tickmode": "array",
        "tickvals": range(len(names)),
        "ticktext": [escaped(name, most_letters) for name in names],
        "range": [-0.6, len(names) - 0.4],
        "zeroline": False,
        "showgrid": False,
    }


def named_rows(names: Sequence[object], most_letters: int = 30) -> Spec:
    """The same from the top down."""
    axis = named_ticks(names, most_letters)
    return axis | {"range": axis["range"][::-1], "showgrid": True, "ticklabelstandoff": 6}


def hour_ticks(every_hours: int) -> Spec:
    """An axis of the hours of a day."""
    hours = range(0, 25, every_hours)
    return {"tickvals": hours, "ticktext": [f"{hour:02d}:00" for hour in hours], "zeroline": False}


def metric_axis(metric: str) -> Spec:
    return {"tickformat": "~%"} if is_share(metric) else {}


def error_bars(values: Sequence[Mean], colour: str) -> Spec:
    """An interval that is unknown or infinite gets no bar."""

    def length(margin: float) -> float:
        return margin if math.isfinite(margin) else 0.0

    with np.errstate(invalid="ignore"):
        above = [length(value.high - value.mean) for value in values]
        below = [length(value.mean - value.low) for value in values]
    return {"type": "data", "array": above, "arrayminus": below, "color": colour, "thickness": 1.5, "width": 0}


def dots(axes: Spec, rows: Sequence[int], values: Sequence[Mean], hovers: Sequence[str], colour: str) -> Spec:
    """Means with their intervals, one to a row."""
    return {
        "type": "scatter",
        "mode": "markers",
        "x": [value.mean for value in values],
        "y": rows,
        "error_x": error_bars(values, colour),
        "marker": {"color": colour, "size": 9},
        "hovertext": hovers,
        "hoverinfo": "text",
        "showlegend": False,
        "cliponaxis": False,
        **axes,
    }


def dashed(colour: str) -> Spec:
    return {"color": colour, "width": 1.2, "dash": "4px,3px"}


def dashed_line(axis: Literal["x", "y"], value: float, panel: Spec | None = None) -> Spec:
    """A line right across a plot, or across one of its panels, at a value of its `x` or `y` axis."""
    axes = panel or {"xaxis": "x", "yaxis": "y"}
    if axis == "x":
        x = {"xref": axes["xaxis"], "x0": value, "x1": value}
        y = {"yref": f"{axes['yaxis']} domain", "y0": 0, "y1": 1}
    else:
        x = {"xref": f"{axes['xaxis']} domain", "x0": 0, "x1": 1}
        y = {"yref": axes["yaxis"], "y0": value, "y1": value}
    return {"type": "line", "line": dashed(INK), **x, **y}
