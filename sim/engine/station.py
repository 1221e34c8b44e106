"""A site's chargers and its queue: first come, first served."""

from collections.abc import Generator, Iterator
from math import isnan

from simpy import Environment, Event

from sim.draws.arrivals import TIME_GRID, Kind
from sim.engine.supply import Supply
from sim.engine.visit import BLOCKED, Visit
from sim.study.plan import Design


class Charger:
    __slots__ = ("broken", "free", "kw", "serves", "visit")

    def __init__(self, kw: float, serves: str | None, free: list["Charger"]) -> None:
        self.kw = kw  # at its input
        self.serves = serves
        self.free = free  # the free chargers of its type
        self.broken = False
        self.visit: Visit | None = None


class Station:
    def __init__(self, env: Environment, design: Design, efficiency: float, supply: Supply, kinds: list[Kind]) -> None:
        self.env, self.supply, self.efficiency, self.kinds = env, supply, efficiency, kinds
        self.free_spaces = design.waiting_spaces
        self.queue: dict[Visit, None] = {}
        self.visits: list[Visit] = []
        self.pauses: list[tuple[float, int]] = []  # minute, and -1 when a failure unplugs a car or +1 when it is back
        self.chargers: list[Charger] = []
        types = []
        for group in design.chargers:
            free: list[Charger] = []
            free += [Charger(group.kw / efficiency, group.serves, free) for _ in range(group.count)]
            self.chargers += free
            types += [(-group.kw, group.serves is None, group.serves, free)] if free else []
        types.sort(key=lambda entry: entry[:2])  # the fastest first, and of those the ones that others cannot use
        self.choices = [[free for *_, serves, free in types if serves in (None, k.vehicle_class)] for k in kinds]

    def arrive(self, visit: Visit) -> bool:
        """Plug the car in or let it queue. False if it is turned away."""
        self.visits.append(visit)
        choices = self.choices[visit.kind]
        min_share = self.kinds[visit.kind].min_power_share
        if not min_share or self._has_power(visit, min_share):
            for free in choices:
                if free:
                    visit.charger = charger = free.pop()
                    charger.visit, visit.plug_in = visit, visit.arrival
                    return True
            if choices and (self.free_spaces if visit.needs_space else visit.patience_minutes):
                self.free_spaces -= visit.needs_space
                self.queue[visit] = None
                return True
        visit.outcome, visit.departure = BLOCKED, visit.arrival
        return False

    def _has_power(self, visit: Visit, min_share: float) -> bool:
        own_kw = next((min(free[-1].kw, visit.max_kw) for free in self.choices[visit.kind] if free), 0.0)
        available_kw = self.supply.available_kw(visit.arrival)
        return available_kw > 0 and available_kw >= min_share * (self.supply.wanted_kw + own_kw) - 1e-9

    def leave_queue(self, visit: Visit) -> None:
        del self.queue[visit]
        self.free_spaces += visit.needs_space

    def release(self, charger: Charger, now: float) -> None:
        """The charger goes to the first waiting car that can use it."""
        charger.visit = None
        if charger.broken:
            return
        for visit in self.queue:
            if visit.leave_at > now and charger.serves in (None, self.kinds[visit.kind].vehicle_class):
                self.leave_queue(visit)
                self._hand_over(charger, visit, now)
                return
        charger.free.append(charger)

    def _hand_over(self, charger: Charger, visit: Visit, now: float) -> None:
        charger.visit, visit.charger = visit, charger
        if isnan(visit.plug_in):
            visit.plug_in = now
        else:
            self.pauses.append((now, 1))
        visit.wake_at(self.env, now, now)

    def displace(self, visit: Visit) -> None:
        """A car whose charger has failed takes a free one, or waits in its bay at the head of the queue."""
        for free in self.choices[visit.kind]:
            if free:
                self._hand_over(free.pop(), visit, self.env.now)
                return
        visit.needs_space = False
        self.queue = {visit: None} | self.queue

    def break_down(self, charger: Charger, spells: Iterator[tuple[float, float]]) -> Generator[Event]:
        for working_minutes, broken_minutes in spells:
            if working_minutes:
                yield self.env.timeout(round(working_minutes * TIME_GRID) / TIME_GRID)
            charger.broken, visit = True, charger.visit
            if visit is None:
                charger.free.remove(charger)
            elif isnan(visit.charge_end):
                charger.visit = visit.charger = None
                self.pauses.append((self.env.now, -1))
                visit.wake_at(self.env, self.env.now, self.env.now)
            yield self.env.timeout(round(broken_minutes * TIME_GRID) / TIME_GRID)
            charger.broken = False
            if charger.visit is None:
                self.release(charger, self.env.now)
