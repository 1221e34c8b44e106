"""What a table says about its time zone: in a header, in a title or a note, or in a column."""

import re
from collections.abc import Sequence

from sim.readers.tables.columns import best_candidate
from sim.readers.tables.headers import ZONE_WORDS, stems, words
from sim.readers.tables.notes import clauses, notes
from sim.readers.tables.table import Table
from sim.readers.times import zones

_ZONE_COLUMN_STEMS = stems("timezone starttimezone tz zone offset timezoneoffset zeitzone")
_ZONE_NAME = re.compile(r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+")  # America/Los_Angeles
_ZONE_PHRASES = {
    "coordinated universal time": "UTC", "greenwich mean time": "UTC", "central european": "Europe/Brussels",
    "eastern european": "Europe/Helsinki", "uk time": "Europe/London", "nem time": "Etc/GMT-10",
    "zulu": "UTC", "temps universel": "UTC", "heures en tu": "UTC", "heure tu": "UTC", "weltzeit": "UTC",
    "australian eastern standard time": "Etc/GMT-10", "australian eastern time": "Australia/Sydney",
    "australian central time": "Australia/Adelaide", "hourdk": "Europe/Copenhagen", "timedk": "Europe/Copenhagen",
    "pacific time": "America/Los_Angeles", "mountain time": "America/Denver", "central time": "America/Chicago",
    "eastern time": "America/New_York",
}  # fmt: skip
_OFFSET = re.compile(
    r"""
    (?:utc|gmt) [ ]?
    (?P<sign>[+-]) (?P<hours>\d\d?) (?: :? (?P<minutes>\d\d) )?     # utc+1, gmt -05:30
    """,
    re.VERBOSE,
)
_ZULU_IN_BRACKETS = re.compile(r"(?i:time|date|stamp) ?[(\[]Z[)\]]")  # Time (Z)
_ZONE_IN_TITLE = re.compile(
    r"""
    (?: time[ ]?zone | zeitzone                     # Time zone: Europe/Oslo
      | times (?:tamps)? (?:[ ]are)? [ ]in )        # All times are in UTC
    \W+ (?P<zone>[^,;]+)
    """,
    re.IGNORECASE | re.VERBOSE,
)
_SPEAKS_OF_THE_CLOCK = re.compile(
    r"""
      (?i: \b (?: time | times | timestamps? | hours? | dates? | zeit\w* | uhrzeit\w* | heures? | horas? ) \b )
    | \b (?: UTC | GMT ) \b
    | (?: \( | \[ | \b in[ ] ) [A-Z]{3,4} \b        # Prices (CET)
    """,
    re.VERBOSE,
)
_SPEAKS_OF_ANOTHER_CLOCK = re.compile(
    r"""
      (?<! [+\d-] ) \d\d? : \d\d                    # 6 May 2024 10:00 UTC
    | \b (?: generated | exported | created | printed | downloaded | erstellt | not | nicht | from ) \b
    | \b (?: support | office | opening | business ) [ ] hours \b
    """,
    re.IGNORECASE | re.VERBOSE,
)
_LOWER_CASE_WORD = re.compile(r"\b(?:est|cet|wet|Est|Cet|Wet)\b")  # French or English, and no zone
_US_STANDARD_TIMES = {"est", "cst", "mst", "pst"}
_ANY_RECENT_YEAR = 2020  # for a zone's rules, where the dates have not been read yet
_MOST_LABELS = 20


def zone_in(text: str) -> str | None:
    """The zone that a header or a title names: by its name, or as an offset such as '+01:00'."""
    for name in _ZONE_NAME.findall(text):
        if zones.is_zone(name):
            return str(name)
    plain_text = text.lower().replace("prevailing ", "")
    for phrase, zone in _ZONE_PHRASES.items():
        if re.search(rf"\b{phrase}\b", plain_text):
            return zone
    if _ZULU_IN_BRACKETS.search(text):
        return "UTC"
    if match := _OFFSET.search(text.lower()):
        return f"{match['sign']}{int(match['hours']):02}:{match['minutes'] or '00'}"
    for word in reversed(words(text)):
        if word in ZONE_WORDS:
            return ZONE_WORDS[word]
    return None


def stated_zone(table: Table, columns: Sequence[int], study_zone: str) -> str | None:
    """The zone that the headers of these columns name, or else the notes around the table."""
    header = " ".join(table.header[column] for column in columns)
    for text in (header, *_zones_in_notes(table, columns)):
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


def _zones_in_notes(table: Table, columns: Sequence[int]) -> list[str]:
    """The parts of the notes that may name the zone of these columns, the most explicit first."""
    of_these_columns = []
    of_any_time = []
    for clause in clauses(table):
        subject = _column_spoken_of(table, clause)
        if subject is not None and subject in columns:
            of_these_columns.append(clause)
        elif subject is None and _SPEAKS_OF_THE_CLOCK.search(clause) and not _SPEAKS_OF_ANOTHER_CLOCK.search(clause):
            of_any_time.append(clause)
    labelled = [match["zone"] for match in map(_ZONE_IN_TITLE.search, notes(table)) if match]
    return [_LOWER_CASE_WORD.sub("", text) for text in (*of_these_columns, *labelled, *of_any_time)]


def column_noted_as_utc(table: Table) -> int | None:
    """The column of which a note says that it is in UTC."""
    subjects = (_column_spoken_of(table, clause) for clause in clauses(table) if zone_in(clause) == "UTC")
    return next((column for column in subjects if column is not None), None)


def _column_spoken_of(table: Table, clause: str) -> int | None:
    """The column that a clause such as 'local_time in Europe/Berlin' is about."""
    subject, found, rest = clause.partition(" in ")
    if not found or not zone_in(rest):
        return None
    name = subject.rpartition(":")[2].strip("# ").removesuffix(" is").removesuffix(" are").lower()
    return next((column for column, title in enumerate(table.header) if title and title.lower() == name), None)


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


def zone_named_in_every_row(table: Table) -> str | None:
    """UTC, or a zone by its full name, where a column gives the same one throughout."""
    column = best_candidate(table, _ZONE_COLUMN_STEMS)
    labels = [] if column is None else [label for label in table.distinct(column) if label]
    if len(labels) != 1:
        return None
    is_named = labels[0] == "UTC" or ("/" in labels[0] and zones.is_zone(labels[0]))
    return labels[0] if is_named else None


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
