"""What to write in place of a number, a date or a time of day that was typed as people write it elsewhere."""

import calendar
import datetime as dt
import re

_NUMBER_WITH_TRIMMINGS = re.compile(
    r"""
    (?: [€$£¥] | [A-Z]{3} )? \s*                    # a currency
    (?P<number> [-+]? [.,]? \d (?: [\d.,'\u2019\s]* \d )? )
    \s* (?P<unit> (?: [^\d\s.,:+-] \D* )? )
    """,
    re.VERBOSE,
)
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_MULTIPLES = {"%": 0.01, "percent": 0.01, "k": 1e3, "M": 1e6, "Mio": 1e6, "million": 1e6}
_CENTS = ("c", "ct", "cent", "cents", "p", "¢")
_MINUTES_IN = {
    "s": 1 / 60, "sec": 1 / 60, "seconds": 1 / 60, "min": 1, "mins": 1, "minute": 1, "minutes": 1, "h": 60, "hr": 60,
    "hrs": 60, "hour": 60, "hours": 60, "d": 1440, "day": 1440, "days": 1440, "week": 10_080, "weeks": 10_080,
    "year": 525_600, "years": 525_600,
}  # fmt: skip
_UNITS_OF_ONE_KIND: tuple[dict[str, float], ...] = (
    {"w": 0.001, "kw": 1, "kwp": 1, "mw": 1000, "mwp": 1000},
    {"wh": 0.001, "kwh": 1, "mwh": 1000},
    {"m": 0.001, "km": 1, "mi": 1.609344, "miles": 1.609344},
    _MINUTES_IN,
)
_MONTHS = [name.lower() for name in calendar.month_abbr]
_CLOCK = re.compile(r"(\d\d?)(?:[:.,h]?(\d\d)(?::00)?)?\s*(?:([ap])\.?m\.?|h|uhr)?", re.IGNORECASE)


def number_advice(text: str, key: str) -> str | None:
    """For text such as '18,5', '5%' or '1.5 MW' under `key`. None if it is not like a number."""
    match = _NUMBER_WITH_TRIMMINGS.fullmatch(text.strip().replace("\u2212", "-"))
    if not match:
        return None
    values = _readings_of(match["number"])
    if not values:
        return None
    unit = match["unit"].strip()
    factor = _factor(unit, key)
    if factor is None:
        return "write a plain number, in the unit that the key has"
    choices = " or ".join(f"{value * factor:.12g}" for value in values)
    if unit or match.start("number"):
        return f"write {choices}, with no unit or sign"
    if re.fullmatch(r"[-+]?\d*\.?\d+", text.strip()):
        return f"write {choices}, without quotes"
    return f"write {choices}, with a point for decimals and no mark between thousands"


def _readings_of(digits: str) -> list[float]:
    """Two for 1,200, and else one or none."""
    digits = re.sub(r"['\u2019\s]", "", digits)
    without_commas = digits.replace(",", "")
    with_decimal_comma = digits.replace(".", "").replace(",", ".")
    if _THOUSANDS_OR_DECIMALS.fullmatch(digits):
        spellings = [without_commas, with_decimal_comma]
    elif re.fullmatch(r"[-+]?\d{1,3}(\.\d{3}){2,}|[-+]?[\d.]*,\d+", digits):
        spellings = [with_decimal_comma]
    else:
        spellings = [without_commas]
    try:
        return [float(spelling) for spelling in spellings]
    except ValueError:
        return []


def _factor(unit: str, key: str) -> float | None:
    """From the typed unit to the key's, which ends its name. None if they cannot be compared."""
    typed, _, typed_per = (part.strip() for part in unit.replace(" per ", "/").partition("/"))
    if typed in _MULTIPLES:
        return _MULTIPLES[typed]
    is_money = not typed or bool(re.fullmatch(r"[€$£¥]|[A-Z]{3}|(?i:euros?|dollars?)", typed)) or typed in _CENTS
    key_unit = key.partition("_per_")[0].rpartition("_")[2]
    for units in _UNITS_OF_ONE_KIND:
        if typed.lower() in units:
            comparable = key_unit in units and not typed_per and "per_" not in key
            return units[typed.lower()] / units[key_unit] if comparable else None
    if not is_money or (typed_per and typed_per.lower() not in ("kwh", *key.split("_"))):
        return None
    return 0.01 if typed in _CENTS else 1


def date_advice(text: str) -> str:
    """For text such as 06.05.2024, 5/6/24 or 6 May 2024."""
    dates = _dates_in(text)
    if len(dates) == 1:
        return f"write {dates[0]}, as year-month-day"
    if dates:
        return "write " + " or ".join(f"{date} for {date.day} {date:%B}" for date in dates)
    return "write a day that exists as year-month-day, such as 2024-05-06"


def _dates_in(text: str) -> list[dt.date]:
    numbers = re.findall(r"\d+", text)
    named_months = [_MONTHS.index(word[:3]) for word in re.findall(r"[a-z]{3,}", text.lower()) if word[:3] in _MONTHS]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if named_months and len(numbers) == 2:
        numbers.insert(1, str(named_months[0]))
    if len(numbers) < 3 or any(len(number) > 4 for number in numbers[:3]):
        return []
    first, second, third = map(int, numbers[:3])
    if len(numbers[0]) == 4:
        candidates = [(first, second, third)]
    else:
        year = third + 2000 if third < 100 else third
        candidates = [(year, second, first)]
        if not named_months and "." not in text and first != second:  # nobody writes the month first with dots
            candidates.append((year, first, second))
    return [dt.date(*parts) for parts in candidates if _exists(*parts)]


def _exists(year: int, month: int, day: int) -> bool:
    return year >= 1 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]


def clock_advice(text: str) -> str | None:
    """For text such as 7pm, 0730 or 7h30."""
    if re.fullmatch(r"\d\d?\.[0-5]", text):
        text += "0"  # YAML has read 7.30 as the number 7.3
    match = _CLOCK.fullmatch(text.strip())
    if not match:
        return None
    hour = int(match[1])
    minute = int(match[2] or 0)
    if match[3]:
        hour = hour % 12 + (12 if match[3].lower() == "p" else 0)
    return f"write {hour:02}:{minute:02}" if minute < 60 and hour * 60 + minute <= 24 * 60 else None


def key_advice(key: str, block: dict[str, object]) -> str | None:
    """For an unknown key that is really a part of a value, which YAML has split off between braces."""
    if block[key] is not None:
        return None
    keys = list(block)
    position = keys.index(key)
    before = block[keys[position - 1]] if position else None
    if str(key).isdecimal() and isinstance(before, int):
        advice = number_advice(f"{before},{key}", keys[position - 1])
        return f"a comma ends the value of {keys[position - 1]}; {advice}"
    name, colon, value = str(key).partition(":")
    return f"write '{name}: {value}', with a space after the colon" if colon else None
