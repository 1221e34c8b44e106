"""What a table says about its time zone: in a header, in a title, or in a column."""

import re
from collections.abc import Sequence

from sim.readers.tables.columns import candidates
from sim.readers.tables.headers import names, words, zone_in
from sim.readers.tables.table import Table
from sim.readers.times import zones

_ZONE_COLUMNS = names("timezone starttimezone tz zone offset timezoneoffset zeitzone")
_IN_TITLE = re.compile(r"(?i)(?:time ?zone|zeitzone|times(?:tamps)?(?: are)? in)\W+(.+)")
_STANDARD_TIMES = {"est", "cst", "mst", "pst"}


def stated_zone(table: Table, columns: Sequence[int], study_zone: str) -> str | None:
    """The zone that the headers of these columns name, or else the lines over the header."""
    titles = (_IN_TITLE.search(" ".join(row)) for row in table.cells.above)
    header = " ".join(table.header[column] for column in columns)
    for text in (header, *(match[1] for match in titles if match)):
        zone = zone_in(text)
        if zone and zone[0] in "+-" and text != header:  # Windows calls a zone with summer time '(UTC+01:00) Berlin'
            raise table.error(f"its title gives the zone as UTC{zone}, with or without summer time; set `timezone`")
        standard = _STANDARD_TIMES.intersection(words(text))
        if not zone and standard:  # CST is Chicago's and China's
            if "CST" not in zones.abbreviations(study_zone, 2020):
                raise table.error("the zone CST is ambiguous; set `timezone`", column=columns[0])
            zone = f"{zones.abbreviations(study_zone, 2020)['CST'] / 60:+03.0f}:00"
        if zone and standard and "/" not in zone.removeprefix("Etc/"):
            doubt = (
                f"{min(standard).upper()} is taken to hold all year; if the times follow summer time, set `timezone`"
            )
            table.reading.warnings += [doubt] * (doubt not in table.reading.warnings)
        if zone:
            return zone
    return None


def zone_of(table: Table) -> str | None:
    """The zone that a table's zone column names, for when no study gives one."""
    for column in candidates(table, _ZONE_COLUMNS)[:1]:
        labels = [label for label in table.text(column).unique().to_pylist()[:20] if label]
        if len(labels) == 1 and "/" in labels[0] and zones.agrees(labels[0], "UTC", 2020) is not None:
            return str(labels[0])
        if other := [label for label in labels if zones.agrees(label, "UTC", 2020) is False]:
            raise table.error(f"it says {other[0]}; set `station_zone` to the zone, as in Europe/Paris", column=column)
    return None


def check_zone_column(table: Table, study_zone: str, year: int, on_clock: bool) -> None:
    """`on_clock` is whether times were read on the study's clock, for want of another."""
    for column in candidates(table, _ZONE_COLUMNS)[:1]:
        labels = table.text(column).unique().to_pylist()[:20]
        other = [label for label in labels if zones.agrees(label, study_zone, year) is False]
        if other and on_clock:
            cause = f"it says {other[0]}, but the study's zone is {study_zone}; set `timezone` to that of the times"
            raise table.error(cause, column=column)
        if other and other != ["UTC"]:
            table.reading.warnings.append(
                f"the column {table.header[column]!r} says {other[0]}, but the zone in use is {study_zone}, "
                "so the daily pattern falls at other hours"
            )
