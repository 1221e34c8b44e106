"""Logs of charging sessions, from any back office."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from sim.readers import zones
from sim.readers.columns import candidates, check_roles, find, keep_where, missing
from sim.readers.headers import MINUTES_PER, unit_in
from sim.readers.reading import Reading
from sim.readers.replay import place_on
from sim.readers.session_columns import AMOUNTS, LABELS, SHORT_KEYS, TIMES, amount_column, read_amount
from sim.readers.table import Table, knows, read_table
from sim.readers.times import Times, read_times, time_columns
from sim.readers.zones import DAY, MINUTE, NO_TIME
from sim.study import limits
from sim.study.calendar import Timeline
from sim.study.files import SessionFile

Faults = dict[str, np.ndarray]
"""Rows that cannot be right, by reason. A row counts under the first reason that it has."""


def read_sessions(spec: SessionFile, zone: str) -> tuple[pd.DataFrame, Reading]:
    """The sessions in order of arrival, with times in UTC and NaT or NaN for what the log does not say."""
    score = knows(spec, TIMES["arrival"], TIMES["departure"], AMOUNTS["energy_kwh"])
    table = read_table(spec, "sessions", score, limits.MAX_ARRIVALS)
    if len(table) > limits.MAX_ARRIVALS:
        raise table.error(f"{len(table):,} sessions is over the limit of {limits.MAX_ARRIVALS:,}")
    check_roles(table, [*TIMES, *AMOUNTS, *LABELS, *SHORT_KEYS])
    table = keep_where(table, spec.where, LABELS)
    used: list[str] = []
    faults: Faults = {}
    times = _times(table, spec, zone, used, faults)
    frame = pd.DataFrame({role: zones.aware(utc) for role, utc in times.items()} | _amounts(table, used, faults))
    for role, stems in LABELS.items():
        column = find(table, role, stems) if role in spec.columns else next(iter(candidates(table, stems)), None)
        frame[role] = "" if column is None else _labels(table, column, role)
        used += [] if column is None else [f"{role} = {table.header[column]!r}"]
    table.reading.facts.append(f"columns: {', '.join(used)}")
    faults["with the departure before the arrival"] = times["departure"] < times["arrival"]
    faults["duplicates"] = _duplicates(table, frame)
    keep = np.ones(len(table), bool)
    for reason, rows in faults.items():
        table.leave_out(reason, rows & keep)
        keep &= ~rows
    if not keep.any():
        counts = ", ".join(f"{count:,} {reason}" for reason, count in table.reading.left_out.items())
        raise table.error(f"no session is left: {counts}", 0)
    frame = frame.drop(columns="id")[keep].sort_values("arrival", kind="stable", ignore_index=True)
    _describe(frame, zone, table.reading)
    return frame, table.reading


def sessions_on(spec: SessionFile, timeline: Timeline) -> tuple[pd.DataFrame, Reading]:
    """The sessions that arrive within the calendar, timed in minutes from its start."""
    log, reading = read_sessions(spec, timeline.calendar.timezone)
    rows, arrival_minutes = place_on(zones.naive(log["arrival"]), timeline, reading)
    log["stay_minutes"] = (log["departure"] - log["arrival"]) / pd.Timedelta(minutes=1)
    frame = log[["stay_minutes", "energy_kwh", "max_kw", "battery_kwh", "soc_arrival"]].iloc[rows]
    frame = frame.reset_index(drop=True)
    frame.insert(0, "arrival_minutes", arrival_minutes)
    reading.facts.append(f"in the calendar: {len(frame):,} sessions, {frame['energy_kwh'].sum():,.1f} kWh")
    return frame, reading


def _labels(table: Table, column: int, role: str) -> np.ndarray:
    coded = table.text(column).dictionary_encode()
    if role == "id":  # only ever compared, and a million strings are costly
        return np.where(pc.equal(table.text(column), ""), -1, coded.indices.to_numpy())
    return np.array(coded.dictionary.to_pylist(), object)[coded.indices.to_numpy()]


def _times(table: Table, spec: SessionFile, zone: str, used: list[str], faults: Faults) -> dict[str, np.ndarray]:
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
    return {role: utc.get(role, np.full(len(table), NO_TIME)) for role in TIMES}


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
    for role in ("energy_kwh", "max_kw", "battery_kwh", "soc_arrival"):
        column = amount_column(table, role)
        if column is None and role == "energy_kwh":
            raise missing(table, role)
        if column is None:
            amounts[role] = np.full(len(table), np.nan)
            continue
        values, unit = read_amount(table, role, column)
        used.append(f"{role} = {table.header[column]!r} ({unit})")
        bad = table.unreadable(column, np.isnan(values), "a number")
        if role == "energy_kwh":
            faults["with an unreadable energy"], faults["with no energy given"] = bad, np.isnan(values)
            faults["with a negative energy"] = values < 0
        else:
            impossible = (values < 0) | (values > 1) if role == "soc_arrival" else values <= 0
            if impossible.any():
                table.reading.warnings.append(f"{impossible.sum():,} impossible values of {role} are taken as unknown")
            values = np.where(impossible, np.nan, values)
        amounts[role] = values
    return amounts


def _duplicates(table: Table, frame: pd.DataFrame) -> np.ndarray:
    """Repeats of an id or of a whole row. Rows with only an arrival and an energy may well be two drivers."""
    duplicate = np.zeros(len(frame), bool)
    alike = frame[frame.duplicated(["arrival", "energy_kwh"], keep=False)]
    has_id = ~alike["id"].isin(["", -1])
    alike = alike[has_id | (alike["station"] != "") | alike["departure"].notna()]
    if len(alike):
        rows = alike.index.to_numpy()
        whole = pd.DataFrame(
            {at: text.take(rows).dictionary_encode().indices for at, text in enumerate(table.cells.columns)}
        )
        duplicate[rows] = whole.duplicated().to_numpy() | (alike.duplicated() & has_id[alike.index]).to_numpy()
        twins = alike.drop(columns="id").duplicated() & (alike["energy_kwh"] > 0) & (alike["station"] != "")
        if count := int((twins & ~duplicate[rows]).sum()):
            table.reading.warnings.append(
                f"{count:,} sessions repeat another's station, times and energy but differ elsewhere; they are kept"
            )
    return duplicate


def _describe(frame: pd.DataFrame, zone: str, reading: Reading) -> None:
    local = zones.to_local(zones.naive(frame["arrival"]), zone)
    energy_kwh = frame["energy_kwh"].to_numpy()
    stay_minutes = (zones.naive(frame["departure"]) - zones.naive(frame["arrival"])) / MINUTE
    days = len(np.unique(local.astype("datetime64[D]")))
    reading.facts.append(
        f"{len(frame):,} sessions, {energy_kwh.sum():,.1f} kWh, on {days:,} days "
        f"from {zones.show(local[0])} to {zones.show(local[-1])}"
    )
    if not np.isnan(stay_minutes).all():
        reading.facts.append(f"mean stay {np.nanmean(stay_minutes):,.1f} min")
    if empty := int((energy_kwh == 0).sum()):
        reading.facts.append(f"{empty:,} sessions took no energy; they are kept, because they occupy a charger")
    if (stations := frame["station"].nunique()) > 1:
        reading.facts.append(f"{stations:,} stations, taken together; `where: {{station: ...}}` picks some")
    for role, low, high, setting in (
        ("energy_kwh", 0.1, 1000, "energy_unit"),
        ("max_kw", 0.5, 1500, "power_unit"),
        ("battery_kwh", 1, 2000, "energy_unit"),
    ):
        values = frame[role][frame[role] > 0]
        if len(values) and not low <= values.median() <= high:
            reading.warnings.append(f"a typical {role} of {values.median():,.4g} is implausible; check `{setting}`")
        elif count := int((values > 2 * high).sum()):
            reading.warnings.append(f"{count:,} sessions have an implausible {role}, up to {values.max():,.0f}")
    if count := int((stay_minutes > 30 * 1440).sum()):
        reading.warnings.append(f"{count:,} sessions stay for over 30 days, and hold a charger all that time")
