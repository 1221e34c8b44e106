"""The report's lists: the planners' notes, the assumptions, the warnings, and how to repeat the run."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from sim.report import words
from sim.report.findings import Findings
from sim.runlog.folder import Folder
from sim.study.calendar import Calendar
from sim.study.study import Study

# Limits that keep the page small; all assumed.
_MOST_LINES = 60  # of one list
_MOST_LETTERS = 30_000  # of one list
_MOST_LETTERS_A_LINE = 3000
_MOST_PLANNER_NOTES = 20
_MOST_LETTERS_A_PLANNER_NOTE = 1000


@dataclass(frozen=True)
class Notes:
    title: str
    lines: Sequence[str]
    look: str = ""  # `warning`, or `code` for commands


def notes(title: str, lines: Sequence[str], look: str = "", in_full: str = "manifest.json") -> Iterator[Notes]:
    """A list, if there is anything in it, cut to fit the page. `in_full` names the file that has all of it."""
    kept = []
    letters = 0
    for line in lines[:_MOST_LINES]:
        if letters >= _MOST_LETTERS:
            break
        kept.append(words.shorten(line, _MOST_LETTERS_A_LINE))
        letters += len(kept[-1])
    if len(kept) < len(lines):
        kept.append(f"And {len(lines) - len(kept):,} more, in {in_full}.")
    if kept:
        yield Notes(title, kept, look)


def failures(folder: Folder, with_a_plan: bool = False) -> list[str]:
    """The distinct messages of the planners that gave no plan, or of those that gave one which falls short."""
    found = folder.manifest.get("planner_failures", ())
    return list(dict.fromkeys(failure["message"] for failure in found if bool(failure.get("plan")) == with_a_plan))


def planner_notes(found: Findings) -> Iterator[Notes]:
    for plan in found.shown:
        entry = found.entries[plan]
        lines = list(entry.notes)
        if entry.gap is not None:
            lines.append(_gap_words(entry.gap))
        proposal = None
        if entry.refinement:
            proposal = entry.refinement.proposal  # it has a section of its own
            lines.append("It was refined, so its predictions are means that were simulated on training periods.")
        for name, other in found.entries.items():
            if other.planner == entry.planner and not other.judged and name != proposal:
                lines.append(_earlier_round(found, name))
        lines = [words.shorten(line, _MOST_LETTERS_A_PLANNER_NOTE) for line in lines[:_MOST_PLANNER_NOTES]]
        yield from notes(f"How {words.quoted(plan)} was chosen", lines, in_full="plans.json")


def _gap_words(gap: float) -> str:
    return (
        f"The planner solved its own simplified model to a gap of {gap:.2%}. "
        "That gap is the model's and not the plan's: a better plan may exist."
    )


def _earlier_round(found: Findings, name: str) -> str:
    line = f"An earlier proposal, {words.quoted(name)}, had {words.equipment(found.design(name))}."
    if "rounds" not in found.folder.tables:
        return line
    rows = found.folder.table("rounds", plan=name)
    out_of_bounds = (rows["mean"] > rows["target_max"]) | (rows["mean"] < rows["target_min"])
    misses = [
        f"{words.quoted(words.label(row.metric))} ({words.amount(row.metric, row.mean, found.currency)})"
        for row in rows[out_of_bounds].drop_duplicates("metric").itertuples()
    ]
    if misses:
        line += f" In training it missed {words.listed(misses)}."
    return line


def assumptions(folder: Folder) -> Iterator[Notes]:
    """The study's own, and those of the method."""
    yield from notes("Assumptions of the study", folder.study.assumptions, in_full="study.yaml")
    title = "How the figures were made"
    if folder.manifest["kind"] == "sweep":
        title += " (at the first point)"
    yield from notes(title, _method(folder))


def _method(folder: Folder) -> list[str]:
    study = folder.study
    lines = [
        _period_words(study.calendar),
        _draws_words(study),
        *engine_words(folder),
        "A target is met, or missed, only if the whole 95% interval of the mean says so. Otherwise it is undecided. "
        "A single day or year can be worse than the mean.",
        "Intervals cover chance in the simulation. They do not cover errors in the assumptions.",
    ]
    stop_reason = folder.manifest.get("stop_reason")
    if stop_reason:
        lines.append(f"Replications were added until: {stop_reason}. Intervals are a little wider to allow for that.")
    if study.costs:
        lines.append(
            f"Money is counted over {words.count(study.costs.years, 'year')} and discounted at "
            f"{words.percent(study.costs.discount_rate)} a year. Every year is taken to be like the simulated period: "
            "no growth in demand, no change in prices and no tax."
        )
    return lines


def _period_words(calendar: Calendar) -> str:
    line = (
        f"One replication simulates {words.count(calendar.days, 'day')} from {words.long_date(calendar.start)}, "
        f"on the clock of {calendar.timezone}."
    )
    if calendar.warmup_days:
        line += f" The first {words.count(calendar.warmup_days, 'day')} of it are not counted."
    return line


def _draws_words(study: Study) -> str:
    line = "In each replication every plan meets the same drivers and weather. Planners work on other random draws."
    if any(block.is_logged for block in study.demand):
        line += " A replayed log is not drawn, so planners do see it."
    return line


def engine_words(folder: Folder) -> list[str]:
    """A sentence for the page and the terminal, unless SimPy ran every replication. Old folders name no engine."""
    if folder.manifest.get("engine") != "compiled":
        return []
    return ["The replications ran on the compiled twin, and the first of each plan was checked against SimPy."]


def inputs(folder: Folder) -> Iterator[Notes]:
    yield from notes("Warnings", folder.manifest.get("warnings", []), "warning")
    yield from notes("Planners that gave no plan", failures(folder), "warning")
    yield from notes("Planners whose best plan falls short", failures(folder, with_a_plan=True), "warning")
    readings = [
        f"{PurePath(reading['file']).name} ({reading['kind']}): {'; '.join(reading['facts'])}"
        for reading in folder.manifest.get("readings", ())
        if reading["facts"]
    ]
    yield from notes("How the inputs were read", list(dict.fromkeys(readings)))


def how_to_repeat(folder: Folder) -> Iterator[Notes | str]:
    manifest = folder.manifest
    yield "The folder of this report holds the study as it was run, with a copy of every file that it read."
    last_point = len(manifest.get("points", ())) - 1
    if last_point > 0:
        yield (
            f"Point 0 is study.yaml, and each later point N, up to {last_point:,}, is study-N.yaml. Results: points/N."
        )
    plugins = "".join(f" --plugin {shlex.quote(name)}" for name in manifest.get("plugins", ()))
    yield Notes("From inside that folder", [f"chargeplan run study.yaml --out ../repeat{plugins}"], "code")
    versions = ", ".join(f"{package} {version}" for package, version in manifest.get("versions", {}).items())
    yield f"Seed {manifest['seed']}. Made with {versions}."
