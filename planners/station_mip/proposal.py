"""What the planner tells the user of its plan."""

from collections.abc import Iterator, Mapping

from ortools.math_opt.python import mathopt

from planners.station_mip.layouts import Candidate
from planners.station_mip.model import SiteModel
from planners.station_mip.sizes import Values
from planners.station_mip.targets import SERVICE_TARGETS, STEERED
from sim import Design, Plan, Problem, Proposal

_SLOW = 1.5  # assumed: times the shortest possible charge, past which the user is told
_SIZE_ROUNDING = 0.1  # sizes are rounded down to tenths


def make_proposal(problem: Problem, sites: Mapping[str, SiteModel], result: mathopt.SolveResult) -> Proposal:
    values = result.variable_values()
    plan = Plan(sites={name: site.sizes.design(values) for name, site in sites.items()})
    notes = list(_general_notes(problem, result))
    for name, site in sites.items():
        notes += _site_notes(site, plan.sites[name], site.sizes.chosen(values))
    objective = result.objective_value()
    penalty = mathopt.fast_sum(site.money.penalty for site in sites.values())
    return Proposal(
        plan,
        _predictions(problem, plan, sites, values),
        gap=max(0.0, result.best_objective_bound() - objective) / max(abs(objective), 1.0),
        notes=notes,
        details={
            "penalty": mathopt.evaluate_expression(penalty, values),
            "layouts": sum(len(site.station.tried) for site in sites.values()),
        },
    )


def _predictions(problem: Problem, plan: Plan, sites: Mapping[str, SiteModel], values: Values) -> dict[str, float]:
    """Service as simulated on the training periods; import and NPV as the programme sees them."""
    verdict = problem.simplified().estimate(plan)
    predicted = {metric: verdict[metric].mean for metric in SERVICE_TARGETS}
    import_kwh = mathopt.fast_sum(site.import_kwh for site in sites.values())
    predicted["import_kwh"] = mathopt.evaluate_expression(import_kwh, values)
    if problem.study.costs:
        npv = mathopt.fast_sum(site.money.npv for site in sites.values())
        predicted["npv"] = mathopt.evaluate_expression(npv, values)
    return predicted


def _general_notes(problem: Problem, result: mathopt.SolveResult) -> Iterator[str]:
    not_steered = [metric for metric in problem.study.targets if metric not in STEERED]
    if not_steered:
        yield f"Its model does not steer {', '.join(not_steered)}; only the verdict checks that."
    replaced = [lack for lack in problem.twin_lacks if lack not in problem.simplified().twin_lacks]
    if replaced:
        yield f"It tried its layouts with built-in policies in place of {' and '.join(replaced)}. The verdict did not."
    if result.termination.reason != mathopt.TerminationReason.OPTIMAL:
        yield "It stopped at its time limit, so a better plan may exist."


def _site_notes(site: SiteModel, design: Design, chosen: Candidate) -> Iterator[str]:
    station = site.station
    name = station.name
    sizes = {"pv_kw": design.pv_kw, "battery_kwh": design.battery_kwh, "turbines": sum(design.turbines.values())}
    for key, size in sizes.items():
        is_at_limit = 0 < getattr(site.limits, key) <= size + _SIZE_ROUNDING
        if is_at_limit and getattr(station.site.room, key) is None:
            yield f"At {name} it stopped at its own limit of {size:g} for {key}; set room.{key} to what fits."

    minutes = chosen.metrics["mean_charge_minutes"]
    fastest_minutes = station.visitors.charge_minutes(max(station.powers_kw)).mean()
    has_target = "mean_charge_minutes" in station.problem.study.targets
    if minutes > _SLOW * fastest_minutes and not station.visitors.mostly_park and not has_target:
        slow = f"At {name} a charge takes about {minutes:.0f} minutes, where {fastest_minutes:.0f} are possible."
        yield f"{slow} If that matters, set a target on mean_charge_minutes."
    if site.limits.weak_grid:
        yield f"The grid alone cannot carry {name}, so service depends on the weather or on stored energy."
