"""A fleet of commuters."""

from collections.abc import Iterator

import numpy as np

from sim.draws.commutes import Commuters, settle_fleet
from sim.draws.demand.base import Demand
from sim.draws.streams import Purpose, Streams
from sim.study.fleet import Fleet

_STAYS_A_DAY = 2  # at work and at home


class FleetDemand(Demand[Fleet]):
    def expected_visits(self) -> float:
        return self.block.size * _STAYS_A_DAY * self.setting.study.calendar.days

    def check(self) -> None:
        self.setting.warn(self._contradictions())

    def _contradictions(self) -> Iterator[str]:
        fleet = self.block
        trips_kwh = self.commuters().daily_kwh / _STAYS_A_DAY
        too_far = np.count_nonzero(trips_kwh > fleet.soc_max * fleet.battery_kwh)
        if too_far:
            cause = "one trip, half of daily_kwh, takes more than battery_kwh holds at soc_max"
            yield f"for {too_far:,} cars {cause}, so no plan keeps them from stranding"
        if fleet.plug_below_soc > fleet.soc_max and "plug_below_soc" in fleet.model_fields_set:
            yield "plug_below_soc is above soc_max, so owners who decide for themselves plug in at every stay"

    def commuters(self) -> Commuters:
        return settle_fleet(self.block, Streams(self.setting.study.campaign.seed, Purpose.FIXED))
