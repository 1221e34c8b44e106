"""What each target and limit that binds costs: it is eased a little, and a short search shows what that gains."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sim.campaign.refine.descent import SMALL_GAIN, descend, fit
from sim.campaign.refine.eased_limits import Eased, eased_limits
from sim.campaign.refine.judge import Judge
from sim.campaign.refine.lever import Point
from sim.campaign.refine.probes import levers_in_play, probe
from sim.campaign.refine.task import Task
from sim.campaign.refine.work import OutOfWork
from sim.runlog.refinement import Easing
from sim.study.plan import Plan
from sim.study.study import ALL_SITES

# All of these are assumed.
_TARGET_EASINGS = (0.1, 0.25, 0.5, 1.0)  # of what a target tolerates; a whole charger may need the larger ones
_BINDS = -0.1  # a bound with less room than this is listed even if easing it gains nothing
_DROPPED = 100.0  # the slack that takes a bound away
_STEPS = (0.06, 0.3)
_STEP = 0.15
_LONG_ROUNDS = 4


class _Found(NamedTuple):
    """By one short search."""

    plan: Plan
    first_gain: float  # from moving straight to the eased limit, with nothing else changed
    was_searched: bool  # with no work left, a gain of 0 would say nothing


@dataclass
class Easer:
    task: Task
    judge: Judge  # that was last checked at `point`
    point: Point

    def easings(self) -> list[Easing]:
        """The most valuable first."""
        task = replace(self.task, proposal=self.judge.levers.plan(self.point))
        # The search may have left something to gain. The same short search with nothing eased sets that aside.
        self._control = self._short_search(task, slack=0.0).plan
        found = [*self._of_limits(task), *self._of_targets(task), *self._of_the_margin(task)]
        return sorted(found, key=lambda easing: -easing.npv_gain)

    def _of_limits(self, task: Task) -> Iterator[Easing]:
        for eased in eased_limits(task, self.judge, self.point):
            found = self._short_search(eased.task, 0.0, eased)
            gain = self._gain(found, eased.task)
            if gain or found.was_searched:
                yield Easing(key=eased.key, sites=eased.sites, value=eased.value, eased_to=eased.to, npv_gain=gain)

    def _of_targets(self, task: Task) -> Iterator[Easing]:
        safe_excess = self.judge.checked[self.point].safe_excess
        for key in dict.fromkeys(bound.key for bound in task.bounds):
            rows = [row for row, bound in enumerate(task.bounds) if bound.key == key]
            bound = task.bounds[rows[0]]
            sites = [place for place in dict.fromkeys(task.bounds[row].place for row in rows) if place != ALL_SITES]
            gain = 0.0
            for share in _TARGET_EASINGS if bound.has_margin else (_DROPPED,):
                slack = np.zeros(len(safe_excess))
                slack[rows] = share
                found = self._short_search(task, slack)
                if gain := self._gain(found, task):
                    break
            if not bound.has_margin and gain:
                yield Easing(key=key, sites=sites, value=None, eased_to=0, npv_gain=gain)
            elif bound.has_margin and (gain or (found.was_searched and safe_excess[rows].max() > _BINDS)):
                eased_to = round(bound.limit + bound.sign * share * bound.scale, 10)
                yield Easing(key=key, sites=sites, value=bound.limit, eased_to=eased_to, npv_gain=gain)

    def _of_the_margin(self, task: Task) -> Iterator[Easing]:
        score = self.judge.checked[self.point]
        margins = score.safe_excess - score.excess
        margins[len(task.bounds) :] = 0.0
        if margins.any() and (gain := self._gain(self._short_search(task, margins), task)):
            yield Easing(key="margin", value=None, eased_to=0, npv_gain=gain)

    def _short_search(self, task: Task, slack: np.ndarray | float, eased: Eased | None = None) -> _Found:
        """From the best plan that the search has seen, with this slack on the bounds."""
        searched = self.judge
        judge = task.judge()
        judge.calibration = searched.calibration.eased(slack)
        judge.money = searched.money
        judge.rough_periods = searched.rough_periods
        best_seen = judge.levers.point_of(searched.levers.plan(searched.best_with_slack(slack)))
        with judge.work.unlimited():
            as_it_is, _ = judge.marks([judge.levers.start, best_seen])
            tries = judge.marks(list(eased.first_tries(judge))) if eased else []
        was_searched = False
        with suppress(OutOfWork):
            start = max([as_it_is, *tries], key=lambda mark: mark.worth)  # it may need mending
            fit(judge, start, probe(judge, start, dict.fromkeys(levers_in_play(judge.levers, start.point), _STEPS)))
            was_searched = True
            if judge.best().merit > as_it_is.merit + SMALL_GAIN:
                descend(judge, judge.best(), _STEP, _LONG_ROUNDS if eased and eased.is_dropped else 1)
        with judge.work.unlimited():
            worth_before = searched.mark(self.point).worth
        first_gains = [judge.money * (mark.worth - worth_before) for mark in tries if mark.is_feasible]
        return _Found(judge.levers.plan(judge.best().point), max(first_gains, default=0.0), was_searched)

    def _gain(self, found: _Found, task: Task) -> float:
        """Over the control, on the same periods."""
        periods = self.judge.rough_periods
        with self.judge.work.unlimited():
            (eased,) = task.scorer().scores([found.plan], periods)
            (control,) = self.judge.scorer.scores([self._control], periods)
        gain = max(self.judge.scorer.worth(eased.worths) - self.judge.scorer.worth(control.worths), found.first_gain)
        return gain if math.isfinite(gain) and gain > SMALL_GAIN * self.judge.money else 0.0
