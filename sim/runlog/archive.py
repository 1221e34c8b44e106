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
        """`sweep` is the folder of the sweep that this run is a point of, if any."""
        self.folder = folder
        self.hashes = dict(hashes or {})
        self._sweep_inputs = (sweep / "inputs").resolve() if sweep else None
        self._copies: dict[Path, str] = {}

    def add(self, source: Path) -> str:
        """Copy a file in, once, and return the copy's path within the folder."""
        if source not in self._copies:
            name = self._unused_name(source)
            self._copy(source, self.folder / name)
            self.hashes[name] = sha256(self.folder / name)
            self._copies[source] = name
        return self._copies[source]

    def _unused_name(self, source: Path) -> str:
        taken = {name.lower() for name in self.hashes}  # some file systems ignore case
        file_name = source.name
        while f"inputs/{file_name}".lower() in taken:
            file_name = f"_{file_name}"
        return f"inputs/{file_name}"

    def _copy(self, source: Path, destination: Path) -> None:
        """The points of a sweep share its copies, where the file system can do that."""
        belongs_to_the_sweep = source.resolve().parent == self._sweep_inputs
        if belongs_to_the_sweep and _try_hard_link(source, destination):
            return
        with whole_file(destination) as copy, source.open("rb") as original:
            shutil.copyfileobj(original, copy)

    def save_study(self, study: Study, name: str = "study.yaml") -> dict[str, Any]:
        """Write the study with its files pointing at the copies, and return what was written."""
        for original in map(Path, study._origin.files):
            if original.is_file():
                self.add(original)
        as_given = study.model_dump(mode="json", exclude_unset=True)
        data = {"format": study.format} | self._pointing_at_copies(as_given)
        save_yaml(self.folder / name, data)
        return data

    def _pointing_at_copies(self, node: Any) -> Any:
        """A part of the study, with each `file` in it copied in and named by its copy."""
        if isinstance(node, list):
            return [self._pointing_at_copies(child) for child in node]
        if not isinstance(node, dict):
            return node
        block = {key: self._pointing_at_copies(child) for key, child in node.items()}
        if isinstance(block.get("file"), str):
            file = Path(block["file"])
            if file.is_absolute() and file.is_file():
                block["file"] = self.add(file)
        return block


def _try_hard_link(source: Path, destination: Path) -> bool:
    with suppress(OSError):
        destination.parent.mkdir(exist_ok=True)
        destination.hardlink_to(source)
        return True
    return False


def save_yaml(path: Path, data: object) -> None:
    with whole_file(path) as file:
        write_yaml(data, file)


def study_hash(data: dict[str, Any]) -> str:
    """The SHA-256 of everything but the number of replications, which `resume` may raise."""
    campaign = dict(data.get("campaign") or {})
    campaign.pop("replications", None)
    text = json.dumps(data | {"campaign": campaign}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def verify_inputs(folder: Path, hashes: dict[str, str]) -> None:
    for name, expected in hashes.items():
        if not (folder / name).is_file() or sha256(folder / name) != expected:
            raise InputError(f"{folder / name}: is missing or has changed since the run began, so it cannot go on")
