"""What the planner tells the user of its plan."""

from collections.abc import Iterator

from ortools.math_opt.python import mathopt

from planners.station_mip.programme import Solution
from planners.station_mip.targets import SERVICE_TARGETS, STEERED
from sim import Design, Plan, Proposal, Verdict

_QUICK_DISPATCH = "peak-shaving"  # like any policy, it discharges for cars that would go short


def quick_verdict(solution: Solution) -> Verdict:
    """The whole plan, simulated on the survey's periods."""
    periods = max(len(site.station.draws) for site in solution.sites.values())
    return solution.problem.simplified().estimate(_quick_to_simulate(solution), periods)


def make_proposal(solution: Solution, verdict: Verdict) -> Proposal:
    sites = solution.sites.values()
    objective = solution.result.objective_value()
    return Proposal(
        solution.plan,
        _predictions(solution, verdict),
        gap=max(0.0, solution.result.best_objective_bound() - objective) / max(abs(objective), 1.0),
        notes=list(_notes(solution)),
        details={
            "penalty": sum(solution.value(site.money.penalty) for site in sites),
            "layouts": sum(len(site.station.tried) for site in sites),
        },
    )


def _predictions(solution: Solution, verdict: Verdict) -> dict[str, float]:
    """Service as simulated; import and NPV as the programme sees them."""
    sites = solution.sites.values()
    predicted = {metric: verdict[metric].mean for metric in SERVICE_TARGETS}
    predicted["import_kwh"] = sum(solution.value(site.import_kwh) for site in sites)
    if solution.problem.study.costs:
        predicted["npv"] = sum(solution.value(site.money.npv) for site in sites)
    return predicted


def _quick_to_simulate(solution: Solution) -> Plan:
    """A policy that trades on prices is slow to simulate, and bears little on service."""
    designs = dict(solution.plan.sites)
    for name, site in solution.sites.items():
        if site.limits.charges_from_grid and not site.limits.dispatch.stays_full:
            designs[name] = Design.model_validate(dict(designs[name]) | {"dispatch": _QUICK_DISPATCH})
    return Plan(sites=designs)


def _notes(solution: Solution) -> Iterator[str]:
    problem = solution.problem
    not_steered = [metric for metric in problem.study.targets if metric not in STEERED]
    if not_steered:
        yield f"Its model does not steer {', '.join(not_steered)}."
    replaced = [lack for lack in problem.twin_lacks if lack not in problem.simplified().twin_lacks]
    if replaced:
        yield f"It tried its layouts with built-in policies in place of {' and '.join(replaced)}. The verdict did not."
    if solution.result.termination.reason != mathopt.TerminationReason.OPTIMAL:
        yield "It stopped at its time limit, so its model may hold a better plan."
    for name, site in solution.sites.items():
        if site.limits.weak_grid:
            yield f"In its model the grid alone does not carry {name}, so service depends on weather or stored energy."
