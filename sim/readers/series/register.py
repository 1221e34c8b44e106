"""A meter's running total, which must not be taken for what was used in each interval."""

import re

import numpy as np

from sim.readers.series.intervals import Series
from sim.readers.tables.headers import words
from sim.readers.tables.notes import notes
from sim.readers.tables.table import Table
from sim.study.files import ProfileFile

_NAMES_A_REGISTER = re.compile(
    r"cumul|kumul|acumul|reading|register|zahlerstand|zaehlerstand|meterstand|matarstallning|\bindex\b|running total"
)
_ONLY_RISES = "the values only rise, like a meter's running total; set `cumulative` to true or false"
# All assumed.
_FEWEST_RISES = 5
_LEAST_SHARE_OF_RISES = 0.25  # a meter may stand still all night
_MOST_SHARE_OF_FALLS = 0.05  # once a day in hourly readings
_RISES_BEFORE_THE_FILE = 20  # a total that starts higher than this many rises has a past
_RISES_BEFORE_A_POWER = 1000
_LONGEST_RAMP_HOURS = 8 * 24  # no load rises for longer
_LEAP_OVER_A_HIGH_RISE = 100
_HIGH_RISE = 0.9  # as a quantile
_LARGEST_RISE_OVER_OTHERS = 3  # for a fall to be a roll-over


def is_register(table: Table, spec: ProfileFile, column: int) -> bool:
    """The setting says so, or the file does and its values agree."""
    if spec.cumulative is not None:
        return spec.cumulative
    if not any(_NAMES_A_REGISTER.search(" ".join(words(text))) for text in (table.header[column], *notes(table))):
        return False
    values = table.numbers(column)
    return _keeps_rising(values) or _keeps_rising(values[::-1])


def _keeps_rising(values: np.ndarray) -> bool:
    steps = np.diff(_without_dropouts(values[~np.isnan(values)]))
    rises = np.count_nonzero(steps > 0)
    falls = np.count_nonzero(steps < 0)
    rises_often = rises >= max(_FEWEST_RISES, _LEAST_SHARE_OF_RISES * len(steps))
    return bool(rises_often and falls <= max(1, _MOST_SHARE_OF_FALLS * len(steps)))


def _without_dropouts(values: np.ndarray) -> np.ndarray:
    """A logger writes 0 where it missed a reading, and the total then goes on from where it was."""
    read = values[values != 0]
    after_zeros = np.diff(np.flatnonzero(values != 0)) > 1
    goes_on = after_zeros.any() and (np.diff(read)[after_zeros] >= 0).all()
    return read if goes_on and len(read) > len(values) / 2 else values


def check_power_is_not_a_register(table: Table, column: int, series: Series) -> None:
    """A power may well ramp up, but not by a tiny part of itself in every row. Such a header has lost its 'h'."""
    values = series.values[~np.isnan(series.values)]
    steps = np.diff(values)
    if _keeps_rising(values) and (steps >= 0).all() and values[0] > _RISES_BEFORE_A_POWER * np.median(steps[steps > 0]):
        raise table.error(_ONLY_RISES, column=column)


def check_not_a_register(table: Table, column: int, series: Series, is_energy: bool) -> None:
    """Stop at values that only rise. An energy that does so from near zero, and not for long, gets a warning."""
    if not _keeps_rising(series.values):
        return
    values = _without_dropouts(series.values[~np.isnan(series.values)])
    steps = np.diff(values)
    after_falls = values[1:][steps < 0]
    has_a_past = values[0] > _RISES_BEFORE_THE_FILE * np.median(steps[steps > 0])
    falls_only_to_a_new_start = (after_falls < values[0]).all()
    rises_for_long = series.hours.sum() > _LONGEST_RAMP_HOURS and not len(after_falls)
    if (has_a_past and falls_only_to_a_new_start) or rises_for_long:
        raise table.error(_ONLY_RISES, column=column)
    if is_energy:
        table.reading.warnings.append(_ONLY_RISES)


def rises_of(table: Table, readings: Series, rows: np.ndarray) -> tuple[Series, np.ndarray]:
    """What was used from each reading to the next, with the row of the latter. `rows` has each reading's row."""
    if len(rows) < 2:
        raise table.error("a running total needs at least two readings")
    totals = readings.values.copy()
    known = totals[~np.isnan(totals)]
    if len(_without_dropouts(known)) < len(known) and known[0] != 0:
        totals[totals == 0] = np.nan
        table.reading.warnings.append(f"{table.row_name(rows[readings.values == 0][0])}: a total of 0 is no reading")
    before = totals[:-1]
    rises = np.diff(totals)
    falls = rises < 0
    full_dial = 10 ** np.ceil(np.log10(np.maximum(np.nan_to_num(before), 1) + 1e-9))
    largest_rise = np.max(rises[(rises >= 0) & ~_leaps(rises)], initial=0)
    rolls_over = falls & (rises + full_dial <= _LARGEST_RISE_OVER_OTHERS * largest_rise)
    rises = np.where(rolls_over, rises + full_dial, rises)
    table.reading.facts.append("the values are a running total, whose rises are used; `cumulative` overrides that")
    if rolls_over.any():
        table.reading.facts.append(f"the meter rolls over at {table.row_name(rows[1:][rolls_over][0])}")

    is_new_meter = (falls & ~rolls_over) | _leaps(rises)
    if is_new_meter.any():
        table.reading.warnings.append(
            f"{table.row_name(rows[1:][is_new_meter][0])}: the running total jumps, as if the meter was changed or "
            "reset, so what was used just before is unknown"
        )
    misses_a_reading = readings.end[:-1] < readings.start[1:]
    rises[is_new_meter | misses_a_reading] = np.nan
    return Series(readings.start[:-1], readings.end[:-1], rises), rows[1:]


def _leaps(rises: np.ndarray) -> np.ndarray:
    """Which rises are too large to have been used."""
    positive = rises[rises > 0]
    if not len(positive):
        return np.zeros(len(rises), bool)
    return rises > _LEAP_OVER_A_HIGH_RISE * np.quantile(positive, _HIGH_RISE, method="lower")
