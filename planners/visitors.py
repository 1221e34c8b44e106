"""The drivers who come to one site, as the station planners see them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sim import Draw, NoFeasiblePlan, Problem

_PARKED_MINUTES = 120


@dataclass(frozen=True)
class Visitors:
    """One site's arrivals in one training period."""

    draw: Draw
    arrivals: Any

    def charge_minutes(self, charger_kw: float) -> np.ndarray:
        """Time that each car needs with no shortage of power, along its curve."""
        cars = self.arrivals
        top_kw = np.where(np.isinf(cars.max_kw), charger_kw, cars.max_kw)
        hours = cars.energy_kwh / np.minimum(top_kw, charger_kw)
        for index, kind in enumerate(self.draw.kinds):
            rows = (cars.kind == index) & ~np.isnan(cars.battery_kwh * cars.soc_arrival)
            done_kwh, hours[rows] = 0.0, 0.0
            for end_soc, share in kind.bands:
                reach_kwh = (end_soc - cars.soc_arrival[rows]) * cars.battery_kwh[rows]
                reach_kwh = np.clip(reach_kwh, 0, cars.energy_kwh[rows])
                hours[rows] += (reach_kwh - done_kwh) / np.minimum(share * top_kw[rows], charger_kw)
                done_kwh = reach_kwh
        return 60 * hours

    @property
    def holds(self) -> np.ndarray:
        """Who keeps the charger until leaving. A behaviour from a plug-in is taken to, which is the safe side."""
        return np.array([name != "cooperative" for name in self.draw.behaviours])[self.arrivals.behaviour]

    def plugged_minutes(self, charger_kw: float) -> np.ndarray:
        cars, minutes = self.arrivals, self.charge_minutes(charger_kw)
        parked_minutes = np.where(np.isinf(cars.stay_minutes), minutes + cars.linger_minutes, cars.stay_minutes)
        return np.where(self.holds, parked_minutes, np.minimum(minutes, parked_minutes))

    @property
    def are_parked(self) -> bool:
        """Whether most stay for hours anyway, so that slow chargers will do."""
        stays = self.arrivals.stay_minutes
        return bool(np.mean(np.isfinite(stays) & (stays > _PARKED_MINUTES)) > 0.5)


def visitors_by_site(problem: Problem) -> dict[str, list[Visitors]]:
    """For each site that has any, its visitors in each training period that has any."""
    for block in problem.study.demand:
        if block.kind in ("road", "fleet"):
            other = "corridor-cover" if block.kind == "road" else "feeder-mip"
            raise NoFeasiblePlan(f"it plans for drivers who come to one site; {block.kind} demand needs {other}")
    found = {}
    for name, site in problem.study.sites.items():
        if site.room.by_class:
            raise NoFeasiblePlan(f"its chargers serve every class, so it cannot honour room.by_class at {name}")
        periods = [Visitors(draw, draw.arrivals_at(name)) for draw in problem.draws]
        if periods := [period for period in periods if len(period.arrivals)]:
            found[name] = periods
    if not found:
        raise NoFeasiblePlan("no driver arrives in the training periods")
    return found
