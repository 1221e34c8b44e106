"""One or more files as one log."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.sessions.log import read_sessions
from sim.study.files import SessionFile

_SAME_SESSION = ["arrival", "energy_kwh", "station"]


@dataclass
class _JointReading(Reading):
    """Its own warnings are on the files together."""

    parts: tuple[Reading, ...] = ()

    def alerts(self) -> list[str]:
        return [alert for part in self.parts for alert in part.alerts()] + super().alerts()


def read_logs(specs: Sequence[SessionFile], zone: str | None) -> tuple[pd.DataFrame, Reading]:
    """Like `read_sessions`. A session that is in several files counts once, since exports often overlap."""
    logs, readings = zip(*(read_sessions(spec, zone) for spec in specs), strict=True)
    if len(logs) == 1:
        return logs[0], readings[0]
    facts = [f"{each.file}: {fact}" for each in readings for fact in each.facts]
    reading = _JointReading(" + ".join(each.file for each in readings), readings[0].kind, facts, parts=readings)

    # Drivers who are alike within one file stay apart.
    numbered = [log.assign(twin=log.groupby(_SAME_SESSION, dropna=False).cumcount()) for log in logs]
    whole = pd.concat(numbered, keys=range(len(logs)))
    repeated = whole.duplicated([*_SAME_SESSION, "twin"])
    reading.left_out["that an earlier file has too"] = int(repeated.sum())
    whole = whole[~repeated].drop(columns="twin")
    if shared_days := _days_in_several_files(whole):
        reading.warnings.append(
            f"on {shared_days:,} days, several files have sessions that differ; they are added up, as of different "
            "chargers, so a file that ends before the others reads as a fall in demand"
        )
    reading.facts.append(f"{len(whole):,} sessions in all")
    return whole.sort_values("arrival", kind="stable").reset_index(drop=True), reading


def _days_in_several_files(whole: pd.DataFrame) -> int:
    """0 if the files only meet, as when one export ends at noon and the next goes on."""
    files = whole.index.get_level_values(0).to_numpy()
    files_by_day = pd.Series(files).groupby(whole["local_arrival"].dt.normalize().to_numpy()).nunique()
    shared_days = int((files_by_day > 1).sum())
    return shared_days if shared_days >= len(np.unique(files)) else 0
