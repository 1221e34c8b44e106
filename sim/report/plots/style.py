"""What all plots share: colours, layout, panels, and names made safe."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.assess.catalogue import describe
from sim.report.words import Mean, shorten

Spec = dict[str, Any]

INK, MUTED, RULE, ACCENT, PLAIN = "#17242f", "#5b6975", "#e4e9ed", "#0b6b78", "#8796a3"
VERDICT_COLOURS = {"pass": "#1d7a4a", "undecided": "#c07f0a", "fail": "#c0392b", None: ACCENT}
SERIES = (ACCENT, "#e08a1e", "#5b5fc7", "#c2477d", "#5a9e3c", "#3f9bd9", "#8a5a3c", "#55626e")
_FONT = 'Inter, "Segoe UI", "Helvetica Neue", Helvetica, Arial, sans-serif'
_AXIS = {
    "gridcolor": RULE, "linecolor": "#c3ccd4", "zerolinecolor": "#aab5bf", "automargin": True,
    "separatethousands": True, "tickfont": {"color": MUTED},
    "title": {"font": {"size": 12, "color": MUTED}, "standoff": 8}, "ticklabelstandoff": 3,
}  # fmt: skip
_TEMPLATE = {
    "font": {"family": _FONT, "size": 12, "color": INK},
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "colorway": SERIES,
    "xaxis": _AXIS,
    "yaxis": _AXIS,
    "hoverlabel": {"bgcolor": "white", "bordercolor": PLAIN, "font": {"color": INK}, "namelength": -1, "align": "left"},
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
        base = {"template": {"layout": _TEMPLATE}, "margin": {"l": 10, "r": 20, "t": 34, "b": 36}}
        return _plain({"data": self.traces, "layout": base | self.layout})


Drawn = Chart | str | None  # a plot, a sentence that says why there is none, or nothing to say


def _plain(node: Any) -> Any:
    """Lists for arrays, seven digits for numbers, and None for what is not finite."""
    if isinstance(node, dict):
        return {key: _plain(child) for key, child in node.items()}
    if isinstance(node, list | tuple | range):
        return [_plain(child) for child in node]
    if hasattr(node, "tolist"):
        return _plain(node.tolist())
    if isinstance(node, float):
        return float(f"{node:.7g}") if math.isfinite(node) else None
    return node


def text(name: object, most: int = 80) -> str:
    """Plotly reads tags in labels, and a notebook reads $...$ as mathematics."""
    return html.escape(shorten(str(name), most), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def named_ticks(names: Sequence[object], most: int = 30) -> Spec:
    """Names on an axis of positions, so that none is taken for a number or a date, or merged with another."""
    ticks = {"tickmode": "array", "tickvals": range(len(names)), "ticktext": [text(name, most) for name in names]}
    return ticks | {"range": [-0.6, len(names) - 0.4], "zeroline": False, "showgrid": False}


def named_rows(names: Sequence[object]) -> Spec:
    """The same from the top down."""
    return named_ticks(names) | {"range": [len(names) - 0.4, -0.6], "showgrid": True, "ticklabelstandoff": 6}


def metric_axis(metric: str) -> Spec:
    return {"tickformat": "~%"} if describe(metric).unit == "share" else {}


def error_bars(values: Sequence[Mean], colour: str) -> Spec:
    mean, low, high = np.array(values, dtype=float).reshape(-1, 3).T
    with np.errstate(invalid="ignore"):
        above, below = (np.where(np.isfinite(margin), margin, 0) for margin in (high - mean, mean - low))
    return {"type": "data", "array": above, "arrayminus": below, "color": colour, "thickness": 1.5, "width": 0}


def rule(axes: Spec, along: str, at: float, colour: str = INK) -> Spec:
    """A dashed line across a panel, at a value of its `x` or `y` axis."""
    across = "y" if along == "x" else "x"
    place = {f"{along}ref": axes.get(f"{along}axis", along), f"{along}0": at, f"{along}1": at}
    span = {f"{across}ref": f"{axes.get(f'{across}axis', across)} domain", f"{across}0": 0, f"{across}1": 1}
    return {"type": "line", "line": {"color": colour, "width": 1.2, "dash": "4px,3px"}} | place | span


class Panels:
    """A grid of small plots in one figure, filled row by row. Heights are in pixels."""

    def __init__(self, heights: Sequence[int], columns: int = 1, gap: int = 62, top: int = 30, gutter: float = 0.05):
        self._heights, self._columns, self._gap, self._gutter = heights, columns, gap, gutter
        self._total = sum(heights) + gap * (len(heights) - 1)
        self._count = 0
        margin = {"l": 10, "r": 20, "t": top, "b": 44}
        self.layout: Spec = {"height": self._total + top + 44, "margin": margin, "annotations": [], "shapes": []}

    @classmethod
    def for_count(cls, count: int, height: int, most_columns: int = 3, **options: Any) -> "Panels":
        rows = math.ceil(count / most_columns)
        return cls([height] * rows, math.ceil(count / rows), **options)

    @property
    def starts_row(self) -> bool:
        """Whether the next panel is the leftmost of its row."""
        return self._count % self._columns == 0

    def add(self, title: str, x: Spec, y: Spec) -> Spec:
        """Returns the keys that put a trace into the new panel. `title` must be safe already."""
        row, column = divmod(self._count, self._columns)
        self._count += 1
        suffix = "" if self._count == 1 else str(self._count)
        width = (1 - self._gutter * (self._columns - 1)) / self._columns
        left = column * (width + self._gutter)
        top = 1 - (sum(self._heights[:row]) + self._gap * row) / self._total
        bottom = max(top - self._heights[row] / self._total, 0.0)
        self.layout[f"xaxis{suffix}"] = {"domain": [left, min(left + width, 1.0)], "anchor": f"y{suffix}"} | x
        self.layout[f"yaxis{suffix}"] = {"domain": [bottom, top], "anchor": f"x{suffix}"} | y
        place = {"x": left, "y": top, "xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        self.layout["annotations"].append({"text": f"<b>{title}</b>", "showarrow": False, "yshift": 2} | place)
        return {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}

    def rule(self, axes: Spec, along: str, at: float) -> None:
        self.layout["shapes"].append(rule(axes, along, at))
