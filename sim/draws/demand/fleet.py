"""A fleet of commuters."""

from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np

from sim.draws.commutes import Commuters, settle_fleet, settle_growing_fleet
from sim.draws.demand.base import Demand
from sim.draws.streams import Purpose, Streams
from sim.study.base import WEEKDAYS
from sim.study.fleet import Fleet
from sim.study.site import or_unlimited

_STAYS_A_DAY = 2  # at work and at home


class FleetDemand(Demand[Fleet]):
    def expected_visits(self) -> float:
        return self.block.size * _STAYS_A_DAY * self.setting.study.calendar.days

    def in_year(self, year: int) -> Self:
        """Its cars stay the same as new ones join them, so that one schedule serves every year."""
        grown = super().in_year(year)
        if grown is not self:
            sizes = [self.block.size_in(earlier) for earlier in range(1, year + 1)]
            grown._commuters = settle_growing_fleet(self.block, sizes, self._streams)
        return grown

    def check(self) -> None:
        self.setting.warn(self._contradictions())

    def _contradictions(self) -> Iterator[str]:
        fleet = self.block
        daily_kwh = self._commuters.daily_kwh
        trips_kwh = daily_kwh / _STAYS_A_DAY
        too_far = np.count_nonzero(trips_kwh > fleet.soc_max * fleet.battery_kwh)
        if too_far:
            cause = "one trip, half of daily_kwh, takes more than battery_kwh holds at soc_max"
            yield f"for {too_far:,} cars {cause}, so no plan keeps them from stranding"
        parked_hours = 24 - _STAYS_A_DAY * fleet.drive_minutes / 60
        if too_slow := np.count_nonzero(daily_kwh > or_unlimited(fleet.max_kw) * parked_hours):
            yield f"for {too_slow:,} cars daily_kwh is more than max_kw gives in all the hours that they are parked"
        yield from self._too_few_days(float(daily_kwh.mean()))
        if fleet.plug_below_soc > fleet.soc_max and "plug_below_soc" in fleet.model_fields_set:
            yield "plug_below_soc is above soc_max, so owners who decide for themselves plug in at every stay"

    def _too_few_days(self, daily_kwh: float) -> Iterator[str]:
        """A schedule ends as it begins, so only cars without one can hide a lack of chargers."""
        fleet = self.block
        study = self.setting.study
        weekdays = (study.calendar.start.weekday() + np.arange(study.calendar.days)) % 7
        workdays = np.isin(weekdays, [WEEKDAYS.index(day) for day in fleet.workdays]).sum()
        some_plan_has_no_schedule = bool(study.plans) or fleet.decide == "self"
        if not workdays:
            yield "the calendar has none of the fleet's workdays, so no car drives"
        elif some_plan_has_no_schedule and workdays * daily_kwh < fleet.soc_max * fleet.battery_kwh:
            cause = "the cars can live on the charge that they start with, so stranded_rate is too low"
            yield f"over {workdays} workdays {cause}; use more calendar.days and a warm-up"

    def commuters(self) -> Commuters:
        return self._commuters

    @cached_property
    def _commuters(self) -> Commuters:
        return settle_fleet(self.block, self.block.size, self._streams)

    @property
    def _streams(self) -> Streams:
        return Streams(self.setting.study.campaign.seed, Purpose.FIXED)
