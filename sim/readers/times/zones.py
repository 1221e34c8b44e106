"""Between a local clock and UTC, and the names that zones go by. Offsets are in minutes east of UTC."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from sim.readers.times.dates import DAY, naive

_OFFSET_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2,
    "EEST": 3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "HST": -10, "JST": 9,
    "AEST": 10, "AEDT": 11, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AKST": -9, "AKDT": -8, "NZST": 12, "NZDT": 13,
}  # fmt: skip
_OFFSET = re.compile(
    r"""
    (?:UTC|GMT)? [ ]?
    (?P<sign>[+-]) (?P<hours>[01]?\d) (?: :? (?P<minutes>\d\d) )?       # -06:00, UTC+1, GMT +0530
    """,
    re.VERBOSE,
)


def aware(utc: np.ndarray) -> pd.DatetimeIndex:
    """UTC times for pandas, with their zone attached."""
    return pd.DatetimeIndex(utc).tz_localize("UTC")


def to_local(utc: np.ndarray, zone: str) -> np.ndarray:
    return naive(aware(utc).tz_convert(zone))


def to_utc(local: np.ndarray, zone: str, later: bool | np.ndarray = False) -> np.ndarray:
    """UTC of times on the clock of `zone`.

    In the hour that comes twice in autumn, `later` picks the second. A time that the clock skips in spring is read
    with the offset from before the change.
    """
    in_summer_time = ~np.broadcast_to(later, local.shape)
    utc = naive(
        pd.DatetimeIndex(local).tz_localize(zone, ambiguous=in_summer_time, nonexistent="NaT").tz_convert("UTC")
    )
    skipped = np.isnat(utc) & ~np.isnat(local)
    if skipped.any():
        utc = utc.copy()  # pandas may hand out a read-only array
        utc[skipped] = to_utc(local[skipped] - DAY, zone) + DAY
    return utc


def offsets_by_abbreviation(zone: str, year: int) -> dict[str, float]:
    """What a zone's clock is called in January and in July, with its offset: {'CET': 60, 'CEST': 120}."""
    offsets = {}
    for month in (1, 7):
        noon = pd.Timestamp(year, month, 15, 12).tz_localize(zone)
        offset = noon.utcoffset() or dt.timedelta()
        offsets[str(noon.tzname())] = offset.total_seconds() / 60
    return offsets


def offset_of(abbreviation: str, zone: str, year: int) -> float | None:
    """None if unknown. CST and IST mean several things, so they are known only in a `zone` that uses them."""
    known = {name: hours * 60.0 for name, hours in _OFFSET_HOURS.items()}
    known |= offsets_by_abbreviation(zone, year)
    return known.get(abbreviation)


def agrees(label: str, zone: str, year: int) -> bool | None:
    """Whether an abbreviation, an offset or a zone's name fits the clock of `zone`; None if it is none of these."""
    own_offsets = set(offsets_by_abbreviation(zone, year).values())
    if label.upper() == "UTC":  # unlike GMT, it is not the winter time of any zone
        return own_offsets == {0}
    offset = offset_of(label.upper(), zone, year)
    if offset is not None:
        return offset in own_offsets
    if match := _OFFSET.fullmatch(label):
        minutes = 60 * int(match["hours"]) + int(match["minutes"] or 0)
        return (-minutes if match["sign"] == "-" else minutes) in own_offsets
    if is_zone(label):
        return set(offsets_by_abbreviation(label, year).values()) == own_offsets
    return None


def is_zone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True


def fixed_zone(offset_hours: float) -> str:
    """The name of a zone with no summer time, to the whole hour, such as '-06:00'."""
    return f"{offset_hours:+03.0f}:00"
