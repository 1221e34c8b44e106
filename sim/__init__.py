"""chargeplan: plan electric-vehicle charging infrastructure, and prove each plan in simulation.

These names are the whole public API; the submodules are not part of it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sim.api.commands import resume, run, sweep
    from sim.api.planner_check import check_planner
    from sim.api.results import Run, open_run
    from sim.assess.verdict import Verdict
    from sim.campaign.planner import Planner, Problem, Proposal
    from sim.draws.draw import Draw
    from sim.policies.base import Behaviour, Dispatch, Sharing
    from sim.readers.study.load import load_study
    from sim.study.errors import InputError, NoFeasiblePlan, RunError
    from sim.study.plan import Design, Plan
    from sim.study.study import Study

__all__ = [
    "Behaviour", "Design", "Dispatch", "Draw", "InputError", "NoFeasiblePlan", "Plan", "Planner", "Problem",
    "Proposal", "Run", "RunError", "Sharing", "Study", "Verdict", "check_planner", "load_study", "open_run", "resume",
    "run", "sweep",
]  # fmt: skip

# Imported on first use, so that `chargeplan --help` loads no heavy library.
_HOMES = {
    "api.commands": ("resume", "run", "sweep"),
    "api.planner_check": ("check_planner",),
    "api.results": ("Run", "open_run"),
    "assess.verdict": ("Verdict",),
    "campaign.planner": ("Planner", "Problem", "Proposal"),
    "draws.draw": ("Draw",),
    "policies.base": ("Behaviour", "Dispatch", "Sharing"),
    "readers.studyfile": ("load_study",),
    "study.errors": ("InputError", "NoFeasiblePlan", "RunError"),
    "study.plan": ("Design", "Plan"),
    "study.study": ("Study",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"sim.{module}"), name)
    raise AttributeError(f"module 'sim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
