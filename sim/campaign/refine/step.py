"""Refinement from start to finish, for one proposal."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sim.assess.catalogue import spans_the_life
from sim.assess.intervals import half_width
from sim.assess.verdict import CONFIDENCE
from sim.campaign.margin import verdict_periods
from sim.campaign.refine.bounds import Bound
from sim.campaign.refine.eased_limits import eased_limits
from sim.campaign.refine.easing import Easer
from sim.campaign.refine.judge import Judge
from sim.campaign.refine.lever import Point
from sim.campaign.refine.marks import violation
from sim.campaign.refine.parts import Key
from sim.campaign.refine.search import Search
from sim.campaign.refine.simulations import Played, mean_of, series
from sim.campaign.refine.staging import best_timing
from sim.campaign.refine.task import Task
from sim.runlog.refinement import Figure, Refinement
from sim.study.plan import Plan
from sim.study.stages import plan_in_year, stage_years
from sim.study.study import ALL_SITES

# Shares of the work that is allowed; assumed.
_SEARCH_SHARE = 0.85
_EASING_SHARE = 0.15
_TIMING_SHARE = 0.4  # where years differ, the most for each choice of stages
_STAGED_SHARE = 0.25  # then, the least for the search from the first choice
_RETIMED_SHARE = 0.1  # and for that from the second
_BUDGET_SHARE = 0.4  # for each of the further searches, when the budget or the targets stand in the way
_GIVEN_UP = 0.05  # assumed: where no plan is safe, a plan may do this share worse than the nearest, to earn more
_LEAST_PERIODS_TO_PASS = 8  # assumed: a verdict on fewer is a quick look, which a budget need not be able to pass


@dataclass(frozen=True)
class Refined:
    plan: Plan
    record: Refinement
    predicted: dict[str, float]
    keeps_limits: bool  # if not, there is no plan
    missed: list[str]  # the targets that its means miss, each in words
    unlikely_to_pass: bool  # it has not even half of the margin
    undecidable: list[str]  # the metrics with too few drivers for any plan to pass
    limits_reached: list[str]  # their keys, if it is not safe
    unsafe: list[str]  # the metrics whose means are too near their targets
    needed_capex: float | None  # to meet the targets; looked for only if the budget may stand in the way
    needed_capex_is_safe: bool  # else no plan was found with the margin
    twin_lacks: list[str]


def refine_task(task: Task) -> Refined:
    return _Refiner(task).run()


class _Refiner:
    def __init__(self, task: Task) -> None:
        self.task = task  # its proposal has the stages that the search works on
        self.judge = self.judge_of_the_proposal = task.judge()
        self.work = task.simulations.work
        self.ran_out_of_work = False
        self.needed_capex: float | None = None
        self.cheapest_is_safe = False

    def run(self) -> Refined:
        if not self.task.inputs.years_differ:
            return self._result(self._best(_SEARCH_SHARE))
        self._retime(self.task.proposal)
        left_share = _SEARCH_SHARE - 2 * self.work.done / self.work.allowed - _RETIMED_SHARE
        point = self._best(max(left_share, _STAGED_SHARE))
        return self._result(self._with_other_stages(point))

    def _retime(self, plan: Plan) -> None:
        """Go on with the stages that suit this plan best."""
        timed = best_timing(replace(self.task, proposal=plan), _TIMING_SHARE * self.work.allowed)
        self.task = replace(self.task, proposal=timed)
        self.judge = self.task.judge()

    def _with_other_stages(self, point: Point) -> Point:
        """The search moves a stage but adds none, so the timing is worked out again around what it found."""
        task = self.task
        judge = self.judge
        plan = judge.levers.plan(point)
        self._retime(plan)
        if self.task.proposal != plan:
            other = self._search(self.judge, self.judge.levers.start, _RETIMED_SHARE)
            periods = min(len(judge.checked[point].worths), len(self.judge.checked[other].worths))
            if self.judge.rank(other, periods, judge.money) < judge.rank(point, periods, judge.money):
                return other
        self.task = task
        self.judge = judge
        return point

    def _best(self, share: float) -> Point:
        judge = self.judge
        start = judge.limits.mended(judge.levers.start)
        if judge.limits.capex(start) > self.task.budget:
            cheapest = self._cheapest(start)
            is_affordable = judge.limits.capex(cheapest) <= self.task.budget
            point = self._search(judge, cheapest, share if is_affordable else _BUDGET_SHARE)
        else:
            point = self._search(judge, start, share)
            if judge.limits.has_budget and not judge.is_safe(point):
                cheapest = self._cheapest(point)
                if judge.limits.capex(cheapest) <= self.task.budget:
                    point = self._search(judge, cheapest, _BUDGET_SHARE)
        if not judge.is_safe(point) and self.needed_capex is None and not violation(judge.limits.excess(point)):
            point = self._thrifty(point)
        return point

    def _thrifty(self, nearest: Point) -> Point:
        """Where no plan is safe, the last step nearer to the targets is not worth any price."""
        judge = self.judge
        excess = judge.checked[nearest].safe_excess[: len(self.task.bounds)]
        judge.tolerated = np.zeros(len(judge.checked[nearest].safe_excess))
        judge.tolerated[: len(excess)] = np.where(excess > 0, excess + _GIVEN_UP * (1 + excess), 0.0)
        return self._search(judge, nearest, _BUDGET_SHARE)

    def _search(self, judge: Judge, start: Point, share: float) -> Point:
        search = Search(judge)
        point = search.run(start, share * self.work.allowed)
        self.ran_out_of_work |= search.ran_out_of_work
        return point

    def _cheapest(self, start: Point) -> Point:
        """The plan that meets the targets for the least investment, whatever the budget."""
        task = replace(self.task, budget=math.inf)
        is_staged = bool(stage_years(task.proposal))
        if is_staged:  # built at once, it saves the return visits
            task = replace(task, proposal=plan_in_year(self.judge.levers.plan(start), task.inputs.study.years))
        judge = task.judge(minimises_capex=True)
        point = self._search(judge, judge.levers.start if is_staged else start, _BUDGET_SHARE)
        if not violation(judge.limits.excess(point)) and not violation(judge.checked[point].excess):
            self.needed_capex = judge.limits.capex(point)
            self.cheapest_is_safe = judge.is_safe(point)
        return self.judge.levers.point_of(judge.levers.plan(point)) if is_staged else point

    def _result(self, point: Point) -> Refined:
        judge = self.judge
        task = self.task
        score = judge.check(point)
        keeps_limits = not violation(judge.limits.excess(point))
        is_safe = judge.is_safe(point)
        plan = judge.levers.plan(point)
        periods = judge.check_periods(point)
        (played,) = task.simulations.play([plan], periods)
        missed = [bound for bound, excess in zip(task.bounds, score.excess, strict=False) if excess > 0]
        unsafe = [bound for bound, excess in zip(task.bounds, score.safe_excess, strict=False) if excess > 0]
        undecidable = [bound for bound in task.bounds if not self._can_pass(bound, played)]
        half_margin_excess = (score.excess + score.safe_excess)[: len(task.bounds)] / 2
        is_quick_look = verdict_periods(task.inputs.study) < _LEAST_PERIODS_TO_PASS
        touched = [] if is_safe else eased_limits(replace(task, proposal=plan), judge, point)
        record = self._record(plan, periods, is_safe and not undecidable)
        if is_safe and task.inputs.study.costs:
            with self.work.until(max(self.work.done + _EASING_SHARE * self.work.allowed, self.work.allowed)):
                record.easings = Easer(task, judge, point).easings()
        record.designs = task.simulations.designs
        record.work_share = float(self.work.done / self.work.allowed)
        predicted = self._predictions(played)
        worst_misses = {bound.key: bound for bound in sorted(missed, key=lambda bound: bound.excess_in(played))}
        return Refined(
            plan=plan,
            record=record,
            predicted={metric: mean for metric, mean in predicted.items() if math.isfinite(mean)},
            keeps_limits=keeps_limits,
            missed=[bound.describe(played) for bound in worst_misses.values() if bound.has_margin],
            unlikely_to_pass=not is_quick_look and violation(half_margin_excess) > 0,
            undecidable=list(dict.fromkeys(bound.metric for bound in undecidable)),
            limits_reached=[eased.key for eased in touched if eased.key.startswith(("room", "grid.import"))],
            unsafe=list(dict.fromkeys(bound.metric for bound in unsafe if bound.has_margin)),
            needed_capex=self.needed_capex,
            needed_capex_is_safe=self.cheapest_is_safe,
            twin_lacks=task.simulations.twin_lacks,
        )

    def _predictions(self, played: list[Played]) -> dict[str, float]:
        """Where years differ, only of the figures that the summary has for the life or for a worst year."""
        task = self.task
        if not task.simulations.has_years:
            return {metric: mean_of(played, (ALL_SITES, metric)) for metric in task.predicted_metrics}
        targets = [metric for metric, target in task.inputs.study.targets.items() if target.site == ALL_SITES]
        metrics = [metric for metric in task.predicted_metrics if metric in targets or spans_the_life(metric)]
        return {metric: mean_of(played, self._worst_figure(metric, played)) for metric in metrics}

    def _can_pass(self, bound: Bound, played: list[Played]) -> bool:
        _, drivers = series(played, bound.figure)
        return bound.can_pass(self.task.inputs, float(drivers.mean()))

    def _record(self, plan: Plan, plans_periods: range, is_safe: bool) -> Refinement:
        """The two are compared on the periods that both can afford."""
        task = self.task
        judge = self.judge_of_the_proposal
        proposal = judge.levers.proposal
        own_periods = judge.check_periods(judge.levers.start)
        periods = min(plans_periods, own_periods, key=len)
        before, after = task.simulations.play([proposal, plan], periods)
        (proposed,) = judge.scorer.scores([proposal], own_periods, len(own_periods))
        keeps_limits = not violation(judge.limits.excess(judge.levers.start))
        return Refinement.model_validate(
            {
                "proposal": None,
                "engine": task.simulations.engine,
                "designs": 0,
                "periods": len(periods),
                "work_share": 0,
                "ran_out_of_work": self.ran_out_of_work,
                "figures": list(self._figures(before, after)),
                "npv_gain": _paired_gain(before, after) if task.inputs.study.costs else None,
                "proposal_was_safe": keeps_limits and not violation(proposed.safe_excess),
                "is_safe": is_safe,
                "counts_penalties": bool(task.options.waiting_cost_per_hour or task.options.rejection_cost),
            }
        )

    def _figures(self, before: list[Played], after: list[Played]) -> Iterator[Figure]:
        study = self.task.inputs.study
        kept = [bound.metric for bound in self.task.bounds if not bound.has_margin and bound.place == ALL_SITES]
        for metric in dict.fromkeys([*(("npv", "capex") if study.costs else ()), *study.targets, *kept]):
            yield Figure(metric=metric, proposed=self._worst(metric, before), refined=self._worst(metric, after))

    def _worst(self, metric: str, played: list[Played]) -> float | None:
        mean = mean_of(played, self._worst_figure(metric, played))
        return mean if math.isfinite(mean) else None

    def _worst_figure(self, metric: str, played: list[Played]) -> Key:
        bounds = [bound for bound in self.task.bounds if bound.metric == metric and bound.has_margin]
        return max(bounds, key=lambda bound: bound.excess_in(played)).figure if bounds else (ALL_SITES, metric)


def _paired_gain(before: list[Played], after: list[Played]) -> tuple[float, float, float]:
    """A study with nothing random in it has one period, and its gain is exact."""
    key = ALL_SITES, "npv"
    gains = series(after, key)[0] - series(before, key)[0]
    mean = float(gains.mean())
    error = float(np.nan_to_num(half_width(gains - mean, CONFIDENCE)))
    return mean, mean - error, mean + error
