"""When the interval of each row starts, whether the file gives its start or its end."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from sim.readers.series.columns import find_time_columns
from sim.readers.series.intervals import ends_of, usual_step
from sim.readers.series.publishers import Publisher, publisher_of
from sim.readers.tables.columns import no_column_error
from sim.readers.tables.headers import words
from sim.readers.tables.notes import notes
from sim.readers.tables.table import Table
from sim.readers.times.columns import TimeColumns
from sim.readers.times.dates import DAY, EPOCH, HOUR, MINUTE
from sim.readers.times.read import Times, read_times
from sim.readers.times.show import show_time
from sim.readers.times.stated_zone import stated_zone, zone_named_in_every_row
from sim.study.files import TimedFile

_START_WORD = re.compile(r".*(start|begin).*|from|von|ab|debut|inicio|desde|inizio|van|fra|fran")
_END_WORD = re.compile(
    r"""
      (interval+|period|hour|time|timestamp|date|datetime|delivery|zeit)? end (s|e|ed|ing)? (time|date|datetime|zeit)?
    | he | until | bis | hasta | eind(e|tijd)? | slutt?(tid)? | validto | koniec | konec | loppu(aika)? | paattymis\w+
    """,
    re.VERBOSE,
)
_LAST_WORDS_OF_AN_END = ("to", "til", "till", "tot", "fin", "fine", "fim")  # but not as in 'Time (converted to UTC)'
_NOTE_OF_ENDS = re.compile(
    r"""
      (?<!billing[ ]) (?<!reporting[ ]) (?:interval|period|hour) [ _-] end (?:ing|ed)? \b
      (?! \W* (?:\d | \w+[ ]\d | date | on\b) )                     # but not 'Period ending 31 May'
    | (?<!year[ -]) (?<!month[ -]) (?<!week[ -]) (?<!quarter[ -])   # nor 'Month-end interval data'
      (?<!front[ -]) (?<!back[ -]) (?<!high[ -]) (?<!low[ -])
      \b ends? [ ] (?:of[ ])? (?:the[ ]|each[ ]|its[ ]|their[ ])? (?:[\w-]+[ ]){0,2} (?:interval|period|hour)
      s? \b (?! \W* \d )
    | \b (?:for|of|over|during) [ ] the [ ] (?:preceding|previous) [ ] (?:\d+[ -])? (?:hour|interval|minutes)
    | (?:vorangegangene|vorhergehende) n? [ ] (?:\w*stunde|intervall)
    | \( (?:interval|period) [ ] to \)
    | time [ ]? stamps? [:,] [ ] end (?:ing)? $
    | einde? [ ] van [ ] (?:het|de) [ ] (?:interval|uur|kwartier)
    | fine [ ] (?:dell')? intervallo
    | intervallende | ende [ ] de[sr] [ ] \w* (?:intervall|stunde|periode)
    | fin [ ] (?:de|du|del) [ ] (?:l')? (?:pas|intervalle|intervalo|p[ée]riodo?e?)
    """,
    re.IGNORECASE | re.VERBOSE,
)
_FEWEST_ROWS_OF_A_DAY = 23
_SHORTEST_INTERVAL = 5 * MINUTE  # that meters and markets use


def timed_values(table: Table, spec: TimedFile, zone: str, column: int) -> tuple[Times, np.ndarray]:
    """The start and the value of each row. A row with no time has the value NaN, and is counted as left out."""
    columns = find_time_columns(table)
    if not columns:
        raise no_column_error(table, "time")
    publisher = publisher_of(table)
    if publisher.name:
        table.reading.facts.append(f"taken to be from {publisher.name}, whose conventions fill in what it does not say")
    (times,) = read_times(table, _with_conventions(table, spec, zone, columns, publisher), zone, [columns])
    if not times.has_date:
        raise table.error("no date; name it with `columns: {time: DATE + TIME}`", 0, times.columns[0])
    no_time = np.isnat(times.written)
    table.check_readable(times.columns[0], no_time, "a date and time")
    table.count_left_out("with no readable time", no_time)

    values = np.where(no_time, np.nan, table.numbers(column))
    table.check_readable(column, np.isnan(values) & ~no_time, "a number")
    if np.isnan(values).all():
        raise table.error("no row has both a time and a number", column=column)
    time_titles = " + ".join(repr(table.header[time_column]) for time_column in times.columns)
    table.reading.facts.append(f"columns: time = {time_titles}, value = {table.header[column]!r}")

    if len(np.unique(times.written[~no_time])) > 1 and _are_ends(table, spec, times, column, publisher):
        times.written = _starts(times)
        table.reading.facts.append("each time is the end of its interval; `time_marks` overrides that")
    return times, values


def _with_conventions(table: Table, spec: TimedFile, zone: str, columns: TimeColumns, by: Publisher) -> TimedFile:
    """The settings, with those that are left open filled in from a column of zones and from the publisher."""
    update: dict[str, object] = {}
    implied_zone = zone_named_in_every_row(table) or by.zone
    if implied_zone and not spec.timezone and not stated_zone(table, columns, zone):
        update["timezone"] = implied_zone
    if spec.day_first is None:
        update["day_first"] = by.day_first
    return spec.model_copy(update=update)


def _are_ends(table: Table, spec: TimedFile, times: Times, column: int, publisher: Publisher) -> bool:
    are_numbered_periods = times.counts_to_24 and table.cell(0, times.columns[-1]).isdigit()
    if are_numbered_periods and not times.on_clock.any():
        return True  # their ends are what was read
    if spec.time_marks:
        return spec.time_marks == "end"
    if times.counts_to_24:
        return True
    for time_column in reversed(times.columns):
        title = table.header[time_column]
        title_words = words(title)
        if any(map(_START_WORD.fullmatch, title_words)):
            return False
        if any(map(_END_WORD.fullmatch, title_words)) or _NOTE_OF_ENDS.search(title):
            return True
        if "".join(words(title.partition("(")[0])[-1:]) in _LAST_WORDS_OF_AN_END:
            return True
    if publisher.times_are_ends or any(map(_NOTE_OF_ENDS.search, [table.header[column], *notes(table)])):
        return True
    _check_not_like_ends(table, times)
    return False


def _check_not_like_ends(table: Table, times: Times) -> None:
    """Whole days that run from one step past midnight up to midnight are those of a meter that writes ends."""
    distinct = np.unique(times.written[~np.isnat(times.written)])
    step = usual_step(distinct)
    covers_whole_days = _time_of_day(distinct[0]) == step and _time_of_day(distinct[-1]) == 0 * step
    if covers_whole_days and len(distinct) >= _FEWEST_ROWS_OF_A_DAY:
        raise table.error(
            f"the times run from {show_time(distinct[0])} to {show_time(distinct[-1])}, as if each ended its "
            "interval; set `time_marks` to end or start",
            column=times.columns[-1],
        )


def _time_of_day(times: np.ndarray) -> np.ndarray:
    return (times - EPOCH) % DAY


def _starts(times: Times) -> np.ndarray:
    """From the ends of the intervals, as they are written."""
    timed = ~np.isnat(times.written)
    ends = times.written.copy()
    ends[timed] = _exact_ends(ends[timed])
    distinct, position = np.unique(ends[timed], return_inverse=True)
    # With time run backwards, the start of an interval is found as its end otherwise is.
    backwards = EPOCH - (distinct[::-1] - EPOCH)
    lengths = (ends_of(backwards) - backwards)[::-1]
    starts = ends.copy()
    starts[timed] -= lengths[position]
    return _over_clock_changes(replace(times, written=starts), replace(times, written=ends))


def _exact_ends(ends: np.ndarray) -> np.ndarray:
    """An end of 00:59 is 01:00, and a 00:00 that closes the rows of its own date is 24:00."""
    next_minute = ends.astype("datetime64[m]") + MINUTE
    if (_time_of_day(next_minute) % _SHORTEST_INTERVAL == 0 * MINUTE).all():
        return next_minute
    steps = np.diff(ends)
    if (steps < 0 * MINUTE).mean() > 0.5:  # newest first
        return ends
    falls_back_a_day = np.r_[False, steps == usual_step(np.unique(ends)) - DAY]
    is_midnight = _time_of_day(ends) == 0 * MINUTE
    has_own_midnight = np.isin(ends + DAY, ends[~falls_back_a_day])
    return np.where(falls_back_a_day & is_midnight & ~has_own_midnight, ends + DAY, ends)


def _over_clock_changes(starts: Times, ends: Times) -> np.ndarray:
    """An interval that ends just as the clock changes may have its end written on the new clock."""
    written = starts.written.copy()
    ends_after_the_jump = starts.skipped() & ~ends.skipped() & ~np.isin(written - HOUR, written)
    written[ends_after_the_jump] -= HOUR
    is_newest_first = ends.written[0] > ends.written[-1]
    is_second = pd.Series(ends.written).duplicated(keep="last" if is_newest_first else "first").to_numpy()
    written[is_second & _comes_twice(ends) & ~_comes_twice(starts)] += HOUR
    return written


def _comes_twice(times: Times) -> np.ndarray:
    return times.on_clock & (times.utc() != times.utc(later=True))
