"""The output of PV in each step of a study's calendar, from a weather file."""

import numpy as np

from sim.readers.reading import Reading
from sim.readers.times.dates import MINUTE, MINUTES_PER_DAY, naive
from sim.readers.times.show import show_runs
from sim.readers.weather import align
from sim.readers.weather.clouds import read_cloudiness
from sim.readers.weather.formats import SolarOutput, read_output
from sim.readers.weather.pv import default_orientation
from sim.study.calendar import Timeline
from sim.study.errors import InputError
from sim.study.files import WeatherFile

__all__ = ["default_orientation", "read_cloudiness", "solar_on"]

# All assumed, and wide: they are to catch a wrong unit or zone.
_MOST_NIGHT_DRAW_KW_PER_KW = 0.05  # inverters draw a little at night
_LOWEST_KWH_PER_KW_YEAR = 300
_HIGHEST_KWH_PER_KW_YEAR = 3000
_FEWEST_DAYS_OF_A_YEAR = 360
_NIGHT_STARTS_HOUR = 23
_NIGHT_ENDS_HOUR = 3
_MOST_NIGHT_SHARE = 0.01
_EARLIEST_CENTRE_HOUR = 10
_LATEST_CENTRE_HOUR = 15.5


def solar_on(spec: WeatherFile, timeline: Timeline) -> tuple[np.ndarray, Reading]:
    """AC kW per installed kW, with a row for each year of the file and a column for each step."""
    solar = read_output(spec, timeline.calendar)
    _warn_of_unused_orientation(spec, solar.reading)
    _raise_negatives_to_zero(solar)
    by_year = []
    for start in _year_starts(solar, spec.year):
        _describe_year(solar, start)
        by_year.append(align.align_by_date(solar.series, start, timeline))
        _check_every_step(solar, start, by_year[-1], timeline)
    output = align.run_on_through_years(np.array(by_year), timeline)
    solar.reading.facts.append("each step takes the same month, day and UTC time")
    _check_daylight(output.mean(axis=0), timeline, solar.reading)
    return output, solar.reading


def _warn_of_unused_orientation(spec: WeatherFile, reading: Reading) -> None:
    is_given = spec.tilt_degrees is not None or spec.azimuth_degrees is not None
    is_used = any("tilted" in fact for fact in reading.facts)  # as `typical_year.output_in` says
    if is_given and not is_used:
        reading.warnings.append("the file has its own orientation, so the tilt and azimuth given are not used")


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
    if days > _FEWEST_DAYS_OF_A_YEAR and not _LOWEST_KWH_PER_KW_YEAR < kwh_per_kw < _HIGHEST_KWH_PER_KW_YEAR:
        solar.reading.warnings.append(
            f"{kwh_per_kw:,.4g} kWh per kW in a year is implausible; check the unit and `system_kw`"
        )


def _check_every_step(solar: SolarOutput, year_start: np.datetime64, output: np.ndarray, timeline: Timeline) -> None:
    if np.isnan(output).any():
        when = show_runs(naive(timeline.local), np.isnan(output), timeline.step_minutes * MINUTE)
        in_year = "" if solar.is_typical_year else f" in its year {align.year_starting_at(year_start)}"
        raise InputError(f"{solar.reading.file}: no weather{in_year} for the dates of {when}")


def _check_daylight(output: np.ndarray, timeline: Timeline, reading: Reading) -> None:
    """Sun at the wrong time of day shows that the calendar or the file is in another zone than was said."""
    zone = timeline.calendar.timezone
    at_night = (timeline.minute_of_day >= _NIGHT_STARTS_HOUR * 60) | (timeline.minute_of_day < _NIGHT_ENDS_HOUR * 60)
    centre_hour = _centre_hour(output, timeline)
    if not output.any():
        reading.warnings.append("there is no sun at all in the calendar")
    elif output[at_night].sum() > _MOST_NIGHT_SHARE * output.sum():
        reading.warnings.append(f"the sun shines at midnight in {zone}; check the calendar's and the file's `timezone`")
    elif not _EARLIEST_CENTRE_HOUR <= centre_hour <= _LATEST_CENTRE_HOUR:
        reading.warnings.append(
            f"output centres on {centre_hour:.0f}:00 in {zone}; check the calendar's and the file's `timezone`"
        )


def _centre_hour(output: np.ndarray, timeline: Timeline) -> float:
    """The mean local hour, weighted by output. It is taken round the clock, so that 23:00 and 01:00 give midnight."""
    angle = 2 * np.pi * (timeline.minute_of_day + timeline.step_minutes / 2) / MINUTES_PER_DAY
    mean_angle = np.angle((output * np.exp(1j * angle)).sum())
    return float(mean_angle / (2 * np.pi) * 24 % 24)
