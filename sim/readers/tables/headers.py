"""What a column's header says: its name with the spelling taken out, its unit and its time zone."""

import re
import unicodedata
from functools import lru_cache

from sim.readers.times.zones import is_zone

KWH_PER = {"wh": 0.001, "kwh": 1.0, "mwh": 1000.0}
KW_PER = {"w": 0.001, "kw": 1.0, "mw": 1000.0}
MINUTES_PER = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1 / 60),
    **dict.fromkeys(("min", "mins", "minutes", "minuten", "minutos"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hours", "std", "stunden"), 60.0),
    "ms": 1 / 60_000,
    "days": 1440.0,
}
SPELLED = {"wh": "Wh", "kwh": "kWh", "mwh": "MWh", "w": "W", "kw": "kW", "mw": "MW"}
CURRENCIES = {
    "eur", "usd", "gbp", "chf", "sek", "nok", "dkk", "pln", "czk", "huf", "ron", "bgn", "cad", "aud", "nzd", "jpy",
    "cny", "inr", "brl", "krw", "zar", "uah",
}  # fmt: skip
CENTS = {"c", "ct", "cts", "cent", "cents", "p", "pence", "ore", "rp", "snt", "centimes"}

_ZONES = {
    "utc": "UTC", "gmt": "UTC", "cet": "Europe/Brussels", "cest": "Europe/Brussels", "mez": "Europe/Berlin",
    "eet": "Europe/Helsinki", "wet": "Europe/Lisbon", "bst": "Europe/London", "est": "Etc/GMT+5", "mst": "Etc/GMT+7",
    "pst": "Etc/GMT+8", "edt": "America/New_York", "cdt": "America/Chicago", "mdt": "America/Denver",
    "pdt": "America/Los_Angeles",
}  # fmt: skip
_FILLER = {*KWH_PER, *KW_PER, *MINUTES_PER, *CURRENCIES, *_ZONES, "local", "hh", "mm", "ss", "pct", "percent", "per"}


def words(header: str) -> list[str]:
    """Lower-case words with no accents. 'kWhDelivered' and 'EnergyWh' give up their unit as a word."""
    text = re.sub(r"(?<=[a-z])(?:UTC|GMT|Utc|Local)\b|^(?:UTC|GMT|Utc|Local)(?=[A-Z][a-z])", r" \g<0> ", header)
    text = unicodedata.normalize("NFKD", text.lower().replace("ø", "o"))
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    text = re.sub(r"(?<![a-z])(?:([km])[ _-]?)?w[ _.·-]?h(?![a-z])", r"\1wh", text)  # 'k Wh' and 'kW·h'
    text = re.sub(r"(?<![a-z])k[ _-]w(?![a-z])", "kw", text)
    text = re.sub(r"([km]wh|kw(?![a-z])|wh(?![a-z])|(?<=[a-z]{4})(?:minutes|seconds|hours)\b)", r" \1 ", text)
    return re.findall(r"[^\W_]+", text)


@lru_cache(maxsize=4096)
def stem(header: str) -> str:
    """The bare name: 'Start_Date___Time' and 'start date/time (UTC)' are both 'startdatetime'."""
    bare = words(re.sub(r"\(.*?\)|\[.*?\]|(?i:utc|gmt) ?[+-][\d:]+", " ", header[:200]))
    named = [word for at, word in enumerate(bare) if word not in _FILLER or (word, at) == ("min", 0)]
    return "".join([word for word in named if word != "in" or "plug" in named or "plugged" in named] or bare)


def unit_in(header: str, units: dict[str, float]) -> str | None:
    return next((word for word in reversed(words(header)) if word in units), None)


def zone_in(header: str) -> str | None:
    """The zone that a time column's header names."""
    for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+", header):
        if is_zone(name):
            return str(name)
    if match := re.search(r"(pacific|mountain|eastern) time", header.lower()):
        return _ZONES[f"{match[1][0]}dt"]
    if match := re.search(r"(?:utc|gmt) ?([+-])(\d\d?)(?::?(\d\d))?", header.lower()):
        return f"{match[1]}{int(match[2]):02}:{match[3] or '00'}"
    return next((_ZONES[word] for word in reversed(words(header)) if word in _ZONES), None)


def names(text: str) -> tuple[str, ...]:
    """A list of stems, best first."""
    return tuple(text.split())
