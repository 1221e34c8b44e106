"""The planner plug-in interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sim.assess.finance import cash_flows, npv
from sim.assess.grid import network_flows
from sim.assess.money import account
from sim.assess.power_flow import Flows
from sim.assess.verdict import Verdict
from sim.draws.commutes import Commuters
from sim.draws.draw import Draw
from sim.draws.inputs import Inputs
from sim.draws.prices import Prices
from sim.draws.streams import Purpose
from sim.policies.base import Plugin
from sim.study.calendar import Timeline
from sim.study.plan import Design, Plan
from sim.study.study import Study


@dataclass(frozen=True)
class Proposal:
    """A plan, with what its planner expects of it."""

    plan: Plan
    predicted: Mapping[str, float] = field(default_factory=dict)
    """Expected metrics for the study as a whole."""
    gap: float | None = None
    """Relative distance from a proven bound."""
    notes: Sequence[str] = ()
    """Shown in the terminal and the report."""
    details: Mapping[str, float] = field(default_factory=dict)
    """The planner's own figures, kept in `plans.json`."""


class Round(NamedTuple):
    proposal: Proposal
    verdict: Verdict


class Problem:
    """All that a planner may know. It gets its own copy of everything, and only training seeds."""

    def __init__(self, inputs: Inputs, evaluate: Callable[[Plan, int], Verdict], history: tuple[Round, ...]) -> None:
        self._inputs, self._evaluate, self._history = deepcopy(inputs), evaluate, history

    @property
    def study(self) -> Study:
        return self._inputs.study

    @property
    def timeline(self) -> Timeline:
        """The calendar in steps: `steps`, `step_hours`, and arrays such as `hour_of_week`, `day` and `month`."""
        return self._inputs.timeline

    @property
    def history(self) -> tuple[Round, ...]:
        """This planner's earlier proposals, each with its `verdict` on the training seeds."""
        return self._history

    @cached_property
    def draws(self) -> tuple[Draw, ...]:
        """The training periods."""
        count = self.study.campaign.training_replications
        return tuple(Draw(self._inputs, Purpose.TRAINING, number) for number in range(count))

    @property
    def commuters(self) -> Commuters | None:
        """The fleet's cars, with their places and habits."""
        return self._inputs.commuters

    def evaluate(self, plan: Plan, replications: int | None = None) -> Verdict:
        """Simulate a plan on the training periods, or on the first `replications` of them."""
        return self._evaluate(plan, replications or self.study.campaign.training_replications)

    def prices(self, site: str) -> Prices:
        """`buy`, `sell` and `charging_fee` in each step, and `demand_charge_per_kw_month`."""
        return self._inputs.prices[site]

    def site_load_kw(self, site: str) -> np.ndarray:
        """The site's other load in each step."""
        return self._inputs.load_kw[site]

    def arrival_rates(self) -> list[np.ndarray | None]:
        """For each of a draw's `routes`, arrivals in each of the week's 168 hours; None for a replayed log."""
        return [source.per_hour for source in self._inputs.sources]

    def capex(self, site: str, design: Design) -> float:
        """The investment in a design; 0 in a study with no costs."""
        return self.study.costs.capex(self.study.sites[site], design) if self.study.costs else 0.0

    def npv(self, site: str, design: Design, energy: Mapping[str, np.ndarray]) -> float:
        """The NPV that the verdict would give for these columns of the energy log, with one value for each step.

        It needs `ev_kwh`, `import_kwh`, `export_kwh`, `site_load_kwh` and `battery_discharge_kwh`.
        """
        costs = self.study.costs
        if costs is None:
            raise ValueError("this study has no costs")
        year = account(self._inputs, site, design, dict(energy)).year
        return npv(cash_flows(costs, self.study.sites[site], design, year).sum(axis=0), costs.discount_rate)

    def power_flow(self, import_kw: Mapping[str, np.ndarray]) -> Flows:
        """AC flows in each step of the first training period, when the named sites import this much."""
        return network_flows(self._inputs, self.draws[0], import_kw)


class Planner(Plugin, ABC):
    """Proposes a plan. One object serves all rounds of one run, so it may keep what it has worked out."""

    @abstractmethod
    def propose(self, problem: Problem) -> Proposal:
        """Raise `NoFeasiblePlan` if nothing meets the limits."""
