"""What a plan will really serve: drivers overflow from site to site, in every time slice and on every type of day.

The model may allot any charger to any path. Here drivers take the first free charger on their way, as they will.
Arrays have a row for each time slice and a column for each day type. Loads are in erlangs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planners.corridor_cover.network import RoadNetwork
from planners.corridor_cover.queues import TINY, overflow, with_spaces
from planners.corridor_cover.sites import SitePlan
from planners.corridor_cover.vehicles import VehicleClass

_MAX_PASSES_PER_SITE = 40  # on average; assumed
_SETTLED = 1e-5  # a change in the share of a flow that reaches a site, too small to pass on; assumed
_UNLIMITED_KW = 1e12  # in place of infinity
_FLOAT_ERROR = 1e-9
_LEAST_CARRIED_LOAD = 1e-6  # so that a site that serves nobody has no wait


@dataclass
class _Stream:
    """A flow at one point of its path."""

    share: np.ndarray  # of the flow, still in need of a charge
    peakedness: np.ndarray


@dataclass
class _Supply:
    """What the classes at a site have to share."""

    total_kw: np.ndarray
    free_kw: np.ndarray
    free_spaces: np.ndarray


class _Service(NamedTuple):
    """How one class fares at one site."""

    turned_away: np.ndarray  # a share
    carried_load: np.ndarray
    queue_length: np.ndarray
    onward_peakedness: np.ndarray


class Forecast:
    """The steady state of a plan. Flows are given by their numbers."""

    def __init__(self, network: RoadNetwork, plans: dict[str, SitePlan]) -> None:
        self._network = network
        self._traffic = network.traffic
        self._plans = plans
        self._per_hour = [flow.per_hour[:, None] * self._traffic.day_factors for flow in self._traffic.flows]
        self._wait_minutes: dict[str, dict[str, float]] = {}  # by site and class, in the worst time slice
        self._stops: list[list[str]] = []  # for each flow, the sites on its path that have chargers for it
        self._streams: list[list[_Stream]] = []  # for each flow, what reaches each stop, and last what is lost
        ones = np.ones_like(self._per_hour[0])
        for flow in self._traffic.flows:
            stops = [site for site in flow.sites if self._chargers(site, flow.vehicles.name)]
            self._stops.append(stops)
            self._streams.append([_Stream(share=ones, peakedness=ones)] * (len(stops) + 1))
        self._settle()

    def coverage(self, flow: int) -> float:
        """Share of the flow that gets its charge."""
        trips = self._trips_per_day(flow)
        return 1 - float((self._lost_share(flow) * trips).sum() / trips.sum())

    def overall_coverage(self) -> float:
        """Share of all trips that get their charge."""
        flows = self._traffic.flows
        coverages = [self.coverage(number) for number in range(len(flows))]
        return float(np.average(coverages, weights=[flow.per_day for flow in flows]))

    def peak_loss(self, flow: int) -> float:
        """Share of the flow that finds no charger in its busiest hour. A charge that takes too long is no such loss."""
        per_hour = self._traffic.flows[flow].per_hour
        is_peak = per_hour == per_hour.max()
        trips = self._trips_per_day(flow)
        covered = 1 - (self._lost_share(flow) * trips)[is_peak].sum() / trips[is_peak].sum()
        admitted = float(covered) / self._traffic.flows[flow].vehicles.stay.charged_share
        return max(0.0, 1 - admitted)

    def peak_wait_minutes(self, site: str) -> float:
        """The longest mean wait of any class in any hour."""
        return max(self._wait_minutes.get(site, {}).values(), default=0.0)

    def share_of_arrivals(self, flow: int, site: str) -> float:
        """The flow's share of the drivers of its class who reach the site, in the flow's busiest hour."""
        peak_slice = int(self._traffic.flows[flow].per_hour.argmax())
        rivals = self._traffic.flows_of_class(site, self._traffic.flows[flow].vehicles.name)
        all_per_hour = sum(self._arrivals_per_hour(rival, site, peak_slice) for rival in rivals)
        return self._arrivals_per_hour(flow, site, peak_slice) / max(all_per_hour, TINY)

    def _arrivals_per_hour(self, flow: int, site: str, time_slice: int) -> float:
        """Those who still need a charge when they pass the site, whether it has chargers or not."""
        sites = self._traffic.flows[flow].sites
        upstream = sites[: sites.index(site)]
        stops_passed = len([stop for stop in self._stops[flow] if stop in upstream])
        per_hour = self._streams[flow][stops_passed].share * self._per_hour[flow]
        return float(per_hour[time_slice] @ self._traffic.day_shares)

    def _lost_share(self, flow: int) -> np.ndarray:
        return self._streams[flow][-1].share

    def _trips_per_day(self, flow: int) -> np.ndarray:
        return self._per_hour[flow] * self._traffic.slice_hours[:, None] * self._traffic.day_shares

    def _chargers(self, site: str, vehicle_class: str) -> float:
        """The mean number in service, with the existing ones counted as new ones."""
        if site not in self._plans:
            return 0.0
        candidate = self._network.sites[site]
        new = self._plans[site].new_chargers.get(vehicle_class, 0)
        return (new + candidate.existing_equivalents.get(vehicle_class, 0)) * candidate.uptime

    def _settle(self) -> None:
        """Paths may cross in any order, so a site is worked out again whenever a stream that reaches it changes."""
        sites = [site for site in self._plans if site in self._traffic.flows_at_site]
        pending = dict.fromkeys(sorted(sites, key=self._most_sites_upstream))  # a queue with no repeats
        for _ in range(_MAX_PASSES_PER_SITE * len(sites)):
            if not pending:
                break
            site = next(iter(pending))
            del pending[site]
            pending |= dict.fromkeys(self._serve_site(site))

    def _most_sites_upstream(self, site: str) -> int:
        return max(self._traffic.flows[flow].sites.index(site) for flow in self._traffic.flows_at_site[site])

    def _supply(self, name: str) -> _Supply:
        """Power is what reaches the vehicles."""
        site = self._network.sites[name]
        plan = self._plans[name]
        grid_kw = site.grid_kw if plan.grid_kw is None else plan.grid_kw
        sun = self._traffic.sun[site.farm] if site.farm else np.zeros(len(self._traffic.slice_hours))
        total_kw = (min(grid_kw, _UNLIMITED_KW) + plan.farm_kw * sun[:, None]) * site.efficiency
        return _Supply(total_kw, free_kw=total_kw, free_spaces=np.full_like(total_kw, plan.waiting_spaces))

    def _serve_site(self, site: str) -> list[str]:
        """Serve the streams that reach a site, and return the next stops of those that have changed."""
        supply = self._supply(site)
        changed = []
        # When power is shared equally, the vehicles that take the least are the first to have all they want.
        for vehicles in sorted(self._traffic.classes.values(), key=lambda vehicles: vehicles.charger_kw):
            flows = [flow for flow in self._traffic.flows_of_class(site, vehicles.name) if site in self._stops[flow]]
            if flows:
                changed += self._serve_class(site, vehicles, flows, supply)
        return changed

    def _serve_class(self, site: str, vehicles: VehicleClass, flows: list[int], supply: _Supply) -> list[str]:
        """Merge the flows of a class, serve them, take what they use out of `supply`, and send the rest on."""
        stay = vehicles.stay
        streams = {flow: self._streams[flow][self._stops[flow].index(site)] for flow in flows}
        loads = np.array([stream.share * self._per_hour[flow] * stay.hours for flow, stream in streams.items()])
        peakednesses = np.array([stream.peakedness for stream in streams.values()])
        load = np.maximum(loads.sum(axis=0), TINY)
        peakedness = np.maximum((loads * peakednesses).sum(axis=0) / load, 1)

        service = _serve(vehicles, self._chargers(site, vehicles.name), supply, load, peakedness)
        supply.free_kw = supply.free_kw - service.carried_load * stay.mean_kw
        supply.free_spaces = np.maximum(supply.free_spaces - service.queue_length, 0)
        self._wait_minutes.setdefault(site, {})[vehicles.name] = self._longest_wait_minutes(service, stay.hours)

        changed = []
        losses = _split_loss(service.turned_away, loads, peakednesses / peakedness)
        for flow, loss in zip(flows, losses, strict=True):
            charged = (1 - loss) * stay.charged_share
            onward = _Stream(streams[flow].share * (1 - charged), service.onward_peakedness)
            if next_stop := self._send_on(flow, site, onward):
                changed.append(next_stop)
        return changed

    def _longest_wait_minutes(self, service: _Service, stay_hours: float) -> float:
        """Little's law, in the worst time slice."""
        queue_length = service.queue_length @ self._traffic.day_shares
        carried_load = np.maximum(service.carried_load @ self._traffic.day_shares, _LEAST_CARRIED_LOAD)
        wait_hours = stay_hours * queue_length / carried_load
        return 60 * float(wait_hours.max())

    def _send_on(self, flow: int, site: str, onward: _Stream) -> str | None:
        """Record what leaves a site. Returns the flow's next stop, if it has one and must be worked out again."""
        stops = self._stops[flow]
        position = stops.index(site) + 1
        change = np.abs(onward.share - self._streams[flow][position].share).max()
        self._streams[flow][position] = onward
        if change > _SETTLED and position < len(stops):
            return stops[position]
        return None


def _serve(
    vehicles: VehicleClass, chargers: float, supply: _Supply, load: np.ndarray, peakedness: np.ndarray
) -> _Service:
    """One class at one site, as a queue whose servers are the chargers that the free power can feed in full.

    Cars that plug in beyond those slow the others down, which is much like waiting, so they count as places in the
    queue. A bursty stream fills places in bunches, so the places are divided by its peakedness.
    """
    allowed_by_power = supply.total_kw / vehicles.charger_kw / max(vehicles.min_power_share, TINY)
    plugged_in = np.minimum(chargers, np.floor(allowed_by_power + _FLOAT_ERROR))
    servers = np.minimum(plugged_in, np.maximum(supply.free_kw, 0) / vehicles.stay.mean_kw)
    # Where power is the limit, drivers turn away from a free charger, so nobody waits.
    spaces = np.where(plugged_in < chargers, 0, vehicles.useful_spaces(supply.free_spaces, servers))
    places = spaces + plugged_in - servers

    blocking, onward_peakedness = overflow(servers, load, peakedness)
    turned_away, bunches = with_spaces(blocking, load / np.maximum(servers, TINY), places / peakedness)
    cars_in_spaces = bunches * peakedness * spaces / np.maximum(places, TINY)
    return _Service(turned_away, load * (1 - turned_away), cars_in_spaces, onward_peakedness)


def _split_loss(turned_away: np.ndarray, loads: np.ndarray, relative_peakedness: np.ndarray) -> np.ndarray:
    """Each stream's own loss. Bursts come when the site is full, so a burstier stream has worse odds.

    The odds of being turned away are taken as proportional to the peakedness (assumed). The shares that are served
    are then scaled, so that the streams together lose `turned_away`.
    """
    weighted = turned_away * relative_peakedness
    own_loss = weighted / np.maximum(weighted + 1 - turned_away, TINY)
    unscaled_load = np.maximum((loads * (1 - own_loss)).sum(axis=0), TINY**2)
    carried_load = loads.sum(axis=0) * (1 - turned_away)
    scale = np.where(unscaled_load > TINY**2, carried_load / unscaled_load, 1)
    return np.clip(1 - (1 - own_loss) * scale, 0, 1)
