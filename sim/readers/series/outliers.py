"""Values that are too far from the others to be in the same unit."""

import numpy as np
import pandas as pd

from sim.readers.series.intervals import Series
from sim.readers.tables.table import Table
from sim.readers.times.dates import DAY

# All assumed.
_FAR_ABOVE = 30  # times; low enough to catch a slip of two decimal places in a low value
_ROWS_PER_OUTLIER = 200  # more high values than one in so many are the series' own peaks
_FEWEST_VALUES = 12
_HIGH_DAY = 0.9  # the quantile of the daily peaks that the others are compared with
_OTHER_UNIT = 300  # times; a thousand, less what days differ by


def warn_of_outliers(table: Table, column: int, series: Series, rows: np.ndarray) -> None:
    """Name a value far above the rest, or a day that seems to be in another unit. `rows` has each value's row."""
    sizes = np.nan_to_num(np.abs(series.values))
    if np.count_nonzero(sizes) < _FEWEST_VALUES:
        return
    highest_of_the_rest = np.sort(sizes)[-1 - max(1, len(sizes) // _ROWS_PER_OUTLIER)]
    far_above = sizes > _FAR_ABOVE * highest_of_the_rest
    if far_above.any() and highest_of_the_rest > 0:
        at = int(sizes.argmax())
        cause = f"is {sizes[at] / highest_of_the_rest:,.0f} times as high as the rest"
        if far_above.sum() > 1:
            cause += f" (the highest of {far_above.sum():,} such)"
        _warn(table, column, int(rows[at]), cause)
        return

    day_numbers = (series.start - series.start[0]) // DAY
    daily_peaks = pd.Series(sizes).groupby(day_numbers).transform("max").to_numpy()
    in_other_unit = (daily_peaks * _OTHER_UNIT < np.quantile(daily_peaks, _HIGH_DAY)) & (sizes > 0)
    if in_other_unit.any():
        cause = "is on a day whose values are hundreds of times off those of another, as if the unit changed"
        _warn(table, column, int(rows[in_other_unit.argmax()]), cause)


def _warn(table: Table, column: int, row: int, cause: str) -> None:
    place = f"{table.row_name(row)}, column {table.header[column]!r}"
    table.reading.warnings.append(f"{place}: {table.cell(row, column)} {cause}; it is used as it is")
