"""Logs of charging sessions, from any back office."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from sim.readers.reading import Reading
from sim.readers.sessions.checks import describe, duplicates, warn_of_implausible
from sim.readers.sessions.columns import AMOUNTS, LABELS, SHORT_KEYS, TIMES, amount_column, read_amount
from sim.readers.sessions.replay import place_on
from sim.readers.tables.columns import candidates, check_roles, find, keep_where, missing
from sim.readers.tables.headers import MINUTES_PER, stem, unit_in
from sim.readers.tables.table import Table, knows, read_table
from sim.readers.times import zones
from sim.readers.times.columns import Times, read_times, time_columns
from sim.readers.times.stated_zone import zone_of
from sim.readers.times.zones import DAY, MINUTE, NO_TIME
from sim.study import limits
from sim.study.calendar import Timeline
from sim.study.files import SessionFile

Faults = dict[str, np.ndarray]
"""Rows that cannot be right, by reason. A row counts under the first reason that it has."""


def read_sessions(spec: SessionFile, zone: str | None) -> tuple[pd.DataFrame, Reading]:
    """The sessions in order of arrival, with NaT or NaN for what the log does not say.

    Times are in UTC, but for `local_arrival`, which is on the clock of `zone` or, with none, on the log's own.
    """
    score = knows(spec, TIMES["arrival"], TIMES["departure"], AMOUNTS["energy_kwh"])
    table = read_table(spec, "sessions", score, limits.MAX_ARRIVALS)
    if len(table) > limits.MAX_ARRIVALS:
        raise table.error(f"{len(table):,} sessions is over the limit of {limits.MAX_ARRIVALS:,}")
    check_roles(table, [*TIMES, *AMOUNTS, *LABELS, *SHORT_KEYS])
    table = keep_where(table, spec.where, LABELS)
    used: list[str] = []
    faults: Faults = {}
    if not zone and (zone := spec.timezone or zone_of(table)):
        table.reading.facts.append(f"the station's zone is taken to be the log's, {zone}")
    times, written = _times(table, spec, zone or "UTC", used, faults)
    frame = pd.DataFrame({role: zones.aware(utc) for role, utc in times.items()} | _amounts(table, used, faults))
    for role, stems in LABELS.items():
        column = find(table, role, stems) if role in spec.columns else next(iter(candidates(table, stems)), None)
        frame[role] = "" if column is None else _labels(table, column, role)
        used += [] if column is None else [f"{role} = {table.header[column]!r}"]
    table.reading.facts.append(f"columns: {', '.join(used)}")
    faults["with the departure before the arrival"] = times["departure"] < times["arrival"]
    faults["duplicates"] = duplicates(table, frame)
    keep = np.ones(len(table), bool)
    for reason, rows in faults.items():
        table.leave_out(reason, rows & keep)
        keep &= ~rows
    if not keep.any():
        counts = ", ".join(f"{count:,} {reason}" for reason, count in table.reading.left_out.items())
        raise table.error(f"no session is left: {counts}", 0)
    frame["local_arrival"] = zones.to_local(times["arrival"], zone) if zone else written.written
    frame["stay_minutes"] = (times["departure"] - times["arrival"]) / MINUTE
    frame["charge_minutes"] = (times["charge_end"] - times["arrival"]) / MINUTE
    frame = frame.drop(columns="id")[keep].sort_values("arrival", kind="stable", ignore_index=True)
    if not zone:
        _describe_own_clock(written, table.reading)
    describe(frame, table.reading)
    warn_of_implausible(frame, table.reading)
    return frame, table.reading


def sessions_on(spec: SessionFile, timeline: Timeline) -> tuple[pd.DataFrame, Reading]:
    """The sessions that arrive within the calendar, timed in minutes from its start."""
    log, reading = read_sessions(spec, timeline.calendar.timezone)
    rows, arrival_minutes = place_on(zones.naive(log["arrival"]), timeline, reading)
    frame = log[["stay_minutes", "energy_kwh", "max_kw", "battery_kwh", "soc_arrival"]].iloc[rows]
    frame = frame.reset_index(drop=True)
    frame.insert(0, "arrival_minutes", arrival_minutes)
    reading.facts.append(f"in the calendar: {len(frame):,} sessions, {frame['energy_kwh'].sum():,.1f} kWh")
    return frame, reading


def _describe_own_clock(arrival: Times, reading: Reading) -> None:
    in_utc = (arrival.offset_minutes == 0) | (arrival.on_clock & arrival.zone_is_stated & (arrival.zone == "UTC"))
    if in_utc[~np.isnat(arrival.written)].all():
        reading.warnings.append("its times are in UTC, and so are the hours here; set `station_zone` for local hours")
    elif not arrival.zone_is_stated:
        reading.facts = [
            "times are taken as written, as the station's own" if fact.startswith("times are") else fact
            for fact in reading.facts
        ]


def _labels(table: Table, column: int, role: str) -> np.ndarray:
    coded = table.text(column).dictionary_encode()
    if role == "id":  # only ever compared, and a million strings are costly
        return np.where(pc.equal(table.text(column), ""), -1, coded.indices.to_numpy())
    return np.array(coded.dictionary.to_pylist(), object)[coded.indices.to_numpy()]


def _times(
    table: Table, spec: SessionFile, zone: str, used: list[str], faults: Faults
) -> tuple[dict[str, np.ndarray], Times]:
    """Each role's times in UTC, and the arrivals as written."""
    columns = {role: found for role, stems in TIMES.items() if (found := time_columns(table, role, stems))}
    if "arrival" not in columns:
        raise missing(table, "arrival")
    if "departure" not in spec.columns and {"stay_minutes", "stay", "duration"} & set(spec.columns):
        columns.pop("departure", None)
    read = dict(zip(columns, read_times(table, spec, zone, list(columns.values())), strict=True))
    first = read["arrival"]
    if not first.has_date or not first.has_clock:
        cause = f"no {'time of day' if first.has_date else 'date'}; name both with `columns: {{arrival: DATE + TIME}}`"
        raise table.error(cause, 0, first.columns[0])
    if "arrival" not in spec.columns and stem(title := table.header[first.columns[0]]).startswith("created"):
        table.reading.warnings.append(f"{title!r} is taken as the arrival; `columns: {{arrival: ...}}` names another")
    arrival = first.utc()
    utc = {"arrival": arrival} | {role: _after(first, arrival, read[role]) for role in read if role != "arrival"}
    for role, times in read.items():
        if not times.has_clock:
            raise table.error(f"no time of day; name it with `columns: {{{role}: DATE + TIME}}`", 0, times.columns[0])
        used.append(f"{role} = {' + '.join(repr(table.header[column]) for column in times.columns)}")
        bad = table.unreadable(times.columns[0], np.isnat(times.written), "a date and time")
        if role != "charge_end":
            faults[f"with an unreadable {role}"] = bad
    faults["with no arrival"] = np.isnat(arrival)
    if skipped := int(first.skipped().sum()):
        table.reading.warnings.append(
            f"{skipped:,} arrivals are in the hour that {first.zone} skips in spring; if the log is in UTC or in "
            "standard time, set `timezone`"
        )
    for role, duration in (("departure", "stay_minutes"), ("charge_end", "charge_minutes")):
        column = amount_column(table, duration)
        if column is not None and role not in utc:
            minutes, unit = read_amount(table, duration, column)
            bad = table.unreadable(column, ~(np.abs(minutes) < 1e8), "a duration")
            faults |= {"with an unreadable stay": bad} if role == "departure" else {}
            utc[role] = arrival + np.round(np.where(bad, np.nan, minutes) * 60e6).astype("timedelta64[us]")
            used.append(f"{role} = arrival + {table.header[column]!r} ({unit})")
        elif column is not None and role == "departure" and unit_in(table.header[column], MINUTES_PER):
            mean = pd.Series(read_amount(table, duration, column)[0]).mean()
            table.reading.facts.append(f"{table.header[column]!r} (mean {mean:,.1f} min) gives way to the departures")
    if "departure" not in utc and "charge_end" in utc:
        table.reading.warnings.append("the log says when charging ended but not when drivers left")
    return {role: utc.get(role, np.full(len(table), NO_TIME)) for role in TIMES}, first


def _after(first: Times, arrival: np.ndarray, times: Times) -> np.ndarray:
    """UTC of something that follows the arrival, which settles a missing date and the hour that comes twice."""
    if not times.has_date:
        day = first.written.astype("datetime64[D]")
        written = day + (times.written - np.datetime64(0, "us"))
        times.written = np.where(written < first.written, written + DAY, written)
        times.zone = first.zone
        times.offset_minutes = np.where(np.isnan(times.offset_minutes), first.offset_minutes, times.offset_minutes)
    early = times.utc()
    return np.where(early < arrival, times.utc(second=True), early) if (early < arrival).any() else early


def _amounts(table: Table, used: list[str], faults: Faults) -> dict[str, np.ndarray]:
    amounts = {}
    for role in ("energy_kwh", "max_kw", "battery_kwh", "soc_arrival", "soc_departure"):
        column = amount_column(table, role)
        if column is not None:
            values, unit = read_amount(table, role, column)
            used.append(f"{role} = {table.header[column]!r} ({unit})")
            bad = table.unreadable(column, np.isnan(values), "a number")
        elif role == "energy_kwh":
            values, bad = _metered_kwh(table, used)
        else:
            values = np.full(len(table), np.nan)
        if role == "energy_kwh":
            faults["with an unreadable energy"], faults["with no energy given"] = bad, np.isnan(values)
            faults["with a negative energy"] = values < 0
        else:
            impossible = (values < 0) | (values > 1) if role.startswith("soc") else values <= 0
            if impossible.any():
                table.reading.warnings.append(f"{impossible.sum():,} impossible values of {role} are taken as unknown")
            values = np.where(impossible, np.nan, values)
        amounts[role] = values
    gained = amounts.pop("soc_departure") - amounts["soc_arrival"]
    # Whole percentages say little about the battery when the gain is small.
    rows = np.isnan(amounts["battery_kwh"]) & (gained >= 0.05) & (amounts["energy_kwh"] > 0)
    if rows.any():
        amounts["battery_kwh"][rows] = amounts["energy_kwh"][rows] / gained[rows]
        used.append("battery_kwh = energy / gain in state of charge")
    return amounts


def _metered_kwh(table: Table, used: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The energy from two meter readings, as OCPP gives it, and the rows where one of them is no number."""
    readings, bad, titles = [], np.zeros(len(table), bool), []
    for role in ("meter_stop", "meter_start"):
        if (column := amount_column(table, role)) is None:
            raise missing(table, "energy_kwh")
        values, unit = read_amount(table, role, column)
        readings.append(values)
        bad |= table.unreadable(column, np.isnan(values), "a number")
        titles.append(f"{table.header[column]!r} ({unit})")
    used.append(f"energy_kwh = {' - '.join(titles)}")
    return np.round(readings[0] - readings[1], 6), bad
