"""A stricter problem, for when a plan counts on something that the forecast denies."""

from dataclasses import replace

from planners.corridor_cover.forecast import Forecast
from planners.corridor_cover.network import Network
from planners.corridor_cover.options import CoverOptions
from planners.corridor_cover.search import Goal, Solution

_SLACK = 1e-4  # the model's unit of coverage
_CROWDED_OUT = 0.02  # share of a flow's trips
_OVERSHOOT = 0.002  # so that the next plan does not miss again by a hair
_LEAST_CLAIM = 0.02


def corrected(
    network: Network, goal: Goal, solution: Solution, forecast: Forecast, options: CoverOptions
) -> tuple[Network, Goal] | None:
    """None if the plan keeps its promises: `min_coverage`, and the peak-hour loss if every path is fully covered."""
    if options.capacity == "daily":
        return None
    flows = network.traffic.flows
    shortfall = options.min_coverage - forecast.mean_coverage(range(len(flows))) if options.min_coverage < 1 else 0
    if min(solution.shares.values()) == 1:
        excess = {n: forecast.peak_loss(n) - options.max_loss for n in range(len(flows))}
        if shortfall > _SLACK:
            excess = {n: max(over, options.min_coverage - forecast.coverage(n)) for n, over in excess.items()}
        short = {n: over for n, over in excess.items() if over > options.max_loss / 100}
        return (_with_margins(network, forecast, short), goal) if short else None
    if shortfall <= _SLACK:
        return None
    counted = solution.trips(len(flows))
    crowded = [n for n, flow in enumerate(flows) if counted[n] / flow.per_day - forecast.coverage(n) > _CROWDED_OUT]
    # A small shortfall is cheaper to make up anywhere than to mend where it arises.
    if shortfall > _CROWDED_OUT and (
        claims := {key: claim for n in crowded for key, claim in _fair_claims(network, forecast, n).items()}
    ):
        return replace(network, claims=network.claims | claims), goal
    most = sum(need.trips for need in network.needs) / network.traffic.per_day
    least = max(goal.min_coverage, solution.coverage) + min(2 * shortfall, shortfall + _OVERSHOOT)
    return network, replace(goal, min_coverage=least if least < most else 1)


def _fair_claims(network: Network, forecast: Forecast, flow: int) -> dict[tuple[int, str], float]:
    """A flow gets only its share of the drivers who reach a site. Empty if the model has been told so already."""
    fair = {(flow, site): max(forecast.claim(flow, site), _LEAST_CLAIM) for site in network.traffic.flows[flow].sites}
    return {key: claim for key, claim in fair.items() if claim < 0.9 * network.claims.get(key, 1)}


def _with_margins(network: Network, forecast: Forecast, excess: dict[int, float]) -> Network:
    """Fair claims where they are news, and else more chargers for the flow."""
    claims, margins = dict(network.claims), dict(network.margins)
    for flow, over in excess.items():
        if fair := _fair_claims(network, forecast, flow):
            claims |= fair
        else:
            margins[flow] = margins.get(flow, 1) * (1.02 + min(1.5 * over, 0.2))
    return replace(network, claims=claims, margins=margins)
