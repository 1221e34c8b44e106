"""The output of PV in each step of a study's calendar, from a weather file."""

import numpy as np

from sim.readers.reading import Reading
from sim.readers.times.dates import MINUTE, naive
from sim.readers.times.show import show_runs
from sim.readers.weather import align, timing
from sim.readers.weather.clouds import read_cloudiness
from sim.readers.weather.formats import read_output
from sim.readers.weather.output import SolarOutput
from sim.readers.weather.place import zone_warnings
from sim.readers.weather.pv import LOWEST_KWH_PER_KW_YEAR, default_orientation
from sim.study.calendar import Calendar, Timeline
from sim.study.errors import InputError
from sim.study.files import WeatherFile

__all__ = ["default_orientation", "read_cloudiness", "solar_on"]

# All assumed, and wide: they are to catch a wrong unit or zone.
_MOST_NIGHT_DRAW_KW_PER_KW = 0.05  # inverters draw a little at night
_HIGHEST_KWH_PER_KW_YEAR = 3000
_FEWEST_DAYS_OF_A_YEAR = 360
_HIGHEST_KWH_PER_KW_DAY = 14
_LOWEST_PEAK_KW_PER_KW = 0.005


def solar_on(spec: WeatherFile, timeline: Timeline) -> tuple[np.ndarray, Reading]:
    """AC kW per installed kW, with a row for each year of the file and a column for each step."""
    solar = read_output(spec, timeline.calendar)
    _warn_of_unused_orientation(spec, solar)
    _raise_negatives_to_zero(solar)
    _time_and_check(solar, spec, timeline.calendar)
    by_year = []
    for start in _year_starts(solar, spec.year):
        _describe_year(solar, start)
        by_year.append(align.align_by_date(solar.series, start, timeline))
        _check_every_step(solar, start, by_year[-1], timeline)
    output = align.run_on_through_years(np.array(by_year), timeline)
    solar.reading.facts.append("each step takes the same month, day and UTC time")
    if not output.any():
        solar.reading.warnings.append("there is no sun at all in the calendar")
    return output, solar.reading


def _warn_of_unused_orientation(spec: WeatherFile, solar: SolarOutput) -> None:
    is_given = spec.tilt_degrees is not None or spec.azimuth_degrees is not None
    if is_given and not solar.is_from_irradiance:
        solar.reading.warnings.append("the file has its own orientation, so the tilt and azimuth given are not used")


def _time_and_check(solar: SolarOutput, spec: WeatherFile, calendar: Calendar) -> None:
    """Hold the light against the place, and the place against the calendar's zone."""
    place = solar.place
    if spec.shift_minutes:
        solar.reading.facts.append(f"times are moved by {spec.shift_minutes:+g} min, as `shift_minutes` says")
    if not solar.is_from_irradiance:  # that was moved and checked before it became output
        solar.series = timing.moved(solar.series, (spec.shift_minutes or 0) / 60)
        daylight = timing.Daylight.of(solar.series)
        if place:
            timing.check_at_place(daylight, daylight.lag_hours(place), place, spec, solar.reading)
        else:
            timing.check_in_zone(daylight, calendar, solar.reading)
    if place:
        solar.reading.warnings += zone_warnings(place, calendar)
    elif spec.latitude is not None or spec.longitude is not None:
        raise InputError(f"{solar.reading.file}: it gives no place, so set both `latitude` and `longitude`, or neither")


def _raise_negatives_to_zero(solar: SolarOutput) -> None:
    clearly_negative = (solar.series.values < -_MOST_NIGHT_DRAW_KW_PER_KW).sum()
    if clearly_negative:
        solar.reading.warnings.append(f"{clearly_negative:,} negative outputs are taken as 0")
    solar.series.values = np.maximum(solar.series.values, 0)


def _year_starts(solar: SolarOutput, chosen_year: int | None) -> list[np.datetime64]:
    if chosen_year is None:
        return align.whole_year_starts(solar.series, solar.reading)
    if solar.is_typical_year:
        raise InputError(f"{solar.reading.file}: a typical year has no years to choose from; leave out `year`")
    return [align.start_of_year(solar.series, chosen_year, solar.reading)]


def _describe_year(solar: SolarOutput, start: np.datetime64) -> None:
    series = solar.series
    inside = (series.start >= start) & (series.start < align.anniversary(start))
    hours = series.hours[inside]
    kwh_per_kw = np.nansum(series.values[inside] * hours)
    days = hours.sum() / 24
    label = "typical year" if solar.is_typical_year else align.year_starting_at(start)
    solar.reading.facts.append(f"{label}: {kwh_per_kw:,.1f} kWh per kW in {days:,.0f} days")
    if days > _FEWEST_DAYS_OF_A_YEAR and not LOWEST_KWH_PER_KW_YEAR < kwh_per_kw < _HIGHEST_KWH_PER_KW_YEAR:
        solar.reading.warnings.append(
            f"{kwh_per_kw:,.4g} kWh per kW in a year is implausible; check the unit and `system_kw`"
        )
    elif days >= 1 and kwh_per_kw / days > _HIGHEST_KWH_PER_KW_DAY:
        solar.reading.warnings.append(
            f"{kwh_per_kw / days:,.4g} kWh per kW in a day is impossible; check the unit and `system_kw`"
        )
    elif days >= 1 and 0 < (peak := np.nan_to_num(series.values[inside]).max()) < _LOWEST_PEAK_KW_PER_KW:
        solar.reading.warnings.append(f"a peak of {peak:.2g} kW per kW is implausible; check the unit and `system_kw`")


def _check_every_step(solar: SolarOutput, year_start: np.datetime64, output: np.ndarray, timeline: Timeline) -> None:
    if np.isnan(output).any():
        when = show_runs(naive(timeline.local), np.isnan(output), timeline.step_minutes * MINUTE)
        in_year = "" if solar.is_typical_year else f" in its year {align.year_starting_at(year_start)}"
        unreadable = np.isnan(solar.series.values).sum()
        cause = f"; in {unreadable:,} of its rows a value is empty, unreadable or impossible" if unreadable else ""
        cause += "".join(f"; rows left out: {count:,} {reason}" for reason, count in solar.reading.left_out.items())
        raise InputError(f"{solar.reading.file}: no weather{in_year} for the dates of {when}{cause}")
