"""How long the vehicles of a class hold a charger, from the drivers of the training periods."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sim import Draw, NoFeasiblePlan, Problem

_SAMPLE = 20_000
_COLUMNS = (
    "kind", "energy_kwh", "max_kw", "battery_kwh", "soc_arrival", "stay_minutes", "linger_minutes", "patience_minutes",
)  # fmt: skip


class Stay(NamedTuple):
    hours: float  # mean time at the charger
    charged: float  # share of drivers whose time is enough for their charge
    kw: float  # mean power over that time


@dataclass(eq=False)
class VehicleClass:
    name: str
    kw: float  # of a new charger
    drivers: dict[str, np.ndarray]
    draw: Draw
    _stays: dict[float, Stay] = field(default_factory=dict)

    @property
    def stay(self) -> Stay:
        return self.stay_at(self.kw)

    def stay_at(self, charger_kw: float) -> Stay:
        if charger_kw not in self._stays:
            drivers = self.drivers
            needed = self._charge_minutes(charger_kw)
            most = np.array([kind.max_charge_minutes for kind in self.draw.kinds])[drivers["kind"]]
            charging = np.minimum(needed, np.minimum(most, drivers["stay_minutes"]))
            parked = np.where(
                drivers["stay_minutes"] < np.inf, drivers["stay_minutes"] - charging, drivers["linger_minutes"]
            )
            hours = max(float(np.mean(charging + parked * drivers["holds"])) / 60, 1e-6)
            got = np.divide(charging, needed, out=np.ones_like(needed), where=needed > 0)
            kwh = float(np.mean(got * drivers["energy_kwh"]))
            self._stays[charger_kw] = Stay(hours, float(np.mean(got >= 0.99)), max(kwh / hours, 1e-6))
        return self._stays[charger_kw]

    def worth(self, charger_kw: float) -> float:
        """How many new chargers serve as many drivers as one of this power."""
        other = self.stay_at(charger_kw)
        return (other.charged / other.hours) / (self.stay.charged / self.stay.hours)

    @property
    def min_power_share(self) -> float:
        return self.draw.kinds[self.drivers["kind"][0]].min_power_share

    def useful_spaces(self, spaces: np.ndarray | float, chargers: np.ndarray | float) -> np.ndarray:
        """Places further back in the queue are left before a charger comes free."""
        return np.minimum(spaces, self._patience_hours * np.asarray(chargers) / self.stay.hours)

    @cached_property
    def _patience_hours(self) -> float:
        return float(np.median(np.minimum(self.drivers["patience_minutes"], 1e9))) / 60

    def _charge_minutes(self, charger_kw: float) -> np.ndarray:
        drivers = self.drivers
        top_kw = np.where(drivers["max_kw"] < np.inf, drivers["max_kw"], charger_kw)
        hours = drivers["energy_kwh"] / np.minimum(top_kw, charger_kw)
        for number, kind in enumerate(self.draw.kinds):
            rows = (drivers["kind"] == number) & ~np.isnan(drivers["battery_kwh"] * drivers["soc_arrival"])
            ends, shares = np.array(kind.bands).T
            kwh_at_ends = (ends - drivers["soc_arrival"][rows, None]) * drivers["battery_kwh"][rows, None]
            kwh = np.diff(np.clip(kwh_at_ends, 0, drivers["energy_kwh"][rows, None]), prepend=0)
            hours[rows] = (kwh / np.minimum(shares * top_kw[rows, None], charger_kw)).sum(axis=1)
        return hours * 60


def vehicle_classes(problem: Problem, names: list[str], powers_kw: dict[str, float]) -> dict[str, VehicleClass]:
    classes = {}
    for name in names:
        if name not in powers_kw:
            raise NoFeasiblePlan(f"it needs a charger power for the class {name!r}, as {{{name}: 150}}", "charger_kw")
        classes[name] = vehicles = VehicleClass(name, powers_kw[name], _sample(problem, name), problem.draws[0])
        if vehicles.stay.charged < 0.5:
            raise NoFeasiblePlan(
                f"at {vehicles.kw:g} kW only {vehicles.stay.charged:.0%} of the class {name!r} are charged within "
                "their max_charge_minutes or stay_minutes",
                "charger_kw",
            )
    return classes


def _sample(problem: Problem, name: str) -> dict[str, np.ndarray]:
    parts, size = [], 0
    for draw in problem.draws:
        in_class = np.array([kind.vehicle_class == name for kind in draw.kinds])
        arrivals = draw.arrivals.select(np.flatnonzero(in_class[draw.arrivals.kind])[:_SAMPLE])
        holds = np.array([behaviour != "cooperative" for behaviour in draw.behaviours])[arrivals.behaviour]
        parts.append({column: getattr(arrivals, column) for column in _COLUMNS} | {"holds": holds})
        if (size := size + len(arrivals)) >= _SAMPLE:
            break
    if not size:
        raise NoFeasiblePlan(f"no {name!r} comes in the training periods, so its stay is unknown; use more days")
    return {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
