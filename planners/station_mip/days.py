"""Scenario days: real days of the training periods, from dull to sunny.

Every series here has a row for each period and a value for each step.
"""

from dataclasses import dataclass

import numpy as np

from planners.station_mip.station import Station

_TINY = 1e-9  # keeps a feature that is always 0 from dividing by 0
_OUTPUT_WEIGHT = 0.5  # assumed: how far a day's sun and wind make up for its load, when the hardest day is picked


@dataclass(frozen=True)
class Day:
    period: int
    steps: np.ndarray
    per_year: float  # days that it stands for; 0 for the hardest day, which must only be feasible
    sun: np.ndarray  # kW for each installed kW
    turbine_kw: dict[str, np.ndarray]  # of one turbine of each type

    def with_output_only(self) -> "Day":
        """Without the steps that have neither sun nor wind."""
        kept = self.sun + sum(self.turbine_kw.values()) > 0
        turbine_kw = {name: kw[kept] for name, kw in self.turbine_kw.items()}
        return Day(self.period, self.steps[kept], self.per_year, self.sun[kept], turbine_kw)


class ScenarioDays:
    """The counted days of all periods are numbered in one row. Equal groups by sun each send their most typical."""

    def __init__(self, station: Station, load_kw: np.ndarray) -> None:
        self._timeline = station.timeline
        self._first_day = self._timeline.calendar.warmup_days
        self._first_steps = np.flatnonzero(np.diff(self._timeline.day, prepend=-1))[self._first_day :]
        self._sun = station.sun
        outputs_kw = [draw.turbine_kw(station.name) for draw in station.draws]
        self._turbine_kw = {name: np.array([output[name] for output in outputs_kw]) for name in outputs_kw[0]}
        self._features = self._describe_days(load_kw, station.prices.buy)
        self._picks, self._shares = _most_typical(self._features, station.options.scenarios)

    def typical(self) -> list[Day]:
        return [self._day(number, share) for number, share in zip(self._picks, self._shares, strict=True)]

    def hardest(self) -> Day:
        """The one with the most load and the least sun and wind."""
        features = self._features
        need = features["load"] - _OUTPUT_WEIGHT * (features["sun"] + features["wind"])
        return self._day(int(need.argmax()), share=0.0)

    def _describe_days(self, load_kw: np.ndarray, buy: np.ndarray) -> dict[str, np.ndarray]:
        """Daily totals of all that bears on what PV, wind and a battery earn, each in units of its own mean."""
        day = self._timeline.day
        mean_price_of_day = np.bincount(day, buy) / np.bincount(day)
        series = {
            "sun": self._sun,
            "load": load_kw,
            "load in sunshine": self._sun * load_kw,
            "sun while there is load": self._sun * (load_kw > 0),
            "wind": sum(self._turbine_kw.values(), np.zeros_like(self._sun)),
            "price": buy,
            "price swing": np.abs(buy - mean_price_of_day[day]),
        }
        totals = {name: self._daily_totals(values) for name, values in series.items()}
        return {name: values / max(np.abs(values).mean(), _TINY) for name, values in totals.items()}

    def _daily_totals(self, series: np.ndarray) -> np.ndarray:
        by_period = np.broadcast_to(series, self._sun.shape)
        return np.add.reduceat(by_period, self._first_steps, axis=1).ravel()

    def _day(self, number: int, share: float) -> Day:
        days_in_period = len(self._first_steps)
        period, day = divmod(number, days_in_period)
        steps = np.flatnonzero(self._timeline.day == self._first_day + day)
        return Day(
            period,
            steps,
            per_year=share * days_in_period / self._timeline.years,
            sun=self._sun[period, steps] * self._yield_correction(self._sun),
            turbine_kw={name: kw[period, steps] * self._yield_correction(kw) for name, kw in self._turbine_kw.items()},
        )

    def _yield_correction(self, output: np.ndarray) -> float:
        """The factor with which the picked days together give the true yield."""
        totals = self._daily_totals(output)
        picked_mean = totals[self._picks] @ self._shares
        return totals.mean() / picked_mean if picked_mean else 1.0


def _most_typical(features: dict[str, np.ndarray], count: int) -> tuple[list[int], list[float]]:
    """The numbers of the days to schedule, and the share of all days that each stands for."""
    table = np.array(list(features.values())).T  # a row for each day
    by_sun_then_load = np.lexsort((features["load"], features["sun"]))
    picks = []
    shares = []
    drift = np.zeros(len(features))  # how the picks so far differ from their groups; later picks make up for it
    for group in np.array_split(by_sun_then_load, min(count, len(table))):
        differences = table[group] - table[group].mean(axis=0)
        own_error = (differences**2).sum(axis=1)
        total_error = ((differences + drift) ** 2).sum(axis=1)
        best = np.argmin(own_error + total_error)
        drift += differences[best]
        picks.append(int(group[best]))
        shares.append(len(group) / len(table))
    return picks, shares
