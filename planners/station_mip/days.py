"""Scenario days: real days of the training periods, from dull to sunny."""

from dataclasses import dataclass

import numpy as np

from planners.station_mip.layouts import Surveyor


@dataclass(frozen=True)
class Day:
    period: int
    steps: np.ndarray
    per_year: float  # days that it stands for; 0 for the hardest day, which must only be feasible
    sun: np.ndarray  # kW for each installed kW
    turbine_kw: dict[str, np.ndarray]


def scenario_days(surveyor: Surveyor, load_kw: np.ndarray, scenarios: int) -> list[Day]:
    """Sort the days into equal groups by sun, and take the most typical of each. `load_kw` is by period and step."""
    timeline, name = surveyor.timeline, surveyor.name
    sun = np.array([period.draw.sun(surveyor.site.solar) for period in surveyor.periods])
    types = surveyor.periods[0].draw.turbine_kw(name)
    wind_kw = {kind: np.array([period.draw.turbine_kw(name)[kind] for period in surveyor.periods]) for kind in types}
    prices = surveyor.problem.prices(name)
    buy, first = prices.buy, timeline.calendar.warmup_days
    starts = np.flatnonzero(np.diff(timeline.day, prepend=-1))[first:]

    def daily(series: np.ndarray) -> np.ndarray:
        return np.add.reduceat(np.broadcast_to(series, sun.shape), starts, axis=1).ravel()

    wind = sum(wind_kw.values(), 0 * sun)
    swing = np.abs(buy - (np.bincount(timeline.day, buy) / np.bincount(timeline.day))[timeline.day])
    features = np.array([daily(x) for x in (sun, load_kw, sun * load_kw, sun * (load_kw > 0), wind, buy, swing)]).T
    features /= np.maximum(np.abs(features).mean(axis=0), 1e-9)
    groups = np.array_split(np.lexsort((features[:, 1], features[:, 0])), min(scenarios, len(features)))
    picks, weights, drift = [], [], np.zeros(features.shape[1])
    for group in groups:  # each pick also makes up for how the earlier ones differ from their groups
        misses = features[group] - features[group].mean(axis=0)
        best = np.argmin(((misses + drift) ** 2).sum(axis=1) + (misses**2).sum(axis=1))
        drift += misses[best]
        picks.append(group[best])
        weights.append(len(group) / len(features))
    need = features[:, 1] - 0.5 * (features[:, 0] + features[:, 4])

    def day(index: int, weight: float) -> Day:
        def scaled(series: np.ndarray) -> np.ndarray:  # so that the days together give the true yield
            totals = daily(series)
            return series[period, steps] * (totals.mean() / found if (found := totals[picks] @ weights) else 1.0)

        period, number = divmod(int(index), len(starts))
        steps = np.flatnonzero(timeline.day == first + number)
        per_year = weight * len(starts) / timeline.years
        return Day(period, steps, per_year, scaled(sun), {kind: scaled(kw) for kind, kw in wind_kw.items()})

    return [*map(day, picks, weights), day(int(need.argmax()), 0.0)]
