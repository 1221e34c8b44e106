"""When each session arrived, finished charging and left."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sim.readers.sessions.columns import TIMES, Findings, amount_column
from sim.readers.sessions.units import read_amount
from sim.readers.tables.headers import stem, unit_in
from sim.readers.tables.table import Table
from sim.readers.tables.units import MINUTES_PER
from sim.readers.times.columns import TimeColumns, time_columns
from sim.readers.times.dates import DAY, EPOCH, NO_TIME
from sim.readers.times.read import Times, read_times
from sim.study.files import SessionFile

DURATION_UNTIL = {"departure": "stay_minutes", "charge_end": "charge_minutes"}
_KEYS_OF_THE_STAY = {"stay_minutes", "stay", "duration"}
_LONGEST_MINUTES = 1e8  # 190 years; a far longer duration would overflow a time


def read_events(
    table: Table, spec: SessionFile, zone: str, columns: dict[str, TimeColumns], findings: Findings
) -> tuple[dict[str, np.ndarray], Times]:
    """The UTC times of each role in `TIMES`, with NaT for what is unknown, and the arrivals as they are written."""
    written = dict(zip(columns, read_times(table, spec, zone, list(columns.values())), strict=True))
    arrivals = written["arrival"]
    _check_arrival_column(table, arrivals)

    utc = {"arrival": arrivals.utc()}
    for role, times in written.items():
        _check_times(table, role, times, findings)
        if role != "arrival":
            utc[role] = _utc_after_arrival(times, arrivals, utc["arrival"])
    findings.faults["with no arrival"] = np.isnat(utc["arrival"])
    _warn_of_skipped_hour(table, arrivals)

    for role, duration_role in DURATION_UNTIL.items():
        column = amount_column(table, duration_role)
        if column is None:
            continue
        if role not in utc:
            utc[role] = utc["arrival"] + _durations(table, role, column, findings)
        elif role == "departure":
            _note_unused_stay(table, column)
    if "departure" not in utc and "charge_end" in utc:
        table.reading.warnings.append("the log says when charging ended but not when drivers left")
    unknown = np.full(len(table), NO_TIME)
    return {role: utc.get(role, unknown) for role in TIMES}, arrivals


def event_columns(table: Table, spec: SessionFile) -> dict[str, TimeColumns]:
    """The arrival comes first. A stay that the user names beats a departure that they do not."""
    columns = {}
    for role, usual_stems in TIMES.items():
        found = time_columns(table, role, usual_stems)
        if found:
            columns[role] = found
    if "departure" not in spec.columns and not _KEYS_OF_THE_STAY.isdisjoint(spec.columns):
        columns.pop("departure", None)
    return columns


def _check_arrival_column(table: Table, arrivals: Times) -> None:
    column = arrivals.columns[0]
    if not arrivals.has_date or not arrivals.has_clock:
        lacking = "time of day" if arrivals.has_date else "date"
        raise table.error(f"no {lacking}; name both with `columns: {{arrival: DATE + TIME}}`", 0, column)
    title = table.header[column]
    if "arrival" not in table.spec.columns and stem(title).startswith("created"):
        table.reading.warnings.append(f"{title!r} is taken as the arrival; `columns: {{arrival: ...}}` names another")


def _check_times(table: Table, role: str, times: Times, findings: Findings) -> None:
    if not times.has_clock:
        raise table.error(f"no time of day; name it with `columns: {{{role}: DATE + TIME}}`", 0, times.columns[0])
    titles = " + ".join(repr(table.header[column]) for column in times.columns)
    findings.used.append(f"{role} = {titles}")
    unexplained = np.isnat(times.written) & ~times.wrong_year & ~times.placeholder
    unreadable = table.check_readable(times.columns[0], unexplained, "a date and time")
    if role != "charge_end":  # a session can do without that one
        findings.faults[f"with an unreadable {role}"] = unreadable
        findings.faults[f"with an impossible year of {role}"] = times.wrong_year
    if role == "departure" and times.placeholder.any():
        row = int(times.placeholder.argmax())
        table.reading.warnings.append(
            f"{table.row_name(row)}: the year of {table.cell(row, times.columns[0])!r} stands for no date, so the "
            f"departure is taken as unknown ({times.placeholder.sum():,} in all)"
        )


def _warn_of_skipped_hour(table: Table, arrivals: Times) -> None:
    skipped = int(arrivals.skipped().sum())
    if skipped:
        table.reading.warnings.append(
            f"{skipped:,} arrivals are in the hour that {arrivals.zone} skips in spring; if the log is in UTC or in "
            "standard time, set `timezone`"
        )


def _utc_after_arrival(times: Times, arrivals: Times, arrival_utc: np.ndarray) -> np.ndarray:
    """UTC of an event that follows the arrival. That settles a missing date, and the hour that comes twice."""
    if not times.has_date:
        times = _dated_by_arrival(times, arrivals)
    utc = times.utc()
    too_early = utc < arrival_utc
    if too_early.any():
        return np.where(too_early, times.utc(later=True), utc)
    return utc


def _dated_by_arrival(times: Times, arrivals: Times) -> Times:
    """Each time of day at its first occurrence from the arrival on, and on the arrival's clock."""
    same_day = arrivals.written.astype("datetime64[D]") + (times.written - EPOCH)
    return replace(
        times,
        written=np.where(same_day < arrivals.written, same_day + DAY, same_day),
        zone=arrivals.zone,
        offset_minutes=np.where(np.isnan(times.offset_minutes), arrivals.offset_minutes, times.offset_minutes),
    )


def _durations(table: Table, role: str, column: int, findings: Findings) -> np.ndarray:
    """The time from the arrival to the event `role`, from a column of durations."""
    minutes, unit = read_amount(table, DURATION_UNTIL[role], column)
    usable = np.abs(minutes) < _LONGEST_MINUTES
    unreadable = table.check_readable(column, ~usable, "a duration")
    if role == "departure":
        findings.faults["with an unreadable stay"] = unreadable
    findings.used.append(f"{role} = arrival + {table.header[column]!r} ({unit})")
    microseconds = np.round(np.where(unreadable, np.nan, minutes) * 60e6)
    return microseconds.astype("timedelta64[us]")


def _note_unused_stay(table: Table, column: int) -> None:
    """Give the mean of a stay column that is not used, so that the user sees if it disagrees with the departures."""
    title = table.header[column]
    if unit_in(title, MINUTES_PER):
        minutes, _ = read_amount(table, "stay_minutes", column)
        table.reading.facts.append(f"{title!r} (mean {pd.Series(minutes).mean():,.1f} min) gives way to the departures")
