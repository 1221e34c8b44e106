"""A sweep's curves, and its trade-off between cost and service."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from sim.assess.catalogue import describe, unit_of
from sim.report import words
from sim.report.plots import style
from sim.report.plots.style import Chart, Drawn, Panels, Spec, text
from sim.report.sweep_findings import SIZES, Result, SweepFindings, setting_words

_MOST_CURVES, _MOST_POINTS, _MOST_DOTS, _MOST_PANELS = 16, 150, 1500, 8
_DASHES = ("solid", "dot", "dash", "dashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon", "star", "hexagram")
# For each service metric, whether more is better.
_SERVICE = {
    "coverage": True, "delivered_share": True, "loss_rate": False, "blocking_rate": False, "stranded_rate": False,
    "mean_wait_minutes": False, "p95_wait_minutes": False, "mean_queue_length": False, "added_violation_hours": False,
    "violation_hours": False, "delivered_kwh": True,
}  # fmt: skip
_HOLLOW = " An empty marker is a plan that is not shown to meet every target."
T = TypeVar("T")


def _thinned(items: Sequence[T], most: int) -> list[T]:
    """Evenly spaced, with both ends."""
    return [items[n] for n in np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int))]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _title(found: SweepFindings, name: str) -> str:
    return SIZES.get(name) or text(words.titled(name, unit_of(name, found.currency)), 60)


def _marker(results: Sequence[Result | None], colour: str, symbol: str = "circle") -> Spec:
    fills = ["white" if result and result.verdict in ("fail", "undecided") else colour for result in results]
    return {
        "color": fills,
        "symbol": symbol,
        "size": 8 if len(results) < 40 else 4,
        "line": {"color": colour, "width": 1.5},
    }


class _Curves:
    """One key runs along the axis, and each plan at each setting of the other keys is a curve."""

    def __init__(self, found: SweepFindings) -> None:
        self.found = found
        values = {key: list(dict.fromkeys(point[key] for point in found.settings.values())) for key in found.keys}
        self.key = max(values, key=lambda key: (len(values[key]) > 1, _is_number(values[key][0]), len(values[key])))
        self.numeric = _is_number(values[self.key][0])
        self.every_x = sorted(values[self.key]) if self.numeric else values[self.key]
        self.x = _thinned(self.every_x, _MOST_POINTS if self.numeric else 40)
        others = [key for key in found.keys if key != self.key and len(values[key]) > 1]
        self.every_curve: dict[tuple[str, str], dict[Any, Result]] = {}
        for result in found.results:
            curve = self.every_curve.setdefault((result.plan, found.setting(result.point, others)), {})
            curve[found.settings[result.point][self.key]] = result
        self.curves = _thinned(list(self.every_curve), _MOST_CURVES)
        self.plans, self.settings = (list(dict.fromkeys(curve[n] for curve in self.curves)) for n in (0, 1))
        self.curves.sort(key=lambda curve: self.plans.index(curve[0]))

    def _name(self, plan: str, setting: str) -> str:
        return text(f"{plan}: {setting}" if setting and len(self.plans) > 1 else setting or plan, 64)

    def _look(self, plan: str, setting: str) -> tuple[str, int]:
        """A colour, and the number of a dash and symbol."""
        first, second = self.plans.index(plan), self.settings.index(setting)
        colour, shape = (second, 0) if len(self.plans) == 1 else (first, second)
        return style.SERIES[colour % len(style.SERIES)], shape + colour // len(style.SERIES)

    def traces(self, name: str, axes: Spec, legend: bool) -> list[Spec]:
        traces: list[Spec] = []
        for number, curve in enumerate(self.curves):
            results = [self.every_curve[curve].get(x) for x in self.x]
            values = [result[name] if result else words.Mean(math.nan, math.nan, math.nan) for result in results]
            colour, shape = self._look(*curve)
            aside = 0.5 * (number + 0.5) / len(self.curves) - 0.25
            traces.append(axes | {
                "type": "scatter", "mode": "lines+markers" if self.numeric else "markers", "cliponaxis": False,
                "x": self.x if self.numeric else np.arange(len(self.x)) + aside, "y": [value.mean for value in values],
                "error_y": style.error_bars(values, colour), "hoverinfo": "x+y+name" if self.numeric else "y+name",
                "line": {"color": colour, "width": 1.8, "dash": _DASHES[shape % len(_DASHES)]},
                "marker": _marker(results, colour, _SYMBOLS[shape % len(_SYMBOLS)]),
                "name": self._name(*curve), "legendgroup": str(number), "showlegend": False,
            })  # fmt: skip
            if legend:  # an entry of its own, or it would copy the first marker, filled or not
                key = {"x": [None], "y": [None], "error_y": {"visible": False}, "showlegend": True}
                traces.append(traces[-1] | key | {"marker": traces[-1]["marker"] | {"color": colour}})
        return traces

    def chart(self, title: str, names: list[str], caption: str) -> Chart:
        per_row = max(1, 130 // (10 + max(len(self._name(*curve)) for curve in self.curves)))
        top = 44 + 22 * math.ceil(len(self.curves) / per_row)
        panels = Panels.for_count(
            len(names), 180, most_columns=2, gap=84 if self.numeric else 120, top=top, gutter=0.09
        )
        margin = 0.04 * (self.x[-1] - self.x[0]) or 1 if self.numeric else 0
        x: Spec = {"range": [self.x[0] - margin, self.x[-1] + margin]} if self.numeric else {}
        x = x or style.named_ticks([setting_words(value) for value in self.x], 16)
        x |= {"title": {"text": text(self.key, 60)}, "showline": True, "zeroline": False}
        traces = []
        for name in names:
            y = {"rangemode": "tozero"} if name in SIZES else style.metric_axis(name)
            axes = panels.add(_title(self.found, name), x, y)
            traces += self.traces(name, axes, legend=name == names[0])
            for bound in self.found.bounds(name):
                panels.rule(axes, "y", bound)
        return Chart(title, caption + self._left_out(), traces, panels.layout)

    def _left_out(self) -> str:
        caption = _HOLLOW * (not self.found.targets.empty)
        if any(len(curve) < len(self.every_x) for curve in self.every_curve.values()):
            caption += " A gap is a point where that plan was not found."
        if len(self.curves) < len(self.every_curve):
            caption += f" Showing {len(self.curves)} of {len(self.every_curve):,} curves, evenly chosen."
        return caption + f" Showing {len(self.x)} of {len(self.every_x):,} values." * (len(self.x) < len(self.every_x))


def curves(found: SweepFindings) -> Drawn:
    if not found.results:
        return None
    names = found.metrics[:_MOST_PANELS]
    caption = "Means with their 95% intervals." + " A dashed black line is a target." * any(map(found.bounds, names))
    return _Curves(found).chart("Money and service across the sweep", names, caption)


def sizes(found: SweepFindings) -> Drawn:
    """Only what some plan changes from point to point."""
    plans = {result.plan for result in found.results}
    names = [name for name in SIZES if len({(r.plan, r[name].mean) for r in found.results}) > len(plans)]
    return _Curves(found).chart("What gets built", names, "Totals over all sites.") if names else None


def frontier(results: Sequence[Result], cost: str, service: str, more_is_better: bool) -> list[Result]:
    """The results that nothing beats on both means, from the cheapest up."""
    sign, best = 1 if more_is_better else -1, list[Result]()
    for result in sorted(results, key=lambda r: (r[cost].mean, -sign * r[service].mean)):
        if not best or sign * result[service].mean > sign * best[-1][service].mean:
            best.append(result)
    return best


def trade_off(found: SweepFindings) -> Drawn:
    cost = "capex" if found.measured("capex") else "chargers"
    candidates = [
        name for name in (*found.metrics, *_SERVICE) if name.partition(".")[0] in _SERVICE and found.measured(name)
    ]
    if not candidates:
        return None
    service = next((name for name in candidates if len(found.measured(name)) > 1), candidates[0])
    results = [r for r in found.results if math.isfinite(r[cost].mean) and math.isfinite(r[service].mean)]
    best = frontier(results, cost, service, _SERVICE[service.partition(".")[0]])
    steps = _thinned(best, _MOST_DOTS)
    line = {"mode": "lines", "line": {"color": "#c3ccd4", "width": 2, "shape": "hv"}, "hoverinfo": "skip"}
    place = {"x": [r[cost].mean for r in steps], "y": [r[service].mean for r in steps]}
    traces = [{"type": "scatter", "name": "Best service for the cost"} | line | place]
    shown = _thinned(results, _MOST_DOTS)
    plans = list(dict.fromkeys(result.plan for result in shown))
    for number, plan in enumerate(plans[:_MOST_CURVES]):
        traces.append(_dots(found, [result for result in shown if result.plan == plan], cost, service, number))
    x = {"title": {"text": _title(found, cost)}, "showline": True, "zeroline": False}
    y = {"title": {"text": _title(found, service)}} | style.metric_axis(service)
    rules = [style.rule({}, "y", bound) for bound in found.bounds(service)]
    caption = (
        "Each marker is one plan at one point. Points differ in their settings, so a better one is open to you only "
        f"if its settings are. {describe(service).label} is shown with its 95% interval."
    )
    caption += _HOLLOW * (not found.targets.empty) + " The dashed line is the target." * bool(rules)
    drawn = sum(len(trace["x"]) for trace in traces[1:])
    caption += f" Showing {drawn:,} of {len(results):,} markers." * (drawn < len(results))
    return Chart("Cost against service", caption, traces, {"height": 400, "xaxis": x, "yaxis": y, "shapes": rules})


def _dots(found: SweepFindings, results: list[Result], cost: str, service: str, number: int) -> Spec:
    colour, values = style.SERIES[number % len(style.SERIES)], [result[service] for result in results]
    hovers = [
        f"{text(result.plan, 40)}<br>{text(found.setting(result.point), 100)}<br>{words.mean_words(service, value)}"
        for result, value in zip(results, values, strict=True)
    ]
    return {
        "type": "scatter", "mode": "markers", "name": text(results[0].plan, 40), "cliponaxis": False,
        "x": [result[cost].mean for result in results], "y": [value.mean for value in values],
        "marker": _marker(results, colour, _SYMBOLS[number // len(style.SERIES)]),
        "error_y": style.error_bars(values, colour), "hovertext": hovers, "hoverinfo": "text",
    }  # fmt: skip
