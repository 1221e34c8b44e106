"""One site's part of the covering model. The letters and numbers are those of the package's docstring."""

import math
from itertools import combinations

from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar

from planners.corridor_cover.integers import (
    ONE_CHARGER,
    WATTS,
    Linear,
    ceil,
    floor,
    segments,
    to_cents,
    to_watts,
    upper_hull,
)
from planners.corridor_cover.network import RoadNetwork
from planners.corridor_cover.sites import CandidateSite, SitePlan

_MAX_CHARGERS = 100_000  # the most that a plan takes in one group

# By level of sun, and then by class, in units of `ONE_CHARGER`. The level None stands for every level.
PoweredChargers = dict[int | None, dict[str, Linear]]


class SiteModel:
    """Adds a site's variables to the model, with the limits on its room and its power."""

    def __init__(self, model: CpModel, network: RoadNetwork, site: CandidateSite, most_useful: dict[str, int]) -> None:
        """`most_useful` is, for each class, the count of new chargers beyond which no more trips are covered."""
        self.site = site
        self._model = model
        self._network = network
        self._charger_watts = {name: to_watts(site.draw_kw(network.charger_kw[name])) for name in most_useful}

        self.opened = model.new_bool_var("")  # x
        self.new = {name: self._new_chargers(name, most) for name, most in most_useful.items()}  # z
        self.grid_fed: dict[str, IntVar] = {}  # g, at the sites of a farm; elsewhere it is z
        self._grid_limit_kw = self._useful_grid_kw()
        self._connection_kw = self._sized_connection()  # q
        self.farm_watts: Linear = 0  # what its chargers take from its farm
        self.powered: PoweredChargers

        self._limit_to_room()
        if site.farm:
            self.powered = self._feed_from_grid_and_farm(site.farm)
        else:
            self.powered = self._feed_from_grid()

    def _new_chargers(self, vehicle_class: str, most_useful: int) -> IntVar:
        """(7), (8) and (12): min x <= z <= max x."""
        site = self.site
        limits = [
            most_useful,
            site.max_new_total,
            site.max_new.get(vehicle_class, math.inf),
            _MAX_CHARGERS - site.existing.charger_count,
        ]
        if not site.farm:
            spare_kw = max(site.grid_kw - site.existing_kw, 0)
            limits.append(spare_kw / site.draw_kw(self._network.charger_kw[vehicle_class]))
        most = floor(min(limits))
        count = self._model.new_int_var(0, most, "")
        self._model.add(count <= most * self.opened)
        self._model.add(count >= site.min_new.get(vehicle_class, 0) * self.opened)
        return count

    def _useful_grid_kw(self) -> float:
        """The grid limit, cut to just above what the most chargers could draw, so that it is finite."""
        most_watts = sum(self._charger_watts[name] * count.domain.max() for name, count in self.new.items())
        most_kw = self.site.existing_kw + most_watts / WATTS
        return min(self.site.grid_kw, ceil(most_kw) + 1)

    def _sized_connection(self) -> IntVar | None:
        """Whole kW for the chargers. None if a connection is free, so that the site takes all that it may."""
        if not self._network.unit_costs.connection_per_kw:
            return None
        least_kw = min(self.site.existing_kw, self._grid_limit_kw)
        return self._model.new_int_var(floor(least_kw), floor(self._grid_limit_kw), "")

    def _limit_to_room(self) -> None:
        """An opened site gets at least one charger, and no more than fit."""
        total = sum(self.new.values())
        self._model.add(total >= self.opened)
        if self.site.max_new_total < math.inf:
            self._model.add(total <= int(self.site.max_new_total) * self.opened)

    def _limit_to_grid(self, grid_fed: dict[str, IntVar]) -> None:
        """(9): the new chargers that the grid feeds fit in the connection, beside the existing ones."""
        if self._connection_kw is None:
            # Tying a fixed limit to the opening changes no plan, and gives a much tighter bound.
            limit_watts = to_watts(self._grid_limit_kw) * self.opened
        else:
            limit_watts = WATTS * self._connection_kw
        new_watts = sum(self._charger_watts[name] * count for name, count in grid_fed.items())
        existing_watts = to_watts(min(self.site.existing_kw, self.site.grid_kw))
        self._model.add(new_watts + existing_watts * self.opened <= limit_watts)

    def _feed_from_grid(self) -> PoweredChargers:
        if self.site.existing_kw < self.site.grid_kw:  # else z already has an upper bound of 0
            self._limit_to_grid(self.new)
            by_power = sorted(self.new, key=lambda name: self._charger_watts[name])
            for weaker, stronger in combinations(by_power, 2):
                self._add_knapsack_cuts(weaker, stronger)
        return {None: {name: self._powered_in_full_sun(name) for name in self.new}}

    def _add_knapsack_cuts(self, weaker: str, stronger: str) -> None:
        """Keep two classes' counts inside the convex hull of the whole numbers that fit.

        Power too small for one more charger is of no use. Saying so changes no plan, and tightens the bound.
        """
        free_watts = to_watts(self._grid_limit_kw) - to_watts(self.site.existing_kw)
        weak = self.new[weaker]
        strong = self.new[stronger]
        most_weak = weak.domain.max()
        fitting = []  # a count of the stronger class, with the most of the weaker that fit beside it
        for strong_count in range(strong.domain.max() + 1):
            by_room = self.site.max_new_total - strong_count
            by_power = (free_watts - strong_count * self._charger_watts[stronger]) // self._charger_watts[weaker]
            weak_count = int(min(most_weak, by_room, by_power))
            if weak_count >= self.site.min_new.get(weaker, 0):
                fitting.append((strong_count, weak_count))
        most_strong = max((strong_count for strong_count, _ in fitting), default=0)
        self._model.add(strong <= most_strong * self.opened)
        for x, y, run, rise in segments(upper_hull(fitting)):
            self._model.add(run * (weak - y * self.opened) <= rise * (strong - x * self.opened))

    def _feed_from_grid_and_farm(self, farm: str) -> PoweredChargers:
        """Chargers beyond the grid's power need a share of the farm, and work only as far as the sun shines."""
        site = self.site
        farm_fed = {}
        for name, count in self.new.items():
            self.grid_fed[name] = self._model.new_int_var(0, count.domain.max(), "")
            self._model.add(self.grid_fed[name] <= count)
            farm_fed[name] = count - self.grid_fed[name]
        self._limit_to_grid(self.grid_fed)

        feeds_existing = self._farm_feeds_existing()
        new_watts = sum(self._charger_watts[name] * count for name, count in farm_fed.items())
        existing_watts = to_watts(max(site.existing_kw - site.grid_kw, 0))
        self.farm_watts = new_watts + existing_watts * feeds_existing

        powered: PoweredChargers = {}
        for number, level in enumerate(self._network.sunlight.levels):
            sunlit = ONE_CHARGER * level.powered_share[farm]  # what one charger on the farm counts for
            powered[number] = {}
            for name in self.new:
                idle = (ONE_CHARGER - floor(sunlit)) * farm_fed[name]
                existing = floor(sunlit * (1 - site.existing_share_on_grid) * site.existing_equivalents.get(name, 0))
                powered[number][name] = self._powered_in_full_sun(name) - idle + existing * feeds_existing
        return powered

    def _farm_feeds_existing(self) -> IntVar:
        """Whether the farm feeds the existing chargers that the grid cannot. It must, before any are added."""
        feeds_existing = self._model.new_bool_var("")
        if self.site.existing_kw > self.site.grid_kw:
            self._model.add(feeds_existing >= self.opened)
        else:
            self._model.add(feeds_existing == 0)
        return feeds_existing

    def _powered_in_full_sun(self, vehicle_class: str) -> Linear:
        """All new chargers, and the existing ones that the grid feeds."""
        site = self.site
        existing = floor(ONE_CHARGER * site.existing_share_on_grid * site.existing_equivalents.get(vehicle_class, 0))
        return ONE_CHARGER * self.new[vehicle_class] + existing

    def add_cost_cents(self) -> Linear:
        """The investment of `Problem.capex`, as a linear expression. It may add a variable to the model."""
        site = self.site
        prices = self._network.unit_costs
        chargers = sum(to_cents(prices.charger[name]) * count for name, count in self.new.items())
        spare_connection_kw = site.connection_kw - site.load_kw
        connection_for_load = max(-spare_connection_kw, 0) * prices.connection_per_kw
        fixed = to_cents(site.opening_cost + site.waiting_spaces * prices.waiting_space + connection_for_load)
        in_use = 1 if site.existing_kw else self.opened
        cost = chargers + fixed * in_use
        if self._connection_kw is None:
            return cost
        return cost + to_cents(prices.connection_per_kw) * self._bought_kw(self._connection_kw, spare_connection_kw)

    def _bought_kw(self, connection_kw: IntVar, spare_kw: float) -> IntVar:
        """max(connection_kw - spare_kw, 0), in whole kW."""
        if spare_kw < 1:
            return connection_kw
        bought_kw = self._model.new_int_var(0, connection_kw.domain.max(), "")
        self._model.add(bought_kw >= connection_kw - floor(spare_kw))
        return bought_kw

    def plan(self, solver: CpSolver) -> SitePlan | None:
        """What the solver built here, before the farm is shared out. None if the site has no chargers."""
        if not solver.value(self.opened) and not self.site.existing_kw:
            return None
        return SitePlan(
            new_chargers={name: solver.value(count) for name, count in self.new.items()},
            waiting_spaces=self.site.waiting_spaces,
            grid_kw=None if self._connection_kw is None else solver.value(self._connection_kw),
        )
