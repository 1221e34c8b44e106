"""Rows of a session log that repeat another."""

import numpy as np
import pandas as pd

from sim.readers.tables.table import Table

NO_ID = -1  # in the column `id`, for an empty cell

_PLAIN_TABLE_COLUMNS = {"arrival", "energy_kwh", "departure", "max_kw", "battery_kwh", "soc_arrival"}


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
