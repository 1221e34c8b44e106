"""`manifest.json`: what a folder holds, and how far it has come."""

import json
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from platform import python_version
from typing import Any

from sim.runlog.files import write_json
from sim.study.errors import InputError

FORMAT = 1
FINISHED = "finished"
UNFINISHED = "unfinished"
Manifest = dict[str, Any]  # plain JSON, which users get as `run.manifest`
_REQUIRED_KEYS = {"kind", "status", "name", "seed"}
_PACKAGES = (
    "chargeplan", "numpy", "scipy", "pandas", "pyarrow", "simpy", "mesa", "ortools", "pvlib", "pymoo", "numba",
    "power-grid-model",
)  # fmt: skip


def versions() -> dict[str, str]:
    """The versions of Python and of the installed packages that can change a result."""
    found = {"python": python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def new_manifest(kind: str, name: str, seed: int) -> Manifest:
    return {
        "format": FORMAT,
        "kind": kind,
        "status": UNFINISHED,
        "name": name,
        "seed": seed,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions(),
    }


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_json(folder / "manifest.json", manifest)


def read_manifest(folder: Path) -> Manifest:
    path = folder / "manifest.json"
    damaged = f"{path}: is damaged, or is not a chargeplan manifest"
    try:
        manifest = json.loads(path.read_bytes())
        its_format = int(manifest["format"])
    except OSError:
        cause = "has no manifest.json, so it is not a run folder" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {cause}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(damaged) from None
    if its_format > FORMAT:
        raise InputError(
            f"{folder}: this folder has format {its_format} and this chargeplan reads up to format {FORMAT}; "
            "upgrade chargeplan"
        )
    if not _REQUIRED_KEYS.issubset(manifest):
        raise InputError(damaged)
    return manifest
