"""How much each session took: its energy, top power, battery and state of charge."""

import numpy as np

from sim.readers.sessions.columns import Findings, amount_column
from sim.readers.sessions.units import read_amount
from sim.readers.tables.table import Table

_LEAST_SOC_GAIN = 0.05  # assumed: whole percentages say little about the battery when the gain is smaller


def read_amounts(table: Table, findings: Findings) -> dict[str, np.ndarray]:
    """`energy_kwh`, `max_kw`, `battery_kwh` and `soc_arrival` (a share), with NaN for what is unknown."""
    energy_kwh = _energy_kwh(table, findings)
    max_kw = _optional(table, "max_kw", findings)
    battery_kwh = _optional(table, "battery_kwh", findings)
    soc_arrival = _optional(table, "soc_arrival", findings)
    soc_gain = _optional(table, "soc_departure", findings) - soc_arrival

    derivable = np.isnan(battery_kwh) & (soc_gain >= _LEAST_SOC_GAIN) & (energy_kwh > 0)
    if derivable.any():
        battery_kwh[derivable] = energy_kwh[derivable] / soc_gain[derivable]
        findings.used.append("battery_kwh = energy / gain in state of charge")
    return {"energy_kwh": energy_kwh, "max_kw": max_kw, "battery_kwh": battery_kwh, "soc_arrival": soc_arrival}


def _read(table: Table, role: str, column: int) -> tuple[np.ndarray, np.ndarray, str]:
    """The values, which of them are unreadable, and their source in words."""
    values, unit = read_amount(table, role, column)
    unreadable = table.check_readable(column, np.isnan(values), "a number")
    return values, unreadable, f"{table.header[column]!r} ({unit})"


def _energy_kwh(table: Table, findings: Findings) -> np.ndarray:
    column = amount_column(table, "energy_kwh")
    if column is None:
        energy_kwh, unreadable, source = _metered_kwh(table)
    else:
        energy_kwh, unreadable, source = _read(table, "energy_kwh", column)
    findings.used.append(f"energy_kwh = {source}")
    findings.faults["with an unreadable energy"] = unreadable
    findings.faults["with no energy given"] = np.isnan(energy_kwh)
    findings.faults["with a negative energy"] = energy_kwh < 0
    return energy_kwh


def _metered_kwh(table: Table) -> tuple[np.ndarray, np.ndarray, str]:
    """As `_read`, for the difference of two meter readings, which is how OCPP gives the energy."""
    stop_kwh, stop_unreadable, stop_source = _meter_reading(table, "meter_stop")
    start_kwh, start_unreadable, start_source = _meter_reading(table, "meter_start")
    energy_kwh = np.round(stop_kwh - start_kwh, 6)  # subtracting large numbers leaves noise in the last digits
    return energy_kwh, stop_unreadable | start_unreadable, f"{stop_source} - {start_source}"


def _meter_reading(table: Table, role: str) -> tuple[np.ndarray, np.ndarray, str]:
    column = amount_column(table, role)
    assert column is not None  # `check_complete` has seen to it
    return _read(table, role, column)


def _optional(table: Table, role: str, findings: Findings) -> np.ndarray:
    """An amount that a session can do without, so that a wrong one is only taken as unknown."""
    column = amount_column(table, role)
    if column is None:
        return np.full(len(table), np.nan)
    values, _, source = _read(table, role, column)
    findings.used.append(f"{role} = {source}")
    impossible = ((values < 0) | (values > 1)) if role.startswith("soc") else (values <= 0)
    if impossible.any():
        table.reading.warnings.append(f"{impossible.sum():,} impossible values of {role} are taken as unknown")
    return np.where(impossible, np.nan, values)
