"""Run, resume and sweep."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sim.api.results import Run
from sim.campaign.planner import Planner
from sim.campaign.planning import Progress
from sim.campaign.plugins import Plugins, PluginSource
from sim.campaign.runner import Context, default_folder, resume_run, start_run
from sim.campaign.sweep import grid_of, resume_sweep, start_sweep
from sim.campaign.workers import Workers
from sim.readers.study.load import load_study, revise
from sim.runlog.folder import Folder
from sim.study.errors import InputError
from sim.study.study import Study


@contextmanager
def _context(
    plugins: Sequence[PluginSource], workers: int | None, scheduler: str | None, progress: Progress | None
) -> Iterator[Context]:
    found = Plugins(plugins)
    with Workers(workers, scheduler) as pool:
        yield Context(found, pool, progress or (lambda *_: None), _write_report)


def _write_report(folder: Folder) -> None:
    from sim.report.page import write_report

    write_report(folder)


def resolve(
    source: Study | str | Path,
    plugins: Plugins,
    settings: Mapping[str, Any] | None = None,
    planners: Sequence[str] | None = None,
) -> Study:
    """The study with the command's settings in it, and with the planners that will run."""
    study = revise(source, settings or {}) if isinstance(source, Study) else load_study(source, settings)
    listed = [choice.name for choice in study.planners]
    if not planners:  # a planner given as a plug-in is meant to run
        given = [plugin.name for plugin in plugins.given if issubclass(plugin, Planner)]
        planners = listed if set(given) & set(listed) else listed + given
    planners = list(dict.fromkeys([planners] if isinstance(planners, str) else planners))
    if planners == listed:
        return study
    for name in planners:
        if name not in listed and (cause := plugins.unknown("planners", name)):
            raise InputError(f"--planner {name}: {cause}")
    entries = {choice.name: choice.model_dump(mode="json") for choice in study.planners}
    chosen = revise(study, {"planners": [entries.get(name, {"name": name}) for name in planners]})
    for position, name in enumerate(planners):  # errors still point at the lines of the study file
        chosen._origin.places["planners", position] = f"--planner {name}"
        for path, place in study._origin.places.items():
            if name in listed and path[:2] == ("planners", listed.index(name)):
                chosen._origin.places["planners", position, *path[2:]] = place
    return chosen


def _with_campaign(settings: Mapping[str, Any] | None, replications: int | None, seed: int | None) -> dict[str, Any]:
    given = {"campaign.replications": replications, "campaign.seed": seed}
    return dict(settings or {}) | {key: value for key, value in given.items() if value is not None}


def run(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    planners: Sequence[str] | None = None,
    plugins: Sequence[PluginSource] = (),
    replications: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Run:
    """Plan, simulate and judge a study, as `chargeplan run` does, and return its run folder.

    `plugins` are files or classes, and `settings` maps dotted keys to values. `progress` is called with a text, a
    count and its total or None. Bad input raises `InputError`, and a run that cannot finish raises `RunError`.
    """
    with _context(plugins, workers, scheduler, progress) as context:
        chosen = resolve(study, context.plugins, _with_campaign(settings, replications, seed), planners)
        folder = Path(out) if out is not None else default_folder(chosen.name)
        start_run(chosen, folder, context)
    return Run(folder)


def sweep(
    study: Study | str | Path,
    vary: Mapping[str, Sequence[Any]],
    out: str | Path | None = None,
    *,
    planners: Sequence[str] | None = None,
    plugins: Sequence[PluginSource] = (),
    replications: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Run:
    """Run a study for every combination of the values in `vary`. The result is the folder's `sweep` table."""
    fixed, points = _with_campaign(settings, replications, seed), grid_of(vary)
    with _context(plugins, workers, scheduler, progress) as context:

        def at(values: dict[str, Any]) -> Study:
            return resolve(study, context.plugins, _combined(fixed, values), planners)

        folder = Path(out) if out is not None else default_folder(f"{at(points[0]).name}-sweep")
        start_sweep(at, points, folder, context)
    return Run(folder)


def _combined(fixed: dict[str, Any], varied: dict[str, Any]) -> dict[str, Any]:
    """A varied case comes on top of a fixed one."""
    cases = [entry["case"] for entry in (fixed, varied) if "case" in entry]
    names = [name for case in cases for name in (case if isinstance(case, list) else [case])]
    return fixed | varied | ({"case": names} if cases else {})


def resume(
    folder: str | Path,
    *,
    replications: int | None = None,
    plugins: Sequence[PluginSource] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Run:
    """Finish an interrupted run or sweep, or extend it to `replications`, without planning again."""
    go_on = resume_sweep if Folder(folder).manifest["kind"] == "sweep" else resume_run
    with _context(plugins, workers, scheduler, progress) as context:
        go_on(Path(folder), replications, context)
    return Run(folder)
