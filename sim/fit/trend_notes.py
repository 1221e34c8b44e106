"""What the user must know of a forecast: what the log cannot tell, and what is assumed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sim.fit.outlook import MOST_GROWTH, YEARS_OF_GROWTH, believable, s_curve
from sim.fit.trend import LEAST_DAYS, LEAST_SESSIONS, MOST_YEARS, Trend, times_seen

TOO_SHORT = (
    f"it is too short to tell growth or seasons, which takes at least {LEAST_DAYS} days with data and "
    f"{LEAST_SESSIONS} sessions; the block is the log's own demand and no forecast"
)
# All assumed.
_LATE_DAYS = 60
_SESSIONS_MISSED = 10  # a station that would have had so many before its first was not yet there
_NOTABLE_SHARE = 0.05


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
    if levelling := _levelling_off(trend):
        yield levelling


def trend_facts(log: pd.DataFrame, trend: Trend) -> Iterator[str]:
    if log["local_arrival"].min() < trend.days.dates[0]:
        yield f"the trend is from the last {MOST_YEARS} years"
    yield f"days vary by {trend.day_variation:.0%} about the trend and the seasons, beyond chance"


def _levelling_off(trend: Trend) -> str | None:
    if not trend.independent_growth:
        return None
    ceiling = s_curve(trend.independent_growth)["ceiling"]
    return (
        f"no log shows where demand levels off; the ceiling of `growth`, {ceiling.median:.2g} times year 1 "
        f"(roughly {ceiling.low:.2g} to {_plain(ceiling.high)}), is assumed: it is {YEARS_OF_GROWTH} years of the "
        "first growth, so set it and its entry under `uncertain` from what you know of the site"
    )


def _plain(factor: float) -> str:
    return f"{factor:.0f}" if factor >= 10 else f"{factor:.2g}"


def _on_length(trend: Trend) -> Iterator[str]:
    seen = times_seen(trend.days)
    if trend.seasons is None:
        cause = "it does not cover a year, so it is too short to tell seasons from growth"
        if trend.growth:
            yield f"{cause}; the block has no `seasons`, and has `growth` only as the change is too large for a season"
        else:
            yield (
                f"{cause}; the block has neither, and the range of year 1 allows for both. Later years repeat year 1 "
                "unless you set `growth`"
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
