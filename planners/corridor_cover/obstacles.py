"""Why no plan meets the limits: lift each in turn, and see which one helps."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

from planners.corridor_cover.network import RoadNetwork
from planners.corridor_cover.search import Goal, Solution, solve
from planners.corridor_cover.sites import CandidateSite
from sim import NoFeasiblePlan

_MESSAGE_GAP = 0.01  # the loosest gap for a cost that a message quotes; assumed
_PATHS_NAMED = 3

# Each limit in the words of the message, with the way to lift it from a site.
_SITE_LIMITS: dict[str, Callable[[CandidateSite], CandidateSite]] = {
    "the sites' power (grid.import_kw)": lambda site: replace(site, grid_kw=math.inf),
    "the sites' room for chargers (room.chargers, room.by_class max)": (
        lambda site: replace(site, max_new_total=math.inf, max_new={})
    ),
    "the sites' least numbers of chargers (room.by_class min)": lambda site: replace(site, min_new={}),
}


def name_obstacle(network: RoadNetwork, goal: Goal) -> NoFeasiblePlan:
    """The error for a goal that has no solution. It blames the budget, the sites' limits or the chargers' power."""
    without_budget = replace(goal, budget=None, cost_first=True, gap=min(goal.gap, _MESSAGE_GAP))
    if goal.budget is not None:
        cheapest = solve(network, without_budget, break_ties=False)
        if cheapest:
            return _blame_budget(network, goal, cheapest)
    any_plan = replace(without_budget, gap=1)
    if limits := _limits_in_the_way(network, any_plan):
        return _blame_site_limits(network, goal, limits)
    return _blame_charger_power(network, goal)


def _blame_budget(network: RoadNetwork, goal: Goal, cheapest: Solution) -> NoFeasiblePlan:
    what = _wanted(goal) if goal.min_coverage else "connecting the existing chargers, with their waiting spaces,"
    cause = f"the budget is the obstacle: {what} costs {cheapest.cost:,.0f}, and the budget is {goal.budget:,.0f}"
    if fullest := _fullest(network, goal, goal.budget):
        cause += f", which covers about {fullest.coverage:.1%}"
    return NoFeasiblePlan(cause, "budget")


def _blame_site_limits(network: RoadNetwork, goal: Goal, limits: list[str]) -> NoFeasiblePlan:
    cause = f"{_wanted(goal)} is out of reach at any cost"
    if fullest := _fullest(network, goal, budget=None):
        cause += f": it counts about {fullest.coverage:.1%} as the most"
        if paths := _paths_that_lose_most(fullest):
            cause += f", with most trips lost on {', '.join(paths)}"
    return NoFeasiblePlan(f"{cause}. The obstacle is {', or else '.join(limits)}", "min_coverage")


def _blame_charger_power(network: RoadNetwork, goal: Goal) -> NoFeasiblePlan:
    worst = min(network.traffic.classes.values(), key=lambda vehicles: vehicles.stay.charged_share)
    return NoFeasiblePlan(
        f"{_wanted(goal)} is out of reach with any number of chargers: only {worst.stay.charged_share:.1%} of the "
        f"class {worst.name!r} are charged within their max_charge_minutes or stay_minutes",
        "charger_kw",
    )


def _wanted(goal: Goal) -> str:
    return "full coverage" if goal.min_coverage >= 1 else f"a coverage of {100 * goal.min_coverage:.4g}%"


def _fullest(network: RoadNetwork, goal: Goal, budget: float | None) -> Solution | None:
    """The plan that covers the most trips."""
    return solve(network, replace(goal, cost_first=False, budget=budget, min_coverage=0), break_ties=False)


def _limits_in_the_way(network: RoadNetwork, goal: Goal) -> list[str]:
    """Each smallest set of site limits without which there is a plan, in words."""
    for size in range(1, len(_SITE_LIMITS) + 1):
        found = []
        for limits in combinations(_SITE_LIMITS, size):
            if solve(_without(network, limits), goal, break_ties=False):
                found.append(" together with ".join(limits))
        if found:
            return found
    return []


def _without(network: RoadNetwork, limits: Sequence[str]) -> RoadNetwork:
    sites = network.sites
    for limit in limits:
        lift = _SITE_LIMITS[limit]
        sites = {name: lift(site) for name, site in sites.items()}
    return replace(network, sites=sites)


def _paths_that_lose_most(solution: Solution) -> list[str]:
    lost_per_day: dict[str, float] = {}
    for demand, coverage in solution.path_coverage.items():
        lost_per_day[demand.path] = lost_per_day.get(demand.path, 0) + demand.trips_per_day * (1 - coverage)
    losing = [path for path, lost in lost_per_day.items() if lost]
    return sorted(losing, key=lambda path: -lost_per_day[path])[:_PATHS_NAMED]
