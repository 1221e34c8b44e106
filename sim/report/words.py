"""Numbers, targets and designs as a person would say them."""

import datetime as dt
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from sim.assess.catalogue import describe, format_value, unit_of
from sim.study.calendar import Calendar
from sim.study.campaign import cuts_off_load


class Mean(NamedTuple):
    """A mean with its interval."""

    mean: float
    low: float
    high: float

    @classmethod
    def without_interval(cls, value: float) -> "Mean":
        return cls(value, math.nan, math.nan)

    @property
    def excludes_zero(self) -> bool:
        """Of a difference: whether it is unlikely to be chance."""
        return self.low > 0 or self.high < 0


UNKNOWN = Mean.without_interval(math.nan)


def shorten(text: str, most: int) -> str:
    """At most `most` letters. The middle goes, since long names often differ only at their end."""
    if len(text) <= most:
        return text
    tail = most // 3
    head = most - tail - len("…")
    return f"{text[:head]}…{text[-tail:]}"


def count(number: float, noun: str, plural: str = "") -> str:
    """`1 site`, `2 sites`."""
    if number != 1:
        noun = plural or f"{noun}s"
    return f"{number:,.0f} {noun}"


def listed(items: Sequence[str], most: int = 5) -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    if len(items) > most:
        named = items[: most - 1]
        items = [*named, f"{len(items) - len(named):,} more"]
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def quoted(name: str) -> str:
    """A plan may be called `today` or `more`, which would read as part of the sentence."""
    return f'"{name}"'


def verdict_and_load(verdict: str | None, unserved_load_kwh: float) -> str:
    """For a table's cell: a plan that cuts off other load must not read as a plain pass."""
    parts = [verdict, "cuts off load" if cuts_off_load(unserved_load_kwh) else None]
    return ", ".join(part for part in parts if part)


def label(metric: str) -> str:
    return describe(metric).label


def titled(metric: str, unit: str) -> str:
    return f"{label(metric)} ({unit})" if unit else label(metric)


def heading(metric: str, currency: str) -> str:
    """`Mean wait (min)`."""
    return titled(metric, unit_of(metric, currency))


def is_share(metric: str) -> bool:
    """Whether it runs from 0 to 1, and is shown in percent."""
    return describe(metric).unit == "share"


def without_negative_zero(value: float) -> float:
    return 0.0 if value == 0 else value


def number(metric: str, value: float) -> str:
    """A metric's value with no unit but %. A share is never rounded to all or to nothing."""
    text = format_value(metric, without_negative_zero(value))
    is_whole = value % 1 == 0
    if is_whole and describe(metric).unit != "pu":
        return _without_zero_decimals(text)
    if text == "100.0%" and value < 1:
        finer = f"{value:.2%}"
        return ">99.99%" if finer == "100.00%" else finer
    if text == "0.000%":
        return "<0.001%"
    return text


def _without_zero_decimals(text: str) -> str:
    return re.sub(r"\.0+(%?)$", r"\1", text)


def _with_unit(text: str, metric: str, currency: str) -> str:
    unit = unit_of(metric, currency)
    return text + unit if unit in ("", "%") else f"{text} {unit}"


def amount(metric: str, value: float, currency: str) -> str:
    """A metric's value with its unit."""
    text = number(metric, value)
    return _with_unit(text, metric, currency) if math.isfinite(value) else text


def mean_words(metric: str, value: Mean, currency: str | None = None) -> str:
    """The mean, with its unit if a currency is given.

    One infinite replication makes the mean infinite, which must not read as if all were.
    """
    infinite_only_at_times = math.isinf(value.mean) and value.low != value.mean
    if infinite_only_at_times:
        return "not always" if metric == "payback_years" else "at times unbounded"
    if currency is None:
        return number(metric, value.mean)
    return amount(metric, value.mean, currency)


def _from_to(low: str, high: str) -> str:
    return "" if low == high else f"{low} to {high}"


def interval(metric: str, value: Mean) -> str:
    """`1.2 to 1.4`. Empty if there is none, or if it is too narrow to print."""
    if not (math.isfinite(value.low) and math.isfinite(value.high)):
        return ""
    usual = _from_to(number(metric, value.low), number(metric, value.high))
    a_third_decimal_may_help = not is_share(metric) and abs(value.mean) < 10 and value.high - value.low > 1e-4
    if not usual and a_third_decimal_may_help:
        return _from_to(f"{value.low:.3f}", f"{value.high:.3f}")
    return usual


def with_interval(metric: str, value: Mean, currency: str) -> str:
    mean = mean_words(metric, value, currency)
    spread = interval(metric, value)
    return f"{mean} (95% interval {spread})" if spread else mean


def _reads_as_zero(text: str) -> bool:
    return not text.strip("0.")


def change(metric: str, value: float) -> str:
    """A difference with its sign. That of two shares is in percentage points, with no % after it."""
    if not math.isfinite(value):
        return "n/a"
    digits = format_value(metric, abs(value)).removesuffix("%")
    if _reads_as_zero(digits):
        magnitude = 100 * abs(value) if is_share(metric) else abs(value)
        digits = f"{magnitude:.6f}".rstrip("0")
    if _reads_as_zero(digits):
        return "0"
    sign = "+" if value > 0 else "-"
    return sign + _without_zero_decimals(digits)


def change_unit(metric: str, currency: str) -> str:
    return "% points" if describe(metric).unit in ("share", "%") else unit_of(metric, currency)


def change_interval(metric: str, value: Mean) -> str:
    return _from_to(change(metric, value.low), change(metric, value.high))


def exactly(metric: str, value: float, currency: str, digits: int = 12) -> str:
    """A value with its unit, to so many significant digits."""
    if is_share(metric):
        return f"{100 * value:.{digits}g}%"
    return _with_unit(f"{value:,.{digits}g}", metric, currency)


def bounds(metric: str, least: float, most: float, currency: str) -> str:
    """A target, with every digit that the user gave. A bound that is not set is NaN."""
    sides = []
    if not math.isnan(least):
        sides.append(f"at least {exactly(metric, least, currency)}")
    if not math.isnan(most):
        sides.append(f"at most {exactly(metric, most, currency)}")
    return " and ".join(sides)


def rounding_step(money: float, digits: int) -> float:
    """The power of ten that leaves so many significant digits, and no cents."""
    if not 1 <= abs(money) < math.inf:
        return 1.0
    return max(10.0 ** (math.floor(math.log10(abs(money))) + 1 - digits), 1.0)


def percent(rate: float) -> str:
    """A rate that the user gave, such as the discount rate."""
    return f"{100 * rate:g}%"


def long_date(date: dt.date) -> str:
    """`7 January 2019`."""
    return f"{date.day} {date:%B %Y}"


def counted_days(calendar: Calendar) -> int:
    return calendar.days - calendar.warmup_days


def periods(replications: int, calendar: Calendar) -> str:
    """`16 simulated years`, or `4 simulated periods of 3 days`."""
    days = counted_days(calendar)
    if days in (365, 366):
        return count(replications, "simulated year")
    return f"{count(replications, 'simulated period')} of {count(days, 'day')}"


def first_replications(used: int, total: int) -> str:
    """The replications behind a plot."""
    if used < total:
        first = "the first" if used <= 1 else f"the first {used:,}"
        return f"{first} of {total:,} replications"
    if total == 1:
        return "the only replication"
    if total == 2:
        return "both replications"
    return f"all {total:,} replications"


def size(value: float) -> str:
    """A size of equipment, to at least three significant digits."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def equipment(sites: pd.DataFrame) -> str:
    """What a plan has, from its rows of the `plans` table."""
    total = sites[["waiting_spaces", "pv_kw", "wind_kw", "battery_kwh"]].sum()
    parts = [_chargers(sites)]
    if total["waiting_spaces"] > 0:
        parts.append(count(total["waiting_spaces"], "waiting space"))
    if total["pv_kw"] > 0:
        parts.append(f"{size(total['pv_kw'])} kW of PV")
    if total["wind_kw"] > 0:
        parts.append(f"{size(total['wind_kw'])} kW of wind power")
    if total["battery_kwh"] > 0:
        parts.append(f"{size(total['battery_kwh'])} kWh of battery")
    return listed(parts)


def _chargers(sites: pd.DataFrame) -> str:
    built = sites[sites["chargers"] > 0]
    if built.empty:
        return "no chargers"
    chargers = count(built["chargers"].sum(), "charger")
    if len(sites) > 1:
        return f"{chargers} at {len(built):,} of {len(sites):,} sites"
    site = built.iloc[0]
    has_several_types = " + " in site["charger_types"]
    if has_several_types:
        return f"{chargers} ({site['charger_types']})"
    return f"{chargers} of {size(site['charger_kw'])} kW"
