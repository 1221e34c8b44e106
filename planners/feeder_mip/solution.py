"""A schedule for every car, and what follows from it."""

from dataclasses import dataclass

import numpy as np

from planners.feeder_mip.case import Case

_TOLERANCE = 1e-7  # kW or kWh by which a solution may pass a limit: rounding error only


@dataclass(frozen=True)
class Solution:
    kw: np.ndarray  # car, step of the cycle
    held: np.ndarray  # car, stay, (first step, end): when it holds a charger; equal if it does not plug in

    @classmethod
    def empty(cls, case: Case) -> "Solution":
        """No car plugs in."""
        kw = np.zeros((case.cars, case.steps))
        held = np.zeros((case.cars, case.stay_count, 2), dtype=np.int64)
        return cls(kw, held)

    def load_kw(self, case: Case) -> np.ndarray:
        """Site, day, step of the day."""
        return case.load_kw(self.kw).reshape(len(case.sites), case.days, case.day_steps)

    def occupancy(self, case: Case) -> np.ndarray:
        """Site, step of the cycle: chargers in use."""
        changes = np.zeros((len(case.sites), 2 * case.steps + case.day_steps), dtype=int)
        site = np.tile(case.stays.site, case.days)
        np.add.at(changes, (site, self.held[..., 0]), 1)
        np.add.at(changes, (site, self.held[..., 1]), -1)
        in_use = changes.cumsum(axis=1)
        past_the_end = in_use[:, case.steps : 2 * case.steps]  # the last night wraps round to the first morning
        return in_use[:, : case.steps] + past_the_end

    def chargers(self, case: Case) -> list[int]:
        """For each site, those that exist included."""
        peaks = self.occupancy(case).max(axis=1)
        return [site.built(int(peak)) for site, peak in zip(case.sites, peaks, strict=True)]

    def investment(self, case: Case) -> float:
        return sum(site.cost(count) for site, count in zip(case.sites, self.chargers(case), strict=True))

    def power_cost(self, case: Case, kw_price: np.ndarray) -> float:
        """The cost of the load, at a price for one kW by site and step of the day."""
        return float((case.load_kw(self.kw) * np.tile(kw_price, case.days)).sum())

    def objective(self, case: Case) -> float:
        return self.investment(case) + self.power_cost(case, case.kw_price)

    def fits(self, case: Case) -> bool:
        """Whether it meets the coupling constraints: room for chargers, and the limits on power."""
        if any(count > site.most for site, count in zip(case.sites, self.chargers(case), strict=True)):
            return False
        load_kw = self.load_kw(case)
        return all((limit.weights @ load_kw[:, :, limit.step]).max() <= limit.kw + _TOLERANCE for limit in case.limits)


def stored_kwh(case: Case, kw: np.ndarray) -> np.ndarray:
    """Car, event: the energy gained since the first midnight, after each trip and each stay in turn.

    Even columns are departures and odd ones arrivals, from the first morning on. The last is the closing midnight.
    """
    midnights = np.arange(case.days)[:, None] * case.day_steps
    arrival_step = (midnights + case.stays.first[:, None, :]).reshape(case.cars, -1).clip(max=case.steps)
    charged_kwh = np.pad(kw.cumsum(axis=1), ((0, 0), (1, 0))) * case.step_hours  # before each step
    trip_kwh = case.trip_kwh[:, None]
    driven_kwh = np.arange(case.stay_count) * trip_kwh  # before each trip
    departure_kwh = np.take_along_axis(charged_kwh, arrival_step, axis=1) - driven_kwh
    arrival_kwh = departure_kwh - trip_kwh
    in_turn_kwh = np.stack([departure_kwh, arrival_kwh], axis=2).reshape(case.cars, -1)
    closing_kwh = charged_kwh[:, -1] - case.cycle_kwh
    return np.column_stack([in_turn_kwh, closing_kwh])


def within_range(case: Case, kw: np.ndarray) -> np.ndarray:
    """For each car, whether some starting charge keeps it within its bounds."""
    gained_kwh = stored_kwh(case, kw)
    highest_kwh = gained_kwh.max(axis=1).clip(min=0)
    lowest_kwh = gained_kwh.min(axis=1).clip(max=0)
    return highest_kwh - lowest_kwh <= case.range_kwh + _TOLERANCE
