"""What one site offers the programme: the layouts to pick from, and the limits under which they were chosen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from planners.station_mip.layouts import Candidate, Layout
from planners.station_mip.limits import Limits
from planners.station_mip.shortlist import meeting, obstacle, shortlist
from planners.station_mip.space import Space
from planners.station_mip.station import Station
from planners.station_mip.survey import Survey
from planners.station_mip.targets import Bound, shortfall


@dataclass(frozen=True)
class Offer:
    station: Station
    limits: Limits
    bounds: Sequence[Bound]
    candidates: Sequence[Candidate]
    obstacle: str | None = None  # why no layout meets the site's own targets; the one candidate is then the closest


def make_offer(
    station: Station, limits: Limits, bounds: Sequence[Bound], budget: float, counts_on_pv: Layout | None
) -> Offer:
    """Layouts with firm power, if any meets the targets. Else those that depend on PV, wind and battery."""
    if limits.weak_grid:  # an earlier round's miss then came from the battery, so a larger one answers it
        bounds = [replace(bound, correction=0.0) for bound in bounds]
    space = Space(station, limits, limits.most_supply_kw)
    winners = _winners(space, bounds, budget, counts_on_pv)
    tried = [candidate for layout, candidate in station.tried.items() if space.holds(layout)]
    usable = meeting(station, tried, bounds)
    if usable:
        return Offer(station, limits, bounds, _worth_scheduling(limits, usable, winners, budget))

    if limits.battery_kw > 0 and limits.import_kw < math.inf and not limits.weak_grid:
        return make_offer(station, replace(limits, weak_grid=True), bounds, budget, counts_on_pv)
    if not tried:
        raise space.why_empty()
    own = [bound for bound in bounds if not bound.is_pooled]
    closest = min(tried, key=lambda candidate: (shortfall(candidate, own), -candidate.npv))
    return Offer(station, limits, bounds, [closest], obstacle(station.name, tried, own))


def _winners(space: Space, bounds: Sequence[Bound], budget: float, counts_on_pv: Layout | None) -> list[Candidate]:
    """Those on the grid alone, and where these reach its limit, those with a battery's power too."""
    import_kw = space.limits.import_kw
    winners = Survey(replace(space, most_supply_kw=import_kw), bounds).winners(budget, counts_on_pv)
    reach_limit = not winners or any(winner.layout.supply_kw >= import_kw for winner in winners)
    has_rule = space.station.site.required.battery_hours is not None
    if space.most_supply_kw > import_kw and (reach_limit or has_rule):
        winners += Survey(space, bounds).winners(budget, counts_on_pv)
    return winners


def _worth_scheduling(
    limits: Limits, usable: Sequence[Candidate], winners: Sequence[Candidate], budget: float
) -> Sequence[Candidate]:
    """With nothing to schedule a layout costs the programme little, so all go on."""
    if not limits.builds_anything:
        return usable
    return shortlist(usable, winners, has_budget=budget < math.inf)
