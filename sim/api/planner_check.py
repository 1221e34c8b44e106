"""A ready check for the authors of planners."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sim.api.commands import resolve
from sim.assess.verdict import Verdict
from sim.campaign.checks import check_study
from sim.campaign.planner import Planner
from sim.campaign.plugins import Plugins
from sim.campaign.rounds import Rounds
from sim.campaign.workers import Workers
from sim.study.errors import NoFeasiblePlan, RunError
from sim.study.study import Study


def check_planner(
    planner: type[Planner], study: Study | str | Path = "station", settings: Mapping[str, Any] | None = None
) -> Verdict:
    """Try a planner on a study, and return its first plan's verdict on the training seeds. Nothing is written.

    Raises `RunError` if a proposal breaks a limit, predicts an unknown metric, differs between two fresh planners, or
    cannot be made again after a verdict. What the planner itself raises comes through with its traceback.
    """
    if not isinstance(planner, type) or not issubclass(planner, Planner):
        raise RunError(f"expected a subclass of sim.Planner, found {planner!r}")
    plugins = Plugins([planner])
    checked = check_study(resolve(study, plugins, settings, [planner.name]), plugins)
    with Workers(1) as workers:
        rounds = Rounds(checked, workers, planner.name, lambda *_: None)
        instance = rounds.new_planner()
        proposal, entry = rounds.propose(instance)
        if rounds.unknown_predictions:
            raise RunError(rounds.unknown_predictions[0])
        _, second_entry = rounds.propose(rounds.new_planner())
        if second_entry.plan != entry.plan:
            raise RunError("it proposes two different plans for the same problem; seed it from study.campaign.seed")
        verdict = rounds.try_out(proposal, entry)
        if not verdict.passed:
            with suppress(NoFeasiblePlan):
                rounds.propose(instance)
    return verdict
