"""A ladder of ever larger designs around a plan's own stages. Staging picks the year in which to climb each rung."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from sim.campaign.refine.lever import Point
from sim.campaign.refine.levers import Levers
from sim.campaign.refine.limits import Limits
from sim.campaign.refine.stage_levers import share_out
from sim.study.years import escalation_of

# The first two are assumed.
_FIRST_RUNGS = (0, 0.25, 0.5, 0.75, 1.4)  # times the new chargers of the last stage
_FINEST_SHARE = 0.04  # of those chargers: no two rungs are nearer
_GROWS_WITH_CHARGERS = ("waiting_spaces", "import_kw", "export_kw", "battery_kwh")
_MAY_GET_CHEAPER = {"pv_kw": "pv", "battery_kwh": "battery"}


class Ladder:
    """For some sites that move together; the others stay at the last stage. It starts coarse, and is filled in."""

    def __init__(self, levers: Levers, limits: Limits, sites: Sequence[str], stages: Sequence[Point]) -> None:
        """The levers have no stages."""
        self._levers = levers
        self._limits = limits
        self._sites = sites
        places = [place for site in sites for place in levers.places[site]]
        self._stages = [levers.moved(stages[-1], {place: stage[place] for place in places}) for stage in stages]
        self._most = max(self._count(self._stages[-1]), 1)
        self._counts = {self._count(stage) for stage in self._stages}
        self.rungs: list[Point] = []
        self._add([*self._stages, *self._without_what_gets_cheaper()])
        inputs = limits.inputs
        if inputs.uncertain or any(block.growth is not None for block in inputs.study.demand):
            self._add_counts(math.ceil(share * self._most) for share in _FIRST_RUNGS)

    def fill_in_around(self, rungs: Iterable[Point]) -> bool:
        """Halfway to the next rung on either side. Returns whether there was room for any."""
        counts = sorted(self._counts)
        chosen = {self._count(rung) for rung in rungs}
        gaps = [(low, high) for low, high in pairwise(counts) if low in chosen or high in chosen]
        return self._add_counts((low + high) // 2 for low, high in gaps if high - low > _FINEST_SHARE * self._most)

    def _count(self, point: Point) -> int:
        """The new chargers of the site that has the most."""
        return int(max(_new_chargers(self._levers, point, site) for site in self._sites))

    def _add_counts(self, counts: Iterable[int]) -> bool:
        new = sorted(set(counts) - self._counts)
        self._counts.update(new)
        self._add(_scaled(self._levers, self._sites, self._stages, count / self._most) for count in new)
        return bool(new)

    def _add(self, points: Iterable[Point]) -> None:
        for rung in map(self._limits.mended, points):
            keeps_limits = all(max(self._limits.of_site(rung, site).values()) <= 0 for site in self._sites)
            if keeps_limits and rung not in self.rungs:
                self.rungs.append(rung)

    def _without_what_gets_cheaper(self) -> Iterator[Point]:
        escalation = escalation_of(self._limits.inputs.study)
        for key, trend in _MAY_GET_CHEAPER.items():
            if getattr(escalation, trend) < 0:
                without = {place: 0.0 for site in self._sites for place in self._levers.find(site, key)}
                yield from (self._levers.moved(stage, without) for stage in self._stages)


def _new_chargers(levers: Levers, point: Point, site: str) -> float:
    return sum(point[place] for place in levers.find(site, "chargers"))


def _scaled(levers: Levers, sites: Sequence[str], stages: Sequence[Point], share: float) -> Point:
    """With this share of the last stage's new chargers. A lone site with none is scaled as if it had one."""
    last = stages[-1]
    values: dict[int, float] = {}
    for site in sites:
        chargers = levers.find(site, "chargers")
        new = _new_chargers(levers, last, site)
        if not new and len(sites) > 1:
            continue
        count = math.ceil(round(share * max(new, 1), 6))
        main = levers.main_chargers(last, site)[:1]
        mix = [last[place] if new else float(place in main) for place in chargers]
        values |= dict(zip(chargers, share_out(count, mix), strict=True))
        for key in _GROWS_WITH_CHARGERS:
            values |= {place: _size_for(levers, stages, place, count) for place in levers.find(site, key)}
    return levers.moved(last, values)


def _size_for(levers: Levers, stages: Sequence[Point], place: int, new_chargers: int) -> float:
    """Between the plan's stages it lies on their line. Outside them it keeps its proportion to all chargers."""
    lever = levers.all[place]
    site = levers.sites[lever.site]
    standing = sum(group.count for group in site.site.existing)
    counts = [standing + _new_chargers(levers, stage, lever.site) for stage in stages]
    sizes = [stage[place] for stage in stages]
    count = standing + new_chargers
    nearest = min(max(count, counts[0]), counts[-1])
    size = float(np.interp(nearest, counts, sizes))
    if lever.key != "import_kw":
        return size * count / max(nearest, 1)
    load_kw = min(site.peak_load_kw, size)
    in_proportion_kw = load_kw + (size - load_kw) * count / max(nearest, 1)
    return max(in_proportion_kw, min(site.site.grid.existing_kw or 0, size))
