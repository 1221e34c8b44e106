"""Sleeping until a time that others may move."""

from math import inf

from simpy import Environment, Event, Timeout


class Sleeper:
    """A car's end of charging moves whenever its power does.

    SimPy's own way is to interrupt the process, which then sleeps again. That costs three times as much as this.
    """

    __slots__ = ("_alarm",)

    _alarm: Event | None

    def sleep(self, env: Environment, until: float) -> Event:
        """The event for the process to yield."""
        self._alarm = alarm = Timeout(env, until - env.now) if until < inf else Event(env)
        return alarm

    def move_alarm(self, env: Environment, minute: float) -> None:
        """Wake the process at `minute` instead, if it is asleep. The old event still comes, and wakes nobody."""
        old = self._alarm
        if old is not None and old.callbacks:
            self.sleep(env, minute).callbacks = old.callbacks
            old.callbacks = []

    def forget_alarm(self) -> None:
        """A visit is kept for the log, and need not keep its event alive."""
        self._alarm = None
