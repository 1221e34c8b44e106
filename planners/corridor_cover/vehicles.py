"""How long the vehicles of a class hold a charger, from the drivers of the training periods."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sim import Arrivals, Draw, NoFeasiblePlan, Problem

# A mean of this many drivers has a standard error of 0.7% of their standard deviation.
_SAMPLE_SIZE = 20_000
_CHARGED_FROM = 0.99  # share of the wanted energy from which a driver counts as charged; assumed
_MIN_CHARGED_SHARE = 0.5  # below this, the chargers' power is taken to be a mistake; assumed
_ALMOST_ZERO = 1e-6  # for a time or a power that is divided by
_ENDLESS_MINUTES = 1e9  # in place of infinity, which cannot be multiplied by no chargers


class Stay(NamedTuple):
    """The mean visit to a charger."""

    hours: float  # that the charger is held
    charged_share: float  # of the drivers, whose time is enough for their charge
    mean_kw: float

    @property
    def charges_per_hour(self) -> float:
        """Of a charger that is never idle."""
        return self.charged_share / self.hours


@dataclass(eq=False)
class VehicleClass:
    name: str
    charger_kw: float  # of a new charger
    drivers: Arrivals  # a sample
    holds_charger: np.ndarray  # which of them stay plugged in until they leave
    draw: Draw  # any one, for the kinds of vehicle and their charging curves
    _stays: dict[float, Stay] = field(default_factory=dict)

    @property
    def stay(self) -> Stay:
        """At a new charger."""
        return self.stay_at(self.charger_kw)

    def stay_at(self, charger_kw: float) -> Stay:
        if charger_kw not in self._stays:
            self._stays[charger_kw] = self._mean_stay(charger_kw)
        return self._stays[charger_kw]

    def equivalent_chargers(self, charger_kw: float) -> float:
        """How many new chargers serve as many drivers as one of this power."""
        return self.stay_at(charger_kw).charges_per_hour / self.stay.charges_per_hour

    @property
    def min_power_share(self) -> float:
        """The share of full power below which drivers turn away. The first driver stands for the class."""
        return self.draw.kinds[self.drivers.kind[0]].min_power_share

    def useful_spaces(self, spaces: np.ndarray | float, chargers: np.ndarray | float) -> np.ndarray:
        """The waiting spaces from which a driver of median patience reaches a charger before giving up."""
        return np.minimum(spaces, self._patience_hours * np.asarray(chargers) / self.stay.hours)

    @cached_property
    def _patience_hours(self) -> float:
        return float(np.median(np.minimum(self.drivers.patience_minutes, _ENDLESS_MINUTES))) / 60

    def _mean_stay(self, charger_kw: float) -> Stay:
        drivers = self.drivers
        needed_minutes = self.draw.charge_minutes(drivers, charger_kw)
        limit_minutes = np.array([kind.max_charge_minutes for kind in self.draw.kinds])[drivers.kind]
        charging_minutes = np.minimum(needed_minutes, np.minimum(limit_minutes, drivers.stay_minutes))

        has_fixed_stay = drivers.stay_minutes < np.inf
        idle_minutes = np.where(has_fixed_stay, drivers.stay_minutes - charging_minutes, drivers.linger_minutes)
        held_minutes = charging_minutes + np.where(self.holds_charger, idle_minutes, 0)
        hours = max(float(np.mean(held_minutes)) / 60, _ALMOST_ZERO)

        energy_share = np.ones_like(needed_minutes)
        np.divide(charging_minutes, needed_minutes, out=energy_share, where=needed_minutes > 0)
        mean_kwh = float(np.mean(energy_share * drivers.energy_kwh))
        return Stay(
            hours=hours,
            charged_share=float(np.mean(energy_share >= _CHARGED_FROM)),
            mean_kw=max(mean_kwh / hours, _ALMOST_ZERO),
        )


def read_vehicle_class(problem: Problem, name: str, charger_kw: dict[str, float]) -> VehicleClass:
    """Raises `NoFeasiblePlan` if the class has no charger power, or one too low to charge its drivers."""
    if name not in charger_kw:
        raise NoFeasiblePlan(f"it needs a charger power for the class {name!r}, as {{{name}: 150}}", "charger_kw")
    drivers = _sample_drivers(problem, name)
    vehicles = VehicleClass(name, charger_kw[name], drivers, problem.holds_charger(drivers), problem.draws[0])
    if vehicles.stay.charged_share < _MIN_CHARGED_SHARE:
        raise NoFeasiblePlan(
            f"at {vehicles.charger_kw:g} kW only {vehicles.stay.charged_share:.0%} of the class {name!r} are charged "
            "within their max_charge_minutes or stay_minutes",
            "charger_kw",
        )
    return vehicles


def _sample_drivers(problem: Problem, name: str) -> Arrivals:
    """The first drivers of the class, from as many training periods as it takes to fill the sample."""
    periods = []
    for draw in problem.draws:
        kind_is_in_class = np.array([kind.vehicle_class == name for kind in draw.kinds])
        rows = np.flatnonzero(kind_is_in_class[draw.arrivals.kind])
        periods.append(draw.arrivals.select(rows[:_SAMPLE_SIZE]))
        if sum(map(len, periods)) >= _SAMPLE_SIZE:
            break
    drivers = _concatenate(periods)
    if len(drivers) == 0:
        raise NoFeasiblePlan(f"no {name!r} comes in the training periods, so its stay is unknown; use more days")
    return drivers


def _concatenate(periods: list[Arrivals]) -> Arrivals:
    columns = {}
    for column in fields(Arrivals):
        columns[column.name] = np.concatenate([getattr(period, column.name) for period in periods])
    return Arrivals(**columns)
