"""The work that refinement may do. Its unit is one visit on the twin, which takes about a microsecond."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from sim.draws.inputs import Inputs

# Measured on the bundled studies, and rounded. Each is the work of one of its kind.
_SITE_PERIOD = 3000  # setting a site up, and working out its metrics
_STEP = 0.3
_PARKED_VISIT = 3  # power is shared out anew among many cars
_DAY_AHEAD_DAY = 1500  # a linear programme
_NETWORK_NODE_STEP = 2
PROGRAMME = 5000  # one choice among moves
# The engine is some 45 times as slow. Counting less gives its studies about four times as long.
_ENGINE_FACTOR = 12

_MOST_WORK = 25_000_000  # assumed: what a user will wait for
_MOST_DESIGNS = 700  # assumed: for each site; a search has nearly always settled by then
_MOST_ENGINE_DESIGNS = 150


class OutOfWork(Exception):
    """The next simulations would go beyond the limit."""


def period_work(inputs: Inputs, is_compiled: bool, has_parked_cars: bool, day_ahead_sites: int) -> float:
    """Of simulating one plan on one period."""
    study = inputs.study
    steps = inputs.timeline.steps
    visits = inputs.arrivals_per_replication * (_PARKED_VISIT if has_parked_cars else 1)
    events = visits + _STEP * steps * len(study.sites)
    power_flow = _NETWORK_NODE_STEP * steps * len(study.network.nodes) if study.network else 0
    schedules = _DAY_AHEAD_DAY * study.calendar.days * day_ahead_sites
    return _SITE_PERIOD * len(study.sites) + events * (1 if is_compiled else _ENGINE_FACTOR) + power_flow + schedules


class Work:
    def __init__(self, allowed: float) -> None:
        self.allowed = allowed
        self.done = 0.0
        self.limit = math.inf  # of the stage that is under way

    @classmethod
    def for_plans_of(cls, plan_work: float, is_compiled: bool, factor: float) -> "Work":
        """`plan_work` is that of trying a whole plan, and `factor` is the study's `campaign.refinement_work`."""
        designs = _MOST_DESIGNS if is_compiled else _MOST_ENGINE_DESIGNS
        return cls(factor * min(_MOST_WORK, designs * plan_work))

    def spend(self, amount: float) -> None:
        if amount and self.done + amount > self.limit:
            raise OutOfWork
        self.done += amount

    @contextmanager
    def until(self, limit: float) -> Iterator[None]:
        """Within the block, work stops when this much has been done in all."""
        before = self.limit
        self.limit = limit
        try:
            yield
        finally:
            self.limit = before

    def unlimited(self) -> AbstractContextManager[None]:
        """For the few simulations without which there is no answer."""
        return self.until(math.inf)
