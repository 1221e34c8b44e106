"""The planner against the paper's plain formulation, and the power flow against pandapower."""

import math
import warnings
from pathlib import Path

import sim
from tools.pages import table
from validation.feeder.fleets import problem_of, propose, random_keys
from validation.feeder.paper_model import Paper
from validation.feeder.plain_mip import plain_optimum

_SEEDS = range(24)  # each combination of owners, charging and objective, twice


def against_oracles(scratch: Path) -> str:
    outcomes = [_distance_from_optimum(seed) for seed in _SEEDS]
    apart = [distance for distance in outcomes if distance is not None]
    refused = len(outcomes) - len(apart)
    return f"""
On {len(apart)} random fleets of three cars over two days, covering each objective, kind of owner and kind of charging,
the objective differs from the optimum of the paper's plain formulation by at most {max(apart):.0e} of it. In {refused}
more, both find that no schedule exists.

The largest differences from pandapower, on grids imported from its JSON files:

{table(["Grid", "Nodes", "Voltage, pu", "Loading, points", "Losses, kW"], _pandapower_rows(scratch))}
""".strip()


def _distance_from_optimum(seed: int) -> float | None:
    """As a share of the optimum. None if neither model has a schedule, and inf if only one has."""
    problem = problem_of(random_keys(seed))
    paper = Paper(problem)
    optimum = plain_optimum(paper)
    try:
        plan = propose(problem).plan
    except sim.NoFeasiblePlan:
        return None if optimum is None else math.inf
    return abs(paper.objective(plan) / optimum - 1) if optimum else math.inf


def _pandapower_rows(scratch: Path) -> list[list[object]]:
    # Imported late: pandapower is slow to load, and tests import this package for its small studies alone.
    from validation.feeder.pandapower_oracle import cigre, differences, oberrhein, study_on

    rows = []
    with warnings.catch_warnings(action="ignore"):
        for name, net in (("CIGRE MV", cigre()), ("MV Oberrhein", oberrhein())):
            largest = differences(study_on(net, scratch / name), net)
            rows.append([name, len(net.bus), *(f"{difference:.0e}" for difference in largest)])
    return rows
