"""Survey the layouts, keep those that meet the targets, and solve for the rest."""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ortools.math_opt.python import mathopt

from planners.station_mip.layouts import Candidate
from planners.station_mip.limits import Limits, limits_of
from planners.station_mip.model import SiteModel, budget_of, meet_energy_targets, solve
from planners.station_mip.options import StationOptions
from planners.station_mip.proposal import make_proposal
from planners.station_mip.shortlist import meeting, obstacle, shortlist
from planners.station_mip.station import Station
from planners.station_mip.survey import Survey
from planners.station_mip.targets import service_bounds
from planners.visitors import visitors_by_site
from sim import NoFeasiblePlan, Planner, Problem, Proposal

_STARVED_SHARE = 0.9  # assumed: with less of the wanted energy delivered, a battery might serve the rest at a profit
_STRESS = 1.25  # assumed: on the worst load that a battery must carry, after each round that missed a target


class _Attempt(NamedTuple):
    sites: dict[str, SiteModel]
    result: mathopt.SolveResult

    def worth(self) -> float:
        return self.result.objective_value()

    def chosen(self) -> dict[str, Candidate]:
        values = self.result.variable_values()
        return {name: site.sizes.chosen(values) for name, site in self.sites.items()}

    def starved_sites(self) -> list[str]:
        """Those whose whole connection leaves much demand unserved, and which could have a battery."""
        starved = []
        for name, chosen in self.chosen().items():
            limits = self.sites[name].limits
            is_at_limit = chosen.layout.supply_kw >= limits.import_kw and not limits.weak_grid
            if is_at_limit and limits.battery_kwh > 0 and chosen.metrics["delivered_share"] < _STARVED_SHARE:
                starved.append(name)
        return starved


class StationMip(Planner):
    """Sizes chargers, waiting spaces, PV, wind, battery and connection for the highest NPV that meets the targets."""

    name = "station-mip"
    Options = StationOptions
    options: StationOptions

    def __init__(self, options: StationOptions | None = None) -> None:
        super().__init__(options)
        self._stations: dict[str, Station] = {}  # kept between rounds, with the layouts that they have tried
        self._chosen_before: list[dict[str, Candidate]] = []

    def propose(self, problem: Problem) -> Proposal:
        if not problem.history:
            self._stations = self._stations_of(problem)
            self._chosen_before = []
        best = self._best_attempt(problem, weak_grids=())
        starved = best.starved_sites()
        if starved:
            with suppress(NoFeasiblePlan):
                other = self._best_attempt(problem, weak_grids=starved)
                best = max(best, other, key=_Attempt.worth)
        self._chosen_before.append(best.chosen())
        return make_proposal(problem, best.sites, best.result)

    def _stations_of(self, problem: Problem) -> dict[str, Station]:
        stations = {}
        for name, visitors in visitors_by_site(problem).items():
            room = problem.study.sites[name].room
            if room.chargers == 0:
                raise NoFeasiblePlan(f"drivers come to {name}, which has room for no charger")
            if room.waiting_spaces is not None and room.waiting_spaces < self.options.min_waiting_spaces:
                raise NoFeasiblePlan(f"{name} has room for only {room.waiting_spaces}", option="min_waiting_spaces")
            stations[name] = Station(problem, name, visitors, self.options)
        return stations

    def _best_attempt(self, problem: Problem, weak_grids: Collection[str]) -> _Attempt:
        """Where selling ever pays more than buying costs, the model is solved as a buyer and again as a seller."""
        as_buyer = self._attempt(problem, weak_grids, counts_on_export=False)
        if not any(site.may_sell_above_buying for site in as_buyer.sites.values()):
            return as_buyer
        return max(as_buyer, self._attempt(problem, weak_grids, counts_on_export=True), key=_Attempt.worth)

    def _attempt(self, problem: Problem, weak_grids: Collection[str], counts_on_export: bool) -> _Attempt:
        model = mathopt.Model()
        stress = _STRESS ** len(problem.history)
        sites = {}
        for name, station in self._stations.items():
            limits, candidates = self._usable_layouts(problem, station, name in weak_grids)
            limits = replace(limits, counts_on_export=counts_on_export)
            # A shaving battery can make a layout cheaper, by taking the place of some of its connection.
            budget = math.inf if limits.shaves else budget_of(problem, self.options)
            affordable = [candidate for candidate in candidates if candidate.capex <= budget]
            sites[name] = SiteModel(model, station, limits, shortlist(affordable or candidates), stress)
        meet_energy_targets(model, problem, sites)
        return _Attempt(sites, solve(model, problem, list(sites.values()), self.options))

    def _usable_layouts(self, problem: Problem, station: Station, weak_grid: bool) -> tuple[Limits, list[Candidate]]:
        """Those with firm power, if any meets the targets. Else those that depend on PV, wind and battery."""
        limits = limits_of(station, any(past.verdict.cuts_off_load for past in problem.history))
        bounds = list(service_bounds(problem, station.name, self._share_of_arrivals(station), self._chosen_before))
        battery_kw = limits.battery_kwh * station.site.battery.c_rate
        firm_kw = limits.import_kw
        if limits.shaves and limits.import_kw > 0:
            firm_kw += battery_kw
        tried = Survey(station, limits, bounds, firm_kw).candidates()
        usable = meeting(tried, bounds)

        battery_could_help = battery_kw > 0 and limits.import_kw < math.inf
        if (weak_grid or not usable) and battery_could_help:
            # An earlier round's miss then came from the battery, so `_STRESS` answers it and the layout need not.
            bounds = [replace(bound, correction=0.0) for bound in bounds]
            tried = Survey(station, limits, bounds, limits.import_kw + battery_kw).candidates()
            usable = meeting(tried, bounds)
            limits = replace(limits, weak_grid=True)
        if not usable:
            raise obstacle(station.name, tried, bounds)
        return limits, usable

    def _share_of_arrivals(self, station: Station) -> float:
        everywhere = sum(len(other.visitors.arrivals) for other in self._stations.values())
        return len(station.visitors.arrivals) / everywhere
