"""Where the energy came from and went: on two chosen days, and by month."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sim.report import words
from sim.report.logs import FLOWS, PlanLogs
from sim.report.plots import style
from sim.report.plots.style import Chart, Drawn, Panels, Spec

# Sources stack up from zero and other uses down from it, so the two add up to the cars and the site's own load.
_STACK = {
    "import_kwh": ("From the grid", 1, "#9fb0bf"),
    "pv_kwh": ("PV", 1, "#f2bf3c"),
    "wind_kwh": ("Wind", 1, "#5db4dc"),
    "battery_discharge_kwh": ("From the battery", 1, "#3f9d74"),
    "battery_charge_kwh": ("Into the battery", -1, "#a5d6bd"),
    "export_kwh": ("To the grid", -1, "#8d86c9"),
    "curtailed_kwh": ("Curtailed", -1, "#e6d8b4"),
}
_NOTHING = 1e-6


def _stack(table: pd.DataFrame) -> Iterator[tuple[str, int, str, np.ndarray]]:
    for column, (name, sign, colour) in _STACK.items():
        if table[column].max() > _NOTHING:
            yield name, sign, colour, sign * table[column].to_numpy()


def _use(table: pd.DataFrame) -> tuple[str, np.ndarray]:
    name = "Chargers and other load" if table["site_load_kwh"].max() > _NOTHING else "Chargers"
    return name, (table["ev_kwh"] + table["site_load_kwh"]).to_numpy()


def _scope(logs: PlanLogs) -> str:
    return " All sites are added up." * (len(logs.found.study.sites) > 1)


def typical_day(logs: PlanLogs) -> Drawn:
    """A real day, since an average of days shows flows that never happen together."""
    if not logs.replications:
        return None
    days = logs.days[logs.days["ev_kwh"] > _NOTHING]
    days = days if len(days) else logs.days
    traits = pd.DataFrame(
        {"ev": days["ev_kwh"], "sun": days["pv_kwh"] + days["wind_kwh"], "queue": days["queue_hours"]}
    )
    distance = ((traits.round(6).rank(pct=True) - 0.5) ** 2).sum(axis=1)
    why = "Of the days with any charging, the nearest to the middle in charging, PV and wind output, and queueing."
    return _day(logs, days.loc[distance.idxmin()], "A typical day", why)


def worst_day(logs: PlanLogs) -> Drawn:
    if not logs.replications:
        return None
    day = logs.days.round(6).sort_values(["lost", "queue_hours", "peak_import_kw", "ev_kwh"], ascending=False).iloc[0]
    if day["lost"]:
        why = f"The day with the most arrivals turned away or giving up: {day['lost']:,.0f}."
    elif day["queue_hours"]:
        why = f"No driver was lost, so this is the day with the most queueing: {words.size(day['queue_hours'])} hours."
    else:
        why = f"No driver was lost or waited, so this is the day of the peak import: {day['peak_import_kw']:,.0f} kW."
    return _day(logs, day, "The worst day", why)


def _day(logs: PlanLogs, chosen: Any, title: str, why: str) -> Chart:
    replication, date = int(chosen["replication"]), logs.date(int(chosen["day"]))
    table, design = logs.day(replication, int(chosen["day"])), logs.found.design(logs.plan)
    hours = np.arange(len(table) + 1) * logs.timeline.step_hours
    clock = [f"{minute // 60:02d}:{minute % 60:02d}" for minute in logs.timeline.minute_of_day[table.index]] + ["24:00"]
    ticks = [n for n, time in enumerate(clock) if time.endswith(":00") and int(time[:2]) % 3 == 0]
    x = {"tickvals": hours[ticks], "ticktext": [clock[n] for n in ticks], "range": [0, hours[-1]], "showline": True}
    x["unifiedhovertitle"] = {"text": " "}
    has_battery = bool(design["battery_kwh"].any())
    panels = Panels([190, *[60] * has_battery, 80], gap=30, top=72)

    def steps(name: str, values: np.ndarray, colour: str, axes: Spec, width: float = 0, **more: object) -> Spec:
        line = {"line": {"shape": "hv", "width": width, "color": colour}, "hovertemplate": "%{y:,.1f}"}
        return (
            {"type": "scatter", "mode": "lines", "name": name, "x": hours, "y": [*values, values[-1]]}
            | line
            | axes
            | more
        )

    axes = panels.add("Power (kW)", x | {"showticklabels": False}, {"rangemode": "tozero"})
    power = table[list(FLOWS)] / logs.timeline.step_hours
    traces = [
        steps(name, kw, colour, axes, stackgroup=str(sign), fillcolor=colour)
        for name, sign, colour, kw in _stack(power)
    ]
    traces.append(steps(*_use(power), style.INK, axes, 1.4, text=clock, hovertemplate="%{y:,.1f} at %{text}"))
    limit_kw = design["import_kw"].iloc[0] if len(design) == 1 else 0  # several sites' limits do not bind as a sum
    if 0 < limit_kw <= 2 * power["import_kwh"].max():  # a distant limit would only flatten the plot
        traces.append(_level("Import limit", limit_kw, hours, "#c0392b") | axes)
    if has_battery:
        capacity = {"range": [0, 1.05 * design["battery_kwh"].sum()], "nticks": 3}
        axes = panels.add("In the battery (kWh)", x | {"showticklabels": False, "matches": "x"}, capacity)
        stored = {"x": hours[1:], "y": table["battery_stored_kwh"], "line": {"color": "#3f9d74", "width": 1.4}}
        traces.append(steps("Stored", hours, "#3f9d74", axes, fill="tozeroy", showlegend=False) | stored)
    axes = panels.add("Vehicles", x | {"matches": "x"}, {"rangemode": "tozero", "nticks": 4})
    for name, column, colour in (("At a charger", "occupied_mean", "#7fb8c0"), ("Waiting", "queue_mean", "#d9694a")):
        if column == "occupied_mean" or table[column].max() > _NOTHING:
            traces.append(steps(name, table[column].to_numpy(), colour, axes, stackgroup="cars", fillcolor=colour))
    if 0 < design["chargers"].sum() <= 3 * table["occupied_mean"].max():
        traces.append(_level("Chargers built", design["chargers"].sum(), hours, style.ACCENT) | axes)
    caption = (
        f"{why} Means over {logs.timeline.step_minutes} minutes, on the local clock.{_scope(logs)} {logs.source()}"
    )
    title += f": {date:%A} {date.day} {date:%B %Y}, replication {replication}"
    return Chart(title, caption, traces, panels.layout | {"hovermode": "x unified"})


def _level(name: str, value: float, hours: np.ndarray, colour: str) -> Spec:
    line = {"line": {"color": colour, "width": 1.2, "dash": "4px,3px"}, "hoverinfo": "skip"}
    return {"type": "scatter", "mode": "lines", "name": name, "x": [0, hours[-1]], "y": [value, value]} | line


def _by_period(logs: PlanLogs) -> tuple[str, pd.DataFrame]:
    """Mean totals, with each period's name as the index. Less than a month would be one bar, so it goes by day."""
    days = logs.days.groupby("day")[list(FLOWS)].mean()
    dates = pd.DatetimeIndex([logs.date(day) for day in days.index])
    if len(days) < 28:
        return "day", days.set_axis([f"{date:%a} {date.day} {date:%b}" for date in dates])
    months = days.groupby(dates.to_period("M"))
    names = [
        month.strftime("%b %Y") + ("" if size == month.days_in_month else f", {words.count(size, 'day')}")
        for month, size in months.size().items()
    ]
    return "month", months.sum().set_axis(names)


def energy_by_month(logs: PlanLogs) -> Drawn:
    if not logs.replications:
        return None
    period, table = _by_period(logs)
    if table.to_numpy().max() <= _NOTHING:
        return None
    unit, table = ("MWh", table / 1000) if table.to_numpy().max() >= 10_000 else ("kWh", table)
    shared, size = {"x": table.index, "hovertemplate": "%{y:,.1f} " + unit}, len(table)
    traces = [
        {"type": "bar", "name": name, "y": values, "marker": {"color": colour}, "width": min(0.7, 0.12 * size)} | shared
        for name, _, colour, values in _stack(table)
    ]
    name, used = _use(table)
    mark = {"mode": "markers", "marker": {"color": style.INK, "size": 7 if size < 40 else 3}}
    traces.append({"type": "scatter", "name": name, "y": used} | mark | shared)
    x = {"type": "category", "dtick": 1 if size <= 13 else 3 if size <= 39 else 12, "range": [-0.5, size - 0.5]}
    axes = {"xaxis": x, "yaxis": {"title": {"text": unit}}}
    layout = axes | {"height": 320, "barmode": "relative", "hovermode": "x unified"}
    caption = f"Sources are above zero. What is stored, sold or lost is below it.{_scope(logs)} {logs.source()}"
    return Chart(f"Energy by source and {period}", caption, traces, layout)
