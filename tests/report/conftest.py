import pytest
from helpers import run_study, write_study
from report.studies import DRIVERS, NAME, TARIFF, design, everything, station

import sim


class Guess(sim.Planner):
    """Builds what its budget buys at the last site, and expects that nobody is turned away."""

    name = "guess"

    def propose(self, problem):
        if problem.study.description == "nothing fits":
            raise sim.NoFeasiblePlan(f"nothing fits {NAME}")
        plan = sim.Plan(sites={list(problem.study.sites)[-1]: design(1 + len(problem.history))})
        return sim.Proposal(plan=plan, predicted={"blocking_rate": 0.0}, notes=[NAME], gap=0.01)


@pytest.fixture(scope="session")
def hub(tmp_path_factory):
    return station(tmp_path_factory.mktemp("hub"))


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    campaign = {"rounds": 2, "training_replications": 2}
    return run_study(tmp_path_factory.mktemp("full"), 3, [Guess], campaign=campaign, **everything(NAME))


@pytest.fixture(scope="session")
def swept(tmp_path_factory):
    """Two keys, one of them text, and no plan at three of the six points."""
    folder = tmp_path_factory.mktemp("swept")
    keys = {
        "sites": {"hub": {"tariff": TARIFF}},
        "costs": {"charger": 9000},
        "targets": {"blocking_rate": {"max": 0.5}},
    }
    study = write_study(folder, days=3, demand=[DRIVERS], campaign={"rounds": 1}, **keys)
    vary = {"description": [NAME, "nothing fits"], "demand.0.per_hour": [0.5, 9, 20]}
    return sim.sweep(study, vary, folder / "run", plugins=[Guess], replications=4, workers=1)
