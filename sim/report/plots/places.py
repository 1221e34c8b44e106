"""Where the chargers stand, and how well each path is served."""

import math
from collections import Counter

import numpy as np

from sim.report import words
from sim.report.logs import PlanLogs
from sim.report.plots import style
from sim.report.plots.plans import dots
from sim.report.plots.style import Chart, Drawn, Panels, Spec, text

_MOST_PLACES, _MOST_TYPES, _MOST_PATHS, _MOST_STOPS, _MOST_NAMED_STOPS = 50, 7, 20, 40, 12


def chargers(logs: PlanLogs) -> Drawn:
    study = logs.found.study
    if len(study.sites) == 1 and not study.network:
        return None
    noun = "node" if study.network else "site"
    places: dict[str, Counter[str]] = {}
    for name, site in study.sites.items():
        counts = places.setdefault(site.node or name, Counter())
        for group in logs.found.entries[logs.plan]["plan"]["sites"][name]["chargers"]:
            counts[f"{group['kw']:.4g} kW {group['serves'] or ''}".strip()] += group["count"]
    if not any(counts.total() for counts in places.values()):
        return f"Plan {words.quoted(logs.plan)} has no chargers."
    largest = set(sorted(places, key=lambda place: -places[place].total())[:_MOST_PLACES])
    shown = [place for place in places if place in largest]
    types = [name for name, _ in sum((places[place] for place in shown), Counter[str]()).most_common()]
    groups = {name: [name] for name in types[:_MOST_TYPES]} | ({"Other": rest} if (rest := types[_MOST_TYPES:]) else {})
    traces = []
    for (name, members), colour in zip(groups.items(), style.SERIES, strict=False):
        heights = [sum(places[place][member] for member in members) for place in shown]
        hovers = [f"{text(place)}<br>{height:,} x {text(name)}" for place, height in zip(shown, heights, strict=True)]
        bars = {"x": range(len(shown)), "y": heights, "hovertext": hovers, "hoverinfo": "text"}
        traces.append({"type": "bar", "name": text(name, 30), "marker": {"color": colour}} | bars)
    tallest = max(places[place].total() for place in shown)
    y = {"title": {"text": "Chargers"}} | ({"dtick": 1} if tallest < 8 else {})
    layout = {
        "height": 300,
        "barmode": "stack",
        "showlegend": True,
        "xaxis": style.named_ticks(shown, 18) | {"title": {"text": noun.capitalize()}},
        "yaxis": y,
    }
    some = f" The {len(shown)} {noun}s with the most, of {len(places):,}." * (len(shown) < len(places))
    return Chart(f"Chargers at each {noun}", f"Plan {words.quoted(logs.plan)}.{some}", traces, layout)


def paths(logs: PlanLogs) -> Drawn:
    found, roads = logs.found, logs.found.study.paths
    coverage = {name: found.value(logs.plan, f"coverage.path.{name}") for name in roads}
    if not coverage:
        return None
    worst = set(sorted(roads, key=lambda name: np.nan_to_num(coverage[name].mean, nan=2))[:_MOST_PATHS])
    shown = [name for name in roads if name in worst]
    longest = min(max(len(roads[name].sites) for name in shown), _MOST_STOPS)
    panels = Panels([46 * len(shown) + 10], columns=2)
    rows = style.named_rows(shown) | {"showgrid": False, "range": [len(shown) - 0.5, -0.75]}
    left = panels.add(
        "Sites in driving order", {"visible": False, "range": [-0.5, longest - 0.5], "domain": [0, 0.7]}, rows
    )
    share = {"tickformat": "~%", "domain": [0.75, 1], "nticks": 4, "showline": True, "zeroline": False}
    if any(coverage[name].mean < 0.8 for name in shown):
        share |= {"range": [0, 1.02], "dtick": 0.25}
    right = panels.add("Trips that got their charge", share, rows | {"showticklabels": False, "showgrid": True})
    panels.layout["annotations"][1]["x"] = 0.75
    built = found.design(logs.plan).set_index("site")[["chargers", "charger_types"]].to_dict("index")
    verdicts = {outcome.metric: outcome.verdict for outcome in found.outcomes[logs.plan]}
    traces = []
    for row, name in enumerate(shown):
        traces += [trace | left for trace in _road(row, roads[name].sites[:_MOST_STOPS], built, longest)]
        hover = f"{text(name)}<br>{words.with_interval('coverage', coverage[name], '')}"
        dot = dots(
            right, [row], [coverage[name]], [hover], style.VERDICT_COLOURS[verdicts.get(f"coverage.path.{name}")]
        )
        value = words.number("coverage", coverage[name].mean) if math.isfinite(coverage[name].mean) else ""
        traces.append(dot | {"mode": "markers+text", "text": [value], "textposition": "top center"})
    caption = f"Plan {words.quoted(logs.plan)}. A circle gives the site's chargers, if it has any. Not to scale."
    caption += f" The {len(shown)} least served of {len(roads):,} paths." * (len(shown) < len(roads))
    if any(len(roads[name].sites) > _MOST_STOPS for name in shown):
        caption += f" Only a path's first {_MOST_STOPS} sites are drawn."
    return Chart("Paths, their sites and their coverage", caption, traces, panels.layout | {"showlegend": False})


def _road(row: int, sites: tuple[str, ...], built: dict[str, Spec], longest: int) -> list[Spec]:
    counts = [built[site]["chargers"] for site in sites]
    place = {"type": "scatter", "x": range(len(sites)), "y": [row] * len(sites), "cliponaxis": False}
    circles = {
        "size": [(22 if longest <= 25 else 15) if count else 9 for count in counts],
        "color": [style.ACCENT if count else "white" for count in counts],
        "line": {"color": style.ACCENT, "width": 1.2},
        "opacity": 1,
    }
    road = place | {
        "mode": "lines+markers+text",
        "line": {"color": "#c3ccd4", "width": 3},
        "marker": circles,
        "text": [str(count or "") for count in counts],
        "textfont": {"color": "white", "size": 10},
        "hovertext": [f"{text(site, 60)}<br>{text(built[site]['charger_types'])}" for site in sites],
        "hoverinfo": "text",
    }
    names = {"mode": "text", "y": [row - 0.4] * len(sites), "text": [text(site, 96 // longest) for site in sites]}
    labels = place | names | {"textfont": {"size": 10, "color": style.MUTED}, "hoverinfo": "skip"}
    return [road, labels] if longest <= _MOST_NAMED_STOPS else [road]
