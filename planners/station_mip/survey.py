"""Which layouts to simulate. There are too many to try them all, so each axis is bisected for its best value.

The best layout depends on what the programme builds beside it. So it is sought under several `Aim`s, and the programme
picks among the winners.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from planners.station_mip.ladders import Rank, best_of
from planners.station_mip.layouts import Candidate, Layout, Valuation
from planners.station_mip.pools import eased
from planners.station_mip.shortlist import FILLED, must_fill
from planners.station_mip.space import Space
from planners.station_mip.targets import FILLED_SHARE, Bound, shortfall

# All of these are assumed. They trade the time of the survey against how fine it is.
_COARSE = 1.12  # the growth from one supply to the next
_FINE = 1.015
_CHEAP_ENERGY = Valuation(energy_saving=0.6)
_NEARLY_ALL = 0.98  # of the wanted energy; with more delivered, cheap energy is no reason to serve the rest
_CHEAP_POWER = Valuation(power_saving=0.9)
_DEAR_CAPITAL = (Valuation(capital_premium=0.5), Valuation(capital_premium=2))
_CHEAPEST = Valuation(capital_premium=1e6)
_LEAST_POWER = Valuation(price_per_kw=1e9)
_POOL_EASINGS = (0.5, 0.2, 0, 2.5, math.inf)  # a site's part of a pooled target, as multiples of an even part
_WORSE_POWERS = 2  # after so many in a row that do no better, higher ones are not tried
_COUNTS_BETWEEN = 8  # the most to try between those of the winners
_SUPPLIES_BETWEEN = 3
_TIE_BREAK = 1e-3  # per kW, charger or space, against what changes nothing


@dataclass(frozen=True)
class Aim:
    """What makes a layout the best: first the targets, then full cars, then the budget, and then its worth."""

    bounds: Sequence[Bound]
    least_filled_share: float
    valuation: Valuation
    budget: float = math.inf

    def is_met(self, candidate: Candidate) -> bool:
        return not shortfall(candidate, self.bounds, with_margins=True) and not self._unfilled(candidate)

    def rank(self, candidate: Candidate) -> Rank:
        layout = candidate.layout
        # Far from a target its metric may be flat, as a coverage of 0 is. The energy delivered then shows the way.
        progress = 1.0 if self.is_met(candidate) else round(candidate.metrics["delivered_share"], 3)
        size = layout.new_chargers + layout.spaces + layout.supply_kw
        return (
            -shortfall(candidate, self.bounds),
            -shortfall(candidate, self.bounds, with_margins=True),
            -self._unfilled(candidate),
            progress,
            -max(0.0, candidate.capex - self.budget),
            self.valuation.worth(candidate) - _TIE_BREAK * size,
        )

    def _unfilled(self, candidate: Candidate) -> float:
        return max(0.0, self.least_filled_share - candidate.metrics[FILLED_SHARE])


class Survey:
    def __init__(self, space: Space, bounds: Sequence[Bound]) -> None:
        self._space = space
        self._station = space.station
        self._bounds = bounds
        self._counts = {kw: space.charger_counts(kw) for kw in self._useful_powers_kw()}

    def winners(self, budget: float, counts_on_pv: Layout | None) -> list[Candidate]:
        """`budget` is one that is known to bind. `counts_on_pv` is a layout from which to go on with the help of PV."""
        if self._space.most_supply_kw <= 0 or not all(self._counts.values()):
            return []
        aim = Aim(self._bounds, self._least_filled_share(), Valuation())
        best = self._polished(aim, self._best_power(aim))
        found = [best, *self._other_winners(aim, best, budget)]
        if counts_on_pv:
            found.append(self._polished(aim, self._best_count(aim, counts_on_pv)))
        return found

    def _other_winners(self, aim: Aim, winner: Candidate, budget: float) -> Iterator[Candidate]:
        limits = self._space.limits
        best = winner.layout
        if (limits.pv_kw or limits.turbines) and winner.metrics["delivered_share"] < _NEARLY_ALL:
            yield self._best_count(replace(aim, valuation=_CHEAP_ENERGY), best)
        # Parked cars draw for hours, so a battery does not make their power cheap.
        if limits.shaves and limits.sizes_grid and not self._station.choices.drivers.mostly_park:
            yield self._best_count(replace(aim, valuation=_CHEAP_POWER), best)
        if best.supply_kw > limits.import_kw or "peak_import_kw" in self._station.problem.study.targets:
            least = self._best_supply(replace(aim, valuation=_LEAST_POWER), best, _FINE)
            yield least
            yield from self._supplies_between(least.layout, best)

        rivals = []  # for a budget or a target that sites share, or that PV and battery compete for
        if budget < math.inf:
            rivals.append(self._best_power(replace(aim, budget=budget)))
            rivals.append(self._best_power(replace(aim, valuation=_CHEAPEST)))
            rivals += [self._best_count(replace(aim, valuation=valuation), best) for valuation in _DEAR_CAPITAL]
        if any(bound.is_pooled for bound in self._bounds):
            for easing in _POOL_EASINGS:
                rivals.append(self._best_count(replace(aim, bounds=eased(self._station, self._bounds, easing)), best))
        yield from rivals
        yield from self._counts_between(aim, best, rivals)

    def _best_power(self, aim: Aim) -> Candidate:
        """Each power starts from the best layout so far."""
        found: list[Candidate] = []
        for kw in self._counts:
            start = self._space.first_guess(kw)
            if found:
                best = max(found, key=aim.rank).layout
                scale = self._station.chargers_for_most(kw) / self._station.chargers_for_most(best.kw or kw)
                start = best._replace(kw=kw, new_chargers=math.ceil(scale * best.new_chargers))
            found.append(self._best_count(aim, start))
            if len(found) > _WORSE_POWERS and max(found, key=aim.rank) in found[:-_WORSE_POWERS]:
                break
        return max(found, key=aim.rank)

    def _best_count(self, aim: Aim, start: Layout) -> Candidate:
        kw = start.kw or next(iter(self._counts))
        found: dict[int, Candidate] = {}

        def with_count(count: int) -> Candidate:
            if count not in found:
                near = max(found.values(), key=aim.rank).layout if found else start
                found[count] = self._fitted(aim, near._replace(new_chargers=count, kw=kw))
            return found[count]

        return with_count(best_of(self._counts[kw], start.new_chargers, lambda count: aim.rank(with_count(count))))

    def _fitted(self, aim: Aim, start: Layout) -> Candidate:
        """These chargers, with the spaces and the supply that suit them."""
        supplies_kw = self._space.supplies_kw(start, _COARSE)
        spaces = _nearest(self._space.spaces(start), start.spaces)
        layout = start._replace(spaces=int(spaces), supply_kw=_nearest(supplies_kw, start.supply_kw))
        if not aim.is_met(self._station.assess(layout)):
            at_full_power = self._with_enough_spaces(aim, layout._replace(supply_kw=supplies_kw[-1]))
            if not aim.is_met(at_full_power):
                return at_full_power
            layout = layout._replace(spaces=at_full_power.layout.spaces)
        return self._best_spaces(aim, self._best_supply(aim, layout, _COARSE).layout)

    def _with_enough_spaces(self, aim: Aim, start: Layout) -> Candidate:
        """Where even the most spaces lose too many drivers, the others need no trial."""
        candidate = self._station.assess(start)
        if aim.is_met(candidate):
            return candidate
        on_losses = [bound for bound in aim.bounds if bound.is_helped_by_spaces]
        if shortfall(candidate, on_losses):
            roomiest = self._station.assess(start._replace(spaces=self._space.spaces(start)[-1]))
            if shortfall(roomiest, on_losses):
                return max(candidate, roomiest, key=aim.rank)
        return self._best_spaces(aim, start)

    def _polished(self, aim: Aim, start: Candidate) -> Candidate:
        """A further space may pay only with less supply, so here each number of spaces gets its own."""
        layout = start.layout

        def with_spaces(spaces: int) -> Candidate:
            return self._best_supply(aim, layout._replace(spaces=spaces), _COARSE)

        spaces = best_of(self._space.spaces(layout), layout.spaces, lambda spaces: aim.rank(with_spaces(spaces)))
        return max(start, self._best_supply(aim, with_spaces(spaces).layout, _FINE), key=aim.rank)

    def _best_spaces(self, aim: Aim, start: Layout) -> Candidate:
        def with_spaces(spaces: int) -> Candidate:
            return self._station.assess(start._replace(spaces=spaces))

        ladder = self._space.spaces(start)
        return with_spaces(best_of(ladder, start.spaces, lambda spaces: aim.rank(with_spaces(spaces))))

    def _best_supply(self, aim: Aim, start: Layout, growth: float) -> Candidate:
        def with_supply(supply_kw: float) -> Candidate:
            return self._station.assess(start._replace(supply_kw=supply_kw))

        ladder_kw = self._space.supplies_kw(start, growth)
        if ladder_kw[0] < start.supply_kw < ladder_kw[-1] and growth == _FINE:
            ladder_kw = sorted({*ladder_kw, start.supply_kw})
        return with_supply(best_of(ladder_kw, start.supply_kw, lambda supply_kw: aim.rank(with_supply(supply_kw))))

    def _supplies_between(self, least: Layout, best: Layout) -> Iterator[Candidate]:
        ladder_kw = [kw for kw in self._space.supplies_kw(best, _COARSE) if least.supply_kw < kw < best.supply_kw]
        for supply_kw in _some_of(ladder_kw, _SUPPLIES_BETWEEN):
            yield self._station.assess(best._replace(supply_kw=supply_kw))

    def _counts_between(self, aim: Aim, best: Layout, rivals: Sequence[Candidate]) -> Iterator[Candidate]:
        kw = best.kw or next(iter(self._counts))
        won = [best.new_chargers, *(rival.layout.new_chargers for rival in rivals)]
        between = [count for count in self._counts[kw] if min(won) < count < max(won) and count not in won]
        for count in _some_of(between, _COUNTS_BETWEEN):
            yield self._fitted(aim, best._replace(new_chargers=int(count), kw=kw))

    def _useful_powers_kw(self) -> list[float]:
        """Of those that no car can use in full, only the lowest."""
        choices = self._station.choices
        too_fast_kw = [kw for kw in choices.charger_kw if kw >= choices.drivers.fastest_car_kw]
        return [kw for kw in choices.charger_kw if kw not in too_fast_kw[1:]]

    def _least_filled_share(self) -> float:
        """Measured against the fastest chargers at full power: the fewest of them, or the first guess."""
        if not must_fill(self._station, self._bounds):
            return 0.0
        kw = max(self._counts)
        guess = self._space.first_guess(kw)
        shares = []
        for count in (self._counts[kw][0], _nearest(self._counts[kw], guess.new_chargers)):
            layout = guess._replace(new_chargers=int(count), spaces=self._space.spaces(guess)[0])
            full_kw = self._space.supplies_kw(layout, _COARSE)[-1]
            shares.append(self._station.assess(layout._replace(supply_kw=full_kw)).metrics[FILLED_SHARE])
        return FILLED * max(shares)


def _nearest(values: Sequence[float], wanted: float) -> float:
    return min(values, key=lambda value: abs(value - wanted))


def _some_of(values: Sequence[float], most: int) -> Sequence[float]:
    """Evenly spread."""
    return values[:: math.ceil(len(values) / most) or 1]
