"""What a column's header says, and which row of a file is the header.

A header's *stem* is its name without case, accents, punctuation, unit or time zone. Columns are recognised by it.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from sim.readers.tables.units import CURRENCIES, KW_PER, KWH_PER, MINUTES_PER, PERCENT
from sim.study.files import TableFile

HEADER_SEARCH_ROWS = 200  # assumed: no export has more rows of titles

Score = Callable[[Sequence[str]], int]
"""How much a row looks like the wanted header; 0 is not at all."""

ZONE_WORDS = {
    "utc": "UTC", "gmt": "UTC", "cet": "Europe/Brussels", "cest": "Europe/Brussels", "mez": "Europe/Berlin",
    "eet": "Europe/Helsinki", "wet": "Europe/Lisbon", "bst": "Europe/London", "est": "Etc/GMT+5", "mst": "Etc/GMT+7",
    "pst": "Etc/GMT+8", "edt": "America/New_York", "cdt": "America/Chicago", "mdt": "America/Denver",
    "pdt": "America/Los_Angeles", "ept": "America/New_York", "cpt": "America/Chicago", "mpt": "America/Denver",
    "ppt": "America/Los_Angeles", "mesz": "Europe/Berlin", "eest": "Europe/Helsinki", "aest": "Etc/GMT-10",
    "aedt": "Australia/Sydney", "awst": "Australia/Perth", "nzst": "Etc/GMT-12", "nzdt": "Pacific/Auckland",
    "jst": "Asia/Tokyo", "hst": "Pacific/Honolulu",
}  # fmt: skip
"""The zone that a word in a header stands for. The signs of Etc/GMT are reversed: +5 is five hours west."""

_NOT_PART_OF_A_NAME = {
    *KWH_PER, *KW_PER, *MINUTES_PER, *CURRENCIES, *PERCENT, *ZONE_WORDS, "local", "hh", "mm", "ss", "per",
}  # fmt: skip
_JOINED_ZONE = re.compile(
    r"""
      (?<=[a-z]) (?:UTC|GMT|Utc|Local) \b       # HourUTC
    | ^ (?:UTC|GMT|Utc|Local) (?=[A-Z][a-z])    # UTCTransactionStart
    """,
    re.VERBOSE,
)
_JOINED_CURRENCY = re.compile(
    rf"""
      (?<=[a-z]) (?:{"|".join(CURRENCIES).upper()}) (?![a-z])       # SpotPriceDKK
    | (?i: (?<=price) (?:{"|".join(CURRENCIES)}) (?![a-z]) )        # priceeur
    """,
    re.VERBOSE,
)
_SPACED_WATT_HOURS = re.compile(
    r"""
    (?<![a-z])
    (?: (?P<prefix>[km]) [ _-]? )?
    w [ _.·-]? h (?:rs?)?                       # k wh, kw·h, mwhr
    (?![a-z])
    """,
    re.VERBOSE,
)
_SPACED_KILOWATTS = re.compile(r"(?<![a-z])k[ _-]w(?![a-z])")
_JOINED_UNIT = re.compile(
    r"""
      [km]wh                                    # kwhdelivered
    | kw (?![a-z])                              # maxkw
    | wh (?![a-z])                              # energywh
    | (?<=[a-z]{4}) (?:minutes|seconds|hours) \b    # durationseconds
    """,
    re.VERBOSE,
)
_WORD = re.compile(r"[^\W_]+")
_REMARK = re.compile(
    r"""
      \( .*? \)                                 # (kWh)
    | \[ .*? \]                                 # [EUR/MWh]
    | (?i:utc|gmt) [ ]? [+-] [\d:]+             # UTC+01:00
    """,
    re.VERBOSE,
)
_NUMBER_OR_TIME = re.compile(r"[-+\d.,:/ T]+")
_LONGEST_HEADER = 200  # characters; any cell near the top of a file is tried as a header, and may be huge


def words(header: str) -> list[str]:
    """Lower-case words with no accents. A unit or a zone is a word of its own, even in 'kWhDelivered' or 'HourUTC'."""
    text = _JOINED_ZONE.sub(r" \g<0> ", header)
    text = _JOINED_CURRENCY.sub(r" \g<0> ", text)
    text = _without_accents(text.lower())
    text = _SPACED_WATT_HOURS.sub(r"\g<prefix>wh", text)
    text = _SPACED_KILOWATTS.sub("kw", text)
    text = _JOINED_UNIT.sub(r" \g<0> ", text)
    return _WORD.findall(text)


def _without_accents(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text.replace("ø", "o"))  # Unicode does not take ø apart
    return "".join(letter for letter in decomposed if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def stem(header: str) -> str:
    """The bare name: 'Start_Date___Time' and 'start date/time (UTC)' are both 'startdatetime'."""
    all_words = words(_REMARK.sub(" ", header[:_LONGEST_HEADER]))
    name = [word for word in all_words if word not in _NOT_PART_OF_A_NAME]
    if all_words[:1] == ["min"]:  # at the start it is a minimum, and no unit
        name.insert(0, "min")
    if "plug" not in name and "plugged" not in name:  # 'Energy in kWh', but 'Plug-in time'
        name = [word for word in name if word != "in"]
    return "".join(name or all_words)


def stems(text: str) -> tuple[str, ...]:
    """A list of stems, written with spaces between them. The likeliest comes first."""
    return tuple(text.split())


def unit_in(header: str, units: Collection[str]) -> str | None:
    """The last word of the header that is one of `units`."""
    return next((word for word in reversed(words(header)) if word in units), None)


def says_percent(header: str) -> bool:
    return "%" in header or not PERCENT.isdisjoint(words(header))


def header_score(spec: TableFile, *roles: Iterable[str]) -> Score:
    """A row scores one for each role that it has a stem of, and one for each name under `columns:` that it has."""
    wanted = [set(usual_stems) for usual_stems in roles]
    for title in spec.columns.values():
        wanted.append({stem(part) for part in (title, *title.split(" + "))})

    def score(row: Sequence[str]) -> int:
        in_row = {stem(cell) for cell in row}
        return sum(not group.isdisjoint(in_row) for group in wanted)

    return score


class HeaderRank(NamedTuple):
    """How likely a row is the header. Ranks compare field by field, and the higher is the likelier."""

    known_names: int
    is_all_words: bool  # several cells, of which none is a number or a time
    filled_cells: int


def header_rank(row: Sequence[str], score: Score) -> HeaderRank:
    filled = [cell.strip() for cell in row if cell.strip()]
    is_all_words = len(filled) > 1 and not any(_NUMBER_OR_TIME.fullmatch(cell) for cell in filled)
    return HeaderRank(score(filled), is_all_words, len(filled))
