"""The planner: solve, forecast, and solve again if the forecast falls short of what was asked."""

import math
from dataclasses import replace

from planners.corridor_cover.corrections import corrected
from planners.corridor_cover.forecast import Forecast
from planners.corridor_cover.network import Network, read_network
from planners.corridor_cover.obstacles import obstacle
from planners.corridor_cover.options import CoverOptions
from planners.corridor_cover.proposal import propose
from planners.corridor_cover.search import Goal, Solution, solve
from sim import NoFeasiblePlan, Planner, Problem, Proposal

_ATTEMPTS = 10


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
            if solution is None and (fullest := self._fullest(network, goal)):
                return propose(problem, network, options, *fullest, attempt + 1)
            if solution is None:
                raise self._refusal(network, goal, found[1] if found else None)
            forecast = _forecast_within_wait(network, solution, options.max_wait_minutes)
            found = solution, forecast, attempt
            stricter = corrected(network, goal, solution, forecast, options)
            if stricter is None:
                break
            network, goal = stricter
        assert found
        return propose(problem, network, options, *found)

    def _fullest(self, network: Network, goal: Goal) -> tuple[Solution, Forecast] | None:
        """The count is cautious, so the plan with the most trips may reach a coverage that the count rules out."""
        options: CoverOptions = self.options
        if options.capacity == "daily" or not 0 < options.min_coverage < 1:
            return None
        if solution := solve(network, replace(goal, cost_first=False, min_coverage=0)):
            forecast = _forecast_within_wait(network, solution, options.max_wait_minutes)
            if forecast.mean_coverage(range(len(network.traffic.flows))) >= options.min_coverage:
                return solution, forecast
        return None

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
