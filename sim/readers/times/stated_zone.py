"""What a table says about its time zone: in a header, in a title, or in a column."""

import re
from collections.abc import Sequence

from sim.readers.tables.columns import best_candidate
from sim.readers.tables.headers import ZONE_WORDS, stems, words
from sim.readers.tables.table import Table
from sim.readers.times import zones

_ZONE_COLUMN_STEMS = stems("timezone starttimezone tz zone offset timezoneoffset zeitzone")
_ZONE_NAME = re.compile(r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+")  # America/Los_Angeles
_US_ZONES = {"pacific": "America/Los_Angeles", "mountain": "America/Denver", "eastern": "America/New_York"}
_US_ZONE = re.compile(f"({'|'.join(_US_ZONES)}) time")
_OFFSET = re.compile(
    r"""
    (?:utc|gmt) [ ]?
    (?P<sign>[+-]) (?P<hours>\d\d?) (?: :? (?P<minutes>\d\d) )?     # utc+1, gmt -05:30
    """,
    re.VERBOSE,
)
_ZONE_IN_TITLE = re.compile(
    r"""
    (?: time[ ]?zone | zeitzone                     # Time zone: Europe/Oslo
      | times (?:tamps)? (?:[ ]are)? [ ]in )        # All times are in UTC
    \W+ (?P<zone>.+)
    """,
    re.IGNORECASE | re.VERBOSE,
)
_US_STANDARD_TIMES = {"est", "cst", "mst", "pst"}
_ANY_RECENT_YEAR = 2020  # for a zone's rules, where the dates have not been read yet
_MOST_LABELS = 20


def zone_in(text: str) -> str | None:
    """The zone that a header or a title names: by its name, or as an offset such as '+01:00'."""
    for name in _ZONE_NAME.findall(text):
        if zones.is_zone(name):
            return str(name)
    if match := _US_ZONE.search(text.lower()):
        return _US_ZONES[match[1]]
    if match := _OFFSET.search(text.lower()):
        return f"{match['sign']}{int(match['hours']):02}:{match['minutes'] or '00'}"
    for word in reversed(words(text)):
        if word in ZONE_WORDS:
            return ZONE_WORDS[word]
    return None


def stated_zone(table: Table, columns: Sequence[int], study_zone: str) -> str | None:
    """The zone that the headers of these columns name, or else the lines over the header."""
    header = " ".join(table.header[column] for column in columns)
    for text in (header, *_zones_in_titles(table)):
        zone = zone_in(text)
        if zone and _is_offset(zone) and text != header:  # Windows calls a zone with summer time '(UTC+01:00) Berlin'
            raise table.error(f"its title gives the zone as UTC{zone}, with or without summer time; set `timezone`")
        standard_times = _US_STANDARD_TIMES.intersection(words(text))
        if standard_times:
            zone = zone or _zone_of_cst(table, columns[0], study_zone)
            _warn_if_fixed_all_year(table, zone, min(standard_times).upper())
        if zone:
            return zone
    return None


def _zones_in_titles(table: Table) -> list[str]:
    """What follows 'Time zone:' or the like in each line over the header."""
    matches = [_ZONE_IN_TITLE.search(" ".join(row)) for row in table.cells.above]
    return [match["zone"] for match in matches if match]


def _is_offset(zone: str) -> bool:
    return zone.startswith(("+", "-"))


def _zone_of_cst(table: Table, column: int, study_zone: str) -> str:
    """CST is both Chicago's and China's, so only the study's zone can tell."""
    offset_minutes = zones.offsets_by_abbreviation(study_zone, _ANY_RECENT_YEAR).get("CST")
    if offset_minutes is None:
        raise table.error("the zone CST is ambiguous; set `timezone`", column=column)
    return zones.fixed_zone(offset_minutes / 60)


def _warn_if_fixed_all_year(table: Table, zone: str, abbreviation: str) -> None:
    """People often write EST for New York's clock, summer time and all."""
    is_a_place = "/" in zone.removeprefix("Etc/")
    warning = f"{abbreviation} is taken to hold all year; if the times follow summer time, set `timezone`"
    if not is_a_place and warning not in table.reading.warnings:
        table.reading.warnings.append(warning)


def zone_from_column(table: Table) -> str | None:
    """The zone that a table's zone column names, for when no study gives one."""
    column = best_candidate(table, _ZONE_COLUMN_STEMS)
    if column is None:
        return None
    labels = [label for label in table.distinct(column)[:_MOST_LABELS] if label]
    if len(labels) == 1 and "/" in labels[0] and zones.is_zone(labels[0]):
        return labels[0]
    not_utc = _at_odds(labels, "UTC", _ANY_RECENT_YEAR)
    if not_utc:
        raise table.error(f"it says {not_utc[0]}; set `station_zone` to the zone, as in Europe/Paris", column=column)
    return None


def check_zone_column(table: Table, study_zone: str, year: int, read_on_study_clock: bool) -> None:
    """A zone column at odds with the study is an error if the times were read on the study's clock, else a warning."""
    column = best_candidate(table, _ZONE_COLUMN_STEMS)
    if column is None:
        return
    at_odds = _at_odds(table.distinct(column)[:_MOST_LABELS], study_zone, year)
    if not at_odds:
        return
    if read_on_study_clock:
        cause = f"it says {at_odds[0]}, but the study's zone is {study_zone}; set `timezone` to that of the times"
        raise table.error(cause, column=column)
    if at_odds != ["UTC"]:
        table.reading.warnings.append(
            f"the column {table.header[column]!r} says {at_odds[0]}, but the zone in use is {study_zone}, "
            "so the daily pattern falls at other hours"
        )


def _at_odds(labels: list[str], zone: str, year: int) -> list[str]:
    """The labels that name another clock than that of `zone`. One that names no clock is not among them."""
    return [label for label in labels if zones.agrees(label, zone, year) is False]
