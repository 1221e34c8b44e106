"""Telling the format of a weather file, and reading it as output per installed kW."""

from dataclasses import dataclass

from sim.readers.reading import Reading
from sim.readers.series.columns import TIME_STEMS
from sim.readers.series.intervals import Series
from sim.readers.tables.headers import header_score, stems
from sim.readers.tables.load import read_table
from sim.readers.tables.table import Table
from sim.readers.weather import nrel, pvgis
from sim.readers.weather.epw import read_epw
from sim.readers.weather.lookup import column_with
from sim.readers.weather.plain import OUTPUT_STEMS, read_plain_output
from sim.study.calendar import Calendar
from sim.study.files import WeatherFile

_PLAIN = "table of output"
_TELLING_TITLES = {
    "PVGIS typical year": ("G(h)",),
    "PVGIS hourly": ("G(i)", "Gb(i)"),
    "PVWatts": ("AC System Output (W)",),
    "TMY3": ("GHI (W/m^2)",),
}
_TELLING_STEMS = stems("g gb ghi acsystemoutput")  # of those titles


@dataclass
class SolarOutput:
    series: Series  # AC kW per installed kW
    reading: Reading
    is_typical_year: bool  # and not the weather of real dates


def read_output(spec: WeatherFile, calendar: Calendar) -> SolarOutput:
    """The calendar gives only the zone, for a file that has none."""
    epw = read_epw(spec)
    if epw:
        series, reading = epw
        return SolarOutput(series, reading, is_typical_year=True)

    # A known format's header scores twice, and so beats any row of titles that happens to have a word for output.
    table = read_table(spec, "weather", header_score(spec, TIME_STEMS, OUTPUT_STEMS + _TELLING_STEMS, _TELLING_STEMS))
    reading = table.reading
    name = _PLAIN if spec.columns else _format_of(table)
    reading.facts[0] = f"{name}; {reading.facts[0]}"
    if name == "PVGIS typical year":
        return SolarOutput(pvgis.read_typical_year(table, spec), reading, is_typical_year=True)
    if name == "PVGIS hourly":
        return SolarOutput(pvgis.read_hourly(table, spec), reading, is_typical_year=False)
    if name == "PVWatts":
        return SolarOutput(nrel.read_pvwatts(table, spec, calendar), reading, is_typical_year=True)
    if name == "TMY3":
        return SolarOutput(nrel.read_tmy3(table, spec), reading, is_typical_year=True)
    return SolarOutput(read_plain_output(table, spec, calendar.timezone), reading, is_typical_year=False)


def _format_of(table: Table) -> str:
    for name, titles in _TELLING_TITLES.items():
        if column_with(table, *titles) is not None:
            return name
    return _PLAIN
