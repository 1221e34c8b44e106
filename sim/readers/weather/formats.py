"""Telling the format of a weather file, and reading it as output per installed kW."""

from sim.readers.series.columns import TIME_STEMS
from sim.readers.tables.headers import header_score, stems
from sim.readers.tables.load import read_table
from sim.readers.tables.table import Table
from sim.readers.weather import nrel, nsrdb, pvgis
from sim.readers.weather.epw import read_epw
from sim.readers.weather.lookup import column_with, degrees_above_header
from sim.readers.weather.output import SolarOutput, known_place
from sim.readers.weather.plain import OUTPUT_STEMS, read_plain_output
from sim.study.calendar import Calendar
from sim.study.files import WeatherFile

_PLAIN = "table of output"
_NSRDB = "NSRDB or SAM CSV"
_TELLING_TITLES = {
    "PVGIS typical year": ("G(h)",),
    "PVGIS hourly": ("G(i)", "Gb(i)"),
    "PVWatts": ("AC System Output (W)",),
    "TMY3": ("GHI (W/m^2)",),
}
_TELLING_STEMS = stems("g gb ghi acsystemoutput") + nsrdb.IRRADIANCE_STEMS


def read_output(spec: WeatherFile, calendar: Calendar) -> SolarOutput:
    """The calendar gives only the zone, for a file that has none."""
    if epw := read_epw(spec, calendar):
        return epw

    # A known format's header scores twice, and so beats any row of titles that happens to have a word for output.
    table = read_table(spec, "weather", header_score(spec, TIME_STEMS, OUTPUT_STEMS + _TELLING_STEMS, _TELLING_STEMS))
    reading = table.reading
    name = _PLAIN if spec.columns else _format_of(table)
    reading.facts[0] = f"{name}; {reading.facts[0]}"
    if name == "PVGIS typical year":
        return pvgis.read_typical_year(table, spec, calendar)
    if name == "PVGIS hourly":
        return pvgis.read_hourly(table, spec)
    if name == "PVWatts":
        return nrel.read_pvwatts(table, spec, calendar)
    if name == "TMY3":
        return nrel.read_tmy3(table, spec, calendar)
    if name == _NSRDB:
        return nsrdb.read_nsrdb(table, spec, calendar)
    place = known_place(spec, *degrees_above_header(table))
    return SolarOutput(read_plain_output(table, spec, calendar.timezone), reading, is_typical_year=False, place=place)


def _format_of(table: Table) -> str:
    if nsrdb.is_nsrdb(table) and column_with(table, *_TELLING_TITLES["PVWatts"]) is None:
        return _NSRDB
    for name, titles in _TELLING_TITLES.items():
        if column_with(table, *titles) is not None:
            return name
    return _PLAIN
