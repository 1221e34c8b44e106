r"""The spellings of a date and time that are understood, as patterns over a cell's shape.

A shape is a cell in lower case with every digit turned into 9: '6 May 2024 08:30' has the shape '9 may 9999 99:99'.
It has one character for each byte of the cell's UTF-8, so \x80-\xff stands for a part of a letter outside ASCII.
All patterns are verbose: a space counts only in brackets.
"""

import re

DIGITS_TO_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_LONGEST_SHAPE = 100  # bytes; no time is longer, and a long note would be slow to match

_WEEKDAY = r"(?: (?:mon|tue|wed|thu|fri|sat|sun) [a-z]* \.? ,? [ ]+ )?"
_MONTH_NAME = r"(?P<month_name>[a-z\x80-\xff]{3,10}) \.?"
_CJK_CHARACTER = r"[\x80-\xff]{3}"
_DATES = (
    # 2024-05-06
    r"(?P<year>9999) [-/.] [ ]? (?P<month>99?) [-/.] [ ]? (?P<day>99?)",
    # 06.05.2024 or 5/6/24, which leave the order of day and month open
    r"(?P<first>99?) (?P<mark>[-/.]) [ ]? (?P<second>99?) [-/.] [ ]? (?P<year>9999|99) \.?",
    # 6th May 2024 or 06-May-24
    rf"(?P<day>99?) (?:st|nd|rd|th|\.)? [- /]? {_MONTH_NAME} [- /,]* (?P<year>9999|99)",
    # May 6, 2024
    rf"{_MONTH_NAME} [- ] (?P<day>99?) (?:st|nd|rd|th)? [-, ]+ (?P<year>9999)",
    # 2024年5月6日
    rf"(?P<year>9999) {_CJK_CHARACTER} [ ]? (?P<month>99?) {_CJK_CHARACTER} [ ]? (?P<day>99?) {_CJK_CHARACTER}",
    # 2024-May-06
    rf"(?P<year>9999) [- ] {_MONTH_NAME} [- ] (?P<day>99?)",
)
_CLOCK = r"""
    (?P<hour>99?)
    (?:
        [:.h] (?P<minute>99)                            # 08:30, 8.30 or 8h30
        (?:
            [:.] (?P<seconds>99)
            (?: [.,] (?P<fraction>9{1,6}) 9* )?         # down to microseconds
        )?
      | (?= [ ]? [ap] \.? m )                           # an hour alone needs am or pm
    )
    (?: [ ]* (?P<half>[ap]) \.? m \.? | [ ]uhr )?
"""
_ZONE = r"""
    [ ]?
    (?:
        (?:utc|gmt)? (?P<sign>[+-]) (?P<zone_hour>99?) (?: :? (?P<zone_minute>99) )?    # +02:00 or GMT+2
        (?: [ ]? [\[(] .* [\])] | [ ] [a-z]{3,4} )?     # a name after it, such as [Europe/Paris], adds nothing
      | \(? (?P<zone> z | [a-z]{3,4} ) \)?              # Z or (CEST)
    )?
"""
_BEFORE_CLOCK = r"(?: t | _ | ,? [ ]+ (?: at[ ] | -[ ] )? )"
_DATES_WITH_CLOCK = [rf"'? {_WEEKDAY} {date} (?: {_BEFORE_CLOCK} {_CLOCK} {_ZONE} )?" for date in _DATES]
_COMPACT = rf"""
    (?P<year>9999) (?P<month>99) (?P<day>99)            # 20240506T083000, or 20240506:0830 from PVGIS
    (?: [t:_ ]? (?P<hour>99) :? (?P<minute>99) (?: :? (?P<seconds>99) )? {_ZONE} )?
"""
# Mon May 6 08:30:00 CEST 2024
_YEAR_LAST = rf"{_WEEKDAY} {_MONTH_NAME} [ ]+ (?P<day>99?) [ ] {_CLOCK} {_ZONE} [ ] (?P<year>9999)"
_CLOCK_ALONE = _CLOCK + _ZONE
_SPELLINGS = [re.compile(pattern, re.VERBOSE) for pattern in (*_DATES_WITH_CLOCK, _COMPACT, _YEAR_LAST, _CLOCK_ALONE)]

_INTERVAL = re.compile(
    r"""
      (?P<start> .* 9[:.]99 .*? )                       # 06.05.2024 08:00 - 06.05.2024 09:00
      [ ] (?: - | to | \xe2\x80\x93 ) [ ]               # the last is an en dash
      .* 9[:.]99 .*
    | (?P<start_clock> 99?:99 ) - 99?:99                # 08:00-09:00
    """,
    re.VERBOSE,
)

_MONTH_NAME_STARTS = (
    ("jan", "ene", "gen"),
    ("feb", "fev", "fév"),
    ("mar", "mär", "mrz", "maa", "mrt"),
    ("apr", "avr", "abr"),
    ("may", "mai", "mei", "mag"),
    ("jun", "juin", "giu"),
    ("jul", "juil", "lug"),
    ("aug", "aou", "aoû", "ago"),
    ("sep", "set"),
    ("oct", "okt", "ott", "out"),
    ("nov",),
    ("dec", "dez", "déc", "dic"),
)


def match_shape(shape: bytes) -> re.Match[str] | None:
    """The first spelling that fits. Its groups give the positions of the fields. An interval stands for its start."""
    if len(shape) > _LONGEST_SHAPE:
        return None
    text = shape.lower().decode("latin-1")  # one character for each byte
    if interval := _INTERVAL.fullmatch(text):
        text = interval["start"] or interval["start_clock"]
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            return match
    return None


def month_number(month_name: str) -> int:
    """The month that a matched name stands for, from 1; 0 if it is no month."""
    name = month_name.encode("latin-1").decode(errors="replace")
    for number, starts in enumerate(_MONTH_NAME_STARTS, 1):
        if name.startswith(starts):
            return number
    return 0
