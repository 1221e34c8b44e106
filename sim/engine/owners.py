"""Owners: Mesa agents whose behaviour runs as a SimPy process."""

from collections.abc import Generator
from math import inf, isnan
from typing import Any

import mesa
from simpy import Environment, Event

from sim.draws.arrivals import TIME_GRID, Kind
from sim.engine.station import Station
from sim.engine.visit import GAVE_UP, SERVED, Visit
from sim.policies.base import Behaviour
from sim.study.errors import RunError

Process = Generator[Event, Any, None]
Stop = tuple[float, Station]  # the drive there, and the site
CHARGED_SHARE = 0.99  # a driver with this much of the energy wanted has got a charge


class World(mesa.Model):
    """The owners of one replication, on one SimPy clock."""

    def __init__(self) -> None:
        super().__init__(rng=0)  # never used: all randomness is drawn beforehand
        self.env = Environment()
        self.owners: dict[mesa.Agent, None] = {}

    # Mesa files each agent in three collections and formats two log lines, which costs as much as a whole visit.
    def register_agent(self, agent: mesa.Agent) -> None:
        self.owners[agent] = None

    def deregister_agent(self, agent: mesa.Agent) -> None:
        del self.owners[agent]

    @property
    def agents(self) -> Any:  # type: ignore[override]
        return mesa.agent.AgentSet(self.owners, random=self.random)

    def close(self) -> None:
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # Mesa 3.3 keeps every model alive through this table


class Owner(mesa.Agent):
    """What all owners do at a site: arrive, queue or leave, plug in, charge, linger, go."""

    linger_minutes = 0.0

    def __init__(self, world: World, number: int, behaviour: Behaviour) -> None:
        super().__init__(world)
        self.unique_id = number
        self.env, self.behaviour = world.env, behaviour

    def visit(self, station: Station, visit: Visit) -> Process:
        env = self.env
        if not station.arrive(visit):
            return
        while True:
            if visit.charger is None:
                give_up_at = env.now + visit.patience_minutes
                yield visit.sleep(env, give_up_at if give_up_at < visit.leave_at else visit.leave_at)
                if visit.charger is None:
                    self._give_up(station, visit)
                    return
            yield from self.charge(station, visit)
            if visit.charger is not None:
                break
            station.displace(visit)
        now = visit.charge_end = env.now
        leave_at = visit.leave_at if visit.leave_at < inf else now + self.linger_minutes
        if leave_at > now and (hold_minutes := self.hold_minutes(leave_at - now)):
            yield env.timeout(hold_minutes)
            now = env.now
        visit.outcome, visit.unplug, visit.departure, visit.alarm = SERVED, now, leave_at, None
        station.release(visit.charger, now)

    def _give_up(self, station: Station, visit: Visit) -> None:
        station.leave_queue(visit)
        visit.outcome, visit.departure, visit.alarm = GAVE_UP, self.env.now, None
        if not isnan(visit.plug_in):  # it had a charger until that failed
            visit.outcome, visit.charge_end, visit.unplug = SERVED, visit.since, self.env.now
            station.pauses.append((self.env.now, 1))

    def hold_minutes(self, parked_minutes: float) -> float:
        minutes = self.behaviour.hold_minutes(parked_minutes)
        if not minutes >= 0:
            raise RunError(f"owner behaviour {self.behaviour.name!r} holds a charger for {minutes} minutes")
        return min((minutes + TIME_GRID) - TIME_GRID, parked_minutes)

    def charge(self, station: Station, visit: Visit) -> Process:
        """Returns when the car is charged, when time is up, or when the charger fails."""
        raise NotImplementedError


class Visitor(Owner):
    """Comes for one charge, and tries the sites of a route in turn until it has it."""

    kind: Kind
    battery_kwh: float
    soc: float

    def travel(
        self, stops: list[Stop], kind: int, kwh: float, max_kw: float, stay_minutes: float, patience_minutes: float
    ) -> Process:
        env = self.env
        for stop in stops:
            drive_minutes, station = stop
            if drive_minutes:
                yield env.timeout(drive_minutes)
            now, efficiency = env.now, station.efficiency
            visit = Visit(
                self.unique_id, kind, now, kwh / efficiency, max_kw / efficiency, now + stay_minutes, patience_minutes
            )
            yield from self.visit(station, visit)
            if stop is stops[-1] or (
                visit.outcome == SERVED and visit.left_kwh <= (1 - CHARGED_SHARE) * visit.requested_kwh
            ):
                break
            visit.last_attempt = False
            self.soc += (kwh - visit.left_kwh * efficiency) / self.battery_kwh
            kwh = visit.left_kwh * efficiency
            if visit.departure > env.now:
                yield env.timeout(visit.departure - env.now)
        self.model.deregister_agent(self)

    def charge(self, station: Station, visit: Visit) -> Process:
        env, supply, kind = self.env, station.supply, self.kind
        now = env.now
        charger_kw = visit.charger.kw  # type: ignore[union-attr]
        top_kw = visit.max_kw if visit.max_kw < inf else charger_kw
        until = visit.plug_in + kind.max_charge_minutes
        until = visit.leave_at if visit.leave_at < until else until
        visit.until = until = until if until > now else now
        size_kwh = self.battery_kwh / station.efficiency
        has_curve = size_kwh * self.soc >= 0.0  # false when either is unknown
        bands = kind.bands if has_curve else ((inf, 1.0),)
        for index, (end_soc, share) in enumerate(bands):
            floor_kwh = visit.requested_kwh - (end_soc - self.soc) * size_kwh if end_soc < inf else 0.0
            want_kw = share * top_kw
            if floor_kwh < 0.0:
                floor_kwh = 0.0
            if want_kw >= charger_kw:
                want_kw = charger_kw
                if floor_kwh and bands[index + 1][1] * top_kw >= charger_kw:
                    continue  # the charger sets the pace in the next band too
            if floor_kwh >= visit.left_kwh:
                continue
            visit.floor_kwh = floor_kwh
            supply.ask(visit, want_kw, now)
            yield visit.sleep(env, visit.due if visit.due < until else until)
            now = env.now
            if now < visit.due:
                break
            visit.left_kwh, visit.since = floor_kwh, now
            if visit.charger is None:
                break
        supply.ask(visit, 0.0, now)
        visit.since = now
