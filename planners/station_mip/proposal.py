"""What the planner tells the user of its plan."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from ortools.math_opt.python import mathopt

from planners.station_mip.model import SiteModel
from planners.station_mip.targets import STEERED, TOTALS
from sim import Plan, Problem

_SLOW = 1.5  # times the shortest possible charge, past which the user is told


def predictions(problem: Problem, sites: dict[str, SiteModel], values: Any) -> dict[str, float]:
    def total(name: str) -> float:
        return sum(mathopt.evaluate_expression(getattr(site, name), values) for site in sites.values())

    chosen = [site.chosen(values) for site in sites.values()]
    weights = {name: [c.metrics["served"] for c in chosen] for name in ("mean_wait_minutes", "mean_charge_minutes")}
    weights["utilisation"] = [c.layout.chargers for c in chosen]
    weights["delivered_share"] = [c.metrics["delivered_kwh"] / (c.metrics["delivered_share"] or 1) for c in chosen]
    predicted = {"import_kwh": total("import_kwh")}
    for metric in chosen[0].metrics:
        found = np.array([candidate.metrics[metric] for candidate in chosen])
        weight = np.array(weights.get(metric, [candidate.metrics["arrivals"] for candidate in chosen]))
        if len(chosen) == 1 or metric != "p95_wait_minutes":
            predicted[metric] = found.sum() if metric in TOTALS else found @ weight / (weight.sum() or 1)
    return predicted | ({"npv": total("npv")} if problem.study.costs else {})


def notes(problem: Problem, sites: dict[str, SiteModel], plan: Plan, result: mathopt.SolveResult) -> Iterator[str]:
    if unknown := [metric for metric in problem.study.targets if metric not in STEERED]:
        yield f"Its model does not steer {', '.join(unknown)}; only the verdict checks that."
    if result.termination.reason != mathopt.TerminationReason.OPTIMAL:
        yield "It stopped at its time limit, so a better plan may exist."
    for name, site in sites.items():
        design, limits, room = plan.sites[name], site.limits, site.site.room
        sizes = {"pv_kw": design.pv_kw, "battery_kwh": design.battery_kwh, "turbines": sum(design.turbines.values())}
        for key, size in sizes.items():
            if getattr(room, key) is None and 0 < getattr(limits, key) <= size + 0.1:
                yield f"At {name} it stopped at its own limit of {size:g} for {key}; set room.{key} to what fits."
        minutes, period = site.chosen(result.variable_values()).metrics["mean_charge_minutes"], site.surveyor.periods[0]
        fastest = period.charge_minutes(max(site.surveyor.powers_kw)).mean()
        if minutes > _SLOW * fastest and not period.mostly_park and "mean_charge_minutes" not in problem.study.targets:
            slow = f"At {name} a charge takes about {minutes:.0f} minutes, where {fastest:.0f} are possible."
            yield f"{slow} If that matters, set a target on mean_charge_minutes."
        if limits.weak_grid:
            yield f"The grid alone cannot carry {name}, so service depends on the weather or on stored energy."
