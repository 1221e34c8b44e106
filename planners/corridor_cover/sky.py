"""What a farm's sun is worth to chargers."""

from dataclasses import dataclass

import numpy as np

from planners.corridor_cover.traffic import Traffic

_EDGES = (0, 0.4, 0.8)  # between dark, dim, fair and bright


@dataclass(frozen=True)
class Level:
    """Cells with about the same sun."""

    cells: np.ndarray
    working: dict[str, float]  # share of each farm's chargers that have power


@dataclass(frozen=True)
class Sky:
    usual: dict[str, float]  # kW of chargers that each installed kW of a farm may feed
    levels: list[Level]


def steady_sky(traffic: Traffic, busy_hours: float) -> Sky:
    """A mean day's energy, spread evenly over the hours in which chargers work."""
    usual = {farm: min(float(sun @ traffic.hours) / busy_hours, 1) for farm, sun in traffic.sun.items()}
    return Sky(usual, [Level(np.flatnonzero(traffic.trips), dict.fromkeys(usual, 1.0))])


def changing_sky(traffic: Traffic) -> Sky:
    """A farm feeds as many chargers as its mean output in the daylight trips' hours. With less sun, fewer work."""
    trips = traffic.trips
    usual = {farm: float(sun @ trips / max(trips[sun > 0].sum(), 1e-300)) for farm, sun in traffic.sun.items()}
    working = {farm: np.minimum(sun / max(usual[farm], 1e-12), 1) for farm, sun in traffic.sun.items()}
    grade = np.digitize(np.mean(list(working.values()) or [trips * 0], axis=0), _EDGES, right=True)
    levels = []
    for number in np.unique(grade[trips > 0]):
        cells = np.flatnonzero((grade == number) & (trips > 0))
        means = {farm: float(np.average(share[cells], weights=trips[cells])) for farm, share in working.items()}
        levels.append(Level(cells, means))
    return Sky(usual, levels)
