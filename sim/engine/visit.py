"""One driver at one site."""

from math import inf, nan
from typing import TYPE_CHECKING

from simpy import Environment, Event, Timeout

if TYPE_CHECKING:
    from sim.engine.station import Charger

OUTCOMES = ("served", "blocked", "gave_up", "unfinished")
SERVED, BLOCKED, GAVE_UP, UNFINISHED = range(4)


class Visit:
    """The state of a visit, and afterwards its line in the log. Energy and power are at the charger's input."""

    __slots__ = (
        "alarm", "arrival", "charge_end", "charger", "departure", "due", "floor_kwh", "kind", "kw", "last_attempt",
        "leave_at", "left_kwh", "max_kw", "needs_space", "outcome", "owner", "patience_minutes", "plug_in",
        "requested_kwh", "since", "unplug", "until", "want_kw",
    )  # fmt: skip

    def __init__(
        self, owner: int, kind: int, now: float, kwh: float, max_kw: float, leave_at: float, patience_minutes: float
    ) -> None:
        self.owner = owner
        self.kind = kind
        self.arrival = self.since = now
        self.requested_kwh = self.left_kwh = kwh
        self.max_kw = max_kw
        self.leave_at = leave_at
        self.patience_minutes = patience_minutes
        self.needs_space = self.last_attempt = True
        self.outcome = UNFINISHED
        self.plug_in = self.charge_end = self.unplug = self.departure = nan
        self.charger: Charger | None = None
        self.want_kw = self.kw = self.floor_kwh = 0.0
        self.due = inf  # when `left_kwh` reaches `floor_kwh` at the present power
        self.until = inf  # when the owner wakes at the latest
        self.alarm: Event | None = None

    def sleep(self, env: Environment, until: float) -> Event:
        """The event that the owner waits for. Others can move it with `wake_at`."""
        self.alarm = alarm = Timeout(env, until - env.now) if until < inf else Event(env)
        return alarm

    def wake_at(self, env: Environment, minute: float, now: float) -> None:
        """Hand the sleeping owner to a new event. This costs a third of a SimPy interrupt, and wakes nobody."""
        old = self.alarm
        if old is not None and old.callbacks:
            self.alarm = new = Timeout(env, minute - now) if minute < inf else Event(env)
            new.callbacks, old.callbacks = old.callbacks, []
