"""Between a local clock and UTC. Times here are numpy datetime64[us] with no zone attached."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

MINUTE = np.timedelta64(60_000_000, "us")
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
NO_TIME = np.datetime64("NaT", "us")

_OFFSET_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2,
    "EEST": 3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "HST": -10, "JST": 9,
    "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}  # fmt: skip


def naive(times: pd.DatetimeIndex | pd.Series) -> np.ndarray:
    """What the clock of these times shows."""
    return pd.DatetimeIndex(times).tz_localize(None).to_numpy("datetime64[us]")


def aware(utc: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(utc).tz_localize("UTC")


def to_local(utc: np.ndarray, zone: str) -> np.ndarray:
    return naive(aware(utc).tz_convert(zone))


def to_utc(local: np.ndarray, zone: str, second: bool | np.ndarray = False) -> np.ndarray:
    """`second` picks the later of an hour that comes twice. A skipped time is read on the clock before the change."""
    summer = ~np.broadcast_to(second, local.shape)
    utc = naive(pd.DatetimeIndex(local).tz_localize(zone, ambiguous=summer, nonexistent="NaT").tz_convert("UTC"))
    skipped = np.isnat(utc) & ~np.isnat(local)
    if skipped.any():
        utc = utc.copy()
        utc[skipped] = to_utc(local[skipped] - DAY, zone) + DAY
    return utc


def abbreviations(zone: str, year: int) -> dict[str, float]:
    """Minutes east of UTC for what a zone's clock is called in winter and in summer."""
    days = [pd.Timestamp(year, month, 15, 12).tz_localize(zone) for month in (1, 7)]
    return {str(day.tzname()): (day.utcoffset() or dt.timedelta()).total_seconds() / 60 for day in days}


def offset_of(abbreviation: str, zone: str, year: int) -> float | None:
    """Minutes east of UTC. CST and IST mean several things, so they are known only in a zone that uses them."""
    known = {name: hours * 60.0 for name, hours in _OFFSET_HOURS.items()}
    return (known | abbreviations(zone, year)).get(abbreviation)


def agrees(label: str, zone: str, year: int) -> bool | None:
    """Whether a zone's name or abbreviation fits the clock of `zone`; None if it is neither."""
    own = set(abbreviations(zone, year).values())
    if (offset := offset_of(label.upper(), zone, year)) is not None:
        return own == {0} if label.upper() == "UTC" else offset in own
    if match := re.fullmatch(r"(?:UTC|GMT)? ?([+-])([01]?\d)(?::?(\d\d))?", label):
        return int(match[1] + "1") * (60 * int(match[2]) + int(match[3] or 0)) in own
    return set(abbreviations(label, year).values()) == own if is_zone(label) else None


def is_zone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True


def show(time: np.datetime64) -> str:
    return str(time.astype("datetime64[m]")).replace("T", " ")


def show_days(dates: np.ndarray, flags: np.ndarray) -> str:
    """The first few stretches of flagged days, each with its last day."""
    return re.sub(r"(\d{4}-\d\d-\d\d) to \1", r"\1", show_runs(dates, flags, 0 * DAY).replace(" 00:00", ""))


def show_runs(local: np.ndarray, flags: np.ndarray, length: np.timedelta64) -> str:
    """The first few stretches of flagged times, each `length` long."""
    edges = np.diff(np.r_[0, flags.astype(np.int8), 0])
    runs = list(zip(np.flatnonzero(edges > 0), np.flatnonzero(edges < 0) - 1, strict=True))
    shown = ", ".join(f"{show(local[first])} to {show(local[last] + length)}" for first, last in runs[:3])
    return shown + (f" and {len(runs) - 3:,} more stretches" if len(runs) > 3 else "")
