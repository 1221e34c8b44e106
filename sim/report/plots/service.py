"""Waiting and blocking by hour and weekday."""

import numpy as np

from sim.report import words
from sim.report.logs import PlanLogs
from sim.report.plots.style import MUTED, Chart, Drawn, Spec

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_BLUES = [[0, "#eef5f6"], [0.5, "#58a9b3"], [1, "#08434c"]]
_REDS = [[0, "#faf2ee"], [0.5, "#e58f6b"], [1, "#8f2316"]]
_CAPTION = "By the local hour of arrival. A blank cell had no drivers, and one with few is noisy."


def _week(values: np.ndarray, notes: list[str], colours: list, scale: Spec) -> tuple[list[Spec], Spec]:
    hours = [f"{day} {hour:02d}:00 to {hour + 1:02d}:00" for day in _WEEKDAYS for hour in range(24)]
    hovers = np.array([f"{hour}<br>{note}" for hour, note in zip(hours, notes, strict=True)]).reshape(7, 24)
    bar = {"thickness": 10, "outlinewidth": 0, "tickfont": {"color": MUTED}, "ypad": 2, "nticks": 6} | scale
    cells = {"z": values.reshape(7, 24), "x": np.arange(24) + 0.5, "y": _WEEKDAYS, "xgap": 2, "ygap": 2}
    colouring = {"zmin": 0, "zmax": np.nanmax(values), "colorscale": colours, "colorbar": bar}
    trace = {"type": "heatmap", "hovertext": hovers, "hoverinfo": "text", "hoverongaps": False} | cells | colouring
    ticks = {"tickvals": range(0, 25, 3), "ticktext": [f"{hour:02d}:00" for hour in range(0, 25, 3)]}
    axes = {
        "xaxis": ticks | {"showgrid": False, "zeroline": False},
        "yaxis": {"autorange": "reversed", "showgrid": False},
    }
    return [trace], axes | {"height": 220, "margin": {"l": 40, "r": 90, "t": 6, "b": 26}}


def waiting(logs: PlanLogs) -> Drawn:
    if not logs.replications:
        return None
    week = logs.week
    if not week["arrivals"].any():
        return f"No driver arrived. {logs.source()}"
    if not week["wait_minutes"].any():
        return f"No driver waited for the charger that they got. {logs.source()}"
    minutes = (week["wait_minutes"] / week["plugged_in"].where(week["plugged_in"] > 0)).to_numpy()
    notes = [
        f"{words.number('mean_wait_minutes', wait)} min, over {words.count(drivers, 'driver')}"
        for wait, drivers in zip(minutes, week["plugged_in"], strict=True)
    ]
    figure = _week(minutes, notes, _BLUES, {"ticksuffix": " min"})
    return Chart("Mean wait of those who got a charger", f"{_CAPTION} {logs.source()}", *figure)


def blocking(logs: PlanLogs) -> Drawn:
    if not logs.replications or not logs.week["arrivals"].any():
        return None
    week = logs.week
    lost = week["blocked"] + week["gave_up"]
    if not lost.any():
        return f"No driver was turned away or gave up. {logs.source()}"
    shares = (lost / week["arrivals"].where(week["arrivals"] > 0)).to_numpy()
    notes = [
        f"{words.number('loss_rate', share)}: of {words.count(arrivals, 'arrival')}, "
        f"{blocked:,.0f} turned away and {gave_up:,.0f} gave up"
        for share, arrivals, blocked, gave_up in zip(
            shares, week["arrivals"], week["blocked"], week["gave_up"], strict=True
        )
    ]
    title = "Share of arrivals turned away" + " or giving up" * bool(week["gave_up"].any())
    return Chart(title, f"{_CAPTION} {logs.source()}", *_week(shares, notes, _REDS, {"tickformat": "~%"}))
