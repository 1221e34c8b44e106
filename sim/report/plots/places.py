"""Where the chargers stand, and how well each path is served."""

import math
from collections import Counter

import pandas as pd

from sim.report import words
from sim.report.logs import PlanLogs
from sim.report.plots import style
from sim.report.plots.panels import Panels
from sim.report.plots.style import Chart, Drawn, Spec, escaped
from sim.report.words import Mean

_MOST_PLACES = 50
_MOST_TYPES = len(style.SERIES) - 1  # the last colour is for all the others
_MOST_PATHS = 20
_MOST_STOPS = 40
_MOST_STOPS_WITH_LARGE_CIRCLES = 25
_MOST_STOPS_WITH_NAMES = 12
_LETTERS_ALONG_A_PATH = 96
_COVERAGE_PANEL_LEFT = 0.75  # as a share of the width


def chargers(logs: PlanLogs) -> Drawn:
    study = logs.found.study
    if len(study.sites) == 1 and not study.network:
        return None
    by_place = _chargers_by_place_and_type(logs)
    totals = {place: counts.total() for place, counts in by_place.items()}
    if not any(totals.values()):
        return f"Plan {words.quoted(logs.plan)} has no chargers{words.in_year(logs.found.logged_year)}."
    largest = sorted(totals, key=lambda place: totals[place], reverse=True)[:_MOST_PLACES]
    shown = {place: counts for place, counts in by_place.items() if place in largest}

    noun = "node" if study.network else "site"
    y_axis: Spec = {"title": {"text": "Chargers"}}
    if max(totals.values()) < 8:
        y_axis["dtick"] = 1  # or Plotly would mark half chargers
    layout = {
        "height": 300,
        "barmode": "stack",
        "showlegend": True,
        "xaxis": style.named_ticks(list(shown), most_letters=18) | {"title": {"text": noun.capitalize()}},
        "yaxis": y_axis,
    }
    caption = f"Plan {words.quoted(logs.plan)}{words.in_year(logs.found.logged_year)}."
    if len(shown) < len(by_place):
        caption += f" The {len(shown)} {noun}s with the most, of {len(by_place):,}."
    return Chart(f"Chargers at each {noun}", caption, _stacked_bars(shown), layout)


def _chargers_by_place_and_type(logs: PlanLogs) -> dict[str, Counter[str]]:
    """A place is a site's node if it has one, and else the site."""
    designs = logs.found.entries[logs.plan].plan.sites
    by_place: dict[str, Counter[str]] = {}
    for name, site in logs.found.study.sites.items():
        counts = by_place.setdefault(site.node or name, Counter())
        for group in designs[name].in_year(logs.found.logged_year or 1).chargers:
            charger_type = f"{group.kw:.4g} kW {group.serves or ''}".strip()
            counts[charger_type] += group.count
    return by_place


def _stacked_bars(by_place: dict[str, Counter[str]]) -> list[Spec]:
    """A layer for each of the commonest types, and one for all the others."""
    everywhere: Counter[str] = sum(by_place.values(), Counter())
    types = [name for name, _ in everywhere.most_common()]
    layers = {name: [name] for name in types[:_MOST_TYPES]}
    if len(types) > _MOST_TYPES:
        layers["Other"] = types[_MOST_TYPES:]
    traces = []
    for (name, members), colour in zip(layers.items(), style.SERIES, strict=False):
        heights = []
        hovers = []
        for place, counts in by_place.items():
            height = sum(counts[member] for member in members)
            heights.append(height)
            hovers.append(f"{escaped(place)}<br>{height:,} x {escaped(name)}")
        trace = {
            "type": "bar",
            "name": escaped(name, 30),
            "x": range(len(by_place)),
            "y": heights,
            "marker": {"color": colour},
            "hovertext": hovers,
            "hoverinfo": "text",
        }
        traces.append(trace)
    return traces


def paths(logs: PlanLogs) -> Drawn:
    """A row for each path: its sites on the left, and its coverage on the right."""
    found = logs.found
    every_path = found.study.paths
    if not every_path:
        return None
    coverage = _least_served({name: found.value(logs.plan, _coverage_metric(name)) for name in every_path})
    stops_on_longest = max(len(every_path[name].sites) for name in coverage)
    stops_across = min(stops_on_longest, _MOST_STOPS)

    panels = Panels([46 * len(coverage) + 10], columns=2)
    rows = style.named_rows(list(coverage)) | {"showgrid": False, "range": [len(coverage) - 0.5, -0.75]}
    stop_axis = {"visible": False, "range": [-0.5, stops_across - 0.5], "domain": [0, 0.7]}
    left = panels.add("Sites in driving order", stop_axis, rows)
    right = panels.add(
        "Trips that got their charge", _coverage_axis(coverage), rows | {"showticklabels": False, "showgrid": True}
    )
    panels.layout["annotations"][-1]["x"] = _COVERAGE_PANEL_LEFT  # the title follows its narrowed panel

    design = found.design(logs.plan).set_index("site")
    verdicts = {outcome.metric: outcome.verdict for outcome in found.outcomes[logs.plan]}
    traces = []
    for row, name in enumerate(coverage):
        stops = design.loc[list(every_path[name].sites[:_MOST_STOPS])]
        traces.append(_road(row, stops, stops_across) | left)
        if stops_across <= _MOST_STOPS_WITH_NAMES:
            traces.append(_stop_names(row, stops, stops_across) | left)
        traces.append(_coverage_dot(right, row, name, coverage[name], verdicts.get(_coverage_metric(name))))

    caption = f"Plan {words.quoted(logs.plan)}{words.in_year(found.logged_year)}."
    caption += " A circle gives the site's chargers, if it has any. Not to scale."
    if found.years and any(_coverage_metric(name) in verdicts for name in coverage):
        caption += " A path with a target shows the coverage of its worst year."
    if len(coverage) < len(every_path):
        caption += f" The {len(coverage)} least served of {len(every_path):,} paths."
    if stops_on_longest > _MOST_STOPS:
        caption += f" Only a path's first {_MOST_STOPS} sites are drawn."
    return Chart("Paths, their sites and their coverage", caption, traces, panels.layout | {"showlegend": False})


def _coverage_metric(path: str) -> str:
    return f"coverage.path.{path}"


def _least_served(coverage: dict[str, Mean]) -> dict[str, Mean]:
    """The paths to show, in the study's order. Those with no trips are the first to be left out."""

    def share_served(path: str) -> float:
        mean = coverage[path].mean
        return math.inf if math.isnan(mean) else mean

    least = sorted(coverage, key=share_served)[:_MOST_PATHS]
    return {path: value for path, value in coverage.items() if path in least}


def _coverage_axis(coverage: dict[str, Mean]) -> Spec:
    """It starts at zero unless every path is well served."""
    axis = {"tickformat": "~%", "domain": [_COVERAGE_PANEL_LEFT, 1], "nticks": 4, "showline": True, "zeroline": False}
    if any(value.mean < 0.8 for value in coverage.values()):
        axis |= {"range": [0, 1.02], "dtick": 0.25}
    return axis


def _coverage_dot(panel: Spec, row: int, path: str, coverage: Mean, verdict: str | None) -> Spec:
    hover = f"{escaped(path)}<br>{words.with_interval('coverage', coverage, '')}"
    label = words.number("coverage", coverage.mean) if math.isfinite(coverage.mean) else ""
    dot = style.dots(panel, [row], [coverage], [hover], style.VERDICT_COLOURS[verdict])
    return dot | {"mode": "markers+text", "text": [label], "textposition": "top center"}


def _road(row: int, stops: pd.DataFrame, stops_across: int) -> Spec:
    """A line with a circle for each stop: large and filled where there are chargers."""
    counts = stops["chargers"].tolist()
    large = 22 if stops_across <= _MOST_STOPS_WITH_LARGE_CIRCLES else 15
    return {
        "type": "scatter",
        "mode": "lines+markers+text",
        "x": range(len(stops)),
        "y": [row] * len(stops),
        "line": {"color": style.LIGHT_GREY, "width": 3},
        "marker": {
            "size": [large if count else 9 for count in counts],
            "color": [style.ACCENT if count else "white" for count in counts],
            "line": {"color": style.ACCENT, "width": 1.2},
            "opacity": 1,
        },
        "text": [str(count) if count else "" for count in counts],
        "textfont": {"color": "white", "size": 10},
        "hovertext": [f"{escaped(site, 60)}<br>{escaped(types)}" for site, types in stops["charger_types"].items()],
        "hoverinfo": "text",
        "cliponaxis": False,
    }


def _stop_names(row: int, stops: pd.DataFrame, stops_across: int) -> Spec:
    return {
        "type": "scatter",
        "mode": "text",
        "x": range(len(stops)),
        "y": [row - 0.4] * len(stops),  # above the road
        "text": [escaped(site, _LETTERS_ALONG_A_PATH // stops_across) for site in stops.index],
        "textfont": {"size": 10, "color": style.MUTED},
        "hoverinfo": "skip",
        "cliponaxis": False,
    }
