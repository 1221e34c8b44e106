"""Times and stretches of time, worded for messages."""

import numpy as np

from sim.readers.times.dates import runs_of

MOST_SHOWN = 3


def show_time(time: np.datetime64) -> str:
    """Such as '2024-05-06 08:30'."""
    return str(time.astype("datetime64[m]")).replace("T", " ")


def show_date(time: np.datetime64) -> str:
    """Such as '2024-05-06'."""
    return show_time(time)[:10]


def show_date_in_words(time: np.datetime64) -> str:
    """Such as '6 May 2024', where the order of day and month is in question."""
    date = time.astype("datetime64[D]").item()
    return f"{date.day} {date:%B %Y}"


def show_span(start: np.datetime64, end: np.datetime64) -> str:
    return f"{show_time(start)} to {show_time(end)}"


def show_runs(starts: np.ndarray, flags: np.ndarray, step: np.timedelta64) -> str:
    """The first few stretches of flagged steps, each from the start of its first step to the end of its last."""
    firsts, ends = runs_of(flags)
    shown = [show_span(starts[first], starts[end - 1] + step) for first, end in _first_few(firsts, ends)]
    return _listed(shown, len(firsts))


def show_days(dates: np.ndarray, flags: np.ndarray) -> str:
    """The first few stretches of flagged days, each from its first day to its last."""
    firsts, ends = runs_of(flags)
    shown = []
    for first, end in _first_few(firsts, ends):
        if end - first == 1:
            shown.append(show_date(dates[first]))
        else:
            shown.append(f"{show_date(dates[first])} to {show_date(dates[end - 1])}")
    return _listed(shown, len(firsts))


def _first_few(firsts: np.ndarray, ends: np.ndarray) -> list[tuple[int, int]]:
    return list(zip(firsts[:MOST_SHOWN], ends[:MOST_SHOWN], strict=True))


def _listed(shown: list[str], total: int) -> str:
    text = ", ".join(shown)
    if total > len(shown):
        text += f" and {total - len(shown):,} more stretches"
    return text
