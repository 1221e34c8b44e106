"""Which layouts to play: chargers and spaces are added until the targets are met and one more stops paying."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from planners.station_mip.layouts import Candidate, Layout, Surveyor
from planners.station_mip.limits import Limits
from planners.station_mip.shortlist import ENERGY_SAVINGS, FILLED, Bound

_SUPPLY_SHARES = (1, 0.85, 0.72, 0.6, 0.5, 0.42, 0.35, 0.3, 0.25, 0.2, 0.15, 0.1)
_NEGLIGIBLE = 1e-4  # share of drivers, below which another charger or space changes nothing
_MOST_OVERBOOKING = 12  # charger power over supply, past which more chargers are only parking spaces
_MOST_PARKED_OVERBOOKING = 200
_RISES_WITH_POWER = ("served", "delivered_kwh", "coverage", "delivered_share")


@dataclass
class Survey:
    surveyor: Surveyor
    limits: Limits
    bounds: Sequence[Bound]
    most_kw: float  # of supply

    def candidates(self) -> list[Candidate]:
        if self.most_kw <= 0:
            return []
        return [candidate for kw in self.surveyor.powers_kw for candidate in self._of_power(kw)]

    def _of_power(self, kw: float) -> Iterator[Candidate]:
        best = -math.inf
        for chargers in _counts(1, self.surveyor.site.room.chargers, growth=1.04):
            found = list(self._of_chargers(chargers, kw))
            yield from found
            worth = self._best(found)
            overbooking = chargers * self.surveyor.top_kw(kw) / self.most_kw
            too_busy = any(b.value > 0 and b.sign > 0 for b in self._missed(found[0], "utilisation"))
            if overbooking > (_MOST_PARKED_OVERBOOKING if self.surveyor.periods[0].mostly_park else _MOST_OVERBOOKING):
                return
            if (found[0].queued_share <= _NEGLIGIBLE and not too_busy) or -math.inf < worth < best:
                return
            best = max(best, worth)

    def _of_chargers(self, chargers: int, kw: float) -> Iterator[Candidate]:
        least, room = self.surveyor.options.min_waiting_spaces, self.surveyor.site.room.waiting_spaces
        most = max(least, 20, chargers) if room is None else min(room, max(least, 20, chargers))
        roomiest = next(self._of_supplies(chargers, kw, most))
        if any(bound.sign > 0 for bound in self._missed(roomiest, "loss_rate", "blocking_rate")):
            yield roomiest  # fewer spaces would lose more drivers
            return
        best, loss = -math.inf, math.inf
        for spaces in _counts(least, most, 1.3):
            found = list(self._of_supplies(chargers, kw, spaces))
            yield from found
            worth = self._best(found)
            gain, loss = loss - found[0].metrics["loss_rate"], found[0].metrics["loss_rate"]
            if gain <= _NEGLIGIBLE or -math.inf < worth < best:
                return
            best = max(best, worth)

    def _of_supplies(self, chargers: int, kw: float, spaces: int) -> Iterator[Candidate]:
        """From full power down, until a target is missed that less power could only miss by more."""
        surveyor, least = self.surveyor, self.surveyor.options.min_power_share
        may_be_short = self.limits.sizes_grid or self.most_kw > self.limits.import_kw
        shares = [share for share in _SUPPLY_SHARES if share > least] + [least] if may_be_short else [1]
        wanted_kw = [math.ceil(share * chargers * surveyor.top_kw(kw) + surveyor.other_kw.max()) for share in shares]
        for supply_kw in sorted({float(min(want_kw, self.most_kw)) for want_kw in wanted_kw}, reverse=True):
            yield (candidate := surveyor.assess(Layout(chargers, kw, spaces, supply_kw)))
            if any((bound.sign < 0) == (bound.metric in _RISES_WITH_POWER) for bound in self._missed(candidate)):
                return

    def _missed(self, candidate: Candidate, *metrics: str) -> list[Bound]:
        """The bounds that it misses on average, on `metrics` or on any."""
        return [b for b in self.bounds if b.excess(candidate, False) > 0 and (not metrics or b.metric in metrics)]

    def _best(self, found: list[Candidate]) -> float:
        """The worth of the best that is safely within the targets, with energy as cheap as it may get."""
        safe = [c for c in found if c.filled_share >= FILLED and all(b.excess(c, True) <= 0 for b in self.bounds)]
        saving = ENERGY_SAVINGS[-1] if self.limits.builds_anything else 0.0
        return max((candidate.worth(0.0, saving) for candidate in safe), default=-math.inf)


def _counts(first: int, most: int | None, growth: float) -> Iterator[int]:
    """One by one at first, and in steps of `growth` where the numbers are large."""
    value = first
    while most is None or value < most:
        yield value
        value = max(value + 1, int(value * growth))
    yield most
