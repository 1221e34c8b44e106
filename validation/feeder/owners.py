"""How many chargers `cigre-feeder` needs when owners follow a schedule, and when they decide for themselves."""

import json
import math
from bisect import bisect_left
from functools import cache
from pathlib import Path
from typing import NamedTuple

import sim

HEADER = ["Owners", "They", "Chargers", "Beyond the optimum", "Trips stranded", "Hours in violation", "Top loading"]
PERCENTS = range(80, 201, 2)  # of the optimum's chargers, to try with owners who decide for themselves

_LONG_RUN = {"calendar.days": 28, "calendar.warmup_days": 7, "campaign.logs": "none", "campaign.replications": 2}
_ROUNDS = {"campaign.rounds": 4, "campaign.training_replications": 2}
_HABITS = {"plug in below 50%": 0.5, "plug in whenever they can": 0.9}  # each with its `plug_below_soc`


class _Trial(NamedTuple):
    chargers: int
    means: dict[str, float]  # by metric
    meets_target: bool


def owner_rows(owners: str, scratch: Path) -> list[list[object]]:
    """The chargers that meet the study's target on stranded trips, with a schedule and without."""
    settings = _LONG_RUN | {"demand.0.owners": owners, "demand.0.decide": "schedule"}
    run = sim.run("cigre-feeder", scratch / owners, settings=settings | _ROUNDS, workers=1)
    first_round = json.loads((run.path / "plans.json").read_text())[0]["name"]
    optimum = run.plan(first_round)

    trials = {"follow the schedule, with margin": _trial(run, "feeder-mip")}
    for habit, soc in _HABITS.items():
        own_settings = settings | {"demand.0.plug_below_soc": soc}
        trials[habit] = _fewest_with_no_schedule(optimum, own_settings, scratch / f"{owners}-{soc}")
    return [[owners, how, *_cells(trial, _chargers(optimum))] for how, trial in trials.items()]


def _chargers(plan: sim.Plan) -> int:
    return sum(design.charger_count for design in plan.sites.values())


def _trial(run: sim.Run, plan: str) -> _Trial:
    means = run.table("summary", plan=plan, site="all").set_index("metric")["mean"].to_dict()
    target = sim.load_study("cigre-feeder").targets["stranded_rate"]
    return _Trial(_chargers(run.plan(plan)), means, target.allows(means["stranded_rate"]))


def _fewest_with_no_schedule(optimum: sim.Plan, settings: dict[str, object], folder: Path) -> _Trial:
    """By bisection over PERCENTS. If none meets the target, the last."""

    @cache
    def trial_at(percent: int) -> _Trial:
        own_plan = {"planners": [], "plans": {"own": _scaled(optimum, percent)}}
        run = sim.run("cigre-feeder", folder / str(percent), settings=settings | own_plan, workers=1)
        return _trial(run, "own")

    first = bisect_left(PERCENTS, True, hi=len(PERCENTS) - 1, key=lambda percent: trial_at(percent).meets_target)
    return trial_at(PERCENTS[first])


def _scaled(plan: sim.Plan, percent: int) -> dict[str, object]:
    """The keys of a plan with this share of the chargers at each site, and no schedule."""
    sites = {}
    for name, design in plan.sites.items():
        if design.chargers:
            group = design.chargers[0]
            count = math.floor(group.count * percent / 100 + 0.5)
            sites[name] = {"chargers": [{"count": count, "kw": group.kw}]}
    return sites


def _cells(trial: _Trial, optimum_chargers: int) -> list[object]:
    missed = "" if trial.meets_target else " (missed)"
    return [
        trial.chargers,
        f"{trial.chargers - optimum_chargers:+d} ({trial.chargers / optimum_chargers - 1:+.0%})",
        f"{trial.means['stranded_rate']:.2%}{missed}",
        f"{trial.means['violation_hours']:.0f}",
        f"{trial.means['max_loading_pct']:.0f}%",
    ]
