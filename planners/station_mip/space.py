"""The layouts that a site may have: its room, its grid, the floor on power and the funder's rule."""

import math
from dataclasses import dataclass

from planners.standing import added_to, short_of_required
from planners.station_mip.ladders import counts, supplies_kw
from planners.station_mip.layouts import Layout
from planners.station_mip.limits import Limits
from planners.station_mip.station import Station
from planners.tightest import tightest
from sim import NoFeasiblePlan

# All of these are assumed. They trade the time of the survey against how fine it is.
_CHARGER_GROWTH = 1.04
_SPACE_GROWTH = 1.3
_MANY_SPACES = 20  # the most to try, or one for each charger if that is more
_MANY_CHARGERS = 20  # the most to try, as a multiple of the first guess
_MOST_OVERBOOKING = 12  # charger power over supply, past which more chargers are only parking spaces
_MOST_PARKED_OVERBOOKING = 200
_LEAST_SUPPLY_KW = 1.0


@dataclass(frozen=True)
class Space:
    station: Station
    limits: Limits
    most_supply_kw: float

    def first_guess(self, kw: float) -> Layout:
        station = self.station
        chargers = station.chargers_for_most(kw)
        new_chargers = max(0, chargers - added_to(station.site).charger_count)
        return Layout(new_chargers, kw, chargers // 2, station.other_peak_kw + station.choices.drivers.rush_kw)

    def charger_counts(self, kw: float) -> list[int]:
        station = self.station
        least = station.choices.least_new_chargers
        many = _MANY_CHARGERS * station.chargers_for_most(kw)
        overbooking = _MOST_PARKED_OVERBOOKING if station.choices.drivers.mostly_park else _MOST_OVERBOOKING
        fed = overbooking * self.most_supply_kw / min(kw, station.choices.drivers.fastest_car_kw)
        most = max(least, math.ceil(tightest(many, fed, station.most_new_chargers)))
        ladder = counts(least, most, _CHARGER_GROWTH)
        if not station.site.required.kw_each:
            return ladder
        return [count for count in ladder if station.required_kw(Layout(count, kw, 0, 0)) <= self._most_required_kw]

    def spaces(self, layout: Layout) -> list[int]:
        site = self.station.site
        least = max(self.station.options.min_waiting_spaces, site.existing_waiting_spaces)
        many = max(least, _MANY_SPACES, self.station.design(layout).charger_count)
        return counts(least, int(tightest(many, site.room.waiting_spaces)), _SPACE_GROWTH)

    def supplies_kw(self, layout: Layout, growth: float) -> list[float]:
        """The cars get what the other load leaves, so loads that come at different hours share one supply."""
        station = self.station
        full_kw = math.ceil(station.most_drawn_kw(station.design(layout)) + station.other_peak_kw)
        least_kw = self._least_supply_kw(layout)
        most_kw = float(min(max(full_kw, least_kw), self.most_supply_kw))
        if not self.limits.sizes_grid:  # the grid's power is free, and only a battery's is not
            least_kw = max(least_kw, self.limits.import_kw)
        marks_kw = (self.limits.import_kw, station.site.grid.existing_kw or 0)
        return supplies_kw(station.other_peak_kw, least_kw, most_kw, growth, marks_kw)

    def holds(self, layout: Layout) -> bool:
        least_kw = min(self._least_supply_kw(layout), self.most_supply_kw)
        meets_rule = self.station.required_kw(layout) <= self._most_required_kw
        return meets_rule and least_kw <= layout.supply_kw <= self.most_supply_kw

    def why_empty(self) -> NoFeasiblePlan:
        station = self.station
        if self.most_supply_kw <= 0:
            cause = f"the grid at {station.name} cannot feed a charger"
            return NoFeasiblePlan(f"{cause}, and a battery needs costs.battery_per_kwh and room")
        smallest = Layout(station.choices.least_new_chargers, station.choices.charger_kw[0], 0, 0)
        return short_of_required(station.name, station.required_kw(smallest), self._most_required_kw)

    def _least_supply_kw(self, layout: Layout) -> float:
        station = self.station
        design = station.design(layout)
        floor_kw = station.choices.floor_kw(design)
        if self.limits.weak_grid:  # the grid's limit caps that floor, and off-grid would leave none
            floor_kw = station.choices.min_power_share * station.most_drawn_kw(design)
        least_kw = max(floor_kw, station.required_kw(layout), station.other_peak_kw, _LEAST_SUPPLY_KW)
        return float(math.ceil(least_kw))

    @property
    def _most_required_kw(self) -> float:
        """The most supply that counts under the funder's rule."""
        battery_kwh = self.limits.battery_kwh if self.limits.charges_from_grid else 0.0
        counted_kw = self.limits.import_kw + battery_kwh * self.station.choices.required_kw_per_kwh
        return min(counted_kw, self.most_supply_kw)
