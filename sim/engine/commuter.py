"""Commuters: owners who persist from day to day, with a state of charge that carries over."""

from dataclasses import dataclass
from itertools import groupby
from math import inf

from sim.draws.commutes import Commutes
from sim.engine.owners import Owner, Process, World
from sim.engine.station import Station
from sim.engine.visit import Visit
from sim.policies.base import Behaviour
from sim.study.fleet import Fleet
from sim.study.plan import Booking, Schedule

Trip = tuple[int, float, bool, float, float, bool]  # car, start, from home, kWh, state of charge after, stranded
Slot = tuple[float, float, float]  # start, end, kW


@dataclass
class FleetDays:
    """What all commuters of a replication share."""

    fleet: Fleet
    commutes: Commutes
    schedule: Schedule | None
    kind: int
    first_number: int
    trips: list[Trip]

    def __post_init__(self) -> None:
        self.bookings = {(b.car, b.day, b.place): b for b in self.schedule.bookings} if self.schedule else {}


class Commuter(Owner):
    def __init__(self, world: World, days: FleetDays, car: int, behaviour: Behaviour, usual_kwh: float) -> None:
        super().__init__(world, days.first_number + car, behaviour)
        self.days, self.car, self.usual_kwh = days, car, usual_kwh
        self.soc = days.schedule.soc_start[car] if days.schedule else float(days.commutes.soc_start[car])
        self.at_home = True
        self.slots: list[Slot] = []

    def commute(self, home: Station, work: Station, end_minute: float) -> Process:
        commutes, drive_minutes = self.days.commutes, self.days.fleet.drive_minutes
        arrivals, departures, trips_kwh = (
            table[self.car].tolist() for table in (commutes.arrive_work, commutes.leave_work, commutes.trip_kwh)
        )
        for day, (arrive, leave, kwh) in enumerate(zip(arrivals, departures, trips_kwh, strict=True)):
            yield from self.park(home, day - 1, arrive - drive_minutes)
            yield from self.drive(kwh, arrive)
            yield from self.park(work, day, leave)
            yield from self.drive(kwh, leave + drive_minutes)
        usual_start = (arrivals[-1] - commutes.midnight[-1] if arrivals else 1440) - drive_minutes
        yield from self.park(home, len(arrivals) - 1, end_minute + max(usual_start, 1))

    def drive(self, kwh: float, arrival: float) -> Process:
        soc = self.soc - kwh / self.days.fleet.battery_kwh
        self.soc = max(soc, 0.0)  # a stranded car is towed on, empty
        self.days.trips.append((self.car, self.env.now, self.at_home, kwh, self.soc, soc < -1e-9))
        yield self.env.timeout(max(0.0, arrival - self.env.now))
        self.at_home = not self.at_home

    def park(self, station: Station, day: int, leave_at: float) -> Process:
        env, fleet = self.env, self.days.fleet
        may_wait = self.behaviour.replugs and not self.at_home
        self.slots = self._booked(day, leave_at) if self.days.schedule else self._wished(leave_at)
        if self.slots:
            if may_wait and self.slots[0][0] > env.now:
                yield env.timeout(self.slots[0][0] - env.now)
            booked_kwh = sum((end - start) * kw / 60 for start, end, kw in self.slots)
            kwh = min(booked_kwh, max(0.0, fleet.soc_max - self.soc) * fleet.battery_kwh) / station.efficiency
            max_kw = (fleet.max_kw or inf) / station.efficiency
            visit = Visit(self.unique_id, self.days.kind, env.now, kwh, max_kw, leave_at, inf if may_wait else 0.0)
            visit.needs_space = False
            yield from self.visit(station, visit)
            self.soc += (kwh - visit.left_kwh) * station.efficiency / fleet.battery_kwh
        yield env.timeout(max(0.0, leave_at - env.now))

    def _wished(self, leave_at: float) -> list[Slot]:
        """Plug in when low, or when a usual day would eat into the reserve."""
        fleet = self.days.fleet
        low_soc = max(fleet.plug_below_soc, fleet.soc_min + self.usual_kwh / fleet.battery_kwh)
        wants = self.soc < min(low_soc, fleet.soc_max) - 1e-9 and leave_at > self.env.now
        return [(self.env.now, leave_at, inf)] if wants else []

    def _booked(self, day: int, leave_at: float) -> list[Slot]:
        """The part of this stay's booking that today's arrival and departure allow."""
        schedule, midnights = self.days.schedule, self.days.commutes.midnight
        assert schedule is not None
        booking: Booking | None
        booking = self.days.bookings.get((self.car, day % schedule.days, "home" if self.at_home else "work"))
        if booking is None or not len(midnights):
            return []
        start = float(midnights[day] if day >= 0 else midnights[0] - 1440) + booking.plug_minute
        slots = []
        for kw, steps in groupby(booking.kw):
            end = start + len(list(steps)) * schedule.step_minutes
            if min(end, leave_at) > max(start, self.env.now):
                slots.append((max(start, self.env.now), min(end, leave_at), kw))
            start = end
        return slots

    def hold_minutes(self, parked_minutes: float) -> float:
        return parked_minutes if self.at_home else super().hold_minutes(parked_minutes)  # nobody unplugs at night

    def charge(self, station: Station, visit: Visit) -> Process:
        env = self.env
        spells = [spell for start, end, kw in self.slots for spell in ((start, 0.0), (end, kw))]
        for until, kw in spells:
            if visit.charger is None or visit.left_kwh <= 0:
                break
            if until > env.now:
                visit.until = until
                station.supply.ask(visit, min(kw / station.efficiency, visit.max_kw, visit.charger.kw), env.now)
                yield visit.sleep(env, min(visit.due, until))
                if env.now >= visit.due:
                    visit.left_kwh, visit.since = 0.0, env.now
        station.supply.ask(visit, 0.0, env.now)
        visit.since = env.now
