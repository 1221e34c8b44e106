"""Prices over time: the exports of markets, and any table of time and price."""

from dataclasses import replace

import numpy as np

from sim.readers.reading import Reading
from sim.readers.series.align import align_by_weekday
from sim.readers.series.columns import chosen_unit, open_series
from sim.readers.series.labels import PER_ENERGY, Label, labels_in_notes, read_label, spelled
from sim.readers.series.outliers import warn_of_outliers
from sim.readers.series.publishers import publisher_of
from sim.readers.series.read import read_series_and_rows, with_other_fault
from sim.readers.tables.headers import stems
from sim.readers.tables.notes import notes
from sim.readers.tables.numbers import parse_numbers
from sim.readers.tables.table import Table
from sim.readers.tables.units import KWH_PER, PER_EURO
from sim.study.calendar import Timeline
from sim.study.errors import InputError
from sim.study.files import PriceFile

_PRICE_STEMS = stems(
    "price dayaheadprice dayahead spotprice spot energyprice electricityprice marketprice pricect pricec preis "
    "strompreis prix precio prezzo prijs pris lmp lbmp rrp unitrate rate tariff value"
)

# Plausible prices in euros per kWh. All are assumed, and wide: they are to catch a wrong unit.
_HIGHEST_TYPICAL = 3
_LOWEST_TYPICAL = 0.001
_HIGHEST_SPIKE_OVER_TYPICAL = 7
_HIGHEST_TYPICAL_IN_AN_UNKNOWN_CURRENCY = 1000


def prices_on(spec: PriceFile, timeline: Timeline, currency: str) -> tuple[np.ndarray, Reading]:
    """The price per kWh in each step: the file's, times `multiply`, plus `add`. No currency is converted."""
    table, column = open_series(spec, "prices", "price", _PRICE_STEMS, spec.currency or currency)
    reading = table.reading
    unit = _unit(table, spec, column)
    with with_other_fault(None if unit.measure else _no_unit_error(table, column)):
        series, rows = read_series_and_rows(table, spec, timeline.calendar.timezone, column)
    assert unit.measure is not None  # or the fault has been raised
    reading.facts.append(_describe_mean(float(np.nanmean(series.values)), unit))

    series.values = series.values / (KWH_PER[unit.measure] * (100 if unit.in_cents else 1)) * spec.multiply
    currency_now = currency
    if unit.currency and not unit.may_be_in(currency) and spec.multiply == 1:
        currency_now = unit.currency
        reading.warnings.append(
            f"its prices are in {unit.currency} and the study is in {currency}; set `multiply` to the rate"
        )
    _warn_of_implausible(series.values, currency_now, reading)
    warn_of_outliers(table, column, series, rows)
    prices = align_by_weekday(series, timeline, reading, "prices") + spec.add
    reading.facts.append(f"in the calendar, after multiply and add: mean {prices.mean():.4f} {currency} per kWh")
    return prices, reading


def _unit(table: Table, spec: PriceFile, column: int) -> Label:
    """From the header and the rows, or else the notes, or else the settings, or else the publisher."""
    unit = read_label(table.header[column], of_price=True)
    chosen = chosen_unit(spec)
    if unit.measure and chosen and unit.measure != chosen:
        cause = f"the file says per {spelled(unit.measure)}, which contradicts `per: {spec.per}`"
        raise table.error(cause, column=column)
    unit = unit.completed_by(_unit_in_notes(table, column, unit.measure, chosen))
    unit = unit.completed_by(Label(chosen))
    unit = unit.completed_by(read_label(publisher_of(table).price_unit, of_price=True))
    return replace(unit, currency=spec.currency.upper()) if spec.currency else unit


def _unit_in_notes(table: Table, column: int, in_header: str | None, chosen: str | None) -> Label:
    """What the notes agree on. `in_header` and `chosen` are what the header and `per` say that a price is for."""
    labels = labels_in_notes(table, column, of_price=True)
    with_money = [label for label in labels if label.currency or label.in_cents]
    stated = {label.measure for label in with_money if label.measure}
    measure = in_header or chosen
    if chosen and len(stated) == 1 and chosen not in stated and not in_header:
        cause = f"a note says per {spelled(stated.pop())}, which contradicts `per: {spelled(chosen)}`"
        raise table.error(cause, column=column)
    fitting = [label for label in with_money if not measure or label.measure in (None, measure)]
    whole = [label for label in fitting if label.measure]
    money = (whole or fitting)[0] if len(whole or fitting) == 1 else Label()
    measures = {label.measure for label in labels if label.measure}
    says_per = any(map(PER_ENERGY.search, notes(table)))  # 'Prices per MWh'
    return money.completed_by(Label(measures.pop())) if says_per and len(measures) == 1 and not measure else money


def _no_unit_error(table: Table, column: int) -> InputError:
    values = parse_numbers(table.text(column), table.spec.decimal)
    mean = "" if np.isnan(values).all() else f" (mean {np.nanmean(values):,.4g})"
    return table.error(f"nothing says what these prices{mean} are for; set `per` to kWh or MWh", column=column)


def _describe_mean(mean: float, unit: Label) -> str:
    decimals = 2 if abs(mean) >= 1 else 4
    has_money = unit.currency or unit.in_cents
    return f"mean {mean:,.{decimals}f} {'' if has_money else 'per '}{unit}"


def _warn_of_implausible(prices_per_kwh: np.ndarray, currency: str, reading: Reading) -> None:
    typical = np.nanmedian(np.abs(prices_per_kwh))
    highest = np.nanmax(np.abs(prices_per_kwh))
    per_euro = PER_EURO.get(currency.split(" or ")[0].lower())
    ceiling = _HIGHEST_TYPICAL * per_euro if per_euro else _HIGHEST_TYPICAL_IN_AN_UNKNOWN_CURRENCY
    if typical > ceiling or 0 < typical < _LOWEST_TYPICAL * (per_euro or 1):
        reading.warnings.append(f"a typical price of {typical:,.4g} {currency} per kWh is implausible; check its unit")
    elif highest > _HIGHEST_SPIKE_OVER_TYPICAL * ceiling:
        reading.warnings.append(f"a price of {highest:,.4g} {currency} per kWh is implausible")
