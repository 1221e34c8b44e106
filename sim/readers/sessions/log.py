"""A session log as a frame with one row for each session."""

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.sessions.amounts import read_amounts
from sim.readers.sessions.columns import AMOUNTS, LABELS, SHORT_KEYS, TIMES, Findings
from sim.readers.sessions.duplicates import NO_ID, find_duplicates
from sim.readers.sessions.events import event_columns, read_events
from sim.readers.sessions.implausible import warn_of_implausible
from sim.readers.sessions.missing import check_complete
from sim.readers.sessions.register import energy_per_session
from sim.readers.sessions.replay import place_on
from sim.readers.tables.cells import is_filled
from sim.readers.tables.columns import best_candidate, check_roles, column_titled, keep_where
from sim.readers.tables.headers import header_score
from sim.readers.tables.json_table import CutShortCells
from sim.readers.tables.load import read_table
from sim.readers.tables.table import Table
from sim.readers.times import zones
from sim.readers.times.dates import MINUTE, naive
from sim.readers.times.read import Times
from sim.readers.times.show import show_span
from sim.readers.times.stated_zone import zone_from_column
from sim.study import limits
from sim.study.calendar import Timeline
from sim.study.files import SessionFile

_MOST_PLUG_TYPES = 10  # assumed: with more, the column numbers the plugs and is not worth listing


def read_sessions(spec: SessionFile, zone: str | None) -> tuple[pd.DataFrame, Reading]:
    """The sessions in order of arrival, with NaT or NaN for what the log does not say.

    `arrival`, `departure` and `charge_end` are in UTC. `local_arrival` is on the clock of `zone` or, with none, on the
    log's own. The other columns are `energy_kwh`, `max_kw`, `battery_kwh`, `soc_arrival` (a share), `station`,
    `plug_type`, `stay_minutes` and `charge_minutes`.
    """
    table = _open_log(spec)
    zone = zone or _zone_of_log(table, spec)
    findings = Findings()
    columns = event_columns(table, spec)
    check_complete(table, spec, columns)
    utc, written_arrivals = read_events(table, spec, zone or "UTC", columns, findings)
    frame = pd.DataFrame({role: zones.aware(times) for role, times in utc.items()} | read_amounts(table, findings))
    for role in LABELS:
        frame[role] = _labels(table, role, findings)
    table.reading.facts.append(f"columns: {', '.join(findings.used)}")

    findings.faults["with the departure before the arrival"] = utc["departure"] < utc["arrival"]
    findings.faults["duplicates"] = find_duplicates(table, frame)
    frame["energy_kwh"] = energy_per_session(table, spec.cumulative, frame, findings)
    keep = _rows_without_fault(table, findings.faults)

    frame["local_arrival"] = zones.to_local(utc["arrival"], zone) if zone else written_arrivals.written
    frame["stay_minutes"] = (utc["departure"] - utc["arrival"]) / MINUTE
    frame["charge_minutes"] = (utc["charge_end"] - utc["arrival"]) / MINUTE
    frame = frame.drop(columns="id")[keep].sort_values("arrival", kind="stable")
    if not zone:
        _describe_own_clock(written_arrivals, table.reading)
    _describe(frame, table.reading)
    warn_of_implausible(table, frame)
    return frame.reset_index(drop=True), table.reading


def sessions_on(spec: SessionFile, timeline: Timeline) -> tuple[pd.DataFrame, Reading]:
    """The sessions that arrive within the calendar, timed in minutes from its start."""
    log, reading = read_sessions(spec, timeline.calendar.timezone)
    rows, arrival_minutes = place_on(naive(log["arrival"]), timeline, reading)
    frame = log[["stay_minutes", "energy_kwh", "max_kw", "battery_kwh", "soc_arrival"]].iloc[rows]
    frame = frame.reset_index(drop=True)
    frame.insert(0, "arrival_minutes", arrival_minutes)
    reading.facts.append(f"in the calendar: {len(frame):,} sessions, {frame['energy_kwh'].sum():,.1f} kWh")
    return frame, reading


def _open_log(spec: SessionFile) -> Table:
    score = header_score(spec, TIMES["arrival"], TIMES["departure"], AMOUNTS["energy_kwh"])
    table = read_table(spec, "sessions", score, limits.MAX_ARRIVALS)
    if len(table) > limits.MAX_ARRIVALS:
        raise table.error(f"{len(table):,} sessions is over the limit of {limits.MAX_ARRIVALS:,}")
    if isinstance(table.cells, CutShortCells):
        table.reading.warnings.append(
            f"the file is cut short after {table.row_name(len(table) - 1)}; the sessions up to there are used, and any "
            "later ones are missing"
        )
    check_roles(table, [*TIMES, *AMOUNTS, *LABELS, *SHORT_KEYS])
    return keep_where(table, spec.where, LABELS)


def _zone_of_log(table: Table, spec: SessionFile) -> str | None:
    zone = spec.timezone or zone_from_column(table)
    if zone:
        table.reading.facts.append(f"the station's zone is taken to be the log's, {zone}")
    return zone


def _labels(table: Table, role: str, findings: Findings) -> np.ndarray | str:
    """Each session's label, or '' for all of them if the log has no such column."""
    title = table.spec.columns.get(role)
    column = best_candidate(table, LABELS[role]) if title is None else column_titled(table, title)
    if column is None:
        return ""
    findings.used.append(f"{role} = {table.header[column]!r}")
    encoded = table.text(column).dictionary_encode()
    codes = encoded.indices.to_numpy()
    if role == "id":  # only ever compared, and a million strings are costly
        return np.where(is_filled(table.text(column)), codes, NO_ID)
    return np.array(encoded.dictionary.to_pylist(), object)[codes]


def _rows_without_fault(table: Table, faults: dict[str, np.ndarray]) -> np.ndarray:
    """The other rows are counted as left out, each under the first reason that it has."""
    keep = np.ones(len(table), bool)
    for reason, faulty in faults.items():
        table.count_left_out(reason, faulty & keep)
        keep &= ~faulty
    if not keep.any():
        counts = ", ".join(f"{count:,} {reason}" for reason, count in table.reading.left_out.items())
        raise table.error(f"no session is left: {counts}", 0)
    return keep


def _describe_own_clock(arrivals: Times, reading: Reading) -> None:
    """Say which clock the local times are on, when nothing gives the station's zone."""
    in_utc = arrivals.offset_minutes == 0
    if arrivals.zone_is_stated and arrivals.zone == "UTC":
        in_utc |= arrivals.on_clock
    if in_utc[~np.isnat(arrivals.written)].all():
        reading.warnings.append("its times are in UTC, and so are the hours here; set `station_zone` for local hours")
    elif not arrivals.zone_is_stated:
        for position, fact in enumerate(reading.facts):
            if fact.startswith("times are"):  # it names UTC, which only stood in for the unknown zone
                reading.facts[position] = "times are taken as written, as the station's own"


def _describe(frame: pd.DataFrame, reading: Reading) -> None:
    local = naive(frame["local_arrival"])
    days = len(np.unique(local.astype("datetime64[D]")))
    reading.facts.append(
        f"{len(frame):,} sessions, {frame['energy_kwh'].sum():,.1f} kWh, on {days:,} days "
        f"from {show_span(local[0], local[-1])}"
    )
    stay_minutes = frame["stay_minutes"]
    if stay_minutes.notna().any():
        fact = f"mean stay {stay_minutes.mean():,.1f} min"
        if stay_minutes.isna().any():
            fact += f"; {stay_minutes.isna().sum():,} sessions have no departure, and leave when charged"
        reading.facts.append(fact)
    without_energy = (frame["energy_kwh"] == 0).sum()
    if without_energy:
        reading.facts.append(
            f"{without_energy:,} sessions took no energy; they are kept, because they occupy a charger"
        )
    stations = frame["station"].nunique()
    if stations > 1:
        reading.facts.append(f"{stations:,} stations, taken together; `where: {{station: ...}}` picks some")
    plug_types = frame["plug_type"].unique()
    if 1 < len(plug_types) <= _MOST_PLUG_TYPES:
        reading.facts.append(f"plug types {', '.join(sorted(plug_types))}; `where: {{plug_type: ...}}` picks some")
