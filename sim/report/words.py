"""Numbers, targets and designs as a person would say them."""

import datetime as dt
import math
import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple, TypeVar

import pandas as pd

from sim.assess.catalogue import describe, format_value, unit_of
from sim.report.rounding import keeping_its_side, known_decimals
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

    def negated(self) -> "Mean":
        return Mean(-self.mean, -self.high, -self.low)


UNKNOWN = Mean.without_interval(math.nan)
T = TypeVar("T")
_MILLION_DIGITS = 6
_THOUSAND_DIGITS = 3
_PERCENT_DIGITS = 2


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


def in_a_sentence(name: str) -> str:
    """`cost of a kWh` for `Cost of a kWh`."""
    return name[0].lower() + name[1:]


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


def rounded(metric: str, value: float, like: Mean, bounds: Sequence[float] = ()) -> str:
    """A value to the digits that are known of `like`, such as `1.97 M`. All simulated figures are rounded here.

    It is never rounded to nothing, a share never to all, and neither onto or across one of a target's `bounds`.
    """
    if not math.isfinite(value):
        return number(metric, value)
    value = float(value)
    usual = _usual_decimals(metric, value)
    decimals = keeping_its_side(value, known_decimals(*like), (0, 1) if is_share(metric) else (0,))
    decimals = keeping_its_side(value, min(decimals, usual), bounds)
    if decimals == usual or value == 0:
        return number(metric, value)
    value = round(value, decimals)
    if is_share(metric):
        return f"{value:.{max(decimals - _PERCENT_DIGITS, 0)}%}"
    if describe(metric).unit == "money" and abs(value) >= 10**_MILLION_DIGITS and decimals <= -_THOUSAND_DIGITS:
        return f"{value / 10**_MILLION_DIGITS:,.{max(decimals + _MILLION_DIGITS, 0)}f} M"
    return f"{value:,.{max(decimals, 0)}f}"


def _usual_decimals(metric: str, value: float) -> int:
    """Those that an exact value is written with."""
    _, _, decimals = format_value(metric, value).removesuffix("%").partition(".")
    return len(decimals) + (_PERCENT_DIGITS if is_share(metric) else 0)


def mean_words(metric: str, value: Mean, currency: str | None = None, bounds: Sequence[float] = ()) -> str:
    """The mean, with its unit if a currency is given.

    One infinite replication makes the mean infinite, which must not read as if all were.
    """
    infinite_only_at_times = math.isinf(value.mean) and value.low != value.mean
    if infinite_only_at_times:
        return "not always" if metric == "payback_years" else "at times unbounded"
    text = rounded(metric, value.mean, value, bounds)
    return text if currency is None or not math.isfinite(value.mean) else _with_unit(text, metric, currency)


def _from_to(low: str, high: str) -> str:
    return "" if low == high else f"{low} to {high}"


def interval(metric: str, value: Mean, bounds: Sequence[float] = ()) -> str:
    """`1.2 to 1.4`. Empty if there is none, or if it is too narrow to print."""
    if not (math.isfinite(value.low) and math.isfinite(value.high)):
        return ""
    usual = _from_to(rounded(metric, value.low, value, bounds), rounded(metric, value.high, value, bounds))
    a_third_decimal_may_help = not is_share(metric) and abs(value.mean) < 10 and value.high - value.low > 1e-4
    if not usual and a_third_decimal_may_help:
        return _from_to(f"{value.low:.3f}", f"{value.high:.3f}")
    return usual


def with_interval(metric: str, value: Mean, currency: str, bounds: Sequence[float] = ()) -> str:
    mean = mean_words(metric, value, currency, bounds)
    spread = interval(metric, value, bounds)
    return f"{mean} (95% interval {spread})" if spread else mean


def _reads_as_zero(text: str) -> bool:
    return not text.strip("0.")


def change(metric: str, value: float, like: Mean) -> str:
    """A difference with its sign, rounded by `like`. That of two shares is in percentage points, with no % after it."""
    if not math.isfinite(value):
        return "n/a"
    digits = rounded(metric, abs(value), like).removesuffix("%")
    is_rounded_up_from_little = digits == "0.01" and not is_share(metric)
    if _reads_as_zero(digits) or digits.startswith("<") or is_rounded_up_from_little:
        magnitude = 100 * abs(value) if is_share(metric) else abs(value)
        two_digits = float(f"{magnitude:.2g}")
        digits = f"{two_digits:.6f}".rstrip("0")
    if _reads_as_zero(digits):
        return "0"
    sign = "+" if value > 0 else "-"
    return sign + _without_zero_decimals(digits)


def change_unit(metric: str, currency: str) -> str:
    return "% points" if describe(metric).unit in ("share", "%") else unit_of(metric, currency)


def change_interval(metric: str, value: Mean) -> str:
    return _from_to(change(metric, value.low, value), change(metric, value.high, value))


def in_full(metric: str, value: float, digits: int = 12) -> str:
    """A value that the user gave, to so many significant digits."""
    return f"{100 * value:.{digits}g}%" if is_share(metric) else f"{value:,.{digits}g}"


def exactly(metric: str, value: float, currency: str, digits: int = 12) -> str:
    """The same with its unit."""
    return _with_unit(in_full(metric, value, digits), metric, currency)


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


def chance(share: float) -> str:
    """A share of the replications, in whole percent, but never rounded to all or to none."""
    if 0 < share < 0.01:
        return "<1%"
    if 0.99 < share < 1:
        return ">99%"
    return "n/a" if math.isnan(share) else f"{share:.0%}"


def in_year(year: int | None) -> str:
    """The end of a phrase. It is empty where all years are alike."""
    return f" in year {year}" if year else ""


def year_list(years: Sequence[int]) -> str:
    """`year 4`, or `years 3 and 6 to 10`."""
    spans = []
    for _, pairs in groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0]):
        span = [str(year) for _, year in pairs]
        spans += span if len(span) < 3 else [f"{span[0]} to {span[-1]}"]
    return f"{'year' if len(years) == 1 else 'years'} {listed(spans, most=8)}"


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
    parts = [chargers(sites)]
    if total["waiting_spaces"] > 0:
        parts.append(count(total["waiting_spaces"], "waiting space"))
    if total["pv_kw"] > 0:
        parts.append(f"{size(total['pv_kw'])} kW of PV")
    if total["wind_kw"] > 0:
        parts.append(f"{size(total['wind_kw'])} kW of wind power")
    if total["battery_kwh"] > 0:
        parts.append(f"{size(total['battery_kwh'])} kWh of battery")
    return listed(parts)


def changes(by_year: Mapping[int, T]) -> dict[int, T]:
    """The first, and each that differs from the one before."""
    return dict(next(alike) for _, alike in groupby(by_year.items(), lambda stage: stage[1]))


def in_stages(phrases: Mapping[int, str], most: int = 4) -> str:
    """`now, a; from year 4, b`, from a phrase for the first year of each stage. One that repeats is left out."""
    (_, first), *later = changes(phrases).items()
    if not later:
        return first
    parts = [f"from year {year}, {phrase}" for year, phrase in later]
    if len(parts) >= most:
        parts[most - 2 : -1] = [f"then {count(len(parts) - most + 1, 'more stage')}"]
    return "; ".join([f"now, {first}", *parts])


def chargers(sites: pd.DataFrame) -> str:
    built = sites[sites["chargers"] > 0]
    if built.empty:
        return "no chargers"
    total = count(built["chargers"].sum(), "charger")
    if len(sites) > 1:
        return f"{total} at {len(built):,} of {len(sites):,} sites"
    site = built.iloc[0]
    has_several_types = " + " in site["charger_types"]
    if has_several_types:
        return f"{total} ({site['charger_types']})"
    return f"{total} of {size(site['charger_kw'])} kW"
