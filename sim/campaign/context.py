"""What a command brings to a run."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from sim.campaign.plugins import Plugins
from sim.campaign.rounds import Progress
from sim.campaign.workers import Workers
from sim.runlog.folder import Folder


@dataclass(frozen=True)
class Context:
    plugins: Plugins
    workers: Workers
    progress: Progress
    finish: Callable[[Folder], None]  # writes the report; a run counts as finished only after it
    sweep: Path | None = None  # the folder of the sweep that this run is a point of


def resume_command(folder: Path, context: Context) -> str:
    words = ["chargeplan", "resume", str(folder)]
    for file in context.plugins.files:
        words += ["--plugin", str(file)]
    return shlex.join(words)
