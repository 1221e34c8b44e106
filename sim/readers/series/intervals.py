"""Values that each hold for an interval of time."""

from dataclasses import dataclass

import numpy as np

from sim.readers.times.dates import DAY, HOUR, MINUTE

_ROUNDING_MINUTES = 1e-3
_FEWEST_STEPS_OF_A_RESOLUTION = 20  # assumed: fewer equal steps in a row are gaps
_LONGEST_MONTH_OVER_SHORTEST = 1.11  # 31 / 28, rounded up


@dataclass
class Series:
    """Values that each hold from `start` to `end` in UTC, in order. NaN, or a space between two, is a gap."""

    start: np.ndarray
    end: np.ndarray
    values: np.ndarray

    @property
    def hours(self) -> np.ndarray:
        return (self.end - self.start) / HOUR

    def mean_over(self, start: np.ndarray, length: np.timedelta64) -> np.ndarray:
        """The mean from each `start` over `length`; NaN where that meets a gap or leaves the series."""
        known = ~np.isnan(self.values)
        length_minutes = length / MINUTE
        mean = self._integral(np.where(known, self.values, 0), start, length_minutes) / length_minutes
        # Within a single interval its own value is exact, and free of the rounding of long sums.
        row = np.maximum(np.searchsorted(self.start, start, "right") - 1, 0)
        mean = np.where(start + length <= self.end[row], self.values[row], mean)
        known_minutes = self._integral(known, start, length_minutes)
        return np.where(known_minutes > length_minutes - _ROUNDING_MINUTES, mean, np.nan)

    def _integral(self, rates: np.ndarray, start: np.ndarray, length_minutes: np.floating) -> np.ndarray:
        """Rate times minutes from each `start`, read off the running total, which is level between the intervals."""
        origin = self.start[0]
        total = np.r_[0, np.cumsum(rates * ((self.end - self.start) / MINUTE))]
        edge_minutes = (_interleaved(self.start, self.end) - origin) / MINUTE
        total_at_edges = _interleaved(total[:-1], total[1:])
        start_minutes = (start - origin) / MINUTE
        at_end = np.interp(start_minutes + length_minutes, edge_minutes, total_at_edges)
        return at_end - np.interp(start_minutes, edge_minutes, total_at_edges)


def _interleaved(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.column_stack([first, second]).ravel()


def usual_step(times: np.ndarray) -> np.timedelta64:
    """The commonest distance between sorted, distinct times; an hour for a single one."""
    steps, counts = np.unique(np.diff(times), return_counts=True)
    return steps[counts.argmax()] if len(steps) else HOUR


def ends_of(start: np.ndarray) -> np.ndarray:
    """Where each row stops holding: at the next row, but at most one regular step on. The rest is a gap."""
    usual = usual_step(start)
    steps = np.diff(start)
    if not len(steps):
        return start + usual
    regular = _is_regular(steps, usual)
    own_or_first_regular = np.where(regular, np.arange(len(steps)), regular.argmax())
    latest_regular_step = steps[np.maximum.accumulate(own_or_first_regular)]
    lengths = np.minimum(steps, latest_regular_step)
    return start + np.r_[lengths, latest_regular_step[-1]]


def _is_regular(steps: np.ndarray, usual: np.timedelta64) -> np.ndarray:
    """The usual step is, and so is a long run of another: a file may turn from hours to quarter hours."""
    run_number = np.cumsum(np.r_[True, steps[1:] != steps[:-1]])
    run_length = np.bincount(run_number)[run_number]
    is_other_resolution = (run_length >= _FEWEST_STEPS_OF_A_RESOLUTION) & (steps <= HOUR)
    regular = (steps == usual) | is_other_resolution
    if usual >= DAY - HOUR:  # days and months differ in length
        regular |= steps <= usual * _LONGEST_MONTH_OVER_SHORTEST
    return regular
