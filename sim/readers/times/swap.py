"""Dates whose day and month have changed places.

A spreadsheet that expects the month first takes 01/09/2024 for 9 January, and leaves 13/09/2024 alone. So the dates up
to the 12th of each month may be swapped while the rest are right, however the file spells them afterwards.
"""

from dataclasses import dataclass

import numpy as np

from sim.readers.tables.table import Table
from sim.readers.times.dates import DAY, dates_of, day_of_month, month_of_year
from sim.readers.times.day_order import check_setting
from sim.readers.times.show import show_date_in_words
from sim.readers.times.spelling import Fields
from sim.readers.times.swap_clues import evidence_in_column, evidence_in_stays, odd_stays

# All assumed, on the scale of `swap_clues`.
_ENOUGH_TO_ASK = 3.5
_ENOUGH_TO_ACT = 7.0  # about a thousand to one
_CONVERTED_DATE_WEIGHT = 0.6
_RUN_WEIGHT = 1.25
_MOST_SHARE_OF_TYPING_SLIPS = 0.1


@dataclass
class DateColumn:
    column: int
    fields: Fields
    dates: np.ndarray  # midnight of each date as it is written; NaT if there is none
    year_first: np.ndarray  # which cells are like 2024-09-01, as a spreadsheet's own dates are


@dataclass
class _Suspicion:
    """The likeliest swap, with the first cell that it changes."""

    swapped: list[np.ndarray]
    evidence: float
    has_witness: bool  # a stay or a date past the 12th; without either, one day in each month may be meant
    row: int
    column: int
    changed_rows: int
    example: str
    setting_that_swaps: bool


def settle_swap(table: Table, setting: bool | None, day_first: bool, columns: list[DateColumn]) -> list[np.ndarray]:
    """The dates of each column, with day and month swapped back where that is called for.

    `day_first` is the order in which dates like 01/09/2024 have been read. The `setting` gives the order of those dates
    that can be read both ways.
    """
    written = [own.dates for own in columns]
    suspicion = _suspicion(table, day_first, columns)
    # A study may have the setting for other dates of the file, so it never swaps dates that look sound.
    if suspicion and setting == suspicion.setting_that_swaps and suspicion.evidence > 0:
        notes = table.reading.facts if suspicion.evidence >= _ENOUGH_TO_ASK else table.reading.warnings
        notes.append(f"day and month are swapped back, as {_spelled(bool(setting))} asks: {suspicion.example}")
        return suspicion.swapped
    if suspicion is None or suspicion.evidence < _ENOUGH_TO_ASK:
        check_setting(table, setting, {own.column: own.fields for own in columns})
        if setting and columns[0].year_first.any():
            table.reading.facts.append("dates with the year first show no swap, and are taken as written")
        return written

    place = f"{table.row_name(suspicion.row)}, column {table.header[suspicion.column]!r}"
    to_swap = _spelled(suspicion.setting_that_swaps)
    to_keep = _spelled(not suspicion.setting_that_swaps)
    doubt = f"day and month seem to be swapped, with {suspicion.example}; set {to_swap} to swap them back"
    if setting is not None:
        if any(own.fields.marks for own in columns):  # the setting may have been meant for other dates
            table.reading.warnings.append(f"{place}: {doubt}")
        return written
    if suspicion.evidence < _ENOUGH_TO_ACT or not suspicion.has_witness:
        raise table.error(f"{doubt}, or {to_keep} if they are right", suspicion.row, suspicion.column)
    table.reading.warnings.append(
        f"day and month are swapped in {suspicion.changed_rows:,} rows, and have been swapped back ({place} has "
        f"{suspicion.example}); {to_swap} confirms that, and {to_keep} keeps them as written"
    )
    return suspicion.swapped


def _spelled(day_first: bool) -> str:
    return f"`day_first: {str(day_first).lower()}`"


def _suspicion(table: Table, day_first: bool, columns: list[DateColumn]) -> _Suspicion | None:
    """None where a swap would change nothing."""
    swapped = _likeliest_swap(columns)
    changes = [(own, dates) for own, dates in zip(columns, swapped, strict=True) if _differ(own.dates, dates).any()]
    if not changes or _is_monthly(columns[0]):
        return None
    first, first_swapped = changes[0]
    from_stays = evidence_in_stays([own.dates for own in columns], swapped)
    evidence = from_stays + sum(_evidence(own, dates) for own, dates in changes) / len(changes)
    has_witness = bool(from_stays > 0 or (day_of_month(first_swapped) > 12).any())
    if not has_witness:  # it counts whether the swap gives days in a row, and not a sample from each quarter
        evidence += _RUN_WEIGHT if _is_a_run_of_days(first_swapped) else -_RUN_WEIGHT
    is_changed = _differ(first.dates, first_swapped)
    row = int(is_changed.argmax())
    return _Suspicion(
        swapped=swapped,
        evidence=evidence,
        has_witness=has_witness,
        row=row,
        column=first.column,
        changed_rows=int(is_changed.sum()),
        example=f"{table.cell(row, first.column)!r} for {show_date_in_words(first_swapped[row])}",
        setting_that_swaps=bool(first.year_first[row]) or not day_first,
    )


def _is_a_run_of_days(dates: np.ndarray) -> bool:
    """Whether most of the dates follow on the one before."""
    steps = np.diff(np.unique(dates[~np.isnat(dates)]))
    return bool((steps == DAY).sum() > len(steps) / 2)


def _likeliest_swap(columns: list[DateColumn]) -> list[np.ndarray]:
    """All columns swapped, or just one if the stays then make more sense."""
    all_swapped = [_swapped(own) for own in columns]
    choices = [all_swapped]
    for index, dates in enumerate(all_swapped):
        if _differ(columns[index].dates, dates).any():
            choices.append([dates if own is columns[index] else own.dates for own in columns])
    return min(choices, key=odd_stays)


def _swapped(own: DateColumn) -> np.ndarray:
    """Of mixed spellings, only those that a spreadsheet has converted are swapped. A month's name never is."""
    fields = own.fields
    can_swap = own.year_first if own.year_first.any() else fields.first > 0
    can_swap = can_swap & ~np.isnat(own.dates) & (day_of_month(own.dates) <= 12)
    dates = own.dates.copy()
    chosen = dates[can_swap]
    years = chosen.astype("datetime64[Y]").astype(int) + 1970
    dates[can_swap] = dates_of(years, month=day_of_month(chosen), day=month_of_year(chosen))
    if not (fields.day > 12).any():  # 2024-13-09, in a file that has the day in the middle throughout
        late = fields.month > 12
        dates[late] = dates_of(fields.year[late], month=fields.day[late], day=fields.month[late])
    return dates


def _evidence(own: DateColumn, swapped: np.ndarray) -> float:
    only_swapped_exists = np.isnat(own.dates) & ~np.isnat(swapped)
    if only_swapped_exists.mean() > _MOST_SHARE_OF_TYPING_SLIPS and len(np.unique(swapped[only_swapped_exists])) > 1:
        return np.inf
    evidence = evidence_in_column(own.dates, swapped)
    if _is_half_converted(own):
        evidence += _CONVERTED_DATE_WEIGHT * len(np.unique(own.dates[own.year_first]))
    return evidence


def _is_half_converted(own: DateColumn) -> bool:
    """A spreadsheet with the wrong order makes dates of the days up to the 12th, and leaves just the others as text."""
    is_text = own.fields.first > 0
    is_early = day_of_month(own.dates) <= 12
    return bool(is_text.any() and not is_early[is_text].any() and is_early[own.year_first].all())


def _is_monthly(own: DateColumn) -> bool:
    """One row for the first of each month is usual, though the first days of January would look the same."""
    dates = own.dates[~np.isnat(own.dates)]
    all_exist = not (own.fields.month > 12).any()
    return bool(all_exist and (day_of_month(dates) == 1).all() and len(np.unique(dates)) == len(dates))


def _differ(written: np.ndarray, swapped: np.ndarray) -> np.ndarray:
    return (written != swapped) & ~np.isnat(swapped)
