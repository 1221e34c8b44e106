"""The files that a `ProfileFile` names: traffic counts as a profile of arrivals, and the other load of a site."""

import re

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.series.align import align_by_weekday
from sim.readers.series.columns import chosen_unit, open_series
from sim.readers.series.intervals import Series, ends_of
from sim.readers.series.labels import (
    AMPERES_OR_VOLTS,
    APPARENT,
    ENERGY,
    NOT_ELECTRIC_POWER,
    POWER,
    REACTIVE,
    labels_in_notes,
    may_mean_energy,
    read_label,
    spelled,
)
from sim.readers.series.outliers import warn_of_outliers
from sim.readers.series.publishers import publisher_of
from sim.readers.series.read import (
    convert_to_kw,
    find_repeats,
    has_first_value_of_its_time,
    read_series_and_rows,
    with_other_fault,
)
from sim.readers.series.register import check_not_a_register, check_power_is_not_a_register, is_register, rises_of
from sim.readers.series.starts import timed_values
from sim.readers.tables.headers import stem, stems, words
from sim.readers.tables.table import Table
from sim.readers.times import zones
from sim.readers.times.dates import HOUR, HOURS_PER_WEEK, MINUTE, naive
from sim.readers.times.show import show_runs
from sim.study.base import WEEKDAYS
from sim.study.calendar import Timeline
from sim.study.errors import InputError
from sim.study.files import ProfileFile

_COUNT_STEMS = stems(
    "count counts trafficvolume trafficcount traffic volume vehicles vehiclecount flow arrivals anzahl value"
)
_LOAD_STEMS = stems(
    "load siteload power activepower demand consumption energy usage kw kwh mw mwh w wh leistung verbrauch factor "
    "value valeur wert puissance consommation consumo verbruik forbrug forbruk totaldemand ontariodemand"
)
_SCALE_IN_BRACKETS = re.compile(
    r"[(\[] ?(?:in |[x×*] ?)?(?P<scale>%|1[,. ']?000\b|'?000s?\b|thousands?\b)", re.IGNORECASE
)
_IN_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_PLAIN_FACTOR_STEMS = stems("factor loadfactor share")


def weekly_counts(spec: ProfileFile, zone: str) -> tuple[np.ndarray, Reading]:
    """The mean count in each of the 168 local hours from Monday 00:00, times `multiply`."""
    table, column = open_series(spec, "counts", "count", _COUNT_STEMS)
    counts = _read_counts(table, spec, zone, column)
    typical_hours = np.median(counts.hours)
    if typical_hours > 1:
        raise table.error(f"a count every {typical_hours:g} hours cannot give a rate for each hour of the week")
    local = pd.DatetimeIndex(zones.to_local(counts.start, zone))
    hour_of_week = np.asarray(local.day_of_week * 24 + local.hour)
    hours_observed = np.bincount(hour_of_week, weights=counts.hours, minlength=HOURS_PER_WEEK)
    _check_whole_week(table, hours_observed)
    _describe_counts(counts, local, table.reading)
    totals = np.bincount(hour_of_week, weights=counts.values, minlength=HOURS_PER_WEEK)
    return totals / hours_observed * spec.multiply, table.reading


def _read_counts(table: Table, spec: ProfileFile, zone: str, column: int) -> Series:
    """The rows with a usable count, each once. Unlike a price, no count stands in for an hour that has none."""
    if is_register(table, spec, column):
        rises, _ = _read_register(table, spec, zone, column)
        known = ~np.isnan(rises.values)
        if not known.any():
            raise table.error("the running total never rises from one row to the next", column=column)
        return Series(rises.start[known], rises.end[known], rises.values[known])
    times, counts = timed_values(table, spec, zone, column)
    table.count_left_out("with a negative count", counts < 0)
    table.count_left_out("with no count", np.isnan(counts) & ~np.isnat(times.written))
    usable = counts >= 0
    if not usable.any():
        raise table.error("every count is negative", column=column)
    skipped = times.skipped()
    table.count_left_out("in the hour that the clock skips", usable & skipped)

    # The hour that comes twice in autumn may have two counts; only a second value tells it from a repeated row.
    has_first_count = has_first_value_of_its_time(pd.DataFrame({"written": times.written, "value": counts}))
    utc = times.utc(later=~has_first_count)
    rows = np.flatnonzero(usable & ~skipped)
    rows = rows[np.argsort(utc[rows], kind="stable")]
    rows = rows[~find_repeats(table, column, rows, utc[rows], counts[rows])]
    series = Series(utc[rows], ends_of(utc[rows]), counts[rows])
    if spec.cumulative is None:
        check_not_a_register(table, column, series, is_energy=False)
    warn_of_outliers(table, column, series, rows)
    return series


def _read_register(table: Table, spec: ProfileFile, zone: str, column: int) -> tuple[Series, np.ndarray]:
    """A reading is of an instant, whatever its time is called."""
    at_instants = spec.model_copy(update={"time_marks": "start"})
    return rises_of(table, *read_series_and_rows(table, at_instants, zone, column))


def _check_whole_week(table: Table, hours_observed: np.ndarray) -> None:
    unobserved = np.flatnonzero(hours_observed == 0)
    if len(unobserved):
        weekday, hour = divmod(int(unobserved[0]), 24)
        raise table.error(
            f"no count for {len(unobserved)} of the week's 168 hours, the first being "
            f"{WEEKDAYS[weekday]} {hour:02}:00; give at least one whole week, with 0 where nothing passed"
        )


def _describe_counts(counts: Series, local_start: pd.DatetimeIndex, reading: Reading) -> None:
    total_hours = counts.hours.sum()
    reading.facts.append(
        f"{len(counts.values):,} counts over {total_hours:,.0f} hours "
        f"from {local_start[0]:%Y-%m-%d} to {local_start[-1]:%Y-%m-%d}, "
        f"mean {counts.values.sum() / total_hours:,.1f} an hour; averaged for each hour of the week"
    )
    gap_hours = np.diff(counts.start) / HOUR - counts.hours[:-1]
    if gap_hours.sum() > 1:  # one hour may be the second of autumn's two
        reading.warnings.append(
            f"{gap_hours.sum():,.0f} hours have no count and are left out of the means; the longest gap is "
            f"{gap_hours.max():g} hours after {local_start[gap_hours.argmax()]:%Y-%m-%d %H:%M}"
        )


def series_on(spec: ProfileFile, timeline: Timeline) -> tuple[np.ndarray, Reading]:
    """The load in kW, or a plain factor, in each step, times `multiply`."""
    table, column = open_series(spec, "load", "load", _LOAD_STEMS)
    _check_scale(table, spec, column)
    series = _read_load(table, spec, timeline.calendar.timezone, column)
    values = align_by_weekday(series, timeline, table.reading, "values") * spec.multiply
    if (values < 0).any():
        when = show_runs(naive(timeline.local), values < 0, timeline.step_minutes * MINUTE)
        raise table.error(f"a load cannot be negative, but it is for {when}", column=column)
    table.reading.facts.append(f"in the calendar, after multiply: mean {values.mean():,.4g}, peak {values.max():,.4g}")
    return values, table.reading


def _check_scale(table: Table, spec: ProfileFile, column: int) -> None:
    scale = _SCALE_IN_BRACKETS.search(table.header[column])
    if scale and "multiply" not in spec.model_fields_set:
        raise table.error(
            f"the header scales its values by {scale['scale']!r}; set `multiply` to apply that", column=column
        )


def _read_load(table: Table, spec: ProfileFile, zone: str, column: int) -> Series:
    """In kW, where it has a unit."""
    unit = _load_unit(table, spec, column)
    is_total = bool(spec.cumulative) or (unit not in POWER and is_register(table, spec, column))
    with with_other_fault(_fault_of_unit(table, column, unit, is_total)):
        if is_total:
            series, rows = _read_register(table, spec, zone, column)
        else:
            series, rows = read_series_and_rows(table, spec, zone, column)
            if spec.cumulative is None and unit not in POWER:
                check_not_a_register(table, column, series, is_energy=unit in ENERGY)
            elif spec.cumulative is None:
                check_power_is_not_a_register(table, column, series)
    convert_to_kw(series, unit, table.reading)
    warn_of_outliers(table, column, series, rows)
    if unit is not None and unit in APPARENT and spec.multiply == 1:
        table.reading.warnings.append(
            f"its values are in {spelled(unit)}, and are taken as active power; set `multiply` to the power factor"
        )
    return series


def _load_unit(table: Table, spec: ProfileFile, column: int) -> str | None:
    """From the header and the rows, or else the setting, or else the notes, or else the publisher."""
    stated = read_label(table.header[column], of_price=False).measure
    chosen = chosen_unit(spec)
    may_be_overruled = stated in APPARENT or (spec.cumulative and stated in POWER)
    if stated and chosen and stated != chosen and not may_be_overruled:
        raise table.error(f"the header contradicts `unit: {spec.unit}`", column=column)
    if chosen or stated:
        return chosen or stated
    if stem(table.header[column]) in _PLAIN_FACTOR_STEMS:
        return None
    in_notes = [label.measure for label in labels_in_notes(table, column, of_price=False) if label.measure]
    if len(in_notes) > 1:
        raise table.error(f"the notes speak of {' and '.join(map(spelled, in_notes))}; set `unit`", column=column)
    return in_notes[0] if in_notes else read_label(publisher_of(table).load_unit, of_price=False).measure


def _fault_of_unit(table: Table, column: int, unit: str | None, is_total: bool) -> InputError | None:
    if unit is not None and unit in REACTIVE:
        cause = f"{spelled(unit)} is reactive, and no load; name the active power with `columns: {{load: ...}}`"
    elif is_total and unit not in ENERGY:
        cause = "a running total needs a unit of energy; set `unit` to Wh, kWh or MWh"
    elif not unit and (foreign := _foreign_unit(table.header[column])):
        cause = f"{foreign} is no unit of a load; set `unit`, and `multiply` to convert to it"
    elif not unit and may_mean_energy(table.header[column]):
        cause = "this could be power or energy; set `unit` to kW, kWh, W or Wh"
    else:
        return None
    return table.error(cause, column=column)


def _foreign_unit(title: str) -> str | None:
    """Such as the MJ of 'Load (MJ)'."""
    in_brackets = (text.strip() for text in _IN_BRACKETS.findall(title))
    foreign = (text for text in in_brackets if text in AMPERES_OR_VOLTS or "".join(words(text)) in NOT_ELECTRIC_POWER)
    return next(foreign, None)
