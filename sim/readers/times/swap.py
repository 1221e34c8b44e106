"""Dates whose day and month have changed places.

A spreadsheet that expects the month first takes 01/09/2024 for 9 January, and leaves 13/09/2024 alone. So the dates up
to the 12th of each month may be swapped while the rest are right, however the file spells them afterwards.
"""

from dataclasses import dataclass

import numpy as np

from sim.readers.tables.table import Table
from sim.readers.times.dates import dates_of, day_of_month, month_of_year
from sim.readers.times.day_order import check_setting
from sim.readers.times.show import show_date_in_words
from sim.readers.times.spelling import Fields
from sim.readers.times.swap_clues import evidence_in_column, evidence_in_stays, odd_stays

# All assumed, on the scale of `swap_clues`.
_ENOUGH_TO_WARN = 3.5
_ENOUGH_TO_ACT = 7.0  # about a thousand to one
_CONVERTED_DATE_WEIGHT = 0.6
_MOST_SHARE_OF_TYPING_SLIPS = 0.1


@dataclass
class DateColumn:
    column: int
    fields: Fields
    dates: np.ndarray  # midnight of each date as it is written; NaT if there is none
    year_first: np.ndarray  # which cells are like 2024-09-01, as a spreadsheet's own dates are


def settle_swap(table: Table, setting: bool | None, day_first: bool, columns: list[DateColumn]) -> list[np.ndarray]:
    """The dates of each column, with day and month swapped back where that is called for.

    `day_first` is the order in which dates like 01/09/2024 have been read. The `setting` gives the order of those dates
    that can be read both ways.
    """
    written = [own.dates for own in columns]
    swapped = _likeliest_swap(columns)
    changed = [index for index in range(len(columns)) if _differ(written[index], swapped[index]).any()]
    if not changed or _is_monthly(columns[0]):
        check_setting(table, setting, {own.column: own.fields for own in columns})
        return written

    evidence = sum(_evidence(columns[index], swapped[index]) for index in changed) / len(changed)
    from_stays = evidence_in_stays(written, swapped)
    evidence += from_stays
    first = columns[changed[0]]
    row = _example_row(first, swapped[changed[0]])
    example = f"{table.cell(row, first.column)!r} for {show_date_in_words(swapped[changed[0]][row])}"
    swaps_if = True if first.year_first[row] else not day_first
    to_swap = f"`day_first: {str(swaps_if).lower()}`"
    to_keep = f"`day_first: {str(not swaps_if).lower()}`"

    # A study may have the setting for other dates of the file, so it never swaps dates that look sound.
    if setting == swaps_if and evidence > 0:
        table.reading.facts.append(f"day and month are swapped back, as {to_swap} asks: {example}")
        return swapped
    check_setting(table, setting, {own.column: own.fields for own in columns})
    is_settled = setting is not None and not any(own.fields.marks for own in columns)
    if evidence < _ENOUGH_TO_WARN or is_settled:
        return written

    place = f"{table.row_name(row)}, column {table.header[first.column]!r}"
    doubt = f"day and month seem to be swapped, with {example}"
    choice = f"set {to_swap} to swap them back, or {to_keep} if they are right"
    if setting is not None:
        table.reading.warnings.append(f"{place}: {doubt}; they are kept for {to_keep}, so leave that out to swap them")
    elif evidence < _ENOUGH_TO_ACT:
        table.reading.warnings.append(f"{place}: {doubt}, but are taken as written; {choice}")
    elif from_stays > 0 or (day_of_month(swapped[changed[0]]) > 12).any():
        count = _differ(first.dates, swapped[changed[0]]).sum()
        table.reading.warnings.append(
            f"day and month are swapped in {count:,} rows, and have been swapped back ({place} has {example}); "
            f"{to_swap} confirms that, and {to_keep} keeps them as written"
        )
        return swapped
    else:  # one day in each month is odd, but it may be meant
        raise table.error(f"{doubt}; {choice}", row, first.column)
    return written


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


def _example_row(own: DateColumn, swapped: np.ndarray) -> int:
    return int(_differ(own.dates, swapped).argmax())
