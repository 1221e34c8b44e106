"""Counts and loads over time: traffic as an arrival profile, and the other load of a site."""

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.series.align import by_weekday
from sim.readers.series.intervals import Series, check_repeats, ends_of, open_series, read_series, timed_values
from sim.readers.tables.headers import KW_PER, KWH_PER, SPELLED, names, unit_in
from sim.readers.tables.table import Table
from sim.readers.times import zones
from sim.readers.times.zones import HOUR, MINUTE
from sim.study.base import WEEKDAYS
from sim.study.calendar import Timeline
from sim.study.files import ProfileFile

_COUNT = names(
    "count counts trafficvolume trafficcount traffic volume vehicles vehiclecount flow arrivals anzahl value"
)
_LOAD = names(
    "load siteload power activepower demand consumption energy usage kw kwh mw mwh w wh leistung verbrauch factor value"
)


def weekly_counts(spec: ProfileFile, zone: str) -> tuple[np.ndarray, Reading]:
    """The mean count in each of the 168 local hours from Monday, times `multiply`."""
    table, column = open_series(spec, "counts", "count", _COUNT)
    times, values = timed_values(table, spec, zone, column)
    table.leave_out("with a negative count", values < 0)
    table.leave_out("with no count", np.isnan(values) & ~np.isnat(times.written))
    rows = np.flatnonzero(values >= 0)
    if not len(rows):
        raise table.error("every count is negative", column=column)
    # The hour that comes twice in autumn may have two counts; only a second value tells it from a repeated row.
    frame = pd.DataFrame({"written": times.written, "value": values})
    utc = times.utc(second=(frame["value"] != frame.groupby("written")["value"].transform("first")).to_numpy())
    skipped = times.skipped() & (values >= 0)
    table.leave_out("in the hour that the clock skips", skipped)
    rows = rows[~skipped[rows]]
    rows = rows[np.argsort(utc[rows], kind="stable")]
    rows = rows[~check_repeats(table, column, rows, utc[rows], values[rows])]
    start, counts = utc[rows], values[rows]
    hours = (ends_of(start) - start) / HOUR
    if np.median(hours) > 1:
        raise table.error(f"a count every {np.median(hours):g} hours cannot give a rate for each hour of the week")
    local = pd.DatetimeIndex(zones.to_local(start, zone))
    hour_of_week = np.asarray(local.day_of_week * 24 + local.hour)
    observed = np.bincount(hour_of_week, hours, 168)
    if not observed.all():
        hour = int(observed.argmin())
        raise table.error(
            f"no count for {(observed == 0).sum()} of the week's 168 hours, the first being "
            f"{WEEKDAYS[hour // 24]} {hour % 24:02}:00; give at least one whole week, with 0 where nothing passed"
        )
    table.reading.facts.append(
        f"{len(counts):,} counts over {hours.sum():,.0f} hours from {local[0]:%Y-%m-%d} to {local[-1]:%Y-%m-%d}, "
        f"mean {counts.sum() / hours.sum():,.1f} an hour; averaged for each hour of the week"
    )
    gap_hours = np.diff(start) / HOUR - hours[:-1]
    if gap_hours.sum() > 1:
        table.reading.warnings.append(
            f"{gap_hours.sum():,.0f} hours have no count and are left out of the means; the longest gap is "
            f"{gap_hours.max():g} hours after {local[gap_hours.argmax()]:%Y-%m-%d %H:%M}"
        )
    return np.bincount(hour_of_week, counts, 168) / observed * spec.multiply, table.reading


def series_on(spec: ProfileFile, timeline: Timeline) -> tuple[np.ndarray, Reading]:
    """The load in kW, or a plain factor, in each step, times `multiply`."""
    table, column = open_series(spec, "load", "load", _LOAD)
    series = read_series(table, spec, timeline.calendar.timezone, column)
    stated, chosen = unit_in(table.header[column], KW_PER | KWH_PER), spec.unit and spec.unit.lower()
    if stated and chosen and stated != chosen:
        raise table.error(f"the header contradicts `unit: {spec.unit}`", column=column)
    unit = stated or chosen
    if not unit and any(
        word in table.header[column].lower() for word in ("energy", "consumption", "usage", "verbrauch")
    ):
        raise table.error("this could be power or energy; set `unit` to kW, kWh, W or Wh", column=column)
    to_kw(table, series, unit)
    values = by_weekday(series, timeline, table.reading, "values") * spec.multiply
    if (values < 0).any():
        when = zones.show_runs(zones.naive(timeline.local), values < 0, timeline.step_minutes * MINUTE)
        raise table.error(f"a load cannot be negative, but it is for {when}", column=column)
    table.reading.facts.append(f"in the calendar, after multiply: mean {values.mean():,.4g}, peak {values.max():,.4g}")
    return values, table.reading


def to_kw(table: Table, series: Series, unit: str | None) -> None:
    if unit in KWH_PER:
        series.values = series.values * KWH_PER[unit] / ((series.end - series.start) / HOUR)
        table.reading.facts.append(f"values are {SPELLED[unit]} in each interval, turned into kW")
    elif unit:
        series.values = series.values * KW_PER[unit]
        table.reading.facts.append(f"values are in {SPELLED[unit]}")
    else:
        table.reading.facts.append("the header gives no unit, so the values are taken as they are")
