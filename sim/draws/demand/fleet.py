"""A fleet of commuters."""

from sim.draws.commutes import Commuters, settle_fleet
from sim.draws.demand.base import Demand
from sim.draws.streams import Purpose, Streams
from sim.study.fleet import Fleet

_STAYS_A_DAY = 2  # at work and at home


class FleetDemand(Demand[Fleet]):
    def expected_visits(self) -> float:
        return self.block.size * _STAYS_A_DAY * self.setting.study.calendar.days

    def commuters(self) -> Commuters:
        return settle_fleet(self.block, Streams(self.setting.study.campaign.seed, Purpose.FIXED))
