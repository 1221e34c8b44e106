"""NREL's typical years: TMY3 weather, and the hourly output of PVWatts. Both are in local standard time."""

import numpy as np
import pyarrow as pa

from sim.readers.series.intervals import Series
from sim.readers.tables.columns import column_titled
from sim.readers.tables.numbers import parse_numbers
from sim.readers.tables.table import Table
from sim.readers.times import zones
from sim.readers.times.dates import HOUR
from sim.readers.times.read import read_times
from sim.readers.weather.lookup import number_above_header, optional_numbers, required_numbers, system_size_kw
from sim.readers.weather.typical_year import MID_HOUR, Weather, as_series, in_one_year, output_in, times_in_one_year
from sim.study.calendar import Calendar
from sim.study.files import WeatherFile


def read_tmy3(table: Table, spec: WeatherFile) -> Series:
    offset_hours, latitude, longitude = _tmy3_station(table)
    if np.isnan(offset_hours):
        raise table.error("the line with the station's time zone, latitude and longitude is missing")
    date_column = column_titled(table, "Date (MM/DD/YYYY)", "TMY3")
    clock_column = column_titled(table, "Time (HH:MM)", "TMY3")
    # The format has the month first, unless the user says that a spreadsheet has turned the dates round.
    settled = spec.model_copy(update={"day_first": bool(spec.day_first), "timezone": zones.fixed_zone(offset_hours)})
    (hour_ends,) = read_times(table, settled, "UTC", [(date_column, clock_column)])
    weather = Weather(
        latitude=latitude,
        longitude=longitude,
        start_utc=in_one_year(hour_ends.written - HOUR, offset_hours),
        measured_after_hours=MID_HOUR,
        ghi_w_m2=required_numbers(table, "GHI (W/m^2)"),
        dni_w_m2=required_numbers(table, "DNI (W/m^2)"),
        dhi_w_m2=required_numbers(table, "DHI (W/m^2)"),
        air_celsius=optional_numbers(table, "Dry-bulb (C)"),
        wind_m_s=optional_numbers(table, "Wspd (m/s)"),
    )
    return output_in(weather, spec, table.reading)


def _tmy3_station(table: Table) -> np.ndarray:
    """Hours east of UTC, latitude and longitude. They follow the station's number, name and state, over the header."""
    for row in table.cells.above:
        cells = [cell.strip() for cell in row[3:6]]
        if len(cells) == 3 and cells[-1]:
            return parse_numbers(pa.array(cells))
    return np.full(3, np.nan)


def read_pvwatts(table: Table, spec: WeatherFile, calendar: Calendar) -> Series:
    """The file names no zone, so it is that of the settings or of the calendar."""
    zone = spec.timezone or calendar.timezone
    standard_offset_hours = min(zones.offsets_by_abbreviation(zone, calendar.start.year).values()) / 60
    table.reading.facts.append(f"times are in the standard time of {zone}, UTC{standard_offset_hours:+g}")
    start_utc = times_in_one_year(
        month=required_numbers(table, "Month"),
        day=required_numbers(table, "Day"),
        hour=required_numbers(table, "Hour"),
        offset_hours=standard_offset_hours,
    )
    system_kw = system_size_kw(table, spec, number_above_header(table, "DC System Size"))
    output_kw = required_numbers(table, "AC System Output (W)") / 1000
    return as_series(start_utc, output_kw / system_kw, table.reading)
