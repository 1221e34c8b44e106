"""A study at every point of a grid of values, each planned and judged on the same random periods."""

import json
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from sim.campaign.checks import check_study, need_something_to_judge
from sim.campaign.planning import NoPlan
from sim.campaign.runner import Context, resume_run, start_run
from sim.readers.studyfile import load_study, revise
from sim.runlog.archive import Archive, sha256, verify_inputs
from sim.runlog.files import locked, new_folder, refuse_used, write_table
from sim.runlog.folder import Folder
from sim.runlog.manifest import FINISHED, UNFINISHED, Manifest, new_manifest, write_manifest
from sim.study.errors import InputError, RunError
from sim.study.limits import MAX_SWEEP_POINTS
from sim.study.study import ALL_SITES, Study

_SIZES = ["chargers", "waiting_spaces", "pv_kw", "wind_kw", "battery_kwh", "import_kw", "capex"]


def grid_of(vary: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    size = prod(map(len, vary.values()))
    if not vary or not size:
        raise InputError("a sweep needs at least one --vary dotted.key=a,b,c")
    if size > MAX_SWEEP_POINTS:
        raise InputError(f"--vary: {size:,} points is over the limit of {MAX_SWEEP_POINTS:,}")
    plain = ([getattr(value, "item", lambda v=value: v)() for value in values] for values in vary.values())
    return [dict(zip(vary, values, strict=True)) for values in product(*plain)]


def start_sweep(
    make_study: Callable[[dict[str, Any]], Study], points: list[dict[str, Any]], folder: Path, context: Context
) -> None:
    """Every point is checked before the first is run."""
    refuse_used(folder)
    studies = []
    for values in points:
        context.progress("checking the points", len(studies), len(points))
        study = make_study(values)
        study = study if "logs" in study.campaign.model_fields_set else revise(study, {"campaign.logs": "none"})
        need_something_to_judge(study)
        check_study(study, context.plugins)
        studies.append(study)
    with new_folder(folder):
        manifest = new_manifest("sweep", studies[0].name, studies[0].campaign.seed)
        write_manifest(folder, manifest)
        archive = Archive(folder)
        for number, study in enumerate(studies):
            archive.save_study(study, _study_name(number))
            archive.hashes[_study_name(number)] = sha256(folder / _study_name(number))
        manifest["plugins"] = [archive.add(path.resolve()) for path in context.plugins.files]
        manifest |= {"inputs": archive.hashes, "points": [{"values": values, "no_plan": None} for values in points]}
        write_manifest(folder, manifest)
        _run_points(folder, manifest, None, context)


def resume_sweep(path: Path, replications: int | None, context: Context) -> None:
    with locked(path):
        manifest = Folder(path).manifest
        if "points" not in manifest:
            raise InputError(f"{path}: stopped before its points were saved; remove it and run the sweep again")
        verify_inputs(path, manifest["inputs"])
        _run_points(path, manifest, replications, context)


def _study_name(number: int) -> str:
    return f"study-{number}.yaml" if number else "study.yaml"


def point_folder(folder: Path, number: int) -> Path:
    return folder / "points" / str(number)


def _run_points(folder: Path, manifest: Manifest, replications: int | None, context: Context) -> None:
    points = manifest["points"]
    for number in range(len(points)) if replications else ():
        if point_folder(folder, number).exists():
            done = Folder(point_folder(folder, number)).manifest.get("replications_done", 0)
            if replications < done:  # type: ignore[operator]
                raise InputError(f"--replications {replications}: {folder} has {done} already")
    manifest |= {"status": UNFINISHED, "replications": replications or manifest.get("replications")}
    write_manifest(folder, manifest)
    try:
        for number, point in enumerate(points):
            if point["no_plan"] is None:
                label = f"point {number + 1} of {len(points)}"
                quiet = replace(context, finish=lambda _: None, progress=_prefixed(context, label))
                point["no_plan"] = _run_point(folder, number, manifest["replications"], quiet)
                write_manifest(folder, manifest)
        runs = [Folder(point_folder(folder, n)).manifest for n, point in enumerate(points) if not point["no_plan"]]
        failures = [failure for point in points for failure in point["no_plan"] or ()]
        manifest["planner_failures"] = failures + [failure for run in runs for failure in run["planner_failures"]]
        manifest["warnings"] = list(dict.fromkeys(line for run in runs for line in run["warnings"]))
        manifest["readings"] = runs[0]["readings"] if runs else []
        write_table(folder / "sweep.parquet", pa.Table.from_pandas(_tidy(folder, points), preserve_index=False))
        finished = Folder(folder)
        finished.manifest = manifest | {"status": FINISHED}
        context.finish(finished)
        write_manifest(folder, finished.manifest)
    except (RunError, KeyboardInterrupt) as error:
        error.__notes__ = [f"The finished points are saved. To finish: chargeplan resume {folder}"]
        raise


def _prefixed(context: Context, label: str) -> Callable[[str, int, int | None], None]:
    return lambda text, done, total: context.progress(f"{label}: {text}", done, total)


def _run_point(folder: Path, number: int, replications: int | None, context: Context) -> list[dict[str, str]] | None:
    """Returns the planners' failures if the point has no plan at all."""
    path = point_folder(folder, number)
    if (path / "manifest.json").exists() and "replications_done" in Folder(path).manifest:
        resume_run(path, replications, context)
        return None
    shutil.rmtree(path, ignore_errors=True)  # at most the first files of a point that was cut off
    settings = {"campaign.replications": replications} if replications else {}
    study = load_study(folder / _study_name(number), settings)
    study._origin.name, study._origin.places, study._origin.files = f"point {number}", {}, []
    try:
        start_run(study, path, context)
    except NoPlan as error:
        return error.failures
    return None


def _cell(values: list[Any]) -> list[Any]:
    """One type for a varied key's column: its numbers if all are numbers, else text."""
    if all(isinstance(value, int | float) for value in values):
        return values
    return [value if isinstance(value, str) else json.dumps(value) for value in values]


def _tidy(folder: Path, points: list[dict[str, Any]]) -> pd.DataFrame:
    """One row for each point, plan, site and metric. A point with no plan has one row, with its `problem`."""
    keys = {key: _cell([point["values"][key] for point in points]) for key in points[0]["values"]}
    frames = []
    for number, point in enumerate(points):
        failures = point["no_plan"]
        frame = pd.DataFrame({"site": [ALL_SITES]})
        if not failures:
            run = Folder(point_folder(folder, number))
            failures, plans = run.manifest["planner_failures"], run.table("plans")
            sizes = plans[["plan", "site", *_SIZES]]
            totals = sizes.groupby("plan")[_SIZES].sum(min_count=1).reset_index().assign(site=ALL_SITES)
            frame = run.table("summary").merge(pd.concat([totals, sizes]), on=["plan", "site"], how="left")
        front = pd.DataFrame({"point": number} | {key: cells[number] for key, cells in keys.items()}, index=frame.index)
        problem = "; ".join(failure["message"] for failure in failures) or None
        frames.append(pd.concat([front, frame], axis=1).assign(problem=problem))
    columns = list(max((frame.columns for frame in frames), key=len))
    table = pd.concat([frame.dropna(axis=1, how="all") for frame in frames], ignore_index=True).reindex(columns=columns)
    return table.astype({name: "string" for name in ("plan", "metric", "verdict", "problem") if name in table})
