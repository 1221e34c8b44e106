"""The drivers who come to one site, as the station planners see them."""

from dataclasses import dataclass

import numpy as np

from sim import Arrivals, Draw, NoFeasiblePlan, Problem


@dataclass(frozen=True)
class Visitors:
    """One site's arrivals in one training period."""

    draw: Draw
    arrivals: Arrivals
    holds_charger: np.ndarray  # who keeps the charger until leaving

    def charge_minutes(self, charger_kw: float) -> np.ndarray:
        """The time that each car needs with no shortage of power."""
        return self.draw.charge_minutes(self.arrivals, charger_kw)

    def plugged_minutes(self, charger_kw: float) -> np.ndarray:
        """The time for which each car takes up a charger, with no shortage of power."""
        cars = self.arrivals
        charge_minutes = self.charge_minutes(charger_kw)
        leaves_when_charged = np.isinf(cars.stay_minutes)
        stay_minutes = np.where(leaves_when_charged, charge_minutes + cars.linger_minutes, cars.stay_minutes)
        return np.where(self.holds_charger, stay_minutes, np.minimum(charge_minutes, stay_minutes))


def visitors_by_site(problem: Problem) -> dict[str, list[Visitors]]:
    """For each site that has any, its visitors in each training period that has any."""
    for block in problem.study.demand:
        if not block.comes_to_one_site:
            needs = f"{block.kind} demand needs {block.usual_planner}"
            raise NoFeasiblePlan(f"it plans for drivers who come to one site; {needs}")
    found: dict[str, list[Visitors]] = {}
    for name, site in problem.study.sites.items():
        if site.room.by_class:
            raise NoFeasiblePlan(f"its chargers serve every class, so it cannot honour room.by_class at {name}")
        for draw in problem.draws:
            arrivals = draw.arrivals_at(name)
            if len(arrivals):
                found.setdefault(name, []).append(Visitors(draw, arrivals, problem.holds_charger(arrivals)))
    if not found:
        raise NoFeasiblePlan("no driver arrives in the training periods")
    return found
