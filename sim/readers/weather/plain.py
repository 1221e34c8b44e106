"""Any table of time and PV output."""

import re

import numpy as np

from sim.readers.series.columns import select_series
from sim.readers.series.intervals import Series
from sim.readers.series.labels import REACTIVE, labels_in_notes, may_mean_energy, read_label
from sim.readers.series.read import convert_to_kw, read_series
from sim.readers.tables.headers import stems
from sim.readers.tables.table import Table
from sim.study.files import WeatherFile

OUTPUT_STEMS = stems(
    "output pv pvoutput solar solaroutput pvpower capacityfactor cf generation production electricity power value"
)
_IRRADIANCE = re.compile(r"m\^?[2²]|irradia|\bghi\b", re.IGNORECASE)  # W/m2, Irradiation, GHI
_PER_INSTALLED_KW = re.compile(r"(?:/|per)[ _]?kwp?(?![a-z])", re.IGNORECASE)  # kWh/kWp, output_per_kw
_HIGHEST_KW_PER_KW = 1.5  # assumed: more than panels give even in cold, bright weather


def read_plain_output(table: Table, spec: WeatherFile, zone: str) -> Series:
    """AC kW per installed kW, from a power, an energy in each interval, a share or a percentage."""
    table, column = select_series(table, spec, "output", OUTPUT_STEMS)
    title = table.header[column]
    if _IRRADIANCE.search(title):
        cause = "irradiance needs a place; use a PVGIS, EPW, TMY3 or NSRDB file, or give output per kW"
        raise table.error(cause, column=column)
    series = read_series(table, spec, zone, column)

    per_kw = _PER_INSTALLED_KW.search(title)
    unit = read_label(title[: per_kw.start()] if per_kw else title, of_price=False).measure
    if not unit and not per_kw and spec.system_kw:
        unit = _unit_outside_the_header(table, column, series)
    if unit in REACTIVE:
        raise table.error("this is reactive power; name the output with `columns: {output: ...}`", column=column)
    if per_kw and spec.system_kw:
        raise table.error("the output is per kW already; leave out `system_kw`", column=column)
    if unit and not per_kw and not spec.system_kw:
        raise table.error("nothing says how large the system is; set `system_kw`", column=column)
    convert_to_kw(series, unit, table.reading)
    if "%" in title:
        series.values = series.values / 100
    elif spec.system_kw:
        series.values = series.values / spec.system_kw

    highest = np.nanmax(series.values)
    if highest > _HIGHEST_KW_PER_KW:
        cause = f"an output of {highest:,.4g} kW per installed kW cannot be right; check `system_kw`"
        raise table.error(cause, column=column)
    return series


def _unit_outside_the_header(table: Table, column: int, series: Series) -> str | None:
    """The one that the notes give. Without it, kW and kWh differ unless each interval is an hour."""
    in_notes = [label.measure for label in labels_in_notes(table, column, of_price=False) if label.measure]
    if len(in_notes) == 1:
        return in_notes[0]
    if in_notes or (may_mean_energy(table.header[column]) and np.median(series.hours) != 1):
        raise table.error("this could be power or energy; add (kW) or (kWh) to its header", column=column)
    return None
