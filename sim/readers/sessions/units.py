"""A column of a session log in our units: kWh, kW, minutes, or a share of the battery."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.sessions.stated_units import unit_column, unit_in_titles, units_in_column
from sim.readers.tables.cells import is_blank, is_filled, mask, matches
from sim.readers.tables.headers import says_percent, unit_in, words
from sim.readers.tables.numbers import parse_numbers
from sim.readers.tables.table import Table
from sim.readers.tables.units import KW_PER, KWH_PER, MINUTES_PER, SPELLED
from sim.readers.times.dates import MINUTES_PER_DAY


@dataclass(frozen=True)
class _Quantity:
    factors: dict[str, float]  # from each unit to ours
    setting: str  # the one that gives the unit where the file does not
    choices: str


_ENERGY = _Quantity(KWH_PER, "energy_unit", "Wh or kWh")
_POWER = _Quantity(KW_PER, "power_unit", "W or kW")
_DURATION = _Quantity(MINUTES_PER, "duration_unit", "seconds, minutes, hours or days")
_QUANTITIES = {
    "energy_kwh": _ENERGY,
    "meter_start": _ENERGY,
    "meter_stop": _ENERGY,
    "battery_kwh": _ENERGY,
    "max_kw": _POWER,
    "stay_minutes": _DURATION,
    "charge_minutes": _DURATION,
}

_UNIT_AFTER_NUMBER = r"(?i)(?P<digit>\d)\s*(?P<unit>[km]?wh?|%)$"  # 12.5 kWh, 45%
_HAS_DURATION_UNIT = r"(?i)\d ?[dhms]"
_SAMPLE_CELLS = 1000
_CLOCK_DURATION = (
    r"^(?:(?P<days>\d+)(?: days?,? |\.))?"  # '1 day, ' or '1.'
    r"(?P<hours>\d+):(?P<minutes>\d\d)"
    r"(?::(?P<seconds>\d\d)(?:\.\d+)?)?$"
)
_DECIMAL = r"\d+(?:[.,]\d+)?"
_WORDED_DURATION = (
    r"(?i)^p?"  # ISO 8601 starts with P, and has a T before the hours
    rf"(?:(?P<days>{_DECIMAL}) ?d(?:ays?)?\.?)?[ ,t]*"
    rf"(?:(?P<hours>{_DECIMAL}) ?(?:h(?:ours?|rs?)?|std)\.?)?[ ,t]*"
    rf"(?:(?P<minutes>{_DECIMAL}) ?m(?:in(?:ute)?s?)?\.?)?[ ,t]*"
    rf"(?:(?P<seconds>{_DECIMAL}) ?s(?:ec(?:ond)?s?)?\.?)?$"
)
_HIGHEST_SHARE = 1.5  # assumed: a state of charge just over 1 is a faulty share, and a higher one is in percent


def read_amount(table: Table, role: str, column: int) -> tuple[np.ndarray, str]:
    """The column in our unit, with NaN for what cannot be read, and the file's unit in words."""
    if is_blank(table.text(column)).all():
        return np.full(len(table), np.nan), "empty"
    if role.startswith("soc"):
        return _state_of_charge(table, column)
    quantity = _QUANTITIES[role]
    if quantity is _DURATION:
        spelled_out = _spelled_out_minutes(table, column)
        if spelled_out:
            return spelled_out

    row_units = _units_by_row(table, column, quantity)
    values, _ = _numbers_and_units(table, column)
    unit = _unit_of_column(table, role, column, quantity)
    factors = np.full(len(table), quantity.factors[unit] if unit else np.nan)
    for own_unit in _distinct_units(row_units):
        factors[mask(pc.equal(row_units, own_unit))] = quantity.factors.get(own_unit, np.nan)
    if unit is None or _distinct_units(row_units):
        return _converted(values, factors), "with its units"
    return _converted(values, factors), SPELLED.get(unit, unit)


def missing_unit(table: Table, role: str, column: int) -> str | None:
    """The setting that the column needs, with its choices; None if the unit of each of its numbers is known."""
    if role not in _QUANTITIES:
        return None
    quantity = _QUANTITIES[role]
    if _unit_of_column(table, role, column, quantity):
        return None
    if quantity is _DURATION and _spelled_out_minutes(table, column):
        return None
    text = table.text(column)
    is_bare_number = matches(text, r"\d$") & ~is_filled(_units_by_row(table, column, quantity))
    return f"`{quantity.setting}` to {quantity.choices}" if is_bare_number.any() else None


def _units_by_row(table: Table, column: int, quantity: _Quantity) -> pa.Array:
    """The unit after each number, or else that in a column of units, or else ''."""
    in_cells = _units_in_cells(table.text(column))
    beside = unit_column(table, column, quantity.factors)
    if beside is None:
        return in_cells
    return pc.if_else(pc.equal(in_cells, ""), units_in_column(table, beside), in_cells)


def _units_in_cells(text: pa.Array) -> pa.Array:
    return pc.utf8_lower(pc.extract_regex(text, _UNIT_AFTER_NUMBER).field("unit"))


def _converted(values: np.ndarray, factor: float | np.ndarray) -> np.ndarray:
    """Dividing by 1000 rounds only once. Multiplying by 0.001, which is itself rounded, can miss the last digit."""
    return values / (1 / factor)


def _numbers_and_units(table: Table, column: int) -> tuple[np.ndarray, pa.Array]:
    """Each cell's number, and the unit after it or ''. The units are taken out of the table's own text."""
    text = table.text(column)
    cell_units = _units_in_cells(text)
    if _distinct_units(cell_units):
        table.cells.columns[column] = pc.replace_substring_regex(text, _UNIT_AFTER_NUMBER, r"\1")
    return table.numbers(column), cell_units


def _distinct_units(cell_units: pa.Array) -> list[str]:
    return [unit for unit in cell_units.unique().to_pylist() if unit]


def _unit_of_column(table: Table, role: str, column: int, quantity: _Quantity) -> str | None:
    """From the header, or else from the settings, or else from the lines over the header."""
    stated = unit_in(table.header[column], quantity.factors)
    chosen = getattr(table.spec, quantity.setting)
    if stated and chosen and role == "energy_kwh" and stated != chosen.lower():
        raise table.error(f"the header contradicts `{quantity.setting}: {chosen}`", column=column)
    if stated:
        return stated
    if chosen:
        return chosen.lower()
    if in_title := unit_in_titles(table, quantity.factors):
        return in_title
    # Someone who writes `columns: {energy_kwh: X}` has said what X is in.
    return unit_in(role, quantity.factors) if role in table.spec.columns else None


def _state_of_charge(table: Table, column: int) -> tuple[np.ndarray, str]:
    """The values decide, because a spreadsheet keeps 45% as 0.45 whatever the header says."""
    values, cell_units = _numbers_and_units(table, column)
    highest_share = 1 if says_percent(table.header[column]) else _HIGHEST_SHARE
    if "%" in _distinct_units(cell_units) or (values > highest_share).any():
        return values / 100, "percent"
    return values, "share"


def _spelled_out_minutes(table: Table, column: int) -> tuple[np.ndarray, str] | None:
    """Durations that are written like a clock or in words, and their form; None if they are plain numbers."""
    text = table.text(column)
    if pc.any(pc.match_substring(text, ":")).as_py():
        title_words = words(table.header[column])
        title_says_minutes = "mm" in title_words and "h" not in title_words and "hh" not in title_words
        minutes_first = title_says_minutes or getattr(table.spec, _DURATION.setting) == "minutes"
        return _clock_minutes(text, minutes_first), "m:ss" if minutes_first else "h:mm or h:mm:ss"
    if matches(text[:_SAMPLE_CELLS], _HAS_DURATION_UNIT).any():
        return _worded_minutes(text), "with its units"
    return None


def _duration_parts(text: pa.Array, pattern: str) -> list[np.ndarray]:
    """Days, hours, minutes and seconds; NaN for a part that a cell lacks."""
    parts = pc.extract_regex(text, pattern)
    return [parse_numbers(parts.field(name)) for name in ("days", "hours", "minutes", "seconds")]


def _clock_minutes(text: pa.Array, minutes_first: bool) -> np.ndarray:
    """Durations such as 26:10:05, 1:30 or '1 day, 2:10:05'. With `minutes_first`, 1:30 is a minute and a half."""
    days, hours, minutes, seconds = _duration_parts(text, _CLOCK_DURATION)
    total = np.nan_to_num(days) * MINUTES_PER_DAY + hours * 60 + minutes + np.nan_to_num(seconds) / 60
    if minutes_first:
        has_two_parts = np.isnan(seconds)
        return np.where(has_two_parts, total / 60, total)
    return total


def _worded_minutes(text: pa.Array) -> np.ndarray:
    """Durations such as '1h 30m', '2 days 5 min', '1,5 h' or PT1H30M."""
    parts = np.array(_duration_parts(text, _WORDED_DURATION))
    minutes_per_part = np.array([MINUTES_PER_DAY, 60, 1, 1 / 60])
    unreadable = np.isnan(parts).all(axis=0)
    return np.where(unreadable, np.nan, minutes_per_part @ np.nan_to_num(parts))
