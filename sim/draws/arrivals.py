"""The visiting drivers of one replication."""

from dataclasses import dataclass, fields
from typing import get_args

import numpy as np
import pandas as pd
from scipy.special import ndtr

from sim.draws.curves import Bands, bands
from sim.draws.streams import Streams, amounts, gamma_factors, pick
from sim.study.calendar import Timeline
from sim.study.demand import Drivers, Poisson, Replay, Road, Trait, Vehicle

# Times lie on a binary grid of about a microsecond, so that sums of them are exact and ties are real ties.
TIME_GRID = 2.0**26
_TRAITS: tuple[str, ...] = get_args(Trait)
_LEAST_WEEKDAYS = 4
_LEFT_OUT = {"linger_minutes": 0.0, "soc_target": 1.0, "patience_minutes": np.inf}


@dataclass(frozen=True)
class Route:
    """The sites that a driver tries, with the drive to each."""

    path: str
    sites: tuple[str, ...]
    legs_minutes: tuple[float, ...] = (0.0,)


@dataclass(frozen=True)
class Kind:
    """What a group of drivers have in common."""

    vehicle: str
    vehicle_class: str
    bands: Bands
    min_power_share: float = 0.0
    max_charge_minutes: float = np.inf


@dataclass(frozen=True)
class Arrivals:
    """One entry for each driver, in order of arrival. `route`, `kind` and `behaviour` index the draw's lists."""

    minute: np.ndarray
    route: np.ndarray
    kind: np.ndarray
    behaviour: np.ndarray
    energy_kwh: np.ndarray
    max_kw: np.ndarray  # inf: the charger decides
    battery_kwh: np.ndarray  # nan: unknown
    soc_arrival: np.ndarray  # nan: unknown
    stay_minutes: np.ndarray  # inf: leaves when charged
    linger_minutes: np.ndarray
    patience_minutes: np.ndarray

    def __len__(self) -> int:
        return len(self.minute)

    def select(self, rows: np.ndarray) -> "Arrivals":
        return Arrivals(**{column.name: getattr(self, column.name)[rows] for column in fields(self)})


@dataclass(frozen=True)
class Source:
    """One demand block on one route, ready to draw from."""

    block: Poisson | Replay | Road
    number: int  # of the block in the study
    route: Route
    first_kind: int
    per_hour: np.ndarray | None = None  # for each hour of the week
    log: pd.DataFrame | None = None

    def expected_arrivals(self, timeline: Timeline) -> float:
        if self.per_hour is None:
            return len(self.log if self.log is not None else ()) * self.block.scale
        return float(self.per_hour[timeline.hour_of_week].sum() * timeline.step_hours)


def kinds_of(block: Drivers) -> list[Kind]:
    most_minutes = getattr(block, "max_charge_minutes", None) or np.inf
    return [
        Kind(v.name or block.vehicle_class, block.vehicle_class, bands(v.curve), block.min_power_share, most_minutes)
        for v in block.mix()
    ]


def draw_arrivals(sources: list[Source], behaviours: list[str], timeline: Timeline, streams: Streams) -> Arrivals:
    parts = [_draw_source(source, n, behaviours, timeline, streams) for n, source in enumerate(sources)]
    columns = {f.name: np.concatenate([part[f.name] for part in parts] or [np.zeros(0, int)]) for f in fields(Arrivals)}
    for key in ("minute", "stay_minutes", "linger_minutes", "patience_minutes"):
        columns[key] = np.round(columns[key] * TIME_GRID) / TIME_GRID
    order = np.argsort(columns["minute"], kind="stable")
    return Arrivals(**columns).select(order[columns["minute"][order] < timeline.end_minutes])


def _draw_source(
    source: Source, route: int, behaviours: list[str], timeline: Timeline, streams: Streams
) -> dict[str, np.ndarray]:
    block, key = source.block, (source.number, source.route.path)
    if isinstance(block, Replay):
        logged = _replayed(source.log, block, timeline, streams.of("times", *key))
    else:
        days = gamma_factors(streams.of("days", source.number), block.day_variation, timeline.calendar.days)
        per_step = np.asarray(source.per_hour)[timeline.hour_of_week] * days[timeline.day] * timeline.step_hours
        logged = {"minute": _poisson_minutes(per_step, timeline.step_minutes, streams.of("times", *key))}
    size, mix = len(logged["minute"]), block.mix()
    choices = streams.of("choices", *key).random((size, 2))
    vehicle = pick([v.share for v in mix], choices[:, 0])
    traits = _traits(block, mix, vehicle, streams.of("traits", *key))
    traits |= {
        name: np.where(np.isnan(values), traits[name], values) for name, values in logged.items() if name in traits
    }
    traits["max_kw"] = np.where(traits["max_kw"] > 0, traits["max_kw"], np.inf)
    traits["stay_minutes"] = np.nan_to_num(traits["stay_minutes"], nan=np.inf)
    if not isinstance(block, Replay):
        room_kwh = np.maximum(traits["soc_target"] - traits["soc_arrival"], 0) * traits["battery_kwh"]
        traits["energy_kwh"] = np.fmin(traits["energy_kwh"], room_kwh)
        if block.planned_kw:
            charge_minutes = 60 * traits["energy_kwh"] / np.minimum(traits["max_kw"], block.planned_kw)
            unset = np.isinf(traits["stay_minutes"])
            traits["stay_minutes"][unset] = (charge_minutes + traits["linger_minutes"])[unset]
    owners = np.array([behaviours.index(name) for name in block.owners])
    return traits | {
        "minute": logged["minute"],
        "route": np.full(size, route),
        "kind": source.first_kind + vehicle,
        "behaviour": owners[pick(list(block.owners.values()), choices[:, 1])],
    }


def _poisson_minutes(expected: np.ndarray, step_minutes: int, rng: np.random.Generator) -> np.ndarray:
    """A unit-rate process bent through the cumulative rate, so that a nearby rate gives nearby arrivals."""
    cumulative = np.concatenate([[0.0], np.cumsum(expected)])
    points = np.cumsum(rng.standard_exponential(int(cumulative[-1] + 10 * np.sqrt(cumulative[-1]) + 40)))
    points = points[points < cumulative[-1]]
    step = np.searchsorted(cumulative, points, side="right") - 1
    return (step + (points - cumulative[step]) / expected[step]) * step_minutes


def _replayed(log: pd.DataFrame, block: Replay, timeline: Timeline, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """The log, thinned or added to by `scale`. An added driver copies a session into another day."""
    copies = np.floor(block.scale + rng.random(len(log))).astype(int)
    rows = np.repeat(np.arange(len(log)), copies)
    columns = {name: log[name].to_numpy(float)[rows] for name in log.columns}
    columns["minute"] = columns.pop("arrival_minutes")
    added = np.flatnonzero(np.diff(rows, prepend=-1) == 0)
    if len(added):
        moved = _on_other_days(log["arrival_minutes"].to_numpy(float), rows[added], rng)
        columns["minute"][added] = moved % timeline.end_minutes
    if not block.keep_departures:
        del columns["stay_minutes"]
    return columns


def _on_other_days(minutes: np.ndarray, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The time of day of `rows`, each on the day of another session. Beside its original, a copy would crowd it.

    The weekday is kept where the log has enough of them.
    """
    day = (minutes // 1440).astype(int)
    if day.min() == day.max():
        return minutes[rows] + rng.uniform(-180, 180, len(rows))
    new_day = np.empty(len(rows), int)
    for weekday in range(7):
        alike, chosen = np.sort(day[day % 7 == weekday]), day[rows] % 7 == weekday
        pool = alike if len(np.unique(alike)) >= _LEAST_WEEKDAYS else np.sort(day)
        first, last = (np.searchsorted(pool, day[rows[chosen]], side) for side in ("left", "right"))
        index = rng.integers(len(pool) - (last - first))
        new_day[chosen] = pool[np.where(index < first, index, index + last - first)]
    return minutes[rows] + 1440 * (new_day - day[rows]) + rng.uniform(-30, 30, len(rows))


def _traits(block: Drivers, mix: list[Vehicle], vehicle: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Each trait by inversion from a Gaussian copula, so that correlated traits keep their own distributions."""
    scores = rng.standard_normal((len(vehicle), len(_TRAITS)))
    if block.correlations:
        scores = scores @ np.linalg.cholesky(block.correlation_matrix(_TRAITS)).T
    traits = {name: np.full(len(vehicle), _LEFT_OUT.get(name, np.nan)) for name in _TRAITS}
    for index, kind in enumerate(mix):
        rows = np.flatnonzero(vehicle == index)
        for column, name in enumerate(_TRAITS):
            if (value := getattr(kind, name)) is not None:
                traits[name][rows] = amounts(value, ndtr(scores[rows, column]), 1 if name[:3] == "soc" else np.inf)
    return traits
