"""A run from start to finish, and from wherever it stopped."""

import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

import pyarrow as pa

from sim.assess.verdict import CONFIDENCE, SEQUENTIAL_CONFIDENCE, may_stop, paired_differences, verdicts
from sim.campaign.checks import Checked, check_study, need_something_to_judge
from sim.campaign.entries import Entry, plans_table, schedules_table, summary_table
from sim.campaign.planning import Planned, Progress, make_plans
from sim.campaign.plugins import Plugins
from sim.campaign.replicate import Job
from sim.campaign.workers import Workers
from sim.draws.streams import Purpose
from sim.readers.study_yaml import read_yaml
from sim.readers.studyfile import revise
from sim.runlog.archive import Archive, save_yaml, study_hash, verify_inputs
from sim.runlog.files import LOCK, locked, new_folder, refuse_used, write_json, write_table
from sim.runlog.folder import Folder
from sim.runlog.manifest import FINISHED, UNFINISHED, Manifest, new_manifest, versions, write_manifest
from sim.runlog.writer import Writer
from sim.study.errors import InputError, Origin, RunError
from sim.study.study import Study


@dataclass(frozen=True)
class Context:
    """What a command brings to a run."""

    plugins: Plugins
    workers: Workers
    progress: Progress
    finish: Callable[[Folder], None]  # writes the report; a run counts as finished only after it


def default_folder(name: str) -> Path:
    safe = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "study"
    stem = f"{safe}-{datetime.now():%Y%m%d-%H%M%S}"
    return next(path for n in count(1) if not (path := Path("runs", stem if n == 1 else f"{stem}-{n}")).exists())


def start_run(study: Study, folder: Path, context: Context) -> None:
    """The folder is made only when there is a plan to judge, so bad input leaves nothing behind."""
    refuse_used(folder)
    need_something_to_judge(study)
    context.progress("reading the study", 0, None)
    checked = check_study(study, context.plugins)
    planned = make_plans(checked, context.workers, context.progress)
    existed = folder.exists()
    with new_folder(folder):
        try:
            manifest = _lay_out(folder, checked, planned, context.plugins)
        except BaseException:
            _clear(folder, keep=existed)
            raise
        _judge(Writer(folder, manifest), checked, planned.entries, context)


def _clear(folder: Path, keep: bool) -> None:
    """Remove what this process has just written into a folder that was empty."""
    for entry in list(folder.iterdir()) if keep else [folder]:
        with suppress(OSError):
            shutil.rmtree(entry) if entry.is_dir() else entry.name == LOCK or entry.unlink()


def _lay_out(folder: Path, checked: Checked, planned: Planned, plugins: Plugins) -> Manifest:
    study, entries = checked.inputs.study, planned.entries
    manifest = new_manifest("run", study.name, study.campaign.seed)
    write_manifest(folder, manifest)
    archive = Archive(folder)
    data = archive.save_study(study)
    write_json(folder / "plans.json", [entry.model_dump(mode="json") for entry in entries])
    write_table(folder / "plans.parquet", plans_table(study, entries))
    for name, table in (
        ("rounds", summary_table(study, entries, planned.training)),
        ("schedules", schedules_table(entries)),
    ):
        if len(table):
            write_table(folder / f"{name}.parquet", table)
    manifest |= {
        "plugins": [archive.add(path.resolve()) for path in plugins.files],
        "inputs": archive.hashes,
        "study_hash": study_hash(data),
        "plans": [entry.name for entry in entries],
        "sites": list(study.sites),
        "replications": study.campaign.replications,
        "replications_done": 0,
        "warnings": checked.warnings,
        "readings": [asdict(reading) for reading in checked.inputs.readings],
        "planner_failures": planned.failures,
        "error": None,
    }
    write_manifest(folder, manifest)
    return manifest


def resume_run(path: Path, replications: int | None, context: Context) -> None:
    Folder(path)  # refuse what is not a run folder before making a lock file in it
    with locked(path):
        folder = Folder(path)
        manifest = folder.manifest
        if "replications_done" not in manifest:
            raise InputError(f"{path}: stopped before its plans were saved; remove it and run the study again")
        if replications is not None and replications < manifest["replications_done"]:
            raise InputError(f"--replications {replications}: {path} has {manifest['replications_done']} already")
        if folder.finished and replications in (None, manifest["replications_done"]):
            return
        verify_inputs(path, manifest["inputs"])
        data = read_yaml(path / "study.yaml", Origin(str(path / "study.yaml")))
        if not isinstance(data, dict) or study_hash(data) != manifest["study_hash"]:
            raise InputError(f"{path / 'study.yaml'}: has changed since the run began; run it as a new study")
        total = replications or manifest["replications"]
        checked = check_study(revise(folder.study, {"planners": [], "campaign.replications": total}), context.plugins)
        writer = Writer(path, manifest)
        writer.update(status=UNFINISHED, replications=total, error=None, warnings=_resume_warnings(manifest, total))
        if replications:
            save_yaml(path / "study.yaml", data | {"campaign": (data.get("campaign") or {}) | {"replications": total}})
        _judge(writer, checked, [Entry.model_validate(entry) for entry in folder._entries()], context)


def _resume_warnings(manifest: Manifest, total: int) -> list[str]:
    warnings = [line for line in manifest["warnings"] if total == 1 or not line.startswith("one replication")]
    for package in ("chargeplan", "numpy"):
        if (before := manifest["versions"].get(package)) != (now := versions().get(package)):
            warnings.append(f"begun with {package} {before} and resumed with {now}; a fresh run may differ")
    return list(dict.fromkeys(warnings))


def _judge(writer: Writer, checked: Checked, entries: list[Entry], context: Context) -> None:
    inputs, study = checked.inputs, checked.inputs.study
    job = Job(inputs, checked.rules, {entry.name: entry.plan for entry in entries if entry.judged}, Purpose.VERDICT)
    cap = study.campaign.max_replications
    try:
        while True:
            _replicate(job, writer, context)
            metrics = writer.result("metrics").to_pandas()  # type: ignore[union-attr]
            if cap is None or writer.saved >= cap or may_stop(study, metrics, inputs.has_new_drivers):
                break
            writer.update(replications=min(2 * writer.saved, cap))
        context.progress("writing the verdict", 0, None)
        confidence = CONFIDENCE if cap is None else SEQUENTIAL_CONFIDENCE
        writer.merge_results()
        summary = summary_table(study, entries, verdicts(study, metrics, inputs.has_new_drivers, confidence))
        write_table(writer.folder / "summary.parquet", summary)
        differences = pa.Table.from_pandas(paired_differences(metrics, confidence), preserve_index=False)
        write_table(writer.folder / "comparisons.parquet", differences.cast(_COMPARISONS))
        finished = Folder(writer.folder)
        finished.manifest["status"] = FINISHED
        context.finish(finished)
        writer.update(status=FINISHED)
    except (RunError, KeyboardInterrupt) as error:
        with suppress(RunError):  # on a full disk the manifest stays as it was, which is unfinished too
            writer.save()
            writer.update(error=str(error) or "interrupted")
        saved = f"{writer.saved} of {writer.manifest['replications']} replications are saved"
        error.add_note(f"{saved}. To finish: chargeplan resume {writer.folder}")
        raise


_COMPARISONS = pa.schema(
    dict.fromkeys(("plan", "baseline", "metric"), pa.string())
    | dict.fromkeys(("mean", "ci_low", "ci_high"), pa.float64())
    | {"n": pa.int64()}
)


def _replicate(job: Job, writer: Writer, context: Context) -> None:
    done, total = writer.saved, writer.manifest["replications"]
    context.progress("simulating", done, total)
    for batch in context.workers.run(job, range(done, total)):
        writer.add(batch.tables, batch.replications)
        done += batch.replications
        context.progress("simulating", done, total)
        if batch.fault:
            raise RunError(batch.fault)
    writer.save()
