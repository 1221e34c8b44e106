"""Why no plan meets the limits: lift each in turn, and see which one helps."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

from planners.corridor_cover.network import Network
from planners.corridor_cover.search import Goal, Solution, solve
from sim import NoFeasiblePlan

_GAP = 0.01  # enough for a message
_SITE_LIMITS: dict[str, dict[str, Any]] = {
    "the sites' power (grid.import_kw)": {"grid_kw": math.inf},
    "the sites' room for chargers (room.chargers, room.by_class max)": {"room": math.inf, "most": {}},
    "the sites' least numbers of chargers (room.by_class min)": {"least": {}},
}


def obstacle(network: Network, goal: Goal) -> NoFeasiblePlan:
    wanted = "full coverage" if goal.min_coverage >= 1 else f"a coverage of {100 * goal.min_coverage:.4g}%"
    free = replace(goal, budget=None, cost_first=True, gap=min(goal.gap, _GAP))
    if goal.budget is not None and (cheapest := solve(network, free, break_ties=False)):
        best = _best(network, goal, goal.budget)
        reach = f", which covers about {best.coverage:.1%}" if best else ""
        what = wanted if goal.min_coverage else "connecting the existing chargers, with their waiting spaces,"
        cause = f"{what} costs {cheapest.cost:,.0f}, and the budget is {goal.budget:,.0f}{reach}"
        return NoFeasiblePlan(f"the budget is the obstacle: {cause}", "budget")
    limits = list(_lifted(network, replace(free, gap=1)))
    if not limits:
        name, charged = min(((v.name, v.stay.charged) for v in network.traffic.classes.values()), key=lambda e: e[1])
        cause = f"only {charged:.1%} of the class {name!r} are charged within their max_charge_minutes or stay_minutes"
        return NoFeasiblePlan(f"{wanted} is out of reach with any number of chargers: {cause}", "charger_kw")
    best = _best(network, goal, None)
    reach = f": it counts about {best.coverage:.1%} as the most{_weakest(network, best)}" if best else ""
    return NoFeasiblePlan(
        f"{wanted} is out of reach at any cost{reach}. The obstacle is {', or else '.join(limits)}", "min_coverage"
    )


def _best(network: Network, goal: Goal, budget: float | None) -> Solution | None:
    return solve(network, replace(goal, cost_first=False, budget=budget, min_coverage=0), break_ties=False)


def _lifted(network: Network, goal: Goal) -> Iterator[str]:
    """Each smallest set of site limits without which there is a plan."""
    for size in range(1, len(_SITE_LIMITS) + 1):
        found = False
        for names in combinations(_SITE_LIMITS, size):
            changes = {key: value for name in names for key, value in _SITE_LIMITS[name].items()}
            sites = {name: replace(site, **changes) for name, site in network.sites.items()}
            if solve(replace(network, sites=sites), goal, break_ties=False):
                found = True
                yield " together with ".join(names)
        if found:
            return


def _weakest(network: Network, best: Solution) -> str:
    short: dict[str, float] = {}
    for need, share in best.shares.items():
        short[need.path] = short.get(need.path, 0) + need.trips * (1 - share)
    worst = sorted((path for path in short if short[path]), key=lambda path: -short[path])[:3]
    return f", with most trips lost on {', '.join(worst)}" if worst else ""
