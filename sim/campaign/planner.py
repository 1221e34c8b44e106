"""The planner plug-in interface."""

from abc import ABC, abstractmethod
from typing import ClassVar

from sim.campaign.problem import Problem
from sim.campaign.proposal import Proposal
from sim.policies.base import Plugin


class Planner(Plugin, ABC):
    """Proposes a plan. One object serves all rounds of one run, so it may keep what it has worked out."""

    refined_by_default: ClassVar[bool] = False
    """Whether simulation refines its proposal when its entry in the study has no `refine`."""

    @abstractmethod
    def propose(self, problem: Problem) -> Proposal:
        """Raise `NoFeasiblePlan` if nothing meets the limits."""
