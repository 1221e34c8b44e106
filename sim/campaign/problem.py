"""All that a planner may know."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from functools import cached_property

import numpy as np

from sim.assess.finance import batteries_bought, cash_flows, npv, present_value, yearly_maintenance
from sim.assess.grid import network_flows
from sim.assess.money import account
from sim.assess.power_flow import Flows
from sim.assess.verdict import Verdict
from sim.campaign.proposal import Round
from sim.draws.arrivals import Arrivals
from sim.draws.commutes import Commuters
from sim.draws.draw import Draw
from sim.draws.inputs import Inputs
from sim.draws.prices import Prices
from sim.draws.streams import Purpose
from sim.engine.build import Rules
from sim.policies.base import Behaviour
from sim.policies.behaviour import BUILT_IN_BEHAVIOURS
from sim.study.calendar import Timeline
from sim.study.costs import Costs
from sim.study.plan import Design, Plan
from sim.study.study import Study


class Problem:
    """All that a planner may know. It gets its own copy of everything, and only training seeds."""

    def __init__(
        self,
        inputs: Inputs,
        evaluate: Callable[[Plan, int], Verdict],
        history: tuple[Round, ...],
        rules: Rules | None = None,
    ) -> None:
        self._inputs = deepcopy(inputs)
        self._evaluate = evaluate
        self._history = history
        self._rules = rules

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

    @cached_property
    def behaviours(self) -> Mapping[str, Behaviour]:
        """The study's owner behaviours by name, each with its traits."""
        makers = self._rules.behaviours if self._rules else BUILT_IN_BEHAVIOURS
        return {name: makers[name]() for name in self._inputs.behaviours}

    def holds_charger(self, arrivals: Arrivals) -> np.ndarray:
        """Which drivers keep their charger until they leave. Those who might are counted, which is the safe side."""
        holds = [behaviour.holds_charger is not False for behaviour in self.behaviours.values()]
        return np.array(holds)[arrivals.behaviour]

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
        years = account(self._inputs, site, design, energy).years
        flows = cash_flows(self._costs, self.study.sites[site], design, years)
        return npv(flows.sum(axis=0), self._costs.discount_rate)

    def present_value(self, yearly: float | Sequence[float]) -> float:
        """What an amount in each of `costs.years` is worth today. Give one amount for all years, or one for each."""
        return present_value(np.broadcast_to(yearly, self._costs.years), self._costs.discount_rate)

    def lifetime_cost(self, investment: float) -> float:
        """An investment, plus the present value of its maintenance."""
        return investment + self.present_value(yearly_maintenance(self._costs, investment))

    def replacement_cost_per_kwh(self, site: str, cycles_per_year: float) -> float:
        """The present value of the new batteries that each kWh of a site's battery will need."""
        bought = batteries_bought(self._costs, self.study.sites[site].battery, [cycles_per_year] * self._costs.years)
        return self._costs.battery_per_kwh * self.present_value(bought.tolist())

    @property
    def _costs(self) -> Costs:
        if self.study.costs is None:
            raise ValueError("this study has no costs")
        return self.study.costs

    def power_flow(self, import_kw: Mapping[str, np.ndarray]) -> Flows:
        """AC flows in each step of the first training period, when the named sites import this much."""
        return network_flows(self._inputs, self.draws[0], import_kw)
