"""What the user must know of a forecast: what the log cannot tell, and what is assumed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sim.fit.distributions import rounded
from sim.fit.outlook import MOST_GROWTH, YEARS_OF_GROWTH, believable, ceiling_limits, s_curve
from sim.fit.smoother import Estimate
from sim.fit.trend import LEAST_DAYS, LEAST_SESSIONS, MOST_YEARS, Trend, times_seen
from sim.fit.weeks import exposure, week_numbers

TOO_SHORT = (
    f"it is too short to tell growth or seasons, which takes at least {LEAST_DAYS} days with data and "
    f"{LEAST_SESSIONS} sessions; the block is the log's own demand and no forecast"
)
NO_SEASONS = "it does not cover the months of a year, so it is too short to tell seasons from growth"
# All assumed.
_LATE_DAYS = 60
_SESSIONS_MISSED = 10  # a station that would have had so many before its first was not yet there
_NOTABLE_SHARE = 0.05
_LAST_DAYS = 14
_ODD_ENDING_SHARE = 0.3
_ODD_ENDING_SDS = 4


def trend_warnings(log: pd.DataFrame, trend: Trend) -> Iterator[str]:
    yield from _on_length(trend)
    if trend.smoothed.jump_week is not None:
        date = trend.week_middles[trend.smoothed.jump_week]
        before, after = trend.smoothed.trend[trend.smoothed.jump_week - 1 :][:2]
        yield (
            f"demand jumps by {after / before - 1:+.0%} around {date:%Y-%m-%d}; the forecast takes that as a lasting "
            "change that happened once, and not as growth or a season"
        )
    if trend.growth and believable(trend.growth) != trend.growth:
        yield (
            f"demand changes by a factor of over {MOST_GROWTH:g} a year, as when a site opens or closes; `growth` is "
            "held to that, and year 1 may be far off, so consider `since`"
        )
    yield from _on_new_stations(log)
    yield from _on_ending(trend)
    if growth := trend.independent_growth:
        yield _on_ceiling(growth)


def trend_facts(log: pd.DataFrame, trend: Trend) -> Iterator[str]:
    if log["local_arrival"].min() < trend.days.dates[0]:
        yield f"the trend is from the last {MOST_YEARS} years"
    yield f"days vary by {trend.day_variation:.0%} about the trend and the seasons, beyond chance"


def _on_ceiling(growth: Estimate) -> str:
    ceiling = s_curve(growth)["ceiling"].median
    least, most = (rounded(limit, 2) for limit in ceiling_limits(growth))
    return (
        f"no log shows where demand levels off, so the ceiling of `growth` is assumed: {rounded(ceiling, 2)} times "
        f"year 1, which is {YEARS_OF_GROWTH} years of the first growth, and from {least} to {most} under `uncertain`; "
        "set both from what you know of the site"
    )


def _on_ending(trend: Trend) -> Iterator[str]:
    """The forecast starts from the log's end, and a few weeks cannot show whether a change there will last."""
    days = trend.days
    if days.has_data[-_LATE_DAYS:].sum() < _LAST_DAYS:
        yield f"its last {_LATE_DAYS} days have hardly any data, yet the forecast starts after them; consider `until`"
        return
    level = (trend.smoothed.trend * trend.smoothed.seasons)[week_numbers(days)]
    expected = (level * exposure(days))[-_LAST_DAYS:].sum()
    excess = days.counts[-_LAST_DAYS:].sum() - expected
    if abs(excess) > max(_ODD_ENDING_SHARE * expected, _ODD_ENDING_SDS * np.sqrt(expected)):
        yield (
            f"its last {_LAST_DAYS} days with data are {excess / expected:+.0%} off the trend; the forecast takes that "
            "to pass, like a holiday, and is wrong if it lasts"
        )


def _on_length(trend: Trend) -> Iterator[str]:
    seen = times_seen(trend.days)
    if trend.seasons is None:
        cause = NO_SEASONS
        if trend.growth:
            yield f"{cause}; the block has no `seasons`, and has `growth` only as the change is too large for a season"
        else:
            yield (
                f"{cause}; the block has neither. Year 1 carries on only as much of the log's change as a season is "
                "unlikely to explain, with a range that allows for both; later years repeat it unless you set `growth`"
            )
        return
    if unseen := [month for month, times in seen.items() if not times]:
        yield f"it has next to no data for {', '.join(unseen)}, whose seasons follow from the months around"
    if np.median(list(seen.values())) < 2:
        yield "it shows most months only once, so growth is rough, and a one-off event may pass for a season"


def _on_new_stations(log: pd.DataFrame) -> Iterator[str]:
    day = (log["local_arrival"] - log["local_arrival"].min()).dt.days
    stations = day.groupby(log["station"]).agg(["min", "size"])
    sessions_a_day = stations["size"] / (day.max() + 1 - stations["min"])
    is_new = (stations["min"] >= _LATE_DAYS) & (stations["min"] * sessions_a_day >= _SESSIONS_MISSED)
    share = log["station"][day > day.max() - _LATE_DAYS].isin(stations.index[is_new]).mean()
    if share >= _NOTABLE_SHARE:
        yield (
            f"{is_new.sum():,} of its {len(stations):,} stations came into the log later, and have {share:.0%} of the "
            f"sessions of its last {_LATE_DAYS} days; growth from new stations is not that of one site, and "
            "`where: {station: ...}` picks some"
        )
