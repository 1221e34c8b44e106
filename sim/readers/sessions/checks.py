"""What is doubtful in a session log: repeated rows and implausible values."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.tables.table import Table
from sim.readers.times.dates import DAY, MINUTES_PER_DAY, naive
from sim.readers.times.show import show_date

NO_ID = -1  # in the column `id`, for an empty cell

_PLAIN_TABLE_COLUMNS = {"arrival", "energy_kwh", "departure", "max_kw", "battery_kwh", "soc_arrival"}


class _Plausible(NamedTuple):
    """The range of a column's median. A single session may reach twice the top."""

    low: float
    high: float
    unit_setting: str


# All assumed, and wide: they are to catch a wrong unit or date, and leave room for trucks.
_MOST_KW = 1500
_PLAUSIBLE = {
    "energy_kwh": _Plausible(0.1, 1000, "energy_unit"),
    "max_kw": _Plausible(0.5, _MOST_KW, "power_unit"),
    "battery_kwh": _Plausible(1, 2000, "energy_unit"),
}
_LONGEST_STAY_DAYS = 30
_LONGEST_PAUSE = 2 * 365 * DAY


def find_duplicates(table: Table, frame: pd.DataFrame) -> np.ndarray:
    """Which rows repeat a whole earlier row, or its id and its values. `frame` has a row for each of the table's."""
    alike = frame[frame.duplicated(["arrival", "energy_kwh"], keep=False)]
    identifiable = _is_identifiable(table, alike)
    kept_repeats = int(alike[~identifiable].duplicated().sum())
    if kept_repeats:
        table.reading.facts.append(
            f"{kept_repeats:,} rows repeat another; with no id or station, each counts as a driver"
        )
    duplicate = np.zeros(len(frame), bool)
    suspects = alike[identifiable]
    if len(suspects):
        rows = suspects.index.to_numpy()
        same_id_and_values = suspects.duplicated() & _has_id(suspects)
        duplicate[rows] = _repeats_every_cell(table, rows) | same_id_and_values.to_numpy()
    _warn_of_near_duplicates(table, frame, duplicate)
    return duplicate


def _has_id(sessions: pd.DataFrame) -> pd.Series:
    return ~sessions["id"].isin(["", NO_ID])


def _is_identifiable(table: Table, sessions: pd.DataFrame) -> pd.Series:
    """Whether a row says enough for its repeat to be the same session. Drivers in a plain table may be alike."""
    if _PLAIN_TABLE_COLUMNS.issuperset(title.lower() for title in table.header if title):
        return pd.Series(False, sessions.index)
    return _has_id(sessions) | (sessions["station"] != "") | sessions["departure"].notna()


def _repeats_every_cell(table: Table, rows: np.ndarray) -> np.ndarray:
    """For each of `rows`, whether an earlier one of them has the same text, in the columns that we ignore too."""
    codes = {column: text.take(rows).dictionary_encode().indices for column, text in enumerate(table.cells.columns)}
    return pd.DataFrame(codes).duplicated().to_numpy()


def _warn_of_near_duplicates(table: Table, frame: pd.DataFrame, duplicate: np.ndarray) -> None:
    shares_arrival = frame.duplicated("arrival", keep=False).to_numpy()
    sessions = frame[shares_arrival & ~duplicate]
    same_but_for_id = sessions.drop(columns="id").duplicated()
    same_but_for_id &= (sessions["energy_kwh"] > 0) & (sessions["station"] != "")
    same_id = sessions.duplicated(["id", "arrival", "station"]) & _has_id(sessions)
    near = same_but_for_id | same_id
    if near.any():
        table.reading.warnings.append(
            f"{near.sum():,} sessions repeat another's id and arrival, or its station, times and energy, but differ "
            f"elsewhere; they are kept (the first is at {table.row_name(int(near.idxmax()))})"
        )


def warn_of_implausible(frame: pd.DataFrame, reading: Reading) -> None:
    """`frame` is in order of arrival."""
    _warn_of_amounts(frame, reading)
    _warn_of_stays(frame, reading)
    _warn_of_long_pause(naive(frame["arrival"]), reading)


def _warn_of_amounts(frame: pd.DataFrame, reading: Reading) -> None:
    for role, plausible in _PLAUSIBLE.items():
        values = frame[role][frame[role] > 0]
        if values.empty:
            continue
        typical = values.median()
        outliers = (values > 2 * plausible.high).sum()
        if not plausible.low <= typical <= plausible.high:
            reading.warnings.append(
                f"a typical {role} of {typical:,.4g} is implausible; check `{plausible.unit_setting}`"
            )
        elif outliers:
            reading.warnings.append(f"{outliers:,} sessions have an implausible {role}, up to {values.max():,.0f}")


def _warn_of_stays(frame: pd.DataFrame, reading: Reading) -> None:
    too_long = (frame["stay_minutes"] > _LONGEST_STAY_DAYS * MINUTES_PER_DAY).sum()
    if too_long:
        reading.warnings.append(
            f"{too_long:,} sessions stay for over {_LONGEST_STAY_DAYS} days, and hold a charger all that time"
        )
    most_kwh = _MOST_KW * (frame["stay_minutes"] + 1) / 60  # a log may round a stay down by a minute
    too_fast = (frame["energy_kwh"] > most_kwh).sum()
    if too_fast:
        reading.warnings.append(
            f"{too_fast:,} sessions took more energy than {_MOST_KW:,} kW gives in their stay; "
            "check the times and units"
        )


def _warn_of_long_pause(arrivals: np.ndarray, reading: Reading) -> None:
    pauses = np.diff(arrivals)
    if len(pauses) and pauses.max() > _LONGEST_PAUSE:
        before = show_date(arrivals[pauses.argmax()])
        after = show_date(arrivals[pauses.argmax() + 1])
        reading.warnings.append(f"no session between {before} and {after}; look for a wrong date")
