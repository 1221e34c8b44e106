"""A solution as a plan, with the planner's predictions and notes."""

from collections import defaultdict

from planners.corridor_cover.forecast import Forecast
from planners.corridor_cover.network import Network
from planners.corridor_cover.options import CoverOptions
from planners.corridor_cover.search import Solution
from planners.corridor_cover.sites import design_of
from sim import Plan, Problem, Proposal


def propose(
    problem: Problem, network: Network, options: CoverOptions, solution: Solution, forecast: Forecast, attempts: int
) -> Proposal:
    """With daily capacity the prediction is the paper's own count, so that the simulation shows how far off it is."""
    flows = network.traffic.flows
    designs = {
        name: design_of(network.sites[name], build, network.powers_kw) for name, build in solution.builds.items()
    }
    counted = _coverages(network, solution.trips(len(flows)))
    expected = _coverages(network, [forecast.coverage(n) * flow.per_day for n, flow in enumerate(flows)])
    peak_loss = {path: max(map(forecast.peak_loss, numbers)) for path, numbers in network.traffic.on_path.items()}
    details = {f"counted_{name}": value for name, value in counted.items()}
    details |= {f"peak_loss.path.{path}": loss for path, loss in peak_loss.items()}
    details |= {"forecast_coverage": expected["coverage"], "attempts": attempts}
    if solution.tie_gap is not None:
        details["second_objective_gap"] = solution.tie_gap
    if options.spaces:
        details["peak_wait_minutes"] = max(map(forecast.peak_wait_minutes, solution.builds), default=0.0)
    predicted = counted if options.capacity == "daily" else expected
    predicted = predicted | {"capex": sum(problem.capex(name, design) for name, design in designs.items())}
    notes = [_capacity_note(options, counted["coverage"], expected["coverage"], peak_loss)]
    if options.capacity == "queueing" and expected["coverage"] < options.min_coverage - 1e-4 < 1 - 1e-4:
        notes.append(f"After {attempts} attempts the forecast is still below min_coverage.")
    if empty := [path for path in peak_loss if not counted[f"coverage.path.{path}"]]:
        notes.append(
            f"Nothing is planned for {len(empty)} of the paths ({', '.join(empty[:5])}{', ...' * (len(empty) > 5)}). "
            "A path is covered only if there is money, room and power for every class on it."
        )
    if solution.timed_out:
        notes.append(
            f"The search reached its time limit of {options.time_limit_seconds:g} s with a gap of {solution.gap:.2%}: "
            "a better or cheaper plan may exist, and another run may give another plan."
        )
    if problem.study.network:
        notes.append("Only each site's own grid limit is planned for; the limits of `network` are judged afterwards.")
    return Proposal(Plan(sites=designs), predicted, solution.gap, notes, details)


def _coverages(network: Network, trips: list[float]) -> dict[str, float]:
    covered: dict[str, float] = defaultdict(float)
    wanted: dict[str, float] = defaultdict(float)
    for flow, got in zip(network.traffic.flows, trips, strict=True):
        for name in ("coverage", f"coverage.path.{flow.path}", f"coverage.class.{flow.vehicles.name}"):
            covered[name] += got
            wanted[name] += flow.per_day
    return {name: covered[name] / wanted[name] for name in wanted}


def _capacity_note(options: CoverOptions, counted: float, expected: float, peak_loss: dict[str, float]) -> str:
    if options.capacity == "daily":
        return (
            f"Daily capacity counts {counted:.1%} of trips as covered, and ignores rush hours and nights. "
            f"With queueing, the forecast for this plan is {expected:.1%}."
        )
    missed = sorted((p for p, loss in peak_loss.items() if loss > options.max_loss * 1.01), key=lambda p: -peak_loss[p])
    held = f"The peak-hour loss of at most {100 * options.max_loss:.3g}% holds on"
    if not missed:
        return f"{held} every path."
    worst = f"the worst is {missed[0]}, with {peak_loss[missed[0]]:.1%}"
    return f"{held} {len(peak_loss) - len(missed)} of {len(peak_loss)} paths; {worst}."
