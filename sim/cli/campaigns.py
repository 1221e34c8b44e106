"""The commands that simulate: run, resume and sweep."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sim
from sim.cli import options as o
from sim.cli.terminal import ExitStatus, ShowProgress, note, progress_bar, stdout_for_results_only, warn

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
    changes = o.parse_settings(settings)
    from sim.campaign.planning import OnlyOverBudget

    try:
        with _showing_progress() as progress:
            result = sim.run(
                study,
                out,
                planners=planner,
                plugins=plugin or (),
                replications=replications,
                seed=seed,
                settings=changes,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
            )
    except OnlyOverBudget as error:  # its verdict is shown first
        result = sim.open_run(error.folder)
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
    with _showing_progress() as progress:
        result = sim.resume(
            folder,
            replications=replications,
            plugins=plugin or (),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    _finish(result, strict, as_json)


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
    changes = o.parse_settings(settings)
    grid = o.parse_vary(vary)
    with _showing_progress() as progress:
        result = sim.sweep(
            study,
            grid,
            out,
            planners=planner,
            plugins=plugin or (),
            replications=replications,
            seed=seed,
            settings=changes,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    _finish(result, strict, as_json)


@contextmanager
def _showing_progress() -> Iterator[ShowProgress]:
    try:
        with progress_bar() as progress, stdout_for_results_only():
            yield progress
    except KeyboardInterrupt as error:
        raise Interrupted from error


def _finish(result: "Run", strict: bool, as_json: bool) -> None:
    """Print the result, and then exit with the status that it calls for."""
    from sim.cli import verdict
    from sim.cli.as_json import print_json

    for line in result.manifest["warnings"]:
        warn(line)
    if as_json:
        print_json(result)
    else:
        verdict.print_result(result)
    verdicts = verdict.every_verdict(result)
    _exit_if_a_planner_failed(result, found_any_plan=bool(verdicts))
    if strict and not verdict.has_a_usable_plan(result):
        raise typer.Exit(ExitStatus.NO_PLAN_PASSES.value)


def _exit_if_a_planner_failed(result: "Run", found_any_plan: bool) -> None:
    failures = result.manifest["planner_failures"]
    faults = [failure for failure in failures if failure["kind"] == "fault"]
    # In a sweep that found some plans, a point with no feasible plan is an answer and not an error.
    errors = faults if result.manifest["kind"] == "sweep" and found_any_plan else failures
    for message in dict.fromkeys(error["message"] for error in errors):
        note(f"error: {message}", "red")
    if faults:
        raise typer.Exit(ExitStatus.FAULT.value)
    if errors:
        raise typer.Exit(ExitStatus.BAD_INPUT.value)
