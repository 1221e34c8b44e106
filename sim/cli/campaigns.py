"""The commands that simulate: run, resume and sweep."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import sim
from sim.cli import options as o
from sim.cli.terminal import note, progress_bar, stdout_for_results_only, warn

if TYPE_CHECKING:
    from sim.api.results import Run


class Interrupted(Exception):
    """Ctrl-C, under a name that typer lets through with its notes."""


def run(
    study: o.StudyName,
    out: o.Out = None,
    planner: o.Planners = None,
    plugin: o.PluginFiles = None,
    replications: o.Replications = None,
    seed: o.Seed = None,
    settings: o.Settings = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> None:
    """Plan, simulate and give a verdict."""
    keys = {"planners": planner, "replications": replications, "seed": seed, "settings": o.parse_settings(settings)}
    result = _call("run", study, out, plugins=plugin or (), workers=workers, scheduler=scheduler, **keys)
    _finish(result, strict, as_json)


def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a sweep.")],
    replications: Annotated[int | None, typer.Option(metavar="N", min=1, help="Extend it to this many.")] = None,
    plugin: o.PluginFiles = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> None:
    """Finish an interrupted run, or extend a finished one."""
    keys = {"replications": replications, "workers": workers, "scheduler": scheduler}
    _finish(_call("resume", folder, plugins=plugin or (), **keys), strict, as_json)


def sweep(
    study: o.StudyName,
    vary: Annotated[list[str], typer.Option(metavar="dotted.key=a,b,c", help="A key and its values. Repeatable.")],
    out: o.Out = None,
    planner: o.Planners = None,
    plugin: o.PluginFiles = None,
    replications: o.Replications = None,
    seed: o.Seed = None,
    settings: o.Settings = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> None:
    """Plan and judge a study over a grid of values."""
    keys = {"planners": planner, "replications": replications, "seed": seed, "settings": o.parse_settings(settings)}
    grid = o.parse_vary(vary)
    result = _call("sweep", study, grid, out, plugins=plugin or (), workers=workers, scheduler=scheduler, **keys)
    _finish(result, strict, as_json)


def _call(name: str, *arguments: Any, **keys: Any) -> "Run":
    try:
        with progress_bar() as progress, stdout_for_results_only():
            command: Callable[..., Run] = getattr(sim, name)
            return command(*arguments, progress=progress, **keys)
    except KeyboardInterrupt as error:
        raise Interrupted from error


def _finish(result: "Run", strict: bool, as_json: bool) -> None:
    from sim.cli import verdict

    for line in result.manifest["warnings"]:
        warn(line)
    (verdict.print_json if as_json else verdict.print_result)(result)
    failures = result.manifest["planner_failures"]
    outcomes = verdict.outcomes(result)
    # In a sweep, a point with no feasible plan is an answer.
    errors = [f for f in failures if f["kind"] == "fault" or result.manifest["kind"] == "run" or not outcomes]
    for message in dict.fromkeys(failure["message"] for failure in errors):
        note(f"error: {message}", "red")
    if errors:
        raise typer.Exit(1 if any(failure["kind"] == "fault" for failure in errors) else 2)
    if strict and not {"pass", None} & set(outcomes):
        raise typer.Exit(3)
