"""One site, where layouts are tried in simulation."""

import math
from functools import cached_property

import numpy as np

from planners.standing import added_to, room_for_new_chargers
from planners.station_mip.billing import BillingMonths
from planners.station_mip.layouts import Candidate, Layout
from planners.station_mip.options import StationOptions
from planners.station_mip.service import Service
from planners.visitors import Visitors
from sim import Design, NoFeasiblePlan, Plan, Problem, Trial

_ENOUGH_ARRIVALS = 15_000  # assumed: further training periods add more time than precision
_BATCHES = 20  # that `Trial.standard_errors` measures the spread from
_BY_DEADLINE = "least-laxity"
_ROUNDING_KW = 1e-6
_MOST_DRIVERS = 0.95  # assumed: the share that finds a free charger, in the first guess at their number
# A study with no costs wants the smallest station. These stand in for prices, beside 1 for each kW.
_SIZE_OF_CHARGER = 1000
_SIZE_OF_SPACE = 100


class Station:
    def __init__(self, problem: Problem, name: str, visitors: list[Visitors], options: StationOptions) -> None:
        self.problem = problem
        self.name = name
        self.options = options
        self.site = problem.study.sites[name]
        self.choices = problem.choices(name, options)
        self.timeline = problem.timeline
        self.prices = problem.prices(name)
        self.other_load_kw = problem.site_load_kw(name)
        self.other_peak_kw = float(self.other_load_kw.max())
        self.visitors = visitors[0]  # one period is enough to tell what drivers are like
        self.most_new_chargers = room_for_new_chargers(name, self.site, self.choices)
        spaces = self.site.room.waiting_spaces
        if spaces is not None and spaces < options.min_waiting_spaces:
            raise NoFeasiblePlan(f"{name} has room for only {spaces}", option="min_waiting_spaces")
        self.sharing = _BY_DEADLINE if _BY_DEADLINE in self.choices.sharing else None

        self.tried: dict[Layout, Candidate] = {}
        self._guesses: dict[float, int] = {}
        self._loads_kw: dict[Layout, np.ndarray] = {}
        self._alone = problem.site_alone(name).simplified()
        has_new_drivers = any(block.has_new_drivers for block in self._alone.study.demand)
        self._is_random = has_new_drivers or self.site.outages is not None
        periods = math.ceil(_ENOUGH_ARRIVALS / len(self.visitors.arrivals)) if self._is_random else 1
        self.draws = problem.draws[:periods]
        self._fastest_car_kw = max(period.arrivals.max_kw.max() for period in visitors[:periods])

    def design(self, layout: Layout, **sizes: object) -> Design:
        design = added_to(self.site, layout.new_chargers, layout.kw, layout.spaces)
        return Design.model_validate(dict(design) | sizes)

    def most_drawn_kw(self, design: Design) -> float:
        """The most that its chargers can draw, given the cars."""
        cars_kw = sum(group.count * min(group.kw, self._fastest_car_kw) for group in design.chargers)
        return float(cars_kw / self.site.charger_efficiency)

    def chargers_for_most(self, kw: float) -> int:
        """As many as nearly all drivers would find taken, their own included, if there were no end of them."""
        if kw not in self._guesses:
            minutes = self.visitors.arrivals.minute
            unplugged = np.sort(minutes + self.visitors.plugged_minutes(kw))
            present = np.arange(1, len(minutes) + 1) - np.searchsorted(unplugged, minutes, side="right")
            self._guesses[kw] = max(1, math.ceil(np.quantile(present, _MOST_DRIVERS)))
        return self._guesses[kw]

    def required_kw(self, layout: Layout) -> float:
        """The funder's rule holds only where chargers are added."""
        return self.choices.required_kw(self.design(layout)) if layout.new_chargers else 0.0

    def present_value(self, each_period: float) -> float:
        """What an amount in every simulated period is worth today; 0 in a study with no costs."""
        return self.problem.present_value(each_period / self.timeline.years) if self.problem.study.costs else 0.0

    @cached_property
    def sun(self) -> np.ndarray:
        """kW for each installed kW, by period and step."""
        return np.array([draw.sun(self.site.solar) for draw in self.draws])

    @cached_property
    def months(self) -> BillingMonths:
        return BillingMonths(self.problem, self.name, peak_kw=self.other_peak_kw + self.choices.drivers.rush_kw)

    @cached_property
    def selling_pays(self) -> bool:
        """Whether the fee for a kWh is above its price, at the times when cars come."""
        steps = (self.visitors.arrivals.minute // self.timeline.step_minutes).astype(int)
        gain_per_kwh = self.prices.charging_fee * self.site.charger_efficiency - self.prices.buy
        return self.problem.study.costs is not None and bool(gain_per_kwh[steps].mean() > 0)

    def load_kw(self, layout: Layout) -> np.ndarray:
        """The cars' and the other load together, by period and step."""
        if layout not in self._loads_kw:
            self._loads_kw[layout] = self._load_kwh(self._simulate(layout)) / self.timeline.step_hours
        return self._loads_kw[layout]

    def assess(self, layout: Layout) -> Candidate:
        if not layout.new_chargers:
            layout = layout._replace(kw=0.0)
        if layout not in self.tried:
            self.tried[layout] = self._assess(layout)
        return self.tried[layout]

    def _simulate(self, layout: Layout) -> Trial:
        design = self.design(layout, import_kw=layout.supply_kw, pv_kw=layout.pv_kw, sharing=self.sharing)
        return self._alone.trial(Plan(sites={self.name: design}), len(self.draws))

    def _load_kwh(self, trial: Trial) -> np.ndarray:
        other_kwh = trial.energy(self.name, "site_load_kwh") - trial.energy(self.name, "unserved_load_kwh")
        return np.asarray(trial.energy(self.name, "ev_kwh") + other_kwh)

    def _assess(self, layout: Layout) -> Candidate:
        trial = self._simulate(layout)
        design = self.design(layout, import_kw=layout.supply_kw)
        service = Service(self.problem, trial, self.name, len(self.draws))
        counted = slice(self.timeline.first_counted_step, None)
        penalties = self.options.waiting_cost_per_hour * service.waited_hours
        penalties += self.options.rejection_cost * service.lost_drivers
        cost_of_charging = trial.energy(self.name, "ev_kwh").mean(axis=0) * self.prices.buy
        peak_kw = trial.energy(self.name, "peak_import_kw").max()
        return Candidate(
            layout,
            metrics=service.metrics(),
            margins=self._margins(service),
            weights=service.weights(design.charger_count),
            is_short_of_power=bool(peak_kw >= layout.supply_kw - _ROUNDING_KW),
            load_kwh=float(self._load_kwh(trial)[:, counted].sum(axis=1).mean()),
            capex=self.problem.capex(self.name, design),
            npv=self._npv(layout, design, trial),
            penalty=self.present_value(penalties),
            energy_cost=self.present_value(float(cost_of_charging[counted].sum())),
            power_cost=self._cost_of_power(layout, trial),
        )

    def _margins(self, service: Service) -> dict[str, float]:
        """Where nothing is random, the verdict sees just what the survey saw."""
        if not self.problem.study.targets or not self._is_random:
            return {}
        periods = len(self.draws)
        errors = service.standard_errors()
        return {metric: self.problem.margin(error, periods, _BATCHES) for metric, error in errors.items()}

    def _npv(self, layout: Layout, design: Design, trial: Trial) -> float:
        """The programme counts what PV costs and saves, so here the whole load is bought."""
        if self.problem.study.costs is None:
            return -_size(design)
        if not layout.pv_kw:
            return trial.verdict["npv"].mean
        columns = {name: trial.energy(self.name, name) for name in ("ev_kwh", "site_load_kwh", "battery_discharge_kwh")}
        columns["import_kwh"] = self._load_kwh(trial)
        columns["export_kwh"] = np.zeros_like(columns["ev_kwh"])
        periods = [{name: rows[period] for name, rows in columns.items()} for period in range(len(self.draws))]
        return float(np.mean([self._alone.npv(self.name, design, energy) for energy in periods]))

    def _cost_of_power(self, layout: Layout, trial: Trial) -> float:
        costs = self.problem.study.costs
        if costs is None:
            return 0.0
        new_kw = max(0.0, layout.supply_kw - (self.site.grid.existing_kw or 0))
        cost = self.problem.lifetime_cost(costs.connection_per_kw * new_kw, "connection")
        if self.site.tariff:
            cost += self.problem.after_tax(12 * self.site.tariff.contracted_per_kw_month * layout.supply_kw)
        if self.prices.demand_charge_per_kw_month:
            peaks_kw = self.months.highest(self._load_kwh(trial)) / self.timeline.step_hours
            cost += float(peaks_kw.mean(axis=0) @ self.months.cost_per_kw)
        return cost


def _size(design: Design) -> float:
    return _SIZE_OF_CHARGER * design.charger_count + design.total_charger_kw + _SIZE_OF_SPACE * design.waiting_spaces
