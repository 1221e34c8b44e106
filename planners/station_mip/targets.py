"""Which targets the planner steers, and those that are constraints of the programme."""

from ortools.math_opt.python import mathopt

from planners.station_mip.model import SiteModel
from sim import Problem

TOTALS = ("arrivals", "served", "delivered_kwh", "mean_queue_length")
IN_THE_QUEUE = (
    *TOTALS, "blocking_rate", "loss_rate", "coverage", "delivered_share", "mean_wait_minutes", "p95_wait_minutes",
    "mean_charge_minutes", "utilisation",
)  # fmt: skip
ENERGY_TARGETS = ("peak_import_kw", "import_kwh", "self_consumption")
STEERED = (*IN_THE_QUEUE, *ENERGY_TARGETS, "capex", "npv")


def meet_energy_targets(model: mathopt.Model, problem: Problem, sites: dict[str, SiteModel]) -> None:
    for metric in ENERGY_TARGETS:
        if (target := problem.study.targets.get(metric)) is None:
            continue
        groups = {name: [site] for name, site in sites.items() if target.site in ("each", name)}
        for name, group in ({"all": list(sites.values())} if target.site == "all" else groups).items():
            means = [past.verdict.estimates[name, metric].mean for past in problem.history]
            if metric == "peak_import_kw" and target.max is not None:
                model.add_linear_constraint(expr=mathopt.fast_sum(s.grid_kw for s in group), ub=target.max)
            if metric == "import_kwh" and target.max is not None:
                most_kwh = 0.98 * target.max - sum(max(0, mean - target.max) for mean in means)
                model.add_linear_constraint(expr=mathopt.fast_sum(s.import_kwh for s in group), ub=max(most_kwh, 0))
            if metric == "self_consumption" and target.min is not None:
                least = min(1, 0.02 + target.min + sum(max(0, target.min - mean) for mean in means))
                spare = mathopt.fast_sum((1 - least) * s.yearly["output"] - s.yearly["unused"] for s in group)
                model.add_linear_constraint(expr=spare, lb=0)
