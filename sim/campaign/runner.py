"""A run from start to finish, and from wherever it stopped."""

import re
import shlex
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

import pyarrow as pa

from sim.assess.tally import Tally
from sim.assess.verdict import paired_differences, reason_to_stop, reported_confidence, verdicts
from sim.campaign.checks import Checked, check_study, need_something_to_judge
from sim.campaign.entries import Entry, plans_table, schedules_table, summary_table
from sim.campaign.planning import Planned, Progress, make_plans
from sim.campaign.plugins import Plugins
from sim.campaign.replicate import Job
from sim.campaign.workers import Workers
from sim.draws.streams import Purpose
from sim.readers.study.load import revise
from sim.readers.study.yaml_text import read_yaml
from sim.runlog.archive import Archive, save_yaml, sha256, study_hash, verify_inputs
from sim.runlog.files import all_or_nothing, locked, new_folder, refuse_used, write_json, write_table
from sim.runlog.folder import Folder
from sim.runlog.manifest import FINISHED, UNFINISHED, Manifest, new_manifest, versions, write_manifest
from sim.runlog.writer import Writer
from sim.study.errors import InputError, Origin, RunError
from sim.study.limits import MAX_REPLICATIONS
from sim.study.study import Study


@dataclass(frozen=True)
class Context:
    """What a command brings to a run."""

    plugins: Plugins
    workers: Workers
    progress: Progress
    finish: Callable[[Folder], None]  # writes the report; a run counts as finished only after it
    sweep: Path | None = None  # the folder of the sweep that this run is a point of


def default_folder(name: str) -> Path:
    safe = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "study"
    now = datetime.now()  # to the millisecond: runs that a script starts together must not pick the same name
    return Path("runs", f"{safe}-{now:%Y%m%d-%H%M%S}-{now.microsecond // 1000:03d}")


def start_run(study: Study, folder: Path, context: Context) -> None:
    """The folder is made only when there is a plan to judge, so bad input leaves nothing behind."""
    refuse_used(folder)
    need_something_to_judge(study)
    context.progress("reading the study", 0, None)
    checked = check_study(study, context.plugins)
    planned = make_plans(checked, context.workers, context.progress)
    existed = folder.exists()
    with new_folder(folder):
        with all_or_nothing(folder, keep_folder=existed):
            manifest = _lay_out(folder, checked, planned, context)
        _judge(Writer(folder, manifest), Tally(), checked, planned.entries, context)


def _lay_out(folder: Path, checked: Checked, planned: Planned, context: Context) -> Manifest:
    study, entries = checked.inputs.study, planned.entries
    manifest = new_manifest("run", study.name, study.campaign.seed)
    write_manifest(folder, manifest)
    archive = Archive(folder, context.sweep)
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
        "plugins": [archive.add(path.resolve()) for path in context.plugins.files],
        "inputs": archive.hashes,
        "study_hash": study_hash(data),
        "plans_hash": sha256(folder / "plans.json"),
        "plans": [entry.name for entry in entries],
        "sites": list(study.sites),
        "replications": study.campaign.replications,
        "replications_done": 0,
        "parts": {},  # the number of files of each log
        "confidence": reported_confidence(study),
        "stop_reason": None,
        "warnings": checked.warnings,
        "readings": [asdict(reading) for reading in checked.inputs.readings],
        "planner_failures": planned.failures,
        "error": None,
    }
    write_manifest(folder, manifest)
    return manifest


def check_extension(path: Path, replications: int | None, done: int) -> None:
    if replications is not None and not 1 <= replications <= MAX_REPLICATIONS:
        raise InputError(f"--replications {replications}: must be from 1 to {MAX_REPLICATIONS:,}")
    if replications is not None and replications < done:
        raise InputError(f"--replications {replications}: {path} has {done} already; give the total that you want")


def resume_run(path: Path, replications: int | None, context: Context) -> None:
    """Everything is checked before the folder is changed."""
    Folder(path)  # refuse what is not a run folder before making a lock file in it
    with locked(path):
        folder = Folder(path)
        manifest = folder.manifest
        if "replications_done" not in manifest:
            raise InputError(f"{path}: stopped before its plans were saved; remove it and run the study again")
        check_extension(path, replications, manifest["replications_done"])
        if folder.finished and replications in (None, manifest["replications_done"]):
            return
        context.progress("reading the saved replications", 0, None)
        verify_inputs(path, manifest["inputs"] | {"plans.json": manifest["plans_hash"]})
        data = read_yaml(path / "study.yaml", Origin(str(path / "study.yaml")))
        if not isinstance(data, dict) or study_hash(data) != manifest["study_hash"]:
            raise InputError(f"{path / 'study.yaml'}: has changed since the run began; run it as a new study")
        total = replications or manifest["replications"]
        checked = check_study(revise(folder.study, {"planners": [], "campaign.replications": total}), context.plugins)
        entries = [Entry.model_validate(entry) for entry in folder._entries()]
        writer, tally = Writer(path, manifest), Tally()
        writer.verify(with_cash_flows=folder.study.costs is not None)
        for rows in writer.results("metrics"):
            tally.add(rows)
        changes = _changes_since(path, manifest, total, context)
        writer.update(status=UNFINISHED, replications=total, stop_reason=None, error=None, **changes)
        if total != folder.study.campaign.replications and (replications or not folder.study.campaign.max_replications):
            save_yaml(path / "study.yaml", data | {"campaign": (data.get("campaign") or {}) | {"replications": total}})
        _judge(writer, tally, checked, entries, context)


def _changes_since(path: Path, manifest: Manifest, total: int, context: Context) -> dict[str, object]:
    """Other code may give other numbers. A mended plug-in is a good reason, so it is recorded and not refused."""
    warnings = [line for line in manifest["warnings"] if total == 1 or not line.startswith("one replication")]
    for package in ("chargeplan", "numpy"):
        if (before := manifest["versions"].get(package)) != (now := versions().get(package)):
            warnings.append(f"begun with {package} {before} and resumed with {now}; a fresh run may differ")
    archive, plugins = Archive(path, context.sweep, manifest["inputs"]), list(manifest["plugins"])
    for file in context.plugins.files:
        if sha256(file) not in archive.hashes.values():
            plugins.append(archive.add(file.resolve()))
            if done := manifest["replications_done"]:
                warnings.append(f"{file.name} is not the plug-in that ran the first {done}; a fresh run may differ")
    return {"warnings": list(dict.fromkeys(warnings)), "inputs": archive.hashes, "plugins": plugins}


def _judge(writer: Writer, tally: Tally, checked: Checked, entries: list[Entry], context: Context) -> None:
    inputs, study = checked.inputs, checked.inputs.study
    job = Job(inputs, checked.rules, {entry.name: entry.plan for entry in entries if entry.judged}, Purpose.VERDICT)
    cap, reason = study.campaign.max_replications, None
    try:
        _replicate(job, writer, tally, context)
        while cap is not None and not (reason := reason_to_stop(study, tally, inputs.has_new_drivers)):
            writer.update(replications=min(2 * writer.saved, cap))
            _replicate(job, writer, tally, context)
        context.progress("writing the verdict", 0, None)
        writer.merge_results()
        _write_verdict(writer.folder, tally, checked, entries)
        finished = Folder(writer.folder)
        finished.manifest |= {"status": FINISHED, "stop_reason": reason}
        context.progress("writing the report", 0, None)
        context.finish(finished)
        writer.update(status=FINISHED, stop_reason=reason)
    except (Exception, KeyboardInterrupt) as error:
        with suppress(RunError):  # on a full disk the manifest stays as it was, which is unfinished too
            writer.save()
        with suppress(RunError):
            writer.update(error=str(error) or "interrupted")
        saved = f"{writer.saved} of {writer.manifest['replications']} replications are saved"
        error.add_note(f"{saved}. To finish: {resume_command(writer.folder, context)}")
        raise


def resume_command(folder: Path, context: Context) -> str:
    plugins = [word for file in context.plugins.files for word in ("--plugin", str(file))]
    return shlex.join(["chargeplan", "resume", str(folder), *plugins])


def _replicate(job: Job, writer: Writer, tally: Tally, context: Context) -> None:
    total = writer.manifest["replications"]
    context.progress("simulating", tally.n, total)
    for batch in context.workers.run(job, range(tally.n, total)):
        if batch.replications:
            tally.add(batch.tables["metrics"])
            writer.add(batch.tables, batch.replications)
        context.progress("simulating", tally.n, total)
        if batch.fault:
            raise RunError(batch.fault)
    writer.save()


_COMPARISONS = pa.schema(
    dict.fromkeys(("plan", "baseline", "metric"), pa.string())
    | dict.fromkeys(("mean", "ci_low", "ci_high"), pa.float64())
    | {"n": pa.int64()}
)


def _write_verdict(folder: Path, tally: Tally, checked: Checked, entries: list[Entry]) -> None:
    study = checked.inputs.study
    confidence = reported_confidence(study)
    found = verdicts(study, tally, checked.inputs.has_new_drivers, confidence)
    write_table(folder / "summary.parquet", summary_table(study, entries, found))
    differences = pa.Table.from_pandas(paired_differences(tally, confidence), preserve_index=False)
    write_table(folder / "comparisons.parquet", differences.cast(_COMPARISONS))
