"""What a plan will really serve: drivers overflow from site to site, in every hour and under every sky.

The model may give any charger to any path. Here drivers take the first free charger on their way, as they will.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from planners.corridor_cover.network import Network
from planners.corridor_cover.queues import TINY, overflow, with_spaces
from planners.corridor_cover.sites import Build

_SWEEPS = 40
_SETTLED = 1e-5  # change in the share of a flow that reaches a site


@dataclass
class _Stream:
    """A flow at one point of its path. Arrays have a row for each cell and a column for each kind of day."""

    share: np.ndarray  # still in need of a charge
    peakedness: np.ndarray


class Forecast:
    def __init__(self, network: Network, builds: dict[str, Build]) -> None:
        self._network, self._builds, self._traffic = network, builds, (traffic := network.traffic)
        self._per_hour = [flow.per_hour[:, None] * traffic.day_factors for flow in traffic.flows]
        self._stops = [
            [name for name in flow.sites if self._chargers(name, flow.vehicles.name)] for flow in traffic.flows
        ]
        ones = np.ones_like(self._per_hour[0])
        self._streams = [[_Stream(ones, ones)] * (len(stops) + 1) for stops in self._stops]
        self._waits: dict[str, dict[str, float]] = {}
        due = dict.fromkeys(sorted((name for name in builds if name in traffic.at_site), key=self._depth))
        for _ in range(_SWEEPS * len(due)):  # paths may cross in any order, so sweep until nothing changes
            if not due:
                break
            del due[name := next(iter(due))]
            due |= dict.fromkeys(self._pass(name))

    def coverage(self, flow: int) -> float:
        trips = self._trips(flow)
        return 1 - float((self._streams[flow][-1].share * trips).sum() / trips.sum())

    def mean_coverage(self, flows: Iterable[int]) -> float:
        numbers = list(flows)
        weights = [self._traffic.flows[number].per_day for number in numbers]
        return float(np.average([self.coverage(number) for number in numbers], weights=weights))

    def peak_loss(self, flow: int) -> float:
        """Share of the flow that finds no charger in its busiest hour."""
        per_hour, trips = self._traffic.flows[flow].per_hour, self._trips(flow)
        peak = per_hour == per_hour.max()
        covered = 1 - (self._streams[flow][-1].share * trips)[peak].sum() / trips[peak].sum()
        return max(0.0, 1 - float(covered) / self._traffic.flows[flow].vehicles.stay.charged)

    def peak_wait_minutes(self, site: str) -> float:
        """The longest mean wait of any class in any hour."""
        return max(self._waits.get(site, {}).values(), default=0.0)

    def claim(self, flow: int, site: str) -> float:
        """The flow's share of the drivers of its class who reach the site in its busiest hour."""
        flows, cell = self._traffic.flows, self._traffic.flows[flow].per_hour.argmax()

        def reaching(number: int) -> float:
            earlier = flows[number].sites[: flows[number].sites.index(site)]
            stream = self._streams[number][sum(name in earlier for name in self._stops[number])]
            return float((stream.share * self._per_hour[number])[cell] @ self._traffic.day_shares)

        rivals = [n for n in self._traffic.at_site[site] if flows[n].vehicles is flows[flow].vehicles]
        return reaching(flow) / max(sum(map(reaching, rivals)), TINY)

    def _trips(self, flow: int) -> np.ndarray:
        return self._per_hour[flow] * self._traffic.hours[:, None] * self._traffic.day_shares

    def _chargers(self, site: str, name: str) -> float:
        build, candidate = self._builds.get(site), self._network.sites[site]
        return (build.new.get(name, 0) + candidate.kept.get(name, 0)) * candidate.uptime if build else 0.0

    def _depth(self, site: str) -> int:
        return max(self._traffic.flows[number].sites.index(site) for number in self._traffic.at_site[site])

    def _supply_kw(self, name: str) -> np.ndarray:
        site, build = self._network.sites[name], self._builds[name]
        sun = self._traffic.sun[site.farm][:, None] if site.farm else np.zeros((len(self._traffic.hours), 1))
        return (
            min(site.grid_kw if build.grid_kw is None else build.grid_kw, 1e12) + build.farm_kw * sun
        ) * site.efficiency

    def _pass(self, site: str) -> list[str]:
        """Serve the streams that reach a site, and return the sites whose streams have changed."""
        traffic, supply_kw, changed = self._traffic, self._supply_kw(site), []
        left_kw, spaces = supply_kw, np.full_like(supply_kw, self._builds[site].spaces)
        for vehicles in sorted(traffic.classes.values(), key=lambda v: v.kw):  # equal sharing fills small cars first
            here = [
                n for n in traffic.at_site[site] if traffic.flows[n].vehicles is vehicles and site in self._stops[n]
            ]
            if not here:
                continue
            stay, plugs = vehicles.stay, self._chargers(site, vehicles.name)
            streams = [self._streams[n][self._stops[n].index(site)] for n in here]
            loads = np.array([s.share * self._per_hour[n] * stay.hours for n, s in zip(here, streams, strict=True)])
            peaks = np.array([stream.peakedness for stream in streams])
            load = np.maximum(loads.sum(axis=0), TINY)
            peakedness = np.maximum((loads * peaks).sum(axis=0) / load, 1)
            # Cars beyond those that the power can feed in full slow the others down, which is much like waiting.
            admitted = np.minimum(plugs, np.floor(supply_kw / vehicles.kw / max(vehicles.min_power_share, TINY) + 1e-9))
            working = np.minimum(admitted, np.maximum(left_kw, 0) / stay.kw)
            waiting = np.where(admitted < plugs, 0, vehicles.useful_spaces(spaces, working))
            blocked, onward = overflow(working, load, peakedness)
            places = waiting + admitted - working
            lost, queue = with_spaces(blocked, load / np.maximum(working, TINY), places / peakedness)
            queue = queue * peakedness * waiting / np.maximum(places, TINY)
            served = load * (1 - lost)
            left_kw, spaces = left_kw - served * stay.kw, np.maximum(spaces - queue, 0)
            wait_hours = stay.hours * (queue @ traffic.day_shares) / np.maximum(served @ traffic.day_shares, 1e-6)
            self._waits.setdefault(site, {})[vehicles.name] = 60 * float(wait_hours.max())
            for number, stream, own_lost in zip(here, streams, _split(lost, loads, peaks / peakedness), strict=True):
                after = _Stream(stream.share * (1 - (1 - own_lost) * stay.charged), onward)
                index = self._stops[number].index(site) + 1
                if np.abs(after.share - self._streams[number][index].share).max() > _SETTLED:
                    changed += self._stops[number][index : index + 1]
                self._streams[number][index] = after
        return changed


def _split(lost: np.ndarray, loads: np.ndarray, burstiness: np.ndarray) -> np.ndarray:
    """Each stream's loss. Bursts come when the site is full, so a burstier stream has worse odds."""
    odds = lost * burstiness
    own = odds / np.maximum(odds + 1 - lost, TINY)
    served = np.maximum((loads * (1 - own)).sum(axis=0), TINY**2)
    return np.clip(1 - (1 - own) * np.where(served > TINY**2, loads.sum(axis=0) * (1 - lost) / served, 1), 0, 1)
