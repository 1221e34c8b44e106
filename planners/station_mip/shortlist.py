"""From all layouts to the few that meet the targets and could be the best."""

from collections.abc import Sequence
from itertools import product

from planners.station_mip.layouts import Candidate
from planners.station_mip.targets import Bound
from sim import NoFeasiblePlan

# All of these are assumed.
_LENGTH = 16  # each layout on the list adds a binary variable and a load profile to the programme
FILLED = 0.99  # of what the best layout delivers to those who plug in, unless a target says otherwise
_CAPITAL_PREMIUMS = (0, 0.1, 0.25, 0.5, 1, 2, 4, 10)  # what money could earn in PV or battery, under a budget
ENERGY_SAVINGS = (0, 0.3, 0.6, 0.9)  # share of the energy bill that PV, wind or battery could save


def meeting(candidates: Sequence[Candidate], bounds: Sequence[Bound]) -> list[Candidate]:
    """Those that should pass; failing that, those that meet the bounds on average."""
    if candidates and not any(bound.metric in ("delivered_share", "coverage") for bound in bounds):
        least_share = FILLED * max(candidate.filled_share for candidate in candidates)
        candidates = [candidate for candidate in candidates if candidate.filled_share >= least_share]
    on_average = [candidate for candidate in candidates if all(bound.is_met(candidate) for bound in bounds)]
    safe = [candidate for candidate in on_average if all(bound.is_safely_met(candidate) for bound in bounds)]
    return safe or on_average


def obstacle(site: str, candidates: Sequence[Candidate], bounds: Sequence[Bound]) -> NoFeasiblePlan:
    """Why none of the candidates will do."""
    if not candidates:
        return NoFeasiblePlan(
            f"the grid at {site} cannot feed a charger, and a battery needs costs.battery_per_kwh and room"
        )
    no_layout_meets = f"no layout within the room and the grid of {site} meets"
    for bound in bounds:
        least_excess = min(bound.excess(candidate) for candidate in candidates)
        if least_excess > 0:
            reached = bound.value + bound.sign * least_excess
            return NoFeasiblePlan(f"{no_layout_meets} the target on {bound.metric}: the best gives {reached:.4g}")
    names = " and ".join(dict.fromkeys(bound.metric for bound in bounds))
    return NoFeasiblePlan(f"{no_layout_meets} the targets on {names} together, and charges its cars in full")


def shortlist(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The cheapest, the one that needs least power, and the best at each value that money and energy may have."""
    cheapest = min(candidates, key=lambda candidate: candidate.capex)
    least_power = min(candidates, key=lambda candidate: (candidate.layout.supply_kw, candidate.capex))
    chosen = {candidate.layout: candidate for candidate in (cheapest, least_power)}
    rankings = [
        sorted(candidates, key=lambda candidate: -candidate.worth(premium, saving))
        for premium, saving in product(_CAPITAL_PREMIUMS, ENERGY_SAVINGS)
    ]
    for same_rank in zip(*rankings, strict=True):  # all the winners, then all the runners-up, and so on
        chosen |= {candidate.layout: candidate for candidate in same_rank}
        if len(chosen) >= _LENGTH:
            break
    return list(chosen.values())
