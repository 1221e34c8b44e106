"""One plan on one draw."""

import gc
from collections.abc import Iterator
from contextlib import closing

import numpy as np
from simpy import Event, Timeout

from sim.draws.arrivals import TIME_GRID, Arrivals, Kind, Route
from sim.draws.curves import bands
from sim.draws.draw import Draw
from sim.draws.inputs import Inputs
from sim.engine.build import Rules, build_station
from sim.engine.commuter import Commuter, FleetDays, Trip
from sim.engine.logs import Columns, Logs, energy_columns, queue_columns, session_columns
from sim.engine.owners import Process, Stop, Visitor, World
from sim.engine.station import Station
from sim.engine.visit import OUTCOMES
from sim.policies.base import Behaviour
from sim.study.plan import Plan

_CHUNK = 50_000  # arrivals turned into Python objects at a time


def simulate(inputs: Inputs, rules: Rules, plan: Plan, draw: Draw) -> Logs:
    """`plan` must have a design for every site."""
    collecting = gc.isenabled()
    gc.disable()  # visits live to the end, so the collector would only walk over them again and again
    try:
        return _simulate(inputs, rules, plan, draw)
    finally:
        gc.collect(0)  # the stations and processes sit in cycles, and would pile up if they grew old
        if collecting:
            gc.enable()


def _simulate(inputs: Inputs, rules: Rules, plan: Plan, draw: Draw) -> Logs:
    fleet = inputs.study.fleet
    kinds = inputs.kinds + ([Kind("commuter", fleet.vehicle_class, bands(None))] if fleet else [])
    behaviours = [rules.behaviours[name]() for name in inputs.behaviours]
    with closing(World()) as world:
        stations = {
            name: build_station(world.env, inputs, rules, draw, name, plan.sites[name], kinds)
            for name in inputs.study.sites
        }
        _send_visitors(world, draw, stations, behaviours)
        trips = _send_commuters(world, inputs, plan, draw, stations, behaviours)
        world.env.run(until=inputs.timeline.end_minutes + 1 / TIME_GRID)
    logs = _collect(inputs, draw, list(stations.values()), kinds, trips)
    for station in stations.values():
        station.visits.clear()  # quicker than the collector
        station.supply.changes.clear()
    return logs


def _stops(route: Route, kind: int, stations: dict[str, Station]) -> list[Stop]:
    """Drivers pass sites with no charger for them. If no site has one, the first turns them away."""
    stops, drive_minutes = [], 0.0
    for site, leg_minutes in zip(route.sites, route.legs_minutes, strict=True):
        drive_minutes += leg_minutes
        if stations[site].choices[kind]:
            stops.append((round(drive_minutes * TIME_GRID) / TIME_GRID, stations[site]))
            drive_minutes = 0.0
    return stops or [(0.0, stations[route.sites[0]])]


def _rows(arrivals: Arrivals) -> Iterator[tuple]:
    columns = (
        arrivals.minute, np.arange(len(arrivals)), arrivals.route, arrivals.kind, arrivals.behaviour,
        arrivals.energy_kwh, arrivals.max_kw, arrivals.battery_kwh, arrivals.soc_arrival, arrivals.stay_minutes,
        arrivals.linger_minutes, arrivals.patience_minutes,
    )  # fmt: skip
    for first in range(0, len(arrivals), _CHUNK):
        yield from zip(*(column[first : first + _CHUNK].tolist() for column in columns), strict=True)


def _send_visitors(world: World, draw: Draw, stations: dict[str, Station], behaviours: list[Behaviour]) -> None:
    """Each owner runs in a SimPy process, which then waits for another: starting and ending one costs two events."""
    env, rows, kinds = world.env, _rows(draw.arrivals), draw.kinds
    stops = [[_stops(route, kind, stations) for kind in range(len(kinds))] for route in draw.routes]
    idle: list[Event] = []  # what the processes with no owner wait on

    def expect_next(now: float) -> None:
        if row := next(rows, None):
            arrival = Timeout(env, row[0] - now, row)
            if idle:
                arrival.callbacks = idle.pop().callbacks
            else:
                env.process(run_owners(arrival))

    def run_owners(arrival: Event) -> Process:
        while True:
            minute, number, route, kind, behaviour, kwh, max_kw, size_kwh, soc, stay, linger, patience = yield arrival
            while env.peek() == minute:  # who leaves at this instant goes first
                yield env.timeout(0)
            expect_next(minute)
            owner = Visitor(world, number, behaviours[behaviour])
            owner.kind, owner.battery_kwh, owner.soc, owner.linger_minutes = kinds[kind], size_kwh, soc, linger
            yield from owner.travel(stops[route][kind], kind, kwh, max_kw, stay, patience)
            idle.append(arrival := Event(env))

    expect_next(0.0)


def _send_commuters(
    world: World, inputs: Inputs, plan: Plan, draw: Draw, stations: dict[str, Station], behaviours: list[Behaviour]
) -> list[Trip]:
    fleet, commuters, commutes = inputs.study.fleet, inputs.commuters, draw._commutes
    if fleet is None or commuters is None or commutes is None:
        return []
    schedule = None if fleet.decide == "self" else plan.schedule
    days = FleetDays(fleet, commutes, schedule, kind=len(inputs.kinds), first_number=len(draw.arrivals), trips=[])
    for car in range(fleet.size):
        behaviour = behaviours[inputs.behaviours.index(commuters.behaviour[car])]
        owner = Commuter(world, days, car, behaviour, float(commuters.daily_kwh[car]))
        home, work = stations[commuters.home[car]], stations[commuters.work[car]]
        world.env.process(owner.commute(home, work, inputs.timeline.end_minutes))
    return days.trips


def _coded(names: list[str], index: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The distinct names, and the code of `names[i]` for each i in `index`."""
    codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
    return list(codes), np.array([codes[name] for name in names], dtype=np.int32)[index]


def _collect(inputs: Inputs, draw: Draw, stations: list[Station], kinds: list[Kind], trips: list[Trip]) -> Logs:
    timeline, arrivals = inputs.timeline, draw.arrivals
    by_site = [session_columns(station, timeline.end_minutes) for station in stations]
    energy = [
        energy_columns(station.supply, timeline) | queue_columns(station, sessions, timeline)
        for station, sessions in zip(stations, by_site, strict=True)
    ]
    sessions = {name: np.concatenate([columns[name] for columns in by_site]) for name in by_site[0]}
    sessions["site"] = np.repeat(np.arange(len(stations), dtype=np.int32), [len(s["owner"]) for s in by_site])
    fleet_behaviours = [inputs.behaviours.index(n) for n in inputs.commuters.behaviour] if inputs.commuters else []
    sessions["behaviour"] = np.append(arrivals.behaviour, fleet_behaviours).astype(np.int32)[sessions["owner"]]
    routes = np.append(arrivals.route, [-1] * len(fleet_behaviours)).astype(int)[sessions["owner"]]
    labels = {"site": list(inputs.study.sites), "outcome": list(OUTCOMES), "behaviour": inputs.behaviours}
    kind = sessions.pop("kind")
    labels["path"], sessions["path"] = _coded([route.path for route in draw.routes] + [""], routes)
    labels["vehicle"], sessions["vehicle"] = _coded([k.vehicle for k in kinds], kind)
    labels["vehicle_class"], sessions["vehicle_class"] = _coded([k.vehicle_class for k in kinds], kind)
    stacked = {name: np.stack([columns[name] for columns in energy]) for name in energy[0]}
    return Logs(sessions, stacked, _trip_columns(inputs, trips, len(arrivals)), labels)


def _trip_columns(inputs: Inputs, trips: list[Trip], first_number: int) -> Columns:
    if inputs.commuters is None:
        return {}
    car, start, from_home, kwh, soc_after, stranded = np.array(trips, dtype=float).reshape(-1, 6).T
    code = {name: index for index, name in enumerate(inputs.study.sites)}
    home, work = (
        np.array([code[name] for name in places], dtype=np.int32)[car.astype(int)]
        for places in (inputs.commuters.home, inputs.commuters.work)
    )
    return {
        "site": np.where(from_home > 0, home, work),
        "owner": car.astype(np.int64) + first_number,
        "start": start,
        "trip_kwh": kwh,
        "soc_after": soc_after,
        "stranded": stranded > 0,
    }
