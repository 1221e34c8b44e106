"""The peer of refinement: a random search with many times its work, under the same limits and the same margin.

It spends half of its work on restarts from random plans, so that it does not inherit refinement's blind spots. The
other half changes the best plan at random, on more periods than refinement could afford.
"""

from contextlib import suppress

import numpy as np

from sim.campaign.refine.descent import descend
from sim.campaign.refine.judge import Judge
from sim.campaign.refine.lever import Kind, Point
from sim.campaign.refine.levers import Levers
from sim.campaign.refine.marks import Mark
from sim.campaign.refine.task import Task
from sim.campaign.refine.work import OutOfWork
from sim.study.plan import Plan

_MORE_PERIODS = 4  # times refinement's rough periods, in the second half
_FINALISTS = 6
_CHECKS = 8  # in each half
_CHILDREN = 12
_DESCENT_ROUNDS = 6
_STALE = 2000  # tries that need no new simulation, after which a small study has been searched through


def long_search(task: Task, starts: list[Plan], work_allowed: float, seed: int) -> Plan:
    rng = np.random.default_rng(seed)
    work = task.simulations.work
    work.allowed = work_allowed
    work.scheduling_discount = 1
    done_before = work.done

    wide = task.judge()
    for plan in starts:
        wide.check(wide.levers.point_of(plan))
    ends = [wide.mark(point) for point in wide.checked]
    for number in range(1, _CHECKS + 1):
        with suppress(OutOfWork), work.until(done_before + work_allowed * number / _CHECKS / 2):
            for _ in range(_STALE):
                start = _shaken(wide.levers, wide.best().point, rng, levers_moved=rng.integers(1, 6), strength=1.0)
                ends.append(descend(wide, wide.mark(start), rng.uniform(0.1, 0.5), _DESCENT_ROUNDS))
        wide.check(wide.best().point)

    deep = task.judge()
    deep.rough_periods = sorted({*wide.rough_periods, *range(_MORE_PERIODS * len(wide.rough_periods))})
    finalists = _best_of_each_layout(wide.levers, wide.marks([wide.best().point, *(end.point for end in ends)]))
    for point in [*wide.checked, *finalists[::-1]]:
        deep.check(point)
    for number in range(1, _CHECKS + 1):
        with suppress(OutOfWork), work.until(done_before + work_allowed * (1 + number / _CHECKS) / 2):
            _evolve(deep, finalists[number % len(finalists)], rng)
        deep.check(deep.best().point)
    return deep.levers.plan(deep.winner())


def _evolve(judge: Judge, finalist: Point, rng: np.random.Generator) -> None:
    descend(judge, judge.mark(finalist), 0.1, _DESCENT_ROUNDS)
    for _ in range(_STALE // _CHILDREN):
        best = judge.best().point
        strengths = 10 ** rng.uniform(-2.3, -0.5, _CHILDREN)
        children = judge.marks([_shaken(judge.levers, best, rng, rng.integers(1, 4), each) for each in strengths])
        descend(judge, children[0], 0.05, 2)


def _best_of_each_layout(levers: Levers, marks: list[Mark]) -> list[Point]:
    """A layout is a setting of the counts and policies."""
    best: dict[Point, Point] = {}
    for mark in sorted(marks, key=lambda mark: mark.rank):
        layout = tuple(value for lever, value in zip(levers.all, mark.point, strict=True) if lever.kind != Kind.SIZE)
        best.setdefault(layout, mark.point)
    return list(best.values())[:_FINALISTS]


def _shaken(levers: Levers, point: Point, rng: np.random.Generator, levers_moved: int, strength: float) -> Point:
    """`strength` is the standard deviation of a size's change, as a share of the size."""
    values: dict[int, float] = {}
    for place in rng.choice(len(point), levers_moved).tolist():
        lever = levers.all[place]
        if lever.kind == Kind.POLICY:
            values[place] = float(rng.integers(len(lever.names)))
        elif lever.kind == Kind.SIZE:
            values[place] = point[place] + rng.normal() * strength * max(point[place], 2 * lever.usual)
        elif lever.key == "chargers" and rng.random() < 0.5:  # some of one type become another
            other = int(rng.choice(levers.find(lever.site, "chargers")))
            moved = float(rng.integers(point[other] + 1))
            values |= {other: point[other] - moved, place: point[place] + moved}
        else:
            values[place] = point[place] + rng.choice([-1, 1]) * (1 + rng.poisson(strength))
    return levers.moved(point, values)
