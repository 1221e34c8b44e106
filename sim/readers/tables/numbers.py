"""Numbers as they are written: decimal commas, thousands marks, typographic signs."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.tables.cells import matches

_THOUSANDS_MARK = {".": ",", ",": "."}  # by decimal mark
_AMBIGUOUS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 is about one or about a thousand
_DECORATED = r"[^\d.,+-]|\d-$"
_TYPOGRAPHIC_MINUS = "[\u2212\u2013]"
_APOSTROPHE_OR_CURRENCY = "^'|^[€$£][ \u00a0]?|[ \u00a0]?[€$£]$"  # '5, € 5, 5 €
_ACCOUNTANTS_NEGATIVE = r"^\(([\d.,]+)\)$|^([\d.,]+)-$"  # (5), 5-
_SPACED_THOUSANDS = "[ '\u2019\u00a0\u202f\u2009](\\d{3})"  # 1 234, 1'234


def _number_pattern(decimal: str) -> str:
    """With a decimal point: 1234, -1,234.5, .5 or 1.2e3."""
    point = f"[{decimal}]"
    grouped = rf"[1-9]\d{{0,2}}([{_THOUSANDS_MARK[decimal]}]\d{{3}})+"
    digits = rf"(\d+|{grouped})({point}\d*)?|{point}\d+"
    exponent = r"[eE][+-]?\d+"
    return rf"^[+-]?({digits})({exponent})?$"


def _undecorated(text: pa.Array) -> pa.Array:
    """With a plain minus in front, and without currency signs or spaces between the thousands."""
    if not matches(text, _DECORATED).any():
        return text
    text = pc.replace_substring_regex(text, _TYPOGRAPHIC_MINUS, "-")
    text = pc.replace_substring_regex(text, _APOSTROPHE_OR_CURRENCY, "")
    text = pc.replace_substring_regex(text, _ACCOUNTANTS_NEGATIVE, r"-\1\2")
    return pc.replace_substring_regex(text, _SPACED_THOUSANDS, r"\1")


def decimal_marks_shown(text: pa.Array) -> set[str]:
    """The decimal marks that some cell leaves no doubt about."""
    text = _undecorated(text)
    fits_point = matches(text, _number_pattern("."))
    fits_comma = matches(text, _number_pattern(","))
    marks = set()
    if (fits_point & ~fits_comma).any():
        marks.add(".")
    if (fits_comma & ~fits_point).any():
        marks.add(",")
    return marks


def parse_numbers(text: pa.Array, decimal: str | None = ".") -> np.ndarray:
    """Floats, with NaN for what is no number. `decimal` settles only the ambiguous cells, and is a point if None.

    A cell that can be read only one way is read that way, because workbooks mix real numbers with typed ones.
    """
    return _parse(_undecorated(text), decimal)


def parse_and_find_ambiguous(text: pa.Array) -> tuple[np.ndarray, int | None]:
    """As `parse_numbers` with a point, and the first row, if any, that a decimal comma would give another value."""
    text = _undecorated(text)
    ambiguous = matches(text, _AMBIGUOUS)
    first_ambiguous = int(ambiguous.argmax()) if ambiguous.any() else None
    return _parse(text, "."), first_ambiguous


def _parse(text: pa.Array, decimal: str | None) -> np.ndarray:
    values = np.full(len(text), np.nan)
    marks = (",", ".") if decimal == "," else (".", ",")
    for mark in marks:
        unread = np.isnan(values)
        fits = np.zeros(len(text), bool)
        fits[unread] = matches(text.filter(unread), _number_pattern(mark))
        digits = pc.replace_substring(text.filter(fits), _THOUSANDS_MARK[mark], "")
        values[fits] = pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy()
    values[np.isinf(values)] = np.nan
    return values
