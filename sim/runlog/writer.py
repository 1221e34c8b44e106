"""Results reach the folder in order of replication, and the manifest counts them only once they are on disk."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sim.runlog.columns import LOGS, RESULTS
from sim.runlog.files import ROW_GROUP, write_table, write_tables
from sim.runlog.manifest import Manifest, write_manifest
from sim.study.errors import InputError

PROGRESS = "progress"  # parts of the result tables, until the run is finished
_BUFFER_BYTES = 16_000_000
_LEAST_SECONDS, _MOST_SECONDS = 2.0, 60.0


class Writer:
    """Collects replications into parts of a useful size. The caller holds the folder's lock."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder, self.manifest = folder, manifest
        self._batches: list[tuple[dict[str, pa.Table], int]] = []
        self._bytes = 0
        self._began = self._saved_at = time.monotonic()
        for name in (*LOGS, *RESULTS):
            for part in self._parts(name):
                if _first_replication(part) >= self.saved:  # written just before a crash, and never counted
                    part.unlink()
        for staged in folder.rglob(".*.new"):
            staged.unlink()

    @property
    def saved(self) -> int:
        return int(self.manifest["replications_done"])

    def _place(self, name: str) -> Path:
        return self.folder / name if name in LOGS else self.folder / PROGRESS / name

    def _parts(self, name: str) -> list[Path]:
        return sorted(self._place(name).glob(f"part-{'[0-9]' * 7}.parquet"))

    def add(self, tables: dict[str, pa.Table], replications: int) -> None:
        self._batches.append((tables, replications))  # one step, so that Ctrl-C cannot part tables from their count
        self._bytes += sum(table.nbytes for table in tables.values())
        # A crash costs about a twentieth of the time spent so far, and a long run still makes few files.
        patience = min(max(_LEAST_SECONDS, (time.monotonic() - self._began) / 20), _MOST_SECONDS)
        if self._bytes > _BUFFER_BYTES or time.monotonic() - self._saved_at > patience:
            self.save()

    def save(self) -> None:
        # Emptied first: a save that is cut off after it has updated the manifest must not be made a second time.
        batches, self._batches, self._bytes = self._batches, [], 0
        names = dict.fromkeys(name for tables, _ in batches for name in tables)
        for name in names:
            rows = pa.concat_tables([tables[name] for tables, _ in batches if name in tables])
            write_table(self._place(name) / f"part-{self.saved:07d}.parquet", rows)
        if count := sum(count for _, count in batches):
            parts = self.manifest["parts"]
            parts = parts | {name: parts.get(name, 0) + 1 for name in names if name in LOGS}
            self.update(replications_done=self.saved + count, parts=parts)
        self._saved_at = time.monotonic()

    def update(self, **changes: object) -> None:
        write_manifest(self.folder, self.manifest | changes)
        self.manifest.update(changes)

    def _result_files(self, name: str) -> list[Path]:
        merged = self.folder / f"{name}.parquet"
        return [merged] * merged.exists() + self._parts(name)

    def results(self, name: str) -> Iterator[pa.Table]:
        """One of `RESULTS` for all saved replications, a few whole replications at a time."""
        following = 0
        for path in self._result_files(name):
            if path.stem == name or _first_replication(path) >= following:  # else merged just before a crash
                for rows in _whole_replications(path):
                    if rows["replication"][0].as_py() != following:
                        raise self._lost(name, following)
                    following = rows["replication"][-1].as_py() + 1
                    yield rows
        if following != self.saved:
            raise self._lost(name, following)

    def verify(self, with_cash_flows: bool) -> None:
        """More replications must not be added to tables with a hole in them."""
        for name, count in self.manifest["parts"].items():
            if (found := len(self._parts(name))) != count:
                cause = f"has {found} of its {count} files, so the run cannot go on; put them back or run it again"
                raise InputError(f"{self._place(name)}: {cause}")
        for _ in self.results("cash_flows") if with_cash_flows else ():
            pass

    def _lost(self, name: str, replication: int) -> InputError:
        cause = f"its {name} do not match its manifest from replication {replication} on; files were moved or removed"
        return InputError(f"{self.folder}: {cause}, so run the study again")

    def merge_results(self) -> None:
        for name in RESULTS:
            if self._parts(name):
                write_tables(self.folder / f"{name}.parquet", self.results(name))
        shutil.rmtree(self.folder / PROGRESS, ignore_errors=True)


def _first_replication(part: Path) -> int:
    return int(part.stem.removeprefix("part-"))


def _whole_replications(path: Path) -> Iterator[pa.Table]:
    """The rows of a file in pieces of about one row group, cut between replications."""
    try:
        with pq.ParquetFile(path) as file:
            rows = file.schema_arrow.empty_table()
            for group in range(file.num_row_groups):
                rows = pa.concat_tables([rows, file.read_row_group(group, use_threads=False)])
                numbers = rows["replication"].to_numpy()
                if len(rows) >= ROW_GROUP and (cut := int(np.searchsorted(numbers, numbers[-1]))):
                    yield rows[:cut]
                    rows = rows[cut:]
            yield rows
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: is damaged, so the run cannot go on: {str(error).splitlines()[0]}") from None
