"""Numbers as they are written: decimal commas, thousands marks, typographic signs."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_BLANKS = pa.array(["", "-", "--", "\u2013", "\u2014", "n/a", "n/e", "na", "nan", "nat", "null", "none", "#n/a"])
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 is about one or about a thousand
_WITH = {
    ".": r"^[+-]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?$",
    ",": r"^[+-]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d+)?$",
}


def mask(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    return mask(pc.match_substring_regex(text, pattern))


def is_blank(text: pa.Array) -> np.ndarray:
    return mask(pc.is_in(pc.utf8_lower(text), _BLANKS))


def _plain(text: pa.Array) -> pa.Array:
    if not matches(text, r"[^\d.,+-]|\d-$").any():
        return text
    text = pc.replace_substring_regex(text, "[\u2212\u2013]", "-")
    text = pc.replace_substring_regex(text, "^'|^[€$£][ \u00a0]?|[ \u00a0]?[€$£]$", "")
    text = pc.replace_substring_regex(text, r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2")  # as accountants write it
    return pc.replace_substring_regex(text, "[ '\u2019\u00a0\u202f\u2009](\\d{3})", r"\1")


def marks_shown(text: pa.Array) -> set[str]:
    """The decimal marks that some cell leaves no doubt about."""
    text = _plain(text)
    dot, comma = matches(text, _WITH["."]), matches(text, _WITH[","])
    return {mark for mark, shown in ((".", dot & ~comma), (",", comma & ~dot)) if shown.any()}


def parse_numbers(text: pa.Array, decimal: str | None) -> tuple[np.ndarray, int | None]:
    """Floats with NaN for what is no number, and the first row that needs `decimal` if none is given.

    A cell that can be read only one way is read that way, because workbooks mix real numbers with typed ones.
    """
    text = _plain(text)
    values = np.full(len(text), np.nan)
    for mark in (",", ".") if decimal == "," else (".", ","):
        rows = np.isnan(values)
        rows[rows] = matches(text.filter(rows), _WITH[mark])
        digits = pc.replace_substring(text.filter(rows), "," if mark == "." else ".", "")
        values[rows] = pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy()
    values[np.isinf(values)] = np.nan
    either = matches(text, _EITHER) if decimal is None else np.zeros(0, bool)
    return values, int(either.argmax()) if either.any() else None
