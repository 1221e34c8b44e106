"""Voltages and loadings against their limits."""

import numpy as np
import pandas as pd

from sim.report import words
from sim.report.logs import GRID_EXTREMES, PlanLogs
from sim.report.plots import style
from sim.report.plots.panels import Panels
from sim.report.plots.style import Chart, Drawn, Spec, escaped

_MOST_ELEMENTS = 50
_ROUNDING = 1e-9
_WITHIN_LIMITS = "Within limits"
_PAST_WITH_NO_EVS = "Past a limit, as it is with no EVs"
_PAST_DUE_TO_THE_PLAN = "Past a limit, at times due to the plan"
_COLOURS = {
    _WITHIN_LIMITS: style.ACCENT,
    _PAST_WITH_NO_EVS: style.VERDICT_COLOURS["undecided"],
    _PAST_DUE_TO_THE_PLAN: style.VERDICT_COLOURS["fail"],
}


def voltages(logs: PlanLogs) -> Drawn:
    network = logs.found.study.network
    if network is None or not logs.grid_replications:
        return None
    nodes = _elements_with(logs, "low_pu")
    if nodes.empty:
        return "The power flow has no solution in any step: the network cannot carry this load."
    bars = nodes.assign(
        bottom=nodes["low_pu"],
        top=nodes["high_pu"],
        excess=np.maximum(network.min_voltage_pu - nodes["low_pu"], nodes["high_pu"] - network.max_voltage_pu),
        hover=[f"{escaped(row.element)}<br>{row.low_pu:.4f} to {row.high_pu:.4f} pu" for row in nodes.itertuples()],
    )
    shown = _worst(bars)
    lowest_pu = min(nodes["low_pu"].min(), network.min_voltage_pu)
    highest_pu = max(nodes["high_pu"].max(), network.max_voltage_pu)
    layout = _layout(
        x_axis=_element_axis(shown) | {"title": {"text": "Node"}},
        y_title="Voltage (pu)",
        y_range=[lowest_pu - 0.01, highest_pu + 0.01],
        limits=[network.min_voltage_pu, network.max_voltage_pu],
    )
    caption = _caption(logs, "From the lowest to the highest of any step.", len(nodes))
    return Chart("Voltage at each node", caption, _bar_traces(shown), layout)


def loadings(logs: PlanLogs) -> Drawn:
    network = logs.found.study.network
    if network is None or not logs.grid_replications:
        return None
    elements = _elements_with(logs, "loading_pct")
    if elements.empty:
        return None
    bars = elements.assign(
        bottom=0.0,
        top=elements["loading_pct"],
        excess=elements["loading_pct"] - network.max_loading_pct,
        hover=[f"{escaped(row.element)} ({row.kind})<br>{row.loading_pct:.1f}%" for row in elements.itertuples()],
    )
    shown = _worst(bars)
    highest_pct = max(elements["loading_pct"].max(), network.max_loading_pct)
    layout = _layout(
        x_axis=_element_axis(shown),
        y_title="Loading (% of rating)",
        y_range=[0, 1.06 * highest_pct],
        limits=[network.max_loading_pct],
    )
    kinds = words.listed(list(elements["kind"].unique()))
    caption = _caption(logs, "The highest of any step.", len(elements))
    return Chart(f"Highest loading of each {kinds}", caption, _bar_traces(shown), layout)


def _elements_with(logs: PlanLogs, column: str) -> pd.DataFrame:
    """The extremes of each element that has a value in this column."""
    elements = logs.grid.groupby(["kind", "element"], sort=False).agg(GRID_EXTREMES).reset_index()
    return elements[np.isfinite(elements[column])]


def _worst(bars: pd.DataFrame) -> pd.DataFrame:
    """Those with the most `excess` over a limit, in the network's order and indexed by their place on the axis."""
    worst = bars["excess"].nlargest(_MOST_ELEMENTS).index
    return bars.loc[worst.sort_values()].reset_index(drop=True)


def _state(excess: float, added_violation: bool) -> str:
    if excess <= _ROUNDING:
        return _WITHIN_LIMITS
    return _PAST_DUE_TO_THE_PLAN if added_violation else _PAST_WITH_NO_EVS


def _bar_traces(bars: pd.DataFrame) -> list[Spec]:
    """A bar from `bottom` to `top` for each element, coloured by its state."""
    states = pd.Series([_state(bar.excess, bar.added_violation) for bar in bars.itertuples()])
    traces = []
    for state, colour in _COLOURS.items():
        alike = bars[states == state]
        if alike.empty:
            continue
        trace = {
            "type": "bar",
            "name": state,
            "x": alike.index,
            "base": alike["bottom"],
            "y": alike["top"] - alike["bottom"],
            "width": 0.5,
            "marker": {"color": colour, "line": {"color": colour, "width": 1.5}},
            "hovertext": alike["hover"],
            "hoverinfo": "text",
        }
        traces.append(trace)
    return traces


def _element_axis(elements: pd.DataFrame) -> Spec:
    """Where kinds are mixed, each name says its kind."""
    is_mixed = elements["kind"].nunique() > 1
    names = []
    for kind, name in zip(elements["kind"], elements["element"], strict=True):
        needs_its_kind = is_mixed and not name.lower().startswith(kind)
        names.append(f"{kind} {name}" if needs_its_kind else name)
    return style.named_ticks(names, most_letters=22)


def _layout(x_axis: Spec, y_title: str, y_range: list[float], limits: list[float]) -> Spec:
    return {
        "height": 320,
        "xaxis": x_axis,
        "yaxis": {"title": {"text": y_title}, "range": y_range, "zeroline": False},
        "barmode": "overlay",
        "showlegend": True,
        "shapes": [style.dashed_line("y", limit) for limit in limits],
    }


def _caption(logs: PlanLogs, what: str, elements: int = 0) -> str:
    caption = f"{what} Dashed lines are the limits."
    if elements > _MOST_ELEMENTS:
        caption += f" The {_MOST_ELEMENTS} worst of {elements:,} are shown."
    hours = logs.found.value(logs.plan, "unconverged_hours").mean
    if hours > 0:
        caption += f" For {words.size(hours)} hours a period the power flow has no solution, which no plot can show."
    return f"{caption} {logs.source(logs.grid_replications)}"


def grid_by_hour(logs: PlanLogs) -> Drawn:
    network = logs.found.study.network
    if network is None or not logs.grid_replications:
        return None
    by_hour = logs.grid.groupby("hour").agg(GRID_EXTREMES).reindex(range(24))
    candidates = (
        ("Lowest voltage (pu)", by_hour["low_pu"], network.min_voltage_pu),
        ("Highest loading (%)", by_hour["loading_pct"], network.max_loading_pct),
    )
    curves = [(title, values, limit) for title, values, limit in candidates if values.notna().any()]
    if not curves:
        return None
    panels = Panels([170], columns=len(curves), gutter=0.08)
    traces = []
    for title, values, limit in curves:
        panel = panels.add(title, style.hour_ticks(every_hours=6) | {"showline": True}, {})
        panels.add_dashed_line(panel, "y", limit)
        trace = {
            "type": "scatter",
            "mode": "lines",
            "name": title,
            "x": range(25),
            "y": [*values, values.iloc[-1]],  # the last hour's step runs on to 24:00
            "line": {"shape": "hv", "color": style.ACCENT},
            "hoverinfo": "y",
        }
        traces.append(trace | panel)
    caption = _caption(logs, "The worst anywhere in the network, on any day, by the local hour.")
    return Chart("When the network is under strain", caption, traces, panels.layout | {"showlegend": False})
