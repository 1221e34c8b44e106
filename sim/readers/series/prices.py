"""Prices over time: ENTSO-E exports, and any table of time and price."""

import re

import numpy as np

from sim.readers.reading import Reading
from sim.readers.series.align import align_by_weekday
from sim.readers.series.columns import open_series
from sim.readers.series.read import read_series
from sim.readers.tables.columns import candidates
from sim.readers.tables.headers import stems, unit_in, words
from sim.readers.tables.table import Table
from sim.readers.tables.units import CENTS, CURRENCIES, KWH_PER, SPELLED
from sim.study.calendar import Timeline
from sim.study.files import PriceFile

_PRICE_STEMS = stems(
    "price dayaheadprice dayahead spotprice spot energyprice electricityprice marketprice pricect pricec preis "
    "strompreis prix precio prezzo prijs lmp rrp rate tariff value"
)
_CURRENCY_SYMBOLS = {"€": "EUR", "£": "GBP"}  # $ stands for too many
_CENTS_SIGN = re.compile("¢|eurocent|ceur", re.IGNORECASE)
_UNIT_IN_TITLE = re.compile(
    r"""
    (?: cents?[ ] | ct[ ] | c[ ]? )?
    [^\s(\[]+ [ ]? (?: / | per ) [ ]? [km]wh        # EUR/MWh, or cents EUR per kWh
    """,
    re.IGNORECASE | re.VERBOSE,
)

# Plausible prices per kWh. All are assumed, and wide: they are to catch a wrong unit.
_WORTH_ABOUT_A_EURO = {"EUR", "USD", "GBP", "CHF", "CAD", "AUD", "NZD"}
_HIGHEST_TYPICAL_IN_THOSE = 3
_HIGHEST_TYPICAL_IN_OTHERS = 1000
_LOWEST_TYPICAL = 0.001
_HIGHEST_SPIKE_OVER_TYPICAL = 7


def prices_on(spec: PriceFile, timeline: Timeline, currency: str) -> tuple[np.ndarray, Reading]:
    """The price per kWh in each step: the file's, times `multiply`, plus `add`. No currency is converted."""
    table, column = open_series(spec, "prices", "price", _PRICE_STEMS)
    series = read_series(table, spec, timeline.calendar.timezone, column)
    reading = table.reading
    mean = float(np.nanmean(series.values))

    label = _unit_label(table, column)
    energy_unit = _energy_unit(table, spec, column, label, mean)
    in_cents = bool(_CENTS_SIGN.search(label)) or not CENTS.isdisjoint(words(label))
    own_currency = _currency(table, label)
    reading.facts.append(_describe_mean(mean, own_currency, in_cents, energy_unit))

    series.values = series.values / (KWH_PER[energy_unit] * (100 if in_cents else 1)) * spec.multiply
    if own_currency and own_currency != currency.upper() and spec.multiply == 1:
        reading.warnings.append(
            f"its prices are in {own_currency} and the study is in {currency}; set `multiply` to the rate"
        )
    _warn_of_implausible(series.values, currency, reading)
    prices = align_by_weekday(series, timeline, reading, "prices") + spec.add
    reading.facts.append(f"in the calendar, after multiply and add: mean {prices.mean():.4f} {currency} per kWh")
    return prices, reading


def _unit_label(table: Table, column: int) -> str:
    """The text that gives the unit: the header, or else a column of units, or else a title."""
    labels = [table.header[column]]
    for unit_column in candidates(table, stems("unit units einheit")):
        units = sorted(cell for cell in table.distinct(unit_column) if cell)
        if len(units) > 1:
            raise table.error(f"several units, {units[0]} and {units[1]}; pick one with `where`", column=unit_column)
        labels += units
    titles = " ".join(cell for row in table.cells.above for cell in row)
    units_in_titles = set(_UNIT_IN_TITLE.findall(titles))
    if len(units_in_titles) == 1:
        labels += units_in_titles
    return next((label for label in labels if unit_in(label, KWH_PER)), labels[0])


def _energy_unit(table: Table, spec: PriceFile, column: int, label: str, mean: float) -> str:
    """What a price is for, as a key of `KWH_PER`."""
    stated = unit_in(label, KWH_PER)
    if stated and spec.per and stated != spec.per.lower():
        raise table.error(f"the file says per {SPELLED[stated]}, which contradicts `per: {spec.per}`", column=column)
    if stated:
        return stated
    if spec.per:
        return spec.per.lower()
    raise table.error(
        f"nothing says what these prices (mean {mean:,.4g}) are for; set `per` to kWh or MWh", column=column
    )


def _currency(table: Table, label: str) -> str | None:
    """The first currency that the label names, or else a column of currencies."""
    texts = [label]
    for column in candidates(table, ["currency"]):
        texts += table.distinct(column)
    for text in texts:
        found = [word.upper() for word in words(text) if word in CURRENCIES]
        found += [code for symbol, code in _CURRENCY_SYMBOLS.items() if symbol in text]
        if found:
            return found[0]
    return None


def _describe_mean(mean: float, currency: str | None, in_cents: bool, energy_unit: str) -> str:
    decimals = 2 if abs(mean) >= 1 else 4
    parts = [f"mean {mean:,.{decimals}f}"]
    if currency:
        parts.append(currency)
    if in_cents:
        parts.append("cents")
    parts.append(f"per {SPELLED[energy_unit]}")
    return " ".join(parts)


def _warn_of_implausible(prices_per_kwh: np.ndarray, currency: str, reading: Reading) -> None:
    typical = np.nanmedian(np.abs(prices_per_kwh))
    highest = np.nanmax(np.abs(prices_per_kwh))
    ceiling = _HIGHEST_TYPICAL_IN_THOSE if currency.upper() in _WORTH_ABOUT_A_EURO else _HIGHEST_TYPICAL_IN_OTHERS
    if typical > ceiling or 0 < typical < _LOWEST_TYPICAL:
        reading.warnings.append(f"a typical price of {typical:,.4g} {currency} per kWh is implausible; check its unit")
    elif highest > _HIGHEST_SPIKE_OVER_TYPICAL * ceiling:
        reading.warnings.append(f"a price of {highest:,.4g} {currency} per kWh is implausible")
