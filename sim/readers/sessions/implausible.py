"""Warnings of sessions that defy common sense. They are kept, and the warning names their rows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sim.readers.tables.table import Table
from sim.readers.times.dates import DAY, MINUTES_PER_DAY, naive
from sim.readers.times.show import MOST_SHOWN, show_date


class _Plausible(NamedTuple):
    """The range of a column's median. A single session may reach twice the top."""

    low: float
    high: float
    ordinary: float  # no session up to this is an outlier, however small the others are
    unit_setting: str


# All assumed, and wide: they are to catch a wrong unit or date, and leave room for trucks.
_MOST_KW = 1500
_ORDINARY_KW = 350
_PLAUSIBLE = {
    "energy_kwh": _Plausible(0.1, 1000, 150, "energy_unit"),
    "max_kw": _Plausible(0.5, _MOST_KW, _ORDINARY_KW, "power_unit"),
    "battery_kwh": _Plausible(1, 2000, 1000, "energy_unit"),
}
_OUTLIER_TIMES_MEDIAN = 30
_OUTLIER_TIMES_THE_REST = 10  # so that neither a long tail nor the trucks in a log of cars are outliers
_OUTLIERS_IN_A_SHORT_LOG = 3
_OUTLIER_SHARE_IN_A_LONG_LOG = 0.01
_LONGEST_STAY_DAYS = 30
_TOP_POWER_MARGIN = 2  # a logged top power may be one sample of many
_LONGEST_PAUSE = 2 * 365 * DAY
_YEARS_OF_CHARGING = (1990, 2100)


def warn_of_implausible(table: Table, frame: pd.DataFrame) -> None:
    """`frame` is in order of arrival, and its index holds the rows of the table."""
    for role, plausible in _PLAUSIBLE.items():
        _warn_of_amount(table, frame[role], plausible)
    _warn_of_stays(table, frame["stay_minutes"])
    _warn_of_power(table, frame)
    _warn_of_dates(table, frame["arrival"])


def _warn(table: Table, faulty: pd.Series, what: str, unit: str) -> None:
    """Name the rows of the highest of the `faulty` values, if there are any."""
    if faulty.empty:
        return
    worst = faulty.nlargest(MOST_SHOWN)
    rows = ", ".join(f"{table.row_name(row)} ({worst[row]:,.0f} {unit})" for row in worst.index)
    if len(faulty) > len(worst):
        rows += f" and {len(faulty) - len(worst):,} more"
    sessions = "1 session" if len(faulty) == 1 else f"{len(faulty):,} sessions"
    table.reading.warnings.append(f"{sessions} {what}: {rows}")


def _far_above_the_rest(values: pd.Series, ordinary: float) -> pd.Series:
    positive = np.sort(values[values > 0].to_numpy())
    count = len(positive)
    if count < 2:
        return pd.Series(False, values.index)
    most_outliers = max(min(_OUTLIERS_IN_A_SHORT_LOG, count // 2), int(_OUTLIER_SHARE_IN_A_LONG_LOG * count))
    rest = positive[:-most_outliers]
    return values > max(ordinary, _OUTLIER_TIMES_MEDIAN * np.median(rest), _OUTLIER_TIMES_THE_REST * rest[-1])


def _warn_of_amount(table: Table, amounts: pd.Series, plausible: _Plausible) -> None:
    values = amounts[amounts > 0]
    if values.empty:
        return
    role = str(amounts.name)
    typical = values.median()
    if not plausible.low <= typical <= plausible.high:
        warning = f"a typical {role} of {typical:,.4g} is implausible; check `{plausible.unit_setting}`"
        table.reading.warnings.append(warning)
        return
    outlier = _far_above_the_rest(values, plausible.ordinary) | (values > 2 * plausible.high)
    unit = "kW" if role == "max_kw" else "kWh"
    _warn(table, values[outlier], f"with an implausible {role}, where {typical:,.3g} is typical", unit)


def _warn_of_stays(table: Table, stay_minutes: pd.Series) -> None:
    hours = stay_minutes / 60
    too_long = stay_minutes > _LONGEST_STAY_DAYS * MINUTES_PER_DAY
    _warn(table, hours[too_long], f"staying for over {_LONGEST_STAY_DAYS} days, and holding a charger so long", "h")
    outlier = _far_above_the_rest(stay_minutes, ordinary=MINUTES_PER_DAY) & ~too_long
    if outlier.any():
        _warn(table, hours[outlier], f"staying far longer than the typical {stay_minutes.median():,.0f} min", "h")


def _warn_of_power(table: Table, frame: pd.DataFrame) -> None:
    """The mean power that each session's energy and stay imply."""
    hours = (frame["stay_minutes"] + 1) / 60  # a log may round a stay down by a minute
    mean_kw = frame["energy_kwh"] / hours
    beyond_any = mean_kw > _MOST_KW
    beyond_own = (mean_kw > _TOP_POWER_MARGIN * frame["max_kw"]) & ~beyond_any
    beyond_the_rest = _far_above_the_rest(mean_kw, _ORDINARY_KW) & ~beyond_any & ~beyond_own
    limits = {
        f"{_MOST_KW:,} kW": beyond_any,
        "the logged top power": beyond_own,
        "the power of the other sessions": beyond_the_rest,
    }
    for limit, faulty in limits.items():
        what = f"with more energy than {limit} gives in the stay, so check the times and units"
        _warn(table, mean_kw[faulty], what, "kW")


def _warn_of_dates(table: Table, arrivals: pd.Series) -> None:
    times = naive(arrivals)
    years = arrivals.dt.year
    unlikely = years[~years.between(*_YEARS_OF_CHARGING)]
    pauses = np.diff(times)
    if len(unlikely):
        table.reading.warnings.append(
            f"{table.row_name(unlikely.index[0])}: the arrival has the unlikely year {unlikely.iloc[0]} "
            f"({len(unlikely):,} in all); look for a wrong date"
        )
    elif len(pauses) and pauses.max() > _LONGEST_PAUSE:
        last = int(pauses.argmax())
        before, after = (f"{show_date(times[at])} ({table.row_name(arrivals.index[at])})" for at in (last, last + 1))
        table.reading.warnings.append(f"no session between {before} and {after}; look for a wrong date or year")
