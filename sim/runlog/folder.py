"""Reading a run folder."""

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds

from sim.readers.studyfile import load_study
from sim.runlog.columns import LOGS, TABLES
from sim.runlog.manifest import FINISHED, Manifest, read_manifest
from sim.study.errors import InputError, suggest
from sim.study.study import ALL_SITES, Study

Names = str | Sequence[str] | None
Numbers = int | Sequence[int] | None


class Folder:
    """The tables of a run or a sweep."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.manifest: Manifest = read_manifest(self.path)

    def __repr__(self) -> str:
        return f"<{self.manifest['status']} {self.manifest['kind']} {self.manifest['name']!r} in {self.path}>"

    @property
    def finished(self) -> bool:
        return bool(self.manifest["status"] == FINISHED)

    @property
    def tables(self) -> list[str]:
        """The names of the tables that this folder holds."""
        return [name for name in (*TABLES, "sweep") if self._place(name).exists()]

    @cached_property
    def study(self) -> Study:
        """The study as it was run; of a sweep, its first point."""
        return load_study(self.path / "study.yaml")

    def _place(self, name: str) -> Path:
        return self.path / (name if name in LOGS else f"{name}.parquet")

    def table(
        self,
        name: str,
        *,
        plan: Names = None,
        site: Names = None,
        replication: Numbers = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """One table as a frame. Each filter takes a value or a list, and only the matching rows are loaded."""
        if not self.finished and name not in (*LOGS, "plans", "rounds", "schedules"):
            raise InputError(f"{self.path}: this run is unfinished; finish it with: chargeplan resume {self.path}")
        if name not in self.tables:
            raise InputError(f"{self.path}: has no table {name!r}{suggest(name, self.tables)}")
        try:
            dataset = ds.dataset(self._place(name), format="parquet")
            for column in columns or ():
                if column not in dataset.schema.names:
                    raise InputError(f"{name} has no column {column!r}{suggest(column, dataset.schema.names)}")
            wanted = self._filter(name, dataset.schema.names, {"plan": plan, "site": site, "replication": replication})
            return dataset.to_table(columns=list(columns) if columns else None, filter=wanted).to_pandas()
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self._place(name)}: cannot be read: {str(error).splitlines()[0]}") from None

    def _filter(self, name: str, present: list[str], filters: dict[str, Any]) -> Any:
        known = {"plan": self.manifest.get("plans"), "site": self.manifest.get("sites")}
        expression = None
        for column, wanted in filters.items():
            if wanted is None:
                continue
            if column not in present:
                raise InputError(f"{name} has no column {column!r} to filter by")
            values = [wanted] if isinstance(wanted, str) or not hasattr(wanted, "__iter__") else list(wanted)
            for value in values if (names := known.get(column)) else ():
                if value not in names and value != ALL_SITES:
                    raise InputError(f"{self.path}: has no {column} {value!r}{suggest(value, names)}")
            test = ds.field(column) == values[0] if len(values) == 1 else ds.field(column).isin(values)
            expression = test if expression is None else expression & test
        return expression

    def _entries(self) -> list[dict[str, Any]]:
        """The plans as they were proposed, with the planners' predictions and notes."""
        try:
            return list(json.loads((self.path / "plans.json").read_bytes()))
        except (OSError, ValueError):
            raise InputError(
                f"{self.path}: has no whole plans.json, so it stopped before it began; run it anew"
            ) from None

    @cached_property
    def verdicts(self) -> dict[str, str | None]:
        """For each plan: `fail` if any target fails, else `undecided` if any is, else `pass`; None with no targets."""
        summary = self.table("summary", columns=["plan", "verdict"])
        found = {plan: set(rows["verdict"].dropna()) for plan, rows in summary.groupby("plan", sort=False)}
        return {
            plan: next((v for v in ("fail", "undecided", "pass") if v in seen), None) for plan, seen in found.items()
        }

    @cached_property
    def recommended(self) -> str | None:
        """Of the plans that meet every target, the one with the highest NPV; with no costs, the fewest chargers."""
        passing = [plan for plan, verdict in self.verdicts.items() if verdict in ("pass", None)]
        if not passing:
            return None
        summary = self.table("summary", site=ALL_SITES)
        score = summary[summary["metric"] == "npv"].set_index("plan")["mean"]
        if score.empty and len(passing) > 1 and not any(self.verdicts.values()):
            return None  # neither targets nor costs say what is better
        if score.empty:
            score = -self.table("plans").groupby("plan")["chargers"].sum()
        return str(score[passing].idxmax())
