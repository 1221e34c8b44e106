"""NREL's typical years: TMY3 weather, and the hourly output of PVWatts. Both are in local standard time."""

import numpy as np
import pyarrow as pa

from sim.readers.tables.columns import column_titled
from sim.readers.tables.numbers import parse_numbers
from sim.readers.tables.table import Table
from sim.readers.times.dates import HOUR
from sim.readers.weather.irradiance import MID_HOUR, Weather, output_in
from sim.readers.weather.lookup import (
    degrees_above_header,
    number_above_header,
    optional_numbers,
    required_numbers,
    system_size_kw,
    written_times,
)
from sim.readers.weather.output import SolarOutput, known_place, place_and_offset
from sim.readers.weather.place import standard_offset_hours
from sim.readers.weather.timing import MOST_LAG_HOURS, Daylight, moved
from sim.readers.weather.typical_year import as_series, in_one_year, times_in_one_year
from sim.study.calendar import Calendar
from sim.study.files import WeatherFile

# Assumed: what it takes to tell a zone on the half hour.
_FEWEST_DAYS = 90
_MOST_ERROR_HOURS = 0.15


def read_tmy3(table: Table, spec: WeatherFile, calendar: Calendar) -> SolarOutput:
    stated_hours, latitude, longitude = _tmy3_station(table)
    date_column = column_titled(table, "Date (MM/DD/YYYY)", "TMY3")
    clock_column = column_titled(table, "Time (HH:MM)", "TMY3")
    # The format has the month first, unless the user says that a spreadsheet has turned the dates round.
    settled = spec.model_copy(update={"day_first": bool(spec.day_first)})
    hour_ends = written_times(table, settled, (date_column, clock_column))
    place, offset_hours = place_and_offset(spec, calendar, table.reading, (latitude, longitude, stated_hours))
    weather = Weather(
        place=place,
        start_utc=in_one_year(hour_ends - HOUR, offset_hours),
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


def read_pvwatts(table: Table, spec: WeatherFile, calendar: Calendar) -> SolarOutput:
    """The file names no zone. It is that of the settings, or else the calendar's, unless the sun shows another."""
    zone = spec.timezone or calendar.timezone
    offset_hours = standard_offset_hours(zone, calendar.start.year)
    start_utc = times_in_one_year(
        month=required_numbers(table, "Month"),
        day=required_numbers(table, "Day"),
        hour=required_numbers(table, "Hour"),
        offset_hours=offset_hours,
    )
    system_kw = system_size_kw(table, spec, number_above_header(table, "DC System Size"))
    output_kw = required_numbers(table, "AC System Output (W)") / 1000
    series = as_series(start_utc, output_kw / system_kw, table.reading)

    clock = f"the standard time of {zone}, UTC{offset_hours:+g}"
    place = known_place(spec, *degrees_above_header(table))
    is_set = spec.timezone or spec.shift_minutes is not None
    lag_hours = Daylight.of(series).lag_hours(place) if place and not is_set else None
    if lag_hours is not None and abs(lag_hours) > MOST_LAG_HOURS:
        hours_further_east = _nearest_zone_hours(lag_hours, days=len(series.values) / 24)
        series = moved(series, -hours_further_east)
        clock = f"UTC{offset_hours + hours_further_east:+g}, as its sun shows; `timezone` overrides that"
    table.reading.facts.append(f"times are in {clock}")
    return SolarOutput(series, table.reading, is_typical_year=True, place=place)


def _nearest_zone_hours(hours: float, days: float) -> float:
    to_half_hour = round(2 * hours) / 2
    is_clear = days >= _FEWEST_DAYS and abs(hours - to_half_hour) < _MOST_ERROR_HOURS
    return to_half_hour if is_clear else round(hours)
