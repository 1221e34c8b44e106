"""The study and its files, copied into a folder so that the run can be repeated from there alone."""

import hashlib
import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from sim.readers.study.yaml_text import write_yaml
from sim.runlog.files import whole_file
from sim.study.errors import InputError
from sim.study.study import Study


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Archive:
    """`inputs/` of one folder. `hashes` maps each copy's path in the folder to its SHA-256."""

    def __init__(self, folder: Path, sweep: Path | None = None, hashes: dict[str, str] | None = None) -> None:
        self.folder = folder
        self._archived = sweep and (sweep / "inputs").resolve()
        self.hashes = dict(hashes or {})
        self._copies: dict[Path, str] = {}

    def add(self, source: Path) -> str:
        if source not in self._copies:
            name = f"inputs/{source.name}"
            while name.lower() in map(str.lower, self.hashes):  # some file systems ignore case
                name = name.replace("inputs/", "inputs/_", 1)
            if not (source.resolve().parent == self._archived and _linked(source, self.folder / name)):
                with whole_file(self.folder / name) as copy, source.open("rb") as original:
                    shutil.copyfileobj(original, copy)
            self._copies[source], self.hashes[name] = name, sha256(self.folder / name)
        return self._copies[source]

    def save_study(self, study: Study, name: str = "study.yaml") -> dict[str, Any]:
        """Write the study with its files pointing at the copies, and return what was written."""
        for original in map(Path, study._origin.files):
            if original.is_file():
                self.add(original)
        data = {"format": study.format} | self._localised(study.model_dump(mode="json", exclude_unset=True))
        save_yaml(self.folder / name, data)
        return data

    def _localised(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self._localised(child) for child in node]
        if not isinstance(node, dict):
            return node
        copy = {key: self._localised(child) for key, child in node.items()}
        if isinstance(copy.get("file"), str) and Path(copy["file"]).is_absolute() and Path(copy["file"]).is_file():
            copy["file"] = self.add(Path(copy["file"]))
        return copy


def _linked(source: Path, path: Path) -> bool:
    """The points of a sweep share its copies, where the file system can do that."""
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        path.hardlink_to(source)
        return True
    return False


def save_yaml(path: Path, data: Any) -> None:
    with whole_file(path) as file:
        write_yaml(data, file)


def study_hash(data: dict[str, Any]) -> str:
    """Of everything but the number of replications, which `resume` may raise."""
    campaign = {key: value for key, value in (data.get("campaign") or {}).items() if key != "replications"}
    return hashlib.sha256(json.dumps(data | {"campaign": campaign}, sort_keys=True).encode()).hexdigest()


def verify_inputs(folder: Path, hashes: dict[str, str]) -> None:
    for name, expected in hashes.items():
        if not (folder / name).is_file() or sha256(folder / name) != expected:
            raise InputError(f"{folder / name}: is missing or has changed since the run began, so it cannot go on")
