"""A study at every point of a grid of values, each planned and judged on the same random periods."""

import json
import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from sim.campaign.checks import check_study, need_something_to_judge
from sim.campaign.planning import NoPlan
from sim.campaign.runner import Context, check_extension, resume_command, resume_run, start_run
from sim.campaign.sweep_table import point_folder, point_words, sweep_table
from sim.readers.study.load import load_study, revise
from sim.runlog.archive import Archive, sha256, verify_inputs
from sim.runlog.files import all_or_nothing, locked, new_folder, refuse_used, write_table
from sim.runlog.folder import Folder
from sim.runlog.manifest import FINISHED, UNFINISHED, Manifest, new_manifest, read_manifest, write_manifest
from sim.study.errors import InputError, RunError
from sim.study.limits import MAX_SWEEP_POINTS
from sim.study.study import Study


def grid_of(vary: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Every combination of the values; the last key changes fastest."""
    if not vary:
        raise InputError("a sweep needs at least one --vary dotted.key=a,b,c")
    for key, values in vary.items():
        if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"--vary {key}: expected a list of values")
    if (size := prod(map(len, vary.values()))) > MAX_SWEEP_POINTS:
        raise InputError(f"--vary: {size:,} points is over the limit of {MAX_SWEEP_POINTS:,}")
    plain = [json.loads(json.dumps(list(values), default=_plain)) for values in vary.values()]
    for key, values in zip(vary, plain, strict=True):
        for repeated in (value for index, value in enumerate(values) if value in values[:index]):
            raise InputError(f"--vary {key}: {repeated} is listed twice")
    return [dict(zip(vary, values, strict=True)) for values in product(*plain)]


def _plain(value: Any) -> Any:
    """NumPy's numbers as Python's, and dates and paths as text."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def start_sweep(
    make_study: Callable[[dict[str, Any]], Study], points: list[dict[str, Any]], folder: Path, context: Context
) -> None:
    """Every point is checked before the first is run."""
    refuse_used(folder)
    studies: list[Study] = []
    for values in points:
        context.progress("checking the points", len(studies), len(points))
        try:
            study = make_study(json.loads(json.dumps(values)))  # a copy, since one key may reach into another's value
            study = study if "logs" in study.campaign.model_fields_set else revise(study, {"campaign.logs": "none"})
            need_something_to_judge(study)
            check_study(study, context.plugins)
        except InputError as error:
            raise _at_point(error, len(studies), values) from None
        studies.append(study)
    existed = folder.exists()
    with new_folder(folder):
        with all_or_nothing(folder, keep_folder=existed):
            manifest = _lay_out(folder, studies, points, context)
        _run_points(folder, manifest, context)


def _at_point(error: InputError, number: int, values: dict[str, Any]) -> InputError:
    message = str(error)
    for key in values:
        message = message.replace(f"--set {key}:", f"--vary {key}:")
    return InputError(f"{message}\nAt {point_words(number, values)}.")


def _lay_out(folder: Path, studies: list[Study], points: list[dict[str, Any]], context: Context) -> Manifest:
    manifest = new_manifest("sweep", studies[0].name, studies[0].campaign.seed)
    write_manifest(folder, manifest)
    archive = Archive(folder)
    for number, study in enumerate(studies):
        archive.save_study(study, _study_name(number))
        archive.hashes[_study_name(number)] = sha256(folder / _study_name(number))
    manifest |= {
        "plugins": [archive.add(path.resolve()) for path in context.plugins.files],
        "inputs": archive.hashes,
        "points": [{"values": values, "no_plan": None} for values in points],
        "replications": None,  # each point's own, until the sweep is extended
        "error": None,
    }
    write_manifest(folder, manifest)
    return manifest


def resume_sweep(path: Path, replications: int | None, context: Context) -> None:
    """Everything is checked before the folder is changed."""
    with locked(path):
        manifest = read_manifest(path)
        if "points" not in manifest:
            raise InputError(f"{path}: stopped before its points were saved; remove it and run the sweep again")
        if manifest["status"] == FINISHED and replications is None:
            return
        numbers = [number for number, point in enumerate(manifest["points"]) if not point["no_plan"]]
        done = {number: _saved(path, number) for number in numbers}
        check_extension(path, replications, min((count for count in done.values() if count is not None), default=0))
        verify_inputs(path, manifest["inputs"])
        for number, count in done.items():
            study = _point_study(path, manifest, number)
            check_study(study, context.plugins) if count is None else context.plugins.rules(study)
        manifest |= {"status": UNFINISHED, "replications": replications or manifest["replications"], "error": None}
        write_manifest(path, manifest)
        _run_points(path, manifest, context)


def _study_name(number: int) -> str:
    return f"study-{number}.yaml" if number else "study.yaml"


def _point_study(folder: Path, manifest: Manifest, number: int) -> Study:
    settings = {"campaign.replications": manifest["replications"]} if manifest["replications"] else {}
    study = load_study(folder / _study_name(number), settings)
    name = point_words(number, manifest["points"][number]["values"])
    study._origin.name, study._origin.places, study._origin.files = name, {}, []
    return study


def _saved(folder: Path, number: int) -> int | None:
    """The replications that a point has, or None if it has no plans yet."""
    path = point_folder(folder, number)
    return read_manifest(path).get("replications_done") if (path / "manifest.json").exists() else None


def _run_points(folder: Path, manifest: Manifest, context: Context) -> None:
    try:
        for number, point in enumerate(manifest["points"]):
            if not point["no_plan"]:
                _run_point(folder, manifest, number, context)
        context.progress("writing the table and the report", 0, None)
        write_table(folder / "sweep.parquet", sweep_table(folder, manifest["points"]))
        finished = Folder(folder)
        finished.manifest = manifest | _remarks(folder, manifest["points"]) | {"status": FINISHED}
        context.finish(finished)
        write_manifest(folder, finished.manifest)
    except (Exception, KeyboardInterrupt) as error:
        with suppress(RunError):
            write_manifest(folder, manifest | {"error": str(error) or "interrupted"})
        error.__notes__ = [f"The finished work is saved. To finish: {resume_command(folder, context)}"]
        raise


def _run_point(folder: Path, manifest: Manifest, number: int, context: Context) -> None:
    path, point, total = point_folder(folder, number), manifest["points"][number], manifest["replications"]

    def progress(text: str, done: int, out_of: int | None) -> None:
        if not text.startswith(("reading", "writing")):  # too brief to be worth a line for each point
            context.progress(f"{number} of {len(manifest['points'])} points done: {text}", done, out_of)

    quiet = replace(context, finish=lambda _: None, progress=progress, sweep=folder)
    try:
        if (saved := _saved(folder, number)) is None:
            shutil.rmtree(path, ignore_errors=True)  # at most the first files of a point that was cut off
            start_run(_point_study(folder, manifest, number), path, quiet)
        else:  # a point that added replications by itself may have more than the rest
            resume_run(path, total if total and total >= saved else None, quiet)
    except NoPlan as error:
        point["no_plan"] = error.failures
        write_manifest(folder, manifest)
    except RunError as error:
        raise RunError(f"{point_words(number, point['values'])}: {error}") from error


def _remarks(folder: Path, points: list[dict[str, Any]]) -> Manifest:
    """What the points' own manifests have to say, each thing once."""
    found: dict[str, dict[str, Any]] = {"planner_failures": {}, "warnings": {}, "readings": {}}
    for number, point in enumerate(points):
        failed = point["no_plan"]
        run = {"planner_failures": failed} if failed else read_manifest(point_folder(folder, number))
        for key, entries in found.items():
            entries |= {repr(entry): entry for entry in run.get(key, ())}
    return {key: list(entries.values()) for key, entries in found.items()}
