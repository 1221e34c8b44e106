"""Small studies for the model of station-mip."""

from by_hand import DAY_COSTS, chargers, replay

import sim
from planners.station_mip import StationMip

TARIFF = {"buy": 0.2, "charging_fee": 0.5}
RUSH_HOUR = {
    "kind": "poisson",
    "per_hour": [1] * 16 + [25, 25] + [1] * 6,  # far more than the chargers can serve
    "energy_kwh": {"distribution": "exponential", "mean": 20},
    "patience_minutes": {"distribution": "exponential", "mean": 30},
}


def station_mip(name="station-mip", **options):
    """The planner's entry in a study. Every test of the model gets it here."""
    return {"name": name, "refine": False} | options


def planned(run, name="station-mip"):
    return run.plan(name).sites["hub"]


def design_of(folder, drivers, site, costs, options=(), design=None, **keys):
    planners = [station_mip(**{"charger_kw": 60} | dict(options))]
    return replay(folder, drivers, design or chargers(1, 60), site, costs=DAY_COSTS | costs, planners=planners, **keys)


def failure_of(run_with, **options):
    """The planner's own error. `run_with` takes a study's `planners` and `plugins`, and has a plan of its own."""
    failures = []

    class Watched(StationMip):
        name = "watched"

        def propose(self, problem):
            try:
                return super().propose(problem)
            except sim.NoFeasiblePlan as failure:
                failures.append(failure)
                raise

    run_with(planners=[station_mip("watched", **options)], plugins=[Watched])
    return failures[0]
