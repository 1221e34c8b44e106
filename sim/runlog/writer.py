"""Results reach the folder in order of replication, and the manifest counts them only once they are on disk."""

import shutil
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sim.runlog.columns import LOGS, RESULTS
from sim.runlog.files import ROW_GROUP, write_table, write_tables
from sim.runlog.manifest import Manifest, write_manifest
from sim.study.errors import InputError

PROGRESS = "progress"  # parts of the result tables, until the run is finished

# When to save. All four are assumed: they keep the loss in a crash small, and the files of a long run few.
_BUFFER_BYTES = 16_000_000
_SHARE_OF_TIME_AT_RISK = 1 / 20
_LEAST_SECONDS_BETWEEN_SAVES = 2.0
_MOST_SECONDS_BETWEEN_SAVES = 60.0


class _Batch(NamedTuple):
    tables: dict[str, pa.Table]
    replications: int


class Writer:
    """Collects replications into parts of a useful size. The caller holds the folder's lock."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder = folder
        self.manifest = manifest
        self._unsaved: list[_Batch] = []
        self._unsaved_bytes = 0
        self._began_at = time.monotonic()
        self._saved_at = self._began_at
        self._remove_what_a_crash_left()

    def _remove_what_a_crash_left(self) -> None:
        for name in (*LOGS, *RESULTS):
            for part in self._parts(name):
                if _first_replication(part) >= self.saved:  # written, but never counted in the manifest
                    part.unlink()
        for staged in self.folder.rglob(".*.new"):
            staged.unlink()

    @property
    def saved(self) -> int:
        """The number of replications on disk."""
        return int(self.manifest["replications_done"])

    def _place(self, name: str) -> Path:
        return self.folder / name if name in LOGS else self.folder / PROGRESS / name

    def _parts(self, name: str) -> list[Path]:
        seven_digits = "[0-9]" * 7
        return sorted(self._place(name).glob(f"part-{seven_digits}.parquet"))

    def add(self, tables: dict[str, pa.Table], replications: int) -> None:
        """Take the tables of the next replications, and save if it is time to."""
        self._unsaved.append(_Batch(tables, replications))  # one step, so Ctrl-C cannot part tables from their count
        self._unsaved_bytes += sum(table.nbytes for table in tables.values())
        if self._unsaved_bytes > _BUFFER_BYTES or self._save_is_overdue():
            self.save()

    def _save_is_overdue(self) -> bool:
        now = time.monotonic()
        seconds_at_risk = _SHARE_OF_TIME_AT_RISK * (now - self._began_at)
        seconds_between_saves = min(max(seconds_at_risk, _LEAST_SECONDS_BETWEEN_SAVES), _MOST_SECONDS_BETWEEN_SAVES)
        return now - self._saved_at > seconds_between_saves

    def save(self) -> None:
        """Write one part of each table, and then count them in the manifest."""
        # Emptied first: a save that is cut off after it has updated the manifest must not be made a second time.
        batches = self._unsaved
        self._unsaved = []
        self._unsaved_bytes = 0

        pieces_by_name: dict[str, list[pa.Table]] = {}
        for batch in batches:
            for name, table in batch.tables.items():
                pieces_by_name.setdefault(name, []).append(table)
        part_counts = dict(self.manifest["parts"])
        for name, pieces in pieces_by_name.items():
            write_table(self._place(name) / f"part-{self.saved:07d}.parquet", pa.concat_tables(pieces))
            if name in LOGS:
                part_counts[name] = part_counts.get(name, 0) + 1

        replications = sum(batch.replications for batch in batches)
        if replications:
            self.update(replications_done=self.saved + replications, parts=part_counts)
        self._saved_at = time.monotonic()

    def update(self, **changes: object) -> None:
        """Change the manifest: on disk first, so that memory never claims more than the disk holds."""
        write_manifest(self.folder, self.manifest | changes)
        self.manifest.update(changes)

    def _result_files(self, name: str) -> list[Path]:
        merged = self.folder / f"{name}.parquet"
        if merged.exists():
            return [merged, *self._parts(name)]
        return self._parts(name)

    def results(self, name: str) -> Iterator[pa.Table]:
        """One of `RESULTS` for all saved replications, a few whole replications at a time."""
        next_replication = 0
        for path in self._result_files(name):
            is_part = path.stem != name
            if is_part and _first_replication(path) < next_replication:
                continue  # it was merged just before a crash, and never removed
            for rows in _whole_replications(path):
                if rows["replication"][0].as_py() != next_replication:
                    raise self._lost(name, next_replication)
                next_replication = rows["replication"][-1].as_py() + 1
                yield rows
        if next_replication != self.saved:
            raise self._lost(name, next_replication)

    def verify(self, results: Iterable[str]) -> None:
        """More replications must not be added to logs, or to these of `RESULTS`, with a hole in them."""
        for name, count in self.manifest["parts"].items():
            found = len(self._parts(name))
            if found != count:
                cause = f"has {found} of its {count} files, so the run cannot go on; put them back or run it again"
                raise InputError(f"{self._place(name)}: {cause}")
        for name in results:
            for _ in self.results(name):  # reading them raises at a hole
                pass

    def _lost(self, name: str, replication: int) -> InputError:
        cause = f"its {name} do not match its manifest from replication {replication} on; files were moved or removed"
        return InputError(f"{self.folder}: {cause}, so run the study again")

    def merge_results(self) -> None:
        """Turn the parts of each of `RESULTS` into one file."""
        for name in RESULTS:
            if self._parts(name):
                write_tables(self.folder / f"{name}.parquet", self.results(name))
        shutil.rmtree(self.folder / PROGRESS, ignore_errors=True)


def _first_replication(part: Path) -> int:
    return int(part.stem.removeprefix("part-"))


def _start_of_last_replication(rows: pa.Table) -> int:
    replications = rows["replication"].to_numpy()
    return int(np.searchsorted(replications, replications[-1]))


def _whole_replications(path: Path) -> Iterator[pa.Table]:
    """The rows of a file in pieces of about one row group, cut between replications."""
    try:
        with pq.ParquetFile(path) as file:
            rows = file.schema_arrow.empty_table()
            for group in range(file.num_row_groups):
                rows = pa.concat_tables([rows, file.read_row_group(group, use_threads=False)])
                if len(rows) < ROW_GROUP:
                    continue
                cut = _start_of_last_replication(rows)  # which may go on in the next group
                if cut > 0:
                    yield rows[:cut]
                    rows = rows[cut:]
            yield rows
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: is damaged, so the run cannot go on: {str(error).splitlines()[0]}") from None
