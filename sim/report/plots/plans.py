"""The plans against their targets, each other, and what their planners predicted."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow.dataset as ds

from sim.assess.catalogue import unit_of
from sim.report import words
from sim.report.findings import Findings
from sim.report.logs import PlanLogs, which
from sim.report.plots import style
from sim.report.plots.style import Chart, Drawn, Panels, Spec, text
from sim.report.words import Mean
from sim.study.study import ALL_SITES

MOST_PANELS = 12
_MOST_VALUES, _MOST_DOTS = 20_000, 200  # replications of one plan behind a box, and drawn beside it
_LEAST_FOR_A_BOX = 10


def _panels(count: int, rows: int, top: int = 30) -> Panels:
    return Panels.for_count(count, max(26 * rows + 14, 56), top=top)


def _add_panel(panels: Panels, title: str, metric: str, plans: Sequence[str], **x: object) -> Spec:
    rows = style.named_rows(plans) | {"showticklabels": panels.starts_row}
    return panels.add(
        text(title, 46), style.metric_axis(metric) | {"nticks": 5, "tickangle": 0, "showline": True} | x, rows
    )


def _span(values: Sequence[Mean], *marks: float) -> list[float] | None:
    """Room for the values and the marks, so that a dashed line never lies on the edge."""
    ends = [end for end in (*chain(*values), *marks) if math.isfinite(end)]
    room = 0.07 * (max(ends) - min(ends))
    return [min(ends) - room, max(ends) + room] if room else None


def dots(axes: Spec, rows: Sequence[int], values: Sequence[Mean], hovers: Sequence[str], colour: str) -> Spec:
    """Means with their intervals, one to a row."""
    marks = {"marker": {"color": colour, "size": 9}, "error_x": style.error_bars(values, colour), "cliponaxis": False}
    place = {"x": [value.mean for value in values], "y": rows, "hovertext": hovers, "hoverinfo": "text"}
    return {"type": "scatter", "mode": "markers", "showlegend": False} | marks | place | axes


def _hover(found: Findings, plan: str, metric: str, value: Mean) -> str:
    return f"{text(plan)}<br>{text(words.with_interval(metric, value, found.currency), 120)}"


def targets(logs: PlanLogs) -> Drawn:
    found, plans = logs.found, logs.found.shown
    unmet_first = sorted(enumerate(found.outcomes[logs.plan]), key=lambda item: item[1].verdict == "pass")
    chosen = sorted(unmet_first[:MOST_PANELS])
    if not chosen:
        return None
    panels, traces = _panels(len(chosen), len(plans)), []
    for position, target in chosen:
        title = target.name + (f" ({unit})" if (unit := unit_of(target.metric, found.currency)) else "")
        span = _span([found.outcomes[plan][position].value for plan in plans], target.least, target.most)
        axes = _add_panel(panels, title, target.metric, plans, zeroline=False, range=span)
        for bound in (target.least, target.most):
            if not math.isnan(bound):
                panels.rule(axes, "x", bound)
        for row, plan in enumerate(plans):
            outcome = found.outcomes[plan][position]
            hover = f"{_hover(found, plan, outcome.metric, outcome.value)}<br>{outcome.verdict}"
            traces.append(dots(axes, [row], [outcome.value], [hover], style.VERDICT_COLOURS[outcome.verdict]))
    caption = (
        "The dashed line is the target, the dot is the mean and the bar is its 95% interval. Green: met. Red: missed. "
        "Amber: undecided."
    )
    caption += " A target on each site shows the worst site." * any(target.sites > 1 for _, target in chosen)
    caption += f" Showing {len(chosen)} of {len(unmet_first)} targets." * (len(chosen) < len(unmet_first))
    return Chart("Each plan against each target", caption, traces, panels.layout)


def differences(logs: PlanLogs) -> Drawn:
    found, baseline = logs.found, logs.plan
    plans = [plan for plan in found.shown if plan != baseline]
    values = {metric: [found.difference(plan, baseline, metric) for plan in plans] for metric in found.key_metrics}
    metrics = [metric for metric, row in values.items() if any(0 < abs(value.mean) < math.inf for value in row)][:6]
    if not metrics:
        return None
    panels, traces = _panels(len(metrics), len(plans)), []
    for metric in metrics:
        unit = words.change_unit(metric, found.currency)
        factor = 100 if style.metric_axis(metric) else 1  # shares differ by percentage points
        scaled = [Mean(*(factor * number for number in value)) for value in values[metric]]
        axes = _add_panel(panels, words.titled(metric, unit), metric, plans, range=_span(scaled, 0), tickformat="")
        panels.rule(axes, "x", 0)
        for row, (plan, value) in enumerate(zip(plans, values[metric], strict=True)):
            hover = f"{text(plan)}<br>{words.change(metric, value.mean)} {text(unit)}"
            hover += f"<br>{words.change_interval(metric, value)}"
            colour = style.ACCENT if words.is_clear(value) else style.PLAIN
            traces.append(dots(axes, [row], [scaled[row]], [hover], colour))
    caption = f"Each plan minus {words.quoted(baseline)}, on the same drivers and weather. A grey one may be chance."
    return Chart(f"Differences from {words.quoted(baseline)}", caption, traces, panels.layout)


def predictions(found: Findings) -> pd.DataFrame:
    """The rows of the summary that a planner predicted."""
    rows = found.whole
    return rows[rows["predicted"].notna() & rows["plan"].isin(found.shown)]


def predicted(logs: PlanLogs) -> Drawn:
    found, rows = logs.found, predictions(logs.found)
    expected = rows.set_index(["plan", "metric"])["predicted"].to_dict()
    plans = [plan for plan in found.shown if plan in set(rows["plan"])]
    random = [metric for metric in rows["metric"].unique() if metric != "capex"]
    metrics = sorted(random, key=lambda metric: metric not in found.key_metrics)[:6]
    if not metrics:
        return None
    panels, traces = _panels(len(metrics), len(plans), top=62), []
    diamond = {"symbol": "diamond-open", "size": 11, "color": style.SERIES[1], "line": {"width": 2}}
    for metric in metrics:
        title = words.titled(metric, unit_of(metric, found.currency))
        axes = _add_panel(panels, title, metric, plans, rangemode="tozero")
        values = [found.value(plan, metric) for plan in plans]
        hovers = [_hover(found, plan, metric, value) for plan, value in zip(plans, values, strict=True)]
        simulated = dots(axes, range(len(plans)), values, hovers, style.ACCENT)
        guesses = [Mean(expected.get((plan, metric), math.nan), math.nan, math.nan) for plan in plans]
        hovers = [f"Predicted: {_hover(found, plan, metric, v)}" for plan, v in zip(plans, guesses, strict=True)]
        guessed = dots(axes, range(len(plans)), guesses, hovers, style.SERIES[1]) | {"marker": diamond}
        for name, trace in (("Simulated", simulated), ("Predicted", guessed)):
            traces.append(trace | {"name": name, "legendgroup": name, "showlegend": metric == metrics[0]})
    caption = "Where the two disagree, trust the simulation: the verdict comes from it alone."
    return Chart("What the planners expected, and what happened", caption, traces, panels.layout)


def npv_spread(logs: PlanLogs) -> Drawn:
    found, plans = logs.found, logs.found.shown
    if "npv" not in found.metrics:
        return None
    if all(found.value(plan, "npv").low == found.value(plan, "npv").high for plan in plans):
        return "Net present value is the same in every replication."
    if found.replications == 1:
        return "One replication shows no spread of net present value."
    used = min(found.replications, _MOST_VALUES)
    wanted = (ds.field("site") == ALL_SITES) & (ds.field("metric") == "npv") & (ds.field("replication") < used)
    by_plan = found.folder._rows("metrics", wanted, ["plan", "value"]).groupby("plan")["value"]
    traces = []
    for row, plan in enumerate(plans):
        values = by_plan.get_group(plan).to_numpy()
        if len(values := values[np.isfinite(values)]):
            traces += _box(row, plan, values, style.ACCENT if plan == logs.plan else style.PLAIN)
    x = {"title": {"text": text(f"Net present value ({found.currency})")}, "showline": True}
    layout = {"height": 44 * len(plans) + 90, "xaxis": x, "yaxis": style.named_rows(plans), "showlegend": False}
    shown = f"one of the first {_MOST_DOTS} replications" if used > _MOST_DOTS else "one replication"
    box = f"The box holds the middle half and the whiskers nine in ten, of {which(used, found.replications)}. "
    caption = (
        f"Each dot is {shown}, valued as if every year were like it. {box * (used >= _LEAST_FOR_A_BOX)}"
        "This is the luck of traffic and weather only: it leaves out any error in the assumed demand, prices and costs."
    )
    return Chart("The spread of net present value", caption, traces, layout | {"margin": {"t": 10, "r": 20, "l": 10}})


def _box(row: int, plan: str, values: np.ndarray, colour: str) -> list[Spec]:
    levels = np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95])
    box = {
        name: [level] for name, level in zip(("lowerfence", "q1", "median", "q3", "upperfence"), levels, strict=True)
    }
    box_style = {"orientation": "h", "width": 0.56, "line": {"color": colour, "width": 1.5}, "hoverinfo": "x"}
    shown = values[:_MOST_DOTS]
    spread = row + 0.4 * (np.arange(len(shown)) * 0.618034 % 1 - 0.5)  # even, and the same every time
    marks = {"mode": "markers", "marker": {"color": colour, "size": 4, "opacity": 0.6}, "hoverinfo": "x"}
    points = {"type": "scatter", "name": text(plan), "x": shown, "y": spread} | marks
    if len(values) < _LEAST_FOR_A_BOX:
        return [points | {"marker": {"color": colour, "size": 7}}]
    return [{"type": "box", "name": text(plan), "y": [row]} | box | box_style, points]
