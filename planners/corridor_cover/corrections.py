"""A stricter model, for when the forecast shows that a plan serves less than was asked."""

from dataclasses import replace

from planners.corridor_cover.forecast import Forecast
from planners.corridor_cover.integers import FULL_COVERAGE
from planners.corridor_cover.network import RoadNetwork
from planners.corridor_cover.options import CoverOptions
from planners.corridor_cover.search import Goal, Solution

COVERAGE_TOLERANCE = 1 / FULL_COVERAGE  # the model's unit of coverage
# The rest are assumed. They set the size of a correction, and the next forecast checks its result.
LOSS_TOLERANCE = 0.01  # as a share of `max_loss`
_CROWDED_OUT = 0.02  # a flow is crowded out if its forecast is below its count by this share of its trips
_MAX_OVERSHOOT = 0.002  # coverage asked for beyond the shortfall, so that the next plan does not just miss again
_LEAST_SITE_SHARE = 0.02
_WORTHWHILE_CUT = 0.9  # a flow's share of a site is lowered only to less than this much of what it was
_LEAST_SAFETY_STEP = 1.02
_SAFETY_PER_SHORTFALL = 1.5
_MAX_EXTRA_SAFETY = 0.2


def tightened(
    network: RoadNetwork, goal: Goal, solution: Solution, forecast: Forecast, options: CoverOptions
) -> tuple[RoadNetwork, Goal] | None:
    """What to solve next, or None if the plan keeps its promises.

    It promises `min_coverage`, and also `max_loss` if every path is fully covered.
    """
    if options.capacity == "daily":
        return None
    shortfall = options.min_coverage - forecast.overall_coverage() if options.min_coverage < 1 else 0
    falls_short = shortfall > COVERAGE_TOLERANCE

    if min(solution.path_coverage.values()) == 1:  # there is no more coverage to ask the model for
        shortfalls = _flow_shortfalls(network, forecast, options, falls_short)
        return (_with_more_for_flows(network, forecast, shortfalls), goal) if shortfalls else None
    if not falls_short:
        return None
    if shortfall > _CROWDED_OUT:  # a smaller one is cheaper to make up anywhere than to mend where it arises
        shares = _shares_for_crowded_flows(network, solution, forecast)
        if shares:
            return replace(network, max_site_shares=network.max_site_shares | shares), goal
    return network, _with_higher_coverage(network, goal, solution, shortfall)


def _flow_shortfalls(
    network: RoadNetwork, forecast: Forecast, options: CoverOptions, check_coverage: bool
) -> dict[int, float]:
    """By flow: the share of its trips by which it misses `max_loss`, or `min_coverage` if that is checked."""
    shortfalls = {}
    for flow in range(len(network.traffic.flows)):
        shortfall = forecast.peak_loss(flow) - options.max_loss
        if check_coverage:
            shortfall = max(shortfall, options.min_coverage - forecast.coverage(flow))
        if shortfall > LOSS_TOLERANCE * options.max_loss:
            shortfalls[flow] = shortfall
    return shortfalls


def _with_more_for_flows(network: RoadNetwork, forecast: Forecast, shortfalls: dict[int, float]) -> RoadNetwork:
    """Lower each flow's shares of its sites. Where they are low enough already, raise the chargers that it needs."""
    max_site_shares = dict(network.max_site_shares)
    safety_factors = dict(network.safety_factors)
    for flow, shortfall in shortfalls.items():
        if shares := _lower_site_shares(network, forecast, flow):
            max_site_shares |= shares
        else:
            step = _LEAST_SAFETY_STEP + min(_SAFETY_PER_SHORTFALL * shortfall, _MAX_EXTRA_SAFETY)
            safety_factors[flow] = safety_factors.get(flow, 1) * step
    return replace(network, max_site_shares=max_site_shares, safety_factors=safety_factors)


def _shares_for_crowded_flows(
    network: RoadNetwork, solution: Solution, forecast: Forecast
) -> dict[tuple[int, str], float]:
    flows = network.traffic.flows
    counted_per_day = solution.trips_per_day(len(flows))
    shares: dict[tuple[int, str], float] = {}
    for number, flow in enumerate(flows):
        counted_coverage = counted_per_day[number] / flow.per_day
        if counted_coverage - forecast.coverage(number) > _CROWDED_OUT:
            shares |= _lower_site_shares(network, forecast, number)
    return shares


def _lower_site_shares(network: RoadNetwork, forecast: Forecast, flow: int) -> dict[tuple[int, str], float]:
    """A flow gets a site's chargers only in proportion to its arrivals. Empty if the model has about that already."""
    shares = {}
    for site in network.traffic.flows[flow].sites:
        share = max(forecast.share_of_arrivals(flow, site), _LEAST_SITE_SHARE)
        if share < _WORTHWHILE_CUT * network.max_site_shares.get((flow, site), 1):
            shares[flow, site] = share
    return shares


def _with_higher_coverage(network: RoadNetwork, goal: Goal, solution: Solution, shortfall: float) -> Goal:
    """Ask for the shortfall and a little more, or for full coverage if the model cannot count that many trips."""
    increase = shortfall + min(shortfall, _MAX_OVERSHOOT)
    wanted = max(goal.min_coverage, solution.coverage) + increase
    reachable = network.coverable_trips_per_day / network.traffic.per_day
    return replace(goal, min_coverage=wanted if wanted < reachable else 1)
