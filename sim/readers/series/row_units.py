"""Units that a table gives row by row: beside each number, or in a column of units or of currencies."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.series.labels import (
    AMBIGUOUS,
    AMPERES_OR_VOLTS,
    ENERGY,
    IN_THE_ROWS,
    NOT_ELECTRIC_POWER,
    PER_ENERGY,
    POWER,
    Label,
    read_label,
    spelled,
)
from sim.readers.tables.cells import is_blank, matches, text_column
from sim.readers.tables.columns import best_candidate
from sim.readers.tables.headers import stems
from sim.readers.tables.table import Table
from sim.study.files import ProfileFile

_UNIT_STEMS = stems(
    "unit units uom unitofmeasure unitofmeasurement measurementunit measureunit priceunit valueunit usageunit "
    "consumptionunit energyunit einheit masseinheit unite unidad unidade unita eenheid enhet enhed yksikko series"
)
_CURRENCY_STEMS = stems("currency currencycode currencyunit curr ccy wahrung devise moneda valuta")
_DIGIT = re.compile(r"\d")  # as in the name 'Rapid 50 kW'
_HAS_A_UNIT = r"\d.*[^\d.,) -]$|^-?[\pL\p{Sc}].*\d"
_NUMBER_AND_UNIT = r"^(?P<sign>-?)(?P<before>[\pL\p{Sc}]*) ?(?P<number>[-+\x{2212}]?[\d.,' ]*\d) ?(?P<after>\D*)$"


def settle_row_units(table: Table, column: int, of_price: bool, chosen: str | None) -> None:
    """Bring all rows to one unit, and add it to the column's title. `chosen` is the unit in the settings."""
    in_header = read_label(table.header[column], of_price)
    texts = _texts_by_row(table, column, of_price, in_header)
    if texts is None:
        return
    rows = np.flatnonzero(~is_blank(table.text(column)))
    encoded = texts.take(rows).dictionary_encode()
    codes = encoded.indices.to_numpy()
    distinct = [text.strip() for text in encoded.dictionary.to_pylist()]
    own_labels = [read_label(text, of_price) for text in distinct]
    stated = [at for at, label in enumerate(own_labels) if label != Label()]
    first_rows = rows[np.unique(codes, return_index=True)[1]]
    for text, row in zip(distinct, first_rows, strict=True):
        is_foreign = text.lower() in NOT_ELECTRIC_POWER or (text in AMPERES_OR_VOLTS and not in_header.measure)
        if is_foreign and isinstance(table.spec, ProfileFile) and not chosen:
            cause = f"{text} is no unit of a load; pick other rows with `where`, or set `unit` and `multiply`"
            raise table.error(cause, int(row), column)
    if not stated:
        return
    labels = [label.completed_by(in_header) for label in own_labels]
    lead = labels[stated[0]]
    labels = [label.completed_by(lead) for label in labels]
    for label, row in zip(labels, first_rows, strict=True):
        _check_convertible(table, column, (labels[0], int(first_rows[0])), (label, int(row)))

    if len({(label.measure, label.in_cents) for label in labels}) > 1:
        factors = np.array([_size(label, of_price) / _size(lead, of_price) for label in labels])
        _scale(table, column, rows, factors[codes])
        table.reading.facts.append("the rows have different units, and each is converted")
    elif in_header.measure and lead.measure != in_header.measure:
        if chosen == in_header.measure:
            return
        if chosen != lead.measure:
            cause = (
                f"the row says {distinct[stated[0]]}, and the header does not; set `{'per' if of_price else 'unit'}`"
            )
            raise table.error(cause, int(first_rows[stated[0]]), column)
    if lead != in_header:
        table.header[column] += f" {IN_THE_ROWS}{lead if of_price else distinct[stated[0]]})"


def _texts_by_row(table: Table, column: int, of_price: bool, in_header: Label) -> pa.Array | None:
    """All that each row says about its unit."""
    parts = []
    unit_column = best_candidate(table, _UNIT_STEMS)
    if unit_column is None and not in_header.measure:
        unit_column = _column_full_of_units(table, column, of_price)
    if unit_column is not None:
        # Where the header has its own unit, a distant column of one unit is about other numbers.
        is_about_these = abs(unit_column - column) == 1 or len(table.distinct(unit_column)) > 1
        if is_about_these or not in_header.measure:
            parts.append(table.text(unit_column))
    currency_column = best_candidate(table, _CURRENCY_STEMS) if of_price else None
    if currency_column is not None:
        parts.append(table.text(currency_column))
    if matches(table.text(column), _HAS_A_UNIT).any():
        parts.append(_split_off_units(table, column, of_price))
    return pc.binary_join_element_wise(*parts, " ") if parts else None


def _column_full_of_units(table: Table, column: int, of_price: bool) -> int | None:
    """The one column, whatever its title, that has a unit in every row. A lone W may be a status or a direction."""

    def is_unit(text: str) -> bool:
        label = read_label(text, of_price)
        is_about_a_price = bool(label.currency or label.in_cents or PER_ENERGY.search(text))
        return label.measure not in (None, *AMBIGUOUS) and is_about_a_price == of_price and not _DIGIT.search(text)

    others = [other for other in range(len(table.header)) if other != column and is_unit(table.cell(0, other))]
    found = [other for other in others if all(is_unit(text) for text in table.distinct(other) if text)]
    return found[0] if len(found) == 1 else None


def _split_off_units(table: Table, column: int, of_price: bool) -> pa.Array:
    """The 'kWh' of '5 kWh' in each cell, which keeps only its number. Unknown words stay, and are reported later."""
    text = table.text(column)
    parts = pc.extract_regex(text, _NUMBER_AND_UNIT)
    sign, before, number, after = (part.fill_null("") for part in parts.flatten())
    units = pc.binary_join_element_wise(before, after, "")
    known = [unit for unit in units.unique().to_pylist() if read_label(unit, of_price) != Label()]
    has_unit = pc.is_in(units, pa.array(known, pa.string()))
    table.cells.columns[column] = pc.if_else(has_unit, pc.binary_join_element_wise(sign, number, ""), text)
    return pc.if_else(has_unit, units, "")


def _check_convertible(table: Table, column: int, first: tuple[Label, int], other: tuple[Label, int]) -> None:
    """Each of `first` and `other` is a label with its row."""
    first_label, first_row = first
    label, row = other
    if first_label.currency and not label.may_be_in(first_label.currency):
        theirs, ours = first_label.currency, label.currency
    elif first_label.measure and label.measure and _kind(label.measure) != _kind(first_label.measure):
        theirs, ours = spelled(first_label.measure), spelled(label.measure)
    else:
        return
    cause = f"this is in {ours}, but {table.row_name(first_row)} is in {theirs}; convert one, or pick one with `where`"
    raise table.error(cause, row, column)


def _kind(measure: str) -> str:
    """Without its prefix: w, wh, va, varh and so on."""
    return measure.lstrip("kmg")


def _size(label: Label, of_price: bool) -> float:
    """What a value of 1 amounts to: in kW or kWh, or in whole currency per kWh."""
    size = (ENERGY | POWER).get(label.measure or "", 1.0)
    if not of_price:
        return size
    return (0.01 if label.in_cents else 1) / size


def _scale(table: Table, column: int, rows: np.ndarray, factors: np.ndarray) -> None:
    values = table.numbers(column)
    values[rows] *= factors
    table.cells.columns[column] = pc.if_else(np.isnan(values), table.text(column), text_column(values.tolist()))
