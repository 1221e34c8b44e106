"""Several small plots in one figure."""

import math
from collections.abc import Sequence
from typing import Literal

from sim.report.plots.style import Spec, dashed_line

_BOTTOM_PIXELS = 44


def even_grid(panels: int, most_columns: int) -> tuple[int, int]:
    """The rows and columns that hold so many panels: as few rows as can be, filled evenly."""
    rows = math.ceil(panels / most_columns)
    return rows, math.ceil(panels / rows)


class Panels:
    """A grid that is filled row by row.

    The rows' `heights`, the `gap` between rows and the margin on `top` are in pixels. The `gutter` between columns is a
    share of the width.
    """

    def __init__(
        self, heights: Sequence[int], columns: int = 1, gap: int = 62, top: int = 30, gutter: float = 0.05
    ) -> None:
        self._heights = heights
        self._columns = columns
        self._gap = gap
        self._gutter = gutter
        self._total_height = sum(heights) + gap * (len(heights) - 1)
        self._added = 0
        self.layout: Spec = {
            "height": top + self._total_height + _BOTTOM_PIXELS,
            "margin": {"l": 10, "r": 20, "t": top, "b": _BOTTOM_PIXELS},
            "annotations": [],
            "shapes": [],
        }

    @property
    def starts_row(self) -> bool:
        """Whether the next panel is the leftmost of its row."""
        return self._added % self._columns == 0

    def add(self, title: str, x_axis: Spec, y_axis: Spec) -> Spec:
        """Returns the keys that put a trace into the new panel. `title` must be escaped already."""
        row, column = divmod(self._added, self._columns)
        left, right = self._left_and_right(column)
        bottom, top = self._bottom_and_top(row)
        self._added += 1
        suffix = "" if self._added == 1 else str(self._added)  # Plotly's axes are x, x2, x3 and so on
        self.layout[f"xaxis{suffix}"] = {"domain": [left, right], "anchor": f"y{suffix}"} | x_axis
        self.layout[f"yaxis{suffix}"] = {"domain": [bottom, top], "anchor": f"x{suffix}"} | y_axis
        self.layout["annotations"].append(_title_above(title, left, top))
        return {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}

    def add_dashed_line(self, panel: Spec, axis: Literal["x", "y"], value: float) -> None:
        self.layout["shapes"].append(dashed_line(axis, value, panel))

    def _left_and_right(self, column: int) -> tuple[float, float]:
        """As shares of the width."""
        width = (1 - self._gutter * (self._columns - 1)) / self._columns
        left = column * (width + self._gutter)
        return left, min(left + width, 1.0)

    def _bottom_and_top(self, row: int) -> tuple[float, float]:
        """As shares of the height."""
        pixels_above = sum(self._heights[:row]) + self._gap * row
        top = 1 - pixels_above / self._total_height
        bottom = top - self._heights[row] / self._total_height
        return max(bottom, 0.0), top


def _title_above(title: str, left: float, top: float) -> Spec:
    return {
        "text": f"<b>{title}</b>",
        "x": left,
        "y": top,
        "xref": "paper",
        "yref": "paper",
        "xanchor": "left",
        "yanchor": "bottom",
        "yshift": 2,
        "showarrow": False,
    }
