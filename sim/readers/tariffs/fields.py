"""The keys and values of a URDB tariff, however they are spelt."""

import datetime as dt
import math
import re
import unicodedata
from functools import lru_cache
from typing import Any

Entry = dict[str, Any]  # a JSON object, with its keys as OpenEI's API spells them

# From the bulk download and older versions of the API, to today's API. Other keys differ only in case.
_API_KEYS = {
    "id": "label",
    "urdblabel": "label",
    "ratename": "name",
    "utilityname": "utility",
    "effectivedate": "startdate",
    "demandmin": "peakkwcapacitymin",
    "demandmax": "peakkwcapacitymax",
    "energymin": "peakkwhusagemin",
    "energymax": "peakkwhusagemax",
    "mindemand": "peakkwcapacitymin",
    "maxdemand": "peakkwcapacitymax",
    "minenergy": "peakkwhusagemin",
    "maxenergy": "peakkwhusagemax",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "coincidentschedule": "coincidentrateschedule",
    "flatdemandratestructure": "flatdemandstructure",
    "fueladjustmentmonthly": "fueladjustmentsmonthly",
    "usenetmeter": "usenetmetering",
    "adjustment": "adj",
}
_API_ENDINGS = {"strux": "structure", "tiers": "structure", "sched": "schedule", "units": "unit"}
_MONGO_WRAPPERS = {"$oid", "$date", "$numberInt", "$numberLong", "$numberDouble", "$numberDecimal"}
_BEARS_ON_THE_BILL = re.compile(r"structure|schedule|charge|lookback|ratchet|unit|months|adj|^(rate|max|sell)$")
_MOST_EPOCH_SECONDS = 1e11  # the year 5138; a larger number counts milliseconds
_NOT_SET = (None, "", "0", "false", "no", "none", "null", "nan", "n/a")


class TariffError(Exception):
    """A fault at a key of the tariff. `read_urdb` adds the file's name."""


@lru_cache(maxsize=1024)
def api_key(key: str) -> str:
    """One spelling for `energyRateStrux`, `energy_rate_structure` and the like. Units are in the singular."""
    key = re.sub(r"[^a-z0-9]", "", key.lower())
    for ending, api_ending in _API_ENDINGS.items():
        if key.endswith(ending):
            key = key.removesuffix(ending) + api_ending
    return _API_KEYS.get(key, key)


def as_entry(value: object) -> Entry:
    """A JSON object without its empty values. Anything else has no keys."""
    if not isinstance(value, dict):
        return {}
    entry: Entry = {}
    for key, wrapped in value.items():
        item = unwrapped(wrapped)
        is_nan = isinstance(item, float) and math.isnan(item)  # as pandas writes an empty cell
        if item in (None, "", []) or is_nan:
            continue
        name = api_key(key)
        if entry.setdefault(name, item) != item and _BEARS_ON_THE_BILL.search(name):
            raise TariffError(f"{key}: given twice, in two spellings and with two values; keep one")
    return entry


def unwrapped(value: Any) -> Any:
    """The value inside MongoDB's `{"$date": ...}` and the like."""
    while isinstance(value, dict) and len(value) == 1 and set(value) <= _MONGO_WRAPPERS:
        (value,) = value.values()
    return value


def is_set(value: object) -> bool:
    """Whether a term is more than an empty or zero entry."""
    if isinstance(value, dict):
        return any(is_set(item) for key, item in value.items() if api_key(key) not in ("unit", "max"))
    if isinstance(value, list):
        return any(is_set(item) for item in value)
    if isinstance(value, str):
        return value.strip().lower() not in _NOT_SET and not re.fullmatch(r"[0.]+", value)
    return bool(value)


def unit_of(value: object) -> str:
    """In lower case, with `/` for 'per' and no spaces round it."""
    text = unicodedata.normalize("NFKC", str(value)).lower().replace("_", " ")
    words = " ".join(text.split()).rstrip(".")
    return re.sub(r" ?/ ?| per ", "/", words)


def number(value: Any, key: str) -> float:
    value = unwrapped(value)
    try:
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if isinstance(value, bool) or not math.isfinite(result):
        raise TariffError(f"{key}: expected a number, found {value!r}")
    return result


def list_of(value: object, key: str, length: int | None = None) -> list[Any]:
    if isinstance(value, list) and value and length in (None, len(value)):
        return value
    raise TariffError(f"{key}: expected a list" + (f" of {length}" if length else " that is not empty"))


def monthly_numbers(entry: Entry, key: str) -> tuple[float, ...]:
    """Twelve numbers from January. What is left out is 0."""
    months = list_of(entry.get(key) or [0] * 12, key, length=12)
    return tuple(number(value or 0, key) for value in months)


def date_of(value: Any) -> dt.date | None:
    """From seconds or milliseconds since 1970, or from ISO text. None if it is neither."""
    try:
        if re.match(r"\d{4}-\d\d-\d\d", str(value)):
            return dt.date.fromisoformat(value[:10])
        seconds = float(value)
        if seconds > _MOST_EPOCH_SECONDS:
            seconds /= 1000
        return dt.datetime.fromtimestamp(seconds, dt.UTC).date()
    except (TypeError, ValueError, OverflowError, OSError):
        return None
