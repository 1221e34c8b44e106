"""Prices over time: ENTSO-E exports, and any table of time and price."""

import re

import numpy as np

from sim.readers.reading import Reading
from sim.readers.series.align import by_weekday
from sim.readers.series.intervals import open_series, read_series
from sim.readers.tables.columns import candidates
from sim.readers.tables.headers import CENTS, CURRENCIES, KWH_PER, SPELLED, names, unit_in, words
from sim.readers.tables.table import Table
from sim.study.calendar import Timeline
from sim.study.files import PriceFile

_PRICE = names(
    "price dayaheadprice dayahead spotprice spot energyprice electricityprice marketprice pricect pricec preis "
    "strompreis prix precio prezzo prijs lmp rrp rate tariff value"
)
_SYMBOLS = {"€": "EUR", "£": "GBP"}
_NEAR_EURO = {"EUR", "USD", "GBP", "CHF", "CAD", "AUD", "NZD"}  # those in which a usual price is known


def prices_on(spec: PriceFile, timeline: Timeline, currency: str) -> tuple[np.ndarray, Reading]:
    """The price per kWh in each step, after `multiply` and `add`."""
    table, column = open_series(spec, "prices", "price", _PRICE)
    series = read_series(table, spec, timeline.calendar.timezone, column)
    reading = table.reading
    label = _unit_label(table, column)
    stated, per = unit_in(label, KWH_PER), spec.per and spec.per.lower()
    if stated and per and stated != per:
        raise table.error(f"the file says per {SPELLED[stated]}, which contradicts `per: {spec.per}`", column=column)
    mean = np.nanmean(series.values)
    if not (per := stated or per):
        cause = f"nothing says what these prices (mean {mean:,.4g}) are for; set `per` to kWh or MWh"
        raise table.error(cause, column=column)
    cents = "¢" in label or not CENTS.isdisjoint(words(label)) or bool(re.search("(?i)eurocent|ceur", label))
    own = _currency(table, label)
    unit = " ".join(filter(None, [own, "cents" if cents else "", "per", SPELLED[per]]))
    reading.facts.append(f"mean {mean:,.{2 if abs(mean) >= 1 else 4}f} {unit}")
    series.values = series.values / (KWH_PER[per] * (100 if cents else 1)) * spec.multiply
    if own and own != currency.upper() and spec.multiply == 1:
        reading.warnings.append(f"its prices are in {own} and the study is in {currency}; set `multiply` to the rate")
    typical, highest = np.nanmedian(np.abs(series.values)), np.nanmax(np.abs(series.values))
    ceiling = 3 if currency.upper() in _NEAR_EURO else 1000
    if typical > ceiling or 0 < typical < 0.001:
        reading.warnings.append(f"a typical price of {typical:,.4g} {currency} per kWh is implausible; check its unit")
    elif highest > 7 * ceiling:
        reading.warnings.append(f"a price of {highest:,.4g} {currency} per kWh is implausible")
    prices = by_weekday(series, timeline, reading, "prices") + spec.add
    reading.facts.append(f"in the calendar, after multiply and add: mean {prices.mean():.4f} {currency} per kWh")
    return prices, reading


def _unit_label(table: Table, column: int) -> str:
    """The text that gives the unit: the header, a column of units, or a title."""
    labels = [table.header[column]]
    for other in candidates(table, names("unit units einheit")):
        found = {cell for cell in table.text(other).unique().to_pylist() if cell}
        if len(found) > 1:
            raise table.error(f"several units, {' and '.join(sorted(found)[:2])}; pick one with `where`", column=other)
        labels += found
    titles = " ".join(cell for row in table.cells.above for cell in row)
    in_titles = set(re.findall(r"(?i)(?:cents? |ct |c ?)?[^\s(\[]+ ?(?:/|per) ?[km]wh", titles))
    labels += in_titles if len(in_titles) == 1 else []
    return next((label for label in labels if unit_in(label, KWH_PER)), labels[0])


def _currency(table: Table, label: str) -> str | None:
    cells = [cell for at in candidates(table, ("currency",)) for cell in table.text(at).unique().to_pylist()]
    for text in (label, *cells):
        found = [word.upper() for word in words(text) if word in CURRENCIES]
        found += [code for symbol, code in _SYMBOLS.items() if symbol in text]
        if found:
            return found[0]
    return None
