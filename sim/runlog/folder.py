"""Reading a run folder."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from sim.readers.study.load import load_study
from sim.runlog.columns import LOGS, TABLES
from sim.runlog.manifest import FINISHED, Manifest, read_manifest
from sim.study.errors import InputError, suggest
from sim.study.study import ALL_SITES, Study

Names = str | Sequence[str] | None
Numbers = int | Sequence[int] | None
_WITH_TOTALS = ("summary", "rounds", "metrics", "sweep")


def overall(verdicts: Iterable[object]) -> str | None:
    """The worst of some targets' verdicts."""
    seen = {verdict for verdict in verdicts if isinstance(verdict, str)}
    return next((verdict for verdict in ("fail", "undecided", "pass") if verdict in seen), None)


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
        metric: Names = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """One table as a frame. Each filter takes a value or a list, and only the matching rows are loaded."""
        with self._reading(name):
            scanner = self._scanner(name, columns, plan=plan, site=site, replication=replication, metric=metric)
            return scanner.to_table().to_pandas()

    def _rows(self, name: str, where: ds.Expression, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """The rows of a table that meet any Arrow condition."""
        with self._reading(name):
            return self._scanner(name, columns, where).to_table().to_pandas()

    def _batches(self, name: str, where: ds.Expression, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
        """The same rows piece by piece, so that memory does not grow with the table."""
        with self._reading(name):  # a scanner would read ahead without limit
            for file in ds.dataset(self._place(name), format="parquet").get_fragments():
                for group in file.split_by_row_group(where):
                    rows = group.to_table(columns=list(columns), filter=where, use_threads=False)
                    if rows.num_rows:
                        yield rows.to_pandas(use_threads=False)

    def _columns(self, name: str) -> list[str]:
        with self._reading(name):
            return list(ds.dataset(self._place(name), format="parquet").schema.names)

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        if not self.finished and name not in (*LOGS, "plans", "rounds", "schedules"):
            raise InputError(f"{self.path}: this run is unfinished; finish it with: chargeplan resume {self.path}")
        if name not in self.tables:
            if name in TABLES and "sweep" in self.tables:
                cause = f"is a sweep, whose table is 'sweep'; each point is a run folder under {self.path / 'points'}"
                raise InputError(f"{self.path}: {cause}")
            raise InputError(f"{self.path}: has no table {name!r}{suggest(name, self.tables)}")
        try:
            yield
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self._place(name)}: cannot be read: {str(error).splitlines()[0]}") from None

    def _scanner(
        self, name: str, columns: Sequence[str] | None, where: ds.Expression | None = None, **filters: Any
    ) -> ds.Scanner:
        dataset = ds.dataset(self._place(name), format="parquet")
        present, columns = dataset.schema.names, [columns] if isinstance(columns, str) else columns
        if not present:
            raise InputError(f"{self._place(name)}: holds no Parquet files")
        for column in columns or ():
            if column not in present:
                raise InputError(f"{name} has no column {column!r}{suggest(column, present)}")
        for column, wanted in filters.items():
            if wanted is None:
                continue
            if column not in present:
                raise InputError(f"{name} has no column {column!r} to filter by")
            values = [wanted] if isinstance(wanted, str) or not hasattr(wanted, "__iter__") else list(wanted)
            self._need_known(name, column, values)
            test = ds.field(column).isin(pa.array(values, dataset.schema.field(column).type))
            test = ds.field(column) == values[0] if len(values) == 1 else test
            where = test if where is None else where & test
        chosen = list(columns) if columns else None
        return dataset.scanner(columns=chosen, filter=where, batch_readahead=2, fragment_readahead=1)

    def _need_known(self, table: str, column: str, values: list[Any]) -> None:
        """A misspelt filter would give an empty frame, whose sum is a plausible zero."""
        if column == "replication":
            return self._need_replications(table, values)
        if column == "metric":
            source = "sweep" if table == "sweep" else "rounds" if table == "rounds" else "summary"
            whole = self._rows(source, ds.field("site") == ALL_SITES, ["metric"])
            known = list(whole["metric"].dropna().unique())
        else:
            known = self.manifest.get(f"{column}s") or list(
                self.table(table, columns=[column])[column].dropna().unique()
            )
        allowed = {*known, ALL_SITES} if column == "site" and table in _WITH_TOTALS else set(known)
        for value in values:
            if not isinstance(value, str) or value not in allowed:
                raise InputError(f"{self.path}: {table} has no {column} {value!r}{suggest(value, allowed)}")

    def _need_replications(self, table: str, numbers: list[Any]) -> None:
        done = range(self.manifest.get("replications_done", 0))
        held = self._logged(table) if table in LOGS else done
        for number in numbers:
            if not isinstance(number, Integral) or isinstance(number, bool) or int(number) not in held:
                has = f"it holds {min(held)} to {max(held)}" if held else "it holds none"
                why = " (see campaign.logs)" if len(held) < len(done) else ""
                raise InputError(f"{self.path}: {table} has no replication {number!r}; {has}{why}")

    def _logged(self, log: str) -> set[int]:
        """The replications in a log, from its files' footers alone. Users delete parts to save space."""
        held: set[int] = set()
        witness = log if log == "grid" or "energy" not in self.tables else "energy"  # a period may have no sessions
        with self._reading(log):
            for part in self._place(witness).glob("part-*.parquet"):
                if (self._place(log) / part.name).exists():
                    footer = pq.read_metadata(part)
                    column = footer.schema.names.index("replication")
                    groups = (footer.row_group(n) for n in range(footer.num_row_groups))
                    for span in (group.column(column).statistics for group in groups if group.num_rows):
                        held.update(range(span.min, span.max + 1))
        return held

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
        wanted = ds.field("verdict").is_valid() | (ds.field("site") == ALL_SITES)
        rows = self._rows("summary", wanted, ["plan", "verdict"])
        return {str(plan): overall(found) for plan, found in rows.groupby("plan", sort=False)["verdict"]}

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
