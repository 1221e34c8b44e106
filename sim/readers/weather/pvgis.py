"""Hourly series and typical years from the EU's PVGIS, in CSV or JSON. Their times are in UTC."""

from dataclasses import dataclass

import numpy as np

from sim.readers.series.intervals import Series, usual_step
from sim.readers.series.read import read_series
from sim.readers.tables.table import Table
from sim.readers.text import parse_json, read_bytes, to_utf8
from sim.readers.times.dates import HOUR
from sim.readers.weather import pv
from sim.readers.weather.irradiance import Weather, output_in
from sim.readers.weather.lookup import (
    column_with,
    degrees_above_header,
    number_above_header,
    optional_numbers,
    required_numbers,
    system_size_kw,
    written_times,
)
from sim.readers.weather.output import SolarOutput, known_place, place_and_offset
from sim.readers.weather.timing import moved
from sim.readers.weather.typical_year import in_one_year
from sim.study.calendar import Calendar
from sim.study.files import WeatherFile


@dataclass
class _Request:
    """What PVGIS was asked for, as far as the file repeats it."""

    latitude: float | None
    longitude: float | None
    system_kw: float | None
    irradiance_offset_hours: float | None


def read_hourly(table: Table, spec: WeatherFile) -> SolarOutput:
    """From the column of power if there is one, and else from the irradiance on the panels."""
    request = _request(table)
    power_column = column_with(table, "P")
    if power_column is None:
        series = _from_plane_irradiance(table, spec)
    else:
        series = read_series(table, spec, "UTC", power_column)
        series.values = series.values / 1000 / system_size_kw(table, spec, request.system_kw)
    # Each value is an instant, such as a satellite image from ten past, and stands for the hour around it.
    step = usual_step(series.start)
    past_the_hour = series.start[0] - series.start[0].astype("datetime64[h]")
    clock_hours = Series(series.start - past_the_hour, series.end - past_the_hour, series.values)
    measured_after_hours = past_the_hour / HOUR or request.irradiance_offset_hours or 0
    centred = moved(clock_hours, measured_after_hours - step / HOUR / 2)
    place = known_place(spec, request.latitude, request.longitude)
    return SolarOutput(centred, table.reading, is_typical_year=False, place=place)


def _from_plane_irradiance(table: Table, spec: WeatherFile) -> Series:
    """The file has the total, G(i), or its parts: the beam Gb(i), the diffuse Gd(i) and the reflected Gr(i)."""
    column = column_with(table, "G(i)", "Gb(i)")
    assert column is not None  # the format was told by it
    series = read_series(table, spec, "UTC", column)
    # The other columns are read in the file's order, so the series must have kept it.
    if len(series.values) != len(table) or not np.array_equal(series.values, table.numbers(column), equal_nan=True):
        raise table.error("the rows are repeated or out of order")
    plane_w_m2 = series.values
    if column_with(table, "G(i)") is None:
        plane_w_m2 = plane_w_m2 + required_numbers(table, "Gd(i)") + required_numbers(table, "Gr(i)")
    air_celsius = optional_numbers(table, "T2m")
    wind_m_s = optional_numbers(table, "WS10m")
    series.values = pv.output_per_kw(plane_w_m2, air_celsius, wind_m_s, spec.losses)
    table.reading.facts.append(f"irradiance on the file's own plane, less losses of {spec.losses:.0%}")
    return series


def read_typical_year(table: Table, spec: WeatherFile, calendar: Calendar) -> SolarOutput:
    time_column = column_with(table, "time(UTC)", "time")
    if time_column is None:
        raise table.error("the column 'time(UTC)' is missing")
    request = _request(table)
    place, offset_hours = place_and_offset(spec, calendar, table.reading, (request.latitude, request.longitude, 0))
    weather = Weather(
        place=place,
        start_utc=in_one_year(written_times(table, spec, (time_column,)), offset_hours),
        measured_after_hours=request.irradiance_offset_hours or 0,
        ghi_w_m2=required_numbers(table, "G(h)"),
        dni_w_m2=required_numbers(table, "Gb(n)"),
        dhi_w_m2=required_numbers(table, "Gd(h)"),
        air_celsius=optional_numbers(table, "T2m"),
        wind_m_s=optional_numbers(table, "WS10m"),
    )
    return output_in(weather, spec, table.reading)


def _request(table: Table) -> _Request:
    if table.cells.format.startswith("JSON"):
        return _request_in_json(table)
    latitude, longitude = degrees_above_header(table)
    return _Request(
        latitude=latitude,
        longitude=longitude,
        system_kw=number_above_header(table, "nominal power"),
        irradiance_offset_hours=number_above_header(table, "irradiance time"),
    )


def _request_in_json(table: Table) -> _Request:
    """The table holds only the hours, so the file is read again."""
    name = table.reading.file
    text, _ = to_utf8(name, read_bytes(table.spec.file), table.spec.encoding)
    whole = parse_json(name, text)
    inputs = whole.get("inputs", {}) if isinstance(whole, dict) else {}
    location = inputs.get("location", {})
    return _Request(
        latitude=location.get("latitude"),
        longitude=location.get("longitude"),
        system_kw=inputs.get("pv_module", {}).get("peak_power"),
        irradiance_offset_hours=location.get("irradiance_time_offset"),
    )
