"""What happens next: a binary heap of alarms, any of which can be moved.

A sleeper is whatever would wait for an event in SimPy: an owner, a charger between outages, or the supply.
"""

from math import inf

from sim.compilable import compilable
from sim.twin.state import NONE, Agenda, Alarm


@compilable
def next_minute(agenda: Agenda) -> float:
    return agenda.heap[0].minute if agenda.size.alarms else inf


@compilable
def supply_sleeper(agenda: Agenda) -> int:
    return len(agenda.place) - 1


@compilable
def is_asleep(agenda: Agenda, sleeper: int) -> bool:
    return agenda.place[sleeper] != NONE


@compilable
def set_alarm(agenda: Agenda, sleeper: int, minute: float) -> None:
    """It replaces any alarm that the sleeper has."""
    place = agenda.place[sleeper]
    if place == NONE:
        place = agenda.size.alarms
        agenda.size.alarms += 1
    agenda.size.tickets += 1
    _sift(agenda, place, minute, agenda.size.tickets, sleeper)


@compilable
def take_next(agenda: Agenda) -> int:
    """Remove the first alarm, and return its sleeper."""
    sleeper = agenda.heap[0].sleeper
    agenda.place[sleeper] = NONE
    agenda.size.alarms -= 1
    if agenda.size.alarms:
        last = agenda.heap[agenda.size.alarms]
        _sift(agenda, 0, last.minute, last.ticket, last.sleeper)
    return sleeper


@compilable
def _rings_before(alarm: Alarm, minute: float, ticket: int) -> bool:
    return alarm.minute < minute or (alarm.minute == minute and alarm.ticket < ticket)


@compilable
def _sift(agenda: Agenda, gap: int, minute: float, ticket: int, sleeper: int) -> None:
    """Move a gap up or down the heap until this alarm fits there."""
    heap = agenda.heap
    while True:
        parent = (gap - 1) // 2
        child = 2 * gap + 1
        if child + 1 < agenda.size.alarms and _rings_before(heap[child + 1], heap[child].minute, heap[child].ticket):
            child += 1
        if gap > 0 and not _rings_before(heap[parent], minute, ticket):
            moved_from = parent
        elif child < agenda.size.alarms and _rings_before(heap[child], minute, ticket):
            moved_from = child
        else:
            break
        heap[gap] = heap[moved_from]
        agenda.place[heap[gap].sleeper] = gap
        gap = moved_from
    heap[gap].minute = minute
    heap[gap].ticket = ticket
    heap[gap].sleeper = sleeper
    agenda.place[sleeper] = gap
