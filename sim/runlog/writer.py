"""Results reach the folder in order of replication, and the manifest counts them only once they are on disk."""

import shutil
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from sim.runlog.columns import LOGS, RESULTS
from sim.runlog.files import write_table
from sim.runlog.manifest import Manifest, write_manifest

PROGRESS = "progress"  # parts of the result tables, until the run is finished
_BUFFER_BYTES = 64_000_000
_LEAST_SECONDS, _MOST_SECONDS = 2.0, 60.0


class Writer:
    """Collects replications into parts of a useful size. The caller holds the folder's lock."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder, self.manifest = folder, manifest
        self._buffer: dict[str, list[pa.Table]] = {}
        self._buffered = self._bytes = 0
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
        return sorted(self._place(name).glob("part-*.parquet"))

    def add(self, tables: dict[str, pa.Table], replications: int) -> None:
        for name, table in tables.items():
            self._buffer.setdefault(name, []).append(table)
            self._bytes += table.nbytes
        self._buffered += replications
        # A crash costs about a twentieth of the time spent so far, and a long run still makes few files.
        patience = min(max(_LEAST_SECONDS, (time.monotonic() - self._began) / 20), _MOST_SECONDS)
        if self._bytes > _BUFFER_BYTES or time.monotonic() - self._saved_at > patience:
            self.save()

    def save(self) -> None:
        # Emptied first: after a failed save, later replications must not be stored in these ones' place.
        buffer, count, self._buffer, self._buffered, self._bytes = self._buffer, self._buffered, {}, 0, 0
        for name, tables in buffer.items():
            write_table(self._place(name) / f"part-{self.saved:07d}.parquet", pa.concat_tables(tables))
        if count:
            self.update(replications_done=self.saved + count)
        self._saved_at = time.monotonic()

    def update(self, **changes: object) -> None:
        write_manifest(self.folder, self.manifest | changes)
        self.manifest.update(changes)

    def result(self, name: str) -> pa.Table | None:
        """One of `RESULTS` for all saved replications."""
        merged = self.folder / f"{name}.parquet"
        labels = ["plan", "site", "metric"]
        tables = [pq.read_table(merged, read_dictionary=labels)] if merged.exists() else []
        held = tables[0]["replication"][-1].as_py() + 1 if tables else 0
        parts = [part for part in self._parts(name) if _first_replication(part) >= held]
        tables += [pq.read_table(part, read_dictionary=labels) for part in parts]
        return pa.concat_tables(tables) if tables else None

    def merge_results(self) -> None:
        for name in RESULTS:
            if (table := self.result(name)) is not None:
                write_table(self.folder / f"{name}.parquet", table)
        shutil.rmtree(self.folder / PROGRESS, ignore_errors=True)


def _first_replication(part: Path) -> int:
    return int(part.stem.removeprefix("part-"))
