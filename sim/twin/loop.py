"""The event loop of one site."""

from math import inf

from sim.twin.agenda import next_minute, take_next
from sim.twin.owners import after_asking, arrive, wake, wanted_kw
from sim.twin.state import NONE, Agenda, Station, Supply
from sim.twin.station import fail_or_repair
from sim.twin.supply import ask, read_meters, rebalance, supply_sleeper


def run_until(station: Station, supply: Supply, agenda: Agenda, end_minute: float) -> bool:
    """Handle the events before `end_minute`. Returns False if it stopped because peak shaving needs more room.

    Each part is called from one place only, since the compiler copies it to every place that calls it.
    """
    counts = station.counts
    policies = supply.policies
    while True:
        arrival = station.visits[counts.arrived].arrival if counts.arrived < len(station.visits) else inf
        now = min(next_minute(agenda), arrival, end_minute)
        read_meters(supply, now)
        if now == end_minute:
            return True
        if policies.peak_memory.spells + 2 > len(policies.peak_history.spell_kw):  # an event may ask for power twice
            return False

        asking = NONE  # the car that wants another power
        is_review = False
        if next_minute(agenda) > arrival:  # who leaves at this instant goes first
            if arrive(station, supply, agenda, counts.arrived):
                asking = counts.arrived
            counts.arrived += 1
        else:
            sleeper = take_next(agenda)
            if sleeper == supply_sleeper(agenda):
                supply.power.review_at = inf
                is_review = True
            elif sleeper >= len(station.visits):
                fail_or_repair(station, agenda, sleeper - len(station.visits), now)
            elif wake(station, agenda, sleeper, now):
                asking = sleeper

        while is_review or asking != NONE:
            if is_review or ask(supply, station.visits, asking, wanted_kw(station, asking, now), now):
                rebalance(supply, station.visits, agenda, now, asking)
            if is_review or not after_asking(station, agenda, asking, now):
                break
