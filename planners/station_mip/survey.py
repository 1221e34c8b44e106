"""Which layouts to simulate: chargers and spaces are added until the targets are met and one more stops paying.

There are four loops, one inside the other: charger power, number of chargers, waiting spaces, and supply.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from planners.station_mip.layouts import Candidate, Layout
from planners.station_mip.limits import Limits
from planners.station_mip.shortlist import ENERGY_SAVINGS, FILLED
from planners.station_mip.station import Station
from planners.station_mip.targets import Bound
from planners.tightest import tightest

# All of these are assumed. They trade the time of the survey against how fine it is.
_SUPPLY_SHARES = (1, 0.85, 0.72, 0.6, 0.5, 0.42, 0.35, 0.3, 0.25, 0.2, 0.15, 0.1)  # of what the cars could draw
_CHARGER_GROWTH = 1.04
_SPACE_GROWTH = 1.3
_MANY_SPACES = 20  # the most to try, or one for each charger if that is more
_NEGLIGIBLE = 1e-4  # share of drivers, below which another charger or space changes nothing
_MOST_OVERBOOKING = 12  # charger power over supply, past which more chargers are only parking spaces
_MOST_PARKED_OVERBOOKING = 200

_LOSSES = ("loss_rate", "blocking_rate")
_GAINS = ("served", "delivered_kwh", "coverage", "delivered_share")  # more power raises these, and lowers the rest


@dataclass
class Survey:
    station: Station
    limits: Limits
    bounds: Sequence[Bound]
    most_supply_kw: float

    def candidates(self) -> list[Candidate]:
        if self.most_supply_kw <= 0:
            return []
        return [candidate for kw in self.station.powers_kw for candidate in self._add_chargers(kw)]

    def _add_chargers(self, kw: float) -> Iterator[Candidate]:
        best_worth = -math.inf
        for chargers in _counts(1, self.station.site.room.chargers, _CHARGER_GROWTH):
            found = list(self._add_spaces(chargers, kw))
            yield from found
            worth = self._best_worth(found)
            if self._is_overbooked(chargers, kw) or self._has_enough_chargers(found[0]) or _fell(worth, best_worth):
                return
            best_worth = max(best_worth, worth)

    def _add_spaces(self, chargers: int, kw: float) -> Iterator[Candidate]:
        least = self.station.options.min_waiting_spaces
        most = int(tightest(max(least, _MANY_SPACES, chargers), self.station.site.room.waiting_spaces))
        roomiest = next(self._cut_supply(chargers, kw, most))
        if any(_needs_more_spaces(bound) for bound in self._missed(roomiest)):
            yield roomiest
            return
        best_worth = -math.inf
        last_loss_rate = math.inf
        for spaces in _counts(least, most, _SPACE_GROWTH):
            found = list(self._cut_supply(chargers, kw, spaces))
            yield from found
            worth = self._best_worth(found)
            loss_rate = found[0].metrics["loss_rate"]
            if last_loss_rate - loss_rate <= _NEGLIGIBLE or _fell(worth, best_worth):
                return
            best_worth = max(best_worth, worth)
            last_loss_rate = loss_rate

    def _cut_supply(self, chargers: int, kw: float, spaces: int) -> Iterator[Candidate]:
        """From full power down, until a target is missed that less power could only miss by more."""
        for supply_kw in self._supplies_kw(chargers, kw):
            candidate = self.station.assess(Layout(chargers, kw, spaces, supply_kw))
            yield candidate
            if any(_needs_more_power(bound) for bound in self._missed(candidate)):
                return

    def _supplies_kw(self, chargers: int, kw: float) -> list[float]:
        station = self.station
        shares: list[float] = [1]
        if self.limits.sizes_grid or self.most_supply_kw > self.limits.import_kw:  # less power would save money
            least_share = station.options.min_power_share
            shares = [share for share in _SUPPLY_SHARES if share > least_share] + [least_share]
        cars_kw = chargers * station.most_drawn_kw(kw)
        wanted_kw = [math.ceil(share * cars_kw + station.other_load_kw.max()) for share in shares]
        return sorted({float(min(supply_kw, self.most_supply_kw)) for supply_kw in wanted_kw}, reverse=True)

    def _is_overbooked(self, chargers: int, kw: float) -> bool:
        most = _MOST_PARKED_OVERBOOKING if self.station.visitors.mostly_park else _MOST_OVERBOOKING
        return chargers * self.station.most_drawn_kw(kw) / self.most_supply_kw > most

    def _has_enough_chargers(self, candidate: Candidate) -> bool:
        """Nobody queues, and no target asks for idler chargers."""
        missed = self._missed(candidate)
        too_busy = any(bound.metric == "utilisation" and bound.is_max and bound.value > 0 for bound in missed)
        return candidate.queued_share <= _NEGLIGIBLE and not too_busy

    def _missed(self, candidate: Candidate) -> list[Bound]:
        return [bound for bound in self.bounds if not bound.is_met(candidate)]

    def _best_worth(self, found: list[Candidate]) -> float:
        """That of the best that is safely within the targets, with energy as cheap as it may get."""
        filled = [candidate for candidate in found if candidate.filled_share >= FILLED]
        safe = [candidate for candidate in filled if all(bound.is_safely_met(candidate) for bound in self.bounds)]
        saving = max(ENERGY_SAVINGS) if self.limits.builds_anything else 0.0
        return max((candidate.worth(0.0, saving) for candidate in safe), default=-math.inf)


def _needs_more_spaces(missed: Bound) -> bool:
    """Whether fewer waiting spaces could only miss it by more."""
    if missed.is_max:
        return missed.metric in _LOSSES
    return missed.metric in ("served", "delivered_kwh", "delivered_share")


def _needs_more_power(missed: Bound) -> bool:
    """Whether less power could only miss it by more."""
    rises_with_power = missed.metric in _GAINS
    is_too_low = not missed.is_max
    return rises_with_power == is_too_low


def _fell(worth: float, best_worth: float) -> bool:
    """Minus infinity means that nothing met the targets, which is no reason to stop."""
    return -math.inf < worth < best_worth


def _counts(first: int, most: int | None, growth: float) -> Iterator[int]:
    """One by one at first, and in steps of `growth` where the numbers are large."""
    value = first
    while most is None or value < most:
        yield value
        value = max(value + 1, int(value * growth))
    yield most
