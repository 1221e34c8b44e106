"""Voltages and loadings against their limits."""

import numpy as np
import pandas as pd

from sim.report import words
from sim.report.logs import PlanLogs
from sim.report.plots import style
from sim.report.plots.style import Chart, Drawn, Panels, Spec, text

_MOST_ELEMENTS = 50
_STATES = {
    "Within limits": style.ACCENT,
    "Past a limit, as it is with no EVs": style.VERDICT_COLOURS["undecided"],
    "Past a limit, at times due to the plan": style.VERDICT_COLOURS["fail"],
}
_EXTREMES = {"low_pu": "min", "high_pu": "max", "loading_pct": "max", "added": "max"}


def _elements(logs: PlanLogs, column: str) -> pd.DataFrame:
    table = logs.grid.groupby(["kind", "element"], sort=False).agg(_EXTREMES).reset_index()
    return table[np.isfinite(table[column])]


def _bars(
    table: pd.DataFrame, excess: pd.Series, low: pd.Series, high: pd.Series, hovers: pd.Series
) -> tuple[list[Spec], Spec]:
    """A bar from `low` to `high` for the elements nearest to a limit, and the axis that names them."""
    shown = table.loc[excess.nlargest(_MOST_ELEMENTS).index.sort_values()]
    state = np.where(excess[shown.index] > 1e-9, 1 + shown["added"].to_numpy(int), 0)
    traces = []
    for number, (name, colour) in enumerate(_STATES.items()):
        if len(rows := shown.index[state == number]):
            bars = {"x": np.flatnonzero(state == number), "base": low[rows], "y": (high - low)[rows], "width": 0.5}
            look = {"marker": {"color": colour, "line": {"color": colour, "width": 1.5}}, "hoverinfo": "text"}
            traces.append({"type": "bar", "name": name, "hovertext": hovers[rows]} | bars | look)
    alike = shown["kind"].nunique() == 1
    pairs = zip(shown["kind"], shown["element"], strict=True)
    names = [name if alike or name.lower().startswith(kind) else f"{kind} {name}" for kind, name in pairs]
    return traces, style.named_ticks(names, 22)


def _caption(logs: PlanLogs, what: str, elements: int = 0) -> str:
    some = f" The {_MOST_ELEMENTS} worst of {elements:,} are shown." * (elements > _MOST_ELEMENTS)
    hours = logs.found.value(logs.plan, "unconverged_hours").mean
    collapse = f" For {words.size(hours)} hours a period the power flow has no solution, which no plot can show."
    return f"{what} Dashed lines are the limits.{some}{collapse * (hours > 0)} {logs.source(logs.grid_replications)}"


def _layout(x: Spec, title: str, span: list[float], limits: list[float]) -> Spec:
    axes = {"xaxis": x, "yaxis": {"title": {"text": title}, "range": span, "zeroline": False}}
    rules = [style.rule({}, "y", limit) for limit in limits]
    return axes | {"height": 320, "barmode": "overlay", "showlegend": True, "shapes": rules}


def voltages(logs: PlanLogs) -> Drawn:
    network = logs.found.study.network
    if network is None or not logs.grid_replications:
        return None
    table, limits = _elements(logs, "low_pu"), [network.min_voltage_pu, network.max_voltage_pu]
    if table.empty:
        return "The power flow has no solution in any step: the network cannot carry this load."
    low, high = table["low_pu"], table["high_pu"]
    hovers = table.apply(lambda row: f"{text(row.element)}<br>{row.low_pu:.4f} to {row.high_pu:.4f} pu", axis=1)
    traces, x = _bars(table, np.maximum(limits[0] - low, high - limits[1]), low, high, hovers)
    x["title"] = {"text": "Node"}
    span = [min(low.min(), limits[0]) - 0.01, max(high.max(), limits[1]) + 0.01]
    caption = _caption(logs, "From the lowest to the highest of any step.", len(table))
    return Chart("Voltage at each node", caption, traces, _layout(x, "Voltage (pu)", span, limits))


def loadings(logs: PlanLogs) -> Drawn:
    network = logs.found.study.network
    if network is None or not logs.grid_replications or (table := _elements(logs, "loading_pct")).empty:
        return None
    loading, limit = table["loading_pct"], network.max_loading_pct
    hovers = table.apply(lambda row: f"{text(row.element)} ({row.kind})<br>{row.loading_pct:.1f}%", axis=1)
    traces, x = _bars(table, loading - limit, 0 * loading, loading, hovers)
    layout = _layout(x, "Loading (% of rating)", [0, 1.06 * max(loading.max(), limit)], [limit])
    kinds = words.listed(list(table["kind"].unique()))
    return Chart(
        f"Highest loading of each {kinds}", _caption(logs, "The highest of any step.", len(table)), traces, layout
    )


def grid_by_hour(logs: PlanLogs) -> Drawn:
    network = logs.found.study.network
    if network is None or not logs.grid_replications:
        return None
    hours = logs.grid.groupby("hour").agg(_EXTREMES).reindex(range(24))
    lines = (
        ("Lowest voltage (pu)", "low_pu", network.min_voltage_pu),
        ("Highest loading (%)", "loading_pct", network.max_loading_pct),
    )
    drawn = [line for line in lines if hours[line[1]].notna().any()]
    if not drawn:
        return None
    panels, traces = Panels([170], columns=len(drawn), gutter=0.08), []
    x = {"tickvals": range(0, 25, 6), "ticktext": [f"{hour:02d}:00" for hour in range(0, 25, 6)], "zeroline": False}
    for title, column, limit in drawn:
        axes = panels.add(title, x | {"showline": True}, {})
        panels.rule(axes, "y", limit)
        line = {"line": {"shape": "hv", "color": style.ACCENT}, "hoverinfo": "y", "name": title}
        traces.append(
            {"type": "scatter", "mode": "lines", "x": range(25), "y": hours[column].iloc[[*range(24), 23]]}
            | line
            | axes
        )
    caption = _caption(logs, "The worst anywhere in the network, on any day, by the local hour.")
    return Chart("When the network is under strain", caption, traces, panels.layout | {"showlegend": False})
