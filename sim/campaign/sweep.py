"""A study at every point of a grid of values, each planned and judged on the same random periods."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from sim.campaign.checks import check_policies_of_plans, check_study, need_something_to_judge
from sim.campaign.context import Context, resume_command
from sim.campaign.entries import judged_designs
from sim.campaign.planning import NoPlan
from sim.campaign.resume import check_extension, resume_run
from sim.campaign.runner import start_run
from sim.campaign.sweep_points import Point, PointValues, point_folder, point_name
from sim.campaign.sweep_table import sweep_table
from sim.readers.study.load import load_study, revise
from sim.runlog.archive import Archive, sha256, verify_inputs
from sim.runlog.files import all_or_nothing, locked, new_folder, refuse_used, write_table
from sim.runlog.folder import Folder
from sim.runlog.manifest import FINISHED, UNFINISHED, Manifest, new_manifest, read_manifest, write_manifest
from sim.study.errors import InputError, Origin, RunError
from sim.study.study import Study


def start_sweep(
    make_study: Callable[[PointValues], Study], grid: list[PointValues], folder: Path, context: Context
) -> None:
    """Run a new sweep into `folder`. Every point is checked before the first is run."""
    refuse_used(folder)
    studies = []
    for number, values in enumerate(grid):
        context.progress("checking the points", number, len(grid))
        try:
            study = make_study(deepcopy(values))  # one varied key may edit the value of another
            studies.append(_checked_point(study, context))
        except InputError as error:
            raise _at_point(error, number, values) from None
    existed = folder.exists()
    with new_folder(folder):
        with all_or_nothing(folder, keep_folder=existed):
            manifest = _save_points(folder, studies, grid, context)
        _run_points(folder, manifest, context)


def _checked_point(study: Study, context: Context) -> Study:
    """The study as a point runs it: with no logs, unless it asks for them."""
    if "logs" not in study.campaign.model_fields_set:
        study = revise(study, {"campaign.logs": "none"})
    need_something_to_judge(study)
    check_study(study, context.plugins)
    return study


def _at_point(error: InputError, number: int, values: PointValues) -> InputError:
    """The error with its point named. The study's reader takes varied keys for settings, so its words are mended."""
    message = str(error)
    for key in values:
        message = message.replace(f"--set {key}:", f"--vary {key}:")
    return InputError(f"{message}\nAt {point_name(number, values)}.")


def _save_points(folder: Path, studies: list[Study], grid: list[PointValues], context: Context) -> Manifest:
    """Write all that `resume_sweep` needs: each point's study, the input files and the manifest."""
    manifest = new_manifest("sweep", studies[0].name, studies[0].campaign.seed)
    write_manifest(folder, manifest)
    archive = Archive(folder)
    for number, study in enumerate(studies):
        file = _study_file(number)
        archive.save_study(study, file)
        archive.hashes[file] = sha256(folder / file)
    manifest |= {
        "plugins": [archive.add(path.resolve()) for path in context.plugins.files],
        "inputs": archive.hashes,
        "points": [Point(values=values, no_plan=None) for values in grid],
        "replications": None,  # each point's own, until the sweep is extended
        "error": None,
    }
    write_manifest(folder, manifest)
    return manifest


def resume_sweep(folder: Path, replications: int | None, context: Context) -> None:
    """Finish a sweep, or extend its points to `replications`. Everything is checked before the folder is changed."""
    with locked(folder):
        manifest = read_manifest(folder)
        if "points" not in manifest:
            raise InputError(f"{folder}: stopped before its points were saved; remove it and run the sweep again")
        if manifest["status"] == FINISHED and replications is None:
            return
        _check_can_resume(folder, manifest, replications, context)
        manifest |= {"status": UNFINISHED, "replications": replications or manifest["replications"], "error": None}
        write_manifest(folder, manifest)
        _run_points(folder, manifest, context)


def _check_can_resume(folder: Path, manifest: Manifest, replications: int | None, context: Context) -> None:
    saved_by_point = {number: _replications_saved(folder, number) for number in _points_to_run(manifest)}
    fewest_saved = min((saved for saved in saved_by_point.values() if saved is not None), default=0)
    check_extension(folder, replications, fewest_saved)
    verify_inputs(folder, manifest["inputs"])
    for number, saved in saved_by_point.items():
        study = _point_study(folder, manifest, number)
        if saved is None:
            check_study(study, context.plugins)
        else:
            context.plugins.rules(study)  # a point that has its plans needs its policies, but no planner
            saved_plans = judged_designs(Folder(point_folder(folder, number))._entries())
            check_policies_of_plans(study, saved_plans, context.plugins)


def _points_to_run(manifest: Manifest) -> list[int]:
    """The numbers of all points but those that are known to have no plan."""
    return [number for number, point in enumerate(manifest["points"]) if not point["no_plan"]]


def _study_file(number: int) -> str:
    return "study.yaml" if number == 0 else f"study-{number}.yaml"


def _point_study(folder: Path, manifest: Manifest, number: int) -> Study:
    settings = {"campaign.replications": manifest["replications"]} if manifest["replications"] else {}
    study = load_study(folder / _study_file(number), settings)
    # Errors name the point, and not a line of a file that the user never wrote.
    study._origin = Origin(point_name(number, manifest["points"][number]["values"]))
    return study


def _replications_saved(folder: Path, number: int) -> int | None:
    """The replications that a point has, or None if it has no plans yet."""
    path = point_folder(folder, number)
    if not (path / "manifest.json").exists():
        return None
    return read_manifest(path).get("replications_done")


def _run_points(folder: Path, manifest: Manifest, context: Context) -> None:
    try:
        for number in _points_to_run(manifest):
            _run_point(folder, manifest, number, context)
        context.progress("writing the table and the report", 0, None)
        write_table(folder / "sweep.parquet", sweep_table(folder, manifest["points"]))
        finished = Folder(folder)
        finished.manifest = manifest | _remarks(folder, manifest["points"]) | {"status": FINISHED}
        context.finish(finished)
        write_manifest(folder, finished.manifest)
    except (Exception, KeyboardInterrupt) as error:
        with suppress(RunError):  # the disk may be full
            write_manifest(folder, manifest | {"error": str(error) or "interrupted"})
        # This replaces the point's own note, which would say to resume that point alone.
        error.__notes__ = [f"The finished work is saved. To finish: {resume_command(folder, context)}"]
        raise


def _run_point(folder: Path, manifest: Manifest, number: int, context: Context) -> None:
    path = point_folder(folder, number)
    point: Point = manifest["points"][number]

    def progress(text: str, done: int, out_of: int | None) -> None:
        if not text.startswith(("reading", "writing")):  # too brief to be worth a line for each point
            context.progress(f"{number} of {len(manifest['points'])} points done: {text}", done, out_of)

    without_report = replace(context, finish=lambda _: None, progress=progress, sweep=folder)
    try:
        saved = _replications_saved(folder, number)
        if saved is None:
            shutil.rmtree(path, ignore_errors=True)  # at most the first files of a point that was cut off
            start_run(_point_study(folder, manifest, number), path, without_report)
        else:
            wanted = manifest["replications"]
            if wanted and wanted < saved:  # with early stopping, a point may have gone further by itself
                wanted = None
            resume_run(path, wanted, without_report)
    except NoPlan as error:
        point["no_plan"] = error.failures
        write_manifest(folder, manifest)
    except RunError as error:
        raise RunError(f"{point_name(number, point['values'])}: {error}") from error


def _remarks(folder: Path, points: list[Point]) -> Manifest:
    """The failures, warnings and readings in the points' own manifests, each one once."""
    remarks: dict[str, dict[str, object]] = {"planner_failures": {}, "warnings": {}, "readings": {}}
    for number, point in enumerate(points):
        if point["no_plan"]:
            point_manifest = {"planner_failures": point["no_plan"]}
        else:
            point_manifest = read_manifest(point_folder(folder, number))
        for key, by_repr in remarks.items():
            for remark in point_manifest.get(key, ()):
                by_repr[repr(remark)] = remark
    return {key: list(by_repr.values()) for key, by_repr in remarks.items()}
