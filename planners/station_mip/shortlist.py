"""From all layouts to the few that meet the targets and could be the best."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from planners.station_mip.layouts import Candidate
from sim import NoFeasiblePlan

_MOST = 16
FILLED = 0.99  # of what the best layout delivers to those who plug in, unless a target says otherwise
_CAPITAL_PREMIUMS = (0, 0.1, 0.25, 0.5, 1, 2, 4, 10)  # what money could earn in PV or battery, under a budget
ENERGY_SAVINGS = (0, 0.3, 0.6, 0.9)  # share of the energy bill that PV, wind or battery could save


@dataclass(frozen=True)
class Bound:
    """One side of a target at one site."""

    metric: str
    sign: int  # 1 for a max and -1 for a min
    value: float
    correction: float = 0.0  # by how much the simulation was worse than this model, in earlier rounds

    def excess(self, candidate: Candidate, with_errors: bool) -> float:
        margin = self.correction + with_errors * candidate.errors.get(self.metric, 0.0)
        return self.sign * (candidate.metrics[self.metric] - self.value) + margin


def meeting(candidates: Sequence[Candidate], bounds: Sequence[Bound]) -> list[Candidate]:
    """Those that should pass; failing that, those that meet the bounds on average."""
    if candidates and not any(bound.metric in ("delivered_share", "coverage") for bound in bounds):
        least = FILLED * max(candidate.filled_share for candidate in candidates)
        candidates = [candidate for candidate in candidates if candidate.filled_share >= least]
    for with_errors in (True, False):
        if found := [c for c in candidates if all(bound.excess(c, with_errors) <= 0 for bound in bounds)]:
            return found
    return []


def obstacle(site: str, candidates: Sequence[Candidate], bounds: Sequence[Bound]) -> NoFeasiblePlan:
    if not candidates:
        return NoFeasiblePlan(
            f"the grid at {site} cannot feed a charger, and a battery needs costs.battery_per_kwh and room"
        )
    within = f"no layout within the room and the grid of {site} meets"
    for bound in bounds:
        best = min(candidates, key=lambda candidate: bound.excess(candidate, False))
        if (excess := bound.excess(best, False)) > 0:
            reached = bound.value + bound.sign * excess
            return NoFeasiblePlan(f"{within} the target on {bound.metric}: the best gives {reached:.4g}")
    names = " and ".join(dict.fromkeys(bound.metric for bound in bounds))
    return NoFeasiblePlan(f"{within} the targets on {names} together, and charges its cars in full")


def shortlist(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The cheapest, the one that needs least power, and the best at each value that money and energy may have."""
    rankings = [
        sorted(candidates, key=lambda c: -c.worth(premium, saving))
        for premium, saving in product(_CAPITAL_PREMIUMS, ENERGY_SAVINGS)
    ]
    picks = [min(candidates, key=lambda c: c.capex), min(candidates, key=lambda c: (c.layout.supply_kw, c.capex))]
    chosen = {candidate.layout: candidate for candidate in picks}
    for rank in zip(*rankings, strict=True):
        chosen |= {candidate.layout: candidate for candidate in rank}
        if len(chosen) >= _MOST:
            break
    return list(chosen.values())
