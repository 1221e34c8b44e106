"""One plan's detailed logs, boiled down piece by piece. A large campaign gives only its first replications."""

import datetime as dt
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow.dataset as ds

from sim.report.findings import Findings
from sim.report.words import quoted
from sim.study.calendar import Timeline

FLOWS = (
    "import_kwh", "pv_kwh", "wind_kwh", "battery_discharge_kwh", "battery_charge_kwh", "export_kwh", "curtailed_kwh",
    "ev_kwh", "site_load_kwh",
)  # fmt: skip
_MOST_ROWS = 1_500_000  # to read from one table, unless one replication has more
_ROW_GROUP = 100_000  # about how many rows of other plans come along with each replication
HOURS_A_WEEK = 168


def which(used: int, total: int) -> str:
    """The replications behind a plot."""
    if used == total:
        return {1: "the only replication", 2: "both replications"}.get(total, f"all {total:,} replications")
    return f"the first {f'{used:,} ' if used > 1 else ''}of {total:,} replications"


class PlanLogs:
    """Sums are over all sites, on the local clock, and leave out the warm-up as the metrics do."""

    def __init__(self, found: Findings, plan: str) -> None:
        self.found, self.plan, self.folder = found, plan, found.folder
        self.timeline = Timeline(found.study.calendar)

    def _affordable(self, rows: float) -> int:
        scanned = min(rows * len(self.found.verdicts), rows + _ROW_GROUP)
        return max(1, int(_MOST_ROWS // max(scanned, 1)))

    def _first(self, table: str, rows: float) -> int:
        """How many replications to read: those that the folder still holds from the first on, up to the budget."""
        held = self.folder._logged(table) if table in self.folder.tables else set()
        most = min(self._affordable(rows), self.found.replications)
        return next((number for number in range(most) if number not in held), most)

    @cached_property
    def replications(self) -> int:
        """Of `sessions` and `energy`."""
        arrivals = np.nan_to_num(self.found.value(self.plan, "arrivals").mean)
        rows = max(arrivals, self.timeline.steps * len(self.found.study.sites))
        return min(self._first("energy", rows), self._first("sessions", rows))

    @cached_property
    def grid_replications(self) -> int:
        network = self.found.study.network
        elements = len(network.nodes) + len(network.lines) + len(network.transformers) if network else 0
        return self._first("grid", elements * self.timeline.steps)

    def source(self, used: int | None = None) -> str:
        return f"Plan {quoted(self.plan)}, from {which(used or self.replications, self.found.replications)}."

    def _read(self, table: str, numbers: range, time: str, columns: list[str]) -> Iterator[pd.DataFrame]:
        """Pieces of a log, each row with its `step`."""
        number, timeline = ds.field("replication"), self.timeline
        wanted = (ds.field("plan") == self.plan) & (number >= numbers.start) & (number < numbers.stop)
        for part in self.folder._batches(table, wanted, ["replication", time, *columns]):
            microseconds = part.pop(time).to_numpy("datetime64[us]").astype(np.int64) - timeline.start.value // 1000
            part["step"] = np.minimum(microseconds // (timeline.step_minutes * 60_000_000), timeline.steps - 1)
            yield part[part["step"] >= timeline.first_counted_step] if timeline.first_counted_step else part

    def _day_numbers(self, part: pd.DataFrame) -> np.ndarray:
        days = self.timeline.calendar.days
        return part["replication"].to_numpy(np.int64) * days + self.timeline.day[part["step"].to_numpy()]

    @cached_property
    def _sessions(self) -> tuple[pd.DataFrame, np.ndarray]:
        names = ("arrivals", "blocked", "gave_up", "plugged_in", "wait_minutes")
        week, lost = np.zeros((len(names), HOURS_A_WEEK)), np.zeros(self.replications * self.timeline.calendar.days)
        for part in self._read("sessions", range(self.replications), "arrival", ["outcome", "plug_in", "wait_minutes"]):
            blocked, gave_up = ((part["outcome"] == outcome).to_numpy(bool) for outcome in ("blocked", "gave_up"))
            plugged_in = part["plug_in"].notna().to_numpy()
            weights = None, blocked, gave_up, plugged_in, part["wait_minutes"].to_numpy() * plugged_in
            hour = self.timeline.hour_of_week[part["step"].to_numpy()]
            week += [np.bincount(hour, weight, HOURS_A_WEEK) for weight in weights]
            lost += np.bincount(self._day_numbers(part), blocked | gave_up, len(lost))
        return pd.DataFrame(week.T, columns=list(names)), lost

    @property
    def week(self) -> pd.DataFrame:
        """Totals of drivers and their waits by the hour of the week in which they arrived, from Monday 00:00."""
        return self._sessions[0]

    @cached_property
    def days(self) -> pd.DataFrame:
        """One row for each replication and day: `FLOWS`, drivers lost, hours queued, and the peak import."""
        timeline, names = self.timeline, [*FLOWS, "queue_mean"]
        size = self.replications * timeline.calendar.days
        totals, peaks_kw = np.zeros((len(names), size)), np.zeros((self.replications, timeline.steps))
        for part in self._read("energy", range(self.replications), "time", [*names, "peak_import_kw"]):
            day = self._day_numbers(part)
            totals += [np.bincount(day, part[name].to_numpy(), size) for name in names]
            np.add.at(
                peaks_kw, (part["replication"].to_numpy(), part["step"].to_numpy()), part["peak_import_kw"].to_numpy()
            )
        days = pd.DataFrame(totals.T, columns=names)
        days["queue_hours"] = days.pop("queue_mean") * timeline.step_hours
        days["replication"], days["day"] = np.divmod(np.arange(size), timeline.calendar.days)
        starts = np.minimum(np.searchsorted(timeline.day, np.arange(timeline.calendar.days)), timeline.steps - 1)
        days["peak_import_kw"] = np.maximum.reduceat(peaks_kw, starts, axis=1).ravel()
        days["lost"] = self._sessions[1]
        return days[days["day"].isin(timeline.day[timeline.first_counted_step :][:: 60 // timeline.step_minutes])]

    def date(self, day: int) -> dt.date:
        return self.timeline.calendar.start + dt.timedelta(days=day)

    def day(self, replication: int, day: int) -> pd.DataFrame:
        """The energy log of one day, indexed by step."""
        names = [*FLOWS, "battery_stored_kwh", "occupied_mean", "queue_mean"]
        parts = self._read("energy", range(replication, replication + 1), "time", names)
        today = (part[self.timeline.day[part["step"].to_numpy()] == day] for part in parts)
        return pd.concat([part.groupby("step")[names].sum() for part in today]).groupby("step").sum()

    @cached_property
    def grid(self) -> pd.DataFrame:
        """Extremes for each element and hour of the day. `added` marks a violation that needs the EVs."""
        keys = ["kind", "element", "hour"]
        extremes = {"low_pu": "min", "high_pu": "max", "loading_pct": "max", "added": "max"}
        columns = ["kind", "element", "voltage_pu", "loading_pct", "violation", "baseline_violation"]
        found = []
        for part in self._read("grid", range(self.grid_replications), "time", columns):
            part = part.assign(
                hour=self.timeline.minute_of_day[part["step"].to_numpy()] // 60,
                low_pu=part["voltage_pu"],
                high_pu=part["voltage_pu"],
                added=part["violation"] & ~part["baseline_violation"],
            )
            found.append(part.groupby(keys, sort=False).agg(extremes))
        return pd.concat(found).groupby(keys, sort=False).agg(extremes).reset_index()

    @cached_property
    def cash_flows(self) -> tuple[pd.DataFrame, int]:
        """The mean of each item by year, and the replications behind it."""
        costs = self.found.study.costs
        used = min(self.found.replications, _MOST_ROWS // (costs.years + 1 if costs else 1))
        wanted = (ds.field("plan") == self.plan) & (ds.field("replication") < used)
        items = [name for name in self.folder._columns("cash_flows") if name not in ("plan", "replication")]
        parts = [part.groupby("year").sum() for part in self.folder._batches("cash_flows", wanted, items)]
        return pd.concat(parts).groupby("year").sum() / used, used
