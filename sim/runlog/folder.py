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
from sim.study.campaign import cuts_off_load
from sim.study.errors import InputError, suggest
from sim.study.study import ALL_SITES, Study

Names = str | Sequence[str] | None
Numbers = int | Sequence[int] | None
_TABLES_WITH_TOTALS = ("summary", "rounds", "metrics", "sweep", "years", "year_metrics", "demand_check")  # a site `all`
_READABLE_WHILE_UNFINISHED = (*LOGS, "plans", "stages", "rounds", "schedules")


def overall(verdicts: Iterable[object]) -> str | None:
    """The worst of some targets' verdicts."""
    seen = {verdict for verdict in verdicts if isinstance(verdict, str)}
    for verdict in ("fail", "undecided", "pass"):
        if verdict in seen:
            return verdict
    return None


def _as_list(wanted: object) -> list[object]:
    """A filter's values. The user may give one, or any collection."""
    if isinstance(wanted, Iterable) and not isinstance(wanted, str):
        return list(wanted)
    return [wanted]


def _replications_in(part: Path) -> set[int]:
    """From the file's footer alone, which has the least and greatest value of each row group."""
    footer = pq.read_metadata(part)
    column = footer.schema.names.index("replication")
    replications: set[int] = set()
    for number in range(footer.num_row_groups):
        group = footer.row_group(number)
        if group.num_rows:
            statistics = group.column(column).statistics
            replications.update(range(statistics.min, statistics.max + 1))
    return replications


class Folder:
    """The tables of a run or a sweep.

    Users get every public member through `sim.Run`, so those that are meant for the rest of `sim` have an underscore.
    """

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

    def _dataset(self, name: str) -> ds.Dataset:
        return ds.dataset(self._place(name), format="parquet")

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
        with self._reading(name):
            for file in self._dataset(name).get_fragments():  # a scanner would read ahead without limit
                for group in file.split_by_row_group(where):
                    rows = group.to_table(columns=list(columns), filter=where, use_threads=False)
                    if rows.num_rows:
                        yield rows.to_pandas(use_threads=False)

    def _columns(self, name: str) -> list[str]:
        with self._reading(name):
            return list(self._dataset(name).schema.names)

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        """Refuse a table that is not there, and turn Arrow's errors into ours."""
        if not self.finished and name not in _READABLE_WHILE_UNFINISHED:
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
        self, name: str, columns: Sequence[str] | None, where: ds.Expression | None = None, **filters: Names | Numbers
    ) -> ds.Scanner:
        dataset = self._dataset(name)
        present = dataset.schema.names
        if not present:
            raise InputError(f"{self._place(name)}: holds no Parquet files")
        chosen = [columns] if isinstance(columns, str) else list(columns or ())
        for column in chosen:
            if column not in present:
                raise InputError(f"{name} has no column {column!r}{suggest(column, present)}")
        for column, wanted in filters.items():
            if wanted is not None:
                condition = self._condition(name, dataset.schema, column, _as_list(wanted))
                where = condition if where is None else where & condition
        return dataset.scanner(columns=chosen or None, filter=where, batch_readahead=2, fragment_readahead=1)

    def _condition(self, table: str, schema: pa.Schema, column: str, values: list[object]) -> ds.Expression:
        """A user's filter, checked: a misspelt one would give an empty frame, whose sum is a plausible zero."""
        if column not in schema.names:
            raise InputError(f"{table} has no column {column!r} to filter by")
        if column == "replication":
            self._check_replications(table, values)
        else:
            self._check_names(table, column, values)
        if len(values) == 1:
            return ds.field(column) == values[0]
        return ds.field(column).isin(pa.array(values, schema.field(column).type))

    def _check_names(self, table: str, column: str, names: list[object]) -> None:
        known = self._known_names(table, column)
        if column == "site" and table in _TABLES_WITH_TOTALS:
            known.add(ALL_SITES)
        for name in names:
            if not isinstance(name, str) or name not in known:
                raise InputError(f"{self.path}: {table} has no {column} {name!r}{suggest(name, known)}")

    def _known_names(self, table: str, column: str) -> set[str]:
        """The plans, sites or metrics, from the smallest source that has them all."""
        if column == "metric":
            source = table if table in ("sweep", "rounds") else "summary"
            rows = self._rows(source, ds.field("site") == ALL_SITES, ["metric"])
            return set(rows["metric"].dropna().unique())
        in_manifest = self.manifest.get(f"{column}s")
        if in_manifest:
            return set(in_manifest)
        return set(self.table(table, columns=[column])[column].dropna().unique())

    def _check_replications(self, table: str, numbers: list[object]) -> None:
        done = range(self.manifest.get("replications_done", 0))
        held = self._logged_replications(table) if table in LOGS else done
        for number in numbers:
            if not isinstance(number, Integral) or isinstance(number, bool) or int(number) not in held:
                holds = f"it holds {min(held)} to {max(held)}" if held else "it holds none"
                hint = " (see campaign.logs)" if len(held) < len(done) else ""
                raise InputError(f"{self.path}: {table} has no replication {number!r}; {holds}{hint}")

    def _logged_replications(self, log: str) -> set[int]:
        """The replications that a log holds. Users delete parts to save space."""
        # A replication may have no sessions or trips, but has rows in the part of `energy` with the same name.
        log_with_all = log if log == "grid" or "energy" not in self.tables else "energy"
        held: set[int] = set()
        with self._reading(log):
            for part in self._place(log_with_all).glob("part-*.parquet"):
                if (self._place(log) / part.name).exists():
                    held |= _replications_in(part)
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
    def _short_of_budget(self) -> dict[str, float | None]:
        """The plans that are only the best that too small a budget buys, each with the budget that would do, if any."""
        names = {failure.get("plan") for failure in self.manifest.get("planner_failures", ())} - {None}
        entries = [entry for entry in self._entries() if entry["name"] in names] if names else []
        return {entry["name"]: (entry.get("refinement") or {}).get("needed_budget") for entry in entries}

    @cached_property
    def verdicts(self) -> dict[str, str | None]:
        """For each plan: `fail` if any target fails, else `undecided` if any is, else `pass`; None with no targets."""
        wanted = ds.field("verdict").is_valid() | (ds.field("site") == ALL_SITES)
        rows = self._rows("summary", wanted, ["plan", "verdict"])
        return {str(plan): overall(found) for plan, found in rows.groupby("plan", sort=False)["verdict"]}

    @cached_property
    def recommended(self) -> str | None:
        """Of the plans that meet every target, the one with the highest NPV; with no costs, the fewest chargers.

        A plan that cuts off a site's other load is never recommended, nor one whose planner's budget was too small.
        """
        summary = self.table("summary", site=ALL_SITES)
        unserved_kwh = summary[summary["metric"] == "unserved_load_kwh"].set_index("plan")["mean"]
        passing = [plan for plan, verdict in self.verdicts.items() if verdict in ("pass", None)]
        passing = [plan for plan in passing if not cuts_off_load(unserved_kwh[plan])]
        passing = [plan for plan in passing if plan not in self._short_of_budget]
        if not passing:
            return None
        npv = summary[summary["metric"] == "npv"].set_index("plan")["mean"]
        if not npv.empty:
            return str(npv[passing].idxmax())
        has_targets = any(self.verdicts.values())
        if len(passing) > 1 and not has_targets:
            return None  # neither targets nor costs say what is better
        chargers = self.table("plans").groupby("plan")["chargers"].sum()
        return str(chargers[passing].idxmin())
