"""The planner: solve, forecast, and solve again if the forecast falls short of what was asked."""

import math
from dataclasses import replace

from planners.corridor_cover.forecast import Forecast
from planners.corridor_cover.network import Network, read_network
from planners.corridor_cover.obstacles import obstacle
from planners.corridor_cover.options import CoverOptions
from planners.corridor_cover.proposal import propose
from planners.corridor_cover.search import Goal, Solution, solve
from sim import NoFeasiblePlan, Planner, Problem, Proposal

_ATTEMPTS = 10
_SLACK = 1e-4  # the model's unit of coverage
_LEAST_CLAIM = 0.02


class CorridorCover(Planner):
    """Places chargers along roads, for the most trips within a budget or the least cost for a coverage (CP-SAT)."""

    name = "corridor-cover"
    Options = CoverOptions

    def propose(self, problem: Problem) -> Proposal:
        options: CoverOptions = self.options
        if problem.history:  # the forecast has done what a verdict on training seeds could
            return problem.history[-1].proposal
        network = read_network(problem, options)
        goal = Goal(options.cost_first, options.budget, options.min_coverage, options.gap, options.time_limit_seconds)
        found = None
        for attempt in range(1, _ATTEMPTS + 1):
            solution = solve(network, goal)
            if solution is None and found and not options.min_coverage:
                break
            if solution is None:
                raise self._refusal(network, goal, found[1] if found else None)
            forecast = _forecast_within_wait(network, solution, options.max_wait_minutes)
            found = solution, forecast, attempt
            corrected = _corrected(network, goal, solution, forecast, options)
            if corrected is None:
                break
            network, goal = corrected
        assert found
        return propose(problem, network, options, *found)

    def _refusal(self, network: Network, goal: Goal, earlier: Forecast | None) -> NoFeasiblePlan:
        error = obstacle(network, goal)
        if earlier is None:
            return error
        coverage = earlier.mean_coverage(range(len(network.traffic.flows)))
        cause = (
            f"a first plan fell short in the forecast (coverage {coverage:.1%}), and with a margin for that, {error}"
        )
        return NoFeasiblePlan(cause, error.option)


def _forecast_within_wait(network: Network, solution: Solution, max_wait_minutes: float | None) -> Forecast:
    """Drivers queue at the first site with a free space, so only a shorter queue bounds the wait at a busy one."""
    while True:
        forecast = Forecast(network, solution.builds)
        waits = {name: forecast.peak_wait_minutes(name) for name in solution.builds}
        too_long = {name: wait for name, wait in waits.items() if max_wait_minutes and wait > max_wait_minutes}
        if not too_long or max_wait_minutes is None:
            return forecast
        for name, wait in too_long.items():
            build = solution.builds[name]
            build.spaces = min(build.spaces - 1, math.ceil(build.spaces * max_wait_minutes / wait))


def _corrected(
    network: Network, goal: Goal, solution: Solution, forecast: Forecast, options: CoverOptions
) -> tuple[Network, Goal] | None:
    """A stricter problem, if the plan counts on something that the forecast denies."""
    if options.capacity == "daily":
        return None
    flows = range(len(network.traffic.flows))
    complete = min(solution.shares.values()) == 1
    shortfall = options.min_coverage - forecast.mean_coverage(flows) if options.min_coverage < 1 else 0
    if shortfall > _SLACK and not complete:
        most = sum(need.trips for need in network.needs) / network.traffic.per_day
        least = max(goal.min_coverage, solution.coverage) + shortfall
        return network, replace(goal, min_coverage=least if least < most else 1)
    if not complete:
        return None
    excess = {number: forecast.peak_loss(number) - options.max_loss for number in flows}
    if shortfall > _SLACK:
        excess = {n: max(excess[n], options.min_coverage - forecast.coverage(n)) for n in flows}
    claims, margins = dict(network.claims), dict(network.margins)
    short = [number for number in flows if excess[number] > options.max_loss / 100]
    for number in short:
        sites = network.traffic.flows[number].sites
        fair = {(number, site): max(forecast.claim(number, site), _LEAST_CLAIM) for site in sites}
        if any(claim < 0.9 * claims.get(key, 1) for key, claim in fair.items()):
            claims |= {key: min(claim, claims.get(key, 1)) for key, claim in fair.items()}
        else:
            margins[number] = margins.get(number, 1) * (1.02 + min(1.5 * excess[number], 0.2))
    return (replace(network, claims=claims, margins=margins), goal) if short else None
