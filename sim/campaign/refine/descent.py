"""Small moves from a point, for as long as they help."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from sim.campaign.refine.combine import Move, combine, effects
from sim.campaign.refine.judge import Judge
from sim.campaign.refine.lever import Kind, Point
from sim.campaign.refine.levers import Levers
from sim.campaign.refine.marks import MISS_PRICE, Mark, shortfall_ratios, violation
from sim.campaign.refine.probes import levers_in_play, probe, step_length
from sim.campaign.refine.work import PROGRAMME

# All of these are assumed. Steps are shares of a lever's size, and gains are in units of `Judge.money`.
_LONGEST_STEP = 1.0
_FINEST_STEP = 0.01
_FINEST_STEP_WITH_COUNTS = 0.04  # below it, sizes cannot make up for a charger
_SHRINK = 3  # of all steps, after a round that gained nothing
_STEP_FACTORS = (0.6, 2)  # of one lever's step, after a round that gained: when none of it was taken, and when all was
SMALL_GAIN = 2e-4
_CORRECTIONS = 3
_SCALES = (0.3, 1)  # of the effects of a move that was measured at another point
_CLEARANCE = 0.003  # of a target's scale, since sizes are rounded
_WASTED_ROOM = 0.03  # a plan that ends this much further inside a target than was planned is fitted again


class Fit(NamedTuple):
    best: Mark  # of the points that were simulated
    hope: float  # the merit that the moves promise, after the last correction


def fit(judge: Judge, start: Mark, moves: Sequence[Move], held: Collection[int] = (), to_beat: float = -np.inf) -> Fit:
    """Simulate the best combination of moves. Effects do not quite add up, so allow for the error and choose again.

    The moves may have been measured at another point. It stops early if they cannot bring the merit up to `to_beat`.
    """
    best = start
    hope = start.merit
    expected = effects(start)
    limits = slice(1, 1 + len(start.limits))
    targets = slice(limits.stop, None)
    tried = {start.point}
    clearance = np.zeros(len(expected))
    clearance[targets][: len(judge.scorer.bounds)] = _CLEARANCE
    moves = [move for move in moves if not any(place in held for place in move.places)]
    scales = np.ones(len(expected))
    if moves:  # a move does less harm to a plan that has a smaller shortfall
        scales[targets] = shortfall_ratios(start.targets, moves[0].centre.targets, judge.is_a_shortfall).clip(*_SCALES)
    for _ in range(_CORRECTIONS):
        judge.work.spend(PROGRAMME)
        guess = combine(judge.levers, start.point, expected + clearance, moves, scales)
        promised = expected + guess.effects
        hope = promised[0] - MISS_PRICE * (violation(promised[targets]) + violation(promised[limits]))
        if guess.point in tried or hope < to_beat:
            break
        tried.add(guess.point)
        found = judge.mark(guess.point)
        best = min(best, found, key=lambda mark: mark.rank)
        error = effects(found) - promised
        expected = expected + error
        hope += error[0]
        clearance[limits] += np.maximum(found.limits, 0)  # what rounding broke once, it would break again
        if found.is_feasible and error[targets].min(initial=0) > -_WASTED_ROOM:
            break
    return Fit(best, hope if violation(best.limits) else max(hope, best.merit))


def descend(
    judge: Judge, start: Mark, step: float, rounds: int, held: Collection[int] = (), finest_step: float = _FINEST_STEP
) -> Mark:
    """A trust-region search: a lever's step grows while all of it is taken, and shrinks when it is not."""
    levers = judge.levers
    best = start
    steps = np.full(len(start.point), step)
    for _ in range(rounds):
        centre = best
        in_play = levers_in_play(levers, centre.point, held)
        sizes = [place for place in in_play if levers.all[place].kind == Kind.SIZE]
        counts = [place for place in in_play if levers.all[place].kind == Kind.COUNT]
        widest = steps[sizes].max(initial=0)
        counts_may_move = not sizes or not centre.is_feasible or widest >= _FINEST_STEP_WITH_COUNTS
        probed = in_play if counts_may_move else sizes
        moves = probe(judge, centre, {place: [steps[place]] for place in probed})
        best = min([fit(judge, centre, moves).best, *(move.far for move in moves)], key=lambda mark: mark.rank)

        if best.rank[:2] != centre.rank[:2] or best.merit >= centre.merit + SMALL_GAIN:
            steps[probed] = _next_steps(levers, centre.point, best.point, probed, steps).clip(finest_step)
        elif not centre.is_feasible and steps.max() < _LONGEST_STEP:
            steps = np.minimum(_SHRINK * steps, _LONGEST_STEP)  # what would mend it may lie further away
        else:
            counts_are_done = all(step_length(levers, centre.point, place, steps[place]) == 1 for place in counts)
            if widest / _SHRINK < finest_step and counts_are_done and (sizes or best.point == centre.point):
                break
            steps /= _SHRINK
    return best


def _next_steps(levers: Levers, before: Point, after: Point, places: list[int], steps: np.ndarray) -> np.ndarray:
    lengths = np.array([step_length(levers, before, place, steps[place]) for place in places])
    share_taken = np.abs(np.subtract(after, before))[places] / lengths
    least, most = _STEP_FACTORS
    next_steps: np.ndarray = np.minimum(steps[places] * np.clip(most * share_taken, least, most), _LONGEST_STEP)
    return next_steps
