"""The report's lists: the planners' notes, the assumptions, the warnings, and how to repeat the run."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from sim.report import words
from sim.report.findings import Findings
from sim.report.logs import PlanLogs
from sim.runlog.folder import Folder

_MOST_LINES, _MOST_LETTERS = 60, 30_000  # of one list


@dataclass(frozen=True)
class Notes:
    title: str
    lines: Sequence[str]
    look: str = ""  # `warning`, or `code` for commands


def notes(title: str, lines: Sequence[str], look: str = "", home: str = "manifest.json") -> Iterator[Notes]:
    """A list, if there is anything in it, cut to a size that a page can bear."""
    kept, room = [], _MOST_LETTERS
    for line in lines[:_MOST_LINES]:
        if room > 0:
            kept.append(words.shorten(line, 3000))
            room -= len(kept[-1])
    if len(kept) < len(lines):
        kept.append(f"And {len(lines) - len(kept):,} more, in {home}.")
    if kept:
        yield Notes(title, kept, look)


def failures(folder: Folder) -> list[str]:
    return list(dict.fromkeys(failure["message"] for failure in folder.manifest.get("planner_failures", ())))


def planner_notes(logs: PlanLogs) -> Iterator[Notes]:
    found = logs.found
    for plan in found.shown:
        entry = found.entries[plan]
        lines = list(entry["notes"])
        if entry["gap"] is not None:
            near = "better" if entry["gap"] < 5e-5 else f"more than {entry['gap']:.2%} better"
            lines.append(f"In the planner's own simplified model, no plan is {near}.")
        earlier = [e["name"] for e in found.entries.values() if not e["judged"] and e["planner"] == entry["planner"]]
        lines += [_earlier_round(found, name) for name in earlier]
        yield from notes(
            f"How {words.quoted(plan)} was chosen",
            [words.shorten(line, 1000) for line in lines][:20],
            home="plans.json",
        )


def _earlier_round(found: Findings, name: str) -> str:
    line = f"An earlier proposal, {words.quoted(name)}, had {words.equipment(found.design(name))}."
    if "rounds" not in found.folder.tables:
        return line
    rows = found.folder.table("rounds", plan=name)
    missed = rows[(rows["mean"] > rows["target_max"]) | (rows["mean"] < rows["target_min"])].drop_duplicates("metric")
    misses = [
        f'"{words.label(metric)}" ({words.amount(metric, mean, found.currency)})'
        for metric, mean in zip(missed["metric"], missed["mean"], strict=True)
    ]
    return line + (f" In training it missed {words.listed(misses)}." if misses else "")


def assumptions(folder: Folder) -> Iterator[Notes]:
    study, calendar = folder.study, folder.study.calendar
    yield from notes("Assumptions of the study", study.assumptions, home="study.yaml")
    warm_up = f" The first {words.count(calendar.warmup_days, 'day')} of it are not counted." * bool(
        calendar.warmup_days
    )
    lines = [
        f"One replication simulates {words.count(calendar.days, 'day')} from {calendar.start.day} "
        f"{calendar.start:%B %Y}, on the clock of {calendar.timezone}.{warm_up}",
        "In each replication every plan meets the same drivers and weather. Planners work on other random draws."
        + " A replayed log is not drawn, so planners do see it." * any(b.kind == "replay" for b in study.demand),
        "A target is met, or missed, only if the whole 95% interval of the mean says so. Otherwise it is undecided. "
        "A single day or year can be worse than the mean.",
        "Intervals cover chance in the simulation. They do not cover errors in the assumptions.",
    ]
    if reason := folder.manifest.get("stop_reason"):
        lines.append(f"Replications were added until: {reason}. Intervals are a little wider to allow for that.")
    if study.costs:
        lines.append(
            f"Money is counted over {words.count(study.costs.years, 'year')} and discounted at "
            f"{100 * study.costs.discount_rate:g}% a year. Every year is taken to be like the simulated period: no "
            "growth in demand, no change in prices and no tax."
        )
    first_point = " (at the first point)" * (folder.manifest["kind"] == "sweep")
    yield from notes(f"How the figures were made{first_point}", lines)


def inputs(folder: Folder) -> Iterator[Notes]:
    yield from notes("Warnings", folder.manifest.get("warnings", []), "warning")
    yield from notes("Planners that gave no plan", failures(folder), "warning")
    readings = [
        f"{PurePath(reading['file']).name} ({reading['kind']}): {'; '.join(reading['facts'])}"
        for reading in folder.manifest.get("readings", ())
        if reading["facts"]
    ]
    yield from notes("How the inputs were read", list(dict.fromkeys(readings)))


def repeat(folder: Folder) -> Iterator[Notes | str]:
    manifest = folder.manifest
    plugins = "".join(f" --plugin {shlex.quote(name)}" for name in manifest.get("plugins", ()))
    yield "The folder of this report holds the study as it was run, with a copy of every file that it read."
    if last := len(manifest.get("points", [None])) - 1:
        yield f"Point 0 is study.yaml, and each later point N, up to {last:,}, is study-N.yaml. Results: points/N."
    yield Notes("From inside that folder", [f"chargeplan run study.yaml --out ../repeat{plugins}"], "code")
    versions = ", ".join(f"{package} {version}" for package, version in manifest.get("versions", {}).items())
    yield f"Seed {manifest['seed']}. Made with {versions}."
