"""Numbers, targets and designs as a person would say them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from sim.assess.catalogue import describe, format_value, unit_of
from sim.study.calendar import Calendar


class Mean(NamedTuple):
    """A mean with its interval."""

    mean: float
    low: float
    high: float


def shorten(text: str, most: int) -> str:
    """The middle goes, since long names often differ only at their end."""
    return text if len(text) <= most else f"{text[: most - 1 - most // 3]}…{text[-(most // 3) :]}"


def count(number: float, noun: str, plural: str = "") -> str:
    return f"{number:,.0f} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Sequence[str], most: int = 5) -> str:
    items = [*items[: most - 1], f"{len(items) - most + 1:,} more"] if len(items) > most else items
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def label(metric: str) -> str:
    return describe(metric).label


def number(metric: str, value: float) -> str:
    text = format_value(metric, value + 0.0)  # adding 0 turns -0 into 0
    if value % 1 == 0 and describe(metric).unit != "pu":  # exact, so decimals would only be noise
        return re.sub(r"\.0+(%?)$", r"\1", text)
    if text == "100.0%" and value < 1:  # nearly all is not all
        return f"{value:.2%}" if value < 0.99995 else ">99.99%"
    return "<0.001%" if text == "0.000%" else text


def quoted(name: str) -> str:
    """A plan may be called `today` or `more`, which would read as part of the sentence."""
    return f'"{name}"'


def _with_unit(text: str, metric: str, currency: str) -> str:
    unit = unit_of(metric, currency)
    return text + unit if unit in ("", "%") else f"{text} {unit}"


def amount(metric: str, value: float, currency: str) -> str:
    return _with_unit(number(metric, value), metric, currency) if math.isfinite(value) else number(metric, value)


def mean_words(metric: str, value: Mean, currency: str | None = None) -> str:
    """One endless replication makes the mean endless, which must not read as if all were."""
    if math.isinf(value.mean) and value.low != value.mean:
        return "not always" if metric == "payback_years" else "at times unbounded"
    return number(metric, value.mean) if currency is None else amount(metric, value.mean, currency)


def interval(metric: str, value: Mean) -> str:
    """Empty if there is none, or if it is too narrow to print."""
    if not (math.isfinite(value.low) and math.isfinite(value.high)):
        return ""
    low, high = number(metric, value.low), number(metric, value.high)
    if low == high and describe(metric).unit != "share" and abs(value.mean) < 10 and value.high - value.low > 1e-4:
        low, high = f"{value.low:.3f}", f"{value.high:.3f}"
    return "" if low == high else f"{low} to {high}"


def with_interval(metric: str, value: Mean, currency: str) -> str:
    spread = interval(metric, value)
    return mean_words(metric, value, currency) + (f" (95% interval {spread})" if spread else "")


def change(metric: str, value: float) -> str:
    """A difference with its sign. That of two shares is in percentage points, with no % after it."""
    if not math.isfinite(value):
        return "n/a"
    size = format_value(metric, abs(value)).removesuffix("%")
    if not size.strip("0."):  # too small for the usual digits
        size = f"{abs(value) * (100 if describe(metric).unit == 'share' else 1):.6f}".rstrip("0")
    return "0" if not size.strip("0.") else ("+" if value > 0 else "-") + re.sub(r"\.0+$", "", size)


def change_unit(metric: str, currency: str) -> str:
    return "% points" if describe(metric).unit in ("share", "%") else unit_of(metric, currency)


def change_interval(metric: str, value: Mean) -> str:
    low, high = change(metric, value.low), change(metric, value.high)
    return "" if low == high else f"{low} to {high}"


def titled(metric: str, unit: str) -> str:
    return f"{label(metric)} ({unit})" if unit else label(metric)


def exactly(metric: str, value: float, currency: str, digits: int = 12) -> str:
    if describe(metric).unit == "share":
        return f"{100 * value:.{digits}g}%"
    return _with_unit(f"{value:,.{digits}g}", metric, currency)


def bounds(metric: str, least: float, most: float, currency: str) -> str:
    """A target, with every digit that the user gave. A bound that is not set is NaN."""
    sides = (("at least", least), ("at most", most))
    return " and ".join(f"{side} {exactly(metric, bound, currency)}" for side, bound in sides if not math.isnan(bound))


def periods(replications: int, calendar: Calendar) -> str:
    days = calendar.days - calendar.warmup_days
    if days in (365, 366):
        return count(replications, "simulated year")
    return f"{count(replications, 'simulated period')} of {count(days, 'day')}"


def size(value: float) -> str:
    """Of equipment."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def equipment(sites: pd.DataFrame) -> str:
    """What a plan has, from its rows of the `plans` table."""
    built = sites[sites["chargers"] > 0]
    chargers = count(built["chargers"].sum(), "charger") if len(built) else "no chargers"
    if len(sites) > 1 and len(built):
        chargers += f" at {len(built):,} of {len(sites):,} sites"
    elif len(built):
        types = built["charger_types"].iloc[0]
        chargers += f" ({types})" if " + " in types else f" of {size(built['charger_kw'].iloc[0])} kW"
    total = sites[["waiting_spaces", "pv_kw", "wind_kw", "battery_kwh"]].sum()
    parts = {
        "waiting_spaces": count(total["waiting_spaces"], "waiting space"),
        "pv_kw": f"{size(total['pv_kw'])} kW of PV",
        "wind_kw": f"{size(total['wind_kw'])} kW of wind power",
        "battery_kwh": f"{size(total['battery_kwh'])} kWh of battery",
    }
    return listed([chargers, *(words for key, words in parts.items() if total[key] > 0)])


def is_clear(difference: Mean) -> bool:
    """Whether its interval leaves out zero."""
    return difference.low > 0 or difference.high < 0
