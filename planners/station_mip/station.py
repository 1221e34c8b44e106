"""One site, where layouts are tried in simulation."""

import math

import numpy as np

from planners.margins import half_width_in_errors
from planners.station_mip.layouts import Candidate, Layout
from planners.station_mip.options import StationOptions
from planners.station_mip.targets import SERVICE_TARGETS
from planners.visitors import Visitors
from sim import Design, Plan, Problem, Trial

_PARKED_KW = (7.4, 11, 22)  # the usual AC chargers
_FAST_KW = (50, 100, 150, 250, 350)  # the usual DC chargers
_ENOUGH_ARRIVALS = 25_000  # assumed: further training periods add more time than precision
_OWN_STANDARD_ERRORS = 1.5  # a normal estimate is too hopeful by more than this one time in 15
_FEWEST_VERDICT_PERIODS = 12  # assumed: fewer are a quick look, and their Student's t would inflate the plan
# A study with no costs wants the smallest station. These stand in for prices, beside 1 for each kW.
_SIZE_OF_CHARGER = 1000
_SIZE_OF_SPACE = 100


def safety_margin(standard_error: float, training_periods: int, verdict_periods: int) -> float:
    """The room to leave inside a target: for the error of our own estimate, and for the verdict's half-width."""
    verdict_error = standard_error * math.sqrt(training_periods / verdict_periods)
    half_width = half_width_in_errors(max(verdict_periods, _FEWEST_VERDICT_PERIODS)) * verdict_error
    return _OWN_STANDARD_ERRORS * standard_error + half_width


class Station:
    def __init__(self, problem: Problem, name: str, visitors: list[Visitors], options: StationOptions) -> None:
        self.problem = problem
        self.name = name
        self.options = options
        self.site = problem.study.sites[name]
        self.timeline = problem.timeline
        self.prices = problem.prices(name)
        self.other_load_kw = problem.site_load_kw(name)
        self.visitors = visitors[0]  # one period is enough to tell what drivers are like
        self.tried: dict[Layout, Candidate] = {}
        self._alone = problem.site_alone(name).simplified()

        is_random = self.site.outages is not None or any(block.has_new_drivers for block in self._alone.study.demand)
        periods = math.ceil(_ENOUGH_ARRIVALS / len(self.visitors.arrivals)) if is_random else 1
        self.draws = problem.draws[:periods]
        campaign = problem.study.campaign
        self._verdict_periods = (campaign.max_replications or campaign.replications) if is_random else 1
        self._fastest_car_kw = max(period.arrivals.max_kw.max() for period in visitors[:periods])

    @property
    def powers_kw(self) -> list[float]:
        """The charger powers to choose from."""
        usual_kw = _PARKED_KW if self.visitors.mostly_park else _FAST_KW
        existing_kw = [group.kw for group in self.site.existing]
        return sorted({float(kw) for kw in self.options.charger_kw or (*usual_kw, *existing_kw)})

    def most_drawn_kw(self, charger_kw: float) -> float:
        """The most that one charger can draw, given the cars."""
        return min(charger_kw, self._fastest_car_kw) / self.site.charger_efficiency

    def present_value(self, each_period: float) -> float:
        """What an amount in every simulated period is worth today; 0 in a study with no costs."""
        return self.problem.present_value(each_period / self.timeline.years) if self.problem.study.costs else 0.0

    def load_kw(self, layout: Layout) -> np.ndarray:
        """The cars' and the other load together, by period and step."""
        return self._simulate(layout).energy(self.name, "import_kwh") / self.timeline.step_hours

    def assess(self, layout: Layout) -> Candidate:
        if layout not in self.tried:
            self.tried[layout] = self._assess(layout)
        return self.tried[layout]

    def _simulate(self, layout: Layout) -> Trial:
        plan = Plan(sites={self.name: layout.design(import_kw=layout.supply_kw)})
        return self._alone.trial(plan, len(self.draws))

    def _assess(self, layout: Layout) -> Candidate:
        trial = self._simulate(layout)
        design = layout.design(import_kw=layout.supply_kw)
        served = trial.sessions(self.name, "outcome") == "served"
        lost = trial.was_lost(self.name)
        wait_minutes = trial.sessions(self.name, "wait_minutes")
        wanted_kwh = trial.sessions(self.name, "requested_kwh")[served].sum()
        delivered_kwh = trial.sessions(self.name, "delivered_kwh")[served].sum()
        penalties = self.options.waiting_cost_per_hour * wait_minutes.sum() / 60
        penalties += self.options.rejection_cost * lost.sum()
        return Candidate(
            layout,
            metrics={metric: _zero_if_unknown(trial.verdict[metric].mean) for metric in SERVICE_TARGETS},
            margins=self._margins(trial),
            filled_share=delivered_kwh / wanted_kwh if wanted_kwh else 1.0,
            queued_share=float(np.mean((wait_minutes > 0) | lost)) if len(lost) else 0.0,
            capex=self.problem.capex(self.name, design),
            npv=trial.verdict["npv"].mean if self.problem.study.costs else -_size(design),
            penalty=self.present_value(penalties / len(self.draws)),
            energy_cost=self.present_value(self._cost_of_charging(trial)),
        )

    def _margins(self, trial: Trial) -> dict[str, float]:
        if not self.problem.study.targets:
            return {}
        return {
            metric: safety_margin(_zero_if_unknown(error), len(self.draws), self._verdict_periods)
            for metric, error in trial.standard_errors(self.name).items()
        }

    def _cost_of_charging(self, trial: Trial) -> float:
        """In a mean period."""
        costs = trial.energy(self.name, "ev_kwh").mean(axis=0) * self.prices.buy
        return float(costs[self.timeline.first_counted_step :].sum())


def _size(design: Design) -> float:
    return _SIZE_OF_CHARGER * design.charger_count + design.total_charger_kw + _SIZE_OF_SPACE * design.waiting_spaces


def _zero_if_unknown(value: float) -> float:
    """A metric is NaN where it has nothing to measure, such as the wait when nobody got a charger."""
    return 0.0 if math.isnan(value) else value
