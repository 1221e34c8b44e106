"""Dates and times in any usual spelling, split into their fields.

Cells that differ only in their digits share a shape, such as 99/99/9999 99:99. Each shape is matched once, and the
digits of all its cells are then read by position, so a million cells cost little more than a few.
"""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

_MONTH_NAMES = (
    "jan ene gen", "feb fev fév", "mar mär mrz maa mrt", "apr avr abr", "may mai mei mag", "jun juin giu",
    "jul juil lug", "aug aou aoû ago", "sep set", "oct okt ott out", "nov", "dec dez déc dic",
)  # fmt: skip
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_NAME = r"(?P<name>[a-z\x80-\xff]{3,10})\.?"
_DATES = (
    r"(?P<year>9999)(?P<mark>[-/.]) ?(?P<month>99?)[-/.] ?(?P<day>99?)",
    r"(?P<first>99?)(?P<mark>[-/.]) ?(?P<second>99?)[-/.] ?(?P<year>9999|99)\.?",
    rf"(?P<day>99?)(?:st|nd|rd|th|\.)?[- /]?{_NAME}[- /,]*(?P<year>9999|99)",
    rf"{_NAME}[- ](?P<day>99?)(?:st|nd|rd|th)?[-, ]+(?P<year>9999)",
    r"(?P<year>9999)[\x80-\xff]{3} ?(?P<month>99?)[\x80-\xff]{3} ?(?P<day>99?)[\x80-\xff]{3}",  # as in East Asia
    rf"(?P<year>9999)[- ]{_NAME}[- ](?P<day>99?)",
)
_CLOCK = (
    r"(?P<hour>99?)(?:[:.h](?P<minute>99)(?:[:.](?P<seconds>99)(?:[.,](?P<fraction>9{1,6})9*)?)?|(?= ?[ap]\.?m))"
    r"(?: *(?P<half>[ap])\.?m\.?| uhr)?"
)
_ZONE = (
    r" ?(?:(?:utc|gmt)?(?P<sign>[+-])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?(?: ?[\[(].*[\])]| [a-z]{3,4})?"
    r"|\(?(?P<zone>z|[a-z]{3,4})\)?)?"
)
_PATTERNS = [
    re.compile(pattern)
    for pattern in (
        *(rf"'?{_WEEKDAY}{date}(?:(?:t|_|,? +(?:at |- )?){_CLOCK}{_ZONE})?" for date in _DATES),
        rf"(?P<year>9999)(?P<month>99)(?P<day>99)(?:[t:_ ]?(?P<hour>99):?(?P<minute>99)(?::?(?P<seconds>99))?{_ZONE})?",
        rf"{_WEEKDAY}{_NAME} +(?P<day>99?) {_CLOCK}{_ZONE} (?P<year>9999)",
        _CLOCK + _ZONE,
    )
]
_RANGE = re.compile(r"(.*9[:.]99.*?)(?: (?:-|to|\xe2\x80\x93) .*9[:.]99.*)|(99?:99)-99?:99")
_TO_SHAPE = bytes.maketrans(b"012345678", b"9" * 9)


@dataclass
class Fields:
    """One entry for each cell. A date like 01/02/2024 fills `first` and `second`, and not `month` and `day`."""

    year: np.ndarray
    month: np.ndarray
    day: np.ndarray
    first: np.ndarray
    second: np.ndarray
    has_date: np.ndarray
    clock_seconds: np.ndarray  # NaN with no time of day
    offset_minutes: np.ndarray  # NaN with no offset
    zone_names: dict[str, list[np.ndarray]]  # the rows that end in an abbreviation such as CEST
    marks: set[str]  # between the parts of the dates that leave their order open
    short_year: bool = False


def split_times(text: pa.Array) -> Fields:
    size = len(text)
    digits = {name: np.zeros(size, np.int16) for name in ("year", "month", "day", "first", "second")}
    fields = Fields(
        **digits,  # type: ignore[arg-type]
        has_date=np.zeros(size, bool),
        clock_seconds=np.full(size, np.nan),
        offset_minutes=np.full(size, np.nan),
        zone_names={},
        marks=set(),
    )
    if not size:
        return fields
    _, offsets, data = text.buffers()
    raw = data.to_pybytes() if data else b""
    shapes = pa.Array.from_buffers(
        pa.binary(), size, [None, offsets, pa.py_buffer(raw.translate(_TO_SHAPE))], offset=text.offset
    ).dictionary_encode()
    starts = np.frombuffer(offsets, np.int32)[text.offset :]
    codes = shapes.indices.to_numpy()
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for shape, rows in zip(shapes.dictionary.to_pylist(), groups, strict=True):
        if match := _match(shape):
            _fill(fields, match, rows, np.frombuffer(raw, np.uint8), starts[rows])
    return fields


def _match(shape: bytes) -> re.Match[str] | None:
    if len(shape) > 100:
        return None
    # Latin-1 keeps one letter for each byte, so that positions in the match are positions in the cell.
    text = shape.lower().decode("latin-1")
    if interval := _RANGE.fullmatch(text):  # an interval stands for its start
        text = interval[1] or interval[2]
    return next((match for pattern in _PATTERNS if (match := pattern.fullmatch(text))), None)


def _month(name: str) -> int:
    name = name.encode("latin-1").decode(errors="replace")
    return next((number for number, starts in enumerate(_MONTH_NAMES, 1) if name.startswith((*starts.split(),))), 0)


def _fill(fields: Fields, match: re.Match[str], rows: np.ndarray, data: np.ndarray, starts: np.ndarray) -> None:
    found = {name: text for name, text in match.groupdict().items() if text}

    def number(name: str) -> np.ndarray:
        value = np.zeros(len(rows), np.int32)
        for position in range(*match.span(name)) if name in found else ():
            value = value * 10 + data[starts + position] - ord("0")
        return value

    if "year" in found:
        fields.has_date[rows] = True
        for name in ("year", "month", "day", "first", "second"):
            getattr(fields, name)[rows] = number(name)
        if len(found["year"]) == 2:
            fields.year[rows] += np.where(fields.year[rows] < 70, 2000, 1900).astype(np.int16)
            fields.short_year = True
        if "name" in found:
            fields.month[rows] = _month(found["name"])
        if "first" in found:
            fields.marks.add(found["mark"])
    if "hour" in found:
        hour, minute, seconds = number("hour"), number("minute"), number("seconds")
        if "half" in found:
            hour = np.where(hour > 12, hour, hour % 12 + 12 * (found["half"] == "p"))
        clock = hour * 3600 + minute * 60 + seconds + number("fraction") / 10 ** len(found.get("fraction", ""))
        fields.clock_seconds[rows] = np.where((minute < 60) & (seconds <= 60) & (clock <= 86400), clock, np.inf)
    if "sign" in found:
        fields.offset_minutes[rows] = int(found["sign"] + "1") * (number("zone_hour") * 60 + number("zone_minute"))
    if "zone" in found:
        fields.zone_names.setdefault(found["zone"].upper(), []).append(rows)
