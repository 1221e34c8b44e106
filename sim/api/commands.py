"""Run, resume and sweep."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sim.api.results import Run
from sim.campaign.context import Context
from sim.campaign.planner import Planner
from sim.campaign.planning import OnlyOverBudget
from sim.campaign.plugins import Plugins, PluginSource
from sim.campaign.resume import resume_run
from sim.campaign.rounds import Progress
from sim.campaign.runner import default_folder, start_run
from sim.campaign.sweep import resume_sweep, start_sweep
from sim.campaign.sweep_points import PointValues, grid_of
from sim.campaign.workers import Workers
from sim.readers.study.load import load_study, revise
from sim.runlog.folder import Folder
from sim.study.errors import InputError
from sim.study.study import Study


@contextmanager
def _context(
    plugins: Sequence[PluginSource], workers: int | None, scheduler: str | None, progress: Progress | None
) -> Iterator[Context]:
    """What a command brings to its runs. The workers end with the block."""
    found = Plugins(plugins)
    with Workers(workers, scheduler) as pool:
        yield Context(found, pool, progress or _no_progress, _write_report)


def _no_progress(text: str, done: int, out_of: int | None) -> None:
    pass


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
    wanted = _planners_to_run(listed, planners, plugins)
    if wanted == listed:
        return study
    for name in wanted:
        cause = plugins.unknown("planners", name)
        if cause and name not in listed:  # one that is listed is refused later, at its line of the study file
            raise InputError(f"--planner {name}: {cause}")
    return _with_planners(study, wanted)


def _planners_to_run(listed: list[str], asked: Sequence[str] | None, plugins: Plugins) -> list[str]:
    """Those that the command asks for, or else those that the study lists.

    Planners given as plug-ins are meant to run, so they are added unless the study has chosen among them.
    """
    if not asked:
        given = [plugin.name for plugin in plugins.given if issubclass(plugin, Planner)]
        asked = listed + given if set(given).isdisjoint(listed) else listed
    elif isinstance(asked, str):
        asked = [asked]
    return list(dict.fromkeys(asked))


def _with_planners(study: Study, names: list[str]) -> Study:
    """The study with these planners. One that it lists keeps its options, and their lines for error messages."""
    listed = [choice.name for choice in study.planners]
    entries = {choice.name: choice.model_dump(mode="json") for choice in study.planners}
    revised = revise(study, {"planners": [entries.get(name, {"name": name}) for name in names]})
    for position, name in enumerate(names):
        revised._origin.places["planners", position] = f"--planner {name}"
        if name not in listed:
            continue
        for path, place in study._origin.places.items():
            if path[:2] == ("planners", listed.index(name)):
                revised._origin.places["planners", position, *path[2:]] = place
    return revised


def _with_campaign(settings: Mapping[str, Any] | None, replications: int | None, seed: int | None) -> dict[str, Any]:
    """The settings, with `replications` and `seed` on top where they are given."""
    combined = dict(settings or {})
    if replications is not None:
        combined["campaign.replications"] = replications
    if seed is not None:
        combined["campaign.seed"] = seed
    return combined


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
    If the only plans are those that too small a budget buys, the folder is written and `InputError` names it.
    """
    with _context(plugins, workers, scheduler, progress) as context:
        chosen = resolve(study, context.plugins, _with_campaign(settings, replications, seed), planners)
        folder = Path(out) if out is not None else default_folder(chosen.name)
        start_run(chosen, folder, context)
    result = Run(folder)
    failures = result.manifest["planner_failures"]
    if set(result.verdicts) <= {failure.get("plan") for failure in failures}:
        raise OnlyOverBudget(failures, folder)
    return result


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
    fixed = _with_campaign(settings, replications, seed)
    grid = grid_of(vary)
    with _context(plugins, workers, scheduler, progress) as context:

        def study_at(values: PointValues) -> Study:
            return resolve(study, context.plugins, _point_settings(fixed, values), planners)

        folder = Path(out) if out is not None else default_folder(f"{study_at(grid[0]).name}-sweep")
        start_sweep(study_at, grid, folder, context)
    return Run(folder)


def _point_settings(fixed: dict[str, Any], varied: PointValues) -> dict[str, Any]:
    """A varied value replaces a fixed one, except that a varied case is applied after the fixed cases."""
    settings = fixed | varied
    if "case" in settings:
        settings["case"] = _cases_in(fixed) + _cases_in(varied)
    return settings


def _cases_in(settings: Mapping[str, object]) -> list[object]:
    cases = settings.get("case", [])
    return cases if isinstance(cases, list) else [cases]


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
    is_sweep = Folder(folder).manifest["kind"] == "sweep"
    with _context(plugins, workers, scheduler, progress) as context:
        if is_sweep:
            resume_sweep(Path(folder), replications, context)
        else:
            resume_run(Path(folder), replications, context)
    return Run(folder)
