"""An energy column that holds a meter's running total, and not what each session took."""

import numpy as np
import pandas as pd

from sim.readers.sessions.columns import Findings, amount_column
from sim.readers.tables.table import Table

# What may tell one meter from another.
_METER_LABELS: tuple[list[str], ...] = (["station"], ["station", "plug_type"], [])
# All assumed.
_FEWEST_RISES = 4
_FEWEST_RISES_OF_SMALL_VALUES = 8  # nine sessions are in rising order once in 362,880 logs
_MOST_FALLS_PER_RISE = 0.1  # a meter may be replaced
_LARGEST_CAR_BATTERY_KWH = 150
_LARGEST_TRUCK_BATTERY_KWH = 1000


def energy_per_session(table: Table, cumulative: bool | None, frame: pd.DataFrame, findings: Findings) -> np.ndarray:
    """The energy of each row of `frame`. With `cumulative`, it is the rise since the same meter's last session."""
    energy_kwh = frame["energy_kwh"].to_numpy()
    column = amount_column(table, "energy_kwh")
    if cumulative is False or column is None:
        return energy_kwh
    sound = ~np.logical_or.reduce(list(findings.faults.values()))
    sessions = frame.loc[sound, ["arrival", "energy_kwh", "station", "plug_type"]].sort_values("arrival", kind="stable")
    rises = min((_rises(sessions, labels) for labels in _METER_LABELS), key=_share_of_falls)
    readings = sessions["energy_kwh"]
    if cumulative:
        energy_kwh = rises.reindex(frame.index).to_numpy()
        findings.faults["with a meter's first reading"] = np.isnan(energy_kwh)
        findings.faults["with a meter that ran backwards"] = energy_kwh < 0
        table.reading.facts.append("each session's energy is the rise in its meter's reading")
    elif _only_rises(readings, rises):
        _object_to_rising(table, column, readings, rises)
    return energy_kwh


def _rises(sessions: pd.DataFrame, labels: list[str]) -> pd.Series:
    readings = sessions.groupby(labels, sort=False)["energy_kwh"] if labels else sessions["energy_kwh"]
    return readings.diff().round(6)  # subtracting large numbers leaves noise in the last digits


def _share_of_falls(rises: pd.Series) -> float:
    known = rises.dropna()
    return float((known < 0).mean()) if len(known) else 1.0


def _only_rises(readings: pd.Series, rises: pd.Series) -> bool:
    ups = (rises > 0).sum()
    falls = (rises < 0).sum()
    return bool(ups >= _FEWEST_RISES and ups > len(readings) / 2 and falls <= _MOST_FALLS_PER_RISE * ups)


def _object_to_rising(table: Table, column: int, readings: pd.Series, rises: pd.Series) -> None:
    """A table that someone made up may rise too, but by even steps and within what a vehicle can take."""
    ups = rises[rises > 0]
    is_uneven = ups.nunique() > max(2, np.sqrt(len(ups)))
    high_kwh = readings.quantile(0.75, interpolation="lower")
    too_much_for_cars = high_kwh > _LARGEST_CAR_BATTERY_KWH
    beyond_chance = len(ups) >= _FEWEST_RISES_OF_SMALL_VALUES and not (rises < 0).any()
    cause = (
        f"the values only rise, from {readings.min():,.1f} to {readings.max():,.1f} kWh, as a meter's readings do; "
        "set `cumulative: true` to take each rise as a session's energy, or `cumulative: false` if they are right"
    )
    if high_kwh > _LARGEST_TRUCK_BATTERY_KWH or (is_uneven and (too_much_for_cars or beyond_chance)):
        raise table.error(cause, column=column)
    if too_much_for_cars:
        table.reading.warnings.append(f"column {table.header[column]!r}: {cause}")
