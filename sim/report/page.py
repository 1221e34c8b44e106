"""`report.html`: one file that needs no network. A section appears if the folder has something to put in it."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from sim.report import notes, tables, words
from sim.report.cover import run_cover, sweep_cover
from sim.report.findings import Findings
from sim.report.logs import PlanLogs
from sim.report.notes import Notes
from sim.report.plots import grid, money, places, plans, power, service, sweep
from sim.report.plots.style import Chart
from sim.report.sweep_findings import SweepFindings
from sim.report.tables import Table
from sim.runlog.files import whole_file
from sim.runlog.folder import Folder

Block = Chart | Table | Notes | str


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: list[Block]


def _section(anchor: str, title: str, *blocks: Block | None) -> Iterator[Section]:
    if present := [block for block in blocks if block]:
        yield Section(anchor, title, present)


def _run_sections(logs: PlanLogs) -> Iterator[Section]:
    yield from _section(
        "plans", "The plans side by side" if len(logs.found.ranked) > 1 else "The plan",
        *tables.side_by_side(logs), plans.targets(logs), plans.differences(logs), *tables.differences(logs),
    )  # fmt: skip
    yield from _section(
        "planners",
        "Predicted and simulated",
        plans.predicted(logs),
        *tables.predicted(logs),
        *notes.planner_notes(logs),
    )
    yield from _section("money", "Money", plans.npv_spread(logs), money.cash_flows(logs), *tables.cash_flows(logs))
    yield from _section(
        "drivers", "Waiting and blocking", service.waiting(logs), service.blocking(logs), _no_logs(logs)
    )
    yield from _section(
        "energy", "Power and energy", power.typical_day(logs), power.worst_day(logs), power.energy_by_month(logs)
    )
    yield from _section("sites", "Where to build", places.paths(logs), places.chargers(logs), *tables.sites(logs))
    yield from _section("network", "The network", grid.voltages(logs), grid.loadings(logs), grid.grid_by_hour(logs))
    yield from _section("figures", "Every figure", *tables.every_figure(logs))


def _no_logs(logs: PlanLogs) -> str | None:
    if logs.replications:
        return None
    return (
        "This folder holds no detailed logs, so there are no plots by hour, day or month, and none of a network. "
        "To get them, run the study with --set campaign.logs=1 or more."
    )


def _sweep_sections(found: SweepFindings) -> Iterator[Section]:
    yield from _section("curves", "The curves", sweep.curves(found), sweep.sizes(found))
    yield from _section("trade-off", "The trade-off", sweep.trade_off(found))
    problems = [
        problem if problem.startswith(f"point {point} ") else f"point {point} ({found.setting(point)}): {problem}"
        for point, problem in found.problems.items()
    ]
    missing = notes.notes("Where a planner gave no plan", problems, "warning", "sweep.parquet")
    yield from _section("points", "The points", *tables.points(found), *missing)


def _closing_sections(folder: Folder) -> Iterator[Section]:
    yield from _section("assumptions", "Assumptions", *notes.assumptions(folder))
    yield from _section("inputs", "Inputs and warnings", *notes.inputs(folder))
    yield from _section("repeat", "Repeating this run", *notes.repeat(folder))


def _script_json(chart: Chart) -> Markup:
    """With no `<`, nothing in it can end its script element."""
    return Markup(json.dumps(chart.spec(), separators=(",", ":"), ensure_ascii=False).replace("<", "\\u003c"))


def _cautions(folder: Folder) -> Iterable[str]:
    """What a reader of the first screen alone must still learn."""
    lines = notes.failures(folder) if folder.manifest["kind"] == "run" else []
    lines += folder.manifest.get("warnings", [])
    return [words.shorten(line, 260) for line in lines]


def write_report(folder: Folder) -> Path:
    if folder.manifest["kind"] == "sweep":
        points = SweepFindings(folder)
        cover, sections = sweep_cover(points), list(_sweep_sections(points))
    else:
        found = Findings(folder)
        cover, sections = run_cover(found), list(_run_sections(PlanLogs(found, found.lead)))
    templates = Environment(
        loader=PackageLoader("sim.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["script_json"] = _script_json
    templates.tests |= {
        kind.__name__.lower(): lambda block, kind=kind: isinstance(block, kind) for kind in (Chart, Table, Notes)
    }
    created = datetime.fromisoformat(folder.manifest["created"])
    page = templates.get_template("page.html").render(
        name=folder.study.name,
        description=words.shorten(folder.study.description, 3000),
        date=f"{created.day} {created:%B %Y}",
        cover=cover,
        cautions=_cautions(folder),
        sections=[*sections, *_closing_sections(folder)],
        plotly=Markup(files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")),
    )
    with whole_file(folder.path / "report.html") as file:
        file.write(page.encode(errors="replace"))
    return folder.path / "report.html"
