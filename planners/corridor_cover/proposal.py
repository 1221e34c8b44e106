"""A solution as a plan, with the planner's predictions and notes."""

from collections import defaultdict
from typing import NamedTuple

from planners.corridor_cover.corrections import COVERAGE_TOLERANCE, LOSS_TOLERANCE
from planners.corridor_cover.forecast import Forecast
from planners.corridor_cover.network import RoadNetwork
from planners.corridor_cover.options import CoverOptions
from planners.corridor_cover.search import Solution
from planners.corridor_cover.sites import design_of
from planners.corridor_cover.traffic import Traffic
from sim import Plan, Problem, Proposal

_PATHS_NAMED = 5


class Attempt(NamedTuple):
    solution: Solution
    forecast: Forecast
    number: int  # from 1


class _Figures(NamedTuple):
    counted: dict[str, float]  # the coverage metrics, by the model
    forecast: dict[str, float]  # the same, by the forecast
    peak_loss: dict[str, float]  # by path, for its worst class


def proposal_of(problem: Problem, network: RoadNetwork, options: CoverOptions, attempt: Attempt) -> Proposal:
    """With daily capacity the prediction is the paper's own count, so that the simulation shows how far off it is."""
    solution = attempt.solution
    designs = {name: design_of(network.sites[name], plan, network.charger_kw) for name, plan in solution.sites.items()}
    capex = sum(problem.capex(name, design) for name, design in designs.items())
    figures = _figures(network.traffic, attempt)
    coverages = figures.counted if options.capacity == "daily" else figures.forecast
    return Proposal(
        plan=Plan(sites=designs),
        predicted=coverages | {"capex": capex},
        gap=solution.gap,
        notes=_notes(problem, options, attempt, figures),
        details=_details(options, attempt, figures),
    )


def _figures(traffic: Traffic, attempt: Attempt) -> _Figures:
    counted_per_day = attempt.solution.trips_per_day(len(traffic.flows))
    forecast_per_day = [attempt.forecast.coverage(number) * flow.per_day for number, flow in enumerate(traffic.flows)]
    return _Figures(
        counted=_coverage_metrics(traffic, counted_per_day),
        forecast=_coverage_metrics(traffic, forecast_per_day),
        peak_loss={path: max(map(attempt.forecast.peak_loss, flows)) for path, flows in traffic.flows_on_path.items()},
    )


def _coverage_metrics(traffic: Traffic, covered_per_day: list[float]) -> dict[str, float]:
    """The coverage of all trips, of each path and of each class, under the simulation's names."""
    covered: dict[str, float] = defaultdict(float)
    wanted: dict[str, float] = defaultdict(float)
    for flow, trips in zip(traffic.flows, covered_per_day, strict=True):
        for metric in ("coverage", f"coverage.path.{flow.path}", f"coverage.class.{flow.vehicles.name}"):
            covered[metric] += trips
            wanted[metric] += flow.per_day
    return {metric: covered[metric] / wanted[metric] for metric in wanted}


def _details(options: CoverOptions, attempt: Attempt, figures: _Figures) -> dict[str, float]:
    solution = attempt.solution
    details = {f"counted_{metric}": value for metric, value in figures.counted.items()}
    details |= {f"peak_loss.path.{path}": loss for path, loss in figures.peak_loss.items()}
    details["forecast_coverage"] = figures.forecast["coverage"]
    details["attempts"] = attempt.number
    if solution.second_gap is not None:
        details["second_objective_gap"] = solution.second_gap
    if options.spaces_per_site:
        details["peak_wait_minutes"] = max(map(attempt.forecast.peak_wait_minutes, solution.sites), default=0.0)
    return details


def _notes(problem: Problem, options: CoverOptions, attempt: Attempt, figures: _Figures) -> list[str]:
    if options.capacity == "daily":
        notes = [_daily_count_note(figures)]
    else:
        notes = [_peak_loss_note(figures.peak_loss, options.max_loss)]
        if options.min_coverage < 1 and figures.forecast["coverage"] < options.min_coverage - COVERAGE_TOLERANCE:
            notes.append(f"After {attempt.number} attempts the forecast is still below min_coverage.")
    uncovered = [path for path in figures.peak_loss if not figures.counted[f"coverage.path.{path}"]]
    if uncovered:
        notes.append(_uncovered_note(uncovered))
    if attempt.solution.timed_out:
        notes.append(
            f"The search reached its time limit of {options.time_limit_seconds:g} s with a gap of "
            f"{attempt.solution.gap:.2%}: a better or cheaper plan may exist, and another run may give another plan."
        )
    if problem.study.network:
        notes.append("Only each site's own grid limit is planned for; the limits of `network` are judged afterwards.")
    return notes


def _daily_count_note(figures: _Figures) -> str:
    return (
        f"Daily capacity counts {figures.counted['coverage']:.1%} of trips as covered, and ignores rush hours and "
        f"nights. With queueing, the forecast for this plan is {figures.forecast['coverage']:.1%}."
    )


def _peak_loss_note(peak_loss: dict[str, float], max_loss: float) -> str:
    holds_on = f"The peak-hour loss of at most {100 * max_loss:.3g}% holds on"
    missed = [path for path, loss in peak_loss.items() if loss > max_loss * (1 + LOSS_TOLERANCE)]
    if not missed:
        return f"{holds_on} every path."
    held = len(peak_loss) - len(missed)
    worst = max(missed, key=lambda path: peak_loss[path])
    return f"{holds_on} {held} of {len(peak_loss)} paths; the worst is {worst}, with {peak_loss[worst]:.1%}."


def _uncovered_note(paths: list[str]) -> str:
    named = ", ".join(paths[:_PATHS_NAMED])
    if len(paths) > _PATHS_NAMED:
        named += ", ..."
    return (
        f"Nothing is planned for {len(paths)} of the paths ({named}). "
        "A path is covered only if there is money, room and power for every class on it."
    )
