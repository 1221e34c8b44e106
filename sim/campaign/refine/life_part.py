"""A part whose years differ. A change to one stage costs only the years of that stage."""

import math
from collections.abc import Callable, Hashable

import numpy as np

from sim.assess.catalogue import Value
from sim.assess.course import Course
from sim.assess.interpolation import NEARLY_ALL
from sim.assess.life import Life, SimulatedYear, assess_life
from sim.campaign.living import assess_year, life_of_keeping, plan_course
from sim.campaign.refine.parts import BATTERY_REPLACEMENTS, PENALISED, Key, Part, Setting, replacement_cost
from sim.campaign.refine.work import LIFE
from sim.draws.future import Future
from sim.draws.inputs import Inputs
from sim.study.fade import faded_plan
from sim.study.plan import Plan
from sim.study.stages import plan_in_year
from sim.study.study import ALL_SITES, Study

_MISSING = Value(math.nan, 0.0)


class LifePart(Part):
    """A key may name a year. One that names none gives the life's figure, or else that of the worst year."""

    def __init__(
        self, inputs: Inputs, setting: Setting, has_parked_cars: bool, future_of: Callable[[int], Future]
    ) -> None:
        super().__init__(inputs, setting, has_parked_cars, future_of)
        self._years: dict[Hashable, SimulatedYear] = {}

    def work(self, plan: Plan) -> np.ndarray:
        plan = self.own(plan)
        course = plan_course(self.inputs.study, self.rules, plan, logged_year=1)
        by_year = [self.period_work(self.inputs.in_year(year), plan_in_year(plan, year)) for year in course.chosen]
        return np.sum(by_year, axis=0) + np.array([LIFE, 0])

    def work_to_do(self, plan: Plan, name: str, period: int) -> dict[Hashable, np.ndarray]:
        plan = self.own(plan)
        future = self.future(period)
        to_do: dict[Hashable, np.ndarray] = {(self, name, period): np.array([LIFE, 0.0])}
        for year in self._course(future, plan).chosen:
            key = self._key(future, plan, period, year)
            if key not in self._years:
                to_do[self, key] = self.period_work(future.inputs.in_year(year), plan_in_year(plan, year))
        return to_do

    def _course(self, future: Future, plan: Plan) -> Course:
        return plan_course(future.inputs.study, self.rules, plan, logged_year=1)

    def _key(self, future: Future, plan: Plan, period: int, year: int) -> Hashable:
        standing = plan_in_year(plan, year).sites.values()
        working = faded_plan(future.inputs.study, plan, year).sites.values()
        sizes = tuple((design.pv_kw, design.battery_kwh) for design in working)
        return period, year, sizes, *(design.model_dump_json() for design in standing)

    def play(self, plan: Plan, period: int) -> np.ndarray:
        plan = self.own(plan)
        future = self.future(period)
        study = future.inputs.study
        course = self._course(future, plan)
        simulated = {year: self._simulated(future, plan, period, year) for year in course.chosen}
        kept = life_of_keeping(future, self.rules, self.simulate, course, simulated) if self.needs_what_stands else None
        life = assess_life(study, plan, course, simulated, kept)
        columns = {key: column for column, key in enumerate(life.years.keys)}
        return np.array([self._figure(study, life, columns, key) for key in self.keys], float)

    def _simulated(self, future: Future, plan: Plan, period: int, year: int) -> SimulatedYear:
        key = self._key(future, plan, period, year)
        if key not in self._years:
            found = self.measured(
                plan, plan_in_year(plan, year), lambda each: assess_year(future, self.rules, each, self.simulate, year)
            )
            self._years[key] = SimulatedYear.of(found.metrics, found.accounts)
        return self._years[key]

    def _figure(self, study: Study, life: Life, columns: dict[tuple[str, str], int], key: Key) -> tuple[float, float]:
        place, metric, *year = key
        if metric == BATTERY_REPLACEMENTS and study.costs:
            return sum(replacement_cost(study.costs, site.flows) for site in life.finances), 1.0
        if (place, metric) not in columns:
            return life.investment.get(str(place), {}).get(str(metric), _MISSING)
        column = columns[key[:2]]
        values = life.years.values[:, column]
        if metric in PENALISED and place == ALL_SITES and not year:
            return _discounted_mean(study, values), 1.0
        row = int(year[0]) - 1 if year else self._worst_row(key[1], values)
        return values[row], life.years.weights[row, column]

    def _worst_row(self, metric: str, values: np.ndarray) -> int:
        """A queue may grow in a year that no target looks at."""
        badness = np.nan_to_num(-values if metric.partition(".")[0] in NEARLY_ALL else values, nan=-np.inf)
        rows = np.array(self.judged_years) - 1 if metric == "backlog_growth" else np.arange(len(values))
        return int(rows[badness[rows].argmax()])


def _discounted_mean(study: Study, values: np.ndarray) -> float:
    rate = study.costs.discount_rate if study.costs else 0.0
    return float(np.average(values, weights=(1 + rate) ** -np.arange(len(values), dtype=float)))
