"""Files that appear whole or not at all, and the lock on a folder."""

import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from sim.study.errors import InputError, RunError

LOCK = ".lock"
ROW_GROUP = 100_000  # rows; assumed small enough for readers to skip other plans and replications


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """Open a file to write, which replaces `path` only once it is complete.

    On Linux it has no name at all until then, so even `kill -9` leaves no half-written file.
    """
    staged = path.with_name(f".{path.name}.new")  # Parquet readers skip names with a dot
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        staged.unlink(missing_ok=True)
        nameless = _open_nameless(path.parent)
        with staged.open("wb") if nameless is None else os.fdopen(nameless, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            if nameless is not None:
                _give_name(nameless, staged)
        staged.replace(path)
        _sync_folder(path.parent)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            staged.unlink(missing_ok=True)


def _open_nameless(folder: Path) -> int | None:
    """The descriptor of a new file with no name, if the system can make one."""
    if hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir():
        with suppress(OSError):  # not every file system has it
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


def _give_name(descriptor: int, path: Path) -> None:
    descriptors = os.open("/proc/self/fd", os.O_RDONLY)
    try:
        os.link(str(descriptor), path, src_dir_fd=descriptors, follow_symlinks=True)
    finally:
        os.close(descriptors)


def _sync_folder(folder: Path) -> None:
    """After a power cut, the manifest must not count a part whose name never reached the disk."""
    with suppress(OSError):  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_json(path: Path, data: object) -> None:
    with whole_file(path) as file:
        file.write(json.dumps(data, indent=1, ensure_ascii=False).encode())


def write_table(path: Path, table: pa.Table) -> None:
    write_tables(path, [table])


def write_tables(path: Path, tables: Iterable[pa.Table]) -> None:
    """One file from tables with the same columns. Labels are stored with a dictionary but read back as plain text."""
    remaining = iter(tables)
    first = next(remaining)
    text_columns = [field.name for field in first.schema if "string" in str(field.type)]
    labels = [*text_columns, "replication"]
    options = {"compression": "zstd", "use_dictionary": labels, "write_statistics": labels, "store_schema": False}
    with whole_file(path) as file, pq.ParquetWriter(file, first.schema, **options) as writer:
        for table in chain([first], remaining):
            writer.write_table(table, ROW_GROUP)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when its process dies, so a crash leaves none behind."""
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another chargeplan process is writing to this folder") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot write to this folder: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


def _contents(folder: Path) -> list[Path]:
    return [entry for entry in folder.iterdir() if entry.name != LOCK]


def refuse_used(folder: Path) -> None:
    """Fail now, and not after the planning, if `folder` cannot become a run folder."""
    try:
        if folder.exists() and (not folder.is_dir() or _contents(folder)):
            raise InputError(f"{folder}: already holds something, and is never overwritten; choose another --out")
        parent = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from None
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{folder}: cannot make a folder here, since {parent} is not a writable folder")


@contextmanager
def new_folder(folder: Path) -> Iterator[None]:
    """Make and lock a folder that holds nothing."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RunError(f"cannot make {folder}: {error.strerror}") from None
    with locked(folder):
        refuse_used(folder)
        yield


@contextmanager
def all_or_nothing(folder: Path, keep_folder: bool) -> Iterator[None]:
    """For the first files of a new folder: without all of them it cannot be resumed, so a failure removes them."""
    try:
        yield
    except BaseException:
        to_remove = _contents(folder) if keep_folder else [folder]
        for entry in to_remove:
            _remove_if_possible(entry)
        raise


def _remove_if_possible(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
