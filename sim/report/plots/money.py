"""Cash flows by year."""

from sim.report.logs import PlanLogs
from sim.report.plots import style
from sim.report.plots.style import Chart, Drawn, Panels, text

ITEMS = {
    "investment": ("Investment", "#34495b"),
    "revenue": ("Charging fees", "#3f9d74"),
    "export_revenue": ("Sales to the grid", "#8d86c9"),
    "energy_cost": ("Energy", "#9fb0bf"),
    "demand_charge": ("Demand charges", "#d9694a"),
    "fixed_charge": ("Fixed charges", "#e9a98f"),
    "maintenance": ("Maintenance", "#f2bf3c"),
    "battery_replacement": ("New batteries", "#8a5a3c"),
}


def cash_flows(logs: PlanLogs) -> Drawn:
    costs, currency = logs.found.study.costs, text(logs.found.currency, 20)
    if costs is None or "cash_flows" not in logs.folder.tables:
        return None
    table, used = logs.cash_flows
    if not table.drop(columns=["investment", "net"]).to_numpy().any():
        return "There are no cash flows after the investment: the study gives this plan no income and no running costs."
    years = table.index.to_numpy()
    panels = Panels([190, 140], gap=36, top=72)
    x = {
        "range": [-0.6, costs.years + 0.6],
        "zeroline": False,
        "showgrid": False,
        "dtick": 1 if costs.years <= 30 else 5,
    }
    axes = panels.add(f"In each year ({currency})", x | {"showticklabels": False}, {})
    shared = {"x": years, "hovertemplate": "%{y:,.0f}"}
    traces = [
        {"type": "bar", "name": name, "y": table[item], "marker": {"color": colour}} | shared | axes
        for item, (name, colour) in ITEMS.items()
        if table[item].abs().max() > 0.005
    ]
    axes = panels.add(
        f"Running total ({currency})", x | {"matches": "x", "title": {"text": "Year"}}, {"rangemode": "tozero"}
    )
    discounted = table["net"] / (1 + costs.discount_rate) ** years
    totals = [("Total", table["net"], style.PLAIN), ("Total, discounted", discounted, style.ACCENT)]
    for name, net, colour in totals if costs.discount_rate else totals[:1]:
        line = {"type": "scatter", "mode": "lines", "line": {"color": colour, "width": 2.2}}
        traces.append({"name": name, "y": net.cumsum()} | line | shared | axes)
    caption = (
        f"The change from building nothing. Discounted at {100 * costs.discount_rate:g}% a year, the total ends at the "
        f"net present value. {logs.source(used)}"
    )
    return Chart("Cash flows", caption, traces, panels.layout | {"barmode": "relative", "hovermode": "x unified"})
