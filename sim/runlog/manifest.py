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
FINISHED, UNFINISHED = "finished", "unfinished"
Manifest = dict[str, Any]
_PACKAGES = ("chargeplan", "numpy", "scipy", "pandas", "pyarrow", "simpy", "mesa", "ortools", "pvlib", "pymoo",
             "numba", "power-grid-model")  # fmt: skip


def versions() -> dict[str, str]:
    found = {"python": python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def new_manifest(kind: str, name: str, seed: int) -> Manifest:
    created = datetime.now(UTC).isoformat(timespec="seconds")
    head = {"format": FORMAT, "kind": kind, "status": UNFINISHED, "name": name, "seed": seed, "created": created}
    return head | {"versions": versions()}


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_json(folder / "manifest.json", manifest)


def read_manifest(folder: Path) -> Manifest:
    path = folder / "manifest.json"
    try:
        manifest = json.loads(path.read_bytes())
        found = int(manifest["format"])
    except OSError:
        cause = "has no manifest.json, so it is not a run folder" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {cause}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged, or is not a chargeplan manifest") from None
    if found > FORMAT:
        cause = f"this folder has format {found} and this chargeplan reads up to format {FORMAT}; upgrade chargeplan"
        raise InputError(f"{folder}: {cause}")
    if not {"kind", "status", "name", "seed"} <= manifest.keys():
        raise InputError(f"{path}: is damaged, or is not a chargeplan manifest")
    return manifest
