"""A ladder of ever larger designs around a plan's own stages. Staging picks the year in which to climb each rung."""

import math
from collections.abc import Sequence

import numpy as np

from sim.campaign.refine.lever import Point
from sim.campaign.refine.levers import Levers
from sim.campaign.refine.limits import Limits
from sim.campaign.refine.stage_levers import share_out
from sim.study.years import escalation_of

# Both are assumed.
_MOST_RUNGS = 8  # beside the plan's own stages
_REACH = 1.4  # times the chargers of the last stage, since a charger that is bought late costs less than one bought now
_GROWS_WITH_CHARGERS = ("waiting_spaces", "import_kw", "export_kw", "battery_kwh")
_MAY_GET_CHEAPER = {"pv_kw": "pv", "battery_kwh": "battery"}


def ladder(levers: Levers, limits: Limits, sites: Sequence[str], stages: Sequence[Point]) -> list[Point]:
    """For these sites, which move together; the others stay at the last stage. The levers have no stages."""
    last = stages[-1]
    places = [place for site in sites for place in levers.places[site]]
    own = [levers.moved(last, {place: stage[place] for place in places}) for stage in stages]
    rungs = list(own)
    if any(block.growth is not None for block in limits.inputs.study.demand) or limits.inputs.uncertain:
        most = max(_new_chargers(levers, last, site) for site in sites)
        rungs += [_scaled(levers, sites, own, count / max(most, 1)) for count in _counts(most)]
    escalation = escalation_of(limits.inputs.study)
    for key, trend in _MAY_GET_CHEAPER.items():
        if getattr(escalation, trend) < 0:
            without = {place: 0.0 for site in sites for place in levers.find(site, key)}
            rungs += [levers.moved(rung, without) for rung in own]
    mended = dict.fromkeys(map(limits.mended, rungs))
    return [rung for rung in mended if all(max(limits.of_site(rung, site).values()) <= 0 for site in sites)]


def _counts(most: float) -> list[int]:
    top = math.ceil(_REACH * most) + 1
    if top < _MOST_RUNGS + 2:
        return list(range(top + 1))
    return sorted({0, *np.geomspace(max(most / _MOST_RUNGS, 1), top, _MOST_RUNGS).round().astype(int).tolist()})


def _new_chargers(levers: Levers, point: Point, site: str) -> float:
    return sum(point[place] for place in levers.find(site, "chargers"))


def _scaled(levers: Levers, sites: Sequence[str], stages: Sequence[Point], share: float) -> Point:
    """With this share of the last stage's new chargers. A site that goes without has them as if it had one."""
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
